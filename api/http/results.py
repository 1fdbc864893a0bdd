"""Answering a poll with a stored result, with an ETag."""

from collections.abc import Callable, Coroutine
from contextlib import suppress
from threading import Lock
from typing import Annotated, Any

from cachetools import LRUCache
from fastapi import Query as QueryString
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from pydantic import BaseModel

from api.http.access import Poll
from srgm.service.queries import AssessmentParameters
from srgm.service.results import Result, Superseded, result_of
from srgm.store import stored_results

_QUERY_STRINGS_KEPT = 500
_CACHED_BYTES = 32 * 2**20

# A result is never edited, so what was rendered from it stays good for as long as its tag is the same.
_bodies: LRUCache[str, bytes] = LRUCache(_CACHED_BYTES, getsizeof=len)
_bodies_lock = Lock()


Asked = Annotated[AssessmentParameters, QueryString()]


class Computing(BaseModel):
    """The first result is on its way."""

    detail: str = "The result is being computed. Ask again in a moment."


class PollRoute(APIRoute):
    """A route that ends in `respond`, and remembers what each query string asks.

    Validating the parameters takes longer than the rest of a poll, and pollers send the same ones again and again.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        validate_and_answer = super().get_route_handler()
        questions: LRUCache[bytes, tuple[Any, ...]] = LRUCache(_QUERY_STRINGS_KEPT)

        async def answer(request: Request) -> Response:
            query_string = request.scope["query_string"]
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            if scheme == "Bearer" and secret.strip() and (question := questions.get(query_string)):
                poll = Poll(request.app.state.database, request.path_params["slug"], secret.strip())
                return await run_in_threadpool(respond, request, poll, *question)
            response = await validate_and_answer(request)
            questions[query_string] = request.state.question
            return response

        return answer


def respond(
    request: Request,
    poll: Poll,
    query: stored_results.Query,
    render: Callable[[Result], BaseModel | bytes],
    media_type: str = "application/json",
) -> Response:
    """A query's result in one form, with an ETag: 200, 304, or 202 until there is one."""
    request.state.question = query, render, media_type
    while True:
        access, status = poll.find(query)
        with suppress(Superseded):
            if (result := result_of(access.database, query, access.project, status)) is None:
                return Response(Computing().model_dump_json(), 202, {"Retry-After": "1"}, "application/json")
            tag = result.tag(f"{render.__module__}.{render.__qualname__}")
            headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
            if tag in request.headers.get("if-none-match", ""):
                return Response(status_code=304, headers=headers)
            return Response(_body(tag, result, render), headers=headers, media_type=media_type)


RESPONSES: dict[int | str, dict[str, Any]] = {
    202: {"model": Computing, "description": "The first result is being computed."},
    304: {"description": "It is the same as the one named in If-None-Match."},
}
"""For the OpenAPI entry of a route that uses `respond`."""


def _body(tag: str, result: Result, render: Callable[[Result], BaseModel | bytes]) -> bytes:
    with _bodies_lock:
        body = _bodies.get(tag)
    if body is None:
        rendered = render(result)
        body = rendered if isinstance(rendered, bytes) else rendered.model_dump_json().encode()
        with _bodies_lock:
            _bodies[tag] = body
    return body
