"""The two engines beside their peers: Microgrids.py, and Mesa with idle agents."""

import mesa
import microgrids
import numpy as np
from harness import seconds, show, show_machine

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
    peer = peer_seconds_per_hour(scenario)
    taken = min(size(scenario, evaluations=20_000).search_seconds for _ in range(3))
    ours = taken / (20_000 * len(scenario.sites) * scenario.timeline.steps)
    figures = f"{ours * 1e9:.2f} and {peer * 1e9:,.0f} ns per microgrid-hour; search {taken:.2f} s"
    show(f"Search, {what}, times as fast as sim_operation", peer / ours, at_least=target, of=figures)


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
    search_speed(example.with_changes({"tie_lines.*.limit_kw": 1e5}), "no binding line", 1000)
    search_speed(example, "binding lines", 100)
    agent_speed(example)
