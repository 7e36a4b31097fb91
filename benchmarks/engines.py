"""The two engines beside their peers: Microgrids.py, and Mesa with idle agents."""

import mesa
import microgrids
import numpy as np
from harness import seconds, show, show_machine
from networks import mesh

from tieline.agents import NetworkModel
from tieline.runs import Scenario, load_scenario, simulate, size


def peer_seconds_per_hour(scenario: Scenario) -> float:
    site = scenario.sites[0]
    peer = microgrids.Microgrid(
        microgrids.Project(),
        site.load_kw,
        microgrids.DispatchableGenerator(1e4, 0.0, 0.24, 1.0, 400.0, 0.02, 15_000.0),
        microgrids.Battery(500.0, 300.0, 5.0, 12.0, 3000.0),
        {"pv": microgrids.Photovoltaic(500.0, site.pv_per_kw, 1200.0, 18.0, 25.0)},
    )
    return seconds(lambda: microgrids.sim_operation(peer), 20) / len(site.load_kw)


def search_speed(scenario: Scenario, what: str, target: float) -> None:
    """In turns with the peer, so that a drifting machine slows both alike."""
    size(scenario, evaluations=500)
    work = 20_000 * len(scenario.sites) * scenario.timeline.steps
    pairs = [(peer_seconds_per_hour(scenario), size(scenario, evaluations=20_000).search_seconds) for _ in range(7)]
    ratios, (peer, taken) = sorted(peer * work / taken for peer, taken in pairs), np.median(pairs, axis=0)
    figures = f"{ratios[0]:,.0f} to {ratios[-1]:,.0f}; {taken / work * 1e9:.2f} and {peer * 1e9:,.0f} ns; {taken:.2f} s"
    show(f"Search, {what}, times as fast as sim_operation", ratios[3], at_least=target, of=figures)


def harder_networks(example: Scenario) -> None:
    """Searches of 4,000 designs, for each microgrid, in turns with the example."""

    def each(scenario: Scenario) -> float:
        return size(scenario, evaluations=4000).search_seconds / len(scenario.sites)

    for what, scenario in {
        "Losses of 3 %": example.with_changes({"tie_lines.*.loss": 0.03}),
        "A mesh of 9": mesh(3),
        "A mesh of 16": mesh(4),
    }.items():
        size(scenario, evaluations=100)
        ratios = sorted(each(scenario) / each(example) for _ in range(3))
        show(f"{what}, times the example", ratios[1], at_most=5, of=f"{ratios[0]:.1f} to {ratios[-1]:.1f}")


class IdleAgent(mesa.Agent):
    def step(self) -> None:
        pass


class RecordingAgent(mesa.Agent):
    """Does next to nothing: it writes one number a step into an array."""

    def __init__(self, model: "PlainModel") -> None:
        super().__init__(model)
        self.record = np.zeros(model.horizon)

    def step(self) -> None:
        self.record[self.model.done] = 1.0


class PlainModel(mesa.Model):
    def __init__(self, kind: type[mesa.Agent], count: int, horizon: int) -> None:
        super().__init__(rng=0)
        self.horizon, self.done = horizon, 0
        kind.create_agents(self, count)

    def step(self) -> None:
        self.agents.do("step")
        self.done += 1
        self.running = self.done < self.horizon


def agent_speed(scenario: Scenario) -> None:
    count, steps = len(NetworkModel(scenario).agents), scenario.timeline.steps
    ours = seconds(lambda: simulate(scenario), 9)
    for kind, what in ((IdleAgent, "do nothing"), (RecordingAgent, "record one number")):
        plain = seconds(lambda kind=kind: PlainModel(kind, count, steps).run_model(), 9)
        figures = f"{ours * 1e3:.0f} and {plain * 1e3:.0f} ms"
        show(f"Mesa year, times that of {count} agents that {what}", ours / plain, at_most=5, of=figures)


if __name__ == "__main__":
    show_machine()
    example = load_scenario("four-microgrids")
    search_speed(example.with_changes({"tie_lines.*.limit_kw": 1e5}), "no binding line", 1500)
    search_speed(example, "binding lines", 100)
    harder_networks(example)
    agent_speed(example)
