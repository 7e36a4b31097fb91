"""Brings the README and the examples into the site, so that the same links work there and in the repository."""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
_BESIDE_THE_DOCS = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}
_SOURCE = TemporaryDirectory()


def on_startup(**_: Any) -> None:
    """mkdocstrings looks for a folder `tieline`, which an editable install does not have."""
    for package in ("environment", "strategies", "agents", "runs"):
        shutil.copytree(ROOT / package, Path(_SOURCE.name, "tieline", package))
    Path(_SOURCE.name, "tieline", "__init__.py").touch()
    sys.path.insert(0, _SOURCE.name)


def on_files(files: Files, config: Any) -> Files:
    for source, name in _BESIDE_THE_DOCS.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name, content=text))
    for path in (ROOT / "LICENSE", ROOT / "CITATION.cff", *ROOT.glob("examples/*.py")):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    titled = re.sub(r"^```(\w+) file=(\S+)$", r'```\1 title="\2"', markdown, flags=re.M)
    return titled.replace("](../examples/", "](examples/")
