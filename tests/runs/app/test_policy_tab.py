"""The Policy tab with real keys, against the scans of a town with one roof."""

import one_roof as hand
import pytest

from app_editor import Editor
from builders import IDEAL_BATTERY
from tieline.runs import load_scenario

pytestmark = [pytest.mark.xdist_group("app"), pytest.mark.thorough]


@pytest.fixture(scope="module")
def scenario_file(tmp_path_factory):
    return hand.town(tmp_path_factory.mktemp("town"))


def figure(user, label):
    return float(user.field(label).text_content().replace(",", ""))


def test_the_terms_that_cover_the_costs_are_found_and_used(user):
    user.tab("Policy")
    user.click_on("Find the terms")
    user.sees("Term 1 has no value", ".toast")
    user.keys("Term 1: From", "0.1\t0.5")
    user.press("Add limit")
    user.field("Limit 1: Limit on").select_option("dno_margin")
    user.keys("Limit 1: Value", "0")
    user.keys("Designs to try", "300")
    user.click_on("Find the terms")
    user.sees("The DNO then covers its costs", ".findings")
    user.keys("Term 1: To", "0.4\t")
    user.sees("from before this changed: Terms", ".stale")
    user.press("Use these terms")
    user.sees("These sizes are the owners' answer to a leader's terms")
    user.tab("Project")
    user.sees_form("Prices")
    assert float(user.field("Buying price").input_value()) == pytest.approx(hand.recovering_price(), rel=0.005)


def test_the_years_are_run_and_played(user):
    user.tab("Policy")
    user.press("Play the years")
    user.field("The DNO resets").select_option("grid.buy_price")
    user.keys("Years", "3")
    user.keys("Designs to try", "300")
    user.click_on("Run the years")
    user.sees("Year 3 of 3", ".year")
    user.field("Year").fill("2")
    user.sees("Year 2 of 3", ".year")
    assert figure(user, "Buying price") == pytest.approx(hand.break_even(hand.best_kw(0.2)), rel=0.005)
    user.field("Year").fill("1")
    user.sees("Year 1 of 3", ".year")
    assert figure(user, "PV") == pytest.approx(hand.best_kw(0.2), rel=0.02)
    user.sees("flatcannot buildBill 17,500, before 17,500", ".members")  # 87,600 kWh at 0.20
    user.press("Play")
    user.sees("Year 3 of 3", ".year")
    user.expect(user.page.locator(".play.main")).to_be_visible()


def test_the_answer_after_using_terms_is_the_leaders_own_run():
    store = {"load": hand.FLAT, "battery": {"kwh": 100, **IDEAL_BATTERY}}
    editor = Editor(load_scenario(hand.town(more={"store": store})))
    steps = [["Policy"], ["Term 1: Choose", "market.rule"], ["Term 1: mid-market"], ["Add term"]]
    for step in (*steps, ["Term 2: Choose", ""], ["Term 2: Key", "dno.fixed"]):
        editor.do(*step)
    assert editor.words("refusal")[0].startswith('there is no key "dno.fixed"')
    steps = [["Term 2: Key", "dno.fixed_cost"], ["Term 2: From", "1000"], ["Designs to try", "100"]]
    for step in (*steps, ["Find the terms"], ["Use these terms"]):
        editor.do(*step)
    assert editor.words("verdict") == []
    run = editor.page._tabs["Policy"].views["Choose the terms"].outcome.result.run
    assert (editor.session.keys["market"]["rule"], editor.session.keys["dno"]["fixed_cost"]) == ("mid-market", 1000)
    assert editor.session.run().result.microgrids["annual_cost"].to_dict() == pytest.approx(
        run.microgrids["annual_cost"].to_dict()
    )
    editor.session.close()
