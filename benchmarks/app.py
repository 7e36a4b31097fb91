"""The browser app in Chromium: frames a second, the answer to Pause, and the legibility of a large network.

The peer is the browser's own frame rate. Pass a folder to keep screenshots.
"""

import re
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import show, show_machine
from networks import ring
from playwright.sync_api import Page, sync_playwright

from tieline.environment.scenario.files import write_scenario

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
_TIME_PAUSE = """() => new Promise((done, fail) => {
    if (!document.querySelector(".pause.main")) fail("it is not playing");
    const began = performance.now();
    document.querySelector(".pause").click();
    (function look() {
        document.querySelector(".pause.main") ? requestAnimationFrame(look) : done((performance.now() - began) / 1000);
    })();
})"""
_BOXES = "(selector) => [...document.querySelectorAll(selector)].map((one) => one.getBoundingClientRect().toJSON())"


@contextmanager
def served(scenario: str) -> Iterator[str]:
    command = [sys.executable, "-m", "tieline.runs.cli", "serve", scenario, "--port", "0", "--no-open"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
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
        press(page, "Play")
        page.wait_for_selector(".clock:not([data-step='0'])")
        answers.append(page.evaluate(_TIME_PAUSE))
    return max(answers)


def four_microgrids(page: Page) -> None:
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


def thirty_microgrids(page: Page) -> None:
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


def main() -> None:
    show_machine()
    with sync_playwright() as playwright, TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        write_scenario(ring(30), large := Path(folder) / "ring.toml")
        for scenario, measure in (("four-microgrids", four_microgrids), (str(large), thirty_microgrids)):
            with served(scenario) as address:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(120_000)
                page.goto(address)
                measure(page)
                for kept in sys.argv[1:]:
                    page.screenshot(path=Path(kept) / f"{measure.__name__}.png")
                page.close()


if __name__ == "__main__":
    main()
