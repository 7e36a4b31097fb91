import numpy as np

from tieline.agents import LatticeModel
from tieline.strategies.optimizers import Scores, SearchSpace


def test_the_lattice_is_a_torus_and_each_generation_is_one_batch():
    batches = []

    def objective(points):
        batches.append(len(points))
        return Scores.of(((points - 3) ** 2).sum(axis=1))

    model = LatticeModel(SearchSpace([-5, -5], 5), objective, evaluations=2440, side=6)
    assert model.main.agents[0].neighbour_rows == [1, 5, 6, 30]
    model.run_model()
    assert batches == [36 + 25] * 40
    assert np.allclose(min(model.main.agents, key=lambda agent: agent.objective).design, 3, atol=1e-3)


def test_an_agent_follows_only_a_neighbour_that_beats_it():
    agent = LatticeModel(SearchSpace([0], 1), side=4).main.agents[5]
    ranks = list(range(16))
    assert agent.choose_leader(ranks) == 1
    ranks[5] = -1
    assert agent.choose_leader(ranks) == 5
