"""The one notice that names the keys which a scenario gives and a study does not use."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ....environment.notices import remark
from ....environment.scenario import Scenario
from ....strategies.trading import RULES
from ..arguments import listed
from ..registry import STUDIES
from .given import GivenKey, given_keys
from .honoured import LIMITS_ARE_KEPT, OUTAGE_RATES, RANGES, REASONS, REPAIRS, STATED, UNITS, Options, fits
from .idle import IdleKeys

_CODE = "keys.unused"
_MAX_NAMES = 12
_Path = tuple[str, ...]
_KNOWN_BY_THEIR_OWN_NAMES = f"{RANGES} {UNITS} {STATED} {OUTAGE_RATES} {REPAIRS}"


class _Why(NamedTuple):
    of_study: bool
    """Or else the key does nothing beside the others."""
    words: str


def with_notice(scenario: Scenario, command: str, options: Options) -> Scenario:
    """The scenario with this study's notice, in place of any other study's."""
    unused = UnusedInEveryCase(command)
    unused.add(scenario, options)
    return unused.noted_in(scenario)


class UnusedInEveryCase:
    """The keys that no case of a study uses. Its caller itself uses those that fit `used`."""

    def __init__(self, command: str, used: str = "") -> None:
        self.command = command
        self.used = used
        self._given: dict[_Path, GivenKey] = {}
        self._why: dict[_Path, _Why | None] = {}

    def add(self, scenario: Scenario, options: Options) -> None:
        options = {**options, LIMITS_ARE_KEPT: bool(scenario.spec.congestion)}
        tries_outages = STUDIES[self.command].honours("microgrids.critical_share", options)
        idle = IdleKeys(scenario, _rules(scenario, self.command, options), options, tries_outages)
        groups = {name: table.group for name, table in scenario.spec.microgrids.items() if table.group}
        of_members: dict[_Path, list[_Path]] = defaultdict(list)
        for key in given_keys(scenario.spec):
            if self._why.get(key.path, True):
                self._why[key.path] = self._reason(key, options, idle)
                self._given[key.path] = key
            if key.microgrid in groups:
                of_members[groups[key.microgrid], *key.path[2:]].append(key.path)
        for paths in of_members.values():  # a key of a group is used if any of its members uses it
            if not all(self._why[path] for path in paths):
                self._why |= dict.fromkeys(paths)

    def noted_in(self, scenario: Scenario) -> Scenario:
        own = [notice for notice in scenario.notices if notice.code != _CODE]
        text = " ".join(self._sentences())
        return replace(scenario, notices=(*own, remark(_CODE, text)) if text else tuple(own))

    def _reason(self, key: GivenKey, options: Options, idle: IdleKeys) -> _Why | None:
        if not (STUDIES[self.command].honours(key.name, options) or fits(key.name, self.used)):
            reasons = (*STUDIES[self.command].reasons.items(), *REASONS.items())
            return _Why(True, next((words for keys, words in reasons if fits(key.name, keys)), ""))
        reason = idle.reason(key)
        return _Why(False, reason) if reason else None

    def _sentences(self) -> Iterator[str]:
        """A table that the study leaves out as a whole needs no word on its parts."""
        plain = _Why(True, "")
        given = list(self._given.values())
        whole = {path[0] for path, why in self._why.items() if why == plain}
        whole -= {path[0] for path, why in self._why.items() if not why}
        groups: dict[_Why, list[GivenKey]] = defaultdict(list)
        for path, why in self._why.items():
            if why:
                groups[plain if path[0] in whole else why].append(self._given[path])
        named = {why: _in_a_row(_names(keys, given)) for why, keys in groups.items()}
        if parts := [names + f" ({why.words})" * bool(why.words) for why, names in named.items() if why.of_study]:
            yield f"`{self.command}` does not use {', nor '.join(parts)}."
        yield from (
            f"Nothing depends on {names}, since {why.words}." for why, names in named.items() if not why.of_study
        )


def _rules(scenario: Scenario, command: str, options: Options) -> list[str]:
    """The trading rules that the study runs."""
    if STUDIES[command].honours("market.rule", options):
        return [scenario.spec.market.rule]
    rules = options.get("rules")
    return list(RULES) if rules is None else listed(rules)


def _names(unused: list[GivenKey], given: list[GivenKey]) -> list[str]:
    """As few names as say it: a table for all its keys, and `*` for all entries that have a key."""
    if all(fits(key.name, _KNOWN_BY_THEIR_OWN_NAMES) for key in unused):
        return list(dict.fromkeys(key.path[-1] for key in unused))
    named = _prefixes(unused)
    everything = _prefixes(given)
    shortest = dict.fromkeys(_shortest(key, named, everything) for key in unused)
    alike = Counter(map(_starred, shortest))
    all_alike = Counter(map(_starred, everything))
    paths = (star if 1 < alike[star := _starred(path)] == all_alike[star] else path for path in shortest)
    tables = {path for path in shortest if len(path) == 1} - {key.path for key in unused}
    return list(dict.fromkeys(f"[{path[0]}]" if path in tables else ".".join(path) for path in paths))


def _shortest(key: GivenKey, named: Counter[_Path], everything: Counter[_Path]) -> _Path:
    """A key that is alone in its table keeps its own name, since the table may have others that count."""
    prefixes = (key.path[:length] for length in range(1, len(key.path)))
    return next((prefix for prefix in prefixes if 1 < named[prefix] == everything[prefix]), key.path)


def _prefixes(keys: Iterable[GivenKey]) -> Counter[_Path]:
    return Counter(key.path[: length + 1] for key in keys for length in range(len(key.path)))


def _starred(path: _Path) -> _Path:
    return (path[0], "*", *path[2:]) if len(path) > 2 and path[0] in ("microgrids", "tie_lines") else path


def _in_a_row(names: list[str]) -> str:
    if len(names) > _MAX_NAMES + 1:
        names = [*names[:_MAX_NAMES], f"{len(names) - _MAX_NAMES} more"]
    return " or ".join(filter(None, (", ".join(names[:-1]), names[-1])))
