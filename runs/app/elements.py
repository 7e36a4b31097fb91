"""A page as a tree of elements. Strings in it are always text, so no name from a file can become markup."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..reports.report import Table

_MOST_ROWS = 200


class Element(NamedTuple):
    tag: str
    attributes: dict[str, Any]
    children: list["Element | str"]


@dataclass(frozen=True)
class Action:
    """What a click or a change does. The browser knows only its name, which must be unique on the page."""

    name: str
    run: Callable[..., object]


def el(selector: str, *children: Any, **attributes: Any) -> Element:
    """An element such as `el("p.hint", "text", aria_label="…")`. Children may be iterables, and empty ones drop out."""
    tag, *classes = selector.split(".")
    given = {key.replace("_", "-"): value for key, value in attributes.items() if value is not None}
    if classes:
        given["class"] = " ".join(classes)
    flat: list[Element | str] = []
    for child in filter(None, children):
        flat += [child] if isinstance(child, Element | str) else filter(None, child)
    return Element(tag or "div", given, flat)


def button(label: str, run: Callable[[], object], look: str = "", enabled: bool = True, **more: Any) -> Element:
    return el(f"button{look}", label, type="button", click=Action(label, run), disabled=not enabled, **more)


def text_box(name: str, value: str, run: Callable[[str], object], **more: Any) -> Element:
    return el("input", value=value, change=Action(name, run), aria_label=name, key=name, autocomplete="off", **more)


def choice(name: str, value: str, options: Iterable[str], run: Callable[[str], object], **more: Any) -> Element:
    """A list to choose from. `words` stand in place of the options' names."""
    words = {option: option for option in options} | more.pop("words", {})
    action = Action(name, lambda chosen: run(chosen) if chosen in words else None)
    entries = (el("option", text, value=option) for option, text in words.items())
    return el("select", entries, value=value, change=action, aria_label=name, key=name, **more)


def labelled(control: Element, unit: str = "") -> Element:
    """A control under its name."""
    return el("label.field", el("span", control.attributes["aria-label"], unit and el("small", f" {unit}")), control)


def card(title: str, *children: Any, look: str = "", beside: Any = None) -> Element:
    heading = el("header", el("h2", title), beside)
    return el(f"section.card{look}", heading, *children, aria_label=title)


def hint(text: str) -> Element:
    return el("p.hint", text)


def grid(header: Iterable[str], rows: Iterable[Iterable[Any]], words: Iterable[bool] = (True,)) -> Element:
    """A table. `words` tells, from the left, which columns hold text and not numbers."""
    looks = dict(enumerate(".words" * flag for flag in words))

    def row(tag: str, cells: Iterable[Any]) -> Element:
        return el("tr", (el(tag + looks.get(number, ""), cell) for number, cell in enumerate(cells)))

    return el(".scroll", el("table", el("thead", row("th", header)), el("tbody", (row("td", each) for each in rows))))


def table_card(table: Table) -> Element:
    header, rows = table.cells()
    rest = len(rows) > _MOST_ROWS and hint(f"The first {_MOST_ROWS} of {len(rows):,} rows. The download has all.")
    return card(table.title, grid(header, rows[:_MOST_ROWS], table.text_columns()), rest)


def legend(entries: Mapping[str, str]) -> Element:
    """Words by their colours."""
    keys = (el("span", el("i", style=f"background:{colour}"), words) for words, colour in entries.items())
    return el(".legend", keys)
