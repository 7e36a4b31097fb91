"""Setting `format` in the bytes of a file, so that all else stays: comments, layout, line ends and encoding."""

import codecs
import re
from collections.abc import Iterator

from ...environment.scenario.formats import FORMAT

_CODECS = ("latin-1", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
"""The first gives back every byte as it was, and so serves for UTF-8 and Windows-1252."""
_VALUE = re.compile(r"""format["']?[^\w=\r\n]*=[^\w\r\n]*(\w+)""")
_LINE_END = re.compile(r"\r\n|\n|\r")
_MARK = f"\ufeff|{codecs.BOM_UTF8.decode('latin-1')}"
_HEADING = re.compile(rf"(?:{_MARK})?(?:(?:[ \t]*#[^\r\n]*(?>\r\n|\n|\r))+[ \t]*(?>\r\n|\n|\r))?")
"""Comments that a blank line parts from the rest. Others are about the key or table that follows them."""


def rewritings(content: bytes, has_key: bool) -> Iterator[bytes]:
    """What the file might become. Only a parser can tell which is right, since texts may hold the word too."""
    for codec in _CODECS:
        try:
            text = content.decode(codec)
        except UnicodeDecodeError:
            continue
        if codec == "latin-1" and b"\0" in content.rstrip(b"\0"):
            continue
        if has_key:
            edits = [(*found.span(1), str(FORMAT)) for found in _VALUE.finditer(text)]
        else:
            heading, line_end = _HEADING.match(text), _LINE_END.search(text)
            place = heading.end() if heading else 0
            edits = [(place, place, f"format = {FORMAT}" + 2 * (line_end[0] if line_end else "\n"))]
        yield from ((text[:start] + new + text[end:]).encode(codec) for start, end, new in edits)
