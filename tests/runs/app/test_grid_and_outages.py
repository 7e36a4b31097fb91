"""The Feeder tab, outages and stages, with real keys and clicks."""

import numpy as np
import pytest

from app_editor import Editor
from builders import build, write
from tieline.runs import flow, size
from tieline.runs.app.replay import Replay

pytestmark = [pytest.mark.xdist_group("app"), pytest.mark.thorough]

SUN = np.maximum(np.sin((np.arange(48) % 24 - 6) / 12 * np.pi), 0).round(3)
BUSES = "bus,load_kw,load_kvar\n1,0,0\n2,0,0\n3,0,0\n"
BRANCHES = "from,to,r_ohm,x_ohm\n1,2,0.001,0.001\n2,3,0.001,0.001\n"


@pytest.fixture(scope="module")
def scenario_file(tmp_path_factory):
    microgrids = {
        "farm": {"load": np.full(48, 10.0), "pv": {"kw": 210, "profile": SUN}},
        "clinic": {"load": np.full(48, 50.0), "generator": {"max_kw": 200, "unit_kw": 10, "runs": "in-outages"}},
    }
    return write(microgrids, folder=tmp_path_factory.mktemp("grid"))


def test_a_grid_is_loaded_filled_limited_and_played(user):
    user.tab("Feeder")
    user.upload("Table of buses", "buses.csv", BUSES)
    user.sees("buses.csv", ".sources")
    user.upload("Table of branches", "branches.csv", BRANCHES)
    user.keys("Voltage, kV", "0.4\t")
    for name, bus in (("farm", 3), ("clinic", 2)):
        user.sees(f"Click the bus of {name}")
        user.press(f"Bus {bus}")
    user.keys("Rating of unrated branches", "250")
    user.press("Worst step")
    # At noon the farm feeds in 200 kW, which at 400 V are 288.7 A. The clinic takes 50, which leaves 216.5 A.
    user.sees("12:00", ".clock")
    user.expect(user.field("Fullest branch")).to_contain_text("115.")
    for loading in ("overloaded", "to 100 %"):
        assert user.page.locator(f"[data-loading='{loading}']").get_attribute("d").count("M") == 1
    user.press("Add a DNO")
    user.press("The DNO's settings")
    user.sees_form("DNO")
    user.keys("Export limit", "100")
    user.tab("Feeder")
    user.sees("farm3-150500", ".places")  # it feeds in 150 kW, and 50 are curtailed
    user.field("Cure for congestion").select_option("prices")
    user.sees("farm3-150500-0.1000", ".places")  # a kWh more then earns nothing
    user.press("Play")
    user.page.wait_for_function("Number(document.querySelector('.clock').dataset.step) > 14")
    user.field("Bundled feeder").select_option("ieee33")
    user.press("Replace")
    user.sees("Click the bus of farm")
    user.press("Solve the feeder")
    user.sees(f"It loses {flow('ieee33').to_dict()['loss_kw']:,.2f} kW", ".findings")


def test_an_outage_is_stated_judged_and_sized_for(user):
    user.tab("Reliability")
    user.press("Add outage")
    user.keys("Outage 1: Start", "2025-01-06 20:00\t3\tclinic\t")
    user.sees("is not survived: clinic is short from 2025-01-06 20:00, by 150 kWh in all", ".lost")
    user.tab("Sizing")
    user.press("Add limit")
    user.field("Limit 1: Limit on").select_option("survival_share")
    user.keys("Limit 1: Value", "100")
    user.click_on("Search")
    user.sees('Fill in "Outage to survive"', ".toast")
    user.keys("Outage to survive", "4 h\t")
    user.sees("is not a number", ".terms .refusal")
    user.tab("Answer")
    user.expect(user.button("Size")).to_have_attribute("aria-disabled", "true")
    user.press("Go to it")
    user.keys("Outage to survive", "4")
    user.keys("Designs to try", "60")
    user.click_on("Search")
    user.sees("The outage of 2025-01-06 20:00 is survived", ".survived")
    user.press("Use this design")
    user.sees("and 60 kW of generator", ".decision")  # by night it carries the farm too
    user.expect(user.field("Outages survived proposed")).to_have_text("100 %")


def test_a_design_in_stages_enters_the_project_with_what_is_added_later():
    island = {"load": np.full(24, 100.0), "grid_limit_kw": 0, "generator": {"max_kw": 400, "unit_kw": 50}}
    editor = Editor(build({"village": island}, economics={"load_growth": 0.06}))
    for step in (["Sizing"], ["Build in the years", "5; 10"]):
        editor.do(*step)
    assert "must rise from 0" in editor.words("faults")[0]
    for step in (["Build in the years", "0; 10"], ["Add limit"], ["Limit 1: Value", "0"], ["Designs to try", "60"]):
        editor.do(*step)
    expected = size(editor.session.scenario, limits=["lir<=0"], evaluations=60)
    assert [each.sizes["village"]["generator_kw"] for each in expected.stages] == [200, 350]  # 1.06 ** 9, and ** 19
    editor.do("Search")
    assert "What stands after each stage" in editor.words()
    editor.do("Use this design")
    assert editor.session.keys["microgrids"]["village"]["generator"]["added"] == [{"year": 10, "kw": 150}]
    assert "Then add 150 kW of generator after year 10" in editor.words()
    assert editor.session.run().result.total["annual_cost"] == pytest.approx(expected.run.total["annual_cost"])
    editor.do("Sizing")
    assert editor.words("stale") == []
    editor.session.close()


def test_the_dnos_grid_is_sized_for_all_and_the_cures_are_compared():
    farm = {"load": np.full(48, 10.0), "pv": {"kw": 210, "profile": SUN}, "bus": 3}
    substation = {"existing_kw": 50, "max_kw": 400, "unit_kw": 50, "costs": {"capital": 1}}
    feeder = {"name": "ieee33", "rating_a": 400}
    editor = Editor(build({"farm": farm}, feeder=feeder, dno={"substation": substation}))
    for step in (["DNO"], ["Branch 2 – 3"], ["Reinforcement 1: Largest size", "100"], ["Reinforcement 1: Add costs"]):
        editor.words()
        editor.do(*step)
    for step in (["Reinforcement 1: Costs: Purchase price", "100"], ["Economics"], ["Currency", "INR"], ["Sizing"]):
        editor.do(*step)
    assert editor.find("Objective")["value"] == "social_cost"
    assert "costs.grid" not in [each.key for each in editor.session.scenario.notices]
    for step in (["Designs to try", "60"], ["Search"], ["Use this design"]):
        editor.do(*step)
    dno = editor.session.keys["dno"]
    assert (dno["substation"]["kw"], dno["branches"][0]["kw"]) == (200, 0)  # the farm's peak, and nothing for the line
    assert "The DNO's books" in editor.words() and editor.words("verdict") == []
    for step in (["Feeder"], ["Compare the cures"]):
        editor.do(*step)
    assert editor.words("findings")[0].startswith("Reinforce, by 150 kW.")
    editor.session.close()


def test_the_savings_so_far_count_the_dnos_compensation():
    """Over its own line the farm sells the 30 kWh that the DNO would cut, and so loses their compensation."""
    microgrids = {"farm": {"load": [0.0], "pv": {"kw": 50, "profile": [1.0]}}, "mill": {"load": [30.0]}}
    keys = {"grid": {"buy_price": 0.3, "sell_price": 0.1}, "market": {"price": 0.2}}
    dno = {"export_limit_kw": 20, "compensation": 0.05}
    lines = [{"between": ["farm", "mill"]}]
    microgrids["mill"] |= {"grid_limit_kw": 0}
    replay = Replay(build(microgrids, tie_lines=lines, dno=dno, **keys), 0)
    replay.extend(1, lambda done, total: None)
    assert replay.savings[1, 0] == pytest.approx(30 * (0.2 - 0.05))
