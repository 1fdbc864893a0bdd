"""What every page has in common: its headers, its ETag, and how it shows a refusal."""

import hashlib
import re
from collections.abc import Callable, Coroutine, Mapping
from functools import cache
from typing import Any, TypeVar
from urllib.parse import quote, unquote, urlencode

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import Environment
from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException

from api.dashboard.assets import asset_address
from api.dashboard.paging import PastLastPage
from api.dashboard.visitors import SignedOut
from api.http.addresses import own_path, prefix_of
from api.http.problems import Problem
from srgm.clock import now
from srgm.report.templating import shared_templates
from srgm.severity import SEVERITIES
from srgm.store.tables import Project
from srgm.text import storable

Model = TypeVar("Model", bound=BaseModel)

_SCOPE_PARAMETERS = ("release", "component", "min_severity", "as_of")
_DONE_COOKIE = "srgm_done"
_LONGEST_CONFIRMATION = 400
# Templates write addresses from the site's root. Users' text cannot match, since its quotes are escaped.
_OWN_ADDRESS = re.compile(r'\s(?:href|src|action|formaction)="(?=/(?!/))')
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_page(request: Request) -> Response:
            request.state.is_page = True
            try:
                response = await handle(request)
            except tuple(request.app.exception_handlers) as error:
                response = await _refusal(request, error)
            return _finished(request, response)

        return handle_as_page


def install(app: FastAPI) -> None:
    """Have a browser get a page, and not a problem document, at an address that leads nowhere."""
    as_problem: Any = app.exception_handlers[HTTPException]

    async def as_page_if_asked(request: Request, error: Exception) -> Response:
        is_browsing = "text/html" in request.headers.get("accept", "") and not own_path(request).startswith("/v1/")
        if not is_browsing or getattr(request.state, "is_page", False):
            return await as_problem(request, error)
        request.state.is_page = True
        return _finished(request, await _refusal(request, error))

    app.add_exception_handler(HTTPException, as_page_if_asked)


def page_router(prefix: str = "") -> APIRouter:
    """A router whose answers carry the pages' headers, and whose refusals are pages too."""
    return APIRouter(prefix=prefix, route_class=_PageRoute)


def page(request: Request, template: str, *, status: int = 200, tag: str | None = None, **values: Any) -> Response:
    """A page, or 304 if the browser has it already. Unless a `tag` is given, the ETag is that of its text."""
    visitor = getattr(request.state, "visitor", None)
    scope = {name: text for name, text in request.query_params.items() if text and name in _SCOPE_PARAMETERS}
    done = None if _from_script(request) else unquote(request.cookies.get(_DONE_COOKIE, ""))
    try:
        html = _templates().get_template(template).render(visitor=visitor, scope_query=scope, done=done, **values)
    except PastLastPage as past:
        last = {**request.query_params, "page": past.last}
        return RedirectResponse(f"{own_path(request)}?{urlencode(last)}", 303)
    html = (
        _OWN_ADDRESS.sub(lambda start: start[0] + prefix_of(request), storable(html))
        if prefix_of(request)
        else storable(html)
    )
    tag = tag or tag_of(html)
    response = not_modified(request, tag) or HTMLResponse(html, status, {"ETag": tag})
    if done:
        response.delete_cookie(_DONE_COOKIE, prefix_of(request) or "/")
    return response


def tag_of(*facts: object) -> str:
    """An ETag that changes with any of the facts."""
    return f'"{hashlib.blake2s(repr(facts).encode(), digest_size=12).hexdigest()}"'


def not_modified(request: Request, tag: str) -> Response | None:
    """A 304, if the browser holds the page that has this tag."""
    is_held = request.method == "GET" and tag in request.headers.get("if-none-match", "")
    return Response(status_code=304, headers={"ETag": tag}) if is_held else None


def go_to(request: Request, location: str, done: str | None = None) -> Response:
    """The answer to a form that has done its work. The next page confirms that with the sentence `done`."""
    response = Response(status_code=204 if _from_script(request) else 303, headers={"Location": location})
    if done:
        text = quote(storable(done)[:_LONGEST_CONFIRMATION], safe="")
        response.set_cookie(_DONE_COOKIE, text, 30, path=prefix_of(request) or "/", httponly=True, samesite="lax")
    return response


def address(project: Project, tab: str = "", **query: object) -> str:
    """The address of one of a project's pages. Parameters that are None are left out."""
    return with_query(f"/projects/{project.slug}/{tab}".rstrip("/"), **query)


def with_query(path: str, **query: object) -> str:
    """A path with those of the parameters that are not None."""
    given = urlencode({name: value for name, value in query.items() if value is not None})
    return f"{path}?{given}" if given else path


def parsed(model: type[Model], values: Mapping[str, Any]) -> Model:
    """A form's values as a model, refused in the API's words. A field left empty counts as not given."""
    try:
        return model.model_validate({name: value for name, value in values.items() if value != ""})
    except ValidationError as error:
        raise RequestValidationError([fault | {"loc": ("form", *fault["loc"])} for fault in error.errors()]) from None


def _finished(request: Request, response: Response) -> Response:
    response.headers.update(_HEADERS)
    if response.headers.get("location", "").startswith("/"):
        response.headers["location"] = prefix_of(request) + response.headers["location"]
    return response


def _from_script(request: Request) -> bool:
    return request.headers.get("x-requested-with") == "srgm"


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, SignedOut) and request.method == "GET":
        wanted = own_path(request) + (f"?{request.url.query}" if request.url.query else "")
        return RedirectResponse(with_query("/sign-in", next=None if wanted == "/" else wanted), 303)
    handlers = request.app.exception_handlers
    document = await next(handlers[kind] for kind in type(error).__mro__ if kind in handlers)(request, error)
    if _from_script(request):
        return document
    problem = Problem.model_validate_json(document.body)
    return await run_in_threadpool(page, request, "refusal.html", status=problem.status, problem=problem)


@cache
def _templates() -> Environment:
    templates = shared_templates("api.dashboard")
    templates.globals |= {
        "address": address,
        "with_query": with_query,
        "now": now,
        "asset": asset_address,
        "SEVERITIES": SEVERITIES,
    }
    return templates
