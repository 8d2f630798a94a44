"""Routes for supervisors and for Prometheus."""

from typing import Literal

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel

from service.web.access import Daemon, reader
from service.web.errors import documented


class Health(BaseModel):
    status: Literal["ok"] = "ok"


def probes() -> APIRouter:
    """FastAPI keeps a route's function for good, so none may hold a runtime, which an edited site file replaces."""
    router = APIRouter(tags=["Health"])

    @router.head("/healthz", include_in_schema=False)
    @router.get("/healthz", summary="The process lives; needs no token")
    async def healthz() -> Health:
        return Health()

    @router.head("/readyz", include_in_schema=False)
    @router.get("/readyz", summary="It controls well; needs no token", responses=documented(503))
    async def readyz(daemon: Daemon) -> Health:
        if reason := daemon.runtime.status.why_not_ready():
            raise HTTPException(503, reason if daemon.tokens.open_reading else "not ready; /api/v1/status says why")
        return Health()

    @router.get(
        "/metrics",
        summary="Prometheus metrics",
        dependencies=[Depends(reader)],
        responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}, **documented(401)},
    )
    def metrics(request: Request) -> PlainTextResponse:
        return PlainTextResponse(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return router
