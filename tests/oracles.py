"""Independent answers, from linear programmes that share no code with the engines."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def _transport(nets, lines):
    """Variables: each microgrid's share filled, then each line's flow forward and backward."""
    names = list(nets)
    balance = np.zeros((len(names), len(names) + 2 * len(lines)))
    balance[:, : len(names)] = np.diag(list(nets.values()))
    bounds = [(0, 1)] * len(names)
    for number, line in enumerate(lines):
        a, b = map(names.index, line["between"])
        for column, (tail, head) in enumerate([(a, b), (b, a)], len(names) + 2 * number):
            balance[tail, column], balance[head, column] = -1, 1 - line["loss"]
            bounds.append((0, line.get("limit_kw")))
    return balance, bounds


def greatest_delivery(nets, lines, at_least=None):
    balance, bounds = _transport(nets, lines)
    for name, kwh in (at_least or {}).items():
        bounds[list(nets).index(name)] = (max(kwh / -nets[name] - 1e-9, 0), 1)
    cost = np.zeros(len(bounds))
    cost[: len(nets)] = np.minimum(list(nets.values()), 0)
    return -linprog(cost, A_eq=balance, b_eq=np.zeros(len(nets)), bounds=bounds).fun


def fairest_shares(nets, lines, side):
    """Max-min fair shares of the sellers (`side` 1) or the buyers (-1), by raising the lowest in turn."""
    balance, bounds = _transport(nets, lines)
    balance = np.column_stack([balance, np.zeros(len(nets))])
    bounds.append((0, 1))
    names, unit = list(nets), np.eye(len(bounds))
    rising, shares = [n for n, name in enumerate(names) if nets[name] * side > 0], {}
    while rising:
        above_level = unit[-1] - unit[rising]
        best = linprog(-unit[-1], above_level, np.zeros(len(rising)), balance, np.zeros(len(nets)), bounds)
        stuck = [n for n, dual in zip(rising, best.ineqlin.marginals, strict=True) if dual < -1e-9] or rising
        for n in stuck:
            shares[names[n]], bounds[n] = best.x[-1], (max(best.x[-1] - 1e-10, 0), 1)
        rising = [n for n in rising if n not in stuck]
    return shares


def cheapest_single_site(scenario):
    """The least annual cost of one site with an hourly year, flat prices, PV, wind and a battery."""
    (site,), rate = scenario.sites, scenario.spec.economics.discount_rate
    battery, steps = site.spec.battery, scenario.timeline.steps

    def yearly(costs):
        growth = (1 + rate) ** costs.life_years
        return (costs.capital * growth - costs.salvage) * rate / (growth - 1) + costs.om

    one, column = sparse.eye(steps), lambda values: np.broadcast_to(values, steps)[:, None]
    # pv, wind, battery; then for each hour: import, export, charge, discharge, energy above the reserve
    equal = sparse.bmat(
        [
            [column(site.pv_per_kw), column(site.wind_per_kw), column(0.0), one, -one, -one, one, None],
            [
                *[None] * 5,
                -battery.charge_efficiency * one,
                one / battery.discharge_efficiency,
                one - sparse.eye(steps, k=-1),
            ],
        ]
    )
    per_kwh = np.repeat([battery.c_rate, battery.c_rate, battery.max_soc - battery.min_soc], steps)[:, None]
    below = sparse.hstack(
        [np.zeros((3 * steps, 2)), -per_kwh, sparse.csr_matrix((3 * steps, 2 * steps)), sparse.eye(3 * steps)]
    )
    costs = scenario.spec.costs
    cost = np.r_[
        yearly(costs.pv),
        yearly(costs.wind),
        yearly(costs.battery),
        site.buy_price,
        -site.sell_price,
        np.zeros(3 * steps),
    ]
    bounds = [(0, site.spec.pv.max_kw), (0, site.spec.wind.max_kw), (0, battery.max_kwh)] + [(0, None)] * (5 * steps)
    return linprog(cost, below, np.zeros(3 * steps), equal, np.r_[site.load_kw, np.zeros(steps)], bounds).fun
