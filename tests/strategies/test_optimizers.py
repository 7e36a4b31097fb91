"""One suite for every optimiser. No optimum lies at zero or at the centre of its bounds."""

from functools import partial

import numpy as np
import pytest
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pytest import approx

import tieline.agents  # noqa: F401 (registers MA-BFPSO)
from tieline.runs import InputError
from tieline.strategies.optimizers import (
    OPTIMIZERS,
    FrontSearch,
    MagPso,
    Optimizer,
    Scores,
    Search,
    SearchSpace,
    best_compromise,
    hypervolume,
)
from tieline.strategies.optimizers.pareto import Archive

NAMES = sorted(OPTIMIZERS)
each = pytest.mark.parametrize("name", NAMES)
each_multi = pytest.mark.parametrize("name", ["mohhoa", "mopso", "nsga2"])
SPACE, CENTRE = SearchSpace([-10, -10, 0], [10, 30, 50]), np.array([6.5, -7.0, 41.0])


def bowl(points):
    return (((points - CENTRE) / SPACE.width) ** 2).sum(axis=1)


def search(name, values=bowl, space=SPACE, evaluations=1500, seed=0):
    return Search(lambda points: Scores.of(values(points)), space, name, evaluations, seed).run()


@each
def test_a_seed_decides_the_result(name):
    first, again, other = (search(name, evaluations=200, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.history, again.history)
    assert np.array_equal(first.point, again.point)
    assert not np.array_equal(first.point, other.point)


@each
@pytest.mark.parametrize("budget", [1, 333])
def test_bounds_units_and_the_budget_are_kept(name, budget):
    tried = []
    space = SearchSpace([-3, 1, 5, 0], [4, 11, 5, 1], [0, 2.5, 0, 1])
    result = search(name, lambda points: tried.append(points) or -points.sum(axis=1), space, budget)
    tried = np.concatenate(tried)
    assert len(tried) == result.evaluations == budget
    assert np.all((tried[:, 0] >= -3) & (tried[:, 0] <= 4) & (tried[:, 2] == 5))
    assert set(tried[:, 1]) <= {2.5, 5, 7.5, 10}
    assert set(tried[:, 3]) <= {0, 1}
    assert result.objective == -tried.sum(axis=1).max()


@each
def test_a_shifted_bowl_below_zero_with_holes(name):
    def values(points):
        holes = [points[:, 0] < -6, points[:, 1] > 22, points[:, 2] < 8]
        return np.select(holes, [np.nan, np.inf, -np.inf], bowl(points) - 5)

    # As many points drawn at random come within about 3e-3.
    assert search(name, values).objective == approx(-5, abs=3e-4)


@each
def test_the_origin_does_not_matter(name):
    moved = SearchSpace(SPACE.lower + 1024, SPACE.upper + 1024)
    there = search(name, lambda points: bowl(points - 1024), moved, evaluations=100)
    assert there.point - 1024 == approx(search(name, evaluations=100).point, abs=1e-6)


@each
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_flat_objective(name, value):
    result = search(name, lambda points: np.full(len(points), value), evaluations=150)
    assert result.objective == (0 if value == 0 else np.inf)
    assert np.array_equal(result.point, SPACE.clip(result.point))


@each
def test_a_constraint_decides(name):
    result = Search(lambda points: Scores.of(bowl(points), points[:, 2] - 31), SPACE, name, 1500).run()
    assert result.violation == 0
    assert result.objective == approx((10 / 50) ** 2, abs=3e-3)


def two_bowls(points):
    """The front is the stretch from 3 to 5 of the first variable, with the second at 7. It is cut at 4.5."""
    off = (points[:, 1] - 7) ** 2
    values = np.transpose([(points[:, 0] - 3) ** 2 + off - 9, (points[:, 0] - 5) ** 2 + off])
    return Scores.of(np.where(points[:, :1] < -5, np.nan, values), points[:, 0] - 4.5)


@each_multi
def test_a_front_known_by_hand(name):
    front, again = (FrontSearch(two_bowls, SearchSpace([-10, -10], 10), name, 3000).run() for _ in range(2))
    assert np.array_equal(front.points, again.points)
    assert (front.violation, front.evaluations, len(front.points)) == (0, 3000, 100)
    assert front.objectives == approx(two_bowls(front.points).objectives)
    assert np.all(np.diff(front.objectives, axis=0) * [1, -1] > 0)
    # The integral of (4 - (2 - t)²) d(t²) for t up to 1.5, and the rectangle beyond it.
    assert hypervolume(front.objectives, [-5, 4]) == approx(6.46875 + 1.75 * 3.75, rel=0.02)


@each_multi
def test_with_no_feasible_point_the_front_is_of_the_nearest(name):
    def objective(points):
        return Scores.of(points * [1, -1], 1 + points[:, 0])

    front = FrontSearch(objective, SearchSpace([0, 0], 3, 1), name, 400).run()
    assert (front.violation, front.points[:, 0].tolist()) == (1, [0])


def test_the_archive_agrees_with_pymoo():
    values = np.random.default_rng(0).integers(0, 12, (400, 3)).astype(float)
    values[:, 2] -= values[:, :2].sum(axis=1)
    archive = Archive(values[:50], Scores.of(values[:50]))
    for batch in np.split(values[50:], 7):
        archive.add(batch, Scores.of(batch))
    expected = np.unique(values[NonDominatedSorting().do(values, only_non_dominated_front=True)], axis=0)
    assert sorted(archive.points.tolist()) == expected.tolist()


def test_the_compromise_and_the_hypervolume_by_hand():
    front = [[0, 1000], [2, 300], [6, 100], [10, 0]]
    assert best_compromise(front) == 1
    assert best_compromise([[1, 5]]) == 0
    assert hypervolume(front, [8, 500]) == 4 * 200 + 2 * 400
    assert hypervolume(front, [-1, 0]) == 0


def test_mag_pso_is_never_worse_than_its_guides_nor_confined_by_them():
    assert search(partial(MagPso, guides=[SPACE.lower, CENTRE]), evaluations=10).objective == 0
    assert search(partial(MagPso, guides=[[0, 0, 0], [1, 1, 1]])).point == approx(CENTRE, abs=0.05)
    with pytest.raises(InputError, match="rows of 3"):
        search(partial(MagPso, guides=[[1, 2]]))


def test_one_objective_is_all_that_pso_takes():
    with pytest.raises(InputError, match="mopso"):
        FrontSearch(two_bowls, SPACE, "pso", 100)


@pytest.mark.parametrize("batches", [[], [np.zeros((0, 3))], [np.zeros(3)], [np.full((1, 3), np.nan)]])
def test_a_faulty_optimiser_is_named(batches):
    class Faulty(Optimizer):
        def batches(self):
            yield from batches

    with pytest.raises(InputError, match=r"Faulty\.batches"):
        search(Faulty)
