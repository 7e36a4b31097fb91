"""The general kernel: the step of any market, in the order of the agents' own.

Every microgrid finds its surplus and places its orders, the rule's three stages clear them, and every microgrid runs
its assets for what is left and meets the grid. `assets` is the state, with a lane for each design, and also gathers the
sums. `inputs` has what each step brings, as `[step, microgrid]`. Between steps nothing is kept but in `assets`.

`merit` is `None` where no microgrid runs in order of merit. The compiler then leaves those branches out.
"""

from ....environment.arrays import Floats, Records
from ....environment.compiling import inline, inner, kernel
from ....strategies.dispatch.plan import Timing
from ....strategies.trading.blocks import place_blocks
from ....strategies.trading.last_resort import add_up_by_microgrid
from ....strategies.trading.order_book import OrderBook, Stage, has_asset_orders, open_step
from .batteries import after_the_market, before_the_market, share_batteries
from .by_merit import dispatch_by_merit, hear_flexible_loads, place_orders, revise_cuts
from .congestion import keep_to_the_cut
from .details import add_up
from .hours import count_the_hour
from .records import Assets, Detail, Inputs, Merit
from .settling import generate_in_turn, meet_the_grid, note_what_is_held, note_what_is_taken
from .surplus import find_surplus


@kernel
def run_steps(
    assets: Assets,
    inputs: Inputs,
    terms: Records,
    limits: Floats,
    detail: int,
    book: OrderBook,
    admit: Stage,
    match: Stage,
    pay: Stage,
    merit: Merit | None,
    try_admit: Stage,
    try_match: Stage,
    try_pay: Stage,
    serve_lost_load: Stage,
) -> None:
    """Run all the steps of `terms`. The three stages `try_` try the block orders."""
    microgrids = assets.microgrids
    lanes = book.clearing[0].lanes
    for step in range(len(terms)):
        if inputs.held.shape[1]:
            note_what_is_held(assets, inputs.held[step])
        open_step(book, terms, limits, step)
        _bid(assets, inputs, merit, step, book)
        if merit is not None:  # noqa: SIM102 (the compiler drops only a test that stands alone)
            if has_asset_orders(book) and len(assets.generators):
                place_blocks(book, try_admit, try_match, try_pay)
        admit(book)
        match(book)
        pay(book)
        if detail == Detail.BIDS:
            continue
        if has_asset_orders(book):
            serve_lost_load(book)
            add_up_by_microgrid(book)
        for number in range(len(microgrids)):
            _settle(assets, inputs, merit, step, number, book)
            if detail > Detail.COSTS:
                add_up(assets, inputs, step, number, book.orders[number], lanes, detail)
        if len(assets.hours):
            count_the_hour(assets, inputs, step, book)


@inner
def _bid(assets: Assets, inputs: Inputs, merit: Merit | None, step: int, book: OrderBook) -> None:
    microgrids = assets.microgrids
    lanes = book.clearing[0].lanes
    sharing = False
    for number in range(len(microgrids)):
        if merit is not None:
            hear_flexible_loads(microgrids[number], inputs.conditions[step, number], merit, step, lanes)
        find_surplus(assets, inputs, step, number, book.orders[number], lanes)
        before_the_market(assets, inputs, step, number, book.orders[number], lanes)
        sharing |= microgrids[number].timing == Timing.IN_MARKET
    if sharing:
        share_batteries(microgrids, book)
    if merit is not None:
        for number in range(len(microgrids)):
            if microgrids[number].by_merit:
                place_orders(assets, inputs, merit, step, number, book)


@inline
def _settle(assets: Assets, inputs: Inputs, merit: Merit | None, step: int, number: int, book: OrderBook) -> None:
    microgrid = assets.microgrids[number]
    now = inputs.conditions[step, number]
    order = book.orders[number]
    lanes = book.clearing[0].lanes
    if microgrid.by_merit:
        revise_cuts(microgrid, number, book)
    after_the_market(assets, inputs, step, number, order, lanes)
    if not microgrid.by_merit:
        generate_in_turn(assets, microgrid, now, order, lanes)
    elif merit is not None:
        dispatch_by_merit(assets, inputs, merit, step, number, order, lanes)
    if inputs.connections.shape[1]:
        keep_to_the_cut(assets, inputs, step, number, order)
    meet_the_grid(microgrid, assets.meters, now, order, lanes)
    if inputs.taken_kwh.shape[1]:
        note_what_is_taken(microgrid, now, order, inputs.taken_kwh[step, number])
