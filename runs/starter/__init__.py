"""`init`: a commented scenario with its data, to start from."""

import os
from pathlib import Path

import pandas as pd

from ...environment.errors import InputError
from ...environment.resources.load_profiles import standard_load_kw
from ...environment.schema import LoadSpec
from ...environment.time.timeline import TYPICAL_START, Timeline


def init(folder: str | os.PathLike[str]) -> Path:
    """Write the starter scenario and its load file into `folder`, and return the scenario's path."""
    year = Timeline(TYPICAL_START, 8760, 60)
    load = standard_load_kw(LoadSpec(profile="bdew-household", annual_kwh=1_200_000), year)
    files = {
        Path(folder, "north.csv"): pd.DataFrame({"load_kw": load.round(2)}, year.index).to_csv(lineterminator="\n"),
        Path(folder, "scenario.toml"): Path(__file__).with_name("scenario.toml").read_text(encoding="utf-8"),
    }
    for path in files:
        if path.exists():
            raise InputError(f"{path} exists already, and stays as it is. Choose another folder.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another folder.") from None
    return Path(folder, "scenario.toml")
