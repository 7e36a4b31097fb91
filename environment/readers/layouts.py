"""Recognising a file's layout by its content."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..input_limits import FILE_BYTES, STEPS, check_limit
from ..schema.series import SourceSpec
from .cells import Cells, text_cells, workbook_cells
from .files import LineError, decode, find_files, read_bytes
from .green_button import green_button_records
from .nem12 import is_nem12, nem12_records
from .providers import apply_provider, without_other_tables
from .records import Records
from .table import find_table, frame_table
from .tables import plain_records
from .weather_years import epw_records, is_epw, is_tmy2, tmy2_records


def sources(spec: SourceSpec, folder: Path) -> dict[str, Path | None]:
    """The files of a series by name. Data from Python has no path."""
    if spec.file is not None:
        return dict(find_files(spec.file, folder))
    return {f"data ({', '.join(spec.data.frame.columns[:3])})": None}  # pyright: ignore[reportOptionalMemberAccess]


@contextmanager
def reading(name: str, notices: list[str]) -> Iterator[list[str]]:
    """Put the file's name in front of errors, and of the notices that join the list which this yields."""
    own: list[str] = []
    try:
        yield own
    except InputError as error:
        raise InputError(f"{name}{',' if isinstance(error, LineError) else ':'} {error}") from None
    notices += [f"{name}: {notice}" for notice in dict.fromkeys(own)]


def read_records(path: Path | None, spec: SourceSpec, kind: str, channel: str | None, notices: list[str]) -> Records:
    """What a file holds. Of a meter's file, which has times for each channel, only one channel is read."""
    if path is None:
        return plain_records(frame_table(spec.data.frame), spec, notices)  # pyright: ignore[reportOptionalMemberAccess]
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _from_cells(workbook_cells(content, spec.sheet), spec, kind, channel, notices)
    if spec.sheet is not None:
        raise InputError('this is no workbook, so "sheet" has no effect. Remove it.')
    if content.startswith(b"PAR1"):
        return plain_records(frame_table(_parquet(content)), spec, notices)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a locked Excel workbook. Save it as .xlsx without a password, or as CSV.")
    text = decode(content)
    if re.match(r"\s*<[?!a-zA-Z]", text) and not re.match(r"\s*<NA>", text):
        return green_button_records(text, kind, channel, notices)
    if re.match(r'\s*[\[{]\s*["{\[]', text):
        raise InputError("this is JSON, which is not read. Download the data as CSV.")
    if is_tmy2(text):
        return tmy2_records(text)
    return _from_cells(text_cells(text), spec, kind, channel, notices)


def _from_cells(cells: Cells, spec: SourceSpec, kind: str, channel: str | None, notices: list[str]) -> Records:
    if is_nem12(cells):
        return nem12_records(cells, spec, kind, channel, notices)
    if is_epw(cells):
        return epw_records(cells)
    table = find_table(without_other_tables(cells), notices)
    records = plain_records(table, spec, notices)
    apply_provider(records, table)
    return records


def _parquet(content: bytes) -> object:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        rows = file.metadata.num_rows
        check_limit(rows, STEPS, "rows", "Split the file, or use longer steps.")
        check_limit(rows * file.metadata.num_columns * 8, FILE_BYTES, "unpacked bytes", "Keep fewer columns.")
        if not rows:
            raise InputError("it has no rows. Check that it is the right file.")
        return file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"this Parquet file cannot be read ({error}). Write it again.") from None
