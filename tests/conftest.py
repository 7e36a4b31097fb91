import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from tieline.runs import load_scenario
from tieline.runs.cli import main


@pytest.fixture(scope="session")
def sample_data():
    """The folder of real input files, which is not part of the project."""
    folder = os.environ.get("TIELINE_SAMPLE_DATA")
    if not folder:
        pytest.skip("TIELINE_SAMPLE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def four_microgrids():
    return load_scenario("four-microgrids")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(word):
            raise AssertionError(f"{word} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def tieline(capsys):
    """Runs the command line in this process. An unexpected exception fails the test."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run
