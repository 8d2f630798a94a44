"""The HTTP application."""

from typing import Any

from fastapi import FastAPI

from service.web.tokens import Tokens


def create_app(daemon: Any, tokens: Tokens) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None)
    app.get("/healthz")(lambda: {"alive": True})
    return app
