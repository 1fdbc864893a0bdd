"""What every request passes through: an id, limits on its body, a count, a log line, and an answer if it crashes."""

import logging
import re
import secrets
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.http.addresses import mount_under_prefix
from api.http.bodies import BodyReader
from api.http.problems import problem
from srgm import logs

log = logging.getLogger("api")

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

_LONGEST_SLUG = 64
_SOUND_REQUEST_ID = re.compile(rb"[\w.-]{1,64}")


def body_limit(most_bytes: int) -> Callable[[Endpoint], Endpoint]:
    """Gives a route its own limit on the size of a body. It goes beneath the route's decorator."""

    def mark(endpoint: Endpoint) -> Endpoint:
        endpoint.max_body_bytes = most_bytes  # type: ignore[attr-defined]
        return endpoint

    return mark


class Requests:
    """Plain ASGI, because Starlette's request-and-response middleware would cost more than a forecast poll does."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._held_bytes: Counter[Any] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        mount_under_prefix(scope)
        headers = dict(scope["headers"])
        offered = headers.get(b"x-request-id", b"")
        request_id = offered if _SOUND_REQUEST_ID.fullmatch(offered) else secrets.token_hex(8).encode()
        logs.request_id.set(request_id.decode())
        started = time.perf_counter()
        status = None
        body = BodyReader(scope, receive, headers.get(b"content-length", b""), self._held_bytes)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        try:
            await self._app(scope, body, send_marked)
        except Exception:
            log.exception("Request failed")
            if status is not None:
                raise
            detail = f"srgm failed on this request. The server's log has the cause under {request_id.decode()}."
            await problem(500, detail)(scope, receive, send_marked)
        finally:
            body.release()
            seconds = time.perf_counter() - started
            # The route's pattern, not its address: addresses and queries can hold secrets.
            route = getattr(scope.get("route"), "path", "unknown")
            if status is not None:
                scope["app"].state.request_metrics.add(scope["method"], route, status, seconds)
            _log(scope, route, status, seconds)


def _log(scope: Scope, route: str, status: int | None, seconds: float) -> None:
    # Pages and gates poll, so reads that succeed would drown everything else.
    routine = scope["method"] in ("GET", "HEAD") and status is not None and status < 400
    level = logging.DEBUG if routine else logging.INFO
    if log.isEnabledFor(level):
        fields = {"method": scope["method"], "route": route, "status": status, "seconds": round(seconds, 4)}
        if slug := scope.get("path_params", {}).get("slug"):
            fields["project"] = slug[:_LONGEST_SLUG]
        log.log(level, "Request", extra={"fields": fields})
