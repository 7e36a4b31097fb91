"""What the agents will post and report, asked ahead, so that plans go by that and not by the scenario's keys.

Our own agents answer with the scenario. A user's DNO, load or plant has to be asked for each step to come. The
questions go to a copy of the model, so that they change no agent's state and use up none of its random numbers. Where
an agent then does otherwise than it said, as one must that answers to what happens, a notice says so.
"""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...environment.arrays import Floats
from ...environment.compiling import for_arrays
from ...environment.components import Plant
from ...environment.components.grid import midway_price
from ...environment.notices import Notice, caution
from ...environment.registry import user_fault
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from .assets import PlantAgent
from .dno import DnoAgent
from .load import LoadAgent
from .microgrid import MicrogridAgent


class Foresight:
    """`expected` is the scenario as the agents announce it."""

    def __init__(self, model: Any) -> None:
        self.expected: Scenario = model.world
        self._answers: dict[str, _Answers] = {}
        if not (_any_looks_ahead(model.world) and _any_is_a_users(model)):
            return
        try:
            twin = copy.deepcopy(model)
            tariffs, self._answers = _ask_ahead(twin)
            twin.close()
        except Exception as error:
            model.ledger.notify(
                _not_foreseen(f"Asking your agents ahead {user_fault(error)}. So plans go by the keys.")
            )
            return
        self.expected = _as_announced(model.world, model.world, tariffs, self._answers)

    def check(self, microgrids: list[MicrogridAgent], step: int) -> None:
        """Hold a step against what was said of it."""
        for microgrid in microgrids if self._answers else ():
            if not self._answers[microgrid.name].hold_for(microgrid, step):
                microgrid.model.ledger.notify(
                    _not_foreseen(
                        f"In step {step}, the terms, load or output of {microgrid.name} were not those that your "
                        "agents gave when they were asked ahead. Bids and bills follow what happened, and plans what "
                        "was said."
                    )
                )


class _Answers:
    """What the DNO, the load and the plants say of one microgrid. Each array has a value for each step."""

    def __init__(self, microgrid: MicrogridAgent) -> None:
        steps = len(microgrid.site.load_kw)
        self.terms = np.zeros((steps, len(microgrid.terms)))
        self.demand_kwh = np.zeros(steps)
        """Before any load is shifted."""
        self.kwh_per_kw = {plant.asset.name: np.zeros(steps) for plant in microgrid.plants if plant.kw}

    def ask(self, microgrid: MicrogridAgent, step: int) -> None:
        self.terms[step] = microgrid.model.dno.posted[microgrid.number]
        self.demand_kwh[step] = microgrid.load.report(step)
        for plant in self._plants_of(microgrid):
            self.kwh_per_kw[plant.asset.name][step] = plant.report(step) / plant.kw

    def hold_for(self, microgrid: MicrogridAgent, step: int) -> bool:
        said = [*self.terms[step], self.demand_kwh[step]]
        found = [*microgrid.model.dno.posted[microgrid.number], microgrid.demand_kwh]
        for plant in self._plants_of(microgrid):
            said.append(self.kwh_per_kw[plant.asset.name][step] * plant.kw)
            found.append(plant.kwh)
        return all(math.isclose(*pair, abs_tol=1e-9) for pair in zip(said, found, strict=True))

    def _plants_of(self, microgrid: MicrogridAgent) -> list[PlantAgent]:
        return [plant for plant in microgrid.plants if plant.kw and plant.asset.name in self.kwh_per_kw]


def _any_looks_ahead(scenario: Scenario) -> bool:
    return scenario.spec.congestion in ("envelopes", "prices") or any(
        site.flexible
        or site.spec.demand_response
        or site.spec.bidder.name != "truthful"
        or (site.batteries and site.spec.dispatch.name != "local-first")
        for site in scenario.sites
    )


def _any_is_a_users(model: Any) -> bool:
    """Whether any agent may post or report what the scenario does not say."""
    plants = [plant for microgrid in model.microgrids for plant in microgrid.plants]
    return (
        model.dno.overrides(DnoAgent.post_tariff)
        or model.dno.overrides(DnoAgent.post_terms)
        or model.dno.overrides(DnoAgent.post_limits)
        or any(microgrid.load.overrides(LoadAgent.report) for microgrid in model.microgrids)
        or any(plant.overrides(PlantAgent.report) for plant in plants)
        or any(plant.asset.proportional and plant.per_kw is not plant.asset.per_kw for plant in plants)
    )


def _ask_ahead(twin: Any) -> tuple[Floats, dict[str, _Answers]]:
    """The general prices as `[step, buy and sell]`, and the answers by microgrid. Those who are asked also `step`."""
    steps = twin.world.timeline.steps
    tariffs = np.zeros((steps, 2))
    answers = {microgrid.name: _Answers(microgrid) for microgrid in twin.microgrids}
    twin.steppers = [agent for agent in twin.steppers if isinstance(agent, DnoAgent | LoadAgent | PlantAgent)]
    for step in range(steps):
        twin.steps_done = step
        if step:  # the copy was made after the first
            twin.call_steppers()
        tariff = twin.dno.begin_step(step)
        tariffs[step] = tariff.buy_price, tariff.sell_price
        for microgrid in twin.microgrids:
            answers[microgrid.name].ask(microgrid, step)
    return tariffs, answers


def _as_announced(known: Scenario, real: Scenario, tariffs: Floats, answers: dict[str, _Answers]) -> Scenario:
    """`known`, but for the steps in which the agents depart from the `real` scenario. Its failures stay a surprise."""
    buy_price, sell_price = tariffs.T.copy()
    is_midway = known.spec.market.price is None
    sites = zip(known.sites, real.sites, strict=True)
    return replace(
        known,
        buy_price=buy_price,
        sell_price=sell_price,
        peer_price=for_arrays(midway_price)(buy_price, sell_price, known.levy) if is_midway else known.peer_price,
        sites=tuple(_site_as_announced(site, as_it_is, answers[site.name]) for site, as_it_is in sites),
        foreseen=known.foreseen and _as_announced(known.foreseen, real, tariffs, answers),
    )


def _site_as_announced(known: Site, real: Site, answers: _Answers) -> Site:
    hours = known.step_hours

    def announced(said: Floats, as_it_is: Floats, as_known: Floats) -> Floats:
        return np.where(np.isclose(said, as_it_is, rtol=1e-12, atol=1e-12), as_known, said)

    def plant_as_announced(plant: Plant) -> Plant:
        if not (plant.proportional and plant.name in answers.kwh_per_kw):
            return plant
        as_it_is = next(each for each in real.plants if each.name == plant.name)
        per_kw = announced(answers.kwh_per_kw[plant.name] / hours, as_it_is.per_kw, plant.per_kw)
        return replace(plant, resource=per_kw, in_service=None)

    def limit_as_announced(said_kwh: Floats, as_it_is_kw: Floats, as_known_kw: Floats) -> Floats:
        return np.where(is_cut_off, as_known_kw, announced(said_kwh / hours, as_it_is_kw, as_known_kw))

    import_kwh, export_kwh, buy_price, sell_price = answers.terms.T
    is_cut_off = (import_kwh == 0) & (export_kwh == 0)
    departs = is_cut_off != (real.grid_limit_kw == 0)
    return replace(
        known.with_plants(plant_as_announced),
        max_import_kw=limit_as_announced(import_kwh, real.import_limit_kw, known.max_import_kw),
        max_export_kw=limit_as_announced(export_kwh, real.export_limit_kw, known.max_export_kw),
        grid_is_down=np.where(departs, is_cut_off, known.grid_is_down),
        buy_price=announced(buy_price, real.buy_price, known.buy_price),
        sell_price=announced(sell_price, real.sell_price, known.sell_price),
        load_kw=announced(answers.demand_kwh / hours, real.load_kw, known.load_kw),
    )


def _not_foreseen(text: str) -> Notice:
    return caution("agents.not-foreseen", text, "agents")
