"""One seed's years of adoption, up to the year on show: the DNO's price, what stands, and each member's bill."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...reports.labels import about, label_for
from ...reports.report import format_value
from ...reports.style import BLUE, GREEN, GREY, VERMILION, colour_of, label_of
from ...studies.evolve import EvolveResult
from ..elements import Element, card, el, legend
from ..forms.places import place_at
from ..project.edits import path_of
from .plot import Plot, ticks_over

_SIZE = (410, 152)
_GROUPS = {"built": ("has built", GREEN), "waiting": ("not yet", GREY), "unable": ("cannot build", VERMILION)}
_MAX_NAMED = 40


class Years:
    def __init__(self, result: EvolveResult, seed: int) -> None:
        self.result = result
        self.seed = seed
        self.currency = result.scenario.spec.economics.currency
        self.columns = {str(key): values.to_numpy() for key, values in result.by_seed.xs(seed).items()}
        self.members: dict[int, list[Any]] = defaultdict(list)
        for row in result.members.xs(seed).reset_index().to_dict("records"):
            self.members[row["year"]].append(row)
        self.bought: dict[tuple[int, str], list[str]] = defaultdict(list)
        """By the year and the owner."""
        for row in result.purchases.to_dict("records"):
            if row["seed"] == seed:
                size = about(row["kw"], "kW") if math.isnan(row["kwh"]) else about(row["kwh"], "kWh")
                self.bought[row["year"], row["owner"]].append(f"{size} of {label_of(row['asset'])}")
        self.sizes = [key for key in result.size_columns if self.columns[key].any()]

    def draw(self, year: int) -> list[Element]:
        return [el(".tiles", self._tiles(year)), el(".plots", self._plots(year)), self._members(year)]

    @property
    def _price_name(self) -> str:
        key = self.result.recover or ""
        place = place_at(path_of(key), {})
        return place.words.rpartition(" › ")[2] if place else key

    def _tiles(self, year: int) -> Iterator[Element]:
        def tile(name: str, written: str, unit: str) -> Element:
            return el(".tile", el("span", name), el("b", written, aria_label=name), el("small", unit))

        if key := self.result.recover:
            yield tile(self._price_name, format_value(self.columns[key][year - 1]), self.currency)
        for key in (*self.sizes, *["dno_margin"] * bool(self.result.scenario.spec.dno), "social_cost"):
            label = label_for(key)
            yield tile(label.name, label.written(self.columns[key][year - 1]), label.unit.format(self.currency).strip())

    def _plots(self, year: int) -> Iterator[Element]:
        if key := self.result.recover:
            yield self._plot("The DNO's price", year, {key: (self._price_name, BLUE)}, self.currency)
        if self.sizes:
            sizes = {key: (label_for(key).heading(), colour_of(key.rpartition("_")[0])) for key in self.sizes}
            yield self._plot("What stands", year, sizes, "")
        bills = {f"bill_{group}": look for group, look in _GROUPS.items() if self.columns[f"members_{group}"].any()}
        yield self._plot("Mean bill", year, bills, f"{self.currency} a year".strip())

    def _plot(self, title: str, year: int, lines: Mapping[str, tuple[str, str]], unit: str) -> Element:
        """`lines` has the words and the colour of each column. A scale for all years would hide a spiral's start."""
        last = len(self.result.years)
        x_ticks = {float(each): str(each) for each in range(1, last + 1, -(-last // 10))}
        y_ticks = ticks_over([0], *(self.columns[key][:year] for key in lines))
        plot = Plot(_SIZE, (0.5, last + 0.5), x_ticks, y_ticks, unit)
        years = np.arange(1, year + 1)
        for key, (_, colour) in lines.items():
            values = self.columns[key][:year]
            known = np.isfinite(values)
            plot.line(years, values, colour)
            plot.dots(years[known], values[known], [{"r": 2.5, "fill": colour}] * year)
        return card(title, plot.svg(f"{title} by year"), legend(dict(lines.values())))

    def _members(self, year: int) -> Element:
        """Of many, each is a square, with its words to point at."""
        rows = self.members[year]
        is_named = len(rows) <= _MAX_NAMED

        def member(row: Any) -> Element:
            group, colour = _GROUPS[row["group"]]
            bought = self.bought.get((year, row["member"]))
            state = f"buys {' and '.join(bought)}" if bought else group
            bill = f"Bill {about(row['bill'])}, before {about(row['bill_before'])}"
            words = [el("b", row["member"]), el("span", state), el("small", bill)]
            more = {"style": f"--group:{colour}", "title": f"{row['member']}: {state}. {bill}"}
            return el(".member" + ".buys" * bool(bought), is_named and words, **more)

        members = el(".members" + ".many" * (not is_named), map(member, rows))
        return card("The members and their yearly bills", members, beside=legend(dict(_GROUPS.values())))
