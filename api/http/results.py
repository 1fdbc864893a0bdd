"""Reading what workers have computed. Nothing here fits a model."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from threading import Lock
from typing import Any

from cachetools import LRUCache
from fastapi import Request, Response
from pydantic import BaseModel, Field
from sqlalchemy import Row
from sqlmodel import col, select

from api.http.access import Poll
from srgm.clock import now
from srgm.errors import InputError, ServiceError
from srgm.release import Readiness, withhold
from srgm.severity import Severity
from srgm.store import jobs, stored_results
from srgm.store.coverage import Coverage
from srgm.store.database import Database
from srgm.store.tables import Project, StoredResult

_STALE = "The data have changed since this was computed."
_CACHED_BYTES = 32 * 2**20

# A result is never edited, so what was rendered from it stays good for as long as its tag is the same.
_bodies: LRUCache[str, bytes] = LRUCache(_CACHED_BYTES, getsizeof=len)
_bodies_lock = Lock()


class Provenance(BaseModel):
    """What a computed result is about, and how fresh it is."""

    project: str
    release: str | None
    component: str | None
    min_severity: Severity | None
    as_of: datetime | None
    stale: bool = Field(description="The data have changed since. A fresh result follows, unless `error` is set.")
    computed_at: datetime
    data_version: int = Field(description="The version of the project's data that it was computed from.")
    error: str | None = Field(description="Why the job that would refresh it was given up.")
    data_notes: list[str] = Field(description="What to know about the data behind it.")


class Computing(BaseModel):
    """The first result is on its way."""

    detail: str = "The result is being computed. Ask again in a moment."


class _Superseded(Exception):
    """A worker replaced the result between two queries."""


@dataclass(frozen=True)
class Result:
    """A view's latest result."""

    database: Database
    project: Project
    query: stored_results.Query
    view: Row[Any]
    error: str | None

    @property
    def stale(self) -> bool:
        """Whether the data have changed since it was computed."""
        return self.view.data_version < self.project.data_version

    @cached_property
    def doubts(self) -> list[str]:
        """The reasons, true at this moment, for which it may not say go."""
        listening = self.view.listening
        at = min(now(), self.query.scope.as_of or now())
        silences = Coverage.model_validate(listening).doubts(at) if listening else []
        return [_STALE, *silences] if self.stale else silences

    @cached_property
    def parts(self) -> dict[str, Any]:
        """The stored documents by name, as JSON. Use `readiness` for the verdict, never the stored one."""
        this_one = (col(StoredResult.id) == self.view.id) & (col(StoredResult.result_id) == self.view.result_id)
        with self.database.read() as session:
            parts = session.exec(select(StoredResult.result).where(this_one)).first()
        if parts is None:
            raise _Superseded
        if refusal := parts.get("refused"):
            raise InputError(refusal["detail"], field=refusal["field"])
        return dict(parts)

    @cached_property
    def readiness(self) -> Readiness:
        """The verdict as it stands now."""
        return withhold(Readiness.model_validate(self.parts["readiness"]), self.doubts)

    @property
    def provenance(self) -> dict[str, Any]:
        """The fields of `Provenance`."""
        return {
            "project": self.project.slug,
            **vars(self.query.scope),
            "stale": self.stale,
            "computed_at": self.view.computed_at,
            "data_version": self.view.data_version,
            "error": self.error,
            "data_notes": self.parts["data_notes"],
        }

    def tag(self, form: str) -> str:
        """An ETag for one form of it, which changes whenever that form would."""
        facts = repr((form, self.view.result_id, self.error, self.doubts))
        return f'"{hashlib.blake2s(facts.encode(errors="replace"), digest_size=12).hexdigest()}"'


def fetch(database: Database, project: Project, query: stored_results.Query) -> Result | None:
    """A query's latest result with its parts loaded, or None until there is one. Asks for a fresh one if need be.

    Raises InputError for a query that cannot be answered, and ServiceError if its first job was given up.
    """
    while (result := look_up(database, project, query)) is not None:
        try:
            _ = result.parts
        except _Superseded:
            continue
        return result
    return None


def respond(
    request: Request,
    poll: Poll,
    query: stored_results.Query,
    render: Callable[[Result], BaseModel | bytes],
    media_type: str = "application/json",
) -> Response:
    """A query's result in one form, with an ETag: 200, 304, or 202 until there is one."""
    while (result := _result_of(poll.database, query, *poll.find(query))) is not None:
        tag = result.tag(f"{render.__module__}.{render.__qualname__}")
        headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
        if tag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        try:
            return Response(_body(tag, result, render), headers=headers, media_type=media_type)
        except _Superseded:
            continue
    return Response(Computing().model_dump_json(), 202, {"Retry-After": "1"}, "application/json")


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


def look_up(database: Database, project: Project, query: stored_results.Query) -> Result | None:
    """As `fetch`, but without loading the parts: enough for `tag`, `stale` and `doubts`."""
    with database.read() as session:
        view = stored_results.status(session, project.id, query)
    return _result_of(database, query, project, view)


def _result_of(
    database: Database, query: stored_results.Query, project: Project, view: Row[Any] | None
) -> Result | None:
    error = None
    if stored_results.needs_asking(project, view):
        stored_results.ask(database, project.id, query)
    elif view is not None and view.data_version < project.data_version:
        with database.read() as session:
            job = jobs.find(session, jobs.COMPUTE, str(view.id))
        error = job.error if job is not None and jobs.has_given_up(job) else None
    if view is not None and view.result_id is not None:
        return Result(database, project, query, view, error)
    if error is not None:
        raise ServiceError(f"Computing this was given up: {error} It is tried again when the project's data change.")
    return None
