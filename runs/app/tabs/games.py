"""The Games tab: what the owners build when each looks after itself, and how they can share."""

from functools import partial

from ....environment.progress import Progress
from ...reports.game_report import game_report
from ...studies.game import GameResult, game
from ..elements import Element, button, card, choice, el, grid, labelled, text_box
from ..outcomes import outdated, report_view, results_button
from ..session import Session
from ..typed import as_typed, count_in, number_in

_CONCEPTS = {
    "nash": ("Nash equilibrium", "Each owner in turn builds what is best for itself, until nobody wants to change."),
    "bargaining": ("Nash bargaining", "The owners agree on the design that maximises the product of their gains."),
    "shapley": (
        "Shapley shares",
        "Each owner gets what it adds to a coalition, on average over all orders of joining.",
    ),
    "nucleolus": ("Nucleolus", "The shares that leave the least content coalition as content as it can be."),
}
_PLAYERS = {"microgrids": "the microgrids", "assets": "owners of wind, PV and batteries"}
_SIZES = {"search": "chosen in the game", "fixed": "as they are"}


class GamesTab:
    def __init__(self, session: Session) -> None:
        self.session, self.studied = session, session.scenario
        self.concept, self.players, self.sizes = "nash", "microgrids", "search"
        self.damping = 0.0
        self.evaluations: int | None = None
        self.result: GameResult | None = None
        self.view: Element | None = None

    def draw(self) -> Element:
        session, result = self.session, self.result
        concepts = {name: title for name, (title, _) in _CONCEPTS.items()}
        toolbar = el(
            ".toolbar",
            button("Solve", self._solve, ".main"),
            labelled(choice("Game", self.concept, concepts, partial(setattr, self, "concept"), words=concepts)),
            labelled(choice("Players", self.players, _PLAYERS, partial(setattr, self, "players"), words=_PLAYERS)),
            labelled(choice("Sizes", self.sizes, _SIZES, partial(setattr, self, "sizes"), words=_SIZES)),
            self._searches
            and labelled(
                text_box(
                    "Designs per search", str(self.evaluations or ""), self._set_evaluations, placeholder="as needed"
                )
            ),
            self._iterates and labelled(text_box("Damping", as_typed(self.damping), self._set_damping), "0 to 1"),
            el(".grow"),
            button(
                "Apply to the network",
                lambda: result and session.apply(result.sizes, result.line_sizes),
                enabled=result is not None,
            ),
            results_button(session, "game", result, game_report),
        )
        about = card("The games", grid(["Game", "What it asks"], _CONCEPTS.values(), (True, True)))
        return el(".stack", toolbar, result and outdated(session, self.studied), self.view, about)

    @property
    def _searches(self) -> bool:
        return self.concept == "nash" or self.sizes == "search"

    @property
    def _iterates(self) -> bool:
        return self.sizes == "search" and (self.concept == "nash" or self.players == "assets")

    def _set_evaluations(self, text: str) -> None:
        self.evaluations = count_in("Designs per search", text) if text.strip() else None

    def _set_damping(self, text: str) -> None:
        self.damping = number_in("Damping", text) or 0.0

    def _solve(self) -> None:
        scenario = self.session.scenario
        solve = partial(
            game,
            scenario,
            concept=self.concept,
            players=self.players,
            fixed_sizes=self.sizes == "fixed",
            evaluations=self.evaluations if self._searches else None,
            damping=self.damping if self._iterates else 0.0,
            seed=self.session.seed,
        )

        def work(progress: Progress) -> tuple[GameResult, Element]:
            result = solve(progress=progress)
            return result, report_view(game_report(result))

        def show(outcome: tuple[GameResult, Element]) -> None:
            self.studied, (self.result, self.view) = scenario, outcome

        self.session.start("Solving the game", work, show)
