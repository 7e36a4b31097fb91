"""The Controls tab: prices, sizes, bidders and lines, with the schema's descriptions as tooltips."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from pydantic import BaseModel

from ....environment.scenario.files import write_scenario
from ....environment.scenario.site import Site
from ....environment.scenario.sizes import size_words
from ....strategies.bidding.bidders import BIDDERS
from ....strategies.dispatch import DISPATCH
from ....strategies.trading import RULES
from ...studies.entry import with_notices
from ..elements import Element, button, card, choice, el, grid, hint, labelled, text_box
from ..outcomes import download, notices
from ..session import Session
from ..typed import as_typed, microgrid_key, number_in, quoted
from .totals import totals
from .upload import Upload

_PRICES = (
    ("grid", "buy_price", "Buying price", "per kWh"),
    ("grid", "sell_price", "Selling price", "per kWh"),
    ("market", "price", "Peer price", "per kWh"),
    ("market", "fee", "Aggregator's fee", "per kWh"),
    ("grid", "peak_charge", "Peak charge", "per kW-month"),
    ("economics", "discount_rate", "Discount rate", "0 to 1"),
)
_ROWS_AT_ONCE = 50


class ControlsTab:
    def __init__(self, session: Session) -> None:
        self.session, self.upload = session, Upload(session)
        self._first_rows = {"microgrids": 0, "lines": 0}

    def draw(self) -> Element:
        session, scenario, player = self.session, self.session.scenario, self.session.player
        about = el(
            ".toolbar",
            el("p.grow", el("b", scenario.name), scenario.spec.description and f": {scenario.spec.description}"),
            el("span.aside", f"step {player.position:,} of {player.steps:,}"),
            button("Run to the end", player.finish, ".main", not player.at_end),
            button("Undo all changes", lambda: session.adopt(session.opened), enabled=scenario is not session.opened),
            button("Download scenario", self._download),
        )
        left = el(".stack", self._microgrids(), self.upload.draw(), notices(self._notices()))
        return el(".stack", about, totals(player), el(".controls", left, el(".stack", self._market(), self._lines())))

    def _notices(self) -> tuple[str, ...]:
        """The page's simulation is that of `run`."""
        return with_notices(self.session.scenario, "run", {}).notices

    def _download(self) -> None:
        scenario = self.session.scenario
        download(self.session, "scenario", lambda folder: write_scenario(scenario, folder / "scenario.toml"))

    def _number(self, label: str, place: str, table: BaseModel, key: str, empty: str = "", **more: Any) -> Element:
        """A field for one key of the table at `place`. Emptying it takes the key out of the scenario."""
        value = more.pop("value", getattr(table, key))
        varies = not isinstance(value, int | float | None)

        def change(text: str) -> None:
            self.session.change({f"{place}.{key}": number_in(label, text)})

        about = type(table).model_fields[key].description
        shown, empty = ("", "varies in time") if varies else (as_typed(value), empty)
        return text_box(label, shown, change, placeholder=empty, title=about, inputmode="decimal")

    def _market(self) -> Element:
        spec = self.session.scenario.spec
        fields = (
            labelled(self._number(label, table, getattr(spec, table), key, "midway" * (key == "price")), unit)
            for table, key, label, unit in _PRICES
        )
        rule = hint(f"{spec.market.rule}: {RULES[spec.market.rule].description}.")
        own = [name for name, one in spec.microgrids.items() if (one.buy_price, one.sell_price) != (None, None)]
        apart = own and hint(f"These keep the prices of their own in the scenario file: {', '.join(own)}.")
        return card("Prices", el(".fields", fields), rule, apart)

    def _microgrids(self) -> Element:
        sites = self.session.scenario.sites
        units = dict.fromkeys(variable.key for variable in self.session.scenario.variables if not variable.of_line)
        header = [
            "Microgrid",
            "Peak load, kW",
            *map(size_words, units),
            "Grid limit, kW",
            "Bidder",
            "Battery strategy",
        ]
        rows, pager = self._page("microgrids", len(sites))
        everyone = ["all", *[""] * (len(units) + 2), *self._strategies(None, "microgrids.*", sites)]
        lines = [*(self._microgrid(sites[row], units) for row in rows), *[everyone] * (len(sites) > 1)]
        words = [True, *[False] * (len(units) + 2), True, True]
        return card("Microgrids", grid(header, lines, words), look=".form", beside=pager)

    def _microgrid(self, site: Site, keys: Iterable[str]) -> list[Element | str]:
        place = microgrid_key(site.name)
        fields = {}
        for asset in site.assets:
            table = place + (f".{asset.name}" if asset.spec.kind is None else f".assets.{quoted(asset.name)}")
            for size in asset.sizes:
                words = size_words(key := f"{asset.name}_{size.unit}")
                label = f"{site.name}: {words.rpartition(',')[0] if size is asset.sizes[0] else words}"
                fields[key] = self._number(label, table, asset.spec, size.unit, value=size.given)
        sizes = [fields.get(key, "–") for key in keys]
        limit = self._number(f"{site.name}: grid limit", place, site.spec, "grid_limit_kw", "no limit")
        return [site.name, f"{site.load_kw.max():,.0f}", *sizes, limit, *self._strategies(site.name, place, [site])]

    def _strategies(self, owner: str | None, place: str, sites: Iterable[Site]) -> list[Element]:
        def select(key: str, label: str, known: Iterable[str]) -> Element:
            used = {getattr(site.spec, key).name for site in sites}
            mixed = {"": "mixed"} if len(used) > 1 else {}

            def change(name: str) -> None:
                if name:
                    self.session.change({f"{place}.{key}": name})

            return choice(
                f"{owner}: {label}" if owner else f"Every {label}",
                "" if mixed else used.pop(),
                known,
                change,
                words=mixed,
            )

        return [select("bidder", "bidder", BIDDERS), select("dispatch", "battery strategy", DISPATCH)]

    def _lines(self) -> Element:
        lines = self.session.scenario.spec.tie_lines
        if not lines:
            joined = "All microgrids are joined without limits." if lines is None else "No microgrids are joined."
            return card("Tie-lines", hint(f"{joined} Lines are added in the scenario file, as [[tie_lines]]."))
        numbers, pager = self._page("lines", len(lines))
        rows = [
            [
                name := " – ".join(lines[number].between),
                self._number(
                    f"{name}: limit",
                    f"tie_lines.{number}",
                    lines[number],
                    "limit_kw",
                    "no limit",
                    value=lines[number].size if lines[number].has_limit else None,
                ),
                self._number(f"{name}: loss", f"tie_lines.{number}", lines[number], "loss"),
            ]
            for number in numbers
        ]
        return card("Tie-lines", grid(["Between", "Limit, kW", "Loss, 0 to 1"], rows), look=".form", beside=pager)

    def _page(self, what: str, count: int) -> tuple[range, Element | None]:
        """The rows on show, and a list of the others if there are many."""
        pages = {str(at): f"{at + 1} to {min(at + _ROWS_AT_ONCE, count)}" for at in range(0, count, _ROWS_AT_ONCE)}
        first, turn = self._first_rows[what], partial(self._turn_to, what)
        pager = choice(f"Rows of {what}", str(first), pages, turn, words=pages) if len(pages) > 1 else None
        return range(first, min(first + _ROWS_AT_ONCE, count)), pager

    def _turn_to(self, what: str, first: str) -> None:
        self._first_rows[what] = int(first)
