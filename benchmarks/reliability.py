"""A multi-state evaluation of `island` beside the Monte Carlo run that knows its `lir` to 5 %."""

import os
from functools import partial

from harness import seconds, show, show_machine

from tieline.runs import load_scenario
from tieline.runs.engines.multi_state import SiteModel
from tieline.runs.studies.reliability.histories import Histories
from tieline.runs.studies.reliability.monte_carlo import monte_carlo


def main() -> None:
    os.environ["TIELINE_THREADS"] = "1"
    show_machine()
    scenario = load_scenario("island")
    sizes, fit = scenario.design, partial(SiteModel, scenario, scenario.sites[0])
    evaluation, fitting = seconds(partial(fit().expected, sizes), 10), seconds(fit)
    run = partial(monte_carlo, Histories(scenario, "recorded", 0), None, 0.05)
    found, simulation = run(), seconds(run)
    times = f"{found.years} years to ±{found.precision:.1%} in {simulation:.3f} s, and {evaluation:.4f} s"
    show("Monte Carlo's time / one evaluation's", simulation / evaluation, at_least=10, of=times)
    once = "The same, with the fit of the weather, which a search does once"
    show(once, simulation / (evaluation + fitting), of=f"{fitting:.3f} s")


if __name__ == "__main__":
    main()
