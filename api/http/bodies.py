"""The limits on a request's body, applied while it is read."""

from collections import Counter
from typing import Any

from fastapi import HTTPException, Request, params
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer
from starlette.types import Message, Receive, Scope

from api.http.problems import as_http_error
from srgm.errors import TooLargeError
from srgm.ingest.trackers.payload import check_structure
from srgm.service.authentication import actor_of_token
from srgm.store.database import OUTAGES
from srgm.store.errors import BusyError, NotSignedInError

MAX_BODY_BYTES = 5 * 2**20
"""A request's body, unless its route has another limit."""
MAX_ANONYMOUS_JSON_BYTES = 64 * 2**10
"""JSON that is read before the token is checked."""
LARGE_BODY_BYTES = 2**20
MAX_HELD_BYTES = 128 * 2**20
"""Bodies over 1 MiB that a server holds at once for one route.

A webhook's signature cannot be checked until all of it is in memory.
"""

_bearer = HTTPBearer(auto_error=False)


class BodyReader:
    """Takes the place of one request's `receive`. The route is known by the time anything calls it."""

    __slots__ = ("_chunks", "_declared", "_held", "_holding", "_identified", "_receive", "_received", "_scope")

    def __init__(self, scope: Scope, receive: Receive, declared: bytes, held: Counter[Any]) -> None:
        self._scope, self._receive, self._held = scope, receive, held
        self._declared = int(declared) if declared.isdigit() else 0
        self._received = self._holding = 0
        self._identified = False
        self._chunks: list[bytes] = []

    async def __call__(self) -> Message:
        try:
            return await self._read()
        except (TooLargeError, BusyError, *OUTAGES) as error:
            # While it reads a body, FastAPI turns every other kind of error into a bare 400.
            raise as_http_error(error) from None

    def release(self) -> None:
        """Give back this body's share of what the route may hold."""
        if self._holding:
            self._held[self._scope.get("endpoint")] -= self._holding

    async def _read(self) -> Message:
        field = getattr(self._scope.get("route"), "body_field", None)
        is_json = field is not None and not isinstance(field.field_info, params.Form)
        await self._admit(self._declared, is_json)
        message = await self._receive()
        chunk = message.get("body", b"")
        self._received += len(chunk)
        await self._admit(self._received, is_json)
        if self._received > LARGE_BODY_BYTES:
            self._hold()
        if is_json:
            self._chunks.append(chunk)
            if not message.get("more_body"):
                check_structure(b"".join(self._chunks), "See /docs for the shape that this route takes.")
                self._chunks.clear()
        return message

    async def _admit(self, size: int, is_json: bool) -> None:
        limit = getattr(self._scope.get("endpoint"), "max_body_bytes", MAX_BODY_BYTES)
        if size > limit:
            raise HTTPException(413, f"The body is over this route's limit of {_in_words(limit)}. Send it in parts.")
        if is_json and size > MAX_ANONYMOUS_JSON_BYTES and not self._identified:
            await _require_token(Request(self._scope))
            self._identified = True

    def _hold(self) -> None:
        route = self._scope.get("endpoint")
        self._held[route] += self._received - self._holding
        self._holding = self._received
        if self._held[route] > MAX_HELD_BYTES:
            raise BusyError("Too many large bodies are arriving at once. Send this one again in a few seconds.")


async def _require_token(request: Request) -> None:
    credentials = await _bearer(request)
    try:
        await run_in_threadpool(
            actor_of_token, request.app.state.database, credentials.credentials if credentials else ""
        )
    except NotSignedInError:
        cure = "Send an access token that is in force, in the header Authorization: Bearer TOKEN."
        raise HTTPException(401, cure, {"WWW-Authenticate": "Bearer"}) from None


def _in_words(size: int) -> str:
    if size % 2**20 == 0:
        return f"{size >> 20} MiB"
    return f"{size // 10**6} MB" if size > 10**6 else f"{size >> 10} KiB"
