import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from builders import line, write
from tieline.runs import InputError
from tieline.runs.cli import shell
from tieline.runs.reports.folder import write_report
from tieline.runs.reports.folder_lock import locked
from tieline.runs.reports.report import Report, Table


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_from_the_starter_to_a_sized_scenario_that_runs_anywhere(tieline, tmp_path):
    assert tieline("init", tmp_path / "mine").status == 0
    assert tieline("init", tmp_path / "mine").status == 2
    sized = tieline(
        "size", tmp_path / "mine/scenario.toml", "--evaluations", 400, "--json", "--out", tmp_path / "out"
    ).json
    assert set(sized["sizes"]["south"]) == {"pv_kw", "wind_kw", "battery_kwh"}
    assert (sized["hours"], sized["evaluations"]) == (8760, 400)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 7
    assert "://" not in page
    assert pd.read_csv(tmp_path / "out/hourly.csv")["load_kwh"].sum() == pytest.approx(sized["total"]["load_kwh"])
    shutil.rmtree(tmp_path / "mine")
    assert tieline("run", tmp_path / "out/scenario.toml", "--json").json["total"] == sized["total"]


def test_list(tieline):
    known = tieline("list", "--json").json
    assert "four-microgrids" in known["scenarios"]
    assert {"ma-bfpso", "pso"} <= set(known["optimizers"])
    assert "proportional" in tieline("list").out


def test_names_stay_text(tieline, tmp_path):
    names = ["=1+1", "<b>x</b> [/red] $\\oops$"]
    path = write({names[0]: {"net": [5, 1]}, names[1]: {"net": [-5, -1]}}, tie_lines=[line(*names)])
    assert names[1] in tieline("run", path, "--out", tmp_path).out
    assert "<b>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    for table in tmp_path.glob("*.csv"):
        cells = pd.read_csv(table, header=None, dtype=str).fillna("").to_numpy().ravel()
        assert not [cell for cell in cells if cell.startswith("=")], table.name


def test_help_imports_nothing_heavy():
    code = "import sys, tieline.runs.cli; print({'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def report(*names):
    return Report("title", tables=[Table(name, name, pd.DataFrame({"x": [len(names)]})) for name in names])


def test_a_new_result_replaces_the_old_one_and_spares_other_files(tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    write_report(report("a", "b"), {}, tmp_path)
    write_report(report("a"), {}, tmp_path)
    before = contents(tmp_path)
    assert sorted(map(str, before)) == ["a.csv", "manifest.json", "notes.csv", "report.html", "result.json"]
    with pytest.raises(InputError, match=r"notes\.csv"):
        write_report(report("notes"), {}, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing_move", range(11))
def test_a_failure_at_any_moment_leaves_the_old_result_whole(tmp_path, monkeypatch, failing_move):
    write_report(report("a", "b"), {"run": 1}, tmp_path)
    before, moves, replace = contents(tmp_path), iter(range(100)), Path.replace

    def flaky(source, target):
        if next(moves) == failing_move:
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(InputError, match="No space"):
        write_report(report("a", "c", "d"), {"run": 2}, tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_that_is_being_written_takes_no_second_result(tmp_path):
    (tmp_path / ".tieline-new").mkdir()
    (tmp_path / ".tieline-new/a.csv").write_text("half written")
    with locked(tmp_path), pytest.raises(InputError, match="another command"):
        write_report(report("b"), {}, tmp_path)
    assert contents(tmp_path) == {Path(".tieline-new/a.csv"): b"half written"}
    (tmp_path / ".tieline-lock").touch()  # as a killed command leaves it
    write_report(report("b"), {}, tmp_path)
    assert sorted(map(str, contents(tmp_path))) == ["b.csv", "manifest.json", "report.html", "result.json"]


@pytest.mark.parametrize("has_an_earlier_result", [False, True])
def test_a_result_that_came_meanwhile_stays_and_the_other_says_where_it_is(tmp_path, has_an_earlier_result):
    out = tmp_path / "out"
    if has_an_earlier_result:
        write_report(report("a"), {"run": 1}, out)
    shell.prepare(out=out)
    write_report(report("a"), {"run": 1}, out)
    theirs = contents(out)
    with pytest.raises(InputError, match=r"another command(.|\n)*out-2.report\.html"):
        shell.deliver({"run": 2}, lambda: report("b"), True, out)
    assert contents(out) == theirs
    assert json.loads((tmp_path / "out-2/result.json").read_text()) == {"run": 2}


def test_a_results_scenario_is_never_lost_once_it_is_edited_or_in_use(tieline, tmp_path):
    tieline("run", write({"a": {"net": 1}}), "--out", tmp_path / "o")
    (tmp_path / "e.toml").write_text('scenario = "o/scenario.toml"')
    assert "its own scenario" in tieline("sweep", tmp_path / "e.toml", "--out", tmp_path / "o").err
    with (tmp_path / "o/scenario.toml").open("a") as file:
        file.write("# my note")
    before = contents(tmp_path / "o")
    assert "was edited" in tieline("run", tmp_path / "o/scenario.toml", "--out", tmp_path / "o").err
    assert contents(tmp_path / "o") == before


@pytest.mark.skipif(sys.platform == "win32", reason="It calls the C library")
def test_what_compiled_code_prints_stays_out_of_the_json(tmp_path):
    (tmp_path / "loud.py").write_text('import ctypes\nctypes.CDLL(None).puts(b"noise")\n', encoding="utf-8")
    arguments = ["run", write({"a": {"load": [1]}}), "--plugin", tmp_path / "loud.py", "--json"]
    done = subprocess.run([sys.executable, "-m", "tieline.runs.cli", *arguments], capture_output=True, check=True)
    assert (json.loads(done.stdout)["hours"], b"noise" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("mark", "words"), [("hourly.csv", "was edited"), (".~lock.hourly.csv#", "is open in another")]
)
def test_a_result_that_the_user_works_on_is_named_before_the_work_starts(tieline, tmp_path, monkeypatch, mark, words):
    scenario = write({"a": {"net": 1}})
    tieline("run", scenario, "--out", tmp_path)
    (tmp_path / mark).write_text("mine")
    before = contents(tmp_path)
    monkeypatch.delattr("tieline.runs.studies.simulation.study.NetworkModel")
    assert f"hourly.csv there {words}" in tieline("run", scenario, "--out", tmp_path).err
    assert contents(tmp_path) == before


def test_a_result_that_its_folder_cannot_take_is_written_beside_it(tieline, tmp_path):
    (tmp_path / "o").mkdir()
    (tmp_path / "o/hourly.csv").write_text("mine")
    printed = tieline("run", write({"Zoë": {"net": 1}}), "--out", tmp_path / "o")
    assert (printed.status, (tmp_path / "o/hourly.csv").read_text()) == (2, "mine")
    assert "o-2" in printed.err
    assert (tmp_path / "o-2/hourly.csv").read_bytes().startswith(b"\xef\xbb\xbfmicrogrid,")


def test_the_terminal_has_the_decision_and_what_may_change_it_and_verbose_has_the_rest(tieline):
    arguments = ["run", "harbour", "--set=time.days=2", "--set=market.k=0.3", "--rule=mid-market"]
    short, long = tieline(*arguments), tieline(*arguments, "--verbose")
    for printed in (short, long):
        assert "The business case" in printed.out and "This is not a year" in printed.out
        assert "Nothing depends on market.k" in printed.err
    for detail in ("Money and energy in", "The annual cost is"):
        assert detail in long.out and detail not in short.out
    community = ["run", "community", "--set=time.days=2"]
    short, long = tieline(*community), tieline(*community, "--verbose")
    assert "Smart cars and heat pumps know" in long.err and "Smart cars" not in short.err + short.out
    assert "--verbose shows" in short.err
