"""Sizing one site beside PyPSA with HiGHS, which solves the same problem as a linear programme."""

import statistics

from harness import seconds, show, show_machine
from pypsa_peer import solve_with_pypsa

from tieline.runs import load_scenario, size

if __name__ == "__main__":
    show_machine()
    site = load_scenario("four-microgrids").only(["factory"])
    size(site)
    costs, times, peers = [], [], []
    for seed in range(10):
        times.append(seconds(lambda seed=seed: costs.append(size(site, seed=seed).run.total["annual_cost"]), 1))
        if seed % 3 == 1:  # in turns, so that a drifting machine slows both alike
            peers.append(solve_with_pypsa(site))
    peer = sorted(peers, key=lambda each: each.seconds)[1]
    above, ours = 100 * (max(costs) / peer.annual_cost - 1), statistics.median(times)
    figures = f"{max(costs):,.2f} and {peer.annual_cost:,.2f}"
    show("The worst of ten seeds above PyPSA's optimum, in per cent", above, at_most=0.02, of=figures)
    figures = f"{ours:.3f} ({min(times):.3f} to {max(times):.3f}) and {peer.seconds:.1f} s"
    show("Sizing, times as fast as PyPSA", peer.seconds / ours, at_least=100, of=figures)
