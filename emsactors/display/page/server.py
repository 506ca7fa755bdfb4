"""Serves the page to this computer alone, and lets nothing call outside."""

import os
import socket
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from emsactors.domain.errors import InputError
from emsactors.domain.scenario import Scenario

HOST = "127.0.0.1"
OWN_NAMES = (HOST, "localhost")
# Vue compiles its templates in the browser, hence the two unsafe sources.
CONTENT_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws://{host}"


class OwnPagesOnly:
    """Another site open in the same browser must not read a scenario or drive a run."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        name, _, port = host.partition(":")
        own = name in OWN_NAMES and (port.isdigit() or not port)
        if not own or headers.get("origin", f"http://{host}") != f"http://{host}":
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            refusal = PlainTextResponse(f"Open this page at {HOST} or localhost.", 403)
            return await refusal(scope, receive, send)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                policy = CONTENT_POLICY.format(host=host)
                MutableHeaders(scope=message)["Content-Security-Policy"] = policy
            await send(message)

        return await self._app(scope, receive, send_with_policy)


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = (error.strerror or "it cannot be used").partition(" (")[0]
        raise InputError(f"--port {port}: {cause}. Choose another, or 0 for any.") from None


def serve(
    scenarios: Mapping[str, Scenario], listener: socket.socket, on_ready: Callable[[], None]
) -> None:
    """Until interrupted. The page opens with the first scenario."""
    _configure_solara()
    from solara.server.starlette import app as solara_app

    from emsactors.display.page import app

    app.SCENARIOS.update(scenarios)
    config = uvicorn.Config(
        OwnPagesOnly(solara_app),
        log_level="warning",
        timeout_graceful_shutdown=2,
        ws_per_message_deflate=False,  # on loopback it would only cost time
        ws_ping_timeout=None,  # a long solve holds up every thread
    )
    on_ready()  # the socket already queues whoever comes early
    uvicorn.Server(config).run([listener])


def _configure_solara() -> None:
    os.environ["SOLARA_APP"] = "emsactors.display.page.app"
    import solara.settings
    from solara.server import settings

    settings.main.mode = "production"
    settings.telemetry.mixpanel_enable = False
    # Solara would fetch any script that it lacks. With no scheme, that fails before it connects.
    solara.settings.assets.cdn = "/"
    settings.assets.extra_locations = [str(Path(__file__).with_name("assets"))]
    settings.assets.fontawesome_enabled = False
    settings.theme.title, settings.theme.loader = "emsactors", "plain"
    settings.theme.show_banner = False
    settings.kernel.cull_timeout = "2h"
    warnings.filterwarnings("ignore", "Cookies with samesite=none")
    warnings.filterwarnings("ignore", r".*solara_viz\.py.*early return")  # about Mesa's own code
