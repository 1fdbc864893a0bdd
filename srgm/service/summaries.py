"""Results in brief, for readers that show many at once: the overview, badges and gauges."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from threading import Lock
from typing import Any, NamedTuple

from cachetools import LRUCache
from sqlmodel import select

from srgm.release import Assessment, Readiness
from srgm.release.documents import ForecastSummary, Verdict
from srgm.service import results
from srgm.service.access import Actor
from srgm.service.freshness import needs_first_result
from srgm.store import stored_results
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query
from srgm.store.tables import Project

_SUMMARIES_KEPT = 5000
_BULKY_FIELDS = ("models", "named_models", "backtest", "design")
_ESTIMATE = {"low", "median", "high"}
_HEADLINE_FIELDS: Any = {
    **dict.fromkeys(("unit", "horizon", "end_date", "observed", "trend"), True),
    **dict.fromkeys(("new_defects", "failure_intensity"), _ESTIMATE),
    "residual_defects": {*_ESTIMATE, "within_life"},
    "escapes": {*_ESTIMATE, "days", "so_far", "usual"},
}
_FIRST_RESULTS_ASKED_AT_ONCE = 20


@dataclass(frozen=True)
class VerdictSummary:
    """A verdict as it stands now, and its forecast without the long lists."""

    readiness: Readiness
    forecast: ForecastSummary
    stale: bool
    computed_at: datetime
    error: str | None


class LatestVerdict(NamedTuple):
    """How a project as a whole, or one of its releases, stands."""

    project: Project
    release: str | None
    is_standing: bool
    """Whether it is kept fresh without being asked for."""
    verdict: Verdict | None = None
    """None until there is a result."""
    stale: bool = True
    in_doubt: bool = False
    """Whether there is a reason to distrust the data."""
    computed_at: datetime | None = None
    headline: dict[str, Any] | None = None


def headline_of(assessment: Assessment) -> dict[str, Any]:
    """The verdict and main figures, to be stored beside a result so that thousands can be read in one query."""
    ready = assessment.readiness.ready
    return {
        "verdict": assessment.readiness.verdict,
        "ready": [moment and moment.date for moment in (ready.early, ready.expected, ready.late)],
        **assessment.forecast.model_dump(include=_HEADLINE_FIELDS),
    }


def latest_verdicts(database: Database, actor: Actor) -> list[LatestVerdict]:
    """Of each project that the actor reaches: its own, its unfinished releases', and any other release's it has."""
    verdicts, unasked = [], []
    with database.snapshot() as session:
        projects = {project.id: project for project in session.exec(select(Project).where(actor.reaches()))}
        for row in stored_results.headlines(session, select(Project.id).where(actor.reaches())):
            project, query = projects[row.project_id], Query.from_json(row.query)
            latest = LatestVerdict(project, query.scope.release, row.standing)
            if stored_results.has_result(row) and row.headline is not None:
                result = results.in_session(database, session, project, query, row)
                latest = latest._replace(
                    verdict=result.verdict_given(row.headline["verdict"]),
                    stale=result.stale,
                    in_doubt=len(result.doubts) > result.awaits_refit,
                    computed_at=row.computed_at,
                    headline=row.headline,
                )
            elif row.standing and needs_first_result(project, row):
                unasked.append((project.id, query))
            verdicts.append(latest)
    for project_id, query in unasked[:_FIRST_RESULTS_ASKED_AT_ONCE]:
        with suppress(NotFoundError):
            stored_results.ask(database, project_id, query)
    return verdicts


# A tag changes whenever the verdict could, time passing included, so an entry never has to be dropped.
_summaries: LRUCache[str, VerdictSummary] = LRUCache(_SUMMARIES_KEPT)
_summaries_lock = Lock()


def summary_of(database: Database, project: Project, scope: Scope) -> VerdictSummary | None:
    """A scope's headline, or None until there is one. It asks and raises as `results.fetch` does."""
    query = Query(scope=scope)
    if (latest := results.look_up(database, project, query)) is None:
        return None
    with _summaries_lock:
        known = _summaries.get(latest.tag("summary"))
    if known is not None or (result := results.fetch(database, project, query)) is None:
        return known
    forecast = {name: value for name, value in result.parts["forecast"].items() if name not in _BULKY_FIELDS}
    made = VerdictSummary(
        result.readiness,
        ForecastSummary.model_validate(forecast),
        result.stale,
        result.status.computed_at,
        result.error,
    )
    with _summaries_lock:
        _summaries[result.tag("summary")] = made
    return made
