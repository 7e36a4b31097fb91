"""The working memory of a market: one group of joined microgrids, one step, many lanes.

A rule runs on an order book in three stages. *Admit* sets `admitted` to the part of each `position` whose limit accepts
the rule's terms. *Match* sets `traded` within the line limits. *Pay* sets `payment`. Amounts are kWh in the step:
positive for a seller, negative for a buyer.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numba

from ...environment.arrays import Floats, Records
from ...environment.compiling import inline, law, new_records, record_type


class Slot(IntEnum):
    """What an order is for. A microgrid has a row for each that it can have use for."""

    OWN = 0
    """Surplus or shortfall, at the grid's price."""
    PRESSING = 1
    """The name of `OVER_LIMIT` that users' rules and agents see."""
    OVER_LIMIT = 1
    """Surplus or shortfall beyond the connection's limit or the month's peak: curtailed, unserved, or charged for."""
    DISCHARGE = 2
    DISCHARGE_MORE = 3
    CHARGE = 4
    CHARGE_MORE = 5
    TURN_DOWN = 6
    WASTED = 7
    """What a generator makes only because of its minimum load."""
    TURN_UP = 8
    STOP = 9
    """A block: to buy all that the generators make, or nothing."""
    START = 10
    """A block: to sell the output of further units, if that pays for running them."""
    CUT_MORE = 11
    CUT_LESS = 12


@law
def is_there_anyway(slot: int) -> bool:
    """Whether such an order is a surplus or shortfall that uses no battery, burns no fuel and cuts no load."""
    return slot <= Slot.OVER_LIMIT.value or slot == Slot.WASTED.value


PRICE_ROUNDING = 1e-12

TIER = 1e9
"""Lost load has a `merit` of -2 tiers, the rest of `OVER_LIMIT` -1, and `OWN` 0. Others have 1, plus their price."""

ORDER = record_type(
    lanes="position ask bid admitted traded payment sent rank group inflow excess side left_room right_room"
    " supply demand arriving spare distance gain via"
    " merit held stage min_load idle_cost running_cost toll",
    scalars="weight share priority offer want turn tie quote sold bought",
    integers="varies node slot in_turn ticket requotes below beside",
)
"""An order and what became of it. The first rows are the microgrids' own, in the order of the nodes.

`ask` is the least that it sells for and `bid` the most that it pays; `varies` says that they may differ between lanes.
Lower `rank` is served first. `sent` is what sellers sent for this buyer's sake, and `toll` the distance fee on each kWh
that it received; they are set only where the clearing is `lossy`. `payment` is negative for sellers. The fields from
`group` to `via`, and from `offer` to `bought`, are scratch. Its `ticket` decides its lots, and one that
`requotes` draws its price anew in each round of a continuous auction.

Where there are more orders than nodes, `merit` is the rank under a rule that gives none. A block order is `held` while
it is not placed. One to start a generator has the kWh of a `stage`, and the costs per kWh of rating and of output.
"""

LINE = record_type(
    lanes="size capacity room room_back wanted wanted_back load",
    scalars="min_capacity limit keep cost toll flow stand_in",
    integers="start end fixed way touched stale open_onward open_back leads_onward leads_back",
)
"""A tie-line. `keep` is 1 − loss, and `toll` the distance fee on a kWh that enters. A `way` of ±1 bars the other.

`size` is the kWh that a design builds it for, or infinite, and `capacity` what it carries in this step, which is
`min_capacity` in its weakest lane. `limit`, and the `flow` that enters it (negative if at `end`), are of the lane
routed last. `load` is that flow where all lanes are routed at once. The fields from `touched` on are scratch for that,
and `stand_in` for eliminations.
"""

NODE = record_type(
    scalars="base sold bought inflow spare distance carried arriving burden tolls toll"
    " supply demand tied_supply tied_demand loss low high low_gap high_gap over under left_room right_room",
    integers="leader via cancels settled split side leaf branch eliminated left right left_line right_line"
    " joined_line touched stale spares lacks reached frontier found",
)
"""A microgrid as the exact router sees it, one lane at a time.

The `leaf` and `branch` fields of the nodes list a spanning tree, from its leaves inward. Those from `eliminated` to
`joined_line` list the steps of `cuts.plan_elimination`. The rest are scratch for routing all lanes at once.
"""

HOP = record_type(
    scalars="entering keep share toll sent received price", integers="seller buyer length line forward rounds"
)
"""A row of a rule's own table: one line of a fixed route, which is `length` rows in a row, or one deal of a pair."""

ENTRY = record_type(lanes="position ask bid traded payment sent toll rank merit price")
"""An order in a log, which holds many steps for rules that work on whole arrays."""

TERMS = record_type(scalars="buy_price sell_price peer_price levy fee", integers="draw")
"""What the whole market faces in one step.

Buyers pay the `fee` on each kWh that they receive. It includes the `levy`, which the aggregator has to pass on: the
charges on energy that is shared over public wires, less the premium for it. Both may be negative. The `draw` is
the seed of the step's lots.
"""

CLEARING = record_type(
    lanes="price floor ceiling supply demand to_sell to_buy tied total cut worst chosen left_over",
    scalars="buy_price sell_price peer_price levy fee k compensation",
    integers="step lanes limited lossy reducible ranked routed records_flows draw rounds deals max_rounds unfinished",
)
"""The step's terms, and scratch space.

`price` is what sellers get, and `floor` the least to which line losses may press it. `ranked` says that the orders'
ranks count, and `routed` that the lines' `flow` is that of the first lane. Only the agents' book `records_flows`. It is
`lossy` where routes differ, by losses or by distance fees. `deals` counts the rows of `hops` that the last lane's pairs
have filled. `unfinished` counts the matches whose search for the losses ran out of its `max_rounds`.
"""


class OrderBook(NamedTuple):
    """What every stage of a rule receives. `clearing` has one row."""

    orders: Records
    lines: Records
    nodes: Records
    hops: Records
    log: Records
    clearing: Records


ORDER_BOOK_TYPE = numba.typeof(OrderBook(*(new_records(kind, 1) for kind in (ORDER, LINE, NODE, HOP, ENTRY, CLEARING))))

Stage = Callable[[OrderBook], None]
STAGE_TYPE = numba.types.FunctionType(numba.void(ORDER_BOOK_TYPE))


@inline
def has_asset_orders(book: OrderBook) -> bool:
    return len(book.orders) > len(book.nodes)


@inline
def open_step(book: OrderBook, terms: Records, limits: Floats, step: int) -> None:
    """Post a step's prices and line limits. `limits` has a row for each step, or one for all."""
    clearing = book.clearing[0]
    now = terms[step]
    clearing.step = step
    clearing.buy_price = now.buy_price
    clearing.sell_price = now.sell_price
    clearing.peer_price = now.peer_price
    clearing.levy = now.levy
    clearing.fee = now.fee
    clearing.draw = now.draw
    if step == 0 or len(limits) > 1:
        for number in range(len(book.lines)):
            line = book.lines[number]
            limit = limits[step, number]
            line.min_capacity = limit
            for lane in range(clearing.lanes):
                line.capacity[lane] = min(line.size[lane], limit)
                line.min_capacity = min(line.min_capacity, line.size[lane])
