"""What a user's function or class consists of, so that a change to it can be noticed."""

import hashlib
import inspect
import pickle
import types
from collections.abc import Iterator
from typing import Any


def fingerprint(thing: Any) -> str:
    """A SHA-256 of its code, and of the values, functions and classes of its own module that it refers to."""
    digest = hashlib.sha256()
    for part in _parts(thing, getattr(thing, "__module__", None), set()):
        digest.update(part)
    return digest.hexdigest()


def _parts(thing: Any, module: str | None, seen: set[int]) -> Iterator[bytes]:
    is_code = inspect.isfunction(thing) or inspect.isclass(thing)
    if inspect.ismodule(thing) or (is_code and (thing.__module__ != module or id(thing) in seen)):
        yield thing.__name__.encode()
    elif is_code:
        seen.add(id(thing))
        for inner in _contents(thing):
            yield from _parts(inner, module, seen)
    elif isinstance(thing, types.CodeType):
        yield thing.co_code + repr(thing.co_names).encode()
        for constant in thing.co_consts:
            yield from _parts(constant, module, seen)
    elif isinstance(thing, set | frozenset):
        yield repr(sorted(map(repr, thing))).encode()
    else:
        try:
            yield pickle.dumps(thing)
        except Exception:  # whatever cannot be pickled counts by its kind
            yield type(thing).__name__.encode()


def _contents(thing: Any) -> list[Any]:
    if inspect.isclass(thing):
        members = [value for name, value in vars(thing).items() if not name.startswith("_abc")]
        return [*thing.__bases__, *(getattr(each, "fget", None) or getattr(each, "__func__", each) for each in members)]
    used = [thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__]
    enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
    return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *used, *enclosed]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
