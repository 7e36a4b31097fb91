"""Where the microgrids hang on the feeder, and what they draw there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import at
from ..notices import Notice, caution
from ..scenario import Scenario
from ..scenario.dno_spec import GridAsset, ReinforcementSpec
from .model import Feeder
from .power_flow import Cases
from .reading import feeder_of
from .series import FeederSeries, feeder_series


@dataclass(frozen=True, eq=False)
class Connections:
    """A scenario's feeder, ready to carry its microgrids."""

    scenario: Scenario
    feeder: Feeder
    """Without the loads and plants whose place a microgrid takes, and with the DNO's reinforcement."""
    series: FeederSeries
    buses: dict[int, int]
    """The bus number of each microgrid that names one, by the microgrid's number."""
    unreinforced: Feeder

    @classmethod
    def of(cls, scenario: Scenario, with_siting: bool = False) -> "Connections":
        """Read the feeder and its series, and check each microgrid's bus."""
        feeder = feeder_of(scenario)
        buses = {}
        for microgrid, site in enumerate(scenario.sites):
            if site.spec.bus is not None:
                with at(f"{scenario.name}: microgrids.{site.name}.bus"):
                    buses[microgrid] = feeder.number_of(site.spec.bus)
        replaced = {bus for microgrid, bus in buses.items() if scenario.sites[microgrid].spec.replaces_bus}
        # A bus's share of `feeder.load` leaves with its load, so the series is that of the whole feeder.
        series = feeder_series(scenario, feeder, with_siting)
        emptied = feeder.emptied_at(replaced)
        return cls(scenario, emptied, series, buses, emptied).with_design(scenario.design)

    def with_design(self, design: Floats) -> "Connections":
        """With the reinforcement of this design."""
        feeder = self.unreinforced
        for asset, added_kw in reinforcements(self.scenario, design):
            with at(f"{self.scenario.name}: {asset.place}.between"):
                feeder = feeder.reinforced(asset.spec.between, added_kw)
        return replace(self, feeder=feeder)

    def alone(self) -> Cases:
        """Each step, with no microgrid on the feeder."""
        return Cases.of_the_feeder_alone(self.series.load_factor, self.series.generation_factor)

    def with_draws(self, draws_kwh: Floats, steps: slice | NDArray[np.intp] = slice(None)) -> Cases:
        """These steps, with what the microgrids draw in them, or if negative feed in, as `[step, microgrid]`."""
        spec = self.scenario.spec.feeder
        assert spec is not None
        kw = draws_kwh[:, list(self.buses)] / self.scenario.timeline.step_hours
        kva = np.where(kw > 0, kw * kva_per_kw(spec.power_factor), kw)
        return self.alone().take(steps).with_added(np.array(list(self.buses.values()), dtype=np.intp), kva)

    def notices(self) -> Iterator[Notice]:
        """Those of the feeder and its series, and what may surprise in how the microgrids are connected."""
        spec = self.scenario.spec.feeder
        assert spec is not None
        yield from self.feeder.notices
        yield from self.series.notices
        if elsewhere := [site.name for site in self.scenario.sites if site.spec.bus is None]:
            yield caution(
                "feeder.no-bus",
                f"These microgrids name no bus, so they are not on the feeder: {', '.join(elsewhere)}.",
            )
        generation_kw = self.feeder.generation_kva.real
        if generation_kw.any() and not {"generation_factor", "generation_profile"} & spec.model_fields_set:
            yield caution(
                "feeder.constant-generation",
                f"The feeder's own plants and storage feed in {generation_kw.sum():,.6g} kW in every step, by night "
                "too. Give feeder.generation_profile or feeder.generation_factor, or let microgrids take their place "
                "with replaces_bus = true.",
                key="feeder",
            )


def reinforcements(scenario: Scenario, design: Floats) -> list[tuple[GridAsset, float]]:
    """Each with the kW that it adds to its branch."""
    assets = (asset for asset in scenario.assets if isinstance(asset, GridAsset))
    of_branches = (asset for asset in assets if isinstance(asset.spec, ReinforcementSpec))
    return [(asset, float(design[scenario.rows_of(asset).start])) for asset in of_branches]


def kva_per_kw(power_factor: float) -> complex:
    """The complex power of 1 kW, whose reactive power flows the same way."""
    return complex(1, math.tan(math.acos(power_factor)))
