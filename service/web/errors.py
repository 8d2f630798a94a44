"""The one shape of every error."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from service.core.errors import InputError
from service.runtime.operator import RefusedError
from service.storage import StorageError

_KINDS = {
    400: ("bad-request", "The request cannot be read."),
    401: ("unauthorized", "A token is missing or wrong."),
    403: ("forbidden", "The token does not allow this."),
    404: ("not-found", "There is no such thing."),
    405: ("method-not-allowed", "The path does not take this method."),
    409: ("refused", "The request is sound, but cannot be met now."),
    413: ("too-large", "The body is over the limit."),
    422: ("invalid", "A value is wrong; the message names it."),
    428: ("unusual", "A band is far from the usual one. To set it all the same, leave out `ask_if_unusual`."),
    500: ("internal", "A fault in the service; its log has the details."),
    503: ("unavailable", "Not now; try again later."),
}


class Problem(BaseModel):
    code: str = Field(description="For programs: " + ", ".join(f"`{code}`" for code, _ in _KINDS.values()) + ".")
    message: str = Field(description="For people: what is wrong, and the cure.")


class Error(BaseModel):
    error: Problem


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Error, "description": _KINDS[status][1]} for status in statuses}


def error_reply(status: int, message: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    # A message may quote the request, and JSON allows halves of characters that UTF-8 does not.
    problem = Problem(code=_KINDS.get(status, _KINDS[400])[0], message=message.encode(errors="replace").decode())
    return JSONResponse(Error(error=problem).model_dump(), status, headers)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def http(request: Request, error: HTTPException) -> JSONResponse:
        if error.status_code == 405 and (methods := app.openapi()["paths"].get(request.scope["path"])):
            allowed = ", ".join(methods).upper()  # the router names only the first route's
            return error_reply(405, f"this path takes {allowed}", {"Allow": allowed})
        return error_reply(error.status_code, error.detail, error.headers)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        return error_reply(422, "; ".join(_describe(problem) for problem in error.errors()[:5]))

    @app.exception_handler(InputError)
    async def bad_input(_: Request, error: InputError) -> JSONResponse:
        return error_reply(422, str(error))

    @app.exception_handler(RefusedError)
    async def refused(_: Request, error: RefusedError) -> JSONResponse:
        return error_reply(409, str(error))

    @app.exception_handler(StorageError)
    async def no_database(_: Request, error: StorageError) -> JSONResponse:
        return error_reply(503, "the database does not answer; control goes on without it")

    @app.exception_handler(Exception)
    async def crashed(_: Request, error: Exception) -> JSONResponse:
        return error_reply(500, _KINDS[500][1])


def _describe(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "json_invalid" or isinstance(problem.get("input"), bytes):
        return "body: send valid JSON, with the header Content-Type: application/json"
    parts = (*problem["loc"], problem.get("ctx", {}).get("key"))  # a table of the site file's names its key so
    place = next((part for part in reversed(parts) if isinstance(part, str)), "request")
    return f"{place[:60]}: {problem['msg'].removeprefix('Value error, ').replace('Input should', 'should')[:200]}"
