"""The one widget of the app. It sends a tree of elements to Vue, and hands clicks back to Python.

The browser asks for each frame once it has the one before. So frames never pile up in front of a click, and no
thread but the page's own touches a widget.
"""

import io
import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import traitlets
from ipyvue import VueTemplate

from ...environment.errors import InputError
from ..reports import style
from .elements import Action, Element

UPLOAD_BYTES = 100_000_000

_TEMPLATE = Path(__file__).with_name("screen.vue").read_text(encoding="utf-8")


class File(NamedTuple):
    """An upload or a download."""

    name: str
    content: bytes


class Frame(NamedTuple):
    """What to show, and what else the browser must do."""

    tree: Element
    pace_ms: int = 0
    """When to ask for the next frame. With 0, nothing changes until the user acts."""
    downloads: Sequence[File] = ()
    bookmark: str = ""
    """For the address, from where `resume` gets it after a reload."""


def _style_sheet() -> str:
    names = ("BLUE", "ORANGE", "VERMILION", "PURPLE", "YELLOW", "GREY", "INK")
    colours = "".join(f"--{name.lower()}: {getattr(style, name)};" for name in names)
    return f".tieline {{{colours}}}\n{Path(__file__).with_name('app.css').read_text(encoding='utf-8')}"


class Screen(VueTemplate):
    """Shows `draw()`. Only the actions of the frame on show can run. They go to `run`, inside `guard()`."""

    draw: Any = traitlets.Callable()
    guard: Any = traitlets.Callable(nullcontext)
    resume: Any = traitlets.Callable(None, allow_none=True)
    run: Any = traitlets.Callable(lambda action, *arguments: action.run(*arguments))
    resumes = traitlets.Bool().tag(sync=True)
    bookmark = traitlets.Unicode().tag(sync=True)
    tree = traitlets.Unicode().tag(sync=True)
    pace = traitlets.Int().tag(sync=True)
    frames = traitlets.Int().tag(sync=True)
    upload_bytes = traitlets.Int(UPLOAD_BYTES).tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        self._actions: dict[str, Action] = {}
        self._upload = bytearray()
        self._heard = 0
        """The number of the browser's last action."""
        super().__init__(template=_TEMPLATE, css=_style_sheet(), **traits)
        self.resumes = self.resume is not None
        self._show()
        self.observe(lambda _: self._show(), "draw")

    def vue_arrive(self, message: dict[str, Any]) -> None:
        if self.resume:
            self.resume(str(message.get("bookmark", "")))
        with self.hold_sync():
            self._show()

    def vue_piece(self, message: dict[str, Any], buffers: list[memoryview]) -> None:
        del self._upload[message["start"] :]
        if len(self._upload) <= UPLOAD_BYTES:
            self._upload += buffers[0]

    def vue_act(self, message: dict[str, Any]) -> None:
        guard: Callable[[], AbstractContextManager[object]] = self.guard
        self._heard = int(message.get("serial", self._heard))
        with guard():
            arguments = self._arguments(message)
            if action := self._actions.get(message.get("name", "")):
                self.run(action, *arguments)
            elif arguments:
                raise InputError("Your last entry was not taken, since its field had gone. Give it again.")
        with self.hold_sync():
            self._show()
            self.frames += not message

    def _arguments(self, message: dict[str, Any]) -> list[Any]:
        if "files" in message:
            content = io.BytesIO(self._upload)
            self._upload = bytearray()
            if message.get("unread"):
                raise InputError(f"{message['files'][0][0]}: the browser could not read it. Choose it again.")
            if sum(size for _, size in message["files"]) > UPLOAD_BYTES:
                raise InputError(
                    f"{message['files'][0][0]}: the page takes up to {UPLOAD_BYTES:,} bytes at a time. Zip the file, "
                    "or name it in a scenario file and start with `tieline serve FILE`."
                )
            return [[File(str(name), content.read(size)) for name, size in message["files"]]]
        return [str(message["value"])] if "value" in message else []

    def _show(self) -> None:
        frame: Frame = self.draw()
        actions: dict[str, Action] = {}
        content = [self._heard, frame.tree]
        tree = json.dumps(content, default=lambda one: actions.setdefault(one.name, one).name, separators=(",", ":"))
        self._actions = actions
        self.tree = tree
        self.pace = frame.pace_ms
        self.bookmark = frame.bookmark
        for file in frame.downloads:
            self.send({"method": "save", "args": [file.name]}, [file.content])
