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


def cheapest_under_record(scenario, record, fixed=False):
    """The same for an hourly site under a rate record with rising tiers of demand, and none of energy."""
    times = scenario.timeline.clock
    month, steps = times.month.to_numpy() - 1, len(times)

    def periods(kind):
        tables = np.array([record[f"{kind}{days}schedule"] for days in ("weekday", "weekend")], int)
        return tables[(times.day_of_week >= 5).astype(int), month, times.hour]

    lines, count = [], 0  # each is a charge, the steps that it looks at, a slope and a height
    for now in np.unique(month):
        flat = record["flatdemandstructure"][int(record["flatdemandmonths"][now])]
        back = (month < now) & (month >= now - record.get("lookbackrange", 0))
        windows = [(flat, [(month == now, 1), (back, record.get("lookbackpercent", 0))])]
        windows += [
            (t, [((month == now) & (periods("demand") == n), 1)]) for n, t in enumerate(record["demandratestructure"])
        ]
        for tiers, parts in windows:
            start = paid = 0
            for tier in tiers:
                lines += [
                    (count, np.flatnonzero(own), share * tier["rate"], paid - tier["rate"] * start)
                    for own, share in parts
                ]
                paid, start = paid + tier["rate"] * (tier.get("max", 0) - start), tier.get("max")
            count += 1
    lines = [line for line in lines if line[2] > 0]
    charge, step, slope, height = (
        np.concatenate([np.broadcast_to(line[n], len(line[1])) for line in lines]) for n in range(4)
    )
    rows = np.arange(len(step))
    demand = (
        sparse.csr_matrix((-np.ones(len(rows)), (rows, charge)), (len(rows), count)),
        sparse.csr_matrix((slope, (rows, step)), (len(rows), steps)),
        -height,
    )
    prices = [
        np.array([tiers[0].get(key, 0) for tiers in record["energyratestructure"]])[periods("energy")]
        for key in ("rate", "sell")
    ]
    fee = record.get("fixedchargefirstmeter", record.get("fixedmonthlycharge", 0)) * len(np.unique(month))
    return cheapest_single_site(scenario, fixed, (*prices, *demand)) + fee * scenario.timeline.per_year


def cheapest_single_site(scenario, fixed=False, tariff=None):
    """The least annual cost of microgrids behind one meter, with like batteries and the first one's terms.

    It has their plants and batteries, a demand charge, a grid limit and outages, and no generator. With `fixed` the
    sizes are as stated. Costs have no fixed part, and nothing exists already.
    """
    site, rate, timeline = scenario.sites[0], scenario.spec.economics.discount_rate, scenario.timeline
    steps, hours, year = timeline.steps, timeline.step_hours, timeline.per_year
    plants = [plant for each in scenario.sites for plant in each.plants]
    batteries = [battery for each in scenario.sites for battery in each.batteries]
    spec, load = batteries[0].spec, sum(each.load_kw for each in scenario.sites) * hours

    def yearly(capital, costs, om=0, salvage=0):
        growth = (1 + rate) ** costs.life_years
        return (capital * growth - salvage) * rate / (growth - 1) + om

    def price(asset):
        costs = scenario.costs(asset)
        return yearly(costs.capital, costs, costs.om, costs.salvage)

    def span(assets, which=0):
        sizes = [asset.sizes[which] for asset in assets]
        return tuple(
            sum(s.given if fixed or s.maximum is None else (s.minimum, s.maximum)[end] for s in sizes) for end in (0, 1)
        )

    one, column = sparse.eye(steps), lambda values: sparse.csr_matrix(np.broadcast_to(values, steps)[:, None])
    starts = timeline.month_starts
    in_month = sparse.csr_matrix(np.repeat(np.eye(len(starts)), np.diff([*starts, steps]), axis=0))
    plain = site.buy_price, site.sell_price, -in_month, one * (site.peak_charge / hours), np.zeros(steps)
    buy, sell, charges, peaks, room = tariff or plain
    kept = (1 - spec.self_discharge_per_hour) ** hours
    first = (np.arange(steps) == 0) * ((spec.initial_soc or spec.min_soc) - spec.min_soc)
    output = sparse.hstack([column(plant.resource * hours) for plant in plants] or [column(0.0)])
    drawn, change = one / spec.discharge_efficiency, one - kept * sparse.eye(steps, k=-1)
    # Plants, kWh, kW; monthly peaks; then for each step: import, export, charge, discharge, stored, spilt, unserved.
    rows = sparse.bmat(
        [
            [output, None, None, None, one, -one, -one, one, None, -one, one],
            [None, column(-first), None, None, None, None, -spec.charge_efficiency * one, drawn, change, None, None],
            [None, None, column(-hours), None, None, None, one, None, None, None, None],
            [None, None, column(-hours), None, None, None, None, one, None, None, None],
            [None, column(spec.min_soc - spec.max_soc), None, None, None, None, None, None, one, None, None],
            [None, None, None, charges, peaks, None, None, None, None, None, None],
        ],
        "csr",
    )
    equal, below = rows[: 2 * steps], rows[2 * steps : None if site.peak_charge or tariff else 5 * steps]
    right = np.r_[load, np.zeros(steps)]
    if len(batteries[0].sizes) == 1:
        tied = np.zeros((1, rows.shape[1]))
        tied[0, output.shape[1] : output.shape[1] + 2] = spec.c_rate, -1
        equal, right = sparse.vstack([equal, tied]), np.r_[right, 0]
    costs = scenario.costs(batteries[0])
    cost = np.r_[
        [price(plant) for plant in plants] or [0],
        price(batteries[0]),
        yearly(costs.capital_per_kw, costs),
        year * (np.ones(charges.shape[1]) if tariff else timeline.month_shares),
        year * buy,
        -year * sell,
        np.zeros(4 * steps),
        year * site.unserved_price,
    ]
    limits_kwh = np.r_[site.import_limit_kw, site.export_limit_kw] * hours
    bounds = [
        *([span([plant]) for plant in plants] or [(0, 0)]),
        span(batteries),
        span(batteries, 1) if len(batteries[0].sizes) > 1 else (0, None),
        *[(0, None)] * charges.shape[1],
        *((0, None if kwh == np.inf else kwh) for kwh in limits_kwh),
        *[(0, None)] * (4 * steps),
        *((0, kwh) for kwh in np.maximum(load - site.import_limit_kw * hours, 0)),
    ]
    return linprog(cost, below, np.r_[np.zeros(3 * steps), room][: below.shape[0]], equal, right, bounds).fun


def cheapest_for_an_owner(scenario, price):
    """The least bill of the first of two microgrids, for its battery and flexible loads, where peers trade at `price`.

    The other has only loads and plants. The owner may buy its surplus and sell into its shortfall.
    """
    site, other = scenario.sites
    steps, hours = scenario.timeline.steps, scenario.timeline.step_hours
    theirs = (other.output_kw - other.load_kw) * hours
    one, first, before = sparse.eye(steps), np.arange(steps) == 0, sparse.eye(steps, k=-1)
    stores = []  # each is its most in, most out, gain, efficiency, draw, least, capacity, retention, start and wear
    for spec in (battery.spec for battery in site.batteries):
        power, room = spec.c_rate * spec.kwh * hours, (spec.max_soc - spec.min_soc) * spec.kwh
        efficiencies = spec.charge_efficiency, spec.discharge_efficiency
        stores.append((power, power, *efficiencies, 0, 0, room, 1, 0, spec.wear_per_kwh))
    for load in site.flexible:
        duty, (room, usual, kept, efficiency) = load.duty, load.store
        limits = duty["most_in"], duty["most_out"], duty["gain"], efficiency, duty["draw"], duty["least"]
        stores.append((*limits, room, kept, usual, 0))
    # Bought from the grid and from the peer, sold to each, and then each store's charge, discharge and content.
    cost = [site.buy_price, price, -site.sell_price, -price]
    bounds = [(0, np.inf), (0, np.maximum(theirs, 0)), (0, np.inf), (0, np.maximum(-theirs, 0))]
    rows = [[one, one, -one, -one, *[-one, one, 0 * one] * len(stores)]]
    right = [(site.load_kw - site.output_kw) * hours]
    for number, (most_in, most_out, gain, efficiency, draw, least, room, kept, start, wear) in enumerate(stores):
        own = [-sparse.diags(np.broadcast_to(gain, steps)), one / efficiency, one - kept * before]
        rows.append([*[None] * (4 + 3 * number), *own, *[None] * 3 * (len(stores) - number - 1)])
        right.append(kept * start * first - draw)
        cost += [0, wear, 0]
        bounds += [(0, most_in), (0, most_out), (least, room)]

    def joined(parts):
        return np.concatenate([np.broadcast_to(part, steps) for part in parts])

    ranges = np.column_stack([joined(side) for side in zip(*bounds, strict=True)])
    return linprog(joined(cost), A_eq=sparse.bmat(rows), b_eq=joined(right), bounds=ranges).fun


def cheapest_by_brute_force(costs_of, battery, steps, levels=81):
    """One battery's least cost over a fine grid of charges. `costs_of(step, flows)` need not be convex."""
    charges = np.linspace(0, (battery.max_soc - battery.min_soc) * battery.kwh, levels)
    change = charges - charges[:, None]
    flows = np.where(change > 0, change / battery.charge_efficiency, change * battery.discharge_efficiency)
    beyond = np.where(np.abs(flows) > battery.c_rate * battery.kwh + 1e-9, np.inf, 0)
    to_come = np.zeros(levels)
    for step in reversed(range(steps)):
        to_come = (costs_of(step, flows) + beyond + to_come).min(axis=1)
    return to_come[0]


def cheapest_behind_a_substation(net_kw, buy, sell, lost_load, limits_kw, kwh, kw, efficiency):
    """The least bill of one pooled position with one battery that starts empty, over steps of an hour.

    Columns, each for all steps: import, export, curtailment, lost load, charge, discharge, and what is stored.
    """
    steps = len(net_kw)
    one, none = sparse.eye(steps), sparse.csr_matrix((steps, steps))
    balance = sparse.hstack([one, -one, -one, one, -one, one, none])
    store = sparse.hstack([none] * 4 + [-efficiency * one, one / efficiency, one - sparse.eye(steps, k=-1)])
    prices = [buy, -np.asarray(sell), 0, lost_load, 0, 0, 0]
    highest = [*limits_kw, np.inf, np.inf, kw, kw, kwh]
    cost, upper = (np.concatenate([np.broadcast_to(each, steps) for each in part]) for part in (prices, highest))
    bounds = np.column_stack([np.zeros(len(upper)), upper])
    return linprog(cost, A_eq=sparse.vstack([balance, store]), b_eq=np.r_[-net_kw, np.zeros(steps)], bounds=bounds).fun


def radial_flow(parents, ohms, kv, held_pu, drawn_kw):
    """The voltages in p.u., and the amperes into each bus, by a backward and forward sweep. Bus 0 is held."""
    volts = np.full(len(parents), held_pu * kv * 1000 / 3**0.5, complex)
    for _ in range(60):
        amperes = np.conj(np.asarray(drawn_kw) * 1000 / 3 / volts)
        for bus in range(len(parents) - 1, 0, -1):
            amperes[parents[bus]] += amperes[bus]
        for bus in range(1, len(parents)):
            volts[bus] = volts[parents[bus]] - ohms[bus] * amperes[bus]
    return np.abs(volts) * 3**0.5 / kv / 1000, np.abs(amperes)
