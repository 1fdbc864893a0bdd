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


@dataclass(frozen=True)
class VerdictSummary:
    """A verdict as it stands now, and its forecast without the long lists."""

    readiness: Readiness
    forecast: ForecastSummary
    stale: bool
    awaits_refit: bool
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
    needs_asking: bool = False
    """Whether no first result will come unless one is asked for."""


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
    with database.snapshot() as session:
        projects = {project.id: project for project in session.exec(select(Project).where(actor.reaches()))}
        verdicts: dict[tuple[int, str | None], LatestVerdict] = {
            (number, None): LatestVerdict(project, None, True) for number, project in projects.items()
        }
        for row in stored_results.headlines(session, select(Project.id).where(actor.reaches())):
            project, query = projects[row.project_id], Query.from_json(row.query)
            scope = project, query.scope.release, row.standing
            if stored_results.has_result(row) and row.headline is not None:
                result = results.in_session(database, session, project, query, row)
                verdict, in_doubt = (
                    result.verdict_given(row.headline["verdict"]),
                    len(result.doubts) > result.awaits_refit,
                )
                latest = LatestVerdict(*scope, verdict, result.stale, in_doubt, row.computed_at, row.headline)
            else:
                latest = LatestVerdict(*scope, needs_asking=needs_first_result(project, row))
            verdicts[row.project_id, latest.release] = latest
    return list(verdicts.values())


# A tag changes whenever the verdict could, time passing included, so an entry never has to be dropped.
_summaries: LRUCache[str, VerdictSummary] = LRUCache(_SUMMARIES_KEPT)
_summaries_lock = Lock()


def summary_of(database: Database, project: Project, scope: Scope, *, ask: bool = True) -> VerdictSummary | None:
    """A scope's summary, or None until there is one. Unless told not to, it asks and raises as `results.fetch` does."""
    query = Query(scope=scope)
    while True:
        with suppress(results.Superseded):
            if ask:
                return _summarised(results.look_up(database, project, query))
            with database.snapshot() as session:
                return _summarised(results.current(session, project, query))


def _summarised(result: results.Result | None) -> VerdictSummary | None:
    if result is None:
        return None
    tag = result.tag("summary")
    with _summaries_lock:
        summary = _summaries.get(tag)
    if summary is None:
        forecast = {name: value for name, value in result.parts["forecast"].items() if name not in _BULKY_FIELDS}
        freshness = result.stale, result.awaits_refit, result.status.computed_at, result.error
        summary = VerdictSummary(result.readiness, ForecastSummary.model_validate(forecast), *freshness)
        with _summaries_lock:
            _summaries[tag] = summary
    return summary
