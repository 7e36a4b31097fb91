"""Terms in a reader's words: "charge 0.233 a kWh" for `grid.buy_price = 0.233`."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ...environment.scenario.terms import Terms, is_number
from .labels import about, label_for
from .style import label_of

_PHRASES = {
    "grid.buy_price": "charge {} a kWh",
    "grid.sell_price": "pay {} for each exported kWh",
    "grid.peak_charge": "charge {} a kW of each month's peak",
    "grid.tariff.fixed_per_month": "charge each connection {} a month",
    "grid.tariff.fixed_per_day": "charge each connection {} a day",
    "market.fee": "take a fee of {} on each traded kWh",
    "market.network_charge": "charge {} on each shared kWh",
    "market.price": "let peers trade at {} a kWh",
    "market.rule": "trade by the rule {}",
}


def term_in_words(value: Any) -> str:
    """A number keeps its digits, so that `--set` repeats the result."""
    if is_number(value):
        return f"{value + 0.0:,.10g}"
    return json.dumps(value, ensure_ascii=False, default=str)


def terms_as_orders(terms: Terms) -> str:
    """Such as "charge 0.233 a kWh and set dno.compensation to 0.05"."""
    orders = []
    for key, value in terms.items():
        words = term_in_words(value)
        has_phrase = key in _PHRASES and isinstance(value, int | float | str)
        orders.append(_PHRASES[key].format(words) if has_phrase else f"set {key} to {words}")
    return in_a_row(orders)


def amounts_in_words(amounts: Mapping[str, float]) -> str:
    """From keys such as `pv_kw` to "699 kW of PV and 100 kWh of battery". Nothing is left of zeros."""
    named = ((amount, label_for(key).unit, key.rpartition("_")[0]) for key, amount in amounts.items())
    return in_a_row([f"{about(amount, unit)} of {label_of(kind)}" for amount, unit, kind in named if amount > 0])


def roughly(value: float) -> str:
    """To two significant digits."""
    return about(float(f"{value:.2g}"))


def in_a_row(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."
