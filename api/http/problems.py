"""Every error as an RFC 9457 problem document that names the field and the cure."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from srgm.errors import InputError, ServiceError, TooLargeError
from srgm.store.database import OUTAGES, cause_of
from srgm.store.errors import BusyError, ConflictError, NotFoundError
from srgm.text import storable

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_STATUSES = {NotFoundError: 404, ConflictError: 409, TooLargeError: 413, BusyError: 429}
_RETRY = {"Retry-After": "5"}
_MOST_ERRORS = 20
_LONGEST_TEXT = 2000
# The framework's own refusals name no cure.
_PLAINER = {
    "Not Found": "There is no such route. See /docs for those there are.",
    "Method Not Allowed": "This route does not take that method. See /docs for those it takes.",
    "There was an error parsing the body": "The body cannot be read. Send JSON in UTF-8, or a well-formed form.",
}


class FieldError(BaseModel):
    """One fault in a request."""

    field: str
    detail: str


class Problem(BaseModel):
    """Why a request was refused, and what to do about it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    field: str | None = Field(default=None, description="The first field or parameter at fault.")
    errors: list[FieldError] | None = Field(default=None, description="All the faults found, up to 20.")


def problem(status: int, detail: str, *, headers: Mapping[str, str] | None = None, **more: Any) -> Response:
    """The response for a refusal."""
    document = Problem(title=HTTPStatus(status).phrase, status=status, detail=_tidy(detail), **more)
    return Response(document.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def status_of(error: InputError) -> int:
    """The HTTP status for a refusal."""
    return next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)


def as_http_error(error: Exception) -> HTTPException:
    """A refusal or a database outage, for places where the framework lets only its own exception through."""
    if isinstance(error, InputError):
        return HTTPException(status_of(error), str(error), _RETRY if isinstance(error, BusyError) else None)
    log.warning("The database is unavailable: %s", cause_of(error))
    return HTTPException(503, "The database is unavailable. Send the request again shortly.", _RETRY)


def install(app: FastAPI) -> None:
    """Have the application answer every known error with a problem document."""
    handlers: dict[type[Exception], Any] = {
        InputError: _refused,
        RequestValidationError: _invalid,
        HTTPException: _http,
        ClientDisconnect: _disconnected,
        ServiceError: _failing,
        **dict.fromkeys(OUTAGES, _database_down),
    }
    for kind, handler in handlers.items():
        app.add_exception_handler(kind, handler)


async def _refused(_request: Request, error: InputError) -> Response:
    headers = _RETRY if isinstance(error, BusyError) else None
    return problem(status_of(error), str(error), headers=headers, field=error.field and _tidy(error.field))


async def _invalid(_request: Request, error: RequestValidationError) -> Response:
    # The input is left out: it can be a secret, or something that JSON cannot hold.
    faults = [_field_error(fault) for fault in error.errors()[:_MOST_ERRORS]]
    detail = " ".join(f"{fault.field}: {fault.detail}" for fault in faults[:3])
    return problem(422, detail, field=faults[0].field, errors=faults)


def _field_error(fault: dict[str, Any]) -> FieldError:
    if fault["type"] == "json_invalid":
        where = f"{fault['ctx']['error']} at character {fault['loc'][-1]}"
        return FieldError(field="body", detail=f"This is not valid JSON: {where}.")
    if isinstance(fault.get("input"), bytes):
        return FieldError(field="body", detail="Send JSON, with the header Content-Type: application/json.")
    place, *path = fault["loc"]
    message = "There is no such field. Check its spelling" if fault["type"] == "extra_forbidden" else fault["msg"]
    detail = message.removeprefix("Value error, ").rstrip(".") + "."
    return FieldError(field=_tidy(".".join(map(str, path or [place]))), detail=_tidy(detail))


async def _http(_request: Request, error: HTTPException) -> Response:
    detail = str(error.detail)
    return problem(error.status_code, _PLAINER.get(detail, detail), headers=error.headers)


async def _disconnected(_request: Request, _error: ClientDisconnect) -> Response:
    return problem(400, "The connection closed before the body was complete. Send it again.")


async def _failing(_request: Request, error: ServiceError) -> Response:
    return problem(503, str(error), headers=_RETRY)


async def _database_down(request: Request, error: Exception) -> Response:
    return await _http(request, as_http_error(error))


def _tidy(text: str) -> str:
    return storable(text[:_LONGEST_TEXT])
