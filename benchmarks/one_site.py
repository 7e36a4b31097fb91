"""Sizing one site beside PyPSA with HiGHS, which solves the same problem as a linear programme."""

from harness import seconds, show, show_machine
from pypsa_peer import solve_with_pypsa

from tieline.runs import load_scenario, size

if __name__ == "__main__":
    show_machine()
    site = load_scenario("four-microgrids").only(["factory"])
    cost = size(site).run.total["annual_cost"]
    ours, peer = seconds(lambda: size(site)), solve_with_pypsa(site)
    costs = f"{cost:,.2f} and {peer.annual_cost:,.2f}"
    show("Cost above PyPSA's optimum, in per cent", 100 * (cost / peer.annual_cost - 1), at_most=0.02, of=costs)
    show("Sizing, times as fast as PyPSA", peer.seconds / ours, at_least=20, of=f"{ours:.2f} and {peer.seconds:.1f} s")
