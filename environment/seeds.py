"""What counts as a seed."""

from numbers import Integral

from .errors import InputError


def whole_seed(seed: object) -> int:
    """The seed as Python's own integer, since libraries treat NumPy's differently."""
    if isinstance(seed, bool) or not isinstance(seed, Integral):
        raise InputError(f"The seed must be a whole number, such as 1, not {seed!r}.")
    if int(seed) < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    return int(seed)
