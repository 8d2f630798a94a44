"""The socket and the thread of the page and the API."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp, Receive, Scope, Send

from service.core.errors import InputError

_SHUTDOWN_S = 3


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host.strip("[]"), port), family=family, backlog=512)
        # asyncio leaves this to us for a socket made this way; without it each reply waits 40 ms for an ACK.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener
    except (OSError, UnicodeError, TypeError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"--port: cannot listen on {host}:{port} ({why}); take another port, or mend web.host"
        ) from None


def whichever(current: Callable[[], ASGIApp]) -> ASGIApp:
    """An application that can be replaced between two requests. Whoever replaces one closes it."""

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            await current()(scope, receive, send)

    return app


@contextmanager
def web_server(app: ASGIApp, listener: socket.socket) -> Iterator[None]:
    """Off the main thread, uvicorn leaves the signals to us."""
    config = uvicorn.Config(
        app, log_config=None, access_log=False, server_header=False, timeout_graceful_shutdown=_SHUTDOWN_S
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        while not server.started:
            thread.join(0.01)
            if not thread.is_alive():
                raise RuntimeError("the web server did not start")
        yield
    finally:
        server.should_exit = True
        thread.join(2 * _SHUTDOWN_S)
