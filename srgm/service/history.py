"""The verdict history: a line for each change of verdict or policy, and at least one a day."""

from dataclasses import replace
from datetime import datetime, timedelta

from pydantic import BaseModel
from sqlalchemy import func
from sqlmodel import Session, col, select

from srgm import clock
from srgm.errors import InputError
from srgm.release.documents import ForecastSummary
from srgm.release.meeting import Cause, HistoryLine, VerdictFigures
from srgm.report.alerts import Trigger
from srgm.service import alerts, results
from srgm.service.access import Access
from srgm.service.results import Result
from srgm.store import jobs, projects, scopes, verdict_records
from srgm.store.database import Database
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query
from srgm.store.tables import Job, Project, StoredResult
from srgm.store.tables.meeting import AlertState, VerdictRecord

_BLOCKERS_NAMED = 20
_AFTER_REFIT = timedelta(minutes=1)
_PRECISION = timedelta(seconds=1)
# Projects take their daily line at different times in the first hour, so that 10,000 of them do not queue at midnight.
_DAILY_SPREAD_SECONDS = 3600


class HistoryPage(BaseModel):
    """One page of a scope's history, newest first."""

    total: int
    items: list[HistoryLine]


def lines(access: Access, scope: Scope, limit: int, offset: int = 0, *, changes_only: bool = False) -> HistoryPage:
    """A scope's history, up to its `as_of`. `changes_only` leaves out the daily lines."""
    with access.database.snapshot() as session:
        conditions = verdict_records.of_scope(access.project.id, as_declared(session, access.project.id, scope))
        if changes_only:
            conditions.append(col(VerdictRecord.cause) != "daily")
        total = session.exec(select(func.count()).select_from(VerdictRecord).where(*conditions)).one()
        if not total:
            scopes.check_exists(session, access.project.id, scope)
        newest_first = select(VerdictRecord).where(*conditions).order_by(col(VerdictRecord.id).desc())
        records = session.exec(newest_first.limit(limit).offset(offset)).all()
        return HistoryPage(total=total, items=as_lines(session, list(records)))


def as_declared(session: Session, project_id: int, scope: Scope) -> Scope:
    """A scope with its release spelt as it was declared, which is the spelling that is followed all the time."""
    release = scopes.declared_release(session, project_id, scope.release)
    return replace(scope, release=release.name) if release else scope


def as_lines(session: Session, records: list[VerdictRecord]) -> list[HistoryLine]:
    """Stored lines as documents."""
    figures = verdict_records.figures_of(session, records)
    return [HistoryLine.model_validate(dict(record) | own) for record, own in zip(records, figures, strict=True)]


def record(session: Session, project: Project, result_id: int) -> None:
    """Write a stored result's line and alerts, if any are due. Call it in the transaction that holds the project."""
    stored = session.exec(select(StoredResult.query, StoredResult.standing).where(StoredResult.id == result_id)).one()
    query = Query.from_json(dict(stored[0]))
    if query.kind != "assessment" or query.options or query.scope.as_of is not None:
        return
    at, is_standing = clock.now(), stored[1]
    state = session.get(AlertState, result_id)
    if state is not None and not is_standing:
        session.delete(state)
    result = judged(session, project, query)
    if result is None:
        check_at = _next_day(project, at)
    elif result.awaits_refit and result.error is None:
        # A verdict that is only waiting for a refit has not changed.
        check_at = at + _AFTER_REFIT
    else:
        state = _record_settled(session, project, result, state, is_standing=is_standing)
        check_at = _next_check(project, result, at)
    if state is None or not is_standing:
        return
    is_sooner = state not in session or check_at < state.check_at or state.check_at <= at
    state.check_at = check_at
    session.add(state)
    if is_sooner:
        jobs.request(session, jobs.WATCH, str(project.id), project.id, at=_earliest_check(session, project))


def watch(database: Database, job: Job) -> datetime | None:
    """The timer's job: record what time alone has changed in a project, and its daily lines. It fits nothing."""
    assert job.project_id is not None
    with projects.changing(database, job.project_id) as (session, project):
        due = select(AlertState).where(AlertState.project_id == project.id, AlertState.check_at <= clock.now())
        for state in session.exec(due).all():
            record(session, project, state.result_id)
        return _earliest_check(session, project)


def check_soon(session: Session, result_id: int) -> None:
    """Have the timer look at a result whose job has failed, since giving that up changes the verdict for good."""
    if (state := session.get(AlertState, result_id)) is not None:
        state.check_at = clock.now()
        jobs.request(session, jobs.WATCH, str(state.project_id), state.project_id)


def judged(session: Session, project: Project, query: Query) -> Result | None:
    """A scope's result as it stands now; None if there is none yet, or its data were refused."""
    try:
        result = results.current(session, project, query)
        return result if result and result.parts else None
    except InputError:
        return None


def _record_settled(
    session: Session, project: Project, result: Result, state: AlertState | None, *, is_standing: bool
) -> AlertState | None:
    scope, verdict, at = result.query.scope, result.readiness.verdict, clock.now()
    forecast = ForecastSummary.model_validate(result.parts["forecast"])
    last = verdict_records.latest(session, project.id, scope)
    triggers: list[Trigger] = []
    if is_standing:
        state, triggers = alerts.announce(session, project, result, forecast, state, last.verdict if last else None)
    figures = _figures(result, forecast).model_dump(mode="json")
    last_figures = verdict_records.figures_of(session, [last])[0] if last else {}
    causes: dict[Cause, bool] = {
        "first": last is None,
        "verdict": last is not None and last.verdict != verdict,
        "policy": last_figures.get("policy") != figures["policy"],
        "new-blocker": "new-blocker" in triggers,
        "source-silent": "source-silent" in triggers,
        "above-forecast": "above-forecast" in triggers,
        "daily": last is not None and last.at.date() < at.date(),
    }
    if cause := next((cause for cause, holds in causes.items() if holds), None):
        same_as = (last.same_as or last.id) if last and last_figures == figures else None
        line = VerdictRecord(
            project_id=project.id,
            release=scope.release,
            component=scope.component,
            min_severity=scope.min_severity,
            at=at,
            cause=cause,
            verdict=verdict,
            previous_verdict=last.verdict if last else None,
            data_version=result.status.data_version,
            figures=None if same_as else figures,
            same_as=same_as,
        )
        session.add(line)
    return state


def _figures(result: Result, forecast: ForecastSummary) -> VerdictFigures:
    readiness, escapes = result.readiness, forecast.escapes
    return VerdictFigures(
        sentence=readiness.sentence,
        criteria=readiness.criteria,
        withheld=readiness.withheld,
        blockers=[defect.reference for defect in readiness.blockers[:_BLOCKERS_NAMED] if defect.reference],
        blocker_count=readiness.blocker_count,
        waived=[each.defect.reference or "" for each in readiness.waived],
        observed=forecast.observed,
        end_date=forecast.end_date,
        horizon=forecast.horizon,
        unit=forecast.unit,
        new_defects=forecast.new_defects,
        escapes=escapes.total if escapes else None,
        escape_days=escapes.days if escapes else None,
        escape_limit=escapes.limit if escapes else None,
        policy=result.parts["policy"],
        srgm_version=result.status.computed_by,
    )


def _next_day(project: Project, at: datetime) -> datetime:
    midnight = at.replace(hour=0, minute=0, second=0, microsecond=0)
    return midnight + timedelta(days=1, seconds=project.id % _DAILY_SPREAD_SECONDS)


def _next_check(project: Project, result: Result, at: datetime) -> datetime:
    """The next daily line, or before that the moment when a doubt begins or ends. An expiry brings its own refit."""
    late = _next_day(project, at)
    if (coverage := result.coverage) is None or len(coverage.doubts(late)) == (present := len(coverage.doubts(at))):
        return late
    early = at
    while late - early > _PRECISION:
        middle = early + (late - early) / 2
        early, late = (middle, late) if len(coverage.doubts(middle)) == present else (early, middle)
    return late


def _earliest_check(session: Session, project: Project) -> datetime | None:
    checks = select(AlertState.check_at).where(AlertState.project_id == project.id)
    return session.exec(checks.order_by(col(AlertState.check_at)).limit(1)).first()
