"""`init`: a commented scenario with its data, to start from."""

import os
from pathlib import Path

import pandas as pd

from ...environment.errors import InputError
from ...environment.resources.load_profiles import standard_load_kw
from ...environment.schema import LoadSpec
from ...environment.time.timeline import TYPICAL_START, Timeline
from .community import community_files


def init(
    folder: str | os.PathLike[str],
    meters: str | os.PathLike[str] | None = None,
    *,
    by: str | None = None,
    unit: str | None = None,
    weather: str | os.PathLike[str] | None = None,
) -> Path:
    """Write a starter scenario and its data into `folder`, and return the scenario's path.

    Args:
        folder: Where to put it. No file there is replaced.
        meters: A table or a folder of meter readings. It makes the scenario a community, with a member for each meter.
        by: The column that names each row's meter. Default: the one that tells the rows apart.
        unit: Of the readings, such as `kWh`, if their file does not say.
        weather: A weather file for the community's place.

    Returns:
        The path of the scenario file.

    Examples:
        >>> from tieline.runs import init
        >>> init("villages").name
        'scenario.toml'
    """
    if meters is None and (by or unit or weather):
        raise InputError("--by, --unit and --weather are for a community. Add --meters FILE, or leave them out.")
    files = (
        _two_villages()
        if meters is None
        else community_files(Path(meters), by, unit, Path(weather) if weather else None)
    )
    in_place = [
        name
        for name, source in files.items()
        if isinstance(source, Path) and Path(folder, name).resolve() == source.resolve()
    ]
    paths = {Path(folder, name): content for name, content in files.items() if name not in in_place}
    for path in paths:
        if path.exists():
            raise InputError(f"{path} exists already, and stays as it is. Choose another folder.")
    try:
        for path, content in paths.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.read_bytes() if isinstance(content, Path) else content.encode())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another folder.") from None
    return Path(folder, "scenario.toml")


def _two_villages() -> dict[str, str | Path]:
    year = Timeline(TYPICAL_START, 8760, 60)
    load = standard_load_kw(LoadSpec(profile="bdew-household", annual_kwh=1_200_000), year)
    return {
        "north.csv": pd.DataFrame({"load_kw": load.round(2)}, year.index).to_csv(lineterminator="\n"),
        "scenario.toml": Path(__file__).with_name("scenario.toml").read_text(encoding="utf-8"),
    }
