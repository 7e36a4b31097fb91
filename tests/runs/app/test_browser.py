"""The app as a user meets it with a scenario of their own: one server, and Chromium."""

import http.client
import json
import re
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest

from tieline.runs import compare, flow, game, load_scenario, simulate, size

pytestmark = [pytest.mark.xdist_group("app"), pytest.mark.thorough]

MARKUP = '<img src=x onerror="document.title=1">{{7*7}}'
MARKUP_KEY = 'microgrids."<img src=x onerror=""document.title=1"">{{7*7}}"'
STEPS = 24 * 14
EXAMPLES = Path(__file__).parents[3] / "examples"
TABS = ("Project", "Answer", "Network", "Rules", "Sizing", "Games", "Policy", "Reliability", "Feeder")


def test_step_play_pause_and_jump_in_one_tab_alone(user, visit, address):
    user.press("Step")
    user.sees_step(1)
    user.press("Play")
    user.page.wait_for_function("Number(document.querySelector('.clock').dataset.step) > 3")
    user.press("Pause")
    user.expect(user.page.locator(".play.main")).to_be_visible()
    paused = user.step()
    other = visit(address)
    other.field("Trading rule").select_option("grid-only")
    other.press("Run to the end")
    other.sees_step(STEPS)
    other.page.close()
    user.press("Step")
    user.sees_step(paused + 1)
    user.expect(user.field("Trading rule")).to_have_value("proportional")
    user.field("Date").fill("2025-01-09")
    user.sees("Thu 09 Jan 2025, 00:00step 73 of")
    user.field("Time").fill("85")
    # At noon north has 200 - 20 kW to spare, and its line to the south takes 30.
    user.sees("northsells 180 kWLoad 20PV 200", "svg.network")
    user.sees("full, 30 kW", ".line.full")
    user.sees("40 kWh cleared at 0.150")


def test_the_totals_follow_the_rule_and_are_those_of_run(user, scenario_file, tieline, tmp_path):
    user.press("Run to the end")
    costs = set()
    for rule in ("proportional", "grid-only", "smallest-first"):
        run = tieline("run", scenario_file, "--rule", rule, "--plugin", EXAMPLES / "smallest_first.py", "--json").json
        user.field("Trading rule").select_option(rule)
        user.sees_figure("Annual cost", run["total"]["annual_cost"])
        user.sees_figure("Bought from peers", run["total"]["peer_bought_kwh"])
        user.sees_step(STEPS)
        costs.add(round(run["total"]["annual_cost"]))
    assert len(costs) > 1
    assert json.loads((user.download("Download results", tmp_path / "results") / "result.json").read_text()) == run


def test_settings_survive_two_resets_and_bad_values(user, scenario_file):
    before = scenario_file.read_bytes()
    user.tab("Project")
    user.type("Buying price", "0.4")
    user.field("Line north – south").press("Enter")
    user.type("Limit", "")
    user.press(f"Microgrid {MARKUP}")
    user.type("Grid limit", "4")
    user.press("Microgrid north")
    for text, message in (("1,200", "is not a number"), ("-5", "must be 0 or more")):
        user.type("PV: Size", text)
        user.sees(message, "[role=alert]")
        user.expect(user.field("PV: Size")).to_have_value(text)
    user.type("PV: Size", "200")
    changes = {"grid.buy_price": 0.4, "tie_lines.0.limit_kw": None, f"{MARKUP_KEY}.grid_limit_kw": 4}
    cost = simulate(load_scenario(scenario_file, changes)).total["annual_cost"]
    user.sees_figure("Annual cost", cost)
    user.tab("Network")
    for _ in range(2):
        user.press("Step")
        user.sees_step(1)
        user.press("Reset")
        user.sees_step(0)
    user.press("Run to the end")
    user.sees_figure("Annual cost", cost)
    user.tab("Project")
    user.press("Other")
    user.expect(user.field("Description")).to_have_value(MARKUP)
    assert user.page.locator(".tieline img").count() == 0
    assert scenario_file.read_bytes() == before


def test_size_cancel_pick_download_and_use(user, scenario_file, tmp_path):
    user.tab("Sizing")
    user.type("Designs to try", "1e9")
    user.press("Search")
    user.expect(user.page.locator(".agent")).to_have_count(100)
    user.page.reload()
    user.press("Cancel")
    user.expect(user.field("Design's annual_cost")).to_have_text(re.compile(r"\d"))
    user.type("Designs to try", "600")
    user.press("Search")
    user.sees("after 600 designs")
    best = size(scenario_file, evaluations=600).run.total["annual_cost"]
    user.sees_figure("Design's annual_cost", best)

    user.field("Second objective").select_option("asset_cost")
    user.press("Find the front")
    user.sees("Click a design")
    front = size(scenario_file, objective=["annual_cost", "asset_cost"], evaluations=600).front
    assert front.compromise != len(front) - 1
    user.page.locator(".design").last.press("Enter")
    user.sees(f"point {len(front) - 1} of the front")
    picked, folder = front.table["annual_cost"].iloc[-1], user.download("Download results", tmp_path / "picked")
    assert json.loads((folder / "result.json").read_text())["total"]["annual_cost"] == pytest.approx(picked)
    assert simulate(folder).total["annual_cost"] == pytest.approx(picked)
    user.press("Use this design")
    user.sees_figure("Total cost proposed", picked)


def test_a_good_and_a_bad_upload_and_a_unit_that_stays_with_its_file(user, tmp_path):
    times = pd.date_range("2025-01-06", periods=STEPS, freq="h")
    user.tab("Project")
    user.press("Microgrid south")
    user.upload("Load: File", "../meter.csv", pd.DataFrame({"time": times, "load": 0.07}).to_csv(index=False))
    user.expect(user.field("Load: Unit")).to_have_value("")
    user.type("Load: Unit", "MW")
    user.sees("Energy23,520 kWh")
    user.upload("Load: File", "meter.csv", pd.DataFrame({"time": times, "load": 60}).to_csv(index=False))
    user.sees("Energy20,160 kWh")
    user.upload("Load: File", "bad.csv", "Dear customer,\nthank you.\n")
    user.sees("bad.csv", ".faults")
    user.tab("Answer")
    user.sees("bad.csv", ".faults")
    user.press("Undo")
    user.press("Undo")
    user.sees_figure("Load today", (20 + 70 + 10) * 8760)
    saved = user.download("Download", tmp_path / "saved")
    assert simulate(saved).microgrids.loc["south", "load_kwh"] == pytest.approx(70 * STEPS)


def test_rules_games_reliability_and_a_feeder(user, scenario_file):
    user.tab("Rules")
    user.sees("smallest-first", ".chips")
    for chip in user.page.locator(".chip").all():
        if chip.text_content() != "mid-market" and chip.get_attribute("aria-pressed") == "true":
            chip.click()
    user.press("Compare")
    user.sees(f"{compare(scenario_file, rules=['mid-market']).rules['saving'].max():,.0f}", "main")
    user.tab("Games")
    user.field("Game").select_option("bargaining")
    user.field("Sizes").select_option("fixed")
    user.type("Weight of north", "3")
    user.press("Solve")
    share = game(scenario_file, concept="bargaining", fixed_sizes=True, weights={"north": 3}).payoffs["north"]
    user.expect(user.field("Shares of the gain")).to_contain_text(f"north{share:,.0f}")
    user.field("Game").select_option("nash")
    user.field("Coalition of north").select_option("A")
    user.field("Coalition of south").select_option("A")
    user.press("Solve")
    user.sees("under north+south |", ".findings")
    user.tab("Reliability")
    user.type("Years to simulate", "2")
    user.type("Outage to outlast", "4")
    user.press("Assess")
    user.expect(user.button("Download results")).to_be_enabled()
    user.press("Projects")
    user.press("feeder-69")
    user.press("Solve the feeder")
    user.sees(f"It loses {flow('feeder-69').to_dict()['loss_kw']:,.2f} kW", ".findings")
    user.press("Hosting capacity")
    user.sees("The hosting capacity runs from", ".findings")
    user.type("Designs to try", "20")
    user.press("Find sites")
    user.sees("net present value", ".findings")
    user.tab("Games")
    user.sees("This tab is about microgrids")


def test_the_keyboard_is_enough_to_add_name_join_and_move(user):
    def tab_to(label):
        for _ in range(150):
            if user.page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent") == label:
                return
            user.page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {label}")

    def enter(label):
        user.expect(
            user.page.locator(".tieline")
            .get_by_label(label, exact=True)
            .or_(user.page.get_by_text(label, exact=True))
            .first
        ).to_be_visible()
        tab_to(label)
        user.page.keyboard.press("Enter")

    enter("Project")
    enter("Add microgrid")
    user.expect(user.field("Name")).to_be_focused()
    user.page.keyboard.type("mill\n")
    user.sees_form("Microgrid mill")
    for label in ("Add line", "Microgrid south", "Microgrid mill"):
        enter(label)
    user.sees_form("Line south – mill")
    tab_to("Microgrid south")
    before = user.field("Microgrid south").get_attribute("transform")
    for key in ("ArrowUp", "ArrowLeft"):
        user.page.keyboard.press(key)
    user.expect(user.field("Microgrid south")).not_to_have_attribute("transform", before)
    enter("Remove line")
    user.expect(user.button("Keep it as it is")).to_be_focused()
    user.page.keyboard.press("Escape")
    user.expect(user.page.locator("dialog")).to_have_count(0)
    user.sees_form("Line south – mill")


def test_no_tab_overflows_a_phone(user):
    user.press("Run to the end")
    user.page.set_viewport_size({"width": 360, "height": 740})
    for name in TABS:
        user.tab(name)
        user.expect(user.page.locator("main")).not_to_contain_text(re.compile("Simulating the|Adding up"))
        assert user.page.evaluate("document.querySelector('.app').scrollWidth") <= 360, name


def test_a_project_is_in_one_tab_at_a_time(user, visit):
    user.field("Trading rule").select_option("mid-market")
    user.page.wait_for_url(re.compile("#"))
    user.expect(user.button("Undo")).to_be_enabled()
    other = visit(user.page.url)
    other.field("Trading rule").select_option("grid-only")
    other.press("Step")
    other.sees_step(1)
    user.press("Undo")
    user.press("Go on here")
    user.expect(user.field("Trading rule")).to_have_value("grid-only")


@pytest.mark.parametrize(
    ("headers", "status"), [({}, 200), ({"Host": "other.example"}, 403), ({"Origin": "http://other.example"}, 403)]
)
def test_the_server_answers_only_its_own_page(address, headers, status):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)
    connection.request("GET", "/", headers=headers)
    assert connection.getresponse().status == status
    connection.close()
