"""The parts of a page, as elements. Strings in them are always text, so no name from a file can become markup."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...environment.errors import InputError
from ..reports.report import Table
from ..reports.tree import Element as Element
from ..reports.tree import el as el

_MAX_ROWS = 200


@dataclass(frozen=True)
class Action:
    """What a click or a change does. The browser knows only its name, which must be unique on the page."""

    name: str
    run: Callable[..., object]
    field: str = ""
    """The label of the field whose text or files it takes. What it refuses is then shown there."""
    home: str = ""
    """The tab that its entry belongs to, if not the one on show. A key is the Project's, wherever its field stands."""


def button(label: str, run: Callable[[], object], look: str = "", why_not: str = "", **more: Any) -> Element:
    """`name` is for a label that several buttons share, and is also what a screen reader says.

    With `why_not` it is held back, and a click gives that reason. The browser sends the click all the same: it may
    follow the very edit that sets the button free.
    """

    def refuse() -> None:
        raise InputError(why_not)

    name = more.pop("name", None)
    click = Action(more.pop("action", name or label), refuse if why_not else run)
    more |= {"aria_disabled": "true", "title": why_not} if why_not else {}
    return el(f"button{look}", label, type="button", click=click, aria_label=name, **more)


def pressable(label: str, run: Callable[[], object], pressed: bool) -> dict[str, Any]:
    """The attributes that make a button of a shape in a drawing."""
    state = str(pressed).lower()
    return {"click": Action(label, run), "tabindex": 0, "role": "button", "aria_label": label, "aria_pressed": state}


def picker(label: str, run: Callable[..., object], name: str = "", look: str = "", **more: Any) -> Element:
    """A button that uploads files. `run` gets their list."""
    change = Action(more.pop("action", name or label), run, name or label, more.pop("home", ""))
    field = el("input", type="file", change=change, aria_label=name or label, **more)
    return el(f"label.picker{look}", el("span", label), field)


def text_box(name: str, value: str, run: Callable[[str], object], **more: Any) -> Element:
    """`action` is for a `name` that means another thing in the next frame."""
    change = Action(more.pop("action", name), run, "" if "type" in more else name, more.pop("home", ""))
    return el("input", value=value, change=change, aria_label=name, key=change.name, autocomplete="off", **more)


def choice(name: str, value: str, options: Iterable[str], run: Callable[[str], object], **more: Any) -> Element:
    """A list to choose from. `words` stand in place of the options' names."""
    words = {option: option for option in options} | more.pop("words", {})
    action = Action(more.pop("action", name), lambda chosen: run(chosen) if chosen in words else None)
    entries = (el("option", text, value=option) for option, text in words.items())
    return el("select", entries, value=value, change=action, aria_label=name, key=action.name, **more)


def labelled(control: Element, unit: str = "") -> Element:
    """A control under its name."""
    words = el("span", control.attributes["aria-label"], unit and el("small", f" {unit}"))
    return el("label.field", words, control, key=control.attributes["key"])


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

    table = el("table", el("thead", row("th", header)), el("tbody", (row("td", each) for each in rows)))
    return el(".scroll", table)


def table_card(table: Table, currency: str = "") -> Element:
    header, rows = table.cells(currency)
    rest = len(rows) > _MAX_ROWS and hint(f"The first {_MAX_ROWS} of {len(rows):,} rows. The download has all.")
    return card(
        table.title, grid(header, rows[:_MAX_ROWS], table.text_columns()), rest, look=".across" * (len(header) > 6)
    )


def legend(entries: Mapping[str, str], title: str = "") -> Element:
    """Words by their colours."""
    keys = (el("span", el("i", style=f"background:{colour}"), words) for words, colour in entries.items())
    return el(".legend", title and el("b", title), keys)
