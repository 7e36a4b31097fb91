"""The one list of studies. It feeds the command line, `sweep` and the names of `tieline.runs`, and loads no study."""

import re
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from .keys.honoured import (
    ASSET_COSTS,
    BUILDING_STAGES,
    CONNECTIONS,
    CRITICAL,
    DNO_BOOKS,
    FAILING_UNITS,
    FEEDER,
    FIXED_INCENTIVE,
    LABELS,
    LIFE,
    LIMITS_ARE_KEPT,
    OUTAGE_RATES,
    OWNER_AGENTS,
    OWNERS,
    RANGES,
    REINFORCEMENT,
    REPAIRS,
    RESILIENCE,
    SHARES,
    STAGES,
    STATED,
    TAX,
    UNITS,
    Keys,
    Options,
    but,
    fits,
    option,
    uses,
)


class Study(NamedTuple):
    """A question that can be asked of a scenario. Its command is the module of its name in `cli.commands`."""

    module: str
    """In this folder. It has the `function`, and the class of its `result`."""
    function: str
    result: str
    keys: tuple[Keys, ...]
    """The scenario keys that it honours. Any other that is given gets a notice."""
    results: str = ""
    """The keys of its JSON under which a sweep finds numbers. `total` stands for the metrics.

    With none, no sweep runs it.
    """
    reasons: Mapping[str, str] = {}
    """Why it does not use some keys, where that is not as in `REASONS`."""

    @property
    def in_sweeps(self) -> bool:
        return bool(self.results)

    def load(self) -> Callable[..., Any]:
        return getattr(import_module(f".{self.module}", __package__), self.function)

    def honours(self, key: str, options: Options) -> bool:
        """Whether a key counts when the function is called with these options."""
        lines = (line for line in reversed(self.keys) if line.when is None or line.when(options))
        return next((line.honoured for line in lines if fits(key, line.patterns)), False)


def _judged_by(metric: str) -> Callable[[Options], bool]:
    return lambda options: metric in f"{options.get('objective')} {options.get('limits')}"


def _limits_a_microgrid(options: Options) -> bool:
    """As in "north.annual_cost<=9000"."""
    return bool(re.search(r"\.[A-Za-z_]", str(options.get("limits"))))


_RUN = (
    uses("*"),
    but(RANGES, UNITS, OUTAGE_RATES, REPAIRS, CRITICAL, FIXED_INCENTIVE, OWNERS, "uncertainty.* game.* siting.*"),
    but(BUILDING_STAGES, REINFORCEMENT, OWNER_AGENTS),
)
_SEARCH = (*_RUN, uses(RANGES, UNITS), but(STATED), uses("dno.*.stated_kw"))
_TOTALS_ONLY = (
    but(FEEDER, SHARES, RESILIENCE, DNO_BOOKS),
    uses(FEEDER, when=option(LIMITS_ARE_KEPT)),
    uses(DNO_BOOKS, when=_judged_by("social_cost")),
    uses(DNO_BOOKS, when=_judged_by("dno_margin")),
    uses(SHARES, when=_limits_a_microgrid),
    uses(RESILIENCE, when=_judged_by("survival_share")),
)
_MULTI_STATE = (
    uses("grid.forced_outage_rate assets.*.forced_outage_rate", when=option("multi_state")),
    but(LIFE, when=option("multi_state")),
)

_OF_A_RUN = "total business_case statements congestion_rent dno feeder negotiation dispatch_regret by_year worst_year"
_OF_A_SEARCH = (
    "sizes line_sizes evaluations feasible unfinished lower_bound no_bound_reason bound descent front years risk "
    "multi_state pooling without_foresight weighted_sum binding_years stages at_once"
)
_OF_A_GAME = (
    "fixed_sizes sizes line_sizes sizes_alone payoffs owners accounts sensitivity evaluations unfinished converged "
    "rounds regret relative_regret structures joint_optimum cost_of_selfishness selfish_cost first_best_cost "
    "price_of_anarchy price_of_stability dispatch_loss investment_loss horizon_efficiency starts gain weights "
    "side_payments disagreement with_side_payments without_side_payments confidence_intervals samples precision "
    "in_core core_is_empty core_tolerance agreement objection coalitions_searched pooled"
)

STUDIES = {
    "run": Study("simulation", "simulate", "RunResult", (*_RUN, uses(OWNERS)), _OF_A_RUN),
    "size": Study(
        "sizing",
        "size",
        "SizeResult",
        (
            *_SEARCH,
            *_MULTI_STATE,
            uses(OWNERS, REINFORCEMENT),
            but(STATED),
            uses("uncertainty.*", when=option("years")),
            uses(BUILDING_STAGES, when=lambda given: not given.get("multi_state")),
        ),
        f"{_OF_A_RUN} {_OF_A_SEARCH}",
    ),
    "compare": Study(
        "comparison",
        "compare",
        "Comparison",
        (
            *_RUN,
            uses(OWNERS),
            but("market.rule"),
            uses(RANGES, UNITS, when=option("resize")),
            uses(RANGES, UNITS, when=option("equilibrium")),
            uses(REINFORCEMENT, when=option("resize")),
            but(STATED, when=option("resize")),
            uses("market.rule", REINFORCEMENT, when=option("congestion")),
            but("dno.*.stated_kw", when=option("congestion")),
        ),
        "rules congestion",
    ),
    "compare-optimizers": Study(
        "optimizer_comparison",
        "compare_optimizers",
        "OptimizerComparison",
        (
            *_SEARCH,
            *_TOTALS_ONLY,
            but("economics.project_years"),
            uses("economics.project_years", when=_judged_by("life_cycle_cost")),
        ),
    ),
    "game": Study(
        "game",
        "game",
        "GameResult",
        (
            *_RUN,
            uses(RANGES, UNITS, OWNERS),
            but(RANGES, UNITS, when=lambda given: given.get("fixed_sizes") and given.get("concept", "nash") != "nash"),
            uses("game.*", when=lambda given: given.get("players") == "assets"),
            but(LIFE, when=lambda given: given.get("players") == "assets"),
        ),
        f"{_OF_A_RUN} {_OF_A_GAME}",
    ),
    "policy": Study(
        "policy",
        "policy",
        "PolicyResult",
        (*_RUN, uses(RANGES, UNITS, OWNERS)),
        f"{_OF_A_RUN} terms value feasible converged regret sizes line_sizes owners today naive evaluations unfinished",
    ),
    "evolve": Study(
        "evolve",
        "evolve",
        "EvolveResult",
        (
            *_RUN,
            uses(RANGES, UNITS, OWNERS, OWNER_AGENTS),
            but("assets.*.stated_* tie_lines.m??_kw tie_lines.unit_kw economics.price_growth", FEEDER),
            uses(FEEDER, when=option(LIMITS_ARE_KEPT)),
        ),
        "total terms before members runs_away adoption evaluations unfinished",
        {
            STATED: 'the years begin with what is "existing"',
            "tie_lines.*": "lines stay as stated",
            "economics.price_growth": "only the key that it recovers changes",
        },
    ),
    "schedule": Study(
        "schedule",
        "schedule",
        "ScheduleResult",
        (
            uses(LABELS, "seed time.* outages.* grid.*_price grid.critical_in_outages microgrids.* assets.*"),
            uses("economics.discount_rate economics.inflation economics.unserved_*"),
            but(RANGES, UNITS, OUTAGE_RATES, REPAIRS, CRITICAL, ASSET_COSTS, CONNECTIONS, STAGES, "*.co2_*"),
            but("microgrids.bidder microgrids.bargaining_weight microgrids.dispatch microgrids.peak_charge"),
            uses("costs.battery.* assets.battery.*"),
            but(OUTAGE_RATES, REPAIRS, "assets.battery.m??_kw assets.battery.unit_kw assets.battery.stated_kwh"),
            uses("grid.tariff grid.metering grid.holidays"),
            but(LIFE, TAX, OWNERS, "microgrids.guard_peak microgrids.share microgrids.priority"),
            but("microgrids.reserve.* microgrids.forecast* *.wear_per_kwh assets.*.exports"),
        ),
        "methods fixed_incentive battery_game ends_as_it_began",
    ),
    "reliability": Study(
        "reliability",
        "reliability",
        "ReliabilityResult",
        (
            *_RUN,
            uses(OUTAGE_RATES, REPAIRS, FAILING_UNITS, CRITICAL),
            but(FEEDER, LIFE, RESILIENCE, DNO_BOOKS),
            uses(FEEDER, when=option(LIMITS_ARE_KEPT)),
            uses("resilience.hours", when=lambda given: not given.get("outage_hours")),
        ),
        "monte_carlo multi_state survival life_cycle load_shares outages",
    ),
    "mix": Study(
        "mix",
        "mix",
        "MixResult",
        (*_SEARCH, *_TOTALS_ONLY, *_MULTI_STATE),
        "total best combinations load_variation map unfinished",
    ),
    "site": Study(
        "siting",
        "site",
        "SiteResult",
        (
            *_RUN,
            but(ASSET_COSTS, SHARES, "tie_lines.costs.* tie_lines.length_km assets.*.co2_*"),
            uses("siting.* costs.pv.* costs.battery.*"),
            but(OUTAGE_RATES, REPAIRS, LIFE, TAX, RESILIENCE, "market.imbalance.* siting.*wear_per_kwh"),
            but(DNO_BOOKS, "dno.compensation"),
        ),
        "npv daily_gain co2_avoided_kg_per_day loss_avoided_kwh_per_day loss_kwh_per_day "
        "voltage_violation_hours_per_day current_violation_hours_per_day unsolved_hours_per_day min_voltage_pu "
        "max_voltage_pu min_security_margin base days design evaluations every_day feasible front unfinished",
    ),
    "flow": Study(
        "flow",
        "flow",
        "FlowResult",
        (
            uses(LABELS, "time.* feeder.*"),
            but(CONNECTIONS, "time.step_from_load feeder.generation_profile*"),
            but("time.* feeder.load*", when=lambda given: given.get("load_factor") is not None),
        ),
    ),
}
"""By the name of the command."""
