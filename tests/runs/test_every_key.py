"""In each study, every key of the schema changes the result, is refused, or gets a notice. See key_probes.py."""

import re
from fnmatch import fnmatchcase
from typing import NamedTuple, get_args, get_origin

import pytest
import tomli_w
from key_probes import (
    BASE,
    CAR,
    ENTRIES,
    FEEDER,
    FROM_WEATHER,
    NEEDED,
    PROBES,
    PROBES_IN,
    READ_AT,
    SITING,
    Elsewhere,
    Probe,
    series,
    write_files,
)

from tieline.environment.schema import ScenarioSpec
from tieline.environment.schema.validation import tables_in
from tieline.runs import InputError, load_scenario
from tieline.runs.studies.keys.given import given_keys
from tieline.runs.studies.registry import STUDIES


class Call(NamedTuple):
    """A study's options, and the changes to the scenario that it needs. What it removes stays for its own keys."""

    options: dict
    needs: dict = {}  # noqa: RUF012


SEARCH = {"optimizer": "pso", "evaluations": 4}
RACE = {"optimizers": ["pso"], "evaluations": 4, "seeds": 1}
MIX = SEARCH | {"combinations": ["pv+wind+battery+generator"], "limits": []}
NO_GENERATOR, NO_RESPONSE = {"microgrids.a.generator": None}, {"microgrids.a.demand_response": None}
UNTRADED = NO_RESPONSE | {"market.rule": "grid-only", "grid.peak_charge": None}
AFTERNOON = {"time.start": "2025-01-06 12:00", "time.days": 0.5}
SHARING = ["a.annual_cost<=0"]
CALLS = {
    "run": [Call({})],
    "size": [Call(SEARCH), Call(SEARCH | {"years": 2}), Call(SEARCH | {"multi_state": True}, UNTRADED)],
    "compare": [Call({}), Call(SEARCH | {"resize": True})],
    "compare-optimizers": [Call(RACE), Call(RACE | {"objective": "life_cycle_cost"})],
    "game": [
        Call({"concept": "shapley", "fixed_sizes": True}),
        Call(SEARCH | {"concept": "shapley"}),
        Call(SEARCH | {"players": "assets", "rounds": 1}, NO_GENERATOR | NO_RESPONSE),
    ],
    "policy": [Call(SEARCH | {"choose": {"market.distance_fee": [0.0]}, "rounds": 1})],
    "evolve": [Call(SEARCH | {"years": 2})],
    "schedule": [Call({"particles": 3, "iterations": 1}, AFTERNOON | NO_GENERATOR | NO_RESPONSE)],
    "reliability": [Call({"years": 2, "outage_hours": 4})],
    "mix": [Call(MIX), Call(MIX | {"multi_state": True}, UNTRADED), Call(MIX | {"limits": SHARING})],
    "site": [Call(SEARCH | {"objectives": "npv"}, SITING)],
    "flow": [Call(options, FEEDER | {"feeder.load": series("a", "kW")}) for options in ({}, {"load_factor": 0.5})],
}
"""The first call meets every key, and a further one the keys on which its declaration differs from those before."""


def keys_of(table, prefix="", read=False):
    """Each key's dotted name, and whether it only says how an input is read."""
    for key, field in table.model_fields.items():
        place, tables = prefix + key, list(tables_in(field.annotation))
        inputs = [inner for inner in tables if inner.__name__ in READ_AT]
        if inputs or not tables or key == "assets":  # its entries have the keys of the assets beside it
            yield place, read
            for inner in (inner for inner in inputs if place in READ_AT[inner.__name__]):
                yield from keys_of(inner, f"{place}.", True)
            continue
        many = {dict, list} & {get_origin(each) for each in (field.annotation, *get_args(field.annotation))}
        for inner in tables:
            yield from keys_of(inner, f"{place}.{ENTRIES[key]}." if many else f"{place}.", read)


KEYS = dict(keys_of(ScenarioSpec))


def probe_of(key, command=None):
    parts = key.split(".")
    ends = (".".join(parts[first:]) for first in range(len(parts)))
    probes = PROBES | PROBES_IN.get(command, {})
    found = next((probes[end] for end in ends if end in probes), None)
    return found if found is None or isinstance(found, Probe | Elsewhere) else Probe(found)


def test_every_key_has_a_probe_and_every_study_a_call():
    assert [key for key in KEYS if probe_of(key) is None] == [], "Add a line to PROBES in tests/key_probes.py"
    assert [end for end in PROBES if not any(f".{key}".endswith(f".{end}") for key in KEYS)] == []
    assert list(CALLS) == list(STUDIES)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    write_files(folder)
    (folder / "scenario.toml").write_text(tomli_w.dumps(BASE), encoding="utf-8")
    yield load_scenario(folder)
    LOADED.clear()


def figures(value):
    """A result without what a key changes merely by being there: words, and times."""
    if isinstance(value, dict):
        return {key: figures(entry) for key, entry in value.items() if not re.search("notices|seconds", str(key))}
    if isinstance(value, list):
        return [figures(entry) for entry in value]
    return round(float(f"{value:.9g}"), 9) if isinstance(value, float) else value


def is_named(key, notices):
    """By its own name, or by that of a table around it."""
    text = " ".join(notice for notice in notices if re.search("does not use|Nothing depends on", notice))
    names = re.findall(r"[\w.*]*[\w*]", re.sub(r"`.*?`|\(.*?\)|, since .*?\.( |$)", " ", text))
    return any(name == key.split(".")[-1] or fnmatchcase(f"{key}.", f"{name}.*") for name in names)


def changes_for(key, probe, call):
    """What stands beside a key, with and without its probe."""
    parts = key.split(".")
    beside = {name: value for name, value in call.needs.items() if not (value is None and name.split(".")[-1] in parts)}
    for start, changes in NEEDED.items():
        beside |= changes if key.startswith(start) else {}
    return beside | {".".join(parts[:-1]) * name.startswith(".") + name: value for name, value in probe.beside.items()}


LOADED = {}


def changed(base, changes):
    """The studies meet the same scenarios."""
    if (case := repr(changes)) not in LOADED:
        LOADED[case] = load_scenario(base, changes)
    return LOADED[case]


class Walk:
    def __init__(self, base, command):
        self.base, self.command, self.study, self.known = base, command, STUDIES[command], {}

    def faults(self, key, probe):
        first, path = CALLS[self.command][0], tuple(key.split("."))
        try:
            scenario = changed(self.base, changes_for(key, probe, first) | {key: probe.value})
        except InputError as error:
            if probe.refused:
                changed(self.base, changes_for(key, probe, first))  # so the key is what is refused
            return [] if probe.refused else [f"{key}: its probe is refused: {error}"]
        if probe.refused:
            return [f"{key}: it should be refused"]
        name = next(each.name for each in given_keys(scenario.spec) if each.path[: len(path)] == path[: len(each.path)])
        calls = {}
        for call in CALLS[self.command]:
            calls.setdefault(self.study.honours(name, call.options), call)
        found = ((call, self.fault(key, probe, call, honoured)) for honoured, call in calls.items())
        return [f"{key}: {fault}, with {call.options}" for call, fault in found if fault]

    def fault(self, key, probe, call, honoured):
        beside = changes_for(key, probe, call)
        try:
            answer = self.answer(beside | {key: probe.value}, call, beside)
        except InputError as error:
            return None if key.split(".")[-1] in str(error) else f"the study refuses it without naming it: {error}"
        if (case := repr((beside, call.options))) not in self.known:
            self.known[case] = figures(self.answer(beside, call, beside))
        differs = figures(answer) != self.known[case]
        if honoured:
            return None if differs else "it is declared as honoured, and changes nothing"
        if differs:
            return "it is declared as unused, and changes the result"
        return None if is_named(key, answer["notices"]) else f"it is not named in {answer['notices']}"

    def answer(self, changes, call, beside):
        rules = {"rules": [beside.get("market.rule", BASE["market"]["rule"])]} if self.command == "compare" else {}
        return self.study.load()(changed(self.base, changes), **call.options, **rules).to_dict()


def walked_in(command):
    """`run` meets every key. The other studies are spared those that reach them in the same way as one that they meet.

    These turn weather into output, are in [siting] where that is unused, or are costs: of those a study meets every
    key for the battery, and `capital` for each other asset.
    """
    for key, read in KEYS.items():
        probe = probe_of(key, command)
        if not isinstance(probe, Probe):
            continue
        sited = key.startswith("siting.") and key != "siting.years"
        once = read or probe.refused or (probe.beside is FROM_WEATHER and not key.endswith("model"))
        cost = "costs." in key and not sited and not re.search(r"^costs\.battery|\.capital$", key)
        if command == "run" or not (once or cost or (sited and command != "site")):
            yield key, probe


@pytest.mark.thorough
@pytest.mark.parametrize("command", STUDIES)
def test_every_key_changes_the_result_is_refused_or_gets_a_notice(base, command, monkeypatch):
    monkeypatch.setattr("tieline.strategies.day_ahead.polish._RESTARTS", 0)  # budgets that have no argument
    monkeypatch.setattr("tieline.runs.studies.mix._MAP_POINTS", 3)
    monkeypatch.setattr("tieline.runs.studies.mix.sensitivity.LOAD_CHANGES", (5.0,))
    walk = Walk(base, command)
    faults = [fault for key, probe in walked_in(command) for fault in walk.faults(key, probe)]
    faults += walk.faults("microgrids.a.assets", Probe({"car": CAR}))
    assert not faults, "\n".join(["Mend the study, its line in runs/studies/registry.py, or the probe:", *faults])
