"""The buttons that move through the steps of a run. All tabs that have them show the same step."""

from typing import Any

from ..drawings.history import moment
from ..elements import Element, button, choice, el, text_box
from ..player import SPEEDS, Player


def transport(player: Player, *more: Any) -> Element:
    timeline = player.replay.scenario.timeline
    now = moment(timeline, max(player.position - 1, 0))
    ended = "This is the last step. Reset goes back to the first." * player.at_end
    first, last = (f"{moment(timeline, step):%Y-%m-%d}" for step in (0, -1))
    count = f"step {player.position:,} of {player.steps:,}"
    return el(
        ".toolbar.transport",
        button("Play", player.play, ".play" + ".main" * (not player.moving), ended),
        button("Pause", player.pause, ".pause" + ".main" * player.moving),
        button("Step", player.step, why_not=ended),
        button("Run to the end", player.finish, why_not=ended),
        button("Reset", player.reset),
        choice("Speed", player.speed, SPEEDS, player.set_speed, title="Speed"),
        el(".clock", el("b", f"{now:%a %d %b %Y, %H:%M}"), el("span", count), data_step=player.position),
        text_box("Time", str(player.position), lambda to: player.seek(int(to)), type="range", max=player.steps),
        text_box("Date", f"{now:%Y-%m-%d}", player.jump, type="date", min=first, max=last, title="Jump to a date"),
        *more,
    )
