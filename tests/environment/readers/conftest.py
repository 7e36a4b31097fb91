import pytest

from tieline.runs.studies.inspection import inspect


@pytest.fixture
def read(tmp_path):
    def read(content, kind="load", **keys):
        (tmp_path / "f.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return inspect("f.csv", kind, folder=tmp_path, **keys)

    return read
