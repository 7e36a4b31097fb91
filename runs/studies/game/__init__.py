"""`game`: what the owners build, and who gains, when each looks after itself."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from ....environment.errors import InputError, suggestion
from ....environment.notices import Notice, caution, remark, with_cure
from ....environment.progress import Progress, is_stopping
from ....environment.scenario import Scenario
from ....strategies.games import Dynamics
from ....strategies.games.strategic import Block
from ....strategies.optimizers.base import OPTIMIZERS, OptimizerFactory
from ...extensions.extras import require
from ...scenarios import ScenarioLike
from ..comparing.yardstick import FirstBest, Planner, serving
from ..entry import UNFINISHED, begin, study
from ..simulation.study import simulate
from ..sizing.design_space import DesignSpace
from .competition import Competition, compete, rival
from .cooperation import Cooperation
from .effort import Effort, maximiser_for
from .names import parse_coalitions, structure_name
from .players import PLAYERS, AssetOwners, Players
from .pooled import PooledMicrogrids
from .result import GameResult, owners_table
from .rivals import Rivals
from .sensitivity import sensitivity
from .sharing import pooled_if_possible, sampling_notices, share, terms_of
from .standing_apart import congestion_notice

CONCEPTS = ("nash", "bargaining", "shapley", "nucleolus")

_FEW_EVALUATIONS = 300
_FEW_WITH_DESCENT = 25
"""For each size to be chosen."""


@study("game", can_stop=True)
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
    precision: float | None = None,
    scheduler: str | None = None,
    starts: int | None = None,
) -> GameResult:
    """Find what owners would build if each looked after itself, or how they can share the gain of acting together.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        concept: `nash`, `bargaining`, `shapley` or `nucleolus`.
        players: Whole `microgrids`, or the owners of the `assets` wind, PV and battery.
        fixed_sizes: Build nothing anew. `nash` then only tests whether the given sizes are an equilibrium.
        optimizer: Of the searches within the game, as in `size`.
        evaluations: The budget of a search over all sizes; one over some of them gets its share.
        seed: Decides all that is drawn at random. Default: the scenario's `seed`, or 0.
        progress: Called with the work done and the work in all. If it raises `Stop`, the result is the best so far.
        coalitions: For `nash`: players who act as one, such as `["north+south"]`.
        simultaneous: All best responses answer the last round at once, and not in turn.
        damping: The share of the way to its best response that a player does not go.
        rounds: The most rounds of best responses. Default: 30.
        weights: For `bargaining`: each player's bargaining power, by name. Default: equal.
        side_payments: For `bargaining`: whether the players may pay each other.
        samples: For `shapley`: estimate it from so many orders of the players. Over 12 players it is always estimated.
        precision: For `shapley`: sample until every share is known to this share of the mean share.
        scheduler: The address of a Dask cluster that values the coalitions.
        starts: For `nash` among microgrids: play from so many starts, up to 4, and give the worst equilibrium found.
            Default: 1.

    Returns:
        The sizes, each player's payoff, and any payments between them.

    Examples:
        >>> from tieline.runs import game, load_scenario
        >>> two_days = load_scenario("harbour", {"time.days": 2})
        >>> sorted(game(two_days, concept="shapley", fixed_sizes=True).payoffs)
        ['cold-store', 'homes', 'hotel', 'port']
    """
    scenario, seed = begin(scenario, seed)
    for label, choice, known in (("concept", concept, CONCEPTS), ("players", players, PLAYERS)):
        if choice not in known:
            raise InputError(f'unknown {label} "{choice}". {suggestion(str(choice), known)}')
    if not scenario.sites:
        raise InputError(f"{scenario.name}: there are no microgrids, so there are no players. Add some.")
    for label, number, minimum in (("evaluations", evaluations, 1), ("rounds", rounds, 1), ("starts", starts, 1)):
        if number is not None and number < minimum:
            raise InputError(f"{label} must be {minimum} or more, not {number}.")
    iterates = (concept == "nash" or players == "assets") and not fixed_sizes
    _refuse_unused(
        (concept == "nash", "nash", {"coalitions": coalitions}),
        (
            iterates,
            "best responses (nash, or asset owners) without fixed sizes",
            {"simultaneous": simultaneous, "damping": damping, "rounds": rounds},
        ),
        (
            iterates and concept == "nash" and players == "microgrids",
            "nash among microgrids without fixed sizes",
            {"starts": starts},
        ),
        (concept == "bargaining", "bargaining", {"weights": weights, "no-side-payments": not side_payments}),
        (concept == "shapley", "shapley", {"samples": samples is not None, "precision": precision is not None}),
        (
            concept in ("shapley", "nucleolus") and players == "microgrids",
            "shapley and the nucleolus among microgrids",
            {"scheduler": scheduler},
        ),
        (concept == "nash" or not fixed_sizes, "sizing", {"optimizer": optimizer, "evaluations": evaluations}),
    )
    if concept == "nash" or players == "assets":
        if fixed_sizes and concept != "nash":
            raise InputError(
                with_cure(
                    "With fixed sizes, asset owners have nothing to agree on.",
                    "Leave out --fixed-sizes.",
                    "Let them choose the sizes.",
                )
            )
        DesignSpace(scenario)  # refuses a scenario with nothing to size
    if isinstance(optimizer, str):
        OPTIMIZERS[optimizer]
    if scheduler:
        require("cluster")

    effort = Effort(progress)
    dynamics = Dynamics(simultaneous, damping, 0 if fixed_sizes else rounds or Dynamics.rounds)
    if concept == "nash" and players == "microgrids":
        joined = parse_coalitions(scenario.names, _listed(coalitions))
        planner = Planner(scenario, seed)
        first_best = planner.size(optimizer, evaluations, effort.of_the_first_search)
        effort.evaluations += first_best.evaluations
        return rivals_game(
            scenario, Play(optimizer, evaluations, seed, dynamics, joined, starts or 1), planner, first_best, effort
        )
    scenario = serving(scenario, "owner", unless_stated=True) if concept == "nash" else scenario
    maximiser = maximiser_for(scenario, optimizer, evaluations, seed, effort.spend)
    cast = PLAYERS[players](scenario, fixed_sizes and concept != "nash", maximiser, dynamics, seed)
    effort.expected = maximiser.evaluations * (20 if players == "assets" else 7)
    if concept == "nash":
        return _result(concept, cast, compete(cast, parse_coalitions(cast.names, _listed(coalitions))), effort)
    terms = terms_of(cast, concept, weights or {}, side_payments, samples, precision)
    cast, obstacle = pooled_if_possible(cast, concept, bool(optimizer or evaluations))
    return _result(concept, cast, share(cast, terms, obstacle, scheduler or None, effort), effort, obstacle)


class Play(NamedTuple):
    """How the microgrids' Nash game is played."""

    optimizer: str | OptimizerFactory | None
    evaluations: int | None
    seed: int
    dynamics: Dynamics
    coalitions: Sequence[Block]
    starts: int


def rivals_game(scenario: Scenario, play: Play, planner: Planner, first_best: FirstBest, effort: Effort) -> GameResult:
    """Among rivals, a store that plans serves its owner unless the scenario says otherwise."""
    scenario = serving(scenario, "owner", unless_stated=True)
    maximiser = maximiser_for(scenario, play.optimizer, play.evaluations, play.seed, effort.spend)
    effort.expected = maximiser.evaluations * 7 * play.starts
    cast = Rivals(scenario, maximiser, play.dynamics, play.seed, first_best)
    return _result("nash", cast, rival(cast, planner, play.coalitions, play.starts), effort)


def _result(
    concept: str, cast: Players, outcome: Competition | Cooperation, effort: Effort, obstacle: str | None = None
) -> GameResult:
    competition = outcome if isinstance(outcome, Competition) else None
    cooperation = outcome if isinstance(outcome, Cooperation) else None
    if isinstance(outcome, Competition):
        point = outcome.equilibrium.point
        payoffs = outcome.equilibrium.payoffs
    else:
        point = outcome.point
        payoffs = outcome.shares["share"].to_numpy()
    players = cast.kind
    seed = cast.seed
    fixed_sizes = not cast.dynamics.rounds
    names = pd.Index(cast.names, name="player")
    alone = cast.alone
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
        sensitivity=sensitivity(design, players, seed, known=together if competition else None),
        competition=competition,
        cooperation=cooperation,
        unsettled=tuple(unsettled),
        notices=(
            *[UNFINISHED] * is_stopping(),
            *_notices(cast, fixed_sizes, unsettled),
            *sampling_notices(cooperation, obstacle),
        ),
        evaluations=effort.evaluations,
    )
    effort.finish()
    return result


def _refuse_unused(*groups: tuple[bool, str, Mapping[str, object]]) -> None:
    for applies, purpose, options in groups:
        if not applies and (given := [name for name, value in options.items() if value]):
            raise InputError(f"{' and '.join(given)}: only for {purpose}, and of no effect in this game. Leave it out.")


def _listed(coalitions: Sequence[str | Sequence[str]]) -> Sequence[str | Sequence[str]]:
    return [coalitions] if isinstance(coalitions, str) and coalitions else coalitions


def short_searches(evaluations: int, sizes: int, descent: bool) -> Iterator[Notice]:
    if evaluations < sizes * (_FEW_WITH_DESCENT if descent else _FEW_EVALUATIONS):
        words = "Searches this short can miss better sizes, so regrets and gains are rough."
        yield caution("game.short-searches", with_cure(words, "Raise --evaluations.", "Try more designs."))


def _notices(cast: Players, fixed_sizes: bool, unsettled: Sequence[str]) -> Iterator[Notice]:
    if cast.designs is None and not fixed_sizes:
        yield remark("game.nothing-to-size", 'No asset has "max_kw" or "max_kwh", so the sizes are as given.')
    bound = [site.name for site in cast.scenario.sites if site.batteries and site.spec.dispatch.name != "optimal"]
    if bound and isinstance(cast, Rivals):
        yield remark(
            "game.controllers",
            f'The batteries of {", ".join(bound)} keep to their "dispatch", in the first best too, so the certificate '
            'is for sizes alone. With "optimal", owners also choose how to run them.',
        )
    if cast.scenario.spec.congestion and cast.kind == "microgrids":
        yield congestion_notice(cast.scenario, isinstance(cast, Rivals))
    if cast.proposes:
        yield (
            remark(
                "game.lines",
                "Each end of a line proposes its size, and the smaller proposal is built. "
                "Best responses start from the "
                "first best, since no end can build a line alone.",
                key="tie_lines",
            )
        )
    if not all(cast.parties.values()) and any(
        variable.of_line and variable.searched and not variable.of_dno for variable in cast.scenario.variables
    ):
        yield remark(
            "game.lines",
            "No asset owner chooses the tie-lines, so they are as the scenario states, and all share their cost.",
            key="tie_lines",
        )
    if cast.designs and not isinstance(cast, PooledMicrogrids):
        yield from short_searches(cast.maximiser.evaluations, len(cast.game.space), cast.maximiser.descent)
    if cast.kind == "assets" and not fixed_sizes:
        for structure in unsettled:
            yield (
                caution(
                    "game.no-equilibrium",
                    with_cure(
                        f"Under {structure}, best responses found no equilibrium. "
                        "Figures that rest on it use their last "
                        "state;",
                        "try --damping 0.5.",
                        "try a damping of 0.5.",
                    ),
                )
            )
