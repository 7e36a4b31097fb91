"""The games on `four-microgrids`, each beside one `size` search of the same network."""

import time

from harness import seconds, show, show_machine

from tieline.runs import game, load_scenario, size


def main() -> None:
    show_machine()
    scenario = load_scenario("four-microgrids")
    game(scenario, concept="nucleolus", evaluations=50)  # compiles
    search = seconds(lambda: size(scenario, evaluations=20_000), repeats=2)
    for concept, target in (("nash", 20), ("shapley", 15)):
        started = time.perf_counter()
        result = game(scenario, concept=concept)
        taken = time.perf_counter() - started
        times = f"{taken:.1f} s for {result.evaluations:,} designs, and {search:.1f} s"
        show(f"{concept} / one size search", taken / search, at_most=target, of=times)
        if result.competition:
            worst = result.competition.equilibrium.relative_regret.max()
            show("Greatest regret, parts per million of the player's cost", 1e6 * worst, at_most=500)
        if result.cooperation:
            total, shares = result.cooperation.total, sum(result.payoffs.values())
            show("Shares / the grand coalition's value", shares / total, of=f"{shares:,.2f} and {total:,.2f}")


if __name__ == "__main__":
    main()
