"""The Project tab: the drawing, what the project costs or lacks, and the form of whatever is picked."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from ....environment.components.tie_line import TieLineSpec
from ....environment.notices import Notice
from ....environment.scenario.feeder_spec import FeederSpec
from ....environment.scenario.spec import MicrogridSpec
from ....environment.schema.sharing import MembersSpec
from ...studies.entry import with_notices
from ..advice import advice
from ..doubts import oversized
from ..drawings.plan import members_of
from ..elements import Element, button, card, choice, el, hint, labelled, picker, text_box
from ..forms.feeder import feeder_sources, remove_feeder
from ..forms.field import Field
from ..forms.form import Form, remover
from ..forms.keys import Key
from ..forms.words import PAGES, common_keys
from ..outcomes import assumed, notices
from ..project import edits
from ..project.exchange import supply
from ..project.file_names import files_in_use
from ..screen import File
from ..session import Session
from .answer import key_figures, size_button
from .canvas import Canvas
from .placing import Placing

_OTHER = "Other"
_DRAWN = ("microgrids", "members", "tie_lines")
_JOINED = {"lines": "those that lines join", "all": "all, without limits"}
_MAX_CHIPS = 12


class ProjectTab:
    needs_scenario = False

    def __init__(self, session: Session) -> None:
        self.session = session
        self.canvas = Canvas(session)
        self.placing = Placing(session)
        self.form = Form()
        self._notices: tuple[object, list[Notice]] = None, []

    def draw(self) -> Element:
        page = self._page()
        self.placing.reinforces = page == "dno"
        diagram = page in ("feeder", "dno") and self.placing.diagram()
        drawing = [diagram, self.placing.table()] if diagram else [self.canvas.draw(), self._parts()]
        left = el(".stack.left", drawing, self._status())
        return el(".editor", left, el("section.card.panel", self._pages(), self._panel(), aria_label="Settings"))

    def _status(self) -> Element:
        session = self.session
        if session.fault and not (self.canvas.scene.nodes or session.keys.get("members") or "feeder" in session.keys):
            return el("div")
        if session.fault:
            return fault_card(session)
        if session.ready and not session.scenario.sites:
            return card("Feeder", hint("There are no microgrids. The Feeder tab solves the feeder, and sites plants."))
        if session.ready and self._notices[0] is not session.scenario:
            self._notices = (
                session.scenario,
                [*oversized(session.scenario), *with_notices(session.scenario, "size", {}).notices],
            )
        said = self._notices[1] if session.ready else []
        cautions = [each for each in said if each.changes_answer]
        folded = assumed([each for each in said if not each.changes_answer], session)
        figures = el(".row.figures", key_figures(session), size_button(session))
        return el(".stack", figures, notices(cautions, session), folded)

    def _parts(self) -> Element | None:
        """What has no place in the drawing, and a way to any part that needs no aim."""
        session = self.session
        scene = self.canvas.scene
        groups = (self._chip(f"Members: {name}", ("members", name)) for name in session.keys.get("members", ()))
        names = ["", *scene.network.names]
        shown = str(session.shown[1]) if session.shown[:1] == ("microgrids",) and session.shown[1:] else ""
        goto = choice("Microgrid", shown, names, lambda name: name and self.canvas.pick(name), words={"": "choose…"})
        joined = "lines" if "tie_lines" in session.keys else "all"
        focus = session.sent if session.shown == ("tie_lines",) else None
        who = choice("Who can trade", joined, _JOINED, self._join, words=_JOINED, focus=focus)
        many = len(scene.nodes) > _MAX_CHIPS
        return el(".row.inline", len(scene.nodes) > 1 and labelled(who), many and labelled(goto), groups)

    def _join(self, how: str) -> None:
        session = self.session
        lines = self.session.keys.get("tie_lines")
        if how == "all" and lines:
            session.ask(f"Remove the {len(lines)} lines?", "Remove", partial(session.set, ("tie_lines",), None))
        else:
            session.set(("tie_lines",), None if how == "all" else lines or [])

    def _chip(self, label: str, path: edits.KeyPath, chosen: bool | None = None) -> Element:
        chosen = self.session.shown[: len(path)] == path if chosen is None else chosen
        return button(
            label,
            partial(self.session.show, path),
            ".chip",
            aria_pressed=str(chosen).lower(),
            action=f"Show {self.session.renames.lasting(path)}",
        )

    def _pages(self) -> Element:
        first = self._page()
        chips = [self._chip(label, (key,), first == key) for key, label in PAGES.items()]
        return el(".row.pages", chips, self._chip(_OTHER, (_OTHER,), first == _OTHER))

    def _page(self) -> str:
        """The root key of the form on show."""
        shown = self.session.shown
        keys = self.session.keys
        if not shown or shown[0] not in _DRAWN:
            return "grid" if not shown else str(shown[0]) if shown[0] in PAGES else _OTHER
        is_member = shown[0] == "microgrids" and shown[1:] and shown[1] in self.canvas.scene.network.numbers
        return str(shown[0]) if shown[1:] and (is_member or edits.value_at(keys, shown[:2]) is not None) else "grid"

    def _panel(self) -> Element:
        session = self.session
        page = self._page()
        root = Field.at(session)
        if page == "microgrids":
            return self._microgrid(str(session.shown[1]))
        if page == "members":
            return self._group(str(session.shown[1]))
        if page == "tie_lines":
            return self._line(session.shown[:2])
        if page == _OTHER:
            keys = {name: key for name, key in root.schema().items() if name not in (*PAGES, *_DRAWN)}
            keys |= {name: Key(name, (Any,)) for name in session.keys if name not in root.schema()}
            name = labelled(text_box("Name of the project", session.project.name, self._rename_project))
            return self._titled((_OTHER,), "Other settings", el(".fields", name), self.form.table(root, keys, [*keys]))
        field = root.child(root.schema()[page], label="")
        about = hint(" ".join(re.sub(r"[][`]", "", field.key.table.__doc__).split()))
        remove = page == "dno" and remover(replace(field, label=PAGES[page]))
        if page == "feeder":
            body = [feeder_sources(session), field.value is not None and self._feeder_form(field)]
            remove = field.value is not None and remove_feeder(session)
        elif page == "dno" and field.value is None:
            body = [el(".row", button("Add a DNO", partial(field.set, {}), ".add"))]
        else:
            body = [self.form.table(field)]
        return self._titled(field.path, PAGES[page], about, body, beside=remove)

    def _feeder_form(self, field: Field) -> Element:
        """Without its sources, which have their own row. Tables have further keys."""
        tables = [name for name in ("buses", "branches") if name in field.own]
        left_out = {"name", "file", "buses", "branches"} - set(tables)
        keys = {name: key for name, key in field.schema().items() if name not in left_out}
        return self.form.table(field, keys, [*["kv", "substation"] * bool(tables), *common_keys(FeederSpec, keys)])

    def _titled(self, path: edits.KeyPath, title: str, *children: Any, beside: Any = None) -> Element:
        focus = self.session.sent if self.session.shown == path != self.canvas.named else None
        heading = el("header", el("h2", title, tabindex=-1, focus=focus), beside)
        field = self._field(path, Any)
        return el(".stack", heading, *children, field.remarks, key=field.id)

    def _field(self, path: edits.KeyPath, table: Any, inherited: Any = None) -> Field:
        return Field(self.session, path, Key(str(path[0]), (table,)), inherited=inherited)

    def _name_field(self, path: edits.KeyPath, rename: Any) -> Element:
        focus = self.session.sent if self.session.shown == path == self.canvas.named else None
        action = f"Rename {self.session.renames.lasting(path)}"
        box = text_box(
            "Name", str(path[1]), lambda text: text.strip() == path[1] or rename(text), action=action, focus=focus
        )
        return el(".fields", labelled(box))

    def _microgrid(self, name: str) -> Element:
        session = self.session
        path = ("microgrids", name)
        if (group := members_of(session.keys, session.latest).get(name)) and session.latest:
            return self._member(name, group, session.latest.spec.microgrids[name].model_dump(exclude_unset=True))
        remove = partial(session.edit, lambda keys: edits.rename_microgrid(keys, name, None))
        ask = partial(session.ask, f'Remove "{name}" with its assets and lines?', "Remove", remove)
        form = self.form.table(self._field(path, MicrogridSpec))
        name_field = self._name_field(path, partial(self._rename, name))
        return self._titled(
            path, f"Microgrid {name}", name_field, form, beside=button("Remove microgrid", ask, ".small")
        )

    def _member(self, name: str, group: str, table: edits.Keys) -> Element:
        session = self.session
        path = ("microgrids", name)

        def leave_out(keys: edits.Keys) -> None:
            own = keys["members"][group]
            own["leave_out"] = [*own.get("leave_out", ()), name]
            edits.rename_microgrid(keys, name, None)

        ask = partial(session.ask, f'Leave "{name}" out of {group}?', "Leave it out", partial(session.edit, leave_out))
        own = edits.value_at(session.keys, path) or {}
        inherited = _without(table, own, session.keys["members"][group])
        inherited.pop("group", None)
        words = hint(f"It has the settings of its group, {group}, except for those that you give here.")
        form = self.form.table(self._field(path, MicrogridSpec, inherited))
        return self._titled(path, f"Member {name}", words, form, beside=button("Leave out", ask, ".small"))

    def _group(self, name: str) -> Element:
        session = self.session
        path = ("members", name)
        members = [member for member, group in members_of(session.keys, session.latest).items() if group == name]

        def rename(text: str) -> None:
            edits.check_name(new := text.strip(), session.keys["members"])
            session.edit(lambda keys: edits.rename_group(keys, name, new, members))
            session.note_rename(path, new)

        remove = partial(session.edit, lambda keys: edits.rename_group(keys, name, None, members))
        ask = partial(session.ask, f'Remove "{name}" with its {len(members)} members?', "Remove", remove)
        words = "Give a load file with a column for each member, or with a column that names each row's meter."
        if members:
            apart = len(set(members) & set(session.keys.get("microgrids", ())))
            words = f"{len(members):,} members get these settings."
            words += f" {apart:,} also have some of their own, such as sizes, which come first." * bool(apart)
        form = self.form.table(self._field(path, MembersSpec))
        beside = button("Remove members", ask, ".small")
        return self._titled(path, f"Members {name}", hint(words), self._name_field(path, rename), form, beside=beside)

    def _line(self, path: edits.KeyPath) -> Element:
        session = self.session
        field = self._field(path, TieLineSpec)
        title = f"Line {' – '.join(field.own['between'])}"

        def remove() -> None:
            session.set(path, None)
            session.refusals.discard("Project")  # the lines after it take over its number
            session.shown = ()

        ask = partial(session.ask, f'Remove "{title}"?', "Remove", remove)
        return self._titled(path, title, self.form.table(field), beside=button("Remove line", ask, ".small"))

    def _rename(self, old: str, text: str) -> None:
        session = self.session
        new = text.strip()
        edits.check_name(new, self.canvas.scene.network.names)
        places = edits.renamed(session.project.state.places, old, new)
        session.edit(lambda keys: edits.rename_microgrid(keys, old, new), places=places)
        session.note_rename(("microgrids", old), new)

    def _rename_project(self, text: str) -> None:
        edits.check_name(text.strip(), ())
        self.session.project.name = text.strip()
        self.session.project.save()
        self.session.rebuild()


def _without(table: edits.Keys, own: edits.Keys, shared: Any) -> edits.Keys:
    """A member's table as it would be without its own keys, as far as the group's table tells."""
    found = {}
    for key, value in table.items():
        common = shared.get(key) if isinstance(shared, dict) else None
        if isinstance(value, dict) and isinstance(own.get(key), dict):
            found[key] = _without(value, own[key], common) or common
        else:
            found[key] = common if key in own else value
    return {key: value for key, value in found.items() if value is not None}


def fault_card(session: Session) -> Element:
    """What keeps the project from running, with the ways to mend it."""

    def add(files: list[File]) -> None:
        if supply(session.project, files):
            session.rebuild()
        else:
            session.tell("None of these has the name of one missing file. Choose it in its own form.", fault=True)

    lines = (el("li", advice(line, session)) for line in session.fault.splitlines())
    missing = "no such file" in session.fault and files_in_use(session.keys, session.project.folder)[1]
    files = missing and el(".row", picker("Add the missing files", add, multiple=True), ", ".join(missing))
    return card("Still to do", el("ul.faults", lines, role="status"), files, look=".todo")
