"""A scenario as a game: who chooses which sizes, what each earns, and what each coalition is worth."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, ClassVar, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ....environment.arrays import Floats
from ....environment.components.asset import Asset
from ....environment.components.tie_line import LineAsset
from ....environment.economics.owners import owned_kinds
from ....environment.errors import InputError
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import named_sizes
from ....strategies.games import Dynamics, Equilibrium, Maximiser, StrategicGame, nash_equilibrium
from ....strategies.games.coalitions import Memberships
from ....strategies.games.strategic import Block
from ....strategies.optimizers import SearchSpace
from ...engines import Evaluator, evaluator_for
from ..sizing.design_space import DesignSpace, searched_rows
from .standing_apart import on_their_own

_MAX_SEEDS = 128


class Players(ABC):
    """A point has a variable for each size that can be chosen; with `fixed`, it has none."""

    kind: ClassVar[str]

    def __init__(
        self, scenario: Scenario, fixed: bool, maximiser: Maximiser, dynamics: Dynamics, seed: int, rivals: bool = False
    ) -> None:
        """Among `rivals`, each end of a line proposes its size, and the smaller proposal is built."""
        self.scenario = scenario
        self.fixed = fixed
        self.seed = seed
        self.maximiser = maximiser
        self.dynamics = dynamics
        self.parties = {
            row: self._parties(scenario.variables[row].asset) for row in searched_rows(scenario) if not fixed
        }
        """For each variable of the scenario that could be chosen, the players who have a say in it."""
        choices = [(row, player) for row, some in self.parties.items() for player in some[: None if rivals else 1]]
        self.designs = DesignSpace(scenario, [row for row, _ in choices]) if choices else None
        self.proposes = len(choices) > len({row for row, _ in choices})
        space = self.designs.space if self.designs else SearchSpace([], [])
        self.game = StrategicGame(self.names, space, [player for _, player in choices], self._payoffs)
        given = self.designs.point_of(scenario.design) if self.designs else np.zeros(0)
        self.start = space.snap(given) if dynamics.rounds else given
        self.equilibria: dict[tuple[Block, ...], Equilibrium] = {}

    @property
    @abstractmethod
    def names(self) -> Sequence[str]: ...

    @abstractmethod
    def _parties(self, asset: Asset) -> Block: ...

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
    def coalition_value(self, coalition: Block) -> float:
        """The payoffs of a coalition's members, added up, if they act together and without the others."""

    @property
    @abstractmethod
    def joint(self) -> Floats:
        """The point that pays most in all. It is no worse than any point that was found before it."""

    @abstractmethod
    def consider(self, point: Floats) -> None:
        """Take a point from another search as `joint`, if it pays more."""

    def sizes(self, points: Floats) -> Floats:
        """`[point, variable of the game]` as designs."""
        if self.designs:
            return self.designs.sizes(points)
        return np.repeat(self.scenario.design[:, None], len(points), axis=1)

    def built(self, point: Floats) -> Scenario:
        return self.scenario.with_design(self.sizes(point[None])[:, 0])

    def named(self, point: Floats) -> dict[str, dict[str, float]]:
        return named_sizes(self.scenario.names, self.scenario.variables, self.sizes(point[None])[:, 0])

    def scenario_apart(self) -> Scenario:
        return self.built(self.apart)

    def structure(self, *coalitions: Block) -> tuple[Block, ...]:
        """These coalitions, and everyone else alone."""
        inside = {player for coalition in coalitions for player in coalition}
        return tuple(sorted([*coalitions, *((player,) for player in self.game.everyone if player not in inside)]))

    def equilibrium(self, structure: tuple[Block, ...]) -> Equilibrium:
        if structure not in self.equilibria:
            # No end can build a line alone, so from no line nobody would ever move.
            from_joint = (len(structure) == 1 < len(self.names) or self.proposes) and self.dynamics.rounds
            start = self.joint if from_joint else self.start
            self.equilibria[structure] = nash_equilibrium(self.game, start, self.maximiser, structure, self.dynamics)
        return self.equilibria[structure]


class Plan(NamedTuple):
    """The best that some joined microgrids can do. Only their own variables of `point` count."""

    payoff: float
    point: Floats


class Microgrids(Players):
    """Whole microgrids. The payoff is minus the annual cost, and a coalition has only the lines among its members."""

    kind = "microgrids"
    workers: Callable[[Sequence[Any]], list[Any]] | None = None
    """Has other processes `perform` tasks of the `job`."""

    @property
    def names(self) -> Sequence[str]:
        return self.scenario.names

    def _parties(self, asset: Asset) -> Block:
        names = asset.spec.between if isinstance(asset, LineAsset) else [asset.owner]
        return tuple(self.scenario.network.numbers[name] for name in names)

    @cached_property
    def _evaluate(self) -> Evaluator:
        return evaluator_for(self.scenario, self.seed)

    def _payoffs(self, points: Floats) -> Floats:
        return -self._evaluate(self.sizes(points)).annual_cost.T

    @cached_property
    def _plans(self) -> dict[Block, Plan]:
        return {}

    @property
    def alone(self) -> Floats:
        return np.array([self.coalition_value((player,)) for player in self.game.everyone])

    @property
    def apart(self) -> Floats:
        return self._assemble([(player,) for player in self.game.everyone])

    @property
    def joint(self) -> Floats:
        return self._assemble(self._groups(self.game.everyone))

    def coalition_value(self, coalition: Block) -> float:
        return sum(self._plan(group).payoff for group in self._groups(coalition))

    def coalition_values(self, batches: Sequence[Memberships]) -> list[Floats]:
        """Workers plan the smaller groups first, since those seed the larger."""
        assert self.workers
        blocks = [[tuple(np.flatnonzero(row).tolist()) for row in batch] for batch in batches]
        groups = {group for batch in blocks for block in batch if block for group in self._groups(block)}
        waiting = sorted(groups - self._plans.keys(), key=lambda group: (len(group), group))
        for _, same in groupby(waiting, len if self.designs else bool):
            tasks = [(group, self._seeds(group), self.maximiser.fork()) for group in same]
            for (group, *_), (plan, evaluations) in zip(tasks, self.workers(tasks), strict=True):
                self._plans[group] = plan
                if self.maximiser.spent:
                    self.maximiser.spent(evaluations)
        return [np.array([self.coalition_value(block) if block else 0.0 for block in batch]) for batch in blocks]

    def job(self, scenario: Scenario) -> Any:
        """What workers need, around this copy of the scenario."""
        return Microgrids(scenario, self.fixed, Maximiser(), self.dynamics, self.seed)

    def perform(self, task: tuple[Block, Floats, Maximiser]) -> tuple[Plan, int]:
        """A group's plan, and the designs that it took."""
        batches: list[int] = []
        task[2].spent = batches.append
        return self._search(*task), sum(batches)

    def consider(self, point: Floats) -> None:
        payoffs = self.game.payoffs_at(point)
        for group in self._groups(self.game.everyone):
            payoff = float(payoffs[list(group)].sum())
            if len(group) > 1 and payoff > self._plan(group).payoff:
                self._plans[group] = Plan(payoff, point)

    def scenario_apart(self) -> Scenario:
        return super().scenario_apart().with_changes({"tie_lines": []})

    def _groups(self, coalition: Block) -> list[Block]:
        """The parts that lines join. Each is sized once, so a line that is not there adds no noise to any value."""
        if self.scenario.network.implicit:
            return [coalition]
        return sorted(tuple(sorted(group)) for group in nx.connected_components(self._lines.subgraph(coalition)))

    @cached_property
    def _lines(self) -> nx.Graph:
        number = self.names.index
        graph = nx.empty_graph(len(self.names))
        lines = [line for line in self.scenario.network.lines if line.limit_kw > 0]
        graph.add_edges_from((number(line.start), number(line.end)) for line in lines)
        graph.add_edges_from(ends for ends in self.parties.values() if len(ends) == 2)
        return graph

    def _plan(self, group: Block) -> Plan:
        if group not in self._plans:
            self._plans[group] = self._search(group, self._seeds(group), self.maximiser)
        return self._plans[group]

    def _search(self, group: Block, seeds: Floats, maximiser: Maximiser) -> Plan:
        names = [self.names[player] for player in group]
        part = Microgrids(on_their_own(self.scenario, names), self.fixed, maximiser, self.dynamics, self.seed)
        members = [part.names.index(name) for name in names]
        best = part.start
        point = self.start.copy()
        if part.designs and self.designs:
            labels = self.designs.labels
            own = self._inside(group)
            seeds = self.designs.values(seeds)[:, [labels.index(each) for each in part.designs.labels]]
            seeds -= [variable.size.existing for variable in part.designs.variables]
            best = part.game.best_response(tuple(members), seeds, maximiser, own.mean())
            point[own] = best[[part.designs.labels.index(label) for label in np.array(labels)[own]]]
        return Plan(float(part.game.payoffs_at(best)[members].sum()), point)

    def _seeds(self, group: Block) -> Floats:
        """The designs of the group's parts, side by side, so that a poor search cannot pass for a lack of synergy."""
        if not self._inside(group).any():
            return self.start[None]
        seeds = [self._assemble([(player,) for player in group])] if len(group) > 1 else []
        parts = sorted((part for part in self._plans if len(part) > 1 and set(part) < set(group)), key=len)
        for part in parts[-_MAX_SEEDS:]:
            rest = self._groups(tuple(player for player in group if player not in part))
            known = [piece for piece in rest if piece in self._plans]
            seeds.append(self._assemble([*((player,) for player in group), part, *known]))
        return np.array([*seeds, self.start, *(found.point for found in self.equilibria.values())])

    def _inside(self, group: Block) -> NDArray[np.bool_]:
        """The variables in which only these players have a say."""
        return np.asarray(np.isin(self._ends, group).all(axis=1))

    @cached_property
    def _ends(self) -> NDArray[np.intp]:
        """For each variable its player, twice, or the two ends of its line."""
        parties = [self.parties[row] for row in self.designs.rows] if self.designs else []
        return np.array([(some[0], some[-1]) for some in parties], np.intp).reshape(-1, 2)

    def _assemble(self, groups: Sequence[Block]) -> Floats:
        """A line that is in none of the groups is as small as it may be."""
        of_lines = [variable.of_line for variable in self.designs.variables] if self.designs else []
        point = np.where(of_lines, self.game.space.lower, self.start)
        for group in groups:
            point = np.where(self._inside(group), self._plan(group).point, point)
        return point


class AssetOwners(Players):
    """The owners of wind, PV and batteries. The payoff is the yearly profit.

    They share one system and cannot stand apart from it. So without agreement they play the Nash equilibrium, and
    a coalition is worth what it earns in the equilibrium against the others, each alone.
    """

    kind = "assets"

    def __init__(
        self, scenario: Scenario, fixed: bool, maximiser: Maximiser, dynamics: Dynamics, seed: int, rivals: bool = False
    ) -> None:
        from ...engines.owners import OwnerEvaluator

        self._kinds = owned_kinds(scenario)
        if not self._kinds:
            raise InputError(f'{scenario.name}: there are no asset owners. Add "wind", "pv" or "battery".')
        self._evaluate = OwnerEvaluator(scenario, seed)
        self._joint: Floats | None = None
        super().__init__(scenario, fixed, maximiser, dynamics, seed)

    @property
    def names(self) -> Sequence[str]:
        return self._kinds

    def _parties(self, asset: Asset) -> Block:
        return (self._kinds.index(asset.kind),) if asset.kind in self._kinds else ()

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

    def coalition_value(self, coalition: Block) -> float:
        if coalition == self.game.everyone and len(coalition) > 1:
            return float(self.game.payoffs_at(self.joint).sum())
        return float(self.equilibrium(self.structure(coalition)).payoffs[list(coalition)].sum())


PLAYERS: dict[str, type[Players]] = {players.kind: players for players in (Microgrids, AssetOwners)}
