"""The decision in a planner's words: what to build, what it costs and saves, who gains, and what it rests on."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...environment.components import Battery
from ...environment.components.asset import Asset
from ...environment.components.tie_line import LineAsset
from ...environment.economics.asset_costs import CostTable
from ...environment.economics.finance import real_rate
from ...environment.economics.life import Life, times_a_year
from ...environment.economics.metrics import METRICS
from ...environment.economics.tax import Taxes
from ...environment.notices import Notice, Wording, caution
from ...environment.scenario import Scenario
from ...environment.scenario.dno_spec import GridAsset
from ..studies.simulation.business_case import Case
from ..studies.simulation.statements import is_community
from ..studies.simulation.study import RunResult
from .labels import about, per_cent
from .style import label_of

_MAX_NAMES = 6


def what_is_new(scenario: Scenario) -> str:
    """Such as "372 kW of PV and 100 kWh of battery", or nothing."""
    return _in_words(scenario.assets, [asset.size - asset.sizes[0].existing for asset in scenario.assets])


def _in_words(assets: Sequence[Asset], amounts: Sequence[float]) -> str:
    added: dict[str, float] = defaultdict(float)
    lines = []
    for asset, new in zip(assets, amounts, strict=True):
        if isinstance(asset, GridAsset):
            continue
        if new > 0 and isinstance(asset, LineAsset):
            lines.append(f"a line of {about(new, 'kW')} from {' to '.join(asset.spec.between)}")
        elif new > 0:
            added[f"{'kWh' if isinstance(asset, Battery) else 'kW'} of {label_of(asset.kind)}"] += new
    lines = lines if len(lines) < 3 else [f"{len(lines)} tie-lines"]
    return _in_a_row([*(about(amount, what) for what, amount in added.items()), *lines])


def decision(run: RunResult, chosen: bool, cheapest: bool = True) -> list[str]:
    """`chosen` says that a search chose the sizes, and `cheapest` that it sought the least cost and nothing else."""
    scenario = run.scenario
    case = run.business_case.total
    money = scenario.spec.economics.currency
    new = what_is_new(scenario)
    cash = case.cash
    saving = cash.first_year_saving
    saves = _saves(saving, Taxes.of(scenario).apply, bool(case.npv_beside_cash))
    if new:
        first = f"{'Build' if chosen else 'The plan has'} {new}. It costs {about(case.capital_cost, money)}, {saves}"
        first += f", and {_payback(cash)}." if case.capital_cost else "."
    elif len(run.accounts.first_purchases) > 1 and case.items["capital"].iloc[1:].any():
        first = "Build nothing yet." if chosen else "Nothing new is built at first."
    else:
        reason = ": no asset on offer pays for itself" * cheapest
        first = f"Build nothing{reason}." if chosen else "Nothing new is built."
        first += f" Trading {saves}." * bool(saving)
    lead = [first]
    if reinforcement := _reinforcement(run, chosen):
        lead = [*reinforcement, first if new else "The microgrids build nothing at first."]
    findings = (_additions, _beside_cash, _present_value, _diesel, _owners, _service)
    return [*lead, *(words for finding in findings for words in finding(run))]


def _reinforcement(run: RunResult, chosen: bool) -> list[str]:
    """What the DNO builds, which is in no microgrid's business case."""
    parts = []
    for asset in (each for each in run.scenario.assets if isinstance(each, GridAsset)):
        if (new_kw := asset.size - asset.sizes[0].existing) > 0 and asset.spec.costs:
            parts.append(f"{about(new_kw, 'kW')} to the {asset.owner}")
        later = (each for each in asset.spec.added if each.kw)
        parts += [f"{about(each.kw, 'kW')} to the {asset.owner} after year {each.year}" for each in later]
    if not (parts and run.dno):
        return []
    money = run.scenario.spec.economics.currency
    return [
        f"The DNO {'should add' if chosen else 'adds'} {_in_a_row(parts)}. That costs it "
        f"{about(run.dno.total['capital_cost'], money)} up front, and its assets {about(run.dno.total['asset_cost'])} "
        "a year, which the microgrids' figures leave out."
    ]


def _saves(saving: float, is_taxed: bool, says_cash: bool) -> str:
    """Under tax the first year is like no other."""
    when = "after tax in the first year" if is_taxed else "a year"
    if saving >= 0:
        return f"saves {about(saving)} {'in cash ' * says_cash}{when}"
    return f"adds {about(-saving)} {when} to the {'cash ' * says_cash}costs"


def _payback(case: Case) -> str:
    if not math.isnan(case.payback_years):
        return f"pays back in {case.payback_years:.1f} years"
    if case.cash_flow[0] >= 0:
        return "costs no more up front than diesel alone"
    if case.first_year_saving > 0:
        return f"does not pay back within the project's {len(case.cash_flow) - 1} years"
    return "never pays back"


def _additions(run: RunResult) -> Iterator[str]:
    scenario = run.scenario
    main = CostTable.of(scenario).main
    steps = [
        f"{new} after year {addition.year}, for {about(purchase.price.sum(), scenario.spec.economics.currency)}"
        for addition, purchase in zip(run.accounts.additions, run.accounts.first_purchases[1:], strict=True)
        if (new := _in_words(scenario.assets, addition.sizes[main, 0].tolist()))
    ]
    if steps:
        yield f"Then add {'; and '.join(steps)}."


def _beside_cash(run: RunResult) -> Iterator[str]:
    """Lost load and carbon, which have a price and are no cash."""
    case = run.business_case.total
    scenario = run.scenario
    economics = scenario.spec.economics
    if not case.npv_beside_cash:
        return
    parts = []
    if case.items["unserved"].any():
        prices = [site.unserved_price for site in scenario.sites]
        low = min(each.min() for each in prices)
        high = max(each.max() for each in prices)
        price = about(high) if high - low < 1e-3 * high else f"{about(low)} to {about(high)}"
        parts.append(f"{_avoids('lost load', case.items['unserved'].iloc[1])}, at {price} per kWh{_outages(scenario)}")
    if case.items["carbon"].any():
        price = about(economics.carbon_price_per_tonne)
        parts.append(f"{_avoids('CO₂', case.items['carbon'].iloc[1])}, at {price} per tonne")
    counted = f", and {_payback(case)}" * bool(case.capital_cost)
    yield (
        f"Beside the cash, it {'; and it '.join(parts)}. In cash alone the plan is worth "
        f"{about(case.cash.npv, economics.currency)} today. With all counted, as from here on, it saves "
        f"{about(case.first_year_saving)} in the first year{counted}."
    )


def _avoids(what: str, value: float) -> str:
    return f"{'avoids' if value >= 0 else 'adds'} {what} worth {about(abs(value))} a year"


def _outages(scenario: Scenario) -> str:
    """Such as ", if the outage of 48 hours comes once a year"."""
    times = {times_a_year(scenario, each) for each in scenario.spec.outages}
    if not times:
        return ""
    outages = scenario.spec.outages
    which = f"the outage of {outages[0].hours:g} hours" if len(outages) == 1 else f"each of the {len(outages)} outages"
    extremes = dict.fromkeys(map(_how_often, (min(times), max(times))))
    return f", if {which} comes {'from ' * (len(extremes) > 1)}{' to '.join(extremes)}"


def _how_often(per_year: float) -> str:
    if abs(per_year - 1) < 0.01:
        return "once a year"
    return f"once in {about(1 / per_year)} years" if 0 < per_year < 1 else f"{about(per_year)} times a year"


def annual_cost_today(run: RunResult) -> float:
    """That of the business case's baseline."""
    return run.total["annual_cost"] + run.business_case.total.npv / Life.of(run.scenario).annuity_factor


def _present_value(run: RunResult) -> Iterator[str]:
    economics = run.scenario.spec.economics
    cases = run.business_case
    case = cases.total
    before = annual_cost_today(run)
    costs = f"{about(run.total['annual_cost'], economics.currency)} a year"
    whose = "The microgrids' costs" if run.dno else "All costs together"
    if not case.cash_flow.any():
        yield f"{whose} come to {costs}."
        return
    rate = per_cent(real_rate(economics.discount_rate, economics.inflation))
    returns = "" if math.isnan(case.irr) else f", and the investment returns {per_cent(case.irr)} a year"
    against = "diesel alone" if cases.baseline_capital_cost else "building nothing"
    against += " and not trading" * bool(run.total["peer_bought_kwh"])
    granted = f" A grant pays {about(grant)} of the cost." if (grant := case.items["grant"].iloc[0]) > 0 else ""
    if "tax_credit" in case.items and (credit := case.items["tax_credit"].iloc[1]) > 0:
        granted += f" The first year has a tax credit of {about(credit)}."
    rate += " and after tax" * Taxes.of(run.scenario).apply
    yield (
        f"Over {economics.project_years} years, at {rate}, that is worth {about(case.npv, economics.currency)} today"
        f"{returns}. {whose} come to {costs}, against {about(before)} with {against}.{granted}"
    )


def _diesel(run: RunResult) -> Iterator[str]:
    if avoided := run.business_case.baseline_capital_cost:
        yield f"Diesel alone would cost {about(avoided)} up front, which the payback and the return count as saved."


def _owners(run: RunResult) -> Iterator[str]:
    cases = run.statements.cases if is_community(run.scenario) else run.business_case.microgrids
    npv = {name: case.npv for name, case in cases.items() if case.cash_flow.any()}
    if len(run.scenario.sites) < 2 or not npv:
        return

    def listed(names: list[str]) -> str:
        names.sort(key=lambda name: -abs(npv[name]))
        more = [f"{len(names) - _MAX_NAMES} more"] * (len(names) > _MAX_NAMES)
        return _in_a_row([*(f"{name} ({about(npv[name])})" for name in names[:_MAX_NAMES]), *more])

    gain = [name for name in npv if npv[name] >= 0]
    lose = [name for name in npv if npv[name] < 0]
    words = f"In today's money, these gain: {listed(gain)}." if gain else "Nobody gains."
    words += f" These lose: {listed(lose)}." if lose else " Nobody loses."
    if lose and sum(npv.values()) > 0:
        words += " The others gain enough to make up for that."
        other = "counts from another baseline, each owner alone with its own new assets, so one who loses here may pay"
        words = Wording(f"{words} tieline game {other} there.", f"{words} The Games tab {other} there.")
    yield words


def _service(run: RunResult) -> Iterator[str]:
    if run.total["lir"] > 1e-9:
        yield f"{per_cent(run.total['lir'])} of the load goes unserved, which counts above at the value of lost load."
    if resilience := run.scenario.spec.resilience:
        how = " with no help from neighbours" * (resilience.alone and len(run.scenario.sites) > 1)
        yield (
            f"If nothing fails, all critical load gets through an outage of {resilience.hours} hours{how} from "
            f"{per_cent(run.total['survival_share'])} of the first year's starts."
        )
    shares = [float(METRICS["lir"].total(year)[0]) for year in run.accounts.years]
    if max(shares) > 1.05 * shares[0] + 1e-9:
        year = Life.of(run.scenario).simulated[shares.index(max(shares))] + 1
        yield f"In year {year}, {per_cent(max(shares))} of the load goes unserved."


def assumed_figures(run: RunResult) -> Iterator[Notice]:
    """The costs and prices that the scenario leaves out, and on which the decision rests."""
    scenario = run.scenario
    spec = run.scenario.spec
    paid = CostTable.of(scenario).capital_cost(run.accounts.sizes)[:, 0]
    kinds: dict[str, list[Asset]] = defaultdict(list)
    for asset in scenario.assets:
        has_no_default = isinstance(asset, LineAsset | GridAsset)
        given = asset.spec.costs or asset.kind in spec.costs.model_fields_set or has_no_default
        if not given and (paid[scenario.number_of(asset)] or asset.sizes[0].maximum):
            kinds[asset.kind].append(asset)
    for kind, assets in kinds.items():
        costs = scenario.costs(assets[0])
        share = sum(paid[scenario.number_of(each)] for each in assets)
        price = f"{about(costs.capital)} per {'kWh' if isinstance(assets[0], Battery) else 'kW'}"
        price += f" and {about(costs.capital_per_kw)} per kW" * bool(costs.capital_per_kw)
        effect = f"That is {per_cent(share / paid.sum())} of the up-front cost" if share else "At that, none is built"
        yield caution(
            "result.assumed-cost",
            f"The cost of {label_of(kind)} is assumed: {price}, in US dollars. {effect}. Give your own in [costs].",
            key="costs",
        )
    rates = dict(zip(scenario.names, Taxes.of(scenario).rates[:, 0], strict=True))
    taxed = (each for each in scenario.assets if paid[scenario.number_of(each)] and any(map(rates.get, each.payers)))
    if plain := dict.fromkeys(label_of(each.kind) for each in taxed if scenario.costs(each).depreciation is None):
        yield caution(
            "result.no-depreciation",
            f"Savings are taxed, and nothing is written off for {_in_a_row([*plain])}. If it may be, give its costs a "
            '"depreciation".',
            key="costs",
        )
    for key, words, column in (
        ("buy_price", "buying", "grid_import_kwh"),
        ("sell_price", "selling", "grid_export_kwh"),
    ):
        takes_it = [
            site.name
            for site in scenario.sites
            if getattr(site.spec, key) is None
            and not (site.billing.tariff.energy and (site.spec.tariff or spec.grid.tariff))
        ]
        if key not in spec.grid.model_fields_set and run.microgrids[column][takes_it].any():
            yield caution(
                "result.assumed-price",
                f"The {words} price is assumed: {getattr(spec.grid, key):g} per kWh. Give your own as grid.{key}.",
                key=f"grid.{key}",
            )


def _in_a_row(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
