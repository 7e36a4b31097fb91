"""Choosing one of a meter's channels."""

from ..errors import InputError
from .table import find_name


def choose_channel(exports: dict[str, bool], kind: str, wanted: str | None, notices: list[str]) -> str:
    """The channel that is named, or else the one import channel for a load and the one export channel for a plant."""
    if not exports or kind not in ("load", "pv", "wind"):
        raise InputError(f"this is a meter's file with no readings for {kind}. Check that it is the right file.")
    if wanted is not None:
        return find_name(wanted, list(exports))
    fitting = [name for name, is_export in exports.items() if is_export == (kind != "load")]
    direction = "import" if kind == "load" else "export"
    if len(fitting) != 1:
        raise InputError(f'it has {len(fitting)} {direction} channels. Set "column" to one of: {", ".join(exports)}.')
    if len(exports) > 1:
        notices.append(
            f'of the channels {", ".join(exports)}, the {direction} {fitting[0]} is read. Set "column" if not.'
        )
    return fitting[0]
