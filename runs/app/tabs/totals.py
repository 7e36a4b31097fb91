"""The network's totals up to the step on show."""

from ...reports.report import format_value
from ..elements import Element, el
from ..player import Player

_TOTALS = {
    "load_kwh": "Load",
    "peer_bought_kwh": "Bought from peers",
    "grid_import_kwh": "Bought from the grid",
    "grid_export_kwh": "Sold to the grid",
    "unserved_kwh": "Unserved",
}


def totals(player: Player) -> Element:
    replay = player.replay
    sums: dict[str, float] = dict(zip(replay.ledger.columns, replay.sums[player.position], strict=True))
    tiles = {label: (format_value(sums[column]), "kWh") for column, label in _TOTALS.items()}
    peaks = any(site.peak_charge for site in replay.scenario.sites)
    saved = replay.savings[player.position].sum()
    tiles["Saved against grid-only"] = format_value(saved), "before peak charges" * peaks
    cost = format_value(replay.result.total["annual_cost"]) if player.at_end else ""
    tiles["Annual cost"] = cost, "" if cost else "known at the end"
    return el(
        ".tiles",
        (
            el(".tile", el("span", label), el("b", value, aria_label=label), el("small", unit))
            for label, (value, unit) in tiles.items()
        ),
    )
