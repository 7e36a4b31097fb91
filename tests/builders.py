"""Small scenarios for tests, written as real files."""

import tempfile
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from tieline.runs import load_scenario
from tieline.strategies.trading import RULES

_SCRATCH = tempfile.TemporaryDirectory(prefix="tieline-tests-")

IDEAL_BATTERY = {"c_rate": 100, "charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0, "max_soc": 1}


@cache
def stamps(start, steps, step_minutes):
    return list(pd.date_range(start, periods=steps, freq=f"{step_minutes}min").strftime("%Y-%m-%d %H:%M"))


def write(microgrids, *, folder=None, step_minutes=60, start="2025-01-06", **keys):
    """Write a scenario and return its path. Format 2, buy 0.28, sell 0.10 and a peer price of 0.15 unless given.

    A NumPy array anywhere becomes a file. So does a list for `load`, or for the `profile` of a plant. A list
    for `pv` or `wind` is the output in kW, and `net` is the PV output less the load.
    """
    folder = Path(folder or tempfile.mkdtemp(dir=_SCRATCH.name))

    def series(values, unit):
        name = f"series-{len(list(folder.glob('*.csv')))}.csv"
        rows = zip(stamps(start, len(values), step_minutes), np.asarray(values, dtype=float).tolist(), strict=True)
        text = "".join(f"{time},{'' if np.isnan(value) else value}\n" for time, value in rows)
        (folder / name).write_text(f"time,value\n{text}", encoding="utf-8")
        return {"file": name, "column": "value", "unit": unit}

    def with_prices(table):
        files = {
            key: series(values, "kW" if key.endswith("_kw") else "/kWh")
            for key, values in table.items()
            if isinstance(values, np.ndarray)
        }
        return {key: value for key, value in table.items() if value is not None} | files

    def microgrid(table):
        table = dict(table)
        if "net" in table:
            net = np.atleast_1d(table.pop("net"))
            table |= {"load": np.maximum(-net, 0), "pv": np.maximum(net, 0)}
        if isinstance(table.get("load"), list | np.ndarray):
            table["load"] = series(table["load"], "kW")
        for kind in {"pv", "wind"} & set(table):
            plant = table[kind]
            if not isinstance(plant, dict):
                rating = 2.0 ** np.ceil(np.log2(max(*plant, 1)))  # a power of two scales without rounding
                plant = {"kw": float(rating), "profile": np.divide(plant, rating), "costs": {"capital": 0}}
            if isinstance(plant.get("profile"), list | np.ndarray):
                plant = {**plant, "profile": series(plant["profile"], "kW/kW")}
            table[kind] = plant
        for name, asset in table.get("assets", {}).items():
            if isinstance(asset.get("profile"), list | np.ndarray):
                table["assets"] = {**table["assets"], name: {**asset, "profile": series(asset["profile"], "kW/kW")}}
        return with_prices(table)

    keys = {
        "format": 2,
        **keys,
        "time": {"step_minutes": step_minutes, **keys.get("time", {})},
        "grid": with_prices({"buy_price": 0.28, "sell_price": 0.10, **keys.get("grid", {})}),
        "market": with_prices({"price": 0.15, **keys.get("market", {})}),
        "microgrids": {name: microgrid(table) for name, table in microgrids.items()},
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    return folder / "scenario.toml"


def build(microgrids, **keys):
    return load_scenario(write(microgrids, **keys))


def market(nets, lines=None, **keys):
    """Microgrids with nothing but a surplus or a shortfall."""
    if lines is not None:
        keys["tie_lines"] = lines
    return build({name: {"net": net} for name, net in nets.items()}, **keys)


def line(a, b, limit_kw=None, loss=0.0):
    return {"between": [a, b], "loss": loss} | ({} if limit_kw is None else {"limit_kw": limit_kw})


def random_lines(rng, names, lossy=False):
    """From a sparse forest to a full mesh, with lines that are tight, loose, dead and unlimited."""
    density = rng.uniform(0.2, 1.0) * min(1, 5 / len(names))
    return [
        line(
            *map(str, rng.permutation(pair)),
            [None, 0.0, 10.0, float(rng.uniform(0, 20)), float(rng.uniform(0, 60))][
                rng.choice(5, p=[0.1, 0.05, 0.15, 0.4, 0.3])
            ],
            float(rng.choice([0, 0.03, rng.uniform(0, 0.3)])) if lossy else 0.0,
        )
        for pair in combinations(names, 2)
        if rng.random() < density
    ]


def random_keys(seed, steps=60, strategies=False, extras=False):
    """The arguments of `build` for a network with every kind of asset, limit and price, and strategies.

    With `extras` it also has second roofs, batteries and generators, inverters, existing parts and priced lines.
    """
    rng = np.random.default_rng(seed)

    def number(low, high):
        return float(rng.uniform(low, high))

    def profile():
        return rng.random(steps) * (rng.random(steps) < 0.7)

    microgrids = {}
    for name in rng.permutation(list("abcdefghij"))[: rng.choice([1, 2, 3, 4, 4, 5, 7, 10])]:
        table = {"load": rng.uniform(0, 50, steps)}
        optional = {
            "pv": {"kw": number(0, 100), "profile": profile()},
            "wind": {"kw": number(0, 100), "profile": profile()},
            "battery": {
                "kwh": number(0, 80),
                "c_rate": number(0.1, 2),
                "charge_efficiency": number(0.7, 1),
                "discharge_efficiency": number(0.7, 1),
                "min_soc": number(0, 0.3),
                "initial_soc": number(0.3, 0.9),
                "self_discharge_per_hour": number(0, 0.05),
            },
        }
        rare = {
            "generator": {"kw": number(0, 40), "fuel_price": number(0.3, 2), "fuel_litres": number(0, 200)},
            "grid_limit_kw": float(rng.choice([0, 15])),
            "buy_price": rng.uniform(0.1, 0.4, steps),
            "sell_price": number(0, 0.12),
            "peak_charge": number(0, 10),
        }
        if strategies:
            optional["dispatch"] = str(rng.choice(["market-first", "shared", "time-of-use", "peak-shaving"]))
            optional["bidder"] = str(rng.choice(["markup", "zero-intelligence"]))
            rare["demand_response"] = {
                "max_kw": number(0, 20),
                "max_kwh_per_day": number(0, 60),
                "linear_cost": number(0, 0.2),
                "quadratic_cost": float(rng.choice([0, 0.01])),
                "shift_kw": number(0, 5),
                "shift_cost": 0.02,
            }
            optional["bargaining_weight"] = number(0.5, 2)
        table |= {key: value for key, value in optional.items() if rng.random() < 0.7}
        microgrids[str(name)] = table | {key: value for key, value in rare.items() if rng.random() < 0.25}
    keys = {
        "microgrids": microgrids,
        "start": "2025-01-31 12:00",
        "step_minutes": int(rng.choice([15, 30, 60])),
        "grid": {"buy_price": rng.uniform(0.12, 0.4, steps), "sell_price": rng.uniform(-0.05, 0.17, steps)},
        "market": {"fee": float(rng.choice([0, 0.01]))},
    }
    if rng.random() < 0.85:
        keys["tie_lines"] = random_lines(rng, list(microgrids), lossy=rng.random() < 0.4)
    for table in microgrids.values() if extras else ():
        table["assets"] = {name: asset for name, asset in random_assets(rng, steps).items() if rng.random() < 0.4}
    for each in keys.get("tie_lines", ()) if extras else ():
        if "limit_kw" in each and rng.random() < 0.6:
            each |= random_line_costs(rng)
    return keys


def random_keys_with_plans(seed, steps=60):
    """The same, with staged generators, and the strategies that run in order of merit."""
    rng = np.random.default_rng([seed, 2])
    keys = random_keys(seed, steps, strategies=seed % 2, extras=seed % 3 == 0)
    strategies = ["optimal", {"name": "optimal", "serves": "owner"}, "load-following", "cycle-charging", "predictive"]
    for table in keys["microgrids"].values():
        if seed % 2 and rng.random() < 0.7:
            table["dispatch"] = [*strategies, {"name": "cycle-charging", "setpoint": 0.8}][rng.integers(6)]
        if "generator" in table and rng.random() < 0.6:
            table["generator"] = {"kw": 45, "unit_kw": 15, "fuel_price": table["generator"]["fuel_price"]}
        if rng.random() < 0.2:
            table["grid_limit_kw"] = 0
    if seed % 7 == 6:
        keys["market"]["bids"] = "microgrids"
    return keys


def random_assets(rng, steps):
    def number(low, high):
        return float(rng.uniform(low, high))

    costs = {"capital": number(100, 900), "capital_fixed": number(0, 500), "om": 3, "life_years": number(5, 30)}
    return {
        "roof": {"kind": "pv", "kw": number(0, 60), "profile": rng.random(steps), "costs": costs},
        "turbine": {"kind": "wind", "kw": number(0, 60), "profile": rng.random(steps)},
        "store": {
            "kind": "battery",
            "kwh": number(0, 80),
            "kw": number(0, 40),
            "charge_efficiency": number(0.7, 1),
            "cycle_ageing": True,
            "costs": costs | {"capital_per_kw": 200},
        },
        "gas": {"kind": "generator", "kw": number(0, 30), "fuel_price": number(0.1, 1), "life_hours": 9000},
        "spare": {"kind": "generator", "kw": number(0, 30), "fuel_price": number(0.1, 2), "fuel_litres": number(0, 40)},
    }


def random_line_costs(rng):
    return {"max_kw": 200, "length_km": float(rng.uniform(0.5, 3)), "costs": {"capital": 40, "capital_fixed": 900}}


def with_random_limits(keys, seed):
    """With limits of imports and of exports that differ, and are numbers, or go by the step and are at times 0."""
    rng = np.random.default_rng([seed, 3])
    for table in keys["microgrids"].values():
        if table.get("grid_limit_kw") == 0:
            continue
        table.pop("grid_limit_kw", None)
        steps = max(len(value) for each in keys["microgrids"].values() for value in _arrays_in(each))
        for key in ("import_limit_kw", "export_limit_kw"):
            by_step = rng.uniform(5, 40, steps) * (rng.random(steps) < 0.8)
            table[key] = [None, float(rng.choice([0, 10, 25])), by_step, by_step][rng.integers(4)]
    return keys


def with_random_dno(seed):
    """A random network behind a substation that is too small, under one of the rules."""
    rng = np.random.default_rng([seed, 4])
    keys = random_keys_with_plans(seed) if seed % 4 else random_keys(seed, strategies=True) | {"format": 1}
    room_kw = 12.0 * len(keys["microgrids"])
    dno = {
        "congestion": ("curtail", "envelopes", "prices")[seed % 3],
        "compensation": 0.03,
        "fixed_cost": 500,
        "export_limit_kw": room_kw / 2,
    }
    dno["substation"] = {"kw": room_kw, "costs": {"capital": 0, "om": 2}}
    dno["wholesale_price"] = rng.uniform(-0.02, 0.15, 24).tolist()
    if rng.random() < 0.5:
        keys["market"] |= {"wires": "public", "network_charge": 0.02, "tax": 0.01}
    return build(**keys, dno=dno).with_rule(list(RULES)[seed % len(RULES)])


def _arrays_in(table):
    for value in table.values():
        yield from _arrays_in(value) if isinstance(value, dict) else [value] if isinstance(value, np.ndarray) else []
