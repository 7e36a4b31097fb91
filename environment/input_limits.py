"""The largest inputs that are taken. They lie well above real use, and stop a mistake before it fills the memory."""

from .errors import InputError

FILE_BYTES = 500_000_000
"""Of one file, and of a workbook once it is unpacked."""
STEPS = 6_000_000
"""Of a series or a horizon: more than eleven years of minutes."""
MICROGRIDS = 5_000
MICROGRID_STEPS = 200_000_000
"""Microgrids times steps."""


def check_limit(amount: int, limit: int, what: str, cure: str) -> None:
    if amount > limit:
        raise InputError(f"{amount:,} {what} are more than the limit of {limit:,}. {cure}")
