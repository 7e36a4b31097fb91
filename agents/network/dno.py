"""The distribution network operator."""

from collections.abc import Sequence

import mesa
import numpy as np

from ...environment.components import grid
from ...environment.congestion.limits import SharedGrid
from ...environment.congestion.record import GridRecord
from ...environment.notices import caution
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...strategies.planning.congestion import Congestion
from ...strategies.planning.envelopes import envelopes_kw, within
from ...strategies.planning.outlook import Turns
from ...strategies.planning.rounds import Rounds
from .base import NetworkAgent
from .messages import Exchange, Tariff, Terms

_TARIFF_HOLDS = caution(
    "agents.tariff-holds",
    "The DNO posts prices of its own, but a tariff with bands or net metering is billed by the month. Where there is "
    "one, the tariff holds: for the bill, the bids and the plans.",
    "agents",
)


class DnoAgent(NetworkAgent):
    """Posts the grid's terms, and takes or supplies what the market leaves. Plans, bids and bills follow what it posts.

    With `[dno]` it also keeps the limits of the substation and the feeder.

    Args:
        model: The `NetworkModel` that it belongs to.
        scenario: The scenario that is simulated.
    """

    def __init__(self, model: mesa.Model, scenario: Scenario) -> None:
        super().__init__(model)
        self.income = 0.0
        """Received for energy so far, less paid."""
        self.posted: dict[int, Terms] = {}
        """For each microgrid in this step, before any envelope."""
        self._terms: dict[int, Terms] = {}
        """Of each microgrid, in this step."""
        self._scenario = scenario
        self._new_tariff: Tariff | None = None
        """This step's, if it is not the scenario's."""
        if scenario.spec.dno_watches_steps:
            self.model.ledger.grid = GridRecord(SharedGrid(scenario).limits(scenario.design))

    def begin_step(self, step: int) -> Tariff:
        """Post the step's general prices, and then give each microgrid its terms."""
        tariff = self.post_tariff(step)
        is_new = self.overrides(DnoAgent.post_tariff) and tariff != DnoAgent.post_tariff(self, step)
        self._new_tariff = tariff if is_new else None
        record = self.model.ledger.grid
        envelopes_kwh = record.envelopes_kwh if record else None
        for microgrid in self.model.microgrids:
            number = microgrid.number
            limit_kwh, buy_price, sell_price = self.post_terms(number, step)
            import_kwh, export_kwh = self.post_limits(number, step, limit_kwh)
            terms = self._billable(microgrid.site, step, Terms(import_kwh, export_kwh, buy_price, sell_price))
            self.posted[number] = terms
            if envelopes_kwh is not None:
                terms = _within(terms, *envelopes_kwh[step, number].tolist())
            self._terms[number] = microgrid.terms = terms
        return tariff

    def post_tariff(self, step: int) -> Tariff:
        """The prices for all microgrids that have none of their own."""
        return Tariff(step, self._scenario.buy_price.item(step), self._scenario.sell_price.item(step))

    def post_terms(self, microgrid: int, step: int) -> tuple[float, float, float]:
        """The kWh that a microgrid's connection carries (0 while the grid is down), and its two prices."""
        site = self._scenario.sites[microgrid]
        limit_kwh = site.grid_limit_kw.item(step) * site.step_hours
        buy_price = site.buy_price.item(step)
        sell_price = site.sell_price.item(step)
        if self._new_tariff and not (site.spec.tariff and site.billing.tariff.energy):
            buy_price = self._new_tariff.buy_price if site.spec.buy_price is None else buy_price
            sell_price = self._new_tariff.sell_price if site.spec.sell_price is None else sell_price
        return limit_kwh, buy_price, sell_price

    def post_limits(self, microgrid: int, step: int, limit_kwh: float) -> tuple[float, float]:
        """The kWh that a microgrid may import, and export, through a connection that carries `limit_kwh`."""
        site = self._scenario.sites[microgrid]
        import_kwh = export_kwh = limit_kwh
        if site.spec.import_limit_kw is not None:
            import_kwh = min(limit_kwh, site.max_import_kw.item(step) * site.step_hours)
        if site.spec.export_limit_kw is not None:
            export_kwh = min(limit_kwh, site.max_export_kw.item(step) * site.step_hours)
        return import_kwh, export_kwh

    def exchange(
        self, microgrid: int, step: int, position_kwh: float, generated_kwh: float, passing_kwh: float = 0.0
    ) -> Exchange:
        """Take a microgrid's surplus, or supply what its generators leave of a shortfall, as far as the limit allows.

        `passing_kwh` is what the connection carries already, for trades over public wires.
        """
        terms = self._terms[microgrid]
        if passing_kwh:
            terms = terms._replace(
                import_limit_kwh=grid.limit_beside(terms.import_limit_kwh, passing_kwh),
                export_limit_kwh=grid.limit_beside(terms.export_limit_kwh, passing_kwh),
            )
        exchange = Exchange._make(grid.exchange(position_kwh, generated_kwh, *terms))
        self.income += exchange.cost
        return exchange

    # ---- Congestion

    def give_envelopes(self, expected: Scenario) -> Scenario:
        """Share out the room of each step ahead. Returns what the microgrids can then expect."""
        ledger = self.model.ledger
        import_kw, export_kw = envelopes_kw(expected, ledger.sizes.now, ledger.grid.limits)
        envelopes_kwh = np.stack([import_kw, export_kw], axis=2) * expected.timeline.step_hours
        if done := self.model.steps_done:
            envelopes_kwh[:done] = ledger.grid.envelopes_kwh[:done]
        ledger.grid.envelopes_kwh = envelopes_kwh
        return within(expected, import_kw, export_kw)

    def review_plans(self, markets: Sequence[Rounds]) -> Turns:
        """Study the load flow of all plans. Under `prices` the stores plan again until they fit, at prices it posts.

        The study works out all steps' cuts at once, which `keep_limits` then finds ready wherever the plans hold.
        """
        record = self.model.ledger.grid
        congestion = Congestion(record.limits, markets)
        if self._scenario.spec.congestion == "prices":
            yield from congestion.turns()
            ahead = slice(self.model.steps_done, None)
            record.prices[ahead] = congestion.prices()[ahead]

    def keep_limits(self, step: int) -> None:
        """When all have settled, cut the draws that break a limit. Under envelopes and prices few do."""
        ledger = self.model.ledger
        wanted_kwh = ledger.draws_kwh(slice(step, step + 1))
        cuts_kwh = ledger.grid.limits.relieve(wanted_kwh, np.array([step])).cut_kwh[0]
        if not cuts_kwh.any():
            return
        income_before = self.income - ledger["grid_cost"][:, step].sum()
        for microgrid in self.model.microgrids:
            if cut_kwh := cuts_kwh[microgrid.number]:
                ledger.grid.cut_kwh[step, microgrid.number] = microgrid.draw_less(step, cut_kwh, self)
        self.income = income_before + ledger["grid_cost"][:, step].sum()

    def _billable(self, site: Site, step: int, terms: Terms) -> Terms:
        """A tariff with bands prices the month's energy, so no price that is posted for a step would reach the bill."""
        if not site.billing.tariff.energy:
            return terms
        sell_price = site.sell_price.item(step) if site.billing.net_metering else terms.sell_price
        billable = terms._replace(buy_price=site.buy_price.item(step), sell_price=sell_price)
        if billable != terms:
            self.model.ledger.notify(_TARIFF_HOLDS)
        return billable


def _within(terms: Terms, import_kwh: float, export_kwh: float) -> Terms:
    """These terms, narrowed to an envelope."""
    return terms._replace(
        import_limit_kwh=min(terms.import_limit_kwh, import_kwh),
        export_limit_kwh=min(terms.export_limit_kwh, export_kwh),
    )
