"""The app as a user meets it: one server, and Chromium."""

import http.client
import json
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

from builders import line, write
from tieline.runs import compare, game, load_scenario, simulate, size

pytestmark = pytest.mark.xdist_group("app")

MARKUP = '<img src=x onerror="document.title=1">{{7*7}}'
MARKUP_KEY = 'microgrids."<img src=x onerror=""document.title=1"">{{7*7}}"'
STEPS, PATIENCE_MS = 24 * 14, 120_000
EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("TIELINE_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("no Chromium on PATH: install the package chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def scenario_file(tmp_path_factory):
    sun = np.maximum(np.sin((np.arange(STEPS) % 24 - 6) / 12 * np.pi), 0).round(3)
    microgrids = {
        "north": {"load": np.full(STEPS, 20.0), "pv": {"kw": 200, "max_kw": 400, "profile": sun}},
        "south": {"load": np.full(STEPS, 50.0), "battery": {"kwh": 40, "max_kwh": 300}},
        MARKUP: {"load": np.full(STEPS, 10.0)},
    }
    lines = [line("north", "south", 30), line("north", MARKUP)]
    return write(microgrids, tie_lines=lines, description=MARKUP, folder=tmp_path_factory.mktemp("app"))


@pytest.fixture(scope="module")
def address(browser, scenario_file):
    log = scenario_file.with_name("server.log")
    arguments = ["serve", scenario_file, "--port", "0", "--no-open", "--plugin", EXAMPLES / "smallest_first.py"]
    with log.open("w") as output:
        server = subprocess.Popen([sys.executable, "-m", "tieline.runs.cli", *arguments], stderr=output)
    try:
        deadline = time.monotonic() + 300
        while not (found := re.search(r"http://127\.0\.0\.1:\d+(?= )", log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield found[0]
        assert "Traceback" not in log.read_text()
    finally:
        server.kill()
        server.wait()


class User:
    def __init__(self, context, address):
        from playwright.sync_api import expect

        self.page, self.expect = context.new_page(), expect
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("websocket", lambda socket: self.requests.append(socket.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda said: "Content Security" in said.text and self.errors.append(said.text))
        self.page.goto(address)
        self.sees_step(0)

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def sees(self, text, where="body"):
        self.expect(self.page.locator(where)).to_contain_text(text)

    def sees_step(self, step):
        self.sees(f"step {step} of", ".clock")

    def sees_figure(self, label, value):
        self.expect(self.field(label)).to_have_text(f"{value:,.0f}")

    def step(self):
        return int(self.page.locator(".clock").get_attribute("data-step"))

    def upload(self, name, text):
        self.field("File").set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})

    def download(self, name, folder):
        with self.page.expect_download() as coming:
            self.press(name)
        zipfile.ZipFile(coming.value.path()).extractall(folder)
        return folder


@pytest.fixture(scope="module")
def context(browser):
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE_MS)
    return context


@pytest.fixture
def user(context, address):
    """Whatever a test does, no request may leave the machine, and no script may fail."""
    user = User(context, address)
    yield user
    user.page.close()
    hosts = {urlsplit(url).netloc for url in user.requests if not url.startswith(("data:", "blob:"))}
    assert hosts == {urlsplit(address).netloc}
    assert user.errors == []


def test_step_play_pause_and_jump_in_one_tab_alone(user, context, address):
    user.press("Step")
    user.sees_step(1)
    user.press("Play")
    user.page.wait_for_function("Number(document.querySelector('.clock').dataset.step) > 3")
    user.press("Pause")
    user.expect(user.page.locator(".play.main")).to_be_visible()
    paused = user.step()
    other = User(context, address)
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
    user.sees("northsells 180 kW", "svg.network")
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
    assert json.loads((user.download("Download results", tmp_path) / "result.json").read_text()) == run


def test_settings_survive_two_resets_and_bad_values(user, scenario_file):
    user.press("Controls", "tab")
    user.type("Buying price", "0.4")
    user.type("north – south: limit", "")
    user.type(f"{MARKUP}: grid limit", "4")
    for text, message in (("1,200", "is not a number"), ("-5", "microgrids.north.pv.kw")):
        user.type("north: PV", text)
        user.sees(message, "[role=alert]")
        user.expect(user.field("north: PV")).to_have_value("200")
    user.press("Network", "tab")
    for _ in range(2):
        user.press("Step")
        user.sees_step(1)
        user.press("Reset")
        user.sees_step(0)
    user.press("Run to the end")
    changes = {"grid.buy_price": 0.4, "tie_lines.0.limit_kw": None, f"{MARKUP_KEY}.grid_limit_kw": 4}
    user.sees_figure("Annual cost", simulate(load_scenario(scenario_file, changes)).total["annual_cost"])
    user.press("Controls", "tab")
    user.expect(user.field("Buying price")).to_have_value("0.4")
    user.sees(MARKUP, ".toolbar")
    assert user.page.locator(".tieline img").count() == 0


def test_size_cancel_pick_and_apply(user, scenario_file):
    user.press("Sizing", "tab")
    user.type("Designs to try", "1e9")
    user.press("Search")
    user.expect(user.page.locator(".agent")).to_have_count(100)
    user.press("Cancel")
    user.sees("Searching was cancelled")
    user.type("Designs to try", "600")
    user.press("Search")
    best = size(scenario_file, evaluations=600).run.total["annual_cost"]
    user.sees_figure("Design's annual_cost", best)
    user.press("Apply to the network")
    user.press("Run to the end")
    user.sees_figure("Annual cost", best)

    user.press("Sizing", "tab")
    user.field("Second objective").select_option("asset_cost")
    user.press("Find the front")
    user.sees("Click a design")
    front = size(scenario_file, objective=["annual_cost", "asset_cost"], evaluations=600).front
    assert front.compromise != len(front) - 1
    user.page.locator(".design").last.click()
    user.sees(f"point {len(front) - 1} of the front")
    user.press("Apply to the network")
    user.sees_figure("Annual cost", front.table["annual_cost"].iloc[-1])


def test_a_good_and_a_bad_upload(user, scenario_file, tmp_path):
    times = pd.date_range("2025-01-06", periods=STEPS, freq="h")
    good = pd.DataFrame({"time": times, "load (MW)": 0.07}).to_csv(index=False)
    user.press("Controls", "tab")
    user.upload("../meter.csv", good)
    user.sees("Energy23,520 kWh")
    user.field("For the microgrid").select_option("south")
    user.press("Use this load")
    user.sees("The load of south now comes from")
    user.upload("bad.csv", "Dear customer,\nthank you.\n")
    user.sees("bad.csv", "[role=alert]")
    user.expect(user.page.get_by_role("button", name="Use this load")).to_have_count(0)
    user.type("More keys", f"file = '{scenario_file}'")
    user.sees('"file" cannot be set here', "[role=alert]")
    user.press("Run to the end")
    user.sees_figure("Load", (20 + 70 + 10) * STEPS)
    saved = user.download("Download scenario", tmp_path)
    assert simulate(saved).microgrids.loc["south", "load_kwh"] == pytest.approx(70 * STEPS)


def test_rules_games_and_another_scenario(user, scenario_file):
    user.press("Rules", "tab")
    user.sees("smallest-first", ".chips")
    for chip in user.page.locator(".chip").all():
        if chip.text_content() != "mid-market":
            chip.click()
    user.press("Compare")
    user.sees(f"{compare(scenario_file, rules=['mid-market']).rules['saving'].max():,.0f} a year, under mid-market.")
    user.press("Games", "tab")
    user.field("Game").select_option("shapley")
    user.field("Sizes").select_option("fixed")
    user.press("Solve")
    share = game(scenario_file, concept="shapley", fixed_sizes=True).payoffs["north"]
    user.expect(user.field("Shares of the gain")).to_contain_text(f"north{share:,.0f}")
    user.field("Scenario").select_option("four-microgrids")
    user.expect(user.field("Shares of the gain")).to_have_count(0)
    user.press("Network", "tab")
    user.sees("step 0 of 8,760")
    assert "feeder-69" not in user.field("Scenario").text_content()


@pytest.mark.parametrize(
    ("headers", "status"), [({}, 200), ({"Host": "other.example"}, 403), ({"Origin": "http://other.example"}, 403)]
)
def test_the_server_answers_only_its_own_page(address, headers, status):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)
    connection.request("GET", "/", headers=headers)
    assert connection.getresponse().status == status
    connection.close()
