"""The browser app in Chromium: frames a second, the answer to Pause and to an edit, and large networks.

The peers are the browser's own frame rate, and a year of the Mesa model. Pass a folder to keep screenshots.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from harness import seconds, show, show_machine
from networks import ring
from playwright.sync_api import Page, sync_playwright

from tieline.environment.scenario.files import write_scenario
from tieline.runs import load_scenario, simulate

_COUNT_FRAMES = """(seconds) => new Promise((done) => {
    const began = performance.now(), steps = new Set();
    let painted = 0;
    (function look() {
        painted += 1;
        steps.add(document.querySelector(".clock").dataset.step);
        const elapsed = (performance.now() - began) / 1000;
        elapsed < seconds ? requestAnimationFrame(look) : done([(steps.size - 1) / elapsed, painted / elapsed]);
    })();
})"""
_TIME_PAUSE = """async () => {
    const playing = () => document.querySelector(".pause.main"), soon = () => new Promise((go) => setTimeout(go, 2));
    document.querySelector(".play").click();
    while (!playing() && document.querySelector(".clock").dataset.step < 8760) await soon();
    if (!playing()) return null;
    const began = performance.now();
    document.querySelector(".pause").click();
    while (playing()) await soon();
    return (performance.now() - began) / 1000;
}"""
_TIME_EDIT = """(price) => new Promise((done) => {
    const cost = () => document.querySelector("[aria-label='Annual cost']").textContent;
    const field = document.querySelector("input[aria-label='Selling price']");
    const before = cost(), began = performance.now();
    field.value = price;
    field.dispatchEvent(new Event("change"));
    (function look() {
        [before, "…"].includes(cost()) ? setTimeout(look, 10) : done((performance.now() - began) / 1000);
    })();
})"""
_BOXES = "(selector) => [...document.querySelectorAll(selector)].map((one) => one.getBoundingClientRect().toJSON())"


@contextmanager
def served(scenario: str) -> Iterator[str]:
    command = [sys.executable, "-m", "tieline.runs.cli", "serve", scenario, "--port", "0", "--no-open"]
    with (
        TemporaryDirectory() as projects,
        subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env=os.environ | {"TIELINE_PROJECTS": projects}
        ) as server,
    ):
        try:
            yield next(found[0] for line in server.stderr or () if (found := re.search(r"http://\S+", line)))
        finally:
            server.terminate()


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def jump(page: Page, step: int) -> None:
    page.get_by_label("Time", exact=True).fill(str(step))
    page.wait_for_selector(f".clock[data-step='{step}']")


def frame_rates(page: Page, first_step: int) -> tuple[float, float]:
    """Frames a second that show a new step, and all that the browser paints."""
    page.get_by_label("Speed").select_option("168 steps/s")
    jump(page, first_step)
    press(page, "Play")
    page.wait_for_selector(".pause.main")
    rates = page.evaluate(_COUNT_FRAMES, 3)
    press(page, "Pause")
    page.wait_for_selector(".play.main")
    return rates


def slowest_pause(page: Page) -> float:
    page.get_by_label("Speed").select_option("top speed")
    answers = []
    for _ in range(5):
        press(page, "Reset")
        page.wait_for_selector(".clock[data-step='0']")
        answers.append(page.evaluate(_TIME_PAUSE))
    return max(filter(None, answers))  # a small network may reach its end first


def edits(page: Page, scenario: str, what: str, rounds: int = 5) -> None:
    """Each edit is timed right after a Mesa year of the same scenario."""
    opened, pairs = load_scenario(scenario), []
    simulate(opened.window(0, 24))
    page.get_by_role("tab", name="Project").click()
    press(page, "Prices")
    page.wait_for_selector("[aria-label='Annual cost']:not(:text-is('…'))")
    for number in range(rounds):
        year = seconds(lambda: simulate(opened), repeats=1)
        pairs.append((page.evaluate(_TIME_EDIT, f"{0.011 + 0.002 * number:.3f}"), year))
    edit, year = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(edit / year for edit, year in pairs)
    show(f"{what}, from an edit to its annual cost / a Mesa year", ratio, at_most=3, of=f"{edit:.2f} s, {year:.2f} s")


def four_microgrids(page: Page, scenario: str) -> None:
    january, december = [], []
    for _ in range(3):
        press(page, "Reset")
        january.append(frame_rates(page, 72))
        december.append(frame_rates(page, 8020))
    first, last = (statistics.median(rate for rate, _ in month) for month in (january, december))
    painted = statistics.median(rate for _, rate in january)
    show("four-microgrids, frames a second in January", first, at_least=10, of=f"the browser paints {painted:.0f}")
    show("four-microgrids, frames a second in December", last, at_least=10)
    show("December / January", last / first)
    show("four-microgrids, seconds to pause at top speed, the worst of 5", slowest_pause(page), at_most=1)
    edits(page, scenario, "four-microgrids")


def harbour(page: Page, scenario: str) -> None:
    edits(page, scenario, "harbour")


def village(page: Page, scenario: str) -> None:
    """On the Feeder tab, in April, when the DNO cuts. Each frame solves a power flow."""
    page.get_by_role("tab", name="Feeder").click()
    page.wait_for_selector("svg.feeder")
    rate, painted = frame_rates(page, 2400)
    show("village's feeder, frames a second", rate, at_least=10, of=f"the browser paints {painted:.0f}")
    press(page, "With the microgrids")
    page.wait_for_selector(".outcome img")
    show("village's feeder, frames a second above a study's charts", frame_rates(page, 3000)[0], at_least=10)
    edits(page, scenario, "village", rounds=3)


def thirty_microgrids(page: Page, scenario: str) -> None:
    show("30 microgrids, frames a second", frame_rates(page, 72)[0])
    show("30 microgrids, seconds to pause at top speed, the worst of 5", slowest_pause(page), at_most=1)
    jump(page, 254)
    names, circles = (page.evaluate(_BOXES, f"svg.network {what}") for what in ("text.label", "circle.body"))

    def overlap(one: dict[str, float], other: dict[str, float]) -> bool:
        sides = (("left", "right"), ("top", "bottom"))
        return all(one[low] < other[high] and other[low] < one[high] for low, high in sides)

    show("30 microgrids, names shown", len(names), at_least=30, of=f"{min(box['height'] for box in names):.0f} px high")
    overlaps = sum(overlap(*pair) for pair in combinations(names + circles, 2))
    show("30 microgrids, names and circles that overlap", overlaps, at_most=0)
    spots, nodes = (
        np.array([[box["x"] + box["width"] / 2, box["y"] + box["height"] / 2] for box in boxes])
        for boxes in (names, circles)
    )
    nearest = np.linalg.norm(spots[:, None] - nodes, axis=2).argmin(axis=1)
    show("30 microgrids, names that are nearer to another circle", (nearest != np.arange(len(spots))).sum(), at_most=0)


def hundred_members(page: Page, scenario: str) -> None:
    show("100 members, frames a second", frame_rates(page, 72)[0], at_least=10)
    show("100 members, seconds to pause at top speed, the worst of 5", slowest_pause(page), at_most=1)
    edits(page, scenario, "100 members", rounds=3)
    waits = []
    for number in range(0, 100, 20):
        began = time.perf_counter()
        press(page, f"Microgrid home{number}")
        page.wait_for_selector(f"h2:text-is('Member home{number}')")
        waits.append(time.perf_counter() - began)
    show("100 members, seconds to open a member's form, the worst of 5", max(waits), at_most=1)


def write_members(folder: Path) -> Path:
    """A table of 100 meters, each with PV, who share over the public grid."""
    times, rng = pd.date_range("2025-01-01", periods=8760, freq="h", name="time"), np.random.default_rng(0)
    meters = pd.DataFrame(rng.gamma(2, 0.25, (8760, 100)).round(3), times, [f"home{number}" for number in range(100)])
    meters.to_csv(folder / "meters.csv")
    (folder / "members.toml").write_text(
        'format = 2\nmarket.wires = "public"\n[members.homes]\nload = { file = "meters.csv", unit = "kWh" }\n'
        'weather.sample = "greensboro"\npv = { kw = 3, max_kw = 10 }\n'
    )
    return folder / "members.toml"


def main() -> None:
    show_machine()
    with sync_playwright() as playwright, TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        write_scenario(ring(30), large := Path(folder) / "ring.toml")
        cases = {"four-microgrids": four_microgrids, "harbour": harbour, "village": village}
        cases |= {str(large): thirty_microgrids, str(write_members(Path(folder))): hundred_members}
        for scenario, measure in cases.items():
            with served(scenario) as address:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(120_000)
                page.goto(address)
                measure(page, scenario)
                for kept in sys.argv[1:]:
                    page.screenshot(path=Path(kept) / f"{measure.__name__}.png")
                page.close()


if __name__ == "__main__":
    main()
