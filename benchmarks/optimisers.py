"""How good the fronts of MOPSO, MOHHOA and NSGA-II are: on test problems, and on `four-microgrids`.

python benchmarks/optimisers.py [SEEDS]
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from harness import show
from pymoo.problems import get_problem
from scipy.spatial import KDTree

from tieline.environment.arrays import Floats
from tieline.runs import load_scenario, size
from tieline.strategies.optimizers import FrontSearch, Scores, SearchSpace, hypervolume

OPTIMIZERS = ("nsga2", "mopso", "mohhoa")
EVALUATIONS = 100 * 250

# Table 4 of Patnaik et al. (2022): the mean GD and spread of each optimiser, in the order above.
PUBLISHED = {
    "SCH": [(8.016e-3, 0.4083), (1.178e-1, 1.231), (3.457e-4, 0.3124)],
    "KUR": [(5.856e-1, 0.5861), (1.960e-1, 1.070), (5.836e-3, 0.4832)],
    "ZDT1": [(4.797e-2, 0.3653), (3.156e-1, 0.9835), (2.713e-4, 0.3774)],
    "ZDT3": [(4.560e-2, 0.5823), (3.308e-1, 0.8841), (3.479e-4, 0.4385)],
    "ZDT6": [(3.322e-1, 1.061), (8.938e-1, 1.193), (5.214e-5, 0.3668)],
}


class Problem(NamedTuple):
    space: SearchSpace
    values: Callable[[Floats], Floats]
    shift: Callable[[Floats], Floats]
    """Moves the optimum away from zero and from the bounds, and leaves the front as it is."""
    front: Floats


def problem_named(name: str) -> Problem:
    if name == "SCH":

        def schaffer(x: Floats) -> Floats:
            return np.column_stack([x**2, (x - 2) ** 2])

        return Problem(SearchSpace(-1e3, 1e3), schaffer, lambda x: x - 400, schaffer(np.linspace(0, 2, 200_001)))
    peer = get_problem("kursawe" if name == "KUR" else name.lower())
    space = SearchSpace(peer.xl, peer.xu)
    if name == "KUR":
        return Problem(space, peer.evaluate, lambda x: x - 2.5, kursawe_front(peer.evaluate))
    optimal = np.zeros((200_001, len(space)))
    optimal[:, 0] = np.linspace(0, 1, len(optimal)) ** 2
    values, centre = peer.evaluate(optimal), np.r_[0, np.linspace(0.2, 0.8, len(space) - 1)]
    return Problem(space, peer.evaluate, lambda x: np.abs(x - centre), values[non_dominated(values)])


def non_dominated(values: Floats) -> np.ndarray:
    order = np.lexsort(values.T[::-1])
    second = values[order, 1]
    return order[second < np.minimum.accumulate(np.r_[np.inf, second[:-1]])]


def kursawe_front(values: Callable[[Floats], Floats]) -> Floats:
    """It has no formula: this refines the best points of a grid by ever smaller random steps."""
    axis, rng = np.linspace(-2, 0.5, 101), np.random.default_rng(0)
    points = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    for step in np.geomspace(0.02, 2e-4, 16):
        points = points[non_dominated(values(points))]
        near = points[rng.integers(len(points), size=100_000)]
        points = np.concatenate([points, near + step * rng.normal(size=near.shape) * (near != 0)])
    found = values(points)
    return found[non_dominated(found)]


def indicators(found: Floats, front: Floats) -> list[float]:
    """GD by the paper's Eq. 35, GD as the mean distance (pymoo's), spread (Eq. 37), and share of the hypervolume."""
    distances = np.asarray(KDTree(front).query(found)[0])
    gaps = np.linalg.norm(np.diff(found, axis=0), axis=1) if len(found) > 1 else np.zeros(1)
    ends = np.linalg.norm(found[[0, -1]] - front[[0, -1]], axis=1).sum()
    spread = (ends + np.abs(gaps - gaps.mean()).sum()) / (ends + gaps.sum())
    reference = reference_point(front)
    share = hypervolume(found, reference) / hypervolume(front[:: len(front) // 5000 + 1], reference)
    return [np.linalg.norm(distances) / len(found), distances.mean(), spread, share]


def reference_point(values: Floats) -> Floats:
    return values.max(axis=0) + 0.1 * np.ptp(values, axis=0)


def measure(problem: Problem, shifted: bool, optimizer: str, seeds: int) -> str:
    def objective(points: Floats) -> Scores:
        return Scores.of(problem.values(problem.shift(points) if shifted else points))

    fronts = [FrontSearch(objective, problem.space, optimizer, EVALUATIONS, seed).run() for seed in range(seeds)]
    paper_gd, gd, spread, share = np.mean([indicators(front.objectives, problem.front) for front in fronts], axis=0)
    return f"{paper_gd:.1e} | {gd:.1e} | {spread:.2f} | {share:.3f}"


def on_test_problems(seeds: int) -> None:
    ours = "GD | mean distance | spread | hypervolume"
    print(f"| problem | optimiser | paper: GD | spread | plain: {ours} | shifted: {ours} |\n{'|---' * 12}|")
    for name, published in PUBLISHED.items():
        problem = problem_named(name)
        for optimizer, (gd, spread) in zip(OPTIMIZERS, published, strict=True):
            plain, shifted = (measure(problem, shifted, optimizer, seeds) for shifted in (False, True))
            print(f"| {name} | `{optimizer}` | {gd:.1e} | {spread:.2f} | {plain} | {shifted} |", flush=True)


def on_four_microgrids(seeds: int) -> None:
    scenario, both = load_scenario("four-microgrids"), ["annual_cost", "lpsp"]
    cheapest = size(scenario).run.total["annual_cost"]
    fronts = {
        name: [
            size(scenario, objective=both, optimizer=name, seed=seed).front.found.objectives for seed in range(seeds)
        ]
        for name in OPTIMIZERS
    }
    reference = reference_point(np.concatenate([front for runs in fronts.values() for front in runs]))
    volumes = {name: np.array([hypervolume(front, reference) for front in runs]) for name, runs in fronts.items()}
    for name, runs in fronts.items():
        share, above = 100 * volumes[name] / volumes["nsga2"], [100 * (front[0, 0] / cheapest - 1) for front in runs]
        if name != "nsga2":
            what = f"{name}: hypervolume in % of NSGA-II's, worst seed"
            show(what, share.min(), of=f"best seed {share.max():.2f}")
        what = f"{name}: cheap end in % above the single-objective best, worst seed"
        show(what, max(above), of=f"best seed {min(above):.2f}")


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    on_test_problems(seeds)
    on_four_microgrids(seeds)
