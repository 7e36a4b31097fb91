"""The years of adoption: the study, and a player for its result."""

import time
from functools import partial
from typing import Any

from ....environment.errors import InputError
from ...reports.evolve_report import evolve_report
from ...studies.evolve import EvolveResult, evolve
from ..drawings.years import Years
from ..elements import Element, button, card, choice, el, hint, text_box
from ..session import Session
from .study import StudyTab
from .terms import PRICES

_SECONDS_A_YEAR = 0.8


class YearsView(StudyTab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.recover = ""
        self._player: YearPlayer | None = None

    def draw(self) -> Element:
        session = self.session
        no_dno = "There is no DNO to reset it. Give its costs, or let it reset nothing." * bool(
            self.recover and "dno" not in session.keys
        )
        tools = [
            self.starter("Run the years", self._run, why_not=no_dno),
            self.number("years", "Years", "10"),
            self.menu("recover", "The DNO resets", {"": "nothing"} | PRICES),
            self.number("adoption", "Owners who decide", "100", "% a year", whole=False),
            self.number("seeds", "Seeds", "as needed"),
            self.number("evaluations", "Designs to try", "as needed"),
        ]
        about = el(
            "p.hint",
            "Each year, some of the owners are drawn, and add what pays them at that year's terms and costs. They "
            "begin with what is built already. The DNO then moves one price to where that year would have left it no "
            "margin. For that it needs a fixed cost and a wholesale price.",
            button("The DNO's costs", partial(session.show, ("dno",)), ".link"),
        )
        return self.page("years", tools, card("The years", about))

    def beside_the_report(self, result: EvolveResult) -> Element:
        if self._player is None or self._player.result is not result:
            self._player = YearPlayer(result)
        drawn = self._player.draw()
        self.session.waiting |= self._player.playing
        return drawn

    def _run(self) -> None:
        if not 0 < self.given("adoption").get("adoption", 100) <= 100:
            raise InputError("Owners who decide: must be above 0, and at most 100 %.")
        self.study("Running the years", evolve, self._options, evolve_report).can_wind_up = True

    def _options(self) -> dict[str, Any]:
        adoption = {name: per_cent / 100 for name, per_cent in self.given("adoption").items()}
        return {"recover": self.recover or None} | adoption | self.given("years", "seeds", "evaluations")


class YearPlayer:
    """It shows the years of one seed, and begins at the last."""

    def __init__(self, result: EvolveResult) -> None:
        self.result = result
        self.last = len(result.years)
        self.year = self.last
        self.years = Years(result, result.seeds[0])
        self._began: float | None = None
        """While it plays: when year 1 was on show, or would have been."""

    @property
    def playing(self) -> bool:
        return self._began is not None

    def draw(self) -> Element:
        if self._began is not None:
            self.year = min(1 + int((time.monotonic() - self._began) / _SECONDS_A_YEAR), self.last)
            self._began = None if self.year == self.last else self._began
        seeds = {str(seed): f"seed {seed}" for seed in self.result.seeds}
        has_seeds = len(seeds) > 1
        buttons = el(
            ".toolbar",
            button("Play", self._play, ".play" + ".main" * (not self.playing)),
            button("Pause", self._pause, ".pause" + ".main" * self.playing),
            el("b.year", f"Year {self.year} of {self.last}"),
            text_box("Year", str(self.year), self._seek, type="range", min=1, max=self.last),
            has_seeds and choice("Seed on show", str(self.years.seed), (), self._show_seed, words=seeds),
            has_seeds and hint("The report below has the mean of all seeds."),
        )
        return el(".stack", buttons, self.years.draw(self.year), key="player")

    def _play(self) -> None:
        done = 0 if self.year == self.last else self.year - 1
        self._began = time.monotonic() - done * _SECONDS_A_YEAR

    def _pause(self) -> None:
        self._began = None

    def _seek(self, text: str) -> None:
        self._pause()
        self.year = min(max(int(text), 1), self.last)

    def _show_seed(self, seed: str) -> None:
        self.years = Years(self.result, int(seed))
