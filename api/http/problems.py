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
from srgm.messages import API, PAGE, Terms, by_surface, code_of, worded
from srgm.schema import cure_for, fault_at
from srgm.store.database import OUTAGES, cause_of
from srgm.store.errors import BusyError, ConflictError, NotFoundError
from srgm.text import storable

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_STATUSES = {NotFoundError: 404, ConflictError: 409, TooLargeError: 413, BusyError: 429}
# Python's names for these two differ between its versions.
_GENERAL_CODES = {413: "too-large", 422: "invalid"}
_RETRY = {"Retry-After": "5"}
_MOST_ERRORS = 20
_LONGEST_TEXT = 2000
# The framework's own refusals name no cure.
_PLAINER = {
    "Not Found": by_surface(
        "There is no such route. See /docs for those there are.", page="There is no such page. Check the address."
    ),
    "Method Not Allowed": by_surface(
        "This route does not take that method. See /docs for those it takes.",
        page="This address cannot be opened like that. Go back, and try again.",
    ),
    "There was an error parsing the body": "The body cannot be read. Send JSON in UTF-8, or a well-formed form.",
}


class FieldError(BaseModel):
    """One fault in a request."""

    field: str
    detail: str
    code: str | None = None


class Problem(BaseModel):
    """Why a request was refused, and what to do about it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str | None = Field(default=None, description="The kind of fault, which stays the same if the words change.")
    field: str | None = Field(default=None, description="The first field or parameter at fault.")
    errors: list[FieldError] | None = Field(default=None, description="All the faults found, up to 20.")


def problem(status: int, detail: str, *, headers: Mapping[str, str] | None = None, **more: Any) -> Response:
    """The response for a refusal."""
    title = HTTPStatus(status).phrase
    if more.get("code") in (None, "text"):
        more["code"] = _GENERAL_CODES.get(status, title.lower().replace(" ", "-"))
    document = Problem(title=title, status=status, detail=_tidy(detail), **more)
    return Response(document.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def status_of(error: InputError) -> int:
    """The HTTP status for a refusal."""
    return next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)


def as_http_error(error: Exception) -> HTTPException:
    """A refusal or a database outage, for places where the framework lets only its own exception through."""
    if isinstance(error, InputError):
        return HTTPException(status_of(error), error.message, _RETRY if isinstance(error, BusyError) else None)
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


def terms_of(request: Request) -> Terms:
    """How to name inputs in the answer. A page with labels of its own sets `request.state.terms`."""
    return getattr(request.state, "terms", PAGE if getattr(request.state, "is_page", False) else API)


async def _refused(request: Request, error: InputError) -> Response:
    status = status_of(error)
    return problem(
        status,
        error.worded(terms_of(request)),
        headers=_RETRY if isinstance(error, BusyError) else None,
        code=error.code,
        field=error.field and _tidy(error.field),
    )


async def _invalid(request: Request, error: RequestValidationError) -> Response:
    terms = terms_of(request)
    faults, sentences = zip(*(_field_error(fault, terms) for fault in error.errors()[:_MOST_ERRORS]), strict=True)
    return problem(422, " ".join(sentences[:3]), code=faults[0].code, field=faults[0].field, errors=list(faults))


def _field_error(fault: dict[str, Any], terms: Terms) -> tuple[FieldError, str]:
    """The fault, and a sentence that names its field."""
    if fault["type"] == "json_invalid":
        detail = f"This is not valid JSON: {fault['ctx']['error']} at character {fault['loc'][-1]}."
    elif isinstance(fault.get("input"), bytes):
        detail = "Send JSON, with the header Content-Type: application/json."
    else:
        place, *path = fault["loc"]
        field = _tidy(".".join(map(str, path or [place])))
        cure = cure_for(field, fault, "field")
        sentence = fault_at(field if path or terms.surface != "page" else "", fault, "field")
        return FieldError(field=field, detail=_tidy(worded(cure, terms)), code=cure.code), worded(sentence, terms)
    return FieldError(field="body", detail=detail, code="not-json"), f"body: {detail}"


async def _http(request: Request, error: HTTPException) -> Response:
    detail = error.detail if isinstance(error.detail, str) else str(error.detail)
    message = _PLAINER.get(detail, detail)
    return problem(error.status_code, worded(message, terms_of(request)), headers=error.headers, code=code_of(detail))


async def _disconnected(_request: Request, _error: ClientDisconnect) -> Response:
    return problem(400, "The connection closed before the body was complete. Send it again.")


async def _failing(_request: Request, error: ServiceError) -> Response:
    return problem(503, str(error), headers=_RETRY)


async def _database_down(request: Request, error: Exception) -> Response:
    return await _http(request, as_http_error(error))


def _tidy(text: str) -> str:
    return storable(text[:_LONGEST_TEXT])
