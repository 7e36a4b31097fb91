"""The one widget of the app. It sends a tree of elements to Vue, and hands clicks back to Python.

The browser asks for each frame once it has the one before. So frames never pile up in front of a click, and no
thread but the page's own touches a widget.
"""

import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import traitlets
from ipyvue import VueTemplate

from ..reports import style
from .elements import Action, Element

UPLOAD_BYTES = 100_000_000

_TEMPLATE = """
<template><div class="tieline"><component :is="painter" :tree="tree" /></div></template>
<script>
module.exports = {
  mounted() { this.askAgain(); },
  destroyed() { clearTimeout(this.timer); },
  watch: { frames() { this.askAgain(); }, pace() { this.askAgain(); } },
  computed: {
    painter() {
      const screen = this;
      return { props: ["tree"], render(h) { return screen.paint(h, JSON.parse(this.tree)); } };
    },
  },
  methods: {
    paint(h, node) {
      if (typeof node === "string") return node;
      const [tag, { click, change, key, class: classes, ...attrs }, children] = node;
      const data = { attrs, key, class: classes };
      if (click) data.on = { click: () => this.act({ name: click }) };
      if (change) {
        data.on = { change: ({ target }) => this.changed(change, target), input: ({ target }) => target.sent = false };
        const show = (vnode) => this.showValue(vnode.elm, attrs.value);
        data.hook = { insert: show, postpatch: (old, vnode) => show(vnode) };
      }
      return h(tag, data, children.map((child) => this.paint(h, child)));
    },
    // Leave a field to the user until Python has a new value for it, or has refused the one sent.
    showValue(field, value) {
      const refused = field.sent && field.refusals !== this.refusals;
      const held = field === document.activeElement && ["date", "range"].includes(field.type);
      if (field.type === "file" || !(refused || (field.shown !== value && !held))) return;
      Object.assign(field, { value, shown: value, sent: false });
    },
    async changed(name, field) {
      if (field.type === "date" && !(field.value && field.checkValidity())) return;
      Object.assign(field, { sent: true, refusals: this.refusals });
      if (field.type !== "file") return this.act({ name, value: field.value });
      const file = field.files[0], piece = 4e6;
      if (!file) return;
      for (let start = 0; start < Math.min(file.size, this.upload_bytes + 1); start += piece) {
        this.piece({ start }, [await file.slice(start, start + piece).arrayBuffer()]);
      }
      this.act({ name, file: file.name });
      field.value = "";
    },
    askAgain(after) {
      clearTimeout(this.timer);
      if (!this.pace) return;
      this.timer = setTimeout(() => {
        this.askedAt = performance.now();
        this.act({});
        this.askAgain(5000);  // in case the answer is lost
      }, after || (this.askedAt || 0) + this.pace - performance.now());
    },
    jupyter_save(name, buffers) {
      const link = Object.assign(document.createElement("a"), { download: name });
      link.href = URL.createObjectURL(new Blob(buffers));
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
</script>
"""


class File(NamedTuple):
    """An upload or a download."""

    name: str
    content: bytes


class Frame(NamedTuple):
    """What to show, and what else the browser must do."""

    tree: Element
    pace_ms: int = 0
    """When to ask for the next frame. With 0, nothing changes until the user acts."""
    refusals: int = 0
    """A rise makes the fields that were sent go back to Python's values."""
    downloads: Sequence[File] = ()


def _style_sheet() -> str:
    names = ("BLUE", "ORANGE", "VERMILION", "GREY", "INK")
    colours = "".join(f"--{name.lower()}: {getattr(style, name)};" for name in names)
    return f".tieline {{{colours}}}\n{Path(__file__).with_name('app.css').read_text(encoding='utf-8')}"


class Screen(VueTemplate):
    """Shows `draw()`. Actions run inside `guard()`, and only those of the frame on show can run."""

    draw: Any = traitlets.Callable()
    guard: Any = traitlets.Callable(nullcontext)
    tree = traitlets.Unicode().tag(sync=True)
    pace = traitlets.Int().tag(sync=True)
    frames = traitlets.Int().tag(sync=True)
    refusals = traitlets.Int().tag(sync=True)
    upload_bytes = traitlets.Int(UPLOAD_BYTES).tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        self._actions: dict[str, Action] = {}
        self._upload = bytearray()
        super().__init__(template=_TEMPLATE, css=_style_sheet(), **traits)
        self._show()
        self.observe(lambda _: self._show(), "draw")

    def vue_piece(self, message: dict[str, Any], buffers: list[memoryview]) -> None:
        del self._upload[message["start"] :]
        if len(self._upload) <= UPLOAD_BYTES:
            self._upload += buffers[0]

    def vue_act(self, message: dict[str, Any]) -> None:
        guard: Callable[[], AbstractContextManager[object]] = self.guard
        with guard():
            if action := self._actions.get(message.get("name", "")):
                action.run(*self._arguments(message))
        with self.hold_sync():
            self._show()
            self.frames += not message

    def _arguments(self, message: dict[str, Any]) -> list[Any]:
        if "file" in message:
            content, self._upload = bytes(self._upload), bytearray()
            return [File(str(message["file"]), content)]
        return [str(message["value"])] if "value" in message else []

    def _show(self) -> None:
        frame: Frame = self.draw()
        actions: dict[str, Action] = {}
        tree = json.dumps(frame.tree, default=lambda one: actions.setdefault(one.name, one).name, separators=(",", ":"))
        self._actions, self.refusals, self.tree, self.pace = actions, frame.refusals, tree, frame.pace_ms
        for file in frame.downloads:
            self.send({"method": "save", "args": [file.name]}, [file.content])
