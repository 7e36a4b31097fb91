"""The memory of the compiled step: one group of joined microgrids, in up to `LANES` designs.

Energies are kWh in a step. Each microgrid's plants, batteries and generators are rows that follow each other.
"""

from enum import IntEnum
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from ....environment.arrays import Floats, Records
from ....environment.billing.rate import READINGS
from ....environment.compiling import LANES, new_records, record_type
from ....environment.economics.accounts import MICROGRID_SUMS
from ....strategies.bidding.orders import QUOTE
from ....strategies.dispatch import situation
from ....strategies.dispatch.situation import SITUATION, CostCurve
from ....strategies.dispatch.storage_value import TRANCHE
from ....strategies.trading.order_book import Slot


class Detail(IntEnum):
    """How much an engine adds up."""

    BIDS = -1
    """Nothing: the step is a rehearsal, of which only the bids count."""
    COSTS = 0
    """What cost and reliability need, which takes two thirds of the time of all."""
    ALL = 1
    SALES = 2
    """Also each asset's sales, for the game between their owners."""


DETAILS = (
    "self_supply_value",
    "peer_sold_kwh",
    "peer_bought_kwh",
    "grid_import_kwh",
    "grid_export_kwh",
    "curtailed_kwh",
    "peak_import_kwh",
    "output_kwh",
    "charge_kwh",
    "sharing_cost",
    "import_co2_kg",
    "wholesale_cost",
    "network_charges",
)
"""The sums that `Detail.COSTS` leaves out."""

MICROGRID = record_type(
    lanes=" ".join(MICROGRID_SUMS) + " outside_sales price"
    " output flexible net surplus own_import generated withheld fed_in"
    " request charge stored take give usable charging discharging wear_per_kwh"
    " cut cut_left max_cut incentive shortfall_cost refill released cut_by_dno",
    scalars="public may_withhold charge_efficiency bids_plan fills setpoint daily_cap linear quadratic load_reserve",
    integers="first_plant plants first_battery batteries first_generator generators first_order orders"
    " timing responds by_merit valued plan_column flexible_column holds_reserve keeps_charge",
)
"""A microgrid's sums so far, and its state in the step.

| Fields | Are |
|---|---|
| `output`, `flexible`, `net` | What its plants give, what its cars and heat pumps take, and the output less all load |
| `withheld`, `fed_in` | The plants' output that makes way for imports, and what its generators export |
| `request`, `charge` | What its batteries are asked to take in, and what they took |
| `stored`, `take`, `give` | Of its batteries as one: their charge, and their headroom each way |
| `cut` to `shortfall_cost`, `daily_cap`, `linear`, `quadratic` | Its demand response, if it `responds` |
| `first_order`, `orders`, `surplus`, `own_import` | If it runs `by_merit`: its further orders, and its position |
| `plan_column`, `flexible_column` | Its place in the arrays of `Merit`, or -1. Batteries with a plan are `valued` |
| `refill`, `released` | If it `keeps_charge` for outages: the step's charge for that, and the kWh set free |
| `load_reserve` | If it `holds_reserve`: the share of its load in that. Each plant has its own share, `reserve` |
| `cut_by_dno` | The load that the DNO has cut, or if negative the output |
| `price` | What a kWh of its own supply earns in the step |
"""

PLANT = record_type(lanes="kw sales", scalars="reserve", integers="table")
"""`table` is its place in `Inputs.tables`, or -1 if its output is in proportion to its size."""

BATTERY = record_type(
    lanes="usable power stored flow whole_power output_kwh charge_kwh before sales reserve_kwh"
    " kept to_keep usual_usable",
    scalars="charge_efficiency discharge_efficiency retention",
    integers="share",
)
"""`flow` is the step's charge less its discharge. `share` is its place in `Inputs.shares`, or -1 if it never fails.

It has `kept` so much of the charge that it is `to_keep` for outages. Above that it has its `usual_usable`.
"""

GENERATOR = record_type(
    lanes="rating whole_rating wanted fuel_left output_kwh fuel_litres running_steps spinning",
    scalars="min_load idle_fuel fuel_per_kwh fuel_price stage exports stands_by",
    integers="share",
)

METER = record_type(lanes=" ".join(READINGS))
"""One billing period of a microgrid's rate."""

HOUR = record_type(lanes="imported exported cost credit at_once", integers="nets")
"""A microgrid's exchange with the grid so far in this hour, and whether its meter `nets` that. Or the market's."""

CLOCK = record_type(scalars="premium sellers_part", integers="ends_hour")
"""Whether a step is the last of its hour, and what a kWh earns that was shared within that hour."""

CONDITIONS = record_type(
    scalars="load buy_price sell_price unserved_price import_limit export_limit ask bid", integers="meter"
)
"""What a microgrid faces in a step, its limit prices while no generator can run, and its row of `meters` or -1."""

DUES = record_type(scalars="levy co2_kg_per_kwh wholesale_price network_charge carries_trades")
"""What goes with a kWh in a step, for the details and the DNO."""

CONNECTION = record_type(scalars="min_kwh max_kwh wanted_kwh cut_kwh")
"""The range within which the DNO keeps a microgrid's draw in a step. The kernel fills in the last two."""

OFFER = record_type(scalars="ask bid shortfall_cost")
"""A microgrid's limit prices, and the true cost of its shortfall, while this generator is its cheapest that can run."""

PLAN = record_type(scalars="cover_above draw target max_kwh kept_for_later starts_day shortfall_cost")
"""One step of the plans for the batteries and for demand response."""


class Assets(NamedTuple):
    """All that a step changes. `plants` and `batteries` end with a spare row."""

    microgrids: Records
    plants: Records
    batteries: Records
    generators: Records
    meters: Records
    hours: Records


class Inputs(NamedTuple):
    """All that the steps bring. The first axis of each is the step. The vector kernel's `plans` have no rows."""

    conditions: Records
    plans: Records
    per_kw: Floats
    """`[step, plant]`."""
    tables: Floats
    """`[step, table, lane]`: the output of the plants that have a law of their own."""
    shares: Floats
    """Of the power that works."""
    offers: Records
    """`[step, generator]`."""
    dues: Records
    clock: Records
    taken_kwh: Floats
    """`[step, microgrid, lane]`, to be filled in: what each takes from peers and the grid.

    Only imbalance needs that.
    """
    held: Floats
    """`[step, battery or generator, lane]`, to be filled in: the charge and the fuel as the step begins.

    Only the metric `survival_share` needs that.
    """

    connections: Records
    """`[step, microgrid, lane]`. It has no microgrids unless the DNO watches each step."""

    def during(self, steps: slice) -> "Inputs":
        return Inputs(*(part[steps] for part in self))


MERIT_TERMS = record_type(scalars="price_above_cap ask_markup bid_markup")
"""The price of an import above the month's peak, and how far a microgrid's bidder moves its own limits."""

PLANNED = record_type(scalars="flow_kwh cap_kwh is_firm", integers="first end")
"""One step of a `StoragePlan`, with the rows of its tranches."""

FUEL_NEED = record_type(scalars="now later")
"""The litres that a generator needs for load that the grid cannot serve."""


class Merit(NamedTuple):
    """What the microgrids that run in order of merit need beside the `Inputs`. The last four arrays are scratch."""

    terms: Records
    """`[step, microgrid]`."""
    plans: Records
    """`[step, design, microgrid with a plan]`."""
    flexible_kwh: Floats
    """`[step, design, microgrid with flexible loads]`."""
    fuel_needs: Records
    """`[step, design, generator]`, or with no generators if none keeps fuel."""
    designs: NDArray[np.int64]
    """Each lane's design."""
    tranches: Records
    by_asset: bool
    situation: Records
    generators: Records
    quotes: Records
    curve: CostCurve

    @classmethod
    def without_plans(cls, terms: Records, generators: int, by_asset: bool) -> "Merit":
        return cls(
            terms=terms,
            plans=np.zeros((len(terms), 1, 0), PLANNED),
            flexible_kwh=np.zeros((len(terms), 1, 0)),
            fuel_needs=np.zeros((len(terms), 1, 0), FUEL_NEED),
            designs=np.zeros(LANES, np.int64),
            tranches=np.zeros(0, TRANCHE),
            by_asset=by_asset,
            situation=new_records(SITUATION, 1),
            generators=new_records(situation.GENERATOR, generators),
            quotes=new_records(QUOTE, len(Slot)),
            curve=CostCurve.new(generators),
        )

    def during(self, steps: slice) -> "Merit":
        return self._replace(
            terms=self.terms[steps],
            plans=self.plans[steps],
            flexible_kwh=self.flexible_kwh[steps],
            fuel_needs=self.fuel_needs[steps],
        )


MERIT_TYPE = numba.typeof(Merit.without_plans(new_records(MERIT_TERMS, 1, 1), 1, True))
