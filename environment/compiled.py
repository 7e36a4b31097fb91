"""How laws and rules become machine code.

Compiled functions work on records (structured NumPy rows) whose fields hold one number for each *lane*.
A lane is one candidate design, and the agent model is the case of a single lane. Fields at fixed offsets let
the compiler turn a loop over lanes into vector instructions. Compiled code never allocates, which spares it
all reference counting.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config
from numba.core.types import WrapperAddressProtocol

from .arrays import Records
from .code_cache import ForgivingCache, cache_folder
from .compile_ahead import wait_for
from .compiler import ApartCompiler, PartCompiler

LANES = 64
"""Designs stepped together: eight 512-bit vectors, few enough for a small network to stay in the L1 cache."""

TINY = 1e-300
"""A floor for denominators, so that 0 / 0 is 0 without a branch."""

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}, "_nrt": False}
_INTERNAL: dict[str, Any] = {
    **_OPTIONS,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": PartCompiler,
}
_TYPES: dict[Any, Any] = {}


def law(function: F) -> F:
    """Compile a short function that both engines call. Compiled callers inline it."""
    return _jit(function, forceinline=True, no_cfunc_wrapper=True)


def inner(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def inline(function: F) -> F:
    """Like `inner`, for a function so quick that handing it its arguments would be most of its cost."""
    return cast(F, numba.njit(**_INTERNAL, forceinline=True)(function))


def apart(function: F) -> F:
    """Like `inline`, for a loop over the lanes of records that do not overlap, which then needs no check of that."""
    options: dict[str, Any] = _INTERNAL | {"pipeline_class": ApartCompiler}
    return cast(F, numba.njit(**options, forceinline=True)(function))


def kernel(function: F) -> F:
    """Compile a long-running function that Python calls, and let other threads run meanwhile."""
    return _jit(function, nogil=True)


@cache
def entry_point(function: Callable[..., Any], *argument_types: Any) -> Callable[..., Any]:
    """The machine code of a compiled function for these numba types. It does not check its arguments."""
    wait_for(function)
    return cast(Any, function).compile(argument_types)


def type_of(value: Any) -> Any:
    """The numba type of an array, or of a named tuple of arrays. numba takes a millisecond for each kind of record."""
    arrays = value if isinstance(value, tuple) else (value,)
    key = type(value), *((each.dtype, each.ndim, each.flags.num) for each in arrays)
    if key not in _TYPES:
        _TYPES[key] = numba.typeof(value)
    return _TYPES[key]


@cache
def for_floats(function: F) -> F:
    """A law's machine code for plain numbers, which an agent calls without numba's search for the types.

    A user's law in plain Python stays as it is.
    """
    if not hasattr(function, "py_func"):
        return function
    return cast(F, entry_point(function, *[numba.float64] * cast(Any, function).py_func.__code__.co_argcount))


def for_arrays(function: F) -> F:
    """A law as it is written, for one whose plain arithmetic NumPy can apply to whole arrays."""
    return cast(Any, function).py_func


@cache
def function_pointer(function: Callable[..., Any], *argument_types: Any) -> Any:
    """A compiled function as an argument for another, which is then compiled once for all such functions."""
    entry_point(function, *argument_types)
    return _Pointer(cast(Any, function).overloads[argument_types])


class _Pointer(WrapperAddressProtocol):
    """numba looks a plain function's address up anew at every call, which takes 60 microseconds."""

    def __init__(self, compiled: Any) -> None:
        self.compiled = compiled
        self.address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)
        self._numba_type_ = numba.types.FunctionType(compiled.signature)

    def __wrapper_address__(self) -> Any:
        return self.address

    def signature(self) -> Any:
        return self.compiled.signature


def record_type(scalars: str = "", integers: str = "", lanes: str = "") -> np.dtype[np.void]:
    """A record from space-separated field names. Its lane fields start on cache lines."""
    fields: list[tuple[Any, ...]] = [(name, np.float64, (LANES,)) for name in lanes.split()]
    fields += [(name, np.float64) for name in scalars.split()]
    fields += [(name, np.int64) for name in integers.split()]
    if lanes and (spare := -np.dtype(fields).itemsize % 64):
        fields.append(("padding", np.uint8, (spare,)))
    return np.dtype(fields, align=True)


def new_records(kind: np.dtype[np.void], *shape: int) -> Records:
    """Zeroed records that start on a cache line."""
    memory = np.zeros(math.prod(shape) * kind.itemsize + 64, np.uint8)
    return np.ndarray(shape, kind, memory, -memory.__array_interface__["data"][0] % 64)


def _jit(function: F, **options: Any) -> F:
    settings = cast(Any, config)
    previous, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder())
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS, **options)(function)
        compiled._cache = ForgivingCache(compiled._cache)
        return compiled
    finally:
        settings.CACHE_DIR = previous
