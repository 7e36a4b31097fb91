"""Sizes that a study has found, with all that is to be said about them, and their way into the project."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...environment.components.tie_line import LineAsset
from ...environment.errors import InputError
from ...environment.notices import Notice, caution, in_app
from ...environment.progress import Progress
from ...environment.scenario import Scenario
from ...environment.scenario.changes import apply_changes, microgrid_key
from ...environment.scenario.dno_spec import GridAsset, ReinforcementSpec
from ...environment.scenario.sizes import Variable
from ..reports.labels import broken_in_words, label_for
from ..reports.report import Report, Table
from ..reports.run_report import run_report
from ..reports.size_report import add_line_sizes, seeks_least_cost, size_report, sizes_table
from ..reports.stages_report import timeline_table
from ..reports.terms import terms_as_orders
from ..studies.game import GameResult
from ..studies.policy import PolicyResult
from ..studies.simulation.study import RunResult, simulate
from ..studies.sizing.stages import stages_of
from ..studies.sizing.study import SizeResult
from .origin import Controls, Origin
from .project.edits import KeyPath, Keys, path_of, put
from .session import Session

Results = Callable[[Progress], tuple[Report, Any]]
"""Gives the report and the JSON of a download."""

_STALE = "search.stale"
_VERDICTS = (_STALE, "search.stopped", "search.limit-missed", "game.unsettled", "policy.unsettled")
_NOT_THE_CHEAPEST = (*_VERDICTS, "search.aim")


@dataclass(frozen=True, eq=False)
class Design:
    origin: Origin
    scenario: Scenario
    """With the sizes."""
    findings: Sequence[Notice]
    """What the study adds to the report of a run."""
    results: Results | None = None
    """The study's own, if they tell more than those of a run."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Further keys that belong to the sizes, by their dotted names."""

    @classmethod
    def of_search(cls, origin: Origin, result: SizeResult) -> "Design":
        """Slow enough to belong in a job."""
        report = size_report(result)
        plain = run_report(result.run, chosen=True, cheapest=seeks_least_cost(result))
        lead_in = report.summary[: report.summary.index(plain.summary[0])]
        known = {*plain.summary, *plain.warnings, *(each for each in lead_in if not isinstance(each, Notice))}
        found = (each for each in dict.fromkeys((*report.summary, *report.warnings)) if each not in known)
        findings = [each if isinstance(each, Notice) else caution("search.finding", each) for each in found]
        findings += [_point_of(result, result.front.compromise)] if result.front else []
        return cls(
            origin, result.scenario, findings, lambda _: (led_by(size_report(result), findings), result.to_dict())
        )

    @classmethod
    def of_game(cls, origin: Origin, result: GameResult, report: Report) -> "Design":
        findings = [caution("search.aim", f"These sizes are from a game: {report.title.rpartition(': ')[2]}.")]
        if result.competition and not result.competition.converged:
            findings.append(caution("game.unsettled", "The game ended without an equilibrium. This is its last state."))
        findings += [each for each in report.warnings if each not in result.run.notices]
        findings += [each for each in report.summary if isinstance(each, Notice)]
        return cls(origin, result.run.scenario, findings)

    @classmethod
    def of_policy(cls, origin: Origin, result: PolicyResult, project: Scenario) -> "Design":
        """The terms, and the owners' answer: what they build, and that their stores serve themselves."""
        scenario = result.run.scenario
        aim = f"These sizes are the owners' answer to a leader's terms: {terms_as_orders(result.terms)}."
        findings = [caution("search.aim", aim), *(each for each in result.notices if each.changes_answer)]
        if missed := broken_in_words(result.limits, result.broken_limits):
            findings.append(caution("search.limit-missed", f"No terms found keep {missed}."))
        settings = dict(result.terms)
        if settings.get("market.rule", project.spec.market.rule) != project.spec.market.rule:
            settings["market.options"] = None
        for name, table in project.spec.microgrids.items():
            dispatch = scenario.spec.microgrids.get(name, table).dispatch
            if dispatch != table.dispatch and dispatch.options.get("serves") == "owner":
                settings[microgrid_key(name, "dispatch")] = {"name": dispatch.name, **dispatch.options}
        return cls(origin, scenario, findings, settings=settings)

    def at_point(self, result: SizeResult, point: int) -> "Design":
        """Another design of the front of which this is the best compromise."""
        if (front := result.front) is None or point == front.compromise:
            return self
        findings = [_point_of(result, point), *(each for each in self.findings if each.code in _VERDICTS)]
        scenario = front.scenario(point)

        def results(progress: Progress) -> tuple[Report, Any]:
            run = simulate(scenario, progress=progress)
            report = answer_report(run, findings)
            report.title = f"{scenario.name}: point {point} of the front"
            report.data["front"] = lambda: front.table
            sizes = {"sizes": front.sizes(point), "line_sizes": front.line_sizes(point), "point": point}
            search = {"unfinished": result.unfinished, "feasible": result.feasible, "compromise": front.compromise}
            return report, answer_json(run, findings) | sizes | search | {"front": front.to_list()}

        return replace(self, scenario=scenario, findings=findings, results=results)

    def changes(self, session: Session, controls: Controls | None = None) -> str:
        """What differs from its origin, but for the sizes that it sets."""
        searched = [variable for variable in self.scenario.variables if variable.searched]
        own = {path for variable in searched for path in self._keys_for(variable, variable)}
        return self.origin.changes(session, controls, own | set(map(path_of, self.settings)))

    def use(self, session: Session) -> None:
        """Give the project these sizes and findings. Sizes follow their assets to new names."""
        present = {_identity(variable): variable for variable in session.scenario.variables}
        sizes = {}
        gone = 0
        for variable in (each for each in self.scenario.variables if each.searched):
            found = (present.get(each) for each in self._identities_since(variable, session))
            if same := next(filter(None, found), None):
                sizes |= self._keys_for(variable, same)
            else:
                gone += 1
        if not (sizes or self.settings):
            raise InputError("None of what was sized is still in the project.")
        findings = list(self.findings)
        if changes := self.changes(session):
            words = f"These sizes were found before this changed: {changes}. They may no longer be the best."
            findings.insert(0, caution(_STALE, words + f" {gone} of them had no place left." * bool(gone)))

        def write(keys: Keys) -> None:
            for path, size in sizes.items():
                put(keys, path, size)
            for key, value in self.settings.items():
                _set(keys, key, value)

        session.edit(write, findings=[*map(in_app, findings)], finding_codes=[each.code for each in findings])
        if self.results and not changes:
            session.sized = [*session.sized[-2:], (session.project.state, self.results)]

    def use_and_show(self, session: Session) -> None:
        self.use(session)
        session.turn_to("Answer")

    def _keys_for(self, variable: Variable, place: Variable) -> dict[KeyPath, Any]:
        """What states a searched size at that place. A search in stages has also chosen what is added later."""
        path = _path_of(place)
        keys: dict[KeyPath, Any] = {path: variable.size.given}
        if len(self.scenario.spec.economics.stages) > 1:
            added = [each.model_dump(exclude_none=True) for each in variable.asset.spec.added]
            keys[(*path[:-1], "added")] = added or None
        return keys

    def _identities_since(self, variable: Variable, session: Session) -> list[object]:
        if variable.of_dno:
            return [_identity(variable)]
        since = partial(session.renames.since, self.origin.renames)
        if isinstance(variable.asset, LineAsset):
            ends = (since(("microgrids", end)) for end in variable.asset.spec.between)
            return [frozenset(path[1] for path in pair) for pair in zip(*ends, strict=True)]
        return [*since(_path_of(variable))]


def verdicts(findings: Sequence[Notice] | None) -> list[Notice]:
    """Those that must be read before the decision."""
    return [each for each in findings or () if each.code in _VERDICTS]


def is_cheapest(findings: Sequence[Notice] | None) -> bool:
    """Whether a search went to its end for the least cost, and for the project as it is."""
    return findings is not None and not any(each.code in _NOT_THE_CHEAPEST for each in findings)


def is_chosen(findings: Sequence[Notice] | None) -> bool:
    return findings is not None and not any(each.code == _STALE for each in findings)


def answer_report(run: RunResult, findings: Sequence[Notice] | None) -> Report:
    """Of a run, with what was said of its sizes when they were found."""
    report = run_report(run, is_chosen(findings), is_cheapest(findings))
    if findings is not None:
        report.doubts = [*findings, *report.doubts]
        report.tables.insert(0, Table("sizes", "What is built", sizes_table(run.scenario.sizes), hides_zeros=True))
        summary = list(report.summary)
        add_line_sizes(report, run, 1)
        report.summary = summary  # the findings tell of the lines already
    if len(stages_of(run.scenario)) > 1:
        report.tables.insert(0, timeline_table(run))
    return led_by(report, findings)


def answer_json(run: RunResult, findings: Sequence[Notice] | None) -> dict[str, Any]:
    return run.to_dict() | {"notices": [*dict.fromkeys((*(findings or ()), *run.notices))]}


def led_by(report: Report, findings: Sequence[Notice] | None) -> Report:
    """With the verdicts first, and nowhere else."""
    first = verdicts(findings)
    report.summary = [*first, *(each for each in report.summary if each not in first)]
    report.notices = [each for each in report.notices if each not in first]
    report.doubts = [each for each in report.doubts if each not in first]
    return report


def _set(keys: Keys, dotted: str, value: Any) -> None:
    """A member may have no table of its own yet, which `put` makes. Only `apply_changes` knows `*`."""
    if "*" in path_of(dotted):
        keys.update(apply_changes(keys, {dotted: value}))
    else:
        put(keys, path_of(dotted), value)


def _point_of(result: SizeResult, point: int) -> Notice:
    aims = " against ".join(f'"{label_for(each).name}"' for each in result.front.objectives) if result.front else ""
    return caution("search.aim", f"This is point {point} of a front of {aims}.")


def _path_of(variable: Variable) -> KeyPath:
    """The key that states it. A member has its sizes in a table of its own."""
    asset, size = variable
    key = asset.spec.key_of(size.unit)
    if isinstance(asset, LineAsset):
        return "tie_lines", asset.number, key
    if isinstance(asset, GridAsset):
        return *path_of(asset.key), key
    named = ("assets",) * (getattr(asset.spec, "kind", None) is not None)
    return "microgrids", asset.owner, *named, asset.name, key


def _identity(variable: Variable) -> object:
    """A line or a reinforcement goes by its ends, since its number changes when another is removed."""
    if isinstance(variable.asset.spec, ReinforcementSpec):
        return "dno", frozenset(variable.asset.spec.between)
    return frozenset(variable.asset.spec.between) if isinstance(variable.asset, LineAsset) else _path_of(variable)
