import numpy as np
import pytest
from oracles import fairest_shares, greatest_delivery
from pytest import approx

from builders import line, market, random_lines
from tieline.agents import NetworkModel
from tieline.runs import simulate


def cleared(nets, lines=None, **keys):
    return simulate(market(nets, lines, **keys)).microgrids


def test_the_long_side_shares_pro_rata():
    table = cleared({"s1": 60, "s2": 40, "b1": -30, "b2": -20})
    assert table["peer_sold_kwh"].tolist() == table["grid_export_kwh"].tolist() == [30, 20, 0, 0]
    assert table["energy_cost"].tolist() == approx([-7.5, -5, 4.5, 3])


def test_a_full_line_leaves_more_for_the_nearer_buyer():
    run = simulate(market({"a": 100, "b": -60, "c": -60}, [line("a", "b"), line("c", "b", 10)]))
    assert run.microgrids["peer_bought_kwh"].tolist() == approx([0, 60, 10])
    assert run.total["grid_export_kwh"] == approx(30)
    assert run.line_flows.iloc[0].to_dict() == approx({"a → b": 70, "c → b": -10})
    assert run.trades[["microgrid", "side"]].to_numpy().tolist() == [["a", "sell"], ["b", "buy"], ["c", "buy"]]
    assert run.trades["price"].tolist() == approx([0.15] * 3)


def test_without_a_limit_distance_does_not_count():
    table = cleared({"a": 100, "b": -60, "c": -60}, [line("a", "b"), line("b", "c")])
    assert table["peer_bought_kwh"].tolist() == approx([0, 50, 50])


def test_groups_with_no_line_between_them_do_not_trade():
    table = cleared({"a": 100, "b": -10, "c": 10, "d": -100}, [line("a", "b"), line("c", "d")])
    assert table["peer_bought_kwh"].tolist() == approx([0, 10, 0, 10])


def test_grid_only_has_no_trade():
    assert cleared({"a": 10, "b": -10}, market={"rule": "grid-only"})["energy_cost"].tolist() == approx([-1, 2.8])


@pytest.mark.parametrize("nets", [{"a": 5, "b": 7}, {"a": -5, "b": -7}])
def test_one_side_alone_has_no_price(nets):
    model = NetworkModel(market(nets))
    model.step()
    assert (model.clearing.volume_kwh, model.clearing.price) == (0, None)


def random_hours(seed, lossy):
    rng = np.random.default_rng(seed)
    names = list("abcdefghijkl"[: rng.integers(2, 13)])
    nets = {name: rng.uniform(-50, 50, 4).round(rng.choice([-1, 3])) for name in names}
    lines = random_lines(rng, names, lossy)
    run = simulate(market(nets, lines, grid={"buy_price": 1000}))
    for step in range(4):
        traded = (run.ledger["peer_sold_kwh"] + run.ledger["peer_bought_kwh"])[:, step]
        yield {name: net[step] for name, net in nets.items()}, lines, dict(zip(names, traded, strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_the_greatest_volume_is_shared_max_min_fairly(seed):
    for nets, lines, traded in random_hours(seed, lossy=False):
        assert sum(traded.values()) / 2 == approx(greatest_delivery(nets, lines), abs=1e-6)
        for name, share in (fairest_shares(nets, lines, 1) | fairest_shares(nets, lines, -1)).items():
            assert traded[name] == approx(share * abs(nets[name]), abs=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_with_losses_no_further_trade_is_possible(seed):
    """Nobody could be given more without giving another less, so only fairness costs volume."""
    for nets, lines, traded in random_hours(seed, lossy=True):
        bought = {name: kwh for name, kwh in traded.items() if nets[name] < 0}
        assert sum(bought.values()) == approx(greatest_delivery(nets, lines, at_least=bought), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_rings_with_spurs_and_chords_are_shared_as_fairly(seed):
    """Sparse networks of more than a few microgrids take a quicker way to the same answer."""
    rng = np.random.default_rng(seed)
    names = [f"m{number}" for number in rng.permutation(20)]
    pairs = [*zip(names[:14], np.roll(names[:14], 1), strict=True), (names[1], names[6]), (names[2], names[4])]
    pairs += [(name, names[rng.integers(number)]) for number, name in enumerate(names[14:], 14)]
    lines = [line(str(a), str(b), [None, 10.0, rng.uniform(0, 40)][rng.choice(3, p=[0.1, 0.3, 0.6])]) for a, b in pairs]
    nets = {name: rng.uniform(-50, 50, 1).round(rng.choice([-1, 3]))[0] for name in names}
    table = cleared(nets, lines)
    for name, share in (fairest_shares(nets, lines, 1) | fairest_shares(nets, lines, -1)).items():
        assert table.loc[name, ["peer_sold_kwh", "peer_bought_kwh"]].sum() == approx(share * abs(nets[name]), abs=1e-5)
