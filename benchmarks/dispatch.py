"""What each battery strategy saves, and the speed of `look-ahead` and of the day-ahead swarm."""

from harness import seconds, show, show_machine

from tieline.runs import load_scenario, simulate, size
from tieline.runs.studies.schedule.games import Swarm
from tieline.runs.studies.schedule.setup import one_day, problem_of

STRATEGIES = {
    name: name
    for name in (
        "local-first",
        "market-first",
        "shared",
        "time-of-use",
        "peak-shaving",
        "optimal",
        "predictive",
        "look-ahead",
    )
}
STRATEGIES["look-ahead on persistence"] = {"name": "look-ahead", "forecast": "persistence"}


def savings() -> None:
    for name in ("time-of-use", "four-microgrids"):
        scenario, first = load_scenario(name), None
        for label, choice in STRATEGIES.items():
            cost = simulate(scenario.with_changes({"microgrids.*.dispatch": choice})).total["annual_cost"]
            first = first or cost
            show(f"{name}: {label} saves, in per cent", 100 * (1 - cost / first), of=f"{cost:,.0f} a year")


def gaps() -> None:
    for name, target in (("four-microgrids", 0.5), ("time-of-use", 1.0), ("harbour", None)):
        bound = size(load_scenario(name, {"format": 2}), bound=True).bound
        assert bound and bound.gap is not None
        figures = f"{bound.cost:,.0f} and {bound.lower_bound:,.0f}"
        show(f"{name} in format 2, above its bound in per cent", 100 * bound.gap, at_most=target, of=figures)


def speed() -> None:
    search = min(size("four-microgrids", evaluations=20_000).search_seconds for _ in range(2))
    day = problem_of(one_day(load_scenario("lee2021"), None, None), True)
    swarm = seconds(lambda: Swarm("mag-pso", 3000, 250, 0).best_point(day), 2)
    show(
        "3,000 particles by 250 iterations, times one size search",
        swarm / search,
        at_most=3,
        of=f"{swarm:.2f} and {search:.2f} s",
    )
    plain = load_scenario("time-of-use")
    planned = plain.with_changes({"microgrids.*.dispatch": "look-ahead"})
    ahead, run = seconds(lambda: simulate(planned)), seconds(lambda: simulate(plain), 5)
    show("A year of look-ahead, times a plain run", ahead / run, at_most=20, of=f"{ahead:.2f} and {run:.2f} s")


if __name__ == "__main__":
    show_machine()
    speed()
    savings()
    gaps()
