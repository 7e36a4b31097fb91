"""Every public function and class can be used from its docstring, whose examples run."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
from test_promises import MODULES

PUBLIC = {
    name: thing
    for module in map(import_module, MODULES)
    for name in module.__all__
    if inspect.isfunction(thing := getattr(module, name)) or inspect.isclass(thing)
}


def test_each_argument_and_result_is_described():
    missing = []
    for name, thing in PUBLIC.items():
        text, is_function = thing.__doc__ or "", inspect.isfunction(thing)
        own_arguments = is_function or "def __init__" in inspect.getsource(thing)
        arguments = inspect.signature(thing).parameters if own_arguments else ()
        missing += [f"{name}({each})" for each in arguments if not re.search(rf"^ +\**{each}: ", text, re.M)]
        if is_function and inspect.signature(thing).return_annotation is not None and "Returns:" not in text:
            missing.append(f"{name}: Returns")
        if not text or (is_function and name != "serve" and "Examples:" not in text):
            missing.append(f"{name}: Examples")
    assert missing == []


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(Path(__file__).parents[1] / "examples", target_is_directory=True)
    example, faults = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"__name__": name}, name, None, 0), []
    assert not doctest.DocTestRunner(verbose=False).run(example, out=faults.append).failed, "".join(faults)
