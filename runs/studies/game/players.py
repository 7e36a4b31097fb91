"""A scenario as a game: who chooses which sizes, what each earns, and what each coalition is worth."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import networkx as nx
import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.owners import owned_kinds
from ....environment.errors import InputError
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import ASSETS, Asset, given_sizes, named_sizes
from ....strategies.games import Dynamics, Equilibrium, Maximiser, StrategicGame, nash_equilibrium
from ....strategies.games.strategic import Block
from ....strategies.optimizers import SearchSpace
from ...engines import Evaluator, evaluator_for
from ..design_space import DesignSpace, searchable_assets

_MOST_SEEDS = 128


class Players(ABC):
    """A point has a variable for each size that can be chosen; with `fixed`, it has none."""

    kind: ClassVar[str]

    def __init__(self, scenario: Scenario, fixed: bool, maximiser: Maximiser, dynamics: Dynamics, seed: int) -> None:
        self.scenario, self.fixed, self.seed = scenario, fixed, seed
        self.maximiser, self.dynamics = maximiser, dynamics
        assets = [] if fixed else searchable_assets(scenario)
        self.designs = DesignSpace(scenario, assets) if assets else None
        space = self.designs.space if self.designs else SearchSpace([], [])
        self.game = StrategicGame(self.names, space, [self._owner(asset) for asset in assets], self._payoffs)
        given = np.array([asset.spec.size for asset in assets])
        self.start = space.snap(given) if dynamics.rounds else given
        self.equilibria: dict[tuple[Block, ...], Equilibrium] = {}

    @property
    @abstractmethod
    def names(self) -> Sequence[str]: ...

    @abstractmethod
    def _owner(self, asset: Asset) -> int: ...

    @abstractmethod
    def _payoffs(self, points: Floats) -> Floats: ...

    @property
    @abstractmethod
    def apart(self) -> Floats:
        """What is built without any agreement."""

    @property
    @abstractmethod
    def alone(self) -> Floats:
        """The payoffs without any agreement."""

    @abstractmethod
    def worth(self, coalition: Block) -> float:
        """The payoffs of a coalition's members, added up, if they act together and without the others."""

    @property
    @abstractmethod
    def joint(self) -> Floats:
        """The point that pays most in all. It is no worse than any point that was found before it."""

    @abstractmethod
    def consider(self, point: Floats) -> None:
        """Take a point from another search as `joint`, if it pays more."""

    def sizes(self, points: Floats) -> Floats:
        """`[point, variable]` as `[asset, microgrid, design]`."""
        if self.designs:
            return self.designs.sizes(points)
        return np.repeat(given_sizes(self.scenario.sites)[..., None], len(points), axis=2)

    def named(self, point: Floats) -> dict[str, dict[str, float]]:
        return named_sizes(self.scenario.sites, self.sizes(point[None])[..., 0])

    def scenario_apart(self) -> Scenario:
        return self.scenario.with_sizes(self.named(self.apart))

    def structure(self, *coalitions: Block) -> tuple[Block, ...]:
        """These coalitions, and everyone else alone."""
        inside = {player for coalition in coalitions for player in coalition}
        return tuple(sorted([*coalitions, *((player,) for player in self.game.everyone if player not in inside)]))

    def equilibrium(self, structure: tuple[Block, ...]) -> Equilibrium:
        if structure not in self.equilibria:
            start = self.joint if len(structure) == 1 < len(self.names) and self.dynamics.rounds else self.start
            self.equilibria[structure] = nash_equilibrium(self.game, start, self.maximiser, structure, self.dynamics)
        return self.equilibria[structure]


class _Plan(NamedTuple):
    """The best that some joined microgrids can do. Only their own variables of `point` count."""

    payoff: float
    point: Floats


class Microgrids(Players):
    """Whole microgrids. The payoff is minus the annual cost, and a coalition has only the lines among its members."""

    kind = "microgrids"

    @property
    def names(self) -> Sequence[str]:
        return self.scenario.names

    def _owner(self, asset: Asset) -> int:
        return asset.microgrid

    @cached_property
    def _evaluate(self) -> Evaluator:
        return evaluator_for(self.scenario, self.seed)

    def _payoffs(self, points: Floats) -> Floats:
        return -self._evaluate(self.sizes(points)).annual_cost.T

    @cached_property
    def _plans(self) -> dict[Block, _Plan]:
        return {}

    @property
    def alone(self) -> Floats:
        return np.array([self.worth((player,)) for player in self.game.everyone])

    @property
    def apart(self) -> Floats:
        return self._assemble([(player,) for player in self.game.everyone])

    @property
    def joint(self) -> Floats:
        return self._assemble(self._groups(self.game.everyone))

    def worth(self, coalition: Block) -> float:
        return sum(self._plan(group).payoff for group in self._groups(coalition))

    def consider(self, point: Floats) -> None:
        payoffs = self.game.payoffs_at(point)
        for group in self._groups(self.game.everyone):
            payoff = float(payoffs[list(group)].sum())
            if len(group) > 1 and payoff > self._plan(group).payoff:
                self._plans[group] = _Plan(payoff, point)

    def scenario_apart(self) -> Scenario:
        return super().scenario_apart().with_changes({"tie_lines": []})

    def _groups(self, coalition: Block) -> list[Block]:
        """The parts that lines join. Each is sized once, so a line that is not there adds no noise to any value."""
        if self.scenario.network.implicit:
            return [coalition]
        return sorted(tuple(sorted(group)) for group in nx.connected_components(self._lines.subgraph(coalition)))

    @cached_property
    def _lines(self) -> nx.Graph:
        number, graph = self.names.index, nx.empty_graph(len(self.names))
        lines = [line for line in self.scenario.network.lines if line.limit_kw > 0]
        graph.add_edges_from((number(line.start), number(line.end)) for line in lines)
        return graph

    def _plan(self, group: Block) -> _Plan:
        if group not in self._plans:
            scenario = self.scenario.only([self.names[player] for player in group])
            game = Microgrids(scenario, self.fixed, self.maximiser, self.dynamics, self.seed).game
            own, point = np.isin(self.game.chosen_by, group), self.start.copy()
            if own.any():
                point[own] = game.best_response(game.everyone, self._seeds(group)[:, own], self.maximiser, own.mean())
            self._plans[group] = _Plan(float(game.payoffs_at(point[own]).sum()), point)
        return self._plans[group]

    def _seeds(self, group: Block) -> Floats:
        """The designs of the group's parts, side by side, so that a poor search cannot pass for a lack of synergy."""
        seeds = [self._assemble([(player,) for player in group])] if len(group) > 1 else []
        parts = sorted((part for part in self._plans if len(part) > 1 and set(part) < set(group)), key=len)
        for part in parts[-_MOST_SEEDS:]:
            rest = self._groups(tuple(player for player in group if player not in part))
            known = [piece for piece in rest if piece in self._plans]
            seeds.append(self._assemble([*((player,) for player in group), part, *known]))
        return np.array([*seeds, self.start, *(found.point for found in self.equilibria.values())])

    def _assemble(self, groups: Sequence[Block]) -> Floats:
        point = self.start
        for group in groups:
            point = np.where(np.isin(self.game.chosen_by, group), self._plan(group).point, point)
        return point


class AssetOwners(Players):
    """The owners of wind, PV and batteries. The payoff is the yearly profit.

    They share one system and cannot stand apart from it. So without agreement they play the Nash equilibrium, and
    a coalition is worth what it earns in the equilibrium against the others, each alone.
    """

    kind = "assets"

    def __init__(self, scenario: Scenario, fixed: bool, maximiser: Maximiser, dynamics: Dynamics, seed: int) -> None:
        from ...engines.owners import OwnerEvaluator

        self._kinds = owned_kinds(scenario)
        if not self._kinds:
            raise InputError(f'{scenario.name}: there are no asset owners. Add "wind", "pv" or "battery".')
        self._evaluate = OwnerEvaluator(scenario, seed)
        self._joint: Floats | None = None
        super().__init__(scenario, fixed, maximiser, dynamics, seed)

    @property
    def names(self) -> Sequence[str]:
        return [ASSETS[kind] for kind in self._kinds]

    def _owner(self, asset: Asset) -> int:
        return self._kinds.index(asset.kind)

    def _payoffs(self, points: Floats) -> Floats:
        return np.sum(list(self._evaluate(self.sizes(points)).values()), axis=0).T

    def accounts(self, point: Floats) -> dict[str, Floats]:
        """The items of each owner's profit."""
        return {name: amounts[:, 0] for name, amounts in self._evaluate(self.sizes(point[None])).items()}

    @property
    def apart(self) -> Floats:
        return self.equilibrium(self.structure()).point

    @property
    def alone(self) -> Floats:
        return self.equilibrium(self.structure()).payoffs

    @property
    def joint(self) -> Floats:
        if self._joint is None:
            known = np.array([self.apart, *(found.point for found in self.equilibria.values())])
            self._joint = self.game.best_response(self.game.everyone, known, self.maximiser)
        return self._joint

    def consider(self, point: Floats) -> None:
        self._joint = max(self.joint, point, key=lambda each: self.game.payoffs_at(each).sum())

    def worth(self, coalition: Block) -> float:
        if coalition == self.game.everyone and len(coalition) > 1:
            return float(self.game.payoffs_at(self.joint).sum())
        return float(self.equilibrium(self.structure(coalition)).payoffs[list(coalition)].sum())


PLAYERS: dict[str, type[Players]] = {players.kind: players for players in (Microgrids, AssetOwners)}
