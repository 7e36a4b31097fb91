"""A year of 1-minute load: opening a scenario with it, beside pandas reading the file and parsing its times."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import seconds, show, show_machine

from tieline.runs import load_scenario

FORMS = {
    "ISO times": ("%Y-%m-%d %H:%M:%S", {}),
    "day first, semicolons and decimal commas": ("%d.%m.%Y %H:%M", {"sep": ";", "decimal": ","}),
    "ISO times on a clock that changes": ("%Y-%m-%d %H:%M", {}),
}


def with_pandas(path: Path, times: str, dialect: dict[str, str]) -> None:
    pd.to_datetime(pd.read_csv(path, **dialect)["time"], format=times)


def main() -> None:
    show_machine()
    load = np.random.default_rng(0).uniform(10, 500, 525_600).round(3)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "load.csv")
        for form, (times, dialect) in FORMS.items():
            zone = "Europe/Paris" if "changes" in form else None
            index = pd.date_range("2025-01-01", periods=len(load), freq="min", tz=zone).tz_localize(None)
            pd.DataFrame({"time": index.strftime(times), "load_kw": load}).to_csv(path, index=False, **dialect)
            open_it = partial(load_scenario, {"microgrids": {"site": {"load": {"file": path}}}})
            np.testing.assert_allclose(open_it().sites[0].load_kw, load.reshape(-1, 60).mean(axis=1))
            ours, theirs = seconds(open_it), seconds(partial(with_pandas, path, times, dialect))
            show(
                f"Time to load, over that of pandas ({form})",
                ours / theirs,
                at_most=3,
                of=f"{ours:.2f} s, {theirs:.2f} s",
            )


if __name__ == "__main__":
    main()
