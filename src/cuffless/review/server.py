"""Serving the pages on this computer alone, and only to whoever has the address that is printed."""

import asyncio
import secrets
import sys
from collections.abc import Callable
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado import httpserver, httputil, ioloop, netutil, web

from cuffless.common.errors import CufflessError

HOST = "127.0.0.1"
_SWITCH_S = (
    0.0002  # At Python's 5 ms, each array operation of a page would wait for the thread that finds beats.
)


class _GuardedServer(BokehTornado):
    """Everything, the web socket included, lies under a path that is the token. The printed address leads there."""

    def find_handler(self, request: httputil.HTTPServerRequest, **options: Any) -> Any:
        token = self.prefix[1:].encode()
        if secrets.compare_digest(request.path[1:].partition("/")[0].encode(), token):
            return super().find_handler(request, **options)
        if secrets.compare_digest(request.query_arguments.get("token", [b""])[0], token):
            return self.get_handler_delegate(
                request, web.RedirectHandler, {"url": f"{self.prefix}/", "permanent": False}
            )
        return self.get_handler_delegate(request, web.ErrorHandler, {"status_code": 403})

    def log_request(self, handler: web.RequestHandler) -> None:
        """A browser's own requests, such as for an icon, would only clutter the terminal."""


def serve(build: Callable[[Document], None], port: int, announce: Callable[[str], None]) -> None:
    """Until it is interrupted. `build` fills each page that is opened, and `announce` is given the address."""
    try:
        sockets = netutil.bind_sockets(port, HOST)
    except (OSError, OverflowError) as error:
        raise CufflessError(
            f"Port {port} cannot be used ({error}). Give another with --port, or leave that out."
        ) from error
    port, token = sockets[0].getsockname()[1], secrets.token_urlsafe(24)
    settings.resources.set_value("server")  # Never from the network, whatever the environment says.

    sys.setswitchinterval(_SWITCH_S)

    async def run() -> None:
        origins = [f"{HOST}:{port}", f"localhost:{port}"]
        server = _GuardedServer(
            {"/": Application(FunctionHandler(build))}, prefix=token, extra_websocket_origins=origins
        )
        server.initialize(ioloop.IOLoop.current())
        httpserver.HTTPServer(server).add_sockets(sockets)
        server.start()
        announce(f"http://{HOST}:{port}/?token={token}")
        await asyncio.Event().wait()

    asyncio.run(run())
