"""`tieline policy`"""

from typing import Annotated

from typer import Option

from ....environment.errors import InputError, TielineError
from .. import options


def command(
    scenario: options.Scenario,
    choose: Annotated[
        list[str] | None,
        Option(metavar="KEY=LOW:HIGH", help="A key for the leader to set. Or KEY=A,B for names. Repeatable."),
    ] = None,
    objective: Annotated[
        str, Option(metavar="METRIC", help="Margins are made greatest, and costs least.")
    ] = "social_cost",
    limits: Annotated[
        list[str] | None, Option("--limit", metavar="LIMIT", help='Such as "dno_margin>=0". Repeatable.')
    ] = None,
    optimizer: options.OwnersOptimizer = None,
    evaluations: options.OwnersEvaluations = None,
    damping: Annotated[float, Option(metavar="SHARE", help="How far short of a best response a move stops.")] = 0.0,
    rounds: Annotated[int | None, Option(min=1, metavar="N", help="Most rounds of responses. Default: 30.")] = None,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: options.Seed = None,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Choose prices or rules, foreseeing what the owners then build."""
    from ...reports.labels import broken_in_words
    from ...reports.policy_report import policy_report
    from ...studies.policy import policy
    from ..shell import deliver, open_scenario, progress_bar

    choices = _by_key(choose or [])
    opened = open_scenario(scenario, settings, rule, plugins, out)
    with progress_bar("Trying terms", can_stop=True) as progress:
        result = policy(
            opened,
            choices,
            objective=objective,
            limits=limits or (),
            optimizer=optimizer,
            evaluations=evaluations,
            damping=damping,
            rounds=rounds,
            seed=seed,
            progress=progress,
        )
    deliver(result.to_dict(), lambda: policy_report(result), as_json, out)
    if not result.feasible:
        missed = broken_in_words(result.limits, result.broken_limits)
        raise TielineError(f"No terms found keep {missed}. Widen the ranges, or choose another key as well.")


def _by_key(texts: list[str]) -> dict[str, str]:
    forms = "grid.buy_price=0.1:0.5, or market.rule=mid-market,double-auction"
    if not texts:
        raise InputError(f"Say what the leader may set, such as --choose {forms}.")
    choices: dict[str, str] = {}
    for text in texts:
        key, equals, given = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f'--choose "{text}": write it as {forms}.')
        if key in choices:
            raise InputError(f'--choose "{text}": {key} is chosen twice. Give it once.')
        choices[key] = given
    return choices
