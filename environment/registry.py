"""A table from the names that users write to the things they stand for."""

from collections.abc import Callable
from typing import Generic, TypeVar, cast

from .errors import InputError, suggestion

T = TypeVar("T")
Entry = TypeVar("Entry")


class Registry(dict[str, T], Generic[T]):
    """A dictionary that answers an unknown name with the nearest known one."""

    def __init__(self, kind: str, entries: dict[str, T] | None = None) -> None:
        super().__init__(entries or {})
        self.kind = kind

    def __missing__(self, name: str) -> T:
        raise InputError(f'unknown {self.kind} "{name}". {suggestion(name, self)}')

    def register(self, name: str) -> Callable[[Entry], Entry]:
        """A decorator that enters its object under `name`."""

        def enter(entry: Entry) -> Entry:
            self[name] = cast(T, entry)
            return entry

        return enter
