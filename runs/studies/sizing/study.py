"""`size`: the search for the best capacities."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.life import Life
from ....environment.economics.metrics import METRICS
from ....environment.errors import InputError
from ....environment.progress import Progress, part_of
from ....strategies.optimizers.base import OptimizerFactory
from ....strategies.optimizers.search import SearchResult
from ...engines import evaluator_for
from ...scenarios import ScenarioLike
from ..arguments import listed, optimizer_name
from ..entry import begin, is_honoured, study
from ..keys.honoured import BUILDING_STAGES
from ..simulation.study import RunResult, simulate
from .closing_check import checked
from .costs_to_all import default_objective
from .problem import SizingProblem as SizingProblem
from .result import SizeResult
from .route import Aim, Found, Route
from .stages import AtOnce, StagedSpace, with_room_for
from .weighted_sum import WEIGHTED_SUM, split_weights
from .years import Years, year_table


@study("size", can_stop=True)
def size(
    scenario: ScenarioLike,
    *,
    optimizer: str | OptimizerFactory | None = None,
    objective: str | Sequence[str] | None = None,
    limits: Sequence[str] = (),
    evaluations: int | None = None,
    seed: int | None = None,
    polish: bool | None = None,
    bound: bool = False,
    years: int | None = None,
    risk: str | None = None,
    multi_state: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SizeResult:
    """Find what to build: search the sizes of all assets and lines that have a maximum, and simulate the best design.

    With `economics.stages` it also finds what to add later, after a first search that builds all at once.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        optimizer: A name from `tieline list`, or an `Optimizer` class. Default: `ma-bfpso`, or `mopso` for several
            objectives.
        objective: The metric to make best. Several give a Pareto `front`, and the design is its fuzzy best compromise.
            With weights, as in `["profit=0.7", "eir=0.3"]`, they count as one: the weighted sum of their normalised
            values. Default: `annual_cost`, or `social_cost` where the DNO has something to build.
        limits: Constraints such as `"lir<=0.03"`. They hold in every simulated year. If no design meets them, the
            result holds the nearest, and its `feasible` is false.
        evaluations: How many designs to try. Default: until the search can tell that it has converged. That is some
            tens or hundreds where assets run in order of merit, as they do in format 2, and otherwise up to 20,000.
        seed: Decides all that is drawn at random. Default: the scenario's `seed`, or 0.
        polish: Whether local searches give the optimiser its start and refine its end. Default: yes, with one
            objective. A community then starts from the sizes of its pooled position.
        bound: Also find an annual cost that no design can beat.
        years: Let each design face so many drawn years. It must meet the limits in all of them.
        risk: With `years`, what counts of the objective: its `mean`, the default, or that of the `worst-tenth`.
        multi_state: Let units fail, and take the objective from the multi-state model. That model misses long calms, so
            the limits must hold both in it and on the data as given.
        scheduler: The address of a Dask cluster that tries the designs. It pays where they need the agents, which
            otherwise use all cores of this machine.
        progress: Called with the work done and the work in all. If it raises `Stop`, the result is the best so far.

    Returns:
        The `sizes`, and their simulation as `run`.

    Examples:
        >>> from tieline.runs import load_scenario, size
        >>> two_days = load_scenario("harbour", {"time.days": 2})
        >>> best = size(two_days, limits=["capital_cost<=1e6"], evaluations=100)
        >>> best.feasible, round(best.sizes["hotel"]["pv_kw"])
        (True, 0)
    """
    scenario, seed = begin(scenario, seed)
    objectives, weights = split_weights(listed(default_objective(scenario) if objective is None else objective))
    aim = Aim(objectives, weights, listed(limits))
    if polish and aim.kind == "front":
        raise InputError("The polish works on one objective. Leave it out, or name one objective.")
    if multi_state and years is not None:
        raise InputError("The multi-state model has its own weather, and draws no years. Use one of the two.")
    later = scenario.spec.economics.stages[1:] if is_honoured(BUILDING_STAGES) else []
    terms = objectives, aim.limits, seed, Years.of(years, risk), multi_state

    def search(problem: SizingProblem, origin: Floats | None, progress: Progress | None) -> tuple[Route, Found]:
        route = Route.choose(problem, aim, optimizer, evaluations, polish is not False, origin)
        with problem.on_cluster(scheduler):
            return route, route.follow(seed, progress)

    problem = (
        SizingProblem(with_room_for(scenario, later), *terms, staged=True) if later else SizingProblem(scenario, *terms)
    )
    started = time.perf_counter()
    origin = None
    if isinstance(problem.designs, StagedSpace) and aim.kind == "one":
        _, unstaged = search(SizingProblem(with_room_for(scenario, []), *terms), None, part_of(progress, 0, 2))
        origin = problem.designs.all_at_once(unstaged.best.point)
        progress = part_of(progress, 1, 2)
    route, (found, front, scales, pooling) = search(problem, origin, progress)
    if origin is not None:
        found = _no_worse_than(origin, found, problem)
    seconds = time.perf_counter() - started
    sizes = problem.designs.named(found.point)
    run = simulate(problem.designs.built(found.point), seed=seed)
    is_comparable = aim.kind == "one" and not (years or multi_state)
    run = checked(run, seed, {objectives[0]: found.objective * problem.signs[0]} if is_comparable else {})
    judged = problem.accounts(found.point[None]) if years or multi_state else [run.accounts]
    worst = {limit: max(judged, key=lambda year: limit.violation(year)[0]) for limit in problem.limits}
    result = SizeResult(
        run=run,
        sizes=sizes,
        objective=objectives[0] if scales is None else WEIGHTED_SUM,
        optimizer=optimizer_name(route.optimizer),
        search=found,
        search_seconds=seconds,
        on_bounds=problem.designs.on_bounds(found.point),
        broken_limits={
            str(limit): float(limit.worst(year)[0]) for limit, year in worst.items() if limit.violation(year)[0] > 0
        },
        limits=problem.limits,
        seed=seed,
        front=front,
        weighted_sum=scales,
        years=year_table(judged) if years else None,
        risk=problem.years.risk,
        expected=judged[-1] if multi_state else None,
        pooling=pooling,
        at_once=None if origin is None else _at_once(problem, origin, run),
        binding_years={str(limit): year for limit, books in worst.items() if (year := limit.worst_year(books))},
    )
    return result.with_bound(progress) if bound else result


def _no_worse_than(origin: Floats, found: SearchResult, problem: SizingProblem) -> SearchResult:
    """To build all at once is a staged plan too. A search that learns its limits on the way can lose sight of it."""
    problem.learn_from(origin[None])
    scores = problem(np.array([origin, found.point]))
    if not scores[:1].beat(scores[1:])[0]:
        return found
    return replace(found, point=origin, objective=float(scores.objectives[0, 0]), violation=float(scores.violation[0]))


def _at_once(problem: SizingProblem, point: Floats, staged: RunResult) -> AtOnce:
    """On the data as given, and in the same simulated years as the staged design."""
    designs = problem.designs
    built = designs.built(point)
    accounts = evaluator_for(built, built.spec.seed)(built.design[:, None])
    annual_cost = float(accounts.annual_cost.sum())
    aim = default_objective(built)
    saving = float(METRICS[aim].total(accounts)[0]) - staged.total[aim]
    return AtOnce(
        sizes=designs.named(point),
        line_sizes=designs.line_sizes(point),
        capital_cost=float(accounts.capital_cost.sum()),
        annual_cost=annual_cost,
        feasible=not problem(point[None]).violation[0],
        staging_saves=saving * Life.of(built).annuity_factor,
    )
