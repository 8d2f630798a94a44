"""The HTTP application: the API, the probes, the metrics and the page."""

import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter, Depends, FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from service.runtime.runtime import Runtime
from service.storage import SpoolingJournal
from service.web import actions, history, insights, logs, notifications, plan, schedules, status, trial, zones
from service.web.access import WebContext, reader
from service.web.background import Background
from service.web.errors import documented, handle_errors
from service.web.metrics import metrics_registry
from service.web.middleware import RequestMiddleware
from service.web.probes import probes
from service.web.tokens import Tokens

_STATIC = Path(__file__).parent / "static"
_DESCRIPTION = (
    "Times are ISO 8601 with an offset, and names end in their unit. "
    "Tokens go in `Authorization: Bearer`. Every change needs the operator token."
)


def create_app(runtime: Runtime, journal: SpoolingJournal, tokens: Tokens) -> FastAPI:
    background = Background(runtime.status.idle)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        background.close()

    app = FastAPI(
        title="hydronic",
        version=version("hydronic"),
        description=_DESCRIPTION,
        docs_url=None,  # FastAPI's own pages load their scripts from the internet
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.parts = WebContext(runtime, journal, tokens, background)
    app.state.metrics = metrics_registry(runtime, journal)
    app.add_middleware(RequestMiddleware)
    handle_errors(app)
    app.include_router(_api(), prefix="/api/v1")
    app.include_router(probes())
    _add_pages(app)
    return app


def _api() -> APIRouter:
    api = APIRouter(dependencies=[Depends(reader)], responses=documented(401, 422))
    present = (status.router, zones.router, plan.router)
    controls = (actions.router, actions.changes, schedules.router, schedules.changes)
    for router in (*present, *controls, history.router, logs.router, insights.router, notifications.router):
        api.include_router(router)
    api.include_router(trial.router)
    api.include_router(trial.changes)
    return api


def _add_pages(app: FastAPI) -> None:
    """They hold no data, so they need no token."""
    mimetypes.add_type("text/javascript", ".js")  # some systems' tables say text/plain, which browsers refuse to run
    app.get("/", include_in_schema=False)(lambda: FileResponse(_STATIC / "index.html"))
    app.get("/docs", include_in_schema=False)(lambda: FileResponse(_STATIC / "docs.html"))
    app.mount("/static", StaticFiles(directory=_STATIC))
