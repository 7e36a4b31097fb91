"""What users rely on: stored files go on opening, and names, arguments, flags and JSON keys stay.

After adding to the interface, run this file as a script to add the new lines to public_interface.txt.
"""

import contextlib
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path

import mesa
import pandas as pd
import typer
from pytest import approx

from tieline.environment.components.asset import Asset
from tieline.environment.schema import ScenarioSpec
from tieline.environment.schema.base import Spec
from tieline.environment.schema.validation import tables_in
from tieline.runs import load_results, simulate, sweep
from tieline.runs.cli import app, main
from tieline.runs.experiments.spec import ExperimentSpec
from tieline.strategies.optimizers import Optimizer

FILES = Path(__file__).parent / "fixtures/format-1"
LISTED = Path(__file__).with_name("public_interface.txt")
MODULES = (
    "tieline.runs",
    "tieline.runs.app",
    "tieline.agents",
    "tieline.environment.components",
    "tieline.strategies.trading",
    "tieline.strategies.bidding",
    "tieline.strategies.dispatch",
    "tieline.strategies.optimizers",
    "tieline.strategies.games",
)
OVERRIDDEN = ("report", "act", "bid", "settle", "post_tariff", "post_terms", "clear", "wish", "invest")
"""The agents' methods that users may override."""
SCENARIO = FILES / "scenario.toml"
OLD = 'time.days = 1\nmicrogrids.a = { weather.sample = "miami", pv.kw = 1 }'
COMMANDS = {
    "run": ["run", SCENARIO],
    "size": ["size", SCENARIO, "--evaluations=50", "--bound"],
    "size front": ["size", SCENARIO, "--evaluations=50", "--objective=annual_cost", "--objective=lpsp"],
    "compare": ["compare", SCENARIO, "--rules=proportional"],
    "compare congestion": ["compare", SCENARIO, "--set=dno.export_limit_kw=1", "--congestion"],
    "game nash": ["game", SCENARIO, "--concept=nash", "--evaluations=50"],
    "game shapley": ["game", SCENARIO, "--concept=shapley", "--fixed-sizes"],
    "policy": ["policy", SCENARIO, "--choose=market.fee=0,0.01", "--evaluations=20", "--rounds=1"],
    "evolve": ["evolve", SCENARIO, "--years=1", "--evaluations=20"],
    "schedule": ["schedule", SCENARIO, "--particles=5", "--iterations=2"],
    "reliability": ["reliability", SCENARIO, "--years=2", "--outage-hours=2"],
    "mix": ["mix", SCENARIO, "--evaluations=10", "--combination=generator", "--limit=lir<=1"],
    "site": ["site", "feeder-69", "--evaluations=20"],
    "flow": ["flow", "ieee33"],
    "flow hosting": ["flow", FILES.parent / "pandapower/estate.json", "--hosting"],
    "inspect": ["inspect", FILES / "series.csv", "--as=load", "--column=north_kw"],
    "inspect price": ["inspect", FILES / "series.csv", "--as=price", "--column=pv_per_kw", "--unit=/kWh"],
    "sweep": ["sweep", FILES / "experiment.toml", "--dry-run"],
    "upgrade": ["upgrade", "old.toml"],
    "list": ["list"],
}


def test_a_stored_scenario_and_its_stored_result():
    stored = json.loads((FILES / "run/result.json").read_text(encoding="utf-8"))["total"]
    for path in (SCENARIO, FILES / "run/scenario.toml"):
        total = simulate(path).total
        assert {key: total[key] for key in stored} == approx(stored, rel=1e-9, abs=1e-9)


def test_a_stored_experiment_and_its_stored_results(tmp_path):
    stored, fresh = load_results(FILES / "sweep"), sweep(FILES / "experiment.toml", tmp_path, workers=1).table
    assert len(stored) == 8
    pd.testing.assert_frame_equal(fresh[stored.columns], stored, check_dtype=False, rtol=1e-9, atol=1e-9)


def python_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, place = getattr(module, name), f"{module.__name__}.{name}"
            yield f"name {place}"
            if inspect.isfunction(thing):
                for number, each in enumerate(inspect.signature(thing).parameters.values()):
                    position = "" if each.kind is each.KEYWORD_ONLY else f" at {number}"
                    yield f"argument {place}({each.name}){position}"
            elif inspect.isclass(thing) and issubclass(thing, mesa.Agent):
                for method in (each for each in OVERRIDDEN if inspect.isfunction(getattr(thing, each, None))):
                    arguments = [*inspect.signature(getattr(thing, method)).parameters][1:]
                    yield f"method {place}.{method}({', '.join(arguments)})"
            elif inspect.isclass(thing) and not issubclass(thing, (mesa.Agent, Optimizer, Asset, Spec)):
                members = {*vars(thing), *inspect.get_annotations(thing)} - {"observables"}  # Mesa 3.5 adds that
                yield from (f"member {place}.{member}" for member in members if not member.startswith("_"))


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (
            f"flag {name} {flag}"
            for each in command.params
            for flag in each.opts + each.secondary_opts
            if flag[0] == "-"
        )


def file_keys(table, prefix):
    for key, field in table.model_fields.items():
        yield f"key {prefix}.{key}"
        for inner in tables_in(field.annotation):
            yield from file_keys(inner, inner.__name__.removesuffix("Spec"))


def json_keys(value, prefix):
    """One microgrid stands for all, and keys that the accounts of `run` cover are left to it."""
    for key, entry in value.items() if isinstance(value, dict) else ():
        if not {"south", "clinic"} & set(key.split("+")):
            yield f"{prefix}{key}"
            left_out = ["total", "microgrids", "hourly", "on_bounds", "broken_limits"]
            left_out += ["terms", "before"] * prefix.startswith(("json policy", "json evolve"))
            if key not in left_out or prefix == "json run: ":
                yield from json_keys(entry[0] if isinstance(entry, list) and entry else entry, f"{prefix}{key}.")


def printed_by(arguments):
    """In a folder with a scenario that may be changed."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("old.toml").write_text(OLD, encoding="utf-8")
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([*map(str, arguments), "--json"])
    return json.loads(printed.getvalue())


def interface():
    found = {*python_names(), *flags(), *file_keys(ScenarioSpec, "Scenario"), *file_keys(ExperimentSpec, "Experiment")}
    for name, arguments in COMMANDS.items():
        found |= set(json_keys(printed_by(arguments), f"json {name}: "))
    with_a_dno = printed_by(["run", SCENARIO, "--set=dno.export_limit_kw=1"])
    return found | set(json_keys({"dno": with_a_dno["dno"]}, "json run: "))


def test_nothing_has_left_the_public_interface_and_all_of_it_is_listed():
    listed, found = set(LISTED.read_text(encoding="utf-8").splitlines()), interface()
    assert sorted(listed - found) == [], "Users rely on these"
    assert sorted(found - listed) == [], "If these are meant to be public, run: python tests/test_promises.py"


if __name__ == "__main__":
    lines = interface() | set(LISTED.read_text(encoding="utf-8").splitlines())
    LISTED.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
