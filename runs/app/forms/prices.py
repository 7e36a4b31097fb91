"""A time-of-use price as a grid of hours by months, which is painted with the pointer."""

import calendar
import tomllib
from functools import lru_cache, partial
from typing import Any

import numpy as np
import tomli_w

from ....environment.arrays import Floats
from ....environment.errors import InputError
from ....environment.schema import validate
from ....environment.schema.tariff import MONTHS, PeriodSpec, TariffSpec
from ..elements import Action, Element, choice, el, hint, legend, text_box
from ..project.edits import Keys
from ..typed import as_typed, number_in
from .field import Field

_DAYS = {"every day": None, "weekdays": "mon-fri", "weekends": "sat-sun"}
_MAX_IN_LEGEND = 8


def as_periods(price: Any) -> Keys:
    """A tariff with the same prices as a number, or as 24 numbers."""
    if isinstance(price, list):
        usual = max(price, key=price.count)
        hours = {each: [f"{hour}-{hour + 1}" for hour in range(24) if price[hour] == each] for each in price}
        return {"default": usual, "periods": [{"price": p, "hours": own} for p, own in hours.items() if p != usual]}
    return price if isinstance(price, dict) else {"periods": []} | ({} if price is None else {"default": price})


def painted(tariff: Keys, period: Keys) -> Keys:
    """With this period first, and without those that it leaves no time."""
    periods = []
    covered = np.zeros((12, 7, 1440), bool)
    for number, each in enumerate([period, *tariff.get("periods", ())]):
        if ((applies := validate(PeriodSpec, each, f"Period {number}").applies()) & ~covered).any():
            periods.append(each)
        covered |= applies
    return tariff | {"periods": periods}


def _brush_of(field: Field) -> tuple[str, str]:
    """Its label and unit. Limits and emissions take the forms of a price too."""
    if field.key.name.endswith("_kw"):
        return "Limit to paint", "kW"
    return ("Rate to paint", "kg per kWh") if "co2" in field.key.name else ("Price to paint", "per kWh")


class PriceGrid:
    def __init__(self) -> None:
        self.brush: float | None = None
        self.days = "every day"

    def draw(self, field: Field) -> Element:
        tariff = as_periods(field.value)
        words, unit = _brush_of(field)
        label = f"{field.name}: {words}"
        brush = text_box(
            label,
            as_typed(self.brush),
            lambda text: setattr(self, "brush", number_in(label, text)),
            inputmode="decimal",
        )
        days = choice(f"{field.name}: Days to paint", self.days, _DAYS, partial(setattr, self, "days"))
        tools = el(
            ".fields",
            el("label.field", el("span", words, el("small", f" {unit}")), brush),
            el("label.field", el("span", "On"), days),
        )
        prices = _prices(tomli_w.dumps(tariff))
        if prices is None:
            return el(".stack", tools, hint("The grid shows once every time has a price."))
        levels = np.unique(prices).tolist()
        colours = {price: _colour(rank / max(len(levels) - 1, 1)) for rank, price in enumerate(levels)}
        day = calendar.SATURDAY if self.days == "weekends" else calendar.MONDAY
        cells = [el("span"), *(el("span", str(hour)) for hour in range(0, 24, 3))]
        for month, row in enumerate(prices[:, day].tolist()):
            cells.append(el("b", MONTHS[month][:3].title()))
            cells += [
                el("i", style=f"background:{colours[price]}", data_cell=f"{month} {hour}", title=as_typed(price))
                for hour, price in enumerate(row)
            ]
        sweep = Action(f"Paint {field.id}", partial(self._paint, field))
        table = el(".hours", cells, sweep=sweep, role="img", aria_label=f"{field.name} by hour and month")
        keys = len(levels) <= _MAX_IN_LEGEND and legend({as_typed(price): each for price, each in colours.items()})
        about = f"It shows a {calendar.day_name[day]}. Drag over hours and months to paint them, or add a period below."
        return el(".stack", tools, table, keys, hint(about))

    def _paint(self, field: Field, corners: str) -> None:
        words, _ = _brush_of(field)
        if (price := self.brush) is None or ("Project", f"{field.name}: {words}") in field.session.refusals:
            raise InputError(f"{words}: it has no number. Type one, and then drag over the grid.")
        first, last = np.sort(np.array(corners.split(), int).reshape(2, 2), axis=0).tolist()
        times = {
            "hours": last[1] - first[1] < 23 and f"{first[1]}-{last[1] + 1}",
            "days": _DAYS[self.days],
            "months": last[0] - first[0] < 11 and f"{MONTHS[first[0]][:3]}-{MONTHS[last[0]][:3]}",
        }
        field.set(
            painted(as_periods(field.value), {"price": price} | {key: span for key, span in times.items() if span})
        )


@lru_cache(16)
def _prices(tariff: str) -> Floats | None:
    """`[month, weekday, hour]`, at the start of each hour."""
    try:
        return validate(TariffSpec, tomllib.loads(tariff), "").prices()[:, :, ::60].copy()
    except InputError:
        return None


def _colour(share: float) -> str:
    """From pale yellow for the lowest price to dark red for the highest."""
    red, green, blue = (np.interp(share, [0, 0.5, 1], part) for part in ((253, 240, 160), (240, 160, 50), (200, 60, 0)))
    return f"rgb({red:.0f} {green:.0f} {blue:.0f})"
