"""`game`: what the owners build, and who gains, when each looks after itself."""

import logging
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ....environment.errors import InputError, suggestion
from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ....strategies.games import Dynamics, Maximiser
from ....strategies.games.coalitions import MOST_EXACT_PLAYERS
from ....strategies.optimizers.base import OPTIMIZERS, OptimizerFactory
from ...scenarios import ScenarioLike
from ..budget import default_evaluations, designs_are_dear
from ..design_space import DesignSpace
from ..entry import begin, study
from ..other_dispatch import with_dispatch
from ..simulation import simulate
from .competition import compete
from .cooperation import Cooperation, Terms, cooperate
from .effort import Effort
from .names import parse_coalitions, player_number, structure_name
from .players import PLAYERS, AssetOwners, Players
from .result import GameResult, owners_table
from .sensitivity import sensitivity

CONCEPTS = ("nash", "bargaining", "shapley", "nucleolus")

_SAMPLES_WITH_SIZING, _SAMPLES_WITHOUT = 10, 100
_COALITIONS_WORTH_A_NOTICE = 100
_FEW_EVALUATIONS, _FEW_WITH_DESCENT = 300, 25
"""For each size to be chosen."""


@study("game")
def game(
    scenario: ScenarioLike,
    *,
    concept: str = "nash",
    players: str = "microgrids",
    fixed_sizes: bool = False,
    optimizer: str | OptimizerFactory | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    coalitions: Sequence[str | Sequence[str]] = (),
    simultaneous: bool = False,
    damping: float = 0.0,
    rounds: int | None = None,
    weights: Mapping[str, float] | None = None,
    side_payments: bool = True,
    samples: int | None = None,
) -> GameResult:
    """Solve the game among whole `microgrids`, or among the owners of the `assets` wind, PV and battery.

    `evaluations` (default: as in `size`) is the budget of a search over all sizes; one over some gets its share.
    With `fixed_sizes` nothing is built anew, and `nash` only tests whether the given sizes are an equilibrium.

    `nash` takes `coalitions` that act as one, such as `["north+south"]`. Best responses are `simultaneous` or in
    turn, stop short by the share `damping`, and end after `rounds` (default 30). `bargaining` takes `weights` by
    player, and `side_payments`. `shapley` is estimated from `samples` if they are given or the players are over 12.
    """
    scenario, seed = begin(scenario, seed)
    for label, choice, known in (("concept", concept, CONCEPTS), ("players", players, PLAYERS)):
        if choice not in known:
            raise InputError(f'unknown {label} "{choice}". {suggestion(str(choice), known)}')
    if not scenario.sites:
        raise InputError(f"{scenario.name}: there are no microgrids, so there are no players. Add some.")
    for label, number, least in (("evaluations", evaluations, 1), ("rounds", rounds, 1)):
        if number is not None and number < least:
            raise InputError(f"{label} must be {least} or more, not {number}.")
    iterates = (concept == "nash" or players == "assets") and not fixed_sizes
    _refuse_unused(
        (concept == "nash", "nash", {"coalitions": coalitions}),
        (
            iterates,
            "best responses (nash, or asset owners) without fixed sizes",
            {"simultaneous": simultaneous, "damping": damping, "rounds": rounds},
        ),
        (concept == "bargaining", "bargaining", {"weights": weights, "no-side-payments": not side_payments}),
        (concept == "shapley", "shapley", {"samples": samples is not None}),
        (concept == "nash" or not fixed_sizes, "sizing", {"optimizer": optimizer, "evaluations": evaluations}),
    )
    if concept == "nash" or players == "assets":
        if fixed_sizes and concept != "nash":
            raise InputError("With fixed sizes, asset owners have nothing to agree on. Leave out --fixed-sizes.")
        DesignSpace(scenario)  # refuses a scenario with nothing to size
    if isinstance(optimizer, str):
        OPTIMIZERS[optimizer]

    effort = Effort(progress)
    scenario = _serving_owners(scenario) if concept == "nash" else scenario
    budget = evaluations or default_evaluations(scenario)
    maximiser = Maximiser(optimizer or "ma-bfpso", budget, seed, effort.spend, designs_are_dear(scenario))
    dynamics = Dynamics(simultaneous, damping, 0 if fixed_sizes else rounds or Dynamics.rounds)
    cast = PLAYERS[players](scenario, fixed_sizes and concept != "nash", maximiser, dynamics, seed, concept == "nash")
    effort.expected = maximiser.evaluations * (20 if players == "assets" else 7)
    competition = cooperation = None
    if concept == "nash":
        competition = compete(cast, parse_coalitions(cast.names, _listed(coalitions)))
        point, payoffs = competition.equilibrium.point, competition.equilibrium.payoffs
    else:
        cooperation = _share(cast, concept, weights or {}, side_payments, samples, effort)
        point, payoffs = cooperation.point, cooperation.shares["share"].to_numpy()

    names, alone = pd.Index(cast.names, name="player"), cast.alone
    together = alone if point is None else cast.game.payoffs_at(point)
    design = cast.scenario_apart() if point is None else cast.built(point)
    point = cast.apart if point is None else point
    unsettled = [structure_name(cast.names, key) for key, found in cast.equilibria.items() if not found.converged]
    result = GameResult(
        concept=concept,
        players=players,
        fixed_sizes=fixed_sizes or cast.designs is None,
        run=simulate(design, seed=seed),
        sizes=cast.named(point),
        sizes_alone=cast.named(cast.apart),
        on_bounds=cast.designs.on_bounds(point) if cast.designs and not fixed_sizes else {},
        payoffs=dict(zip(cast.names, (payoffs + 0.0).tolist(), strict=True)),
        owners=owners_table(players, names, alone, together, together if competition else alone + payoffs),
        accounts=pd.DataFrame(cast.accounts(point), names) if isinstance(cast, AssetOwners) else None,
        sensitivity=sensitivity(design, players, seed),
        competition=competition,
        cooperation=cooperation,
        unsettled=tuple(unsettled),
        notices=tuple(_notices(cast, fixed_sizes, unsettled)),
        evaluations=effort.evaluations,
    )
    effort.finish()
    return result


def _serving_owners(scenario: Scenario) -> Scenario:
    """Among rivals, an `optimal` battery serves its owner unless the scenario says otherwise."""
    sites = [site for site in scenario.sites if site.batteries and site.spec.dispatch.name == "optimal"]
    sites = [site for site in sites if not site.spec.dispatch.options]
    return with_dispatch(scenario, sites, {"name": "optimal", "serves": "owner"}) if sites else scenario


def _refuse_unused(*groups: tuple[bool, str, Mapping[str, object]]) -> None:
    for applies, purpose, options in groups:
        if not applies and (given := [name for name, value in options.items() if value]):
            raise InputError(f"{' and '.join(given)}: only for {purpose}, and of no effect in this game. Leave it out.")


def _listed(coalitions: Sequence[str | Sequence[str]]) -> Sequence[str | Sequence[str]]:
    return [coalitions] if isinstance(coalitions, str) and coalitions else coalitions


def _share(
    cast: Players, concept: str, weights: Mapping[str, float], side_payments: bool, samples: int | None, effort: Effort
) -> Cooperation:
    """Check the terms before the long work, and say how long that is."""
    count, powers = len(cast.names), np.ones(len(cast.names))
    for name, weight in weights.items():
        if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 < weight < 1e15:
            raise InputError(f'the weight of "{name}" must be a number above 0, not {weight!r}.')
        powers[player_number(cast.names, name, "weights")] = weight
    if samples is not None and samples < 2:
        raise InputError(f"samples must be 2 or more, not {samples}.")
    coalitions = 2**count - 1
    if count > MOST_EXACT_PLAYERS:
        if concept == "nucleolus":
            raise InputError(
                f"{cast.scenario.name}: the nucleolus needs every coalition, so it takes at most "
                f"{MOST_EXACT_PLAYERS} players, not {count}. Use --concept shapley, which samples."
            )
        coalitions = count + 1
        if concept == "shapley":
            samples = samples or (_SAMPLES_WITH_SIZING if cast.designs else _SAMPLES_WITHOUT)
    if samples:
        coalitions = min(2 * samples * count, 2**count - 1)
    if cast.kind == "microgrids":
        effort.expected = cast.maximiser.evaluations * (coalitions / 2 + 1)
    if cast.designs and coalitions > _COALITIONS_WORTH_A_NOTICE:
        logging.getLogger("tieline").warning(
            f"Up to {coalitions:,} coalitions are sized. Fewer --evaluations, or --fixed-sizes, is quicker."
        )
    terms = Terms(concept, powers, side_payments, samples)
    return cooperate(cast, terms, lambda valued: effort.reach(0 if cast.designs else valued / coalitions))


def _notices(cast: Players, fixed_sizes: bool, unsettled: Sequence[str]) -> Iterator[str]:
    if cast.designs is None and not fixed_sizes:
        yield 'No asset has "max_kw" or "max_kwh", so the sizes are as given.'
    if cast.proposes:
        yield (
            "Each end of a line proposes its size, and the smaller proposal is built. Best responses start from the "
            "joint optimum, since no end can build a line alone."
        )
    if not all(cast.parties.values()) and any(
        variable.of_line and variable.searched for variable in cast.scenario.variables
    ):
        yield "No asset owner chooses the tie-lines, so they are as the scenario states, and all share their cost."
    few = _FEW_WITH_DESCENT if cast.maximiser.descent else _FEW_EVALUATIONS
    if cast.designs and cast.maximiser.evaluations < few * len(cast.game.space):
        yield "Searches this short can miss better sizes, so regrets and gains are rough. Raise --evaluations."
    if cast.kind == "assets" and not fixed_sizes:
        for structure in unsettled:
            yield (
                f"Under {structure}, best responses found no equilibrium. Figures that rest on it use their last "
                "state; try --damping 0.5."
            )
