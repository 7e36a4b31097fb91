"""The series of a feeder and of the plants on it, read just as a microgrid's are."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .. import low_light as low_light  # registers the paper's PV model
from ..compiled import Floats
from ..errors import InputError
from ..inputs import resolve_inputs
from ..scenario import Scenario
from ..schema import MicrogridSpec
from ..timeline import Series, Timeline
from .model import Feeder


class FeederSeries(NamedTuple):
    """A value for each step of the timeline."""

    timeline: Timeline
    load_factor: Floats
    pv_per_kw: dict[str, Floats]
    buy_price: Floats
    sell_price: Floats
    transmission_fee: Floats
    notices: tuple[str, ...]


def by_hour(values: float | list[float], timeline: Timeline) -> Floats:
    """A number, or 24 numbers by hour of day, in each step."""
    return np.broadcast_to(np.array(values, dtype=float), 24)[timeline.calendar["hour"].to_numpy()]


def feeder_series(scenario: Scenario, feeder: Feeder, with_siting: bool = False) -> FeederSeries:
    """They follow the microgrids' timeline, or in a scenario with none, that of their own data."""
    spec, siting = scenario.spec.feeder, scenario.spec.siting if with_siting else None
    assert spec is not None
    plants = siting.pv if siting else {}
    stand_ins = {"feeder": MicrogridSpec(load=spec.load)}
    if siting:
        stand_ins["siting"] = MicrogridSpec(buy_price=siting.transmission_fee)
        for name, plant in plants.items():
            weather = siting.weather if plant.profile is None else None
            stand_ins[f"siting.pv.{name}"] = MicrogridSpec(pv=plant, weather=weather)
    microgrids = {**scenario.spec.microgrids, **{f"<{place}>": table for place, table in stand_ins.items()}}
    try:
        inputs = resolve_inputs(scenario.spec.model_copy(update={"microgrids": microgrids}), scenario.data)
    except InputError as error:
        raise InputError(f"{scenario.name}: {_with_real_places(str(error), stand_ins)}") from None
    sites = dict(zip(stand_ins, inputs.sites[len(scenario.sites) :], strict=True))
    timeline = scenario.timeline if scenario.sites else inputs.timeline

    def placed(values: Floats) -> Floats:
        return values if timeline == inputs.timeline else Series("feeder", inputs.timeline, values).on(timeline)

    own_kw = feeder.load_kva.real.sum()
    if spec.load is not None and own_kw <= 0:
        raise InputError(f"{scenario.name}: feeder.load: the buses have no loads to share it by. Give them some.")
    notices = (_with_real_places(notice, stand_ins) for notice in inputs.notices if notice not in scenario.notices)
    return FeederSeries(
        timeline=timeline,
        load_factor=placed(sites["feeder"].load_kw) / own_kw if spec.load else by_hour(spec.load_factor, timeline),
        pv_per_kw={name: placed(sites[f"siting.pv.{name}"].pv_per_kw) for name in plants},
        buy_price=placed(inputs.buy_price),
        sell_price=placed(inputs.sell_price),
        transmission_fee=placed(sites["siting"].buy_price) if siting else np.zeros(timeline.steps),
        notices=tuple(notices),
    )


def _with_real_places(message: str, stand_ins: Mapping[str, MicrogridSpec]) -> str:
    for place in stand_ins:
        real = "siting.transmission_fee" if place == "siting" else place
        for suffix in (".pv", ".buy_price", ""):
            message = message.replace(f"microgrids.<{place}>{suffix}", real)
    return message
