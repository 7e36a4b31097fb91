"""Entries that were refused. Each stays in its field, with its cause, until it is mended or discarded."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from .elements import Action, Element, button, el
from .project.edits import KeyPath


class Refusal(NamedTuple):
    label: str
    cause: str
    typed: str | None
    """`None` for a file."""
    form: KeyPath
    """The tab, and for the editor also the form, that has the field."""
    go_there: Callable[[], object]


class Refusals:
    """By the tab that an entry belongs to, and the name of the field's action."""

    def __init__(self) -> None:
        self._all: dict[tuple[str, str], Refusal] = {}

    def __contains__(self, field: tuple[str, str]) -> bool:
        return field in self._all

    def add(self, action: Action, refusal: Refusal) -> None:
        self._all[action.home or refusal.form[0], action.name] = refusal

    def discard(self, tab: str, name: str | None = None) -> None:
        """That of one field, or all in a tab."""
        self._all = {key: each for key, each in self._all.items() if key[0] != tab or name not in (None, key[1])}

    def holding(self, *tabs: str) -> str:
        """Why a button must wait that would use the fields of these tabs. It is empty if it need not."""
        causes = (f"{each.label}: {each.cause}" for (tab, _), each in self._all.items() if tab in tabs)
        return next((f"Mend this first. {cause}" for cause in causes), "")

    def mark(self, tree: Element, form: KeyPath) -> Element | None:
        """Put them into their fields in the `tree` of this `form`, and list those of the editor that it does not show.

        One whose field has gone from its own form goes too.
        """
        if not self._all:
            return None
        marked = set()
        for parent, child, field in list(_fields(tree)):
            name = field.attributes["change"].name
            tab = field.attributes["change"].home or form[0]
            if refusal := self._all.get((tab, name)):
                marked.add((tab, name))
                field.attributes.update({"aria-invalid": "true", "aria-description": refusal.cause})
                field.attributes.update({} if refusal.typed is None else {"value": refusal.typed})
                discard = refusal.typed is None and self._discard_button(tab, name)
                cause = el("small.refusal", refusal.cause, discard, role="alert")
                parent.children.insert(parent.children.index(child) + 1, cause)
        self._all = {key: each for key, each in self._all.items() if key in marked or each.form != form}
        elsewhere = [
            el(
                "li",
                f"{each.label}: {each.cause}",
                button("Go to it", each.go_there, ".link", action=f"Go to {key[1]}"),
                self._discard_button(*key),
            )
            for key, each in self._all.items()
            if key[0] == "Project" and key not in marked
        ]
        return el("ul.notices.refused", elsewhere) if elsewhere else None

    def _discard_button(self, tab: str, name: str) -> Element:
        return button("Discard", partial(self.discard, tab, name), ".link", action=f"Discard {name}")


def _fields(tree: Element) -> Iterator[tuple[Element, Element, Element]]:
    """Each input, after the element that a note follows and the parent of that."""
    for child in tree.children:
        if isinstance(child, str) or child.tag == "svg":
            continue
        field = child.children[-1] if "picker" in child.attributes.get("class", "") else child
        if isinstance(field, Element) and field.tag == "input":
            yield tree, child, field
        else:
            yield from _fields(child)
