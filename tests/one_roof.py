"""One owner who may build PV and one flat that cannot, behind a DNO. The sums here use nothing of Tieline's.

The PV does not pay at the wholesale price, so the lowest price that covers the DNO's costs is the best for all.
"""

import numpy as np

from builders import write

WHOLESALE, SELL, FIXED = 0.08, 0.04, 30_000
CAPITAL, LIFE, RATE, MAX_KW = 1800, 20, 0.05, 400
HOURS = np.arange(14 * 24)
PER_YEAR = 8760 / len(HOURS)
_NOISE = np.random.default_rng(0).uniform(0.5, 1.5, (2, len(HOURS)))
SUN = (np.maximum(np.sin((HOURS % 24 - 6) / 12 * np.pi), 0) * 0.55 * _NOISE[0]).round(4)
OWNER = (20 * _NOISE[1]).round(3)
FLAT = np.full(len(HOURS), 10.0)
LOAD_KWH = (OWNER.sum() + FLAT.sum()) * PER_YEAR
SIZES = np.linspace(0, MAX_KW, 8001)


def town(folder=None, pv=None, flat=True, more=None, **keys):
    """The path of its scenario."""
    roof = {"max_kw": MAX_KW, "profile": SUN, "costs": {"capital": CAPITAL, "life_years": LIFE}} | (pv or {})
    microgrids = {"owner": {"load": OWNER, "pv": {key: value for key, value in roof.items() if value is not None}}}
    microgrids |= ({"flat": {"load": FLAT}} if flat else {}) | (more or {})
    keys = {
        "grid": {"buy_price": 0.2, "sell_price": SELL},
        "market": {"rule": "grid-only", "price": None},
        "dno": {"wholesale_price": WHOLESALE, "fixed_cost": FIXED},
        "economics": {"discount_rate": RATE},
    } | keys
    return write(microgrids, folder=folder, **{key: value for key, value in keys.items() if value is not None})


def annuity(price, years=LIFE):
    return price * RATE / (1 - (1 + RATE) ** -years)


def exchanged(kw, growth=1.0):
    """The owner's yearly imports and exports."""
    net = OWNER * growth - np.multiply.outer(kw, SUN)
    return np.maximum(net, 0).sum(axis=-1) * PER_YEAR, np.maximum(-net, 0).sum(axis=-1) * PER_YEAR


IMPORTED, EXPORTED = exchanged(SIZES)


def best_kw(price, capital=CAPITAL, at_least=0.0):
    costs = annuity(capital) * SIZES + price * IMPORTED - SELL * EXPORTED
    return max(SIZES[costs.argmin()], at_least)


def margin(price, kw, growth=1.0):
    imported, exported = exchanged(kw, growth)
    return (price - WHOLESALE) * (imported + growth * FLAT.sum() * PER_YEAR) + (WHOLESALE - SELL) * exported - FIXED


def break_even(kw, growth=1.0):
    return -margin(0, kw, growth) / (margin(1, kw, growth) - margin(0, kw, growth))


def owners_cost(price, kw):
    imported, exported = exchanged(kw)
    return annuity(CAPITAL) * kw + price * imported - SELL * exported


def recovering_price():
    """The lowest price of a fine scan that covers the DNO's costs after the owner's answer."""
    return next(price for price in np.arange(0.1, 0.5, 1e-4) if margin(price, best_kw(price)) >= 0)
