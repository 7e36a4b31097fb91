"""The cost bound of `four-microgrids` beside PyPSA's solution of the same network. PyPSA takes minutes."""

import os

from harness import show, show_machine
from pypsa_peer import solve_with_pypsa

from tieline.runs import load_scenario, size


def main() -> None:
    os.environ["TIELINE_THREADS"] = "1"
    show_machine()
    scenario = load_scenario("four-microgrids")
    result = size(scenario, bound=True)
    bound, peer = result.bound, solve_with_pypsa(scenario)
    if bound is None:
        raise SystemExit(result.no_bound_reason)
    costs = f"{bound.lower_bound:,.2f} and {peer.annual_cost:,.2f}"
    show(
        "Bound against PyPSA's optimum, parts per million",
        1e6 * abs(bound.lower_bound / peer.annual_cost - 1),
        at_most=5,
        of=costs,
    )
    times = f"{peer.seconds:.1f} s and {bound.seconds:.1f} s"
    show("PyPSA's time / the bound's", peer.seconds / bound.seconds, at_least=3, of=times)
    both = bound.seconds + result.search_seconds
    show("The same, with the search that gives the bound its start", peer.seconds / both, of=f"{both:.1f} s")


if __name__ == "__main__":
    main()
