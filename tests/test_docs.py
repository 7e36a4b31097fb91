"""The manual's commands and code run, in order, in an empty folder."""

import inspect
import re
import runpy
import shlex
import textwrap
from pathlib import Path

import matplotlib
import nbformat
import pytest

from tieline.agents import NetworkModel

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.M | re.S)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def runnable(page):
    """Files to be written, Python, and shell blocks of `tieline` commands."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        (kind, file, text)
        for kind, file, text in blocks
        if file or kind == "python" or (kind == "sh" and text.startswith("tieline "))
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=name_of)
@pytest.mark.thorough
def test_a_pages_commands_and_code_run(page, tieline, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    Path("examples").symlink_to(ROOT / "examples", target_is_directory=True)
    names = {"__name__": "manual"}
    for kind, file, text in runnable(page):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), names)
        for command in text.replace("\\\n", " ").splitlines() if kind == "sh" else ():
            program, *arguments = shlex.split(command, comments=True)
            outcome = tieline(*arguments)
            assert (program, outcome.status) == ("tieline", 0), f"{command}\n{outcome.err}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    linked = set()
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (name_of(page), file)
            assert not anchor or anchor in anchors(target), (name_of(page), anchor)
            linked |= {target} if page.name == "README.md" else set()
    assert set(PAGES) - linked == {ROOT / "README.md"}


def test_the_page_on_agents_shows_the_step_as_it_is():
    step = textwrap.dedent(inspect.getsource(NetworkModel._take_turns))
    assert f"```py\n{step}```" in (ROOT / "docs/agents.md").read_text(encoding="utf-8")


def test_the_reference_is_that_of_the_schema():
    maker = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert maker["PAGE"].read_text(encoding="utf-8") == maker["reference"](), "Run: python docs/make_reference.py"
    assert maker["API_PAGE"].read_text(encoding="utf-8") == maker["api"](), "Run: python docs/make_reference.py"


def test_each_worked_study_has_its_notebook():
    maker, pages = runpy.run_path(str(ROOT / "docs/make_studies.py")), sorted(ROOT.glob("docs/studies/*.md"))
    assert len(pages) >= 5
    for page in pages:
        stored = page.with_suffix(".ipynb").read_text(encoding="utf-8")
        assert stored == maker["notebook"](page), "Run: python docs/make_studies.py"
        nbformat.validate(nbformat.reads(stored, 4))
