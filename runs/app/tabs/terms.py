"""The keys that a leader may choose, each with a range or with ticked values."""

from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, get_args

from ....environment.errors import InputError
from ....environment.scenario.changes import key_path
from ....environment.scenario.dno_spec import DnoSpec
from ....strategies.trading import RULES
from ..elements import Element, button, choice, el, text_box
from ..forms.field import Field
from ..forms.places import place_at
from ..forms.values import text_of
from ..project.edits import path_of
from ..session import Session
from ..typed import as_typed, number_in

PRICES = {
    "grid.buy_price": "Buying price, per kWh",
    "grid.sell_price": "Selling price, per kWh",
    "grid.peak_charge": "Demand charge, per kW-month",
    "grid.tariff.fixed_per_month": "Fixed charge, per month",
    "market.network_charge": "Network charge, per shared kWh",
}
"""Those from which a DNO has income."""
_OTHER = ""
_TERMS = PRICES | {
    "market.fee": "Aggregator's fee, per kWh",
    "market.price": "Peer price, per kWh",
    "market.rule": "Trading rule",
    "dno.congestion": "Cure for congestion",
    "dno.compensation": "DNO's compensation, per kWh",
    "dno.export_limit_kw": "DNO's export limit, kW",
    "dno.import_limit_kw": "DNO's import limit, kW",
    _OTHER: "another number…",
}


@dataclass
class _Term:
    listed: str
    typed_key: str = ""
    low: float | None = None
    high: float | None = None
    ticked: set[str] = field(default_factory=set)

    @property
    def key(self) -> str:
        return self.listed or self.typed_key

    @property
    def names(self) -> list[str]:
        """The values that it may take, if it is no number."""
        cures = get_args(DnoSpec.model_fields["congestion"].annotation)
        return {"market.rule": [*RULES], "dno.congestion": [*cures]}.get(self.listed, [])

    @property
    def choice(self) -> Any:
        """As `policy` takes it."""
        if self.names:
            return [name for name in self.names if name in self.ticked]
        return [self.low] if self.high in (None, self.low) else (self.low, self.high)

    @property
    def lack(self) -> str:
        if not self.key:
            return "has no key. Type one"
        if self.names:
            return "" if self.ticked else "has nothing ticked. Tick a value or more"
        if self.low is None:
            return "has no value. Fill in From"
        return "ends below its start. Raise To" * (self.high is not None and self.high < self.low)


class Terms:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._terms: dict[int, _Term] = {}
        self._ids = count()
        self.add()

    @property
    def choices(self) -> dict[str, Any]:
        return {term.key: term.choice for term in self._terms.values()}

    @property
    def unfinished(self) -> str:
        """Why no search may start with them, or else nothing."""
        keys = [term.key for term in self._terms.values()]
        for number, term in enumerate(self._terms.values(), 1):
            if lack := term.lack or "is there twice. Choose another" * (term.key in keys[: number - 1]):
                return f"Term {number} {lack}, or remove it."
        return "" if keys else "There is nothing to choose. Add a term."

    def add(self) -> None:
        taken = {term.listed for term in self._terms.values()}
        self._terms[next(self._ids)] = _Term(next((key for key in _TERMS if key not in taken), _OTHER))

    def draw(self) -> list[Element]:
        return [self._row(f"Term {number}", id_) for number, id_ in enumerate(self._terms, 1)]

    def _row(self, name: str, id_: int) -> Element:
        term = self._terms[id_]

        def labelled(label: str, control: Element) -> Element:
            return el("label.field", el("span", label), control, key=label)

        def end(label: str, part: str, empty: str) -> Element:
            def change(text: str) -> None:
                setattr(term, part, number_in(f"{name}: {label}", text))

            more = {"action": f"Term {id_} {part}", "placeholder": empty, "inputmode": "decimal"}
            return labelled(label, text_box(f"{name}: {label}", as_typed(getattr(term, part)), change, **more))

        def begin_anew(key: str) -> None:
            self._terms[id_] = _Term(key)

        menu = choice(f"{name}: Choose", term.listed, (), begin_anew, words=_TERMS, action=f"Term {id_}")
        set_key = partial(self._set_key, term, f"{name}: Key")
        example = "like costs.pv.capital"
        key = text_box(f"{name}: Key", term.typed_key, set_key, action=f"Term {id_} key", placeholder=example)
        remove = partial(self._terms.pop, id_)
        return el(
            ".limit.term",
            labelled("Choose", menu),
            term.listed == _OTHER and labelled("Key", key),
            _chips(name, id_, term) if term.names else [end("From", "low", "needed"), end("To", "high", "the same")],
            term.listed and el("small.today", self._today(term.key)),
            button("Remove", remove, ".small", name=f"{name}: Remove", action=f"Term {id_} remove"),
            key=f"term {id_}",
        )

    def _set_key(self, term: _Term, label: str, text: str) -> None:
        key = text.strip()
        if key and "*" not in key_path(key) and place_at(path_of(key), self.session.keys) is None:
            raise InputError(f'{label}: there is no key "{key}". A form gives each field\'s key at the bottom.')
        term.typed_key = key

    def _today(self, key: str) -> str:
        path = key_path(key)
        value = Field.at(self.session, *path).in_effect
        if path[0] == "dno" and "dno" not in self.session.keys:
            return "Today there is no DNO."
        if isinstance(value, dict | list):
            return "Today it varies in time."
        return "" if value is None else f"Today: {text_of(value)}"


def _chips(name: str, id_: int, term: _Term) -> Element:
    def chip(value: str) -> Element:
        toggle = partial(term.ticked.symmetric_difference_update, {value})
        more = {"name": f"{name}: {value}", "action": f"Term {id_} tick {value}"}
        return button(value, toggle, ".chip", aria_pressed=str(value in term.ticked).lower(), **more)

    return el(".chips", map(chip, term.names))


def dno_hint(session: Session) -> Element | None:
    """Without these its margin does not answer to the prices of energy."""
    dno = session.keys.get("dno")
    if dno and "wholesale_price" in dno:
        return None
    lacks = "There is no DNO" if dno is None else "The DNO has no wholesale price"
    words = f"{lacks}, so the cost to all counts energy at the members' prices, and falls as they do."
    return el("p.note", words, button("Give the DNO's costs", partial(session.show, ("dno",)), ".link"))
