"""The upper part of the Feeder tab: the grid with its microgrids, step by step."""

from functools import partial

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.ledger import Ledger
from ....environment.progress import Progress
from ...reports.report import format_value
from ..drawings.congestion import grid_cards, net_flow_card
from ..drawings.feeder import Connected
from ..elements import Element, button, el
from ..grid_steps import GridSteps, worst_step
from ..outcomes import notices
from ..project.reading import fault_in_words
from ..session import Session
from .placing import Placing, Step
from .transport import transport

_WORST = "The step with the DNO's largest cut, or else with its highest price, the gravest breach, or the most load"


class FeederPlay:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.placing = Placing(session)
        self._buttons: Element | None = None
        """They stay while an edit is read, or the diagram would move from under the pointer."""

    def draw(self) -> Element:
        session = self.session
        if not (session.ready and session.scenario.sites):
            is_being_read = not (session.ready or session.fault)
            return el(".stack", is_being_read and self._buttons, self._picture(), key="play")
        scenario = session.scenario
        player = session.player
        buttons = self._buttons = transport(player, button("Worst step", self._seek_the_worst, title=_WORST))
        grid, error = session.awaited("grid", scenario, lambda _: GridSteps(scenario))
        if grid is None:
            fault = error and notices([fault_in_words(error, session.project)], session)
            return el(".stack", buttons, fault, self._picture(), key="play")
        ledger = player.replay.ledger
        done = player.position
        step = _step(grid, ledger, done - 1) if done else None
        cautions = [each for each in grid.connections.notices() if each.changes_answer] if grid.connections else []
        plots = el(".plots", grid_cards(grid, ledger, done)) if done else None
        tiles = step and _tiles(step, ledger, done)
        picture = self._picture(step, net_flow_card(grid, ledger, done))
        return el(".stack", buttons, picture, tiles, notices(cautions, session), plots, key="play")

    def _picture(self, step: Step | None = None, plot: Element | None = None) -> Element:
        diagram = self.placing.diagram(step)
        table = self.placing.table(step)
        if diagram and table:
            return el(".market", diagram, el(".stack", table, plot), key="picture")
        return el(".pairs" if table else ".stack", diagram, table, plot, key="picture")

    def _seek_the_worst(self) -> None:
        session = self.session
        replay = session.player.replay

        def find(progress: Progress) -> int:
            replay.extend(replay.scenario.timeline.steps, progress)
            return worst_step(replay.result)

        session.pause()
        session.start("Finding the worst step", find, partial(self._seek, replay.scenario))

    def _seek(self, scenario: object, step: int) -> None:
        if self.session.ready and self.session.scenario is scenario:
            self.session.player.seek(step + 1)
        else:
            self.session.tell("The project has changed since, so another step may be the worst. Press it again.")


def _step(grid: GridSteps, ledger: Ledger, step: int) -> Step:
    scenario = grid.scenario
    hours = scenario.timeline.step_hours
    one = slice(step, step + 1)
    draw_kw = ledger.draws_kwh(one)[0] / hours
    curtailed_kw = ledger["curtailed_kwh"][:, step] / hours
    columns: dict[str, Floats] = {
        "Draws, kW": draw_kw,
        "Curtailed, kW": curtailed_kw,
        "Unserved, kW": ledger["unserved_kwh"][:, step] / hours,
    }
    if ledger.grid and scenario.spec.congestion == "prices":
        columns["DNO's price"] = ledger.grid.prices[step]
    states = zip(scenario.names, draw_kw.tolist(), (curtailed_kw > 1e-6).tolist(), strict=True)
    return Step(
        flows=grid.flows(ledger, one) if grid.connections else None,
        connected={name: Connected(name, kw, is_curtailed) for name, kw, is_curtailed in states},
        columns={
            heading: dict(zip(scenario.names, map(format_value, values.tolist()), strict=True))
            for heading, values in columns.items()
        },
    )


def _tiles(step: Step, ledger: Ledger, done: int) -> Element:
    tiles = {}
    if flows := step.flows:
        now = {name: float(values[0]) for name, values in flows.summary().items()}
        tiles["Through the substation"] = format_value(now["substation_kw"]), "kW"
        tiles["Losses"] = format_value(now["loss_kw"]), "kW"
        if np.isfinite(now["security_margin"]):
            tiles["Fullest branch"] = f"{100 * (1 - now['security_margin']):,.1f} %", "of its rating"
        tiles["Lowest voltage"] = format_value(now["min_voltage_pu"]), "p.u."
        tiles["Highest voltage"] = format_value(now["max_voltage_pu"]), "p.u."
    if ledger.grid and ledger.scenario.spec.congestion:
        cut_kwh = ledger.grid.cut_kwh[:done]
        tiles["Output cut by the DNO"] = format_value(-cut_kwh[cut_kwh < 0].sum()), "kWh so far"
        tiles["Load cut by the DNO"] = format_value(cut_kwh[cut_kwh > 0].sum()), "kWh so far"
    return el(
        ".tiles",
        (
            el(".tile", el("span", label), el("b", value, aria_label=label), el("small", unit))
            for label, (value, unit) in tiles.items()
        ),
    )
