"""The keys typed beside an upload never name another file."""

from types import SimpleNamespace

import pytest

from tieline.runs import InputError
from tieline.runs.app.tabs.upload import Upload


def keys(typed):
    upload = Upload(SimpleNamespace(scenario=SimpleNamespace(names=["a"])))
    upload.typed["More keys"] = typed
    return upload._keys()


@pytest.mark.parametrize("typed", ['file = "x.csv"', 'behind_pv = "x.csv"', 'export = { file = "x.csv" }'])
def test_another_file_is_refused(typed):
    with pytest.raises(InputError, match='"file" cannot be set here'):
        keys(typed)


def test_another_column_of_the_upload_is_allowed():
    assert keys('behind_pv = { column = "PV" }, export = false') == {"behind_pv": {"column": "PV"}, "export": False}
