"""The bids of one step, and how they cleared."""

from collections.abc import Sequence

import numpy as np

from ....environment.arrays import Floats
from ....environment.components.grid import NEGLIGIBLE_KWH
from ....environment.economics.ledger import Ledger
from ...reports.style import BLUE, ORANGE, SKY
from ...studies.simulation.market_tables import partners
from ..elements import Element, card, el, grid, hint, legend
from .history import peer_prices
from .plot import Plot, ticks_over

_MAX_ROWS = 30
_TIMES_THE_GRID = 5
"""The plot ends at this multiple of the buying price, or a bid at the value of lost load would flatten the rest."""


def amount(value: float) -> str:
    """Few digits, so that a moving number can be read."""
    decimals = 0 if value >= 9.95 or value < 0.005 else 1 if value >= 1 else 2
    return f"{value:,.{decimals}f}"


def step_of(ledger: Ledger, done: int) -> dict[str, Floats]:
    """Each column of the ledger by microgrid, in the last step done. Before the first, nothing flows."""
    if done:
        return ledger.named(ledger.entries[:, done - 1].T)
    return ledger.named(np.zeros((len(ledger.columns), len(ledger.entries))))


def bids_card(ledger: Ledger, done: int, orders: Sequence[float] = ()) -> Element:
    """`orders` are those of the step's assets, as `orders_in` gives them."""
    if not done:
        text = "In each step, every microgrid bids its surplus or its shortfall. Press Play or Step to see the bids."
        return card("Bids", hint(text), look=".bids")
    now = step_of(ledger, done)
    [paid], _ = peer_prices(ledger, slice(done - 1, done))
    volume = now["peer_bought_kwh"].sum()
    outcome = "no trade between peers" if np.isnan(paid) else f"{amount(volume)} kWh cleared at {paid:.3f} per kWh"
    header = ["Microgrid", "Bid", "kWh", "Limit", "Cleared", "Price", "Grid"]
    shown = np.sort(np.argsort(-np.abs(now["bid_kwh"]), kind="stable")[:_MAX_ROWS]).tolist()
    rows = [_row(ledger.scenario.names[number], now, number) for number in shown]
    if named := partners(ledger, done - 1):
        header = [*header, "With"]
        rows = [[*row, named.get(own, "–")] for row, own in zip(rows, shown, strict=True)]
    table = grid(header, rows, (True, True, *[False] * 5, True))
    rest = len(shown) < len(now["bid_kwh"]) and hint(f"The {_MAX_ROWS} largest bids are listed.")
    more = len(orders) > 0 and hint("The curves also have the orders of batteries and generators.")
    usual = _TIMES_THE_GRID * max(np.abs(site.buy_price[done - 1]) for site in ledger.scenario.sites)
    highest = max(usual, np.nan_to_num(paid)) or np.inf
    pairs = np.reshape(orders, (-1, 2))
    is_cut = max(now["limit_price"].max(), pairs[:, 1].max(initial=0.0)) > highest
    keys = legend({"offers to sell": ORANGE, "bids to buy": SKY, "cleared": BLUE})
    return card(
        "Bids",
        _curves(now, pairs, volume, paid, highest),
        keys,
        table,
        rest,
        more,
        is_cut and hint(f"Limits above {highest:.3g} are drawn at that height."),
        look=".bids",
        beside=el("span.aside", outcome),
    )


def deals_card(ledger: Ledger, done: int) -> Element | None:
    """Only under a rule that names pairs. They stand in the order of their deals."""
    if not ledger.market.deals:
        return None
    if (deals := ledger.market.deals.get(done - 1)) is None:
        return card("Who traded with whom", hint("There were no deals in this step."))
    names = ledger.scenario.names
    header = ["Seller", "Buyer", "kWh", "Price", *["Rounds"] * bool(deals[:, -1].any())]
    rows = (
        [names[int(seller)], names[int(buyer)], amount(kwh), f"{price:.3f}", f"{rounds:.0f}"][: len(header)]
        for seller, buyer, _, kwh, price, rounds in deals[:_MAX_ROWS].tolist()
    )
    rest = len(deals) > _MAX_ROWS and hint(f"The first {_MAX_ROWS} of {len(deals):,} deals are listed.")
    return card("Who traded with whom", grid(header, rows, (True, True)), rest)


def _row(name: str, now: dict[str, Floats], number: int) -> list[Element | str]:
    bid = now["bid_kwh"][number]
    traded = now["peer_bought_kwh"][number] - now["peer_sold_kwh"][number]
    grid_kwh = now["grid_import_kwh"][number] - now["grid_export_kwh"][number]
    with_grid = f"{amount(abs(grid_kwh))} {'in' if grid_kwh > 0 else 'out'}" if abs(grid_kwh) > NEGLIGIBLE_KWH else "–"
    if abs(bid) <= NEGLIGIBLE_KWH and abs(traded) <= NEGLIGIBLE_KWH:
        return [name, "none", "–", "–", "–", "–", with_grid]
    sells = traded < 0 if abs(traded) > NEGLIGIBLE_KWH else bid > 0
    side = el("span.side", "sell" if sells else "buy", style=f"border-color:{ORANGE if sells else SKY}")
    price = f"{now['peer_cost'][number] / traded:.3f}" if abs(traded) > NEGLIGIBLE_KWH else "–"
    own = (bid if sells else -bid) > NEGLIGIBLE_KWH
    asked = [amount(abs(bid)), f"{now['limit_price'][number]:.3f}"] if own else ["assets", "–"]
    return [name, side, *asked, amount(abs(traded)), price, with_grid]


def _curves(now: dict[str, Floats], orders: Floats, volume: float, price: float, highest: float) -> Element:
    """Supply from the cheapest up, and demand from the dearest down."""
    curves = []
    kwh, limits = np.hstack([[now["bid_kwh"], now["limit_price"]], orders.T])
    limits = np.minimum(limits, highest)
    for sign, colour in ((1, ORANGE), (-1, SKY)):
        side = sign * kwh > NEGLIGIBLE_KWH
        order = np.argsort(sign * limits[side])
        curves.append((np.append(0, (sign * kwh[side])[order].cumsum()), limits[side][order], colour))
    x = ticks_over([volume], *(edges for edges, _, _ in curves), max_ticks=5)
    y = ticks_over([0, price], limits[: len(now["bid_kwh"])], limits[np.abs(kwh) > NEGLIGIBLE_KWH])
    plot = Plot.of_numbers((480, 180), x, y, "limit per kWh", "kWh")
    for edges, limits, colour in curves:
        plot.stairs(edges, limits, colour, 3)
    if not np.isnan(price):
        plot.line([0, volume, volume], [price, price, y[0]], BLUE, 1.2, stroke_dasharray="4 3")
        plot.dots([volume], [price], [{"r": 5, "fill": BLUE}])
    return plot.svg("Supply and demand")
