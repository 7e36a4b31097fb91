"""The Sizing tab: a live search for the best design, and a Pareto front to pick from."""

from functools import partial

from ....environment.economics.metrics import METRICS, SURVIVAL_SHARE
from ....environment.notices import in_app
from ....environment.progress import Progress
from ....environment.scenario.sizes import Sizes, size_words
from ....strategies.optimizers import OPTIMIZERS
from ...reports.decision import assumed_figures, decision
from ...reports.labels import label_for
from ...reports.report import format_value
from ...reports.stages_report import timeline_table
from ...studies.sizing.budget import default_evaluations
from ...studies.sizing.costs_to_all import default_objective
from ...studies.sizing.study import SizeResult, size
from ..designs import Design, is_cheapest, verdicts
from ..drawings.lattice import lattice_card
from ..drawings.search import convergence_plot, front_plot
from ..elements import Element, button, card, choice, el, grid, hint, labelled, table_card, text_box
from ..forms.field import Field
from ..origin import Controls, Origin
from ..outcomes import notices, outdated, results_button, study_button
from ..session import Session
from ..typed import count_in
from ..watch import Watch
from .limits import Limits, metric_names
from .outages import outage_list, survival_fields

_BOUND = "Also find an annual cost that no design can beat"


class SizingTab:
    edits_keys = True

    def __init__(self, session: Session) -> None:
        self.session = session
        self.chosen_objective: str | None = None
        self.against = "lpsp"
        self.optimizer = "ma-bfpso"
        self.limits = Limits(session)
        self.bound = "no"
        self.evaluations: int | None = None
        self.search: Watch | None = None
        self.front: Watch | None = None
        self.generation: int | None = None
        """Of the lattice on show. `None` follows the search."""
        self.picked: Watch | None = None
        self.point = 0
        self.design: Design | None = None
        """The one on show: the result of `picked`, or the `point` of its front."""
        self._starting: list[Watch] = []

    @property
    def objective(self) -> str:
        """Until one is chosen, it is that of `size`, which depends on the project."""
        latest = self.session.latest
        return self.chosen_objective or (default_objective(latest) if latest else "annual_cost")

    @objective.setter
    def objective(self, name: str) -> None:
        self.chosen_objective = name

    def draw(self) -> Element:
        self._follow()
        pictures = el(".stack", el(".search", self._lattice(), self._convergence()), self._front())
        return el(".stack", self._toolbar(), self.limits.draw(), self._terms(), el(".sizing", pictures, self._design()))

    def _toolbar(self) -> Element:
        def metric(label: str, key: str) -> Element:
            name = getattr(self, key)
            chosen = partial(setattr, self, key)
            return labelled(choice(label, name, (), chosen, words=metric_names(), title=METRICS[name].description))

        single = [name for name, factory in OPTIMIZERS.items() if not getattr(factory, "multi_objective", False)]
        unfinished = self.limits.unfinished or self._lacks_outage(self.objective, *self.limits.metrics)
        alike = "The second objective is the same as the first. Choose another." * (self.against == self.objective)
        no_front = unfinished or alike or self._lacks_outage(self.against)
        return el(
            ".toolbar",
            study_button(self.session, "Search", partial(self._start, False), why_not=unfinished),
            metric("Objective", "objective"),
            labelled(choice("Optimiser", self.optimizer, single, partial(setattr, self, "optimizer"))),
            labelled(
                text_box("Designs to try", str(self.evaluations or ""), self._set_evaluations, placeholder="as needed")
            ),
            labelled(choice("Lower bound", self.bound, ("no", "yes"), partial(setattr, self, "bound"), title=_BOUND)),
            button("Add limit", self.limits.add, ".add"),
            el(".grow"),
            metric("Second objective", "against"),
            study_button(self.session, "Find the front", partial(self._start, True), why_not=no_front),
        )

    def _terms(self) -> Element:
        """Keys of the project that shape a search."""
        session = self.session
        stages = Field.at(session, "economics", "stages").draw()
        asks_survival = SURVIVAL_SHARE in (self.objective, self.against, *self.limits.metrics)
        return el(".terms", stages, (asks_survival or "resilience" in session.keys) and survival_fields(session))

    def _lacks_outage(self, *metrics: str) -> str:
        lacks = SURVIVAL_SHARE in metrics and "resilience" not in self.session.keys
        return '"Outages survived" needs a length. Fill in "Outage to survive".' * lacks

    def _set_evaluations(self, text: str) -> None:
        self.evaluations = count_in("Designs to try", text) if text.strip() else None

    def _controls(self, front: bool) -> Controls:
        own = {"Second objective": self.against} if front else {"Optimiser": self.optimizer}
        budget = {"Designs to try": self.evaluations, "Lower bound": self.bound}
        return {"Objective": self.objective, "Limits": self.limits.texts, **own, **budget}

    def _start(self, front: bool) -> None:
        session = self.session
        objectives = [self.objective, self.against][: 1 + front]
        limits = self.limits.texts
        budget = self.evaluations or default_evaluations(session.scenario, objectives, limits)
        watch = Watch(session.scenario, "mopso" if front else self.optimizer, objectives, budget)
        search = partial(size, watch.scenario, optimizer=watch, objective=objectives, limits=limits, seed=session.seed)

        evaluations = self.evaluations
        bound = self.bound == "yes"
        origin = Origin.now(session, self._controls(front))

        def work(progress: Progress) -> tuple[SizeResult, Design]:
            result = search(evaluations=evaluations, bound=bound, progress=progress)
            return result, Design.of_search(origin, result)

        def show(outcome: tuple[SizeResult, Design]) -> None:
            result, design = outcome
            watch.finish(result, design)
            if result.unfinished and self.design:
                way = "Click a design of its front" if front else "Press Show this design"
                session.tell(f"The search was stopped, so the earlier design stays on show. {way} for its best so far.")
            else:
                self._pick(watch, result.front.compromise if result.front else 0)

        self._starting.append(watch)
        session.start("Finding the front" if front else "Searching", work, show).can_wind_up = True

    def _follow(self) -> None:
        """A search takes over its picture with its first scores, so one that cannot start leaves the last alone."""
        for watch in [watch for watch in self._starting if watch.history]:
            self._starting.remove(watch)
            if len(watch.objectives) > 1:
                self.front = watch
            else:
                self.search = watch
                self.generation = None

    def _pick(self, watch: Watch, point: int) -> None:
        self.picked = watch
        self.point = point
        self.design = watch.design.at_point(watch.result, point) if watch.design and watch.result else None

    def _lattice(self) -> Element:
        if self.search is None or not (count := len(self.search.lattices)):
            text = "Under ma-bfpso, each cell is an agent that holds a design and competes with its four neighbours."
            return card("Lattice of agents", hint(text), look=".empty")
        shown = count - 1 if self.generation is None else self.generation
        slider = text_box("Generation", str(shown), self._set_generation, type="range", max=count - 1)
        when = f"generation {shown + 1} of {count}"
        return lattice_card(self.search.lattices[shown], when, self.search.signs[0], slider)

    def _set_generation(self, text: str) -> None:
        self.generation = min(max(int(text), 0), len(self.search.lattices) - 1) if self.search else None

    def _convergence(self) -> Element:
        if (watch := self.search) is None or not (history := watch.history.copy()):
            return card("Convergence", hint("Press Search to look for the best sizes."), look=".empty")
        plot = convergence_plot(history, watch.objectives[0], watch.evaluations, self.generation)
        best = el("span.aside", f"{format_value(history[-1][1])} after {history[-1][0]:,} designs")
        back = watch.result and watch is not self.picked and button("Show this design", partial(self._pick, watch, 0))
        return card("Convergence", plot, beside=[best, back])

    def _front(self) -> Element:
        if (watch := self.front) is None or not len(watch.front):
            text = "Press Find the front to see how far one objective can be traded for the other."
            return card("Pareto front", hint(text), look=".empty")
        choose = partial(self._pick, watch) if watch.result else None
        plot = front_plot(watch.front, watch.objectives, self.point if watch is self.picked else None, choose)
        return card(
            "Pareto front",
            el(".sideways", plot),
            beside=el("span.aside", "Click a design to pick it" if choose else ""),
        )

    def _design(self) -> Element:
        session = self.session
        design = self.design
        if design is None or (watch := self.picked) is None or (result := watch.result) is None:
            return card("Design", hint("The sizes found appear here, to be applied to the network."), look=".empty")
        if front := result.front:
            values = watch.front[self.point]
            origin = f"point {self.point} of the front" + ", the best compromise" * (self.point == front.compromise)
        else:
            values = [result.run.total[result.objective]]
            origin = f"the best of {result.optimizer}"
        figures = (
            el(
                ".tile",
                el("span", label_for(name).name),
                el("b", label_for(name).written(value), aria_label=f"Design's {name}"),
            )
            for name, value in zip(watch.objectives, values, strict=True)
        )
        leading = verdicts(design.findings)
        warnings = [each for each in design.findings if each not in leading]
        warnings += [notice for notice in result.run.notices if notice.changes_answer]
        warnings += [] if front else assumed_figures(result.run)
        use = button("Use this design", partial(session.when_ready, partial(design.use_and_show, session)), ".main")
        is_simulated = design.scenario is result.scenario
        currency = design.scenario.spec.economics.currency
        is_staged = len(result.stages) > 1
        lines = [[name, format_value(kw)] for name, kw in design.scenario.line_sizes.items()]
        parts = [
            outdated(design.changes(session, self._controls(front is not None))),
            *(el("p.verdict", in_app(each)) for each in leading),
            None if front else el("p", " ".join(decision(result.run, True, is_cheapest(design.findings))[:2])),
            el(".tiles", figures),
            el(".actions", use, results_button(session, "sizing", design.results, "")),
            _sizes_table(design.scenario.sizes),
            grid(["Line or part of the grid", "kW"], lines) if lines else None,
            is_staged and is_simulated and el(".plain", table_card(timeline_table(result.run), currency)),
            is_staged and not is_simulated and hint("These are the sizes of year 0. The Answer has all stages."),
            is_simulated and outage_list(result.run.ledger),
            notices(warnings, session),
        ]
        return card("Design", el(".stack", parts), beside=el("span.aside", origin))


def _sizes_table(sizes: Sizes) -> Element:
    keys = dict.fromkeys(key for own in sizes.values() for key in own)
    rows = ([name, *(format_value(own.get(key)) for key in keys)] for name, own in sizes.items())
    return grid(["Microgrid", *map(size_words, keys)], rows)
