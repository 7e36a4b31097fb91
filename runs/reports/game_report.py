"""The report of a game between owners."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from ...environment.notices import Notice, caution, with_cure
from ...strategies.games.nash import TOLERANCE
from ...strategies.planning.owners import SETTLED
from ..studies.game import GameResult
from ..studies.game.competition import Competition
from ..studies.game.cooperation import Bargaining, Cooperation
from ..studies.game.names import members_of
from ..studies.simulation.market_tables import aggregator_takings
from . import game_charts
from .decision import what_is_new
from .report import Report, Table, format_value
from .size_report import add_line_sizes, add_spread_of_sizes, sizes_table

_TITLES = {
    "nash": "Nash equilibrium",
    "bargaining": "Nash bargaining",
    "shapley": "Shapley shares",
    "nucleolus": "the nucleolus",
}
_MAX_ROWS = 15
_MAX_COLUMNS = 12
_MAX_NAMES = 6


def game_report(result: GameResult) -> Report:
    scenario = result.run.scenario
    competition = result.competition
    cooperation = result.cooperation
    title = "best responses, without an equilibrium," if competition and not competition.converged else ""
    report = Report(
        title=f"{scenario.name}: {title or _TITLES[result.concept]} among "
        f"{'the asset owners' if result.players == 'assets' else 'the microgrids'}",
        notices=[*result.run.notices, *result.notices],
        tables=[
            Table(
                "sizes",
                "The given sizes" if result.fixed_sizes else "What to build",
                sizes_table(result.sizes),
                hides_zeros=True,
            ),
            Table("owners", "Each owner, per year (a negative payment is received)", result.owners),
        ],
        data={"microgrids": lambda: result.run.microgrids},
        scenario=scenario,
    )
    add_line_sizes(report, result.run, 1)
    if result.accounts is not None:
        report.tables.append(Table("accounts", "The owners' profits, per year", result.accounts.T.rename_axis("item")))
    if competition:
        _add_competition(report, result, competition)
    if cooperation:
        _add_cooperation(report, result, cooperation)
    if result.sizes_alone != result.sizes:
        alone = sizes_table(result.sizes_alone)
        report.tables.append(Table("sizes_alone", "What would be built alone", alone, in_terminal=False))
    title = "How each payoff changes with prices and the discount rate, once these sizes are built"
    if len(result.payoffs) <= _MAX_COLUMNS:
        report.tables.append(
            Table("sensitivity", title, result.sensitivity, in_terminal=len(result.payoffs) <= 8, is_detail=True)
        )
    else:
        report.data["sensitivity"] = lambda: result.sensitivity
        by_owner = result.sensitivity.T.rename_axis("player")
        report.tables.append(Table("sensitivity_by_owner", title, by_owner, in_terminal=False, has_keys=False))
    if not result.fixed_sizes:
        add_spread_of_sizes(report, result.sizes)
        report.summary.insert(1, f"They build {what_is_new(result.run.scenario) or 'nothing new'}.")
    report.summary += _caveats(result)
    return report


def _add_competition(report: Report, result: GameResult, competition: Competition) -> None:
    report.summary += [_verdict(competition, result.fixed_sizes), _selfishness(competition, result.players)]
    regret = competition.regret.assign(relative_regret=100 * competition.regret["relative_regret"])
    regret = regret.rename(columns={"relative_regret": "per_cent_of_payoff"})
    if anarchy := competition.anarchy:
        regret["dispatch_regret"] = pd.Series(anarchy.dispatch_regret)
        if len(anarchy.starts) > 1:
            report.tables.append(
                Table("starts", "Where best responses ended from each start", anarchy.starts, is_detail=True)
            )
    report.tables += [
        Table("regret", "What each could still gain by building or running otherwise, per year", regret),
        Table(
            "joint_sizes",
            "The first best" if anarchy else "The joint optimum",
            sizes_table(competition.joint_sizes),
            in_terminal=False,
        ),
    ]
    if len(competition.structures) > 1:
        sizes = list(competition.structures)[2 + len(result.payoffs) :]
        report.tables += [
            Table("structures", "Each coalition structure", competition.structures.drop(columns=sizes)),
            Table(
                "structure_sizes",
                "What each builds",
                competition.structures.loc[:, sizes],
                len(sizes) <= 3,
                is_detail=True,
            ),
        ]
        report.charts.append(game_charts.structures_chart(competition, list(result.payoffs)))
    if len(competition.path) > 1:
        report.charts.insert(0, game_charts.path_chart(competition, list(result.payoffs)))
    report.data["path"] = lambda: competition.path


def _verdict(competition: Competition, fixed_sizes: bool) -> str:
    found = competition.equilibrium
    shares = competition.regret["relative_regret"]
    worst = f"{max(100 * shares.to_numpy().max(), 0.001):.3f} %"
    joined = f" under {competition.structure}" if any(len(block) > 1 for block in found.structure) else ""
    anarchy = competition.anarchy
    if found.converged:
        has_regret = anarchy and any(anarchy.dispatch_regret.values())
        by_dispatch = f" for sizes, and {100 * SETTLED:g} % of the load's cost for schedules" if has_regret else ""
        start = "The given sizes are" if fixed_sizes else f"After {_rounds(found.rounds)}, best responses settled in"
        return (
            f"{start} an equilibrium{joined}: a separate search finds nobody who can gain more than {worst} of "
            f"their payoff, where {100 * TOLERANCE:g} % is allowed{by_dispatch}."
        )
    gain = f"{shares.idxmax()} can still gain {format_value(competition.regret['regret'][shares.idxmax()])} a year"
    if anarchy and not anarchy.schedules_settled:
        owner = max(anarchy.dispatch_regret, key=anarchy.dispatch_regret.__getitem__)
        return (
            f"This is no equilibrium{joined}: {owner} can still gain {format_value(anarchy.dispatch_regret[owner])} a "
            "year by running its stores otherwise. The tables show the last state."
        )
    if fixed_sizes:
        return f"The given sizes are no equilibrium{joined}: {gain}."
    end = "went round in a cycle or came no nearer to rest" if found.outcome == "cycle" else "had not settled"
    more = found.outcome != "cycle"
    return with_cure(
        f"This is no equilibrium. After {_rounds(found.rounds)}, best responses{joined} {end}, and {gain}. "
        "The tables show the last state.",
        f"Try {'more --rounds or ' * more}--damping 0.5, though a game need not have an equilibrium.",
        f"Try {'more rounds or ' * more}a damping of 0.5, though a game need not have an equilibrium.",
    )


def _rounds(count: int) -> str:
    return f"{count} round{'s' * (count != 1)}"


def _selfishness(competition: Competition, players: str) -> str:
    loss = competition.cost_of_selfishness
    if anarchy := competition.anarchy:
        yardstick = anarchy.yardstick
        ratio = yardstick.price_of_anarchy
        return (
            f"The first best costs {format_value(yardstick.first_best_cost)} a year. Against it, this design loses "
            f"{format_value(loss)}: {format_value(yardstick.investment_loss)} in what is built, and "
            f"{format_value(yardstick.dispatch_loss)} in how it is run."
            + f" The price of anarchy is {ratio:.3f}."
            * math.isfinite(ratio)
        )
    best = competition.joint_payoff
    joint = f"earns {format_value(best)}" if players == "assets" else f"costs {format_value(-best)}"
    share = f", or {100 * loss / abs(best):.2f} %" if best else ""
    return f"The joint optimum {joint} a year. Against it, this design loses {format_value(loss)}{share}."


def _add_cooperation(report: Report, result: GameResult, cooperation: Cooperation) -> None:
    fallback = "the Nash equilibrium" if result.players == "assets" else "standing alone, with no tie-lines"
    report.summary.append(f"Together, the owners can gain {format_value(cooperation.total)} a year against {fallback}.")
    if bargaining := cooperation.bargaining:
        report.summary += _bargaining_findings(bargaining, fallback)
        report.tables.append(Table("bargaining", "Both bargaining solutions, per year", bargaining.table))
        if bargaining.side_payments and bargaining.agreed_without_payments and not result.fixed_sizes:
            unpaid = sizes_table(bargaining.sizes_without_payments)
            report.tables.append(Table("sizes_without_payments", "What to build without side payments", unpaid, False))
        if len(result.payoffs) > 1:
            report.charts.append(game_charts.bargaining_chart(bargaining))
        report.data["offers"] = lambda: bargaining.offers
    if cooperation.samples:
        report.summary.append(
            f"The shares are estimated from {cooperation.samples:,} random orders and their reverses. Each is known to "
            f"{100 * (cooperation.precision or 0):.1f} % of the mean share or better, with 95 % confidence."
        )
    if cooperation.pooled and len(result.payoffs) > _MAX_NAMES:
        report.appendix.append("Each coalition was valued as one pool. For all together, the engine gives the same.")
    title = "Shares of the gain, with 95 % confidence intervals" if cooperation.samples else "Shares of the gain"
    report.tables.append(Table("shares", title, cooperation.shares, in_terminal=bool(cooperation.samples)))
    coalitions = cooperation.coalitions
    if len(coalitions) > _MAX_ROWS or len(result.payoffs) > _MAX_COLUMNS:
        report.data["coalitions"] = lambda: coalitions
        nearest = coalitions.nlargest(_MAX_ROWS, "excess").rename(lambda name: _short_name(name, list(result.payoffs)))
        report.tables.append(Table("nearest_to_leaving", "The coalitions nearest to leaving, per year", nearest))
    else:
        report.tables.append(Table("coalitions", "What each coalition could gain by itself, per year", coalitions))
    report.summary.append(_core_finding(cooperation, list(result.payoffs)))
    report.summary += _payments(result.owners)
    report.charts.append(game_charts.shares_chart(result.owners, cooperation.shares))


def _bargaining_findings(bargaining: Bargaining, fallback: str) -> Iterator[str]:
    yield f"The disagreement point is {fallback}."
    if not bargaining.agreed_with_payments:
        yield "No agreement helps everyone, even with side payments."
    elif bargaining.agreed_without_payments:
        gain = format_value(bargaining.table["gain_without_payments"].sum())
        yield f"Without side payments, the best agreement gains {gain} a year in all."
    else:
        yield "Without side payments, no agreement was found that helps everyone."
    if bargaining.agreed:
        yield f"The result is the agreement {'with' if bargaining.side_payments else 'without'} side payments."
    else:
        yield "The result is the disagreement point."


def _short_name(coalition: str, players: Sequence[str]) -> str:
    """A long coalition by its first members, or by the few who are not in it."""
    if len(members := members_of(coalition)) <= _MAX_NAMES:
        return coalition
    if len(others := sorted(set(players) - set(members))) <= _MAX_NAMES // 2:
        return f"all but {', '.join(others)}" if others else f"all {len(players):,}"
    return f"{'+'.join(members[: _MAX_NAMES // 2])} and {len(members) - _MAX_NAMES // 2:,} more"


def _core_finding(cooperation: Cooperation, players: Sequence[str]) -> str:
    if cooperation.objection:
        name, gain = cooperation.objection
        others = " The nucleolus is in the core." if len(players) <= _MAX_COLUMNS else " Other shares would keep all."
        others = {True: " The core is empty: no shares would keep everyone.", False: others, None: ""}
        noise = " That is within the margins of its members' shares." * (gain < cooperation.objection_margin)
        return (
            f"These shares are not in the core: {_short_name(name, players)} would gain {format_value(gain)} a year "
            f"more by acting on its own.{noise}{others[cooperation.core_is_empty]}"
        )
    if cooperation.in_core is None and cooperation.searched:
        return f"A search of {cooperation.searched:,} coalitions found none that would leave. That is no proof."
    if cooperation.in_core is None:
        return f"None of the {len(cooperation.coalitions):,} coalitions valued would leave. The others were not tested."
    return "These shares are in the core: no coalition gains by leaving."


def _payments(owners: pd.DataFrame) -> Iterator[str]:
    payments = owners["payment"].to_dict()
    negligible = 1e-9 * owners.abs().to_numpy().max()
    moves = [
        f"{name} {'pays' if payment > 0 else 'receives'} {format_value(abs(payment))}"
        for name, payment in payments.items()
        if abs(payment) > negligible
    ]
    if 0 < len(moves) <= _MAX_ROWS:
        yield f"On top of their bills, each year: {'; '.join(moves)}."
    elif moves:
        paid = [payment for payment in payments.values() if payment > negligible]
        yield (
            f"On top of their bills, {len(paid):,} owners pay {format_value(sum(paid))} a year in all to the other "
            f"{len(moves) - len(paid):,}. The most that one pays is {format_value(max(paid, default=0.0))}."
        )


def _caveats(result: GameResult) -> Iterator[Notice]:
    kept = aggregator_takings(result.run.total) * result.run.scenario.timeline.per_year
    if kept > 1e-9 * result.run.microgrids["peer_cost"].abs().sum() + 1e-6:
        yield caution(
            "game.aggregator-margin",
            f"The aggregator keeps {format_value(kept)} a year in fees and margins, which the owners cannot share.",
            key="market.fee",
        )
    if result.on_bounds:
        held = [f"{label} ({side})" for label, side in result.on_bounds.items()]
        bounds = ", ".join(held[:_MAX_NAMES]) + f" and {len(held) - _MAX_NAMES} more" * (len(held) > _MAX_NAMES)
        yield caution(
            "search.on-bounds", f"A bound decides these sizes, and a wider one may change the result: {bounds}."
        )
