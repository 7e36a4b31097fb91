"""The Answer tab: the decision, today beside the proposal, and each owner's business case."""

from collections.abc import Sequence
from functools import partial

from ....environment.economics.accounts import Accounts
from ....environment.economics.metrics import METRICS, SURVIVAL_SHARE
from ....environment.errors import InputError
from ....environment.notices import Notice, in_app
from ....environment.progress import Progress
from ...reports.decision import annual_cost_today
from ...reports.labels import LABELS, MONEY, SHARE, YEARLY, Label, about
from ...reports.report import Report, Table
from ...reports.run_report import run_report
from ...reports.size_report import sizes_table
from ...reports.statements_report import statements_of
from ...studies.simulation.statements import is_community
from ...studies.simulation.study import RunResult, simulate
from ...studies.sizing.study import SizeResult, size
from ..advice import advice, in_form_words
from ..designs import Design, Results, answer_json, answer_report, is_chosen, verdicts
from ..doubts import oversized
from ..elements import Element, card, choice, el, hint, labelled, table_card
from ..origin import Origin
from ..outcomes import assumed, chart_cards, notices, results_button, study_button
from ..session import Offer, Session
from .outages import outage_list

_FIGURE_BY_CODE = {
    "result.assumed-cost": "capital_cost",
    "search.on-bounds": "capital_cost",
    "search.no-bound": "capital_cost",
    "study.not-a-year": "annual_cost",
    "study.foresight": "annual_cost",
    "search.without-foresight": "annual_cost",
    "search.gap": "annual_cost",
    "search.other-dispatch": "annual_cost",
    "search.not-pooled": "annual_cost",
    "result.assumed-price": "energy_cost",
    "tariff.left-out": "energy_cost",
    "tariff.step": "energy_cost",
    "time.averaged": "energy_cost",
    "asset.duty-unmet": "lir",
}
_FIGURE_BY_KEY = {"load": "load_kwh", "buy_price": "energy_cost", "sell_price": "energy_cost"}
"""For what is said of a file, by the last part of the key that names it."""
_ROWS = (
    *("capital_cost", "annual_cost", "energy_cost", "load_kwh", "grid_import_kwh", "grid_export_kwh"),
    *("peer_bought_kwh", "self_sufficiency", "lir", SURVIVAL_SHARE, "co2_kg"),
)
_TABLES = ("timeline", "statements", "business_case", "dno", "feeder")


class AnswerTab:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.member = ""
        """Whose statement is on show."""

    def draw(self) -> Element:
        session = self.session
        findings = self.session.project.state.notices
        run, error = session.run()
        words = "These are the sizes as stated. Size chooses the cheapest."
        words = "A search chose these sizes." if is_chosen(findings) else words
        download = results_button(session, "results", run and self._results(run), "There are no results yet.")
        toolbar = el(".toolbar", size_button(session), el("p.hint.grow", words), download)
        if run is None:
            waiting = notices([error], session) if error else hint("Simulating the whole horizon…")
            return el(".stack", toolbar, card("The answer", waiting, look=".empty"))
        view, error = session.awaited("answer", (run, findings), partial(_view, run, findings, session))
        if view is None:
            return el(".stack", toolbar, card("The answer", hint(error or "Adding up…"), look=".empty"))
        charts = session.awaited("charts", run, lambda _: chart_cards(_main_charts(run)))
        figures = el(".pairs", charts.result or hint(charts.error or "Drawing the figures…"))
        return el(".stack", toolbar, view, self._statement(run), figures)

    def _results(self, run: RunResult) -> Results:
        """Those of the search itself, for as long as they are at hand."""
        state = self.session.project.state
        for made, results in reversed(self.session.sized):
            if (made.keys, made.findings) == (state.keys, state.findings):
                return results
        return lambda _: (_report(run, state.notices), answer_json(run, state.notices))

    def _statement(self, run: RunResult) -> Element | None:
        if not is_community(run.scenario):
            return None
        title = "A member's statement"
        statements, error = self.session.awaited("statements", run, lambda _: statements_of(run))
        if not statements:
            return card(title, hint(error or "Adding up…"))
        member = self.member if self.member in statements else next(iter(statements))
        statement = statements[member]
        members = labelled(choice("Member", member, statements, partial(setattr, self, "member")))
        words = [el("b", statement.outcome), *(el("p", each) for each in statement.details)]
        months = table_card(statement.months, run.scenario.spec.economics.currency)
        return card(title, el(".stack.plain", words, months), beside=el(".inline.slim", members))


def size_button(session: Session) -> Element:
    aim = "Find the sizes with the least cost a year. The Sizing tab has other aims, and limits."
    return study_button(session, "Size", partial(_size, session), title=aim)


def _figure_concerned(warning: Notice) -> str:
    """The row beside which it stands. With "" it stands above them all."""
    return _FIGURE_BY_CODE.get(warning.code) or _FIGURE_BY_KEY.get(warning.key.rpartition(".")[2], "")


def key_figures(session: Session) -> Element:
    cost = session.annual_cost().result if session.ready else None
    run, error = session.run() if session.ready else (None, None)
    if error:
        return el(".grow", notices([error], session))
    money = session.latest.spec.economics.currency if session.latest else ""
    figures = run.total | run.business_case.total.cash.figures() if run else {"annual_cost": cost[0]} if cost else {}
    names = {"annual_cost": "Annual cost"} | {
        key: LABELS[key].name for key in ("capital_cost", "first_year_saving", "payback_years")
    }
    tiles = (
        el(
            ".tile",
            el("span", name),
            el("b", LABELS[key].written(figures[key]) if key in figures else "…", aria_label=name),
            el("small", "years" if key == "payback_years" else money),
        )
        for key, name in names.items()
    )
    return el(".tiles.grow", tiles)


def _size(session: Session) -> None:
    scenario = session.scenario
    if not any(variable.searched for variable in scenario.variables):
        raise InputError('There is nothing to size. Give an asset or a line a "Largest size".')

    origin = Origin.now(session)

    def work(progress: Progress) -> tuple[SizeResult, Design]:
        result = size(scenario, progress=progress)
        return result, Design.of_search(origin, result)

    def hand_in(outcome: tuple[SizeResult, Design]) -> None:
        result, design = outcome
        use = partial(design.use_and_show, session)
        if result.unfinished:
            session.offer = Offer(_stopped(result, session), "Use them", use)
        elif not session.ready or origin.changes(session):
            words = "The sizes have been found, but for the project as it was before your last changes."
            session.offer = Offer(words, "Use them", use)
        elif session.tab not in ("Project", "Answer"):  # the others put their fields away while a change is read
            session.offer = Offer("The sizes have been found.", "Use them", use)
        else:
            design.use(session)
            words = "The sizes have been found, and are in the project."
            show = Offer(words, "Show the answer", partial(session.turn_to, "Answer"), follows="Size")
            session.offer = show if session.tab == "Project" else None

    session.start("Sizing", work, hand_in).can_wind_up = True


def _stopped(result: SizeResult, session: Session) -> str:
    money = result.scenario.spec.economics.currency
    cost = result.objective
    words = f"The search was stopped. Its best sizes so far cost {about(result.run.total[cost], money)} a year"
    present = session.annual_cost().result if session.ready else None
    if not present:
        return f"{words}."
    return f"{words}, and those of the project {about(float(METRICS[cost].total(present[1].accounts)[0]))}."


def _report(run: RunResult, findings: Sequence[Notice] | None) -> Report:
    report = answer_report(run, findings)
    report.doubts += oversized(run.scenario)
    return report


def _main_charts(run: RunResult) -> Report:
    return Report("", charts=[chart for chart in run_report(run).charts if not chart.in_appendix])


def _view(run: RunResult, findings: Sequence[Notice] | None, session: Session, progress: Progress) -> Element:
    report = _report(run, findings)
    beside = {key: [] for key in ("", *_ROWS)}
    for warning in dict.fromkeys(report.warnings):
        beside[_figure_concerned(warning)].append(warning)
    leading = verdicts(findings)
    first, *others = (in_form_words(in_app(each), session) for each in report.summary[len(leading) :])
    decision = el(
        "section.card",
        (el("p.verdict", in_app(each)) for each in leading),
        el("p.decision" + ".doubted" * bool(leading), first),
        el("ul.findings", (el("li", each) for each in others)),
        outage_list(run.ledger),
        aria_label="Decision",
    )
    built = Table("sizes", "What is built, with what exists", sizes_table(run.scenario.sizes), hides_zeros=True)
    lines = [f"{name}: {LABELS['kw'].written(kw)} kW" for name, kw in run.scenario.line_sizes.items()]
    sizes = table_card(built)
    sizes.children.extend([hint(f"Lines and grid. {'; '.join(lines)}.")] if lines else [])
    cases = [table for name in _TABLES for table in report.tables if table.name == name and not table.in_appendix]
    rest = [each for each in report.notices if each not in report.warnings]
    return el(
        ".stack",
        decision,
        notices(beside[""], session),
        _side_by_side(run, _today(run, progress), beside, session),
        el(".answer", el(".stack", (table_card(table, report.currency) for table in cases)), sizes),
        assumed(rest, session),
    )


def _today(run: RunResult, progress: Progress) -> Accounts:
    """The business case's baseline, whose own books hold only what costs need."""
    assert run.accounts.others
    baseline = run.accounts.others.baseline
    return simulate(
        baseline.scenario.with_rule("grid-only").with_design(baseline.sizes[:, 0]), progress=progress
    ).accounts


def _side_by_side(run: RunResult, baseline: Accounts, warnings: dict[str, list[Notice]], session: Session) -> Element:
    """Amounts are for a year, whatever the horizon."""
    scenario = run.scenario
    rows = []
    for key in (each for each in _ROWS if each in run.total):
        label = LABELS[key]
        today = float(METRICS[key].total(baseline)[0])
        proposed = run.total[key]
        if key == "annual_cost":
            today = annual_cost_today(run)
        elif key != "capital_cost" and label.unit != SHARE:
            today, proposed = (each * scenario.timeline.per_year for each in (today, proposed))
            label = Label(label.name, YEARLY if label.unit == MONEY else f"{label.unit} a year")
        if abs(today) > 1e-9 or abs(proposed) > 1e-9 or warnings.get(key) or key in ("capital_cost", SURVIVAL_SHARE):
            heading = label.heading(scenario.spec.economics.currency)
            cells = {"today": today, "proposed": proposed}
            figures = (
                el("td", label.written(value), aria_label=f"{label.name} {when}") for when, value in cells.items()
            )
            said = el("td.words.beside", (el("p", advice(each, session)) for each in warnings.get(key, ())))
            rows.append(el("tr", el("th.words", heading, scope="row"), figures, said))
    header = el("tr", el("td"), el("th", "Today"), el("th", "Proposal"), el("th.words.beside", "Keep in mind"))
    today = "diesel alone" if run.business_case.baseline_capital_cost else "nothing new, and no trade"
    table = el("table.compared", el("thead", header), el("tbody", rows))
    return card("Today and the proposal", table, beside=el("span.aside", f"Today: {today}"))
