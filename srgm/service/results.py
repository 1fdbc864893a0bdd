"""Reading what workers have computed. Nothing here fits a model."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from threading import Lock
from typing import Any

from cachetools import LRUCache
from pydantic import BaseModel, Field
from sqlalchemy import Row
from sqlmodel import Session

from srgm.clock import now
from srgm.errors import InputError, ServiceError
from srgm.ingest.observation import ScopeContents
from srgm.messages import Message
from srgm.release import Readiness, withhold
from srgm.release.documents import ForecastSummary, Verdict
from srgm.release.ready import without_past_dates
from srgm.release.rejudge import Rejudged
from srgm.service.freshness import Freshness, needs_first_result
from srgm.severity import Severity
from srgm.store import jobs, stored_results
from srgm.store.coverage import Coverage
from srgm.store.database import Database
from srgm.store.deliveries import unrecorded_losses
from srgm.store.errors import BusyError
from srgm.store.stored_results import Query
from srgm.store.tables import Project

_STALE = Message("stale", "The data have changed since this was computed.")

_rejudged: LRUCache[tuple[str, int], Rejudged] = LRUCache(1000)
_coverages: LRUCache[str, Coverage] = LRUCache(20_000)
_cache_lock = Lock()


class Provenance(BaseModel):
    """What a computed result is about, and how fresh it is."""

    project: str
    release: str | None
    component: str | None
    min_severity: Severity | None
    as_of: datetime | None
    stale: bool = Field(description="Its data have changed since. A fresh result follows, unless `error` is set.")
    computed_at: datetime
    data_version: int = Field(description="The version of the project's data that it was computed from.")
    error: str | None = Field(description="Why the job that would refresh it was given up.")
    data_notes: list[str] = Field(description="What to know about the data behind it.")
    scope_holds: ScopeContents | None = Field(default=None, description="Its dated defects; null for a failure log.")


class StoredForecast(ForecastSummary, Provenance):
    """A scope's latest forecast."""


class StoredReadiness(Readiness, Provenance):
    """A scope's verdict as it stands now."""

    awaits_refit: bool = Field(
        default=False,
        description="The changes since could turn the verdict, so it is not go until it is computed again.",
    )


class Superseded(Exception):
    """A worker replaced the result between two queries."""


@dataclass
class Result:
    """A question's latest result, as it stands now."""

    reading: Callable[[], AbstractContextManager[Session]]
    project: Project
    query: Query
    status: Row[Any]
    """Its row, without the documents."""
    lost_deliveries: Sequence[str] = ()
    error: str | None = None
    """Why the job that would refresh it was given up."""

    @cached_property
    def freshness(self) -> Freshness:
        """What has changed since it was computed."""
        return Freshness(self.project, self.status, self.query.scope, now())

    @property
    def stale(self) -> bool:
        """Whether its own data have changed since it was computed, or other releases' too much."""
        return self.freshness.is_changed or self.awaits_refit

    @property
    def awaits_refit(self) -> bool:
        """Whether the changes since it was computed could turn its verdict."""
        return self.freshness.is_void or (self._live is not None and not self._live.stands)

    def accepts(self, data_version: int) -> bool:
        """Whether its own data are still as they were at a version of the project."""
        return self.status.changed_version <= data_version <= self.project.data_version

    @property
    def coverage(self) -> Coverage | None:
        """What its quiet time rests on."""
        if self.status.coverage is None:
            return None
        return _remembered(_coverages, self.status.result_id, lambda: Coverage.model_validate(self.status.coverage))

    @cached_property
    def doubts(self) -> list[str]:
        """The reasons, true at this moment, for which it may not say go."""
        coverage, as_of = self.coverage, self.query.scope.as_of
        silences = coverage.doubts(min(self.freshness.at, as_of or self.freshness.at)) if coverage else []
        return [*([_STALE] if self.awaits_refit else []), *self.lost_deliveries, *silences]

    @cached_property
    def parts(self) -> dict[str, Any]:
        """The stored documents by name, as JSON. Use `readiness` for the verdict, never the stored one."""
        with self.reading() as session:
            parts = stored_results.documents(session, self.status.id, self.status.result_id)
        if parts is None:
            raise Superseded
        if refusal := parts.get("refused"):
            raise InputError(refusal["detail"], field=refusal["field"])
        return parts

    @cached_property
    def readiness(self) -> Readiness:
        """The verdict as it stands now."""
        judged = self._live.readiness if self._live else Readiness.model_validate(self.parts["readiness"])
        if self.query.scope.as_of is None:
            judged = without_past_dates(judged, self.freshness.at.date())
        return withhold(judged, self.doubts)

    def verdict_given(self, stored: Verdict) -> Verdict:
        """The verdict of `readiness` from the stored one, which mostly spares loading the documents."""
        verdict = self._live.readiness.verdict if self._live else stored
        return "insufficient-evidence" if verdict == "go" and self.doubts else verdict

    @property
    def provenance(self) -> dict[str, Any]:
        """The fields of `Provenance`. Until the backtest and the model tables are in, it counts as stale."""
        return {
            "project": self.project.slug,
            **vars(self.query.scope),
            "stale": self.stale or not self.status.has_details,
            "computed_at": self.status.computed_at,
            "data_version": self.status.data_version,
            "error": self.error,
            "data_notes": self.parts["data_notes"],
            "scope_holds": self.parts.get("scope_holds"),
        }

    def tag(self, form: str) -> str:
        """An ETag for one form of it, which changes whenever that form would."""
        versions = self.status.result_id, self.status.changed_version
        facts = repr((form, *versions, self.freshness.at.toordinal(), self.stale, self.error, self.doubts))
        return f'"{hashlib.blake2s(facts.encode(errors="replace"), digest_size=12).hexdigest()}"'

    @cached_property
    def _live(self) -> Rejudged | None:
        """The verdict judged again, if a few defects have changed since."""
        freshness = self.freshness
        only_defects = self.status.invalidated_version <= self.status.data_version and self.query.scope.as_of is None
        if (
            self.status.coverage is None
            or not only_defects
            or not (freshness.is_changed or freshness.changes_elsewhere)
        ):
            return None

        def judge() -> Rejudged:
            stored, found = Readiness.model_validate(self.parts["readiness"]), self.parts["found"]
            with self.reading() as session:
                return freshness.rejudge(session, stored, found)

        # Once a waiver has expired the same data give another verdict, so that one is not kept.
        if self.status.valid_until is not None and self.status.valid_until <= freshness.at:
            return judge()
        return _remembered(_rejudged, (self.status.result_id, self.project.data_version), judge)


def forecast_of(result: Result) -> StoredForecast:
    """A result's forecast, with its provenance."""
    return StoredForecast.model_validate(result.parts["forecast"] | result.provenance)


def readiness_of(result: Result) -> StoredReadiness:
    """A result's verdict as it stands now, with its provenance."""
    freshness = {"stale": result.stale, "awaits_refit": result.awaits_refit}
    return StoredReadiness.model_validate(dict(result.readiness) | result.provenance | freshness)


def current(session: Session, project: Project, query: Query) -> Result | None:
    """What a reader would get now, read in this session, without asking for a new result."""
    status = stored_results.status(session, project.id, query)
    if status is None or not stored_results.has_result(status):
        return None
    result = Result(lambda: nullcontext(session), project, query, status)
    result.error = _given_up(session, status) if result.stale else None
    return result


def in_session(database: Database, session: Session, project: Project, query: Query, status: Row[Any]) -> Result:
    """The result behind a row that was read in a snapshot, for use while that is open."""
    return Result(lambda: nullcontext(session), project, query, status, unrecorded_losses(database, project.id))


def fetch(database: Database, project: Project, query: Query) -> Result | None:
    """A query's latest result with its parts loaded, or None until there is one. Asks for a fresh one if need be.

    Raises InputError for a query that cannot be answered, and ServiceError if its first job was given up.
    """
    while (result := look_up(database, project, query)) is not None:
        with suppress(Superseded):
            _ = result.parts
            return result
    return None


def look_up(database: Database, project: Project, query: Query) -> Result | None:
    """As `fetch`, but without loading the parts: enough for `tag`, `stale` and `doubts`."""
    while True:
        with database.read() as session:
            status = stored_results.status(session, project.id, query)
        with suppress(Superseded):
            return result_of(database, query, project, status)


def result_of(database: Database, query: Query, project: Project, status: Row[Any] | None) -> Result | None:
    """As `look_up`, from a row that was read already. Raises Superseded if a worker has replaced it since."""
    if needs_first_result(project, status):
        stored_results.ask(database, project.id, query)
        return None
    assert status is not None
    if not stored_results.has_result(status):
        with database.read() as session:
            if error := _given_up(session, status):
                raise ServiceError(
                    f"Computing this was given up: {error} It is tried again when the project's data change."
                )
        return None
    result = Result(database.read, project, query, status, unrecorded_losses(database, project.id))
    if result.freshness.needs_asking(result.stale):
        try:
            stored_results.ask(database, project.id, query)
        except BusyError:
            if result.stale:
                raise
    elif result.stale or not status.has_details:
        with database.read() as session:
            result.error = _given_up(session, status)
    return result


def _given_up(session: Session, status: Row[Any]) -> str | None:
    job = jobs.find(session, jobs.COMPUTE, str(status.id))
    return job.error if job is not None and jobs.has_given_up(job) else None


def _remembered(cache: LRUCache[Any, Any], key: Any, make: Callable[[], Any]) -> Any:
    with _cache_lock:
        known = cache.get(key)
    if known is None:
        known = make()
        with _cache_lock:
            cache[key] = known
    return known
