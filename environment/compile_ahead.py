"""Compiling a large function on another core. numba uses one core a process, so a second process fills the cache."""

import atexit
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from typing import Any

from .code_cache import cache_folder, cache_home

_PROGRAM = """
import importlib, pickle, sys
sys.path[:], module, name, types = pickle.load(sys.stdin.buffer)
getattr(importlib.import_module(module), name).compile(pickle.loads(types))
"""
_STARTED: dict[Any, "subprocess.Popen[bytes]"] = {}


def is_compiled(function: Any) -> bool:
    """In this process, or in the cache."""
    module, (major, minor) = function.__module__.rpartition(".")[2], sys.version_info[:2]
    stored = f"*/{module}.{function.__name__}-*.py{major}{minor}.nbi"
    return bool(function.overloads) or any(cache_folder().glob(stored))


def compile_ahead(function: Any, *argument_types: Any) -> None:
    """Start on it, unless that is done. Whatever goes wrong there, `entry_point` compiles what it does not find."""
    if function in _STARTED or is_compiled(function) or cache_folder().parent != cache_home():
        return
    job = pickle.dumps((sys.path, function.__module__, function.__name__, pickle.dumps(argument_types)))
    with suppress(OSError):
        silent = subprocess.DEVNULL
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM], stdin=subprocess.PIPE, stdout=silent, stderr=silent
        )
        _STARTED[function] = process
        atexit.register(_end, process, os.getpid())
        assert process.stdin
        with process.stdin as pipe:
            pipe.write(job)


def wait_for(function: Any) -> None:
    if function in _STARTED:
        _STARTED[function].wait()


def _end(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.wait()
