"""Runs the worked studies, and renews their printed output, their pictures and their notebooks.

A `text` block after a `python` block is that block's output. Name pages to run only those.
"""

import contextlib
import io
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).with_name("studies")
_BLOCK = re.compile(r"^```(toml|csv|python)(?: file=(\S+))?\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.M | re.S)


def notebook(page: Path) -> str:
    """The page as cells without outputs. Its pictures are left out, since the code draws them."""
    text, cells, end = page.read_text(encoding="utf-8"), [], 0

    def add(kind: str, source: str) -> None:
        more = {"execution_count": None, "outputs": []} if kind == "code" else {}
        if source := source.strip():
            cells.append({"cell_type": kind, "metadata": {}, "source": source.splitlines(keepends=True), **more})

    def prose(part: str) -> str:
        return re.sub(r"^!\[.*\n|^It also opens as \[a notebook.*\n", "", part, flags=re.M)

    for block in _BLOCK.finditer(text):
        add("markdown", prose(text[end : block.start()]))
        add("code", f"%%writefile {block[2]}\n{block[3]}" if block[2] else block[3])
        end = block.end()
    add("markdown", prose(text[end:]))
    kernel = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
    return json.dumps({"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}, indent=1) + "\n"


def renew(page: Path) -> None:
    names: dict[str, Any] = {"__name__": "study"}

    def run(block: re.Match[str]) -> str:
        if block[2]:
            Path(block[2]).write_text(block[3], encoding="utf-8")
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block[3], names)
        output = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return f"```python\n{block[3]}```\n" + f"\n```text\n{output}```\n" * bool(output)

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(_BLOCK.sub(run, page.read_text(encoding="utf-8")), encoding="utf-8")
        for picture in Path().glob("*.png"):
            shutil.copy(picture, FOLDER)
    page.with_suffix(".ipynb").write_text(notebook(page), encoding="utf-8")


if __name__ == "__main__":
    for each in [Path(name).resolve() for name in sys.argv[1:]] or sorted(FOLDER.resolve().glob("*.md")):
        renew(each)
