"""What a coalition has when it stands apart. It can leave the others' market, but not a grid that they share."""

from collections.abc import Sequence
from itertools import combinations

from ....environment.notices import Notice, caution, remark
from ....environment.scenario import Scenario
from ....environment.scenario.changes import microgrid_key


def on_their_own(scenario: Scenario, names: Sequence[str]) -> Scenario:
    """These microgrids, with the lines among them.

    Where the DNO keeps limits, the others stay on its grid and use their part of it. They keep their stated sizes, and
    trade with nobody.
    """
    if not scenario.spec.congestion or len(names) == len(scenario.sites):
        return scenario.only(names)
    every_pair = [{"between": list(pair)} for pair in combinations(names, 2)]
    lines = [line for line in scenario.to_dict().get("tie_lines", every_pair) if set(line["between"]) <= set(names)]
    changes: dict[str, object] = {microgrid_key(name, "owners"): None for name in scenario.names}
    changes["tie_lines"] = lines
    if scenario.spec.feeder:
        changes["feeder.carries_trades"] = scenario.grid_carries_trades
    return scenario.with_settings(changes)


def congestion_notice(scenario: Scenario, among_rivals: bool) -> Notice:
    """What a game on a grid with limits takes as given."""
    if not among_rivals:
        return caution(
            "game.shared-grid",
            "A coalition that leaves still shares the DNO's grid. Its value takes the others as they are: with their "
            "stated sizes, and trading with nobody.",
            key="dno",
        )
    answer = {
        "curtail": "Owners foresee the DNO's cuts in what they build, and not in how they run their stores.",
        "envelopes": "Owners foresee the DNO's envelopes in what they build, and run their stores within them.",
        "prices": "Owners foresee the DNO's prices in what they build. Their regret in running leaves those out.",
    }
    return remark("game.shared-grid", answer[str(scenario.spec.congestion)], key="dno")
