"""Reading what workers have computed. Nothing here fits a model."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import Row
from sqlmodel import col, select

from srgm.clock import now
from srgm.errors import InputError, ServiceError
from srgm.release import Readiness, withhold
from srgm.release.documents import ForecastSummary
from srgm.severity import Severity
from srgm.store import jobs, stored_results
from srgm.store.coverage import Coverage
from srgm.store.database import Database
from srgm.store.tables import Project, StoredResult

_STALE = "The data have changed since this was computed."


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


class Superseded(Exception):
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
            raise Superseded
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
        except Superseded:
            continue
        return result
    return None


def look_up(database: Database, project: Project, query: stored_results.Query) -> Result | None:
    """As `fetch`, but without loading the parts: enough for `tag`, `stale` and `doubts`."""
    with database.read() as session:
        view = stored_results.status(session, project.id, query)
    return result_of(database, query, project, view)


def result_of(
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


class StoredForecast(ForecastSummary, Provenance):
    """A scope's latest forecast."""


class StoredReadiness(Readiness, Provenance):
    """A scope's verdict as it stands now."""


def forecast_of(result: Result) -> StoredForecast:
    """A result's forecast, with its provenance."""
    return StoredForecast.model_validate(result.parts["forecast"] | result.provenance)


def readiness_of(result: Result) -> StoredReadiness:
    """A result's verdict as it stands now, with its provenance."""
    return StoredReadiness.model_validate(dict(result.readiness) | result.provenance)
