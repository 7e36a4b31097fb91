"""The limits of a search, each chosen from menus."""

from dataclasses import dataclass
from functools import partial
from itertools import count

from ....environment.economics.metrics import METRICS, all_metrics
from ....environment.errors import InputError
from ...reports.labels import SHARE, label_for
from ..elements import Element, button, choice, el, text_box
from ..session import Session
from ..typed import as_typed, number_in

_SIDES = {"<=": "at most", ">=": "at least"}
_WHOLE = {"": "the whole network", "*.": "each microgrid"}


@dataclass
class _Limit:
    metric: str = "lir"
    side: str = "<="
    bound: float | None = None
    """A share is in per cent."""
    whose: str = ""

    @property
    def is_share(self) -> bool:
        return label_for(self.metric).unit == SHARE


def metric_names() -> dict[str, str]:
    """For a menu."""
    return {each: label_for(each).name for each in all_metrics()}


class Limits:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._limits: dict[int, _Limit] = {}
        self._ids = count()

    @property
    def texts(self) -> list[str]:
        """As `size` takes them."""
        limits = self._limits.values()
        return [f"{each.whose}{each.metric}{each.side}{each.bound!r}{'%' * each.is_share}" for each in limits]

    @property
    def metrics(self) -> list[str]:
        return [each.metric for each in self._limits.values()]

    @property
    def unfinished(self) -> str:
        """Why no search may start with them, or else nothing."""
        empty = [number for number, each in enumerate(self._limits.values(), 1) if each.bound is None]
        return f"Limit {empty[0]} has no value. Give one, or remove it." if empty else ""

    def add(self) -> None:
        self._limits[next(self._ids)] = _Limit()

    def draw(self) -> list[Element]:
        return [self._row(f"Limit {number}", id_) for number, id_ in enumerate(self._limits, 1)]

    def _row(self, name: str, id_: int) -> Element:
        limit = self._limits[id_]
        scenario = self.session.latest
        assert scenario is not None

        def field(label: str, control: Element, unit: str = "") -> Element:
            return el("label.field", el("span", label, unit and el("small", f" {unit}")), control, key=label)

        def menu(label: str, key: str, words: dict[str, str]) -> Element:
            run = partial(_set_metric, limit) if key == "metric" else partial(setattr, limit, key)
            action = f"Limit {id_} {key}"
            return field(label, choice(f"{name}: {label}", getattr(limit, key), (), run, words=words, action=action))

        label = f"{name}: Value"
        change = partial(_set_bound, limit, label)
        box = text_box(label, as_typed(limit.bound), change, action=f"Limit {id_} bound", inputmode="decimal")
        remove = partial(self._limits.pop, id_)
        return el(
            ".limit",
            menu("Limit on", "metric", metric_names()),
            menu("Of", "whose", _WHOLE | {f"{each}.": each for each in scenario.names}),
            menu("Must be", "side", _SIDES),
            field("Value", box, label_for(limit.metric).unit.format(scenario.spec.economics.currency).strip()),
            button("Remove", remove, ".small", name=f"{name}: Remove", action=f"Limit {id_} remove"),
            key=f"limit {id_}",
        )


def _set_metric(limit: _Limit, metric: str) -> None:
    """A value in another unit would mean something else."""
    if label_for(metric).unit != label_for(limit.metric).unit:
        limit.bound = None
    limit.metric = metric
    limit.side = ">=" if METRICS[metric].maximize else "<="


def _set_bound(limit: _Limit, label: str, text: str) -> None:
    bound = number_in(label, text.strip().removesuffix("%") if limit.is_share else text)
    if bound is not None and limit.is_share and not 0 <= bound <= 100:
        raise InputError(f"{label}: must be from 0 to 100 %, not {bound:g}.")
    limit.bound = bound
