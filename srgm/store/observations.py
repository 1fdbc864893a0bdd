"""What is stored about one scope, as the History and counts that an assessment starts from."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlmodel import Session, col

from srgm.clock import now
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest.records import Effort
from srgm.ingest.timeline import Defect, history_of
from srgm.severity import SEVERITIES, Severity
from srgm.store import coverage, facts, failure_logs
from srgm.store.scopes import Scope, declared_release, issue_filter
from srgm.store.tables import Fact, Issue, Project

_PACE_DAYS = 14
_CLOCK_SKEW = timedelta(days=1)


@dataclass
class Observation:
    """One scope's history, and what is known beside it."""

    history: History
    heard: list[coverage.SourceCoverage]
    """The sources whose silence would make its quiet time doubtful."""
    end_date: datetime | None = None
    open_defects: dict[Severity, int] | None = None
    """From the tracker, where the history is a failure log."""
    pace: float | None = None
    """Recent test effort a day, where effort is the clock."""
    notes: list[str] = field(default_factory=list)


def observe(session: Session, project: Project, scope: Scope) -> Observation:
    """A scope's failure log if it has one, else its dated defects."""
    columns = select(col(Issue.found_at), col(Issue.fixed_at), col(Issue.severity))
    counted = columns.where(col(Issue.excluded).is_(None), *issue_filter(session, project.id, scope))
    defects = [Defect._make(row) for row in session.connection().execute(counted.order_by(col(Issue.number)))]
    logs = failure_logs.by_place(session, project.id)
    log = logs.get((scope.release, scope.component))
    if log is None and not defects:
        within = [place for place in logs if scope.release in (None, place[0]) and scope.component in (None, place[1])]
        if len(within) > 1:
            note = "Several failure logs are stored, each on its own clock. Choose a release or component."
            return Observation(History.from_times([]), [], notes=[note])
        log = logs[within[0]] if within else None
    heard = coverage.heard_from(session, project)
    if log is not None:
        return _from_log(failure_logs.history_of(log), defects, heard, scope)
    return _from_defects(session, project, defects, heard, scope)


def _from_log(
    history: History, defects: list[Defect], heard: list[coverage.SourceCoverage], scope: Scope
) -> Observation:
    if scope.as_of is not None:
        if history.start is None:
            raise InputError(
                "This scope's failure log has no dates, so as_of cannot apply. Leave it out.", field="as_of"
            )
        history = history.until(min(max(history.time_of(scope.as_of), 0), history.end))
    end_date = history.date_of(history.end)
    own = [coverage.SourceCoverage(name="the failure log", at=end_date)] if end_date else []
    observation = Observation(history, own + (heard if defects else []), end_date)
    if defects:
        at = scope.as_of or datetime.max.replace(tzinfo=defects[0].found_at.tzinfo)
        still_open = Counter(d.severity for d in defects if d.fixed_at is None or d.fixed_at > at)
        observation.open_defects = {severity: still_open[severity] for severity in SEVERITIES}
        observation.notes.append("The forecast rests on the failure log. The tracker gives only the open defects.")
    if scope.min_severity is not None:
        if history.severities is None:
            observation.notes.append("The failure log gives no severities, so all its failures are counted.")
        else:
            observation.history = history.at_least(scope.min_severity)
    return observation


def _from_defects(
    session: Session, project: Project, defects: list[Defect], heard: list[coverage.SourceCoverage], scope: Scope
) -> Observation:
    present = min(now(), scope.as_of or now())
    notes = []
    if ahead := sum(defect.found_at > present + _CLOCK_SKEW for defect in defects):
        notes.append(f"{ahead} of the defects are dated in the future, and are counted as found at the history's end.")
    if scope.as_of is not None:
        defects = [d._replace(fixed_at=None) if d.fixed_at and d.fixed_at > scope.as_of else d for d in defects]

    release = declared_release(session, project.id, scope.release)
    listened_until = min((source.at for source in heard), default=present)
    # After its last day no defect can fall in a release by date, so that time is not quiet but unwatched.
    if release is not None and release.ends_at is not None:
        listened_until = min(listened_until, release.ends_at)
    end = min(max([listened_until, *(defect.found_at for defect in defects)]), present)
    defects = [Defect(min(d.found_at, end), d.fixed_at and min(d.fixed_at, end), d.severity) for d in defects]

    effort = [_effort(fact) for fact in facts.of_kind(session, project.id, facts.EFFORT) if _applies(fact, scope)]
    start = release.starts_at if release else None
    if release is not None and start is not None:
        effort = [period for period in effort if period.end > start]
    history = history_of(defects, end, start=start, effort=effort)
    if history.clock == "calendar":
        return Observation(history, heard, end, notes=notes)
    first, last = min(period.start for period in effort), max(period.end for period in effort)
    if outside := sum(not first <= defect.found_at <= last for defect in defects):
        notes.append(f"{outside} of the defects were found outside the recorded effort, and are counted at its edges.")
    earlier = history_of([], end - timedelta(days=_PACE_DAYS), effort=effort)
    days = min(_PACE_DAYS, (end - first) / timedelta(days=1))
    return Observation(history, heard, end, pace=(history.end - earlier.end) / days, notes=notes)


def _applies(effort: Fact, scope: Scope) -> bool:
    """Effort that names no release or component went into all of them."""
    return all(
        None in (named, wanted) or named == wanted
        for named, wanted in ((effort.release, scope.release), (effort.component, scope.component))
    )


def _effort(fact: Fact) -> Effort:
    start, end = (datetime.fromisoformat(fact.payload[edge]) for edge in ("start", "end"))
    return Effort(start, end, fact.payload["amount"], fact.payload["unit"])
