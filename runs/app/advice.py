"""Messages are written for the command line. Here they speak of the page, and lead to the keys that they name."""

import re
from functools import partial

from ...environment.scenario.spec import ScenarioSpec
from .elements import Element, button
from .project.edits import KeyPath
from .session import Session

_WORDS = {
    r"with --set format=2, and keep them with `tieline upgrade FILE`": 'by setting "format" to 2',
    "With --bound, Tieline proves": "With the lower bound on the Sizing tab, Tieline proves",
    r'add --set "microgrids\.\*\.dispatch=([\w-]+)"': r'set the dispatch of each microgrid with a battery to "\1"',
    r" --scheduler shares the work\.| --out writes them all .*": "",
    r"use --players microgrids": "let the microgrids play",
    r"--seeds gives": "More seeds give",
    "tieline game finds": "the Games tab finds",
    r"--(evaluations)\b": "designs to try",
    r"--concept shapley": "the Shapley shares",
    r"--fixed-sizes": "sizes as they are",
    r"--(rounds|damping|samples|precision|years)\b": r"\1",
    r"use `flow` or `site`": "use the Feeder tab",
    r"`run` adds microgrids, and `site` adds plants": "The other two buttons add microgrids or plants",
    r"(monthly_kwh)\.\d+: must be a number, not ''.*": r"\1: fill in all twelve months.",
    r"Add a table \[(feeder|siting)[^\]]*\].*": r"Add it under [\1].",
}
_MOST_LINKS = 3
_BY_THEIR_OWN_NAME: dict[str, KeyPath] = {'"format"': ("format",), "tie_lines key": ("tie_lines",)}


def in_page_words(text: str) -> str:
    for pattern, words in _WORDS.items():
        text = re.sub(pattern, words, text)
    return "\n".join(dict.fromkeys(text.splitlines()))


def keys_named(text: str, session: Session) -> list[KeyPath]:
    """In the order in which they come. A microgrid's name may have any characters, so the known ones are tried."""
    names = {*session.keys.get("microgrids", ()), *session.keys.get("members", ())}
    names |= set(session.latest.names if session.latest else ())
    found = [path for words, path in _BY_THEIR_OWN_NAME.items() if words in text]
    tables = "|".join(ScenarioSpec.model_fields)
    for match in re.finditer(rf"(?<![\w./-])({tables})\.(?=\S)|\[({tables})\]", text):
        path, rest = [match[1] or match[2]], text[match.end() :] if match[1] else ""
        if match[1] in ("microgrids", "members"):
            name = max((each for each in names if rest.startswith(each)), key=len, default=None)
            if name is None:
                continue
            path, rest = [*path, name], rest[len(name) + 1 :] if rest[len(name) :].startswith(".") else ""
        parts = re.split(r"[^\w.-]", rest, maxsplit=1)[0].split(".")
        found.append((*path, *(int(part) if part.isdecimal() else part for part in parts if part)))
    return list(dict.fromkeys(found))


def advice(text: str, session: Session | None) -> list[Element | str]:
    text = in_page_words(text)
    if session is None:
        return [text]
    paths = {".".join(map(str, path)): path for path in keys_named(text, session)[:_MOST_LINKS]}
    return [text, *(button(f"Go to {key}", partial(session.show, path), ".link") for key, path in paths.items())]
