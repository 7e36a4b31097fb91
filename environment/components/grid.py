"""The connection to the distribution grid."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiling import kernel, law

NEGLIGIBLE_KWH = 1e-7
"""Less than this in a step is rounding: it is no bid, no loss of supply and no reason to start a generator."""


@law
def exchange(
    position: float, generated: float, import_limit: float, export_limit: float, buy_price: float, sell_price: float
) -> tuple[float, float, float, float, float]:
    """What the grid supplies and takes, what is left unserved and curtailed (all kWh), and the bill.

    `position` is the surplus after trading with peers, negative for a shortfall. Nobody pays to export: at a
    negative selling price the surplus is curtailed. So is what a generator makes beyond the shortfall.
    """
    left = position + generated
    shortfall = max(-left, 0.0)
    imported = min(shortfall, import_limit)
    exported = min(max(position, 0.0), export_limit if sell_price >= 0 else 0.0)
    bill = imported * buy_price - exported * sell_price
    return imported, exported, shortfall - imported, max(left, 0.0) - exported, bill


@law
def after_cut(
    imported: float, exported: float, unserved: float, curtailed: float, cut: float, buy_price: float, sell_price: float
) -> tuple[float, float, float, float, float]:
    """The `exchange`, when the DNO has cut so much load, or if negative so much output.

    Trades stand. So a seller who is cut below what it has sold buys the rest from the grid, and a buyer sells it.
    """
    net = imported - exported - cut
    imported = max(net, 0.0)
    exported = max(-net, 0.0)
    bill = imported * buy_price - exported * sell_price
    return imported, exported, unserved + max(cut, 0.0), curtailed + max(-cut, 0.0), bill


@law
def at_the_meter(position: float, generated: float, withheld: float, fed_in: float) -> tuple[float, float]:
    """The `position` and what is `generated`, as `exchange` is to see them.

    The plants have `withheld` some output, so that the microgrid is paid to import. Generators have `fed_in` some,
    which joins the position with the load that they cover.
    """
    joining = min(fed_in + max(-position, 0.0), generated) if fed_in > 0 else 0.0
    return position + joining - withheld, generated - joining


@law
def midway_price(buy_price: Any, sell_price: Any, levy: Any) -> Any:
    """The peer price at which buyer and seller gain the same against the grid."""
    return (buy_price - levy + sell_price) / 2


@law
def limit_beside(limit: float, passing: float) -> float:
    """What a connection still carries, beside the kWh that pass it from or to peers over public wires."""
    return max(limit - abs(passing), 0.0)


@kernel
def exchange_in_steps(
    position: Floats, import_limit: Floats, export_limit: Floats, buy_price: Floats, sell_price: Floats, found: Floats
) -> None:
    """Fill `found` with rows of the imports, the exports, what is unserved, and the bill."""
    for step in range(len(position)):
        found[0, step], found[1, step], found[2, step], _, found[3, step] = exchange(
            position[step], 0.0, import_limit[step], export_limit[step], buy_price[step], sell_price[step]
        )


@law
def falls_short(imported: Any, unserved: Any, charge: Any) -> Any:
    """Whether own assets and peers left some load to the grid, or unserved. Charging is no load."""
    return imported + unserved - charge > NEGLIGIBLE_KWH


@law
def self_supplied(output: Any, load: Any, discharge: Any) -> Any:
    """The plants' output that the load uses at once, and what the batteries give."""
    return np.minimum(output, np.maximum(load, 0.0)) + discharge


@law
def value_without_peers(
    import_limit: Any, export_limit: Any, buy_price: Any, sell_price: Any, unserved_price: Any
) -> tuple[Any, Any]:
    """What a kWh of surplus earns, and what one of shortfall costs, at these limits of the connection."""
    may_import = import_limit > 0
    may_export = export_limit > 0
    return may_export * np.maximum(sell_price, 0.0), may_import * buy_price + (1 - may_import) * unserved_price
