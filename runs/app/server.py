"""`serve`: Solara's server, for this machine alone."""

import os
import socket
import sys
import threading
import warnings
import webbrowser
from contextlib import suppress
from typing import Any

from ...environment.errors import InputError
from ...environment.seeds import whole_seed
from ..extensions.plugins import load_installed_plugins
from ..scenarios import ScenarioLike, load_scenario
from ..studies.entry import with_seed
from . import root
from .replay import Replay

_HOST = "127.0.0.1"
_OWN_NAMES = (_HOST, "localhost")
_POLICY = b"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"


def serve(
    scenario: ScenarioLike | None = None, *, port: int = 8765, seed: int | None = None, open_browser: bool = True
) -> None:
    """Serve the browser app on 127.0.0.1, until Ctrl+C.

    Args:
        scenario: What it opens with. Default: the first screen, which has New, Open and the examples.
        port: Where it listens. 0 takes any free one.
        seed: Decides all that is drawn at random. Default: the scenario's `seed`, or 0.
        open_browser: Whether to open the page.
    """
    import uvicorn

    seed = None if seed is None else whole_seed(seed)
    opened = None if scenario is None else with_seed(load_scenario(scenario), seed)
    load_installed_plugins()
    with _listen(port) as listener:
        if opened and opened.sites:  # compiles, so that the first click answers at once
            Replay(opened, opened.spec.seed).extend(1, lambda done, total: None)
        root.START.update(scenario=opened, seed=seed)
        config = uvicorn.Config(_OwnPagesOnly(_solara_app()), log_level="warning", timeout_graceful_shutdown=2)
        address = f"http://{_HOST}:{listener.getsockname()[1]}"
        print(f"Tieline is at {address}  (Ctrl+C stops it)", file=sys.stderr, flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "There is no such port"
        raise InputError(f"--port {port}: {cause}. Choose another, or 0 for any free one.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _solara_app() -> Any:
    """Solara, set to fetch nothing and to report nothing."""
    import solara.settings
    from solara.server import settings

    if not any(settings.assets.proxy_cache_dir.glob("requirejs*")):
        raise InputError('The browser app lacks its scripts. Install them with `pip install "solara[assets]==1.58.2"`.')
    solara.settings.assets.proxy, solara.settings.assets.cdn = True, "offline:"
    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"
    settings.theme.title, settings.theme.loader, settings.theme.show_banner = "Tieline", "plain", False
    warnings.filterwarnings("ignore", "Cookies with samesite")
    os.environ["SOLARA_APP"] = root.__name__
    _allow_only_events()

    from solara.server.starlette import app

    return app


def _allow_only_events() -> None:
    """ipyvue would import and call whatever class a page names. No page of ours needs that."""
    from ipyvue.VueTemplateWidget import Events

    handle = Events._handle_event

    def handle_events(self: Any, widget: Any, content: dict[str, Any], buffers: Any) -> None:
        if content.keys() <= {"event", "data"}:
            handle(self, widget, content, buffers)

    Events._handle_event = handle_events  # pyright: ignore[reportAttributeAccessIssue]


class _OwnPagesOnly:
    """Turns away other sites that are open in the same browser, and forbids our page to load from elsewhere."""

    def __init__(self, app: Any) -> None:
        self.app = app

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        from starlette.responses import PlainTextResponse

        async def send_with_policy(message: dict[str, Any]) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), (b"content-security-policy", _POLICY)]
            await send(message)

        if scope["type"] == "lifespan" or _is_own(dict(scope["headers"])):
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(f"Open Tieline at {_HOST} or localhost.", 403)(scope, receive, send)


def _is_own(headers: dict[bytes, bytes]) -> bool:
    host = headers.get(b"host", b"")
    return host.partition(b":")[0].decode("latin-1") in _OWN_NAMES and headers.get(b"origin") in (
        None,
        b"http://" + host,
    )
