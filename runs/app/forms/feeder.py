"""Where a feeder comes from, and the field that picks one of its branches."""

import json
from collections.abc import Callable
from functools import partial

from ....environment.feeder.reading import BUNDLED, feeder_of
from ..drawings.feeder import FeederMap
from ..elements import Element, button, choice, el, picker
from ..jobs import Awaited
from ..project.edits import Keys, put
from ..project.reading import scenario_of
from ..screen import File
from ..session import Session
from .field import Field
from .sources import kept

_TABLES = ("buses", "branches")
_OF_THE_DIAGRAM = ("name", "file", *_TABLES, "kv", "substation", "min_voltage_pu", "max_voltage_pu", "rating_a")


def feeder_map(session: Session) -> Awaited:
    """The project's `FeederMap`. It needs the feeder's own keys alone, so the others may be unfinished."""
    table = {key: value for key, value in session.keys.get("feeder", {}).items() if key in _OF_THE_DIAGRAM}
    if not ({"name", "file"} & table.keys() or set(_TABLES) <= table.keys()):
        return Awaited()
    read = partial(scenario_of, {"format": 2, "feeder": table}, session.project.name, session.data)
    return session.awaited("feeder", json.dumps(table, default=str), lambda _: FeederMap(feeder_of(read())))


def feeder_sources(session: Session) -> Element:
    """Each takes the place of the others."""
    given = session.keys.get("feeder", {})
    bundled = Field.at(session, "feeder", "name")
    words = {"": "A bundled feeder…"} | {name: name for name in BUNDLED}

    def choose(name: str) -> None:
        if name:
            _replace(session, {"name": name})

    def upload(key: str, label: str, use: Callable[[str], object]) -> Element:
        field = Field.at(session, "feeder", key)
        name = field.value.get("file") if isinstance(field.value, dict) else field.value

        def take(files: list[File]) -> None:
            use(str(kept(field, files[:1])))

        more = {"action": f"Upload {field.id}", "title": field.key.about, "home": "Project"}
        return picker(str(name or f"{label}…"), take, label, **more)

    def use_table(key: str, file: str) -> None:
        if given.keys() & set(_TABLES):
            session.set(("feeder", key), {"file": file})
        else:
            _replace(session, {key: {"file": file}})

    lacking = [key for key in _TABLES if key not in given]
    return el(
        ".row.sources",
        choice(bundled.label, str(given.get("name", "")), (), choose, words=words, action=f"Set {bundled.id}"),
        upload("file", "pandapower or MATPOWER file", lambda file: _replace(session, {"file": file})),
        (upload(key, f"Table of {key}", partial(use_table, key)) for key in _TABLES),
        len(lacking) == 1 and el("span.prompt", f"Now choose the table of {lacking[0]}."),
    )


def remove_feeder(session: Session) -> Element:
    return button("Remove", partial(_replace, session, None), ".small", name="Remove the feeder")


def _replace(session: Session, feeder: Keys | None) -> None:
    """A bus of the same number on another feeder is another place, so nothing stays on its bus."""

    def change(keys: Keys) -> None:
        put(keys, ("feeder",), feeder)
        plants = (each for kind in ("pv", "batteries") for each in keys.get("siting", {}).get(kind, {}).values())
        for table in (*keys.get("microgrids", {}).values(), *keys.get("members", {}).values(), *plants):
            for key in ("bus", "replaces_bus", "buses"):
                table.pop(key, None)
        if "dno" in keys:
            put(keys, ("dno", "branches"), None)

    if feeder is None or session.keys.get("feeder", {}).keys() & {"name", "file", *_TABLES}:
        verb = "Replace" if feeder else "Remove"
        question = f"{verb} the feeder? Its settings and reinforcements go, and all that is on it loses its bus."
        session.ask(question, verb, partial(session.edit, change))
    else:
        session.edit(lambda keys: keys.setdefault("feeder", {}).update(feeder))


def branch_field(field: Field) -> Element:
    """For the `between` of a reinforcement."""
    diagram = feeder_map(field.session).result
    pairs = [[branch.start, branch.end] for branch in diagram.feeder.branches] if diagram else []
    pairs += [field.value] if isinstance(field.value, list) else []
    known = {" – ".join(map(str, pair)): pair for pair in pairs}
    shown = " – ".join(map(str, field.value)) if isinstance(field.value, list) else ""

    def choose(words: str) -> None:
        field.set(known.get(words))

    words = {"": "choose…"} | {each: each for each in known}
    control = choice(field.name, shown, (), choose, words=words, action=f"Set {field.id}")
    return el("label.field", el("span", field.label), control, field.remarks, key=field.id)
