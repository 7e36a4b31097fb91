"""The words in which a study says which scenario keys it honours.

A key goes by its dotted name without the names and numbers of entries, such as `microgrids.grid_limit_kw` and
`tie_lines.loss`. An asset's keys go by its kind, such as `assets.battery.c_rate`, and so do a flexible load's, such
as `flexible.ev.kw`. Patterns are those of `fnmatch`, with spaces between them.
"""

from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from functools import cache
from typing import Any, NamedTuple, TypeAlias

Options: TypeAlias = Mapping[str, Any]

LIMITS_ARE_KEPT = "limits_are_kept"
"""Stands among a study's options where the scenario's DNO keeps the grid's limits."""

LABELS = "format description economics.currency"
LIFE = "economics.*_growth *.fade_per_year *.payment_* *.decline_per_year *.added.* outages.per_year"
"""These make the project's years differ."""
TAX = "*.tax_rate *.tax_credit *.depreciation *.bonus"
BUILDING_STAGES = "economics.stages"
RESILIENCE = "resilience.*"
RANGES = "assets.*.m??_kw assets.*.m??_kwh tie_lines.m??_kw"
REINFORCEMENT = "dno.*.m??_kw dno.*.unit_kw"
"""These count only where the DNO chooses what to build."""
DNO_BOOKS = "dno.*.costs.* dno.*.existing_* dno.*.length_km dno.wholesale_price dno.fixed_cost"
"""These move no energy, and none of the microgrids' money."""
FAILING_UNITS = "assets.*.failing_unit"
"""Stands for the unit of an asset's main size where it has a `forced_outage_rate`, since each unit fails by itself."""
UNITS = f"assets.*.unit_kw assets.*.unit_kwh tie_lines.unit_kw {FAILING_UNITS}"
STATED = "*.stated_kw *.stated_kwh"
"""Stands for `kw`, `kwh` or `limit_kw` where that size also has a maximum."""
OUTAGE_RATES = "*.forced_outage_rate"
REPAIRS = "*.repair_hours"
STAGES = "assets.*.staged assets.*.staged_unit"
"""The second stands for the `unit_kw` of a generator whose units start one by one."""
CRITICAL = "microgrids.critical_share grid.outage_load"
"""Where the scenario has `outages` in which they count, they go by `critical_in_outages`."""
FIXED_INCENTIVE = "microgrids.demand_response.fixed_incentive"
FEEDER = "feeder.* microgrids.bus microgrids.replaces_bus"
CONNECTIONS = "microgrids.bus microgrids.replaces_bus feeder.power_factor feeder.carries_trades"
SHARES = "market.k market.rounds microgrids.bargaining_weight tie_lines.paid_by"
"""These move money between microgrids, and leave the total as it is."""
OWNERS = "microgrids.owners"
"""They count in the members' statements."""
OWNER_AGENTS = "*owner_agents"
"""Stands for `agents` where those name only subclasses of `OwnerAgent`."""
ASSET_COSTS = "costs.* assets.*.costs.* *.existing_* assets.*.cycle_ageing assets.*.life_hours"

REASONS = {
    f"{RANGES} {UNITS}": "for a search, such as `size`",
    REINFORCEMENT: "for `size` and `compare --congestion`",
    DNO_BOOKS: "for the DNO's books, as in `run`",
    STATED: "where a maximum has the size searched",
    f"{OUTAGE_RATES} {REPAIRS}": "failures count in `reliability`, and their rates with --multi-state",
    "uncertainty.*": "for `sweep` and `size --years`",
    LIFE: "it looks at one year",
    BUILDING_STAGES: "for `size`",
    RESILIENCE: "for the metric survival_share",
    "game.*": "for `game --players assets`",
    "siting.*": "for `site`",
    CRITICAL: "for outages, as in `reliability`",
    OWNERS: "for the members' statements, as in `run`",
    OWNER_AGENTS: "owners who invest are for `evolve`",
    FIXED_INCENTIVE: "for `schedule`",
}
"""What a notice adds in brackets where a study does not use such keys."""


class Keys(NamedTuple):
    """One line of a study's declaration. The last line that fits a key holds."""

    patterns: str
    honoured: bool
    when: Callable[[Options], object] | None


def uses(*patterns: str, when: Callable[[Options], object] | None = None) -> Keys:
    return Keys(" ".join(patterns), True, when)


def but(*patterns: str, when: Callable[[Options], object] | None = None) -> Keys:
    return Keys(" ".join(patterns), False, when)


def option(name: str) -> Callable[[Options], object]:
    """For `when`: the study was called with this option."""
    return lambda options: options.get(name)


@cache
def fits(key: str, patterns: str) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns.split())
