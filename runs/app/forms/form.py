"""The form of any table: its common keys and those that are given, and on request all the others."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from ....environment.components import ASSET_KINDS, CostSpec
from ....environment.scenario.spec import MicrogridSpec
from ....environment.schema import WeatherSpec
from ....environment.schema.market import Choice
from ....environment.schema.rate import RateSpec
from ....environment.schema.series import PriceSeriesSpec, SourceSpec
from ....environment.schema.sizes import SizedSpec
from ....environment.schema.tariff import TariffSpec
from ..elements import Element, el, hint, text_box
from ..project.edits import Keys, any_weather, check_name, free_name, put, renamed, value_at
from ..project.file_names import NAMING_KEYS
from .feeder import branch_field
from .field import Field, section
from .keys import Key
from .prices import PriceGrid, as_periods
from .single import idle_reason, line_ends, plain_field, strategy_fields
from .sources import file_field, keys_on_show, monthly_bills, reading, source_buttons
from .words import common_keys

_FIELD = "fields"
_PART = "parts"
_OFFER = "offers"
Piece = tuple[str, Element]


class Form:
    """It remembers what the user has unfolded."""

    def __init__(self) -> None:
        self.unfolded: dict[str, list[str]] = {}
        """For each table that shows all its keys: those that it showed before, which stay above the button."""
        self.pictured: set[str] = set()
        self.grid = PriceGrid()

    def table(self, field: Field, keys: Mapping[str, Key] | None = None, first: Sequence[str] | None = None) -> Element:
        """`keys` and `first` take the place of those of its schema."""
        keys = dict(field.schema() if keys is None else keys)
        first = common_keys(field.key.table, keys) if first is None else first
        if "feeder" not in field.session.keys:
            first = [name for name in first if name != "bus"]
        if field.path:  # a key that the schema does not know can then be emptied
            keys |= (
                {name: Key(name, (Any,), about="An unknown key.") for name in field.own if name not in field.schema()}
                if field.key.table is not Choice
                else {}
            )
        hidden = {"kind"} | ({"file"} if issubclass(field.key.table, SourceSpec) else set())
        fields = {
            name: field.child(keys[name]) for name in dict.fromkeys((*first, *keys)) if name in keys.keys() - hidden
        }
        given = field.own.keys() | (field.inherited if isinstance(field.inherited, dict) else field.key.default or {})
        shown = [name for name, each in fields.items() if name in first or name in given or each.is_sought]
        more = field.id in self.unfolded
        if more:
            shown = [name for name in fields if name in self.unfolded[field.id] or name in first]
        others = [name for name in fields if name not in shown]
        words = "Fewer settings" if more else f"{len(others)} more settings"
        fold = partial(self.unfolded.pop, field.id) if more else partial(self.unfolded.update, {field.id: shown})
        name = f"{field.name}: More settings".lstrip(": ")
        toggle = others and field.button(
            words, fold, ".link", name=name, action="Fold", aria_expanded=str(more).lower()
        )

        def part(names: Sequence[str]) -> Element:
            return el(".stack", _arranged([piece for name in names for piece in self._pieces(fields[name])]))

        return el(".stack", part(shown), toggle, more and others and part(others))

    def _pieces(self, field: Field) -> Iterable[Piece]:
        key = field.key
        table = field.key.table
        in_list = key.entry(list)
        by_name = key.entry(dict)
        if key.name in NAMING_KEYS:
            yield _FIELD, file_field(field)
        elif key.name == "monthly_kwh":
            yield _FIELD, monthly_bills(field)
        elif key.name == "between" and field.path[0] == "dno":
            yield _FIELD, branch_field(field)
        elif key.name == "between":
            yield from ((_FIELD, each) for each in line_ends(field))
        elif TariffSpec in key.forms:
            yield self._price(field)
        elif key.name == "assets":
            yield from self._assets(field)
        elif in_list and in_list.table and isinstance(field.value, list | None):
            yield from self._list(field, in_list)
        elif by_name and by_name.table and isinstance(field.value, dict | None):
            yield from self._named(field, by_name)
        elif table is Choice:
            yield from ((_FIELD, each) for each in strategy_fields(field))
        elif table and (field.value in (None, False, True) or isinstance(field.value, dict) or field.is_short):
            yield from self._inner(field)
        else:
            yield _FIELD, plain_field(field)

    def _inner(self, field: Field) -> Iterable[Piece]:
        table = field.key.table
        present = field.is_short or isinstance(
            field.inherited if field.follows_the_grid and field.value is None else field.in_effect, dict
        )
        if field.key.choices and not present:
            yield _FIELD, field.draw()
        if issubclass(table, SourceSpec) and (present or field.key.name in ("load", "weather")):
            yield _PART, section(field, self._source(field), beside=[_to_all(field), present and remover(field)])
        elif table is RateSpec and not present:
            typed = field.button("Type one in", partial(field.set, {}), ".link")
            shared = field.fallback is not None and hint("Without one of its own, it has the shared tariff.")
            yield _PART, section(field, shared, file_field(field.child(field.schema()["file"])), typed)
        elif present:
            yield _PART, self._section(field)
        else:
            yield _OFFER, _offer(field, field.label, partial(_add, field))

    def _section(self, field: Field, *first: Any) -> Element:
        table = field.key.table
        sized = issubclass(table, SizedSpec) and field.inherited is None
        empty = sized and not any(key.endswith(("kw", "kwh")) for key in field.own)
        note = empty and hint("Give its largest size to have the size chosen, or state a size.")
        assumed = table is CostSpec and field.value is None and field.path[0] == "costs"
        beside = el("small", "assumed, in US dollars") if assumed else remover(field)
        return section(field, *first, note, self.table(field), beside=beside)

    def _source(self, field: Field) -> list[Any]:
        keys = keys_on_show(field)
        return [source_buttons(field), keys and self.table(field, first=keys), reading(field, self.pictured)]

    def _price(self, field: Field) -> Piece:
        value = field.value
        if not isinstance(value, dict | list):
            number = replace(field, key=replace(field.key, forms=(float,)))
            if idle_reason(field):
                return _FIELD, plain_field(number)
            takes_over = _is_by_the_clock(field.fallback) and not field.is_in_the_tariff
            usual = field.in_effect if takes_over else value
            by_time = field.button("By hour and month", lambda: field.set(as_periods(usual)), ".link")
            from_file = field.button("From a file", partial(field.set, {}), ".link")
            return _FIELD, el(".price", number.draw(), el(".row", by_time, from_file), key=field.id)
        question = f'Replace the prices of "{field.label}", which vary in time, by one price?'
        usual = value.get("default") if isinstance(value, dict) else None
        flatten = field.button("One price", partial(field.replace, usual, question, "Replace"))
        if isinstance(value, list):
            hours = replace(field, key=replace(field.key, forms=(list[float],)), label=f"{field.label} by hour")
            body = [self.grid.draw(field) if len(value) == 24 else None, hours.draw()]
        elif {"periods", "default"} & set(value):
            body = [self.grid.draw(field), self.table(replace(field, key=Key(field.key.name, (TariffSpec,))))]
        else:
            body = self._source(replace(field, key=Key(field.key.name, (PriceSeriesSpec,))))
        reason = idle_reason(field)
        return _PART, section(field, reason and el("small.note", reason), *body, beside=flatten)

    def _list(self, field: Field, entry: Key) -> Iterable[Piece]:
        entries = field.value or []
        label = field.label.removesuffix("s")

        def move_up(number: int) -> None:
            field.set([*entries[: number - 1], entries[number], entries[number - 1], *entries[number + 1 :]])

        for number in range(len(entries)):
            own = field.child(entry, number, f"{label} {number + 1}")
            own = replace(own, parent=replace(field, label=""))
            up = number and own.button("Move up", partial(move_up, number))
            yield _PART, section(own, self.table(own), beside=el(".row", up, remover(own)))
        yield _OFFER, _offer(field, label, lambda: field.set([*entries, {}]))

    def _named(self, field: Field, entry: Key) -> Iterable[Piece]:
        for name in field.own:
            own = field.child(entry, name, name)
            yield _PART, self._section(own, _name_field(own))
        add = partial(field.set, field.own | {free_name(field.key.name, field.own): {}})
        yield _OFFER, _offer(field, field.label, add)

    def _assets(self, field: Field) -> Iterable[Piece]:
        """Any number of each kind. The first of a kind with a key of its own goes there."""
        assert field.parent
        tables = (field.inherited or {}) | field.own
        for name, table in tables.items():
            kind = value_at(table, ("kind",)) or value_at(field.inherited, (name, "kind")) or name
            schema = ASSET_KINDS[kind].Spec if isinstance(kind, str) and kind in ASSET_KINDS else None
            own = replace(field.child(Key(name, (schema or Any,)), name, name), parent=replace(field, label=""))
            if schema and isinstance(table, dict):
                yield _PART, self._section(own, own.inherited is None and _name_field(own))
            elif table is not False:
                yield _FIELD, own.draw()
        for name, kind in ASSET_KINDS.items():
            short = name in MicrogridSpec.model_fields
            if not short or isinstance(field.parent.child(field.parent.schema()[name]).in_effect, dict):
                new = field.child(Key(name, (kind.Spec,)), free_name(name, tables))
                label = f"another {_in_a_sentence(kind.label)}" if short else kind.label
                yield _OFFER, _offer(replace(field, label=""), label, partial(_add, new, {"kind": name}))


def _arranged(pieces: Sequence[Piece]) -> Iterable[Element]:
    """Fields that follow each other share a grid. The offers share a row, in the place of the last."""
    offers = [element for kind, element in pieces if kind == _OFFER]
    kept = [(kind, element) for kind, element in pieces if kind != _OFFER or element is offers[-1]]
    for kind, run in groupby(kept, lambda piece: piece[0]):
        elements = [element for _, element in run]
        if kind == _FIELD:
            yield el(".fields", elements, key=elements[0].attributes.get("key"))
        else:
            yield from [el(".row.offers", offers)] if kind == _OFFER else elements


def _is_by_the_clock(price: Any) -> bool:
    """Whether a grid of hours can hold it."""
    if isinstance(price, dict):
        return bool({"periods", "default"} & set(price))
    return len(price) == 24 if isinstance(price, list) else isinstance(price, int | float)


def _in_a_sentence(label: str) -> str:
    return label if label[:2].isupper() else label[:1].lower() + label[1:]


def _offer(field: Field, label: str, run: Any) -> Element:
    words = f"Add {_in_a_sentence(label)}"
    around = field.parent.name if field.parent else ""
    return field.button(words, run, ".small.add", name=f"{around}: {words}".lstrip(": "), title=field.key.about or None)


def _add(field: Field, start: Keys | None = None) -> None:
    """An asset's own costs start from those of its kind, and a plant gets the neighbours' weather."""
    session = field.session
    table = dict(start or {})
    if field.key.table is CostSpec and field.parent and field.path[0] != "tie_lines":
        kind = str(field.parent.own.get("kind", field.parent.path[-1]))
        general = value_at(session.keys, ("costs", kind))
        default = session.latest and getattr(session.latest.spec.costs, kind, None)
        table = general or (default.model_dump(exclude_unset=True) if default else {})
    if field.value is False:  # a member takes its group's again
        field.set(None)
    elif (
        field.path[0] in ("microgrids", "members")
        and "profile" in field.schema()
        and issubclass(field.key.table, SizedSpec)
    ):

        def change(keys: Keys) -> None:
            put(keys, field.path, table)
            inherits = session.latest and getattr(
                session.latest.spec.microgrids.get(str(field.path[1])), "weather", None
            )
            if value_at(keys, (*field.path[:2], "weather")) is None and not inherits:
                put(keys, (*field.path[:2], "weather"), any_weather(keys))

        session.edit(change)
    else:
        field.set(table)
    session.show(field.path)


def remover(field: Field) -> Element | None:
    """A member is rid of its group's table by `false`, and a group takes its members' additions along."""
    session = field.session
    if field.value is None and field.inherited is None:
        return None

    def change(keys: Keys) -> None:
        put(keys, field.path, False if field.inherited is not None and field.path[0] == "microgrids" else None)
        for name, table in session.latest.spec.microgrids.items() if session.latest else ():
            own = ("microgrids", name, *field.path[2:])
            if field.path[:2] == ("members", table.group) and value_at(keys, own) is not None:
                put(keys, own, None)

    def remove() -> None:
        if field.in_effect:
            session.ask(f'Remove "{field.name}" with all that is set for it?', "Remove", partial(session.edit, change))
        else:
            session.edit(change)

    return field.button("Remove", remove)


def _to_all(field: Field) -> Element | None:
    session = field.session
    members = {name for name, one in session.latest.spec.microgrids.items() if one.group} if session.latest else ()
    places = [(key, name, "weather") for key in ("microgrids", "members") for name in session.keys.get(key, ())]
    others = [
        place
        for place in places
        if value_at(session.keys, place) not in (None, field.value)
        and (place[0] == "members" or place[1] not in members)
    ]
    if field.key.table is not WeatherSpec or not (field.value and others):
        return None
    spread = partial(session.edit, lambda keys: [put(keys, place, field.value) for place in others])
    question = f"Give this weather to the {len(others)} that have another?"
    return field.button("Use for all", partial(session.ask, question, "Use it for all", spread))


def _name_field(field: Field) -> Element:
    around = field.parent
    assert around

    def rename(text: str) -> None:
        old = str(field.path[-1])
        if text.strip() == old:
            return
        check_name(text.strip(), around.own)
        tables = dict(around.own)
        if around.key.name == "assets":
            tables[old] = {"kind": old} | tables[old]
        around.set(renamed(tables, old, text.strip()))
        field.session.note_rename(field.path, text.strip())

    box = text_box(f"{field.name}: Name", field.label, rename, action=f"Rename {field.id}")
    return el(".fields", el("label.field", el("span", "Name"), box))
