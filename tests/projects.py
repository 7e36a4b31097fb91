"""Real projects with known optima, for tests and benchmarks. `data` is the folder of real input files."""

from tieline.runs import load_scenario

TIME_OF_USE = {
    "default": 0.11,
    "periods": [
        {"price": 0.34, "hours": "16-21", "days": "mon-fri", "months": "jun-sep"},
        {"price": 0.20, "hours": "16-21"},
    ],
}


def _opened(microgrids, **keys):
    return load_scenario({"format": 2, "microgrids": microgrids} | keys)


def office(data, **changes):
    """Under a time-of-use tariff and a demand charge."""
    site = {
        "load": {"file": str(data / "load/reopt_phoenix_medium_office.dat"), "annual_kwh": 1_000_000},
        "weather": {"file": str(data / "weather/epw_tucson_tmy3.epw")},
        "pv": {"max_kw": 600, "tilt": 15, "model": "pvlib", "costs": {"capital": 1500, "om": 18, "life_years": 25}},
        "battery": {"max_kwh": 2000, "costs": {"capital": 450, "om": 8, "life_years": 15}},
    }
    keys = {
        "time": {"start": "2018-01-01"},
        "economics": {"discount_rate": 0.06},
        "grid": {"buy_price": TIME_OF_USE, "sell_price": 0.03, "peak_charge": 22},
    }
    return _opened({"office": site}, **keys | changes)


def homes(data):
    """Seventeen metered homes behind one connection."""
    microgrids = {
        name: {
            "load": {"file": str(data / "community/load_kwh.csv"), "column": name, "unit": "kWh"},
            "pv": {"max_kw": 12, "profile": {"file": str(data / "community/pv_per_kw.csv"), "column": name}},
            "battery": {"max_kwh": 30},
        }
        for name in (f"home{number:02}" for number in range(1, 18))
    }
    return _opened(
        microgrids,
        economics={"discount_rate": 0.05},
        grid={"buy_price": {"default": 0.22, "periods": [{"price": 0.45, "hours": "16-21"}]}, "sell_price": 0.05},
        costs={
            "pv": {"capital": 1600, "om": 18, "life_years": 25},
            "battery": {"capital": 450, "om": 5, "life_years": 15},
        },
    )


def village(annual_kwh=200_000, **assets):
    return {"load": {"profile": "bdew-household", "annual_kwh": annual_kwh}, "grid_limit_kw": 0} | assets


def villages(**microgrids):
    return _opened(microgrids)
