"""A user's own load or weather: read it, show how, and only then put it into the scenario."""

import re
import tomllib
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from ....environment.errors import InputError
from ....environment.scenario import Scenario
from ...reports.inspection_report import inspection_report
from ...studies.inspection import Inspection, inspect
from ..elements import Action, Element, button, card, choice, el, hint, labelled, table_card, text_box
from ..outcomes import chart_cards, notices
from ..screen import UPLOAD_BYTES, File
from ..session import Session
from ..typed import microgrid_key

_HINTS = {"column": "Column", "unit": "Unit", "timezone": "Time zone"}
_MORE = "More keys"
_SOURCES = {"file", "data", "sample", "profile", "source", "kind", "folder"}
"""Keys that would read something other than the upload."""


class Upload:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.kind, self.microgrid = "load", session.scenario.names[0]
        self.typed = dict.fromkeys([*_HINTS, _MORE], "")
        self.path: Path | None = None
        self.found: Inspection | None = None
        self.reading: Element | None = None

    def draw(self) -> Element:
        picker = el("input", type="file", change=Action("File", self._receive), aria_label="File")
        fields = el(
            ".fields.upload",
            el("label.picker", el("span", self.path.name if self.path else "Choose a file…"), picker),
            labelled(choice("Read as", self.kind, ("load", "weather"), self._set_kind)),
            (labelled(self._box(key, label, "as in the file")) for key, label in _HINTS.items()),
            labelled(self._box(_MORE, _MORE, 'gaps = "typical"')),
        )
        target = choice(
            "For the microgrid", self.microgrid, self.session.scenario.names, partial(setattr, self, "microgrid")
        )
        usable = self.found is not None and not self.found.faults
        use = self.found and el(
            ".actions", labelled(target), button(f"Use this {self.kind}", self._use, ".main", usable)
        )
        about = hint("Meter exports, spreadsheets, CSV, EPW and more. You see how a file is read before it is used.")
        return card("Your own data", fields, use, self.reading or about)

    def _box(self, key: str, label: str, example: str) -> Element:
        def change(text: str) -> None:
            self.typed[key] = text.strip()
            self._read()

        return text_box(label, self.typed[key], change, placeholder=example)

    def _set_kind(self, kind: str) -> None:
        self.kind = kind
        self._read()

    def _receive(self, file: File) -> None:
        self._forget()
        self.path = None
        if len(file.content) > UPLOAD_BYTES:
            raise InputError(
                f"{file.name}: the page takes files of up to {UPLOAD_BYTES:,} bytes. Name it in a scenario file."
            )
        name = re.sub(r"[^\w .()+-]", "_", file.name).strip(". ")[-60:] or "upload"
        self.path = Path(mkdtemp(dir=self.session.folder.name)) / name
        self.path.write_bytes(file.content)
        if name.lower().endswith(".epw"):
            self.kind = "weather"
        self._read()

    def _forget(self) -> None:
        self.session.cancel("Reading")
        self.found = self.reading = None

    def _read(self) -> None:
        self._forget()
        path, kind, keys = self.path, self.kind, self._keys()
        if path is None:
            return

        def read(_: object) -> tuple[Inspection, Element]:
            found = inspect(path.name, kind, folder=path.parent, **keys)
            report = inspection_report(found)
            cards = [*map(table_card, report.tables), *chart_cards(report)]
            return found, el(".stack", notices(report.notices), el(".pairs.plain", cards))

        def show(outcome: tuple[Inspection, Element]) -> None:
            self.found, self.reading = outcome

        self.session.start("Reading", read, show)

    def _keys(self) -> dict[str, Any]:
        try:
            more = tomllib.loads(f"keys = {{ {self.typed[_MORE]} }}")["keys"]
        except tomllib.TOMLDecodeError:
            raise InputError(f'{_MORE}: write them like gaps = "typical", day_first = true.') from None
        beside = [more[key] for key in ("behind_pv", "export") if not isinstance(more.get(key, False), bool)]
        named = {*more, *(key for one in beside for key in (one if isinstance(one, dict) else ["file"]))}
        if refused := _SOURCES & named:
            raise InputError(f'{_MORE}: "{min(refused)}" cannot be set here. Remove it, and upload the file.')
        return {key: self.typed[key] for key in _HINTS if self.typed[key]} | more

    def _use(self) -> None:
        if self.found is None or self.path is None:
            return
        session, name, kind, path = self.session, self.microgrid, self.kind, self.path
        spec = session.scenario.spec.microgrids[name]
        if kind == "weather" and not any(plant and plant.profile is None for plant in (spec.pv, spec.wind)):
            raise InputError(f"{name} has no PV or wind that runs on weather. Choose another microgrid.")
        changes = {f"{microgrid_key(name)}.{kind}": self.found.keys | {"file": str(path)}}
        before = session.scenario

        def adopt(changed: Scenario) -> None:
            session.adopt(changed if session.scenario is before else session.scenario.with_changes(changes))
            session.tell(f"The {kind} of {name} now comes from {path.name}, for {changed.timeline.period}.")

        session.start("Reading", lambda _: before.with_changes(changes), adopt)
