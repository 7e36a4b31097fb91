"""Scenarios for the benchmarks."""

from tieline.runs import Scenario, load_scenario


def ring(count: int) -> Scenario:
    """The four bundled microgrids over and over, on one ring of their limited lines."""
    keys = load_scenario("four-microgrids").to_dict()
    kinds = [keys["microgrids"][name] for name in ("town", "offices", "factory", "farm")]
    names = [f"m{number:03}" for number in range(count)]
    keys["microgrids"] = {name: kinds[number % 4] for number, name in enumerate(names)}
    keys["tie_lines"] = [
        keys["tie_lines"][number % 4] | {"between": [name, names[(number + 1) % count]]}
        for number, name in enumerate(names)
    ]
    return load_scenario(keys)
