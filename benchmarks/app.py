"""The browser app in Chromium: how smoothly it plays, and how soon it answers an edit."""

import os
import re
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from tempfile import TemporaryDirectory

from harness import Row, seconds
from playwright.sync_api import Page, sync_playwright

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


def an_edit(page: Page, scenario: str) -> Row:
    """Each edit is timed right after a Mesa year of the same scenario."""
    a_year = partial(simulate, load_scenario(scenario))
    page.get_by_role("tab", name="Project").click()
    press(page, "Prices")
    page.wait_for_selector("[aria-label='Annual cost']:not(:text-is('…'))")
    pairs = [(seconds(a_year, 1), page.evaluate(_TIME_EDIT, f"{0.011 + 0.002 * number:.3f}")) for number in range(5)]
    year, edit = map(statistics.median, zip(*pairs, strict=True))
    return Row(f"The app: from an edit of `{scenario}` to its annual cost", edit, "A year with the Mesa agents", year)


def in_the_browser() -> Iterator[Row]:
    """The feeder is played in April, when the DNO cuts. Each frame solves a power flow."""
    with sync_playwright() as playwright, served("village") as address:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(address)
        page.get_by_role("tab", name="Feeder").click()
        page.wait_for_selector("svg.feeder")
        shown, painted = frame_rates(page, 2400)
        yield Row("The app: a frame of `village`'s feeder, playing", 1 / shown, "A frame of Chromium", 1 / painted)
        yield an_edit(page, "village")
