import pandas as pd
import pytest
from pytest import approx


@pytest.fixture
def path(tmp_path):
    times = pd.date_range("2025-01-06", periods=96, freq="30min", name="time")
    table = pd.DataFrame({"=A1<b> (kWh)": 2.0, "price (c/kWh)": 30.0, "GHI": 0.0, "speed": 36.0}, times)
    table.to_csv(tmp_path / "site.csv")
    return tmp_path / "site.csv"


@pytest.mark.parametrize(
    ("arguments", "figures"),
    [
        (["load"], {"energy_kwh": 192}),
        (["load", "--column", "speed", "--unit", "W", "--timezone", "utc"], {"energy_kwh": 1.728}),
        (["price"], {"mean_price": 0.3}),
        (["weather", "--column", "speed", "--unit", "km/h"], {"ghi_kwh_m2": 0, "mean_wind_m_s": 10}),
    ],
)
def test_json_has_the_totals_of_each_kind(tieline, path, arguments, figures):
    found = tieline("inspect", path, "--json", "--as", *arguments).json
    assert {key: found[key] for key in ("steps", "step_minutes", *figures)} == approx(
        {"steps": 96, "step_minutes": 30, **figures}
    )


def test_the_printed_line_runs_and_names_stay_text(tieline, path):
    out = path.parent / "out"
    line = tieline("inspect", path, "--as", "load", "--out", out).out.splitlines()[-1]
    (path.parent / "s.toml").write_text(f"[microgrids.a]\n{line}")
    assert tieline("run", path.parent / "s.toml", "--json").json["total"]["load_kwh"] == 192
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "=A1&lt;b&gt;" in page
    assert "<b>" not in page
    assert (out / "load_kw.png").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--as", "lod"], '"load"'), (["--timezone", "Europe/Pariss"], "Europe/Paris"), (["--unit", "kVA"], "kW, W")],
)
def test_a_bad_option_names_the_cure(tieline, path, arguments, words):
    outcome = tieline("inspect", path, *arguments)
    assert outcome.status == 2
    assert words in outcome.err
