import pytest
from pytest import approx

from builders import build, market, write
from tieline.runs import InputError, compare, simulate


def test_the_comparison_by_hand():
    result = compare(market({"seller": 60, "buyer": -100}), rules=["bill-sharing", "mid-market", "pay-as-bid"])
    per_hour = result.microgrids["saving"] / 8760
    assert per_hour.tolist() == approx([-6, 16.8, 5.4, 5.4, 0, 0])
    assert result.rules["worse_off"].tolist() == ["seller", "", ""]
    assert (result.rules["operator_surplus"] / 8760).tolist() == approx([0, 0, 10.8])
    assert result.rules.loc["mid-market", ["fairness", "price_paid", "grid_peak_kw"]].tolist() == approx([1, 0.19, 40])


def test_each_rule_is_as_run_gives_it(tieline, tmp_path):
    path = write({"a": {"net": [60, 5]}, "b": {"net": [-100, 2]}})
    rules = tieline("compare", path, "--json", "--out", tmp_path).json["rules"]
    assert len(rules) >= 10
    assert rules["mid-market"]["total"] == tieline("run", path, "--rule", "mid-market", "--json").json["total"]
    assert rules["grid-only"]["comparison"]["price_paid"] is None
    assert "Worse off under bill-sharing" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_rule_changes_what_is_worth_building():
    """PV costs 0.2 per kWh: more than the grid pays for it, and less than the neighbour pays the grid."""
    pv = {"max_kw": 50, "profile": [1, 1], "costs": {"capital": 0, "om": 0.2 * 8760}}
    scenario = build({"a": {"pv": pv}, "b": {"load": [10, 10]}})
    result = compare(scenario, rules=["proportional"], resize=True, evaluations=1500)
    assert result.sized["proportional"].sizes["a"]["pv_kw"] == approx(10, rel=1e-3)
    assert result.baseline.total == simulate(scenario.with_rule("grid-only")).total


@pytest.mark.parametrize(
    ("arguments", "words"), [({"rules": ["midmarket"]}, "mid-market"), ({"evaluations": 5}, "resize")]
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        compare(market({"a": 1}), **arguments)
