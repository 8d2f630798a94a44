"""What a route may ask for: the daemon's parts, and the caller's role."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.model.model import Model
from service.runtime.runtime import Runtime
from service.site.web import is_loopback
from service.storage import SpoolingJournal, Store
from service.web.background import Background
from service.web.tokens import Role, Tokens

_LONGEST_QUEUE_S = 30
_bearer = HTTPBearer(auto_error=False, scheme_name="token", description="A viewer or an operator token.")
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


@dataclass(frozen=True)
class WebContext:
    runtime: Runtime
    journal: SpoolingJournal
    tokens: Tokens
    background: Background
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    @property
    def store(self) -> Store:
        return self.journal.store

    def model(self) -> Model:
        """With the calibration in use. For the background thread alone, whose jobs share its buffers."""
        return self._model.with_parameters(self.runtime.status.parameters or self._model.parameters)

    @cached_property
    def _model(self) -> Model:
        return Model(self.runtime.site)


async def _parts(request: Request) -> WebContext:
    parts: WebContext = request.app.state.parts
    return parts


Daemon = Annotated[WebContext, Depends(_parts)]


async def take_turn(daemon: Daemon) -> AsyncIterator[None]:
    """Queries run one at a time: a crowd takes no more from a cycle than one client, and a hung database one thread."""
    try:
        await asyncio.wait_for(daemon.turn.acquire(), _LONGEST_QUEUE_S)
    except TimeoutError:
        raise HTTPException(503, "the database is slow or very busy; try again in a minute") from None
    try:
        yield
    finally:
        daemon.turn.release()


async def reader(request: Request, credentials: Credentials) -> Role:
    tokens: Tokens = request.app.state.parts.tokens
    if credentials is not None:
        if role := tokens.role_of(credentials.credentials):
            return role
        raise _unauthorized("the token is not one of this site's")
    if not tokens.open_reading:
        raise _unauthorized("send a token in the header Authorization: Bearer")
    # A web site can point a name of its own at 127.0.0.1, and then read as if it were this page.
    if not is_loopback(_host(request)):
        raise _unauthorized("without a token, use the address localhost or 127.0.0.1; a proxy needs web.viewer_token")
    return "viewer"


async def operator(daemon: Daemon, credentials: Credentials, role: Annotated[Role, Depends(reader)]) -> None:
    if role == "operator":
        return
    cure = "send the operator token" if daemon.tokens.operator else "set web.operator_token in the site file"
    message = f"this needs an operator; {cure}"
    raise HTTPException(403, message) if credentials else _unauthorized(message)


def _host(request: Request) -> str:
    host = request.headers.get("host", "localhost")
    return host if host.endswith("]") else host.rsplit(":", 1)[0]


def _unauthorized(message: str) -> HTTPException:
    return HTTPException(401, message, {"WWW-Authenticate": "Bearer"})
