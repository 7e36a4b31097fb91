"""Series that are handed over from Python, not in a file."""

from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd


class InMemory:
    """A private copy of a DataFrame, Series, array or list. Two are equal if their contents are."""

    def __init__(self, data: Any) -> None:
        if not is_data(data):
            raise ValueError(f"must be a DataFrame, a Series or a list of numbers, not {data!r}")
        frame = pd.DataFrame(data).copy()
        if frame.empty:
            raise ValueError("is empty. Give it at least one value")
        unnamed = list(frame.columns) == [0]
        frame.columns = pd.Index(["value"] if unnamed else [str(name) for name in frame.columns])
        if frame.columns.has_duplicates:
            raise ValueError("has two columns of one name. Rename one")
        if isinstance(frame.index, pd.PeriodIndex):
            frame.index = frame.index.to_timestamp()
        for name in frame.columns[frame.dtypes == "object"]:
            frame[name] = frame[name].astype("string")
        self.frame = frame
        contents = pd.util.hash_pandas_object(frame).to_numpy().tobytes()  # pyright: ignore
        self.digest = sha256(contents + f"{frame.dtypes.to_dict()}{frame.index.dtype}".encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InMemory) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self.frame):,} rows in memory, {self.digest[:16]}>"


def is_data(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series | np.ndarray | list | tuple)
