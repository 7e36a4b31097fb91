"""A key at its place in a project, and the plain control for it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from ....environment.components import ASSET_KINDS
from ....environment.scenario.spec import ScenarioSpec
from ....environment.schema.grid import GridSpec
from ....environment.schema.market import Choice
from ....environment.schema.series import SourceSpec
from ....environment.schema.sizes import UNIT_LABELS
from ..advice import said_at_keys
from ..doubts import has_banded_prices
from ..elements import Element, button, choice, el, text_box
from ..project.edits import KeyPath, value_at
from ..session import Session
from .keys import Key, keys_of
from .values import text_of, value_in
from .words import example_of, label_of, unit_of

_OF_THE_GRID = ("buy_price", "sell_price", "peak_charge", "tariff", "metering")
"""A microgrid has the grid's value of these, unless it has its own."""


@dataclass(frozen=True, eq=False)
class Field:
    session: Session
    path: KeyPath
    key: Key
    label: str = ""
    """Empty for the table of a whole form."""
    parent: "Field | None" = None
    inherited: Any = None
    """What holds without a value of its own: that of a member's group, or that of its table's default."""

    @classmethod
    def at(cls, session: Session, *path: str) -> "Field":
        """That of a key in plain tables, for a place outside its own form. With no path it is the whole project."""
        field = cls(session, (), Key("", (ScenarioSpec,)))
        for depth, part in enumerate(path, 1):
            field = field.child(field.schema()[part], label=None if depth == len(path) else "")
        return field

    @cached_property
    def value(self) -> Any:
        own = value_at(self.session.keys, self.path)
        return self.parent.own.get(self.path[-1]) if own is None and self.parent and self.parent.is_short else own

    @property
    def is_short(self) -> bool:
        """Its table is given in a short form, such as the name of a file."""
        table = self.key.table
        return isinstance(self.value, str | list) and table is not None and issubclass(table, Choice | SourceSpec)

    @property
    def own(self) -> dict[Any, Any]:
        """Its table, in the long form."""
        if self.is_short:
            name = "name" if self.key.table is Choice else "file" if isinstance(self.value, str) else "data"
            return {name: self.value}
        return self.value if isinstance(self.value, dict) else {}

    @property
    def fallback(self) -> Any:
        if self.inherited is None and self.follows_the_grid:
            shared = value_at(self.session.keys, ("grid", self.key.name))
            return GridSpec.model_fields[self.key.name].default if shared is None else shared
        return self.key.default if self.inherited is None else self.inherited

    @property
    def follows_the_grid(self) -> bool:
        return len(self.path) == 3 and self.path[0] in ("microgrids", "members") and self.path[2] in _OF_THE_GRID

    @property
    def is_in_the_tariff(self) -> bool:
        """It is a microgrid's price, and a utility's tariff gives it in place of the shared one."""
        latest = self.session.latest
        is_open = self.key.name == "sell_price" and value_at(self.session.keys, ("grid", "sell_price")) is None
        if not (latest and self.follows_the_grid and (self.key.name == "buy_price" or is_open)):
            return False
        return any(
            has_banded_prices(latest, site) for site in latest.sites if self.path[1] in (site.name, site.spec.group)
        )

    @property
    def in_effect(self) -> Any:
        return self.fallback if self.value is None else self.value

    @property
    def name(self) -> str:
        """The label with those of the tables around it, which tells it from the others in the form."""
        return ": ".join(filter(None, [self.parent and self.parent.name, self.label]))

    @property
    def dotted(self) -> str:
        return ".".join(map(str, self.path))

    @cached_property
    def id(self) -> str:
        """By which the browser knows it. A new name of a table around it leaves this as it is."""
        return str(self.session.renames.lasting(self.path))

    @property
    def is_sought(self) -> bool:
        """The editor has been sent to this key or to one inside it, or has something to say about it."""
        refused = ("Project", f"Set {self.id}") in self.session.refusals
        return refused or self.path in self._said or self.session.shown[: len(self.path)] == self.path

    @property
    def remarks(self) -> list[Element]:
        """What is wrong with this key, or doubtful."""
        return [el("small.note", words) for words in self._said.get(self.path, ())]

    @cached_property
    def _said(self) -> dict[KeyPath, list[str]]:
        return self.parent._said if self.parent else said_at_keys(self.session)

    def schema(self) -> dict[str, Key]:
        return keys_of(self.key.table, 2 if self.session.keys.get("format") == 2 else 1)

    def child(self, key: Key, part: str | int | None = None, label: str | None = None) -> "Field":
        part = key.name if part is None else part
        around = self.key.default if self.inherited is None and self.value is None else self.inherited
        label = label_of(self.key.table, key) if label is None else label
        return Field(self.session, (*self.path, part), key, label, self, value_at(around, (part,)))

    def set(self, value: Any) -> None:
        """The first key of a table that has a default comes with the others of that default."""
        parent = self.parent
        part = self.path[-1]
        if parent is None or isinstance(part, int) or isinstance(parent.value, dict):
            self.session.set(self.path, value)
        elif value is not None or parent.is_short:
            default = parent.key.default if parent.inherited is None else None
            start = parent.own or (default if isinstance(default, dict) else {})
            parent.set({key: entry for key, entry in (start | {part: value}).items() if entry is not None})

    def replace(self, value: Any, question: str, yes: str) -> None:
        """Ask first, if anything would be lost."""
        if isinstance(self.value, dict | list | str) and self.value:
            self.session.ask(question, yes, partial(self.set, value))
        else:
            self.set(value)

    def button(self, label: str, run: Callable[[], object], look: str = ".small", **more: Any) -> Element:
        name = more.pop("name", f"{self.name}: {label}" if self.name else label)
        return button(label, run, look, name=name, action=f"{more.pop('action', label)} {self.id}", **more)

    def draw(
        self,
        options: Sequence[Any] | Mapping[Any, str] = (),
        run: Callable[[Any], object] | None = None,
        note: str = "",
        **more: Any,
    ) -> Element:
        """A list if there are `options`, or else a box. `run` takes the value in place of `set`."""
        more |= {"action": f"Set {self.id}", "aria_description": self.key.about or None}
        more["focus"] = self.session.sent if self.session.shown == self.path else None
        run = run or self.set
        default = self._default_in_words
        table = self.parent and self.parent.key.table
        if options := options or self.key.choices:
            known = {text_of(each): each for each in (*options, self.value) if each is not None}
            unset = "choose…" if self.key.required and not default else default or "default: none"
            words = {"": unset} | {text: text for text in known} | (options if isinstance(options, dict) else {})
            control = choice(self.name, text_of(self.value), (), lambda text: run(known.get(text)), words=words, **more)
        else:
            empty = example_of(table, self.key) or default or "needed" * self.key.required
            numeric = "decimal" if set(self.key.forms) <= {int, float} else None
            typed = partial(self._typed, run)
            more = {"placeholder": empty, "inputmode": numeric, "home": "Project"} | more
            control = text_box(self.name, text_of(self.value), typed, **more)
        unit = unit_of(table, self.key, self._currency, self._size_unit)
        return el(
            "label.field",
            el("span", self.label, unit and el("small", f" {unit}")),
            control,
            note and el("small.note", note),
            self.remarks,
            el("span.about", el("code", self.dotted), f" {self.key.about}", aria_hidden="true"),
            key=self.id,
        )

    def _typed(self, run: Callable[[Any], object], text: str) -> None:
        value = value_in(text, self.key, self.name)
        if value is not None:
            self.key.check(value, self.name)
        run(value)

    @property
    def _default_in_words(self) -> str:
        """What holds while it is empty."""
        if not (self.follows_the_grid and self.inherited is None):
            default = text_of(self.fallback) or self._with_labels(self.key.default_in_words)
            return default and f"default: {default}"
        if self.is_in_the_tariff:
            return "as in the tariff"
        varies = isinstance(self.fallback, dict | list) or (
            self.key.name.endswith("price") and type(self.fallback) is str
        )
        return "" if self.fallback is None else f"shared: {'varies in time' if varies else text_of(self.fallback)}"

    def _with_labels(self, words: str) -> str:
        """In place of the keys beside it."""
        table = self.parent and self.parent.key.table
        keys = self.parent.schema() if self.parent and table and "_" in words else {}
        return re.sub(r"\w+_\w+", lambda key: label_of(table, keys[key[0]]) if key[0] in keys else key[0], words)

    @property
    def _currency(self) -> str:
        return str(value_at(self.session.keys, ("economics", "currency")) or "")

    @property
    def _size_unit(self) -> str:
        """By which the costs around it go."""
        costs = self.parent
        if costs is None or costs.parent is None:
            return "kW"
        kind = ASSET_KINDS.get(str(costs.path[-1]))
        unit = getattr(kind.Spec if kind else costs.parent.key.table, "UNIT", "kw")
        return UNIT_LABELS.get(unit, unit) + " and km" * (self.path[0] == "tie_lines" or "branches" in self.path[1:2])


def section(field: Field, *children: Any, beside: Any = None) -> Element:
    sought = field.session.sent if field.session.shown == field.path else None
    heading = el("header", el("h3", field.label, title=field.key.about or None, tabindex=-1, focus=sought), beside)
    label = f"{field.name} (group)"
    return el("section.part", heading, *children, field.remarks, key=field.id, role="group", aria_label=label)
