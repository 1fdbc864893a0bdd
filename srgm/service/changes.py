"""What moved in a scope since a time or since its last decision."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError
from sqlalchemy import ColumnElement, func
from sqlmodel import Session, col, select

from srgm.errors import InputError, ServiceError
from srgm.messages import Message
from srgm.release import Readiness
from srgm.release.documents import CriterionResult, ListedDefect
from srgm.release.meeting import (
    Changes,
    CriterionChange,
    HistoryLine,
    MovedDefects,
    PolicyChange,
    RegradedDefect,
    WaiverEvent,
)
from srgm.service import decisions, history, results
from srgm.service.access import Access
from srgm.service.fields import Moment
from srgm.service.queries import ScopeParameters
from srgm.service.waivers import WORST_FIRST, info
from srgm.severity import SEVERITIES
from srgm.store import issue_changes, scopes, verdict_records, waivers
from srgm.store.batches import batches
from srgm.store.errors import NotFoundError
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query
from srgm.store.tables import Issue
from srgm.store.tables.meeting import IssueChange, VerdictRecord

_NAMED_STARTS = ("last-week", "last-decision")
_LISTED = 100
_TICK = timedelta(microseconds=1)


def _start(value: Any) -> Any:
    try:
        # A + that was not escaped in the address arrives as a space.
        text = re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)", r"\1+", value) if isinstance(value, str) else value
        return value if value in _NAMED_STARTS else TypeAdapter(Moment).validate_python(text)
    except ValidationError:
        raise ValueError("Give a date like 2026-03-01, a time, last-week or last-decision") from None


Since = Annotated[datetime | Literal["last-week", "last-decision"], BeforeValidator(_start)]


class ChangesParameters(ScopeParameters):
    """A scope, and the moment to count from."""

    since: Since | None = Field(
        default=None,
        description="A time, the start of a day in UTC, `last-week` or `last-decision`. "
        "By default the last decision on this scope, or failing that last week.",
    )


def since(access: Access, scope: Scope, start: Since | None = None, *, recompute: bool = True) -> Changes:
    """What moved up to the scope's `as_of`. Without a start: since the last decision, or failing that for a week.

    Where the history does not reach back so far, `recompute` asks a worker for the earlier verdict.
    """
    project, until = access.project, waivers.moment_of(scope)
    with access.database.snapshot() as session:
        scopes.check_exists(session, project.id, scope)
        scope = history.as_declared(session, project.id, scope)
        decision = decisions.latest(session, project.id, scope) if start in (None, "last-decision") else None
        if decision is None and start == "last-decision":
            raise NotFoundError("No decision has been recorded on this scope. Give a date instead.", field="since")
        first = decision.decided_at if decision else start if isinstance(start, datetime) else _week_before(until)
        if first > until:
            late = Message("since-too-late", "`since` lies after the moment that is shown. Give an earlier date.")
            raise InputError(late, field="since")
        line = verdict_records.latest(session, project.id, scope, first)
        lines = history.as_lines(session, [*([line] if line else []), *_lines_after(session, project.id, scope, first)])
        before: Readiness | HistoryLine | None = lines[0] if line else None
        baseline, baseline_at, data_since = "history", line.at if line else first, first
        if decision:
            before, baseline, baseline_at = Readiness.model_validate(decision.evidence["readiness"]), "decision", first
            # The decision saw only what the data then reached to, which after a file may be days earlier.
            data_since = min(first, before.end_date or first)
        moved = moved_defects(session, project.id, scope, first, data_since)
        waiver_changes = _waiver_events(session, project.id, scope, first)
    after, pending = _readiness(access, scope)
    if before is None and recompute and not pending:
        baseline, (before, pending) = "recomputed", _readiness(access, replace(scope, as_of=first))
    return Changes(
        **dict(moved),
        since=first,
        until=until,
        decision_id=decision.id if decision else None,
        pending=pending,
        verdict=after.verdict if after else None,
        previous_verdict=before.verdict if before else None,
        baseline=baseline if before else None,
        baseline_at=baseline_at if before else None,
        criteria=_paired(before.criteria, after.criteria) if before and after else [],
        verdict_changes=[each for each in lines if each.at > first and each.cause == "verdict"],
        policy_changes=[
            PolicyChange(at=later.at, before=earlier.policy, after=later.policy)
            for earlier, later in pairwise(lines)
            if earlier.policy != later.policy
        ],
        waiver_changes=waiver_changes,
    )


def moved_defects(
    session: Session, project_id: int, scope: Scope, start: datetime, data_since: datetime | None = None
) -> MovedDefects:
    """The defects found or fixed after `data_since`, which is `start` unless given, or changed after `start`."""
    until, data_since = waivers.moment_of(scope), data_since or start
    in_scope = [*scopes.issue_filter(session, project_id, scope), col(Issue.excluded).is_(None)]
    counts: dict[str, int] = {}
    lists: dict[str, list[Any]] = {}
    for kind, date in (("found", col(Issue.found_at)), ("fixed", col(Issue.fixed_at))):
        conditions: list[ColumnElement[bool]] = [*in_scope, date > data_since, date <= until]
        counts[kind] = session.exec(select(func.count()).select_from(Issue).where(*conditions)).one()
        worst = select(Issue).where(*conditions).order_by(WORST_FIRST, date.desc(), col(Issue.number)).limit(_LISTED)
        lists[kind] = [waivers.listed(issue, until) for issue in session.exec(worst)]
    for kind, defects in _changed(session, project_id, scope, start).items():
        counts[kind] = len(defects)
        lists[kind] = sorted(defects, key=lambda defect: -SEVERITIES.index(defect.severity))[:_LISTED]
    return MovedDefects(counts=counts, **lists)


def _changed(session: Session, project_id: int, scope: Scope, start: datetime) -> dict[str, list[ListedDefect]]:
    """The net effect of the logged changes, so that one that was made and undone is not listed."""
    until = waivers.moment_of(scope)
    logged = select(IssueChange).where(IssueChange.project_id == project_id, IssueChange.at > start)
    by_issue: dict[int, list[IssueChange]] = {}
    for change in session.exec(logged.where(IssueChange.at <= until).order_by(col(IssueChange.id))):
        by_issue.setdefault(change.number, []).append(change)
    # A defect that was regraded to below the scope's severity has left the scope, which is news too.
    any_severity = select(Issue).where(*scopes.issue_filter(session, project_id, replace(scope, min_severity=None)))
    least = SEVERITIES.index(scope.min_severity or "low")
    changed: dict[str, list[ListedDefect]] = {"reopened": [], "regraded": [], "counted": [], "excluded": []}
    for numbers in batches(list(by_issue)):
        for issue in session.exec(any_severity.where(col(Issue.number).in_(numbers)).order_by(col(Issue.number))):
            own, defect = by_issue[issue.number], waivers.listed(issue, until)
            grades = [change for change in own if change.kind == issue_changes.REGRADED]
            was, became = (grades[0].before, grades[-1].after) if grades else (defect.severity, defect.severity)
            if max(SEVERITIES.index(was), SEVERITIES.index(became)) < least:
                continue
            flips = [change.kind for change in own if change.kind in (issue_changes.COUNTED, issue_changes.EXCLUDED)]
            if flips and flips[0] == flips[-1]:
                changed[flips[0]].append(defect)
            elif defect.excluded is None:
                if any(change.kind == issue_changes.REOPENED for change in own):
                    changed["reopened"].append(defect)
                if was != became:
                    changed["regraded"].append(
                        RegradedDefect(**dict(defect) | {"severity": became}, previous_severity=was)
                    )
    return changed


def _week_before(until: datetime) -> datetime:
    """A midnight, so that all who ask on one day share one recomputed verdict."""
    return (until + _TICK - timedelta(days=7)).replace(hour=0, minute=0, second=0, microsecond=0) - _TICK


def _lines_after(session: Session, project_id: int, scope: Scope, start: datetime) -> list[VerdictRecord]:
    later = [col(VerdictRecord.at) > start, col(VerdictRecord.cause).in_(("first", "verdict", "policy"))]
    lines = select(VerdictRecord).where(*verdict_records.of_scope(project_id, scope), *later)
    return list(session.exec(lines.order_by(col(VerdictRecord.id))))


def _readiness(access: Access, scope: Scope) -> tuple[Readiness | None, bool]:
    """A scope's verdict if there is one, and whether a fresh one is on its way."""
    try:
        result = results.fetch(access.database, access.project, Query(scope=scope))
    except (InputError, ServiceError):
        return None, False
    return (result.readiness, result.awaits_refit and result.error is None) if result else (None, True)


def _paired(before: list[CriterionResult], after: list[CriterionResult]) -> list[CriterionChange]:
    unmatched, pairs = list(before), []
    for result in after:
        alike = [each for each in unmatched if (each.kind, each.min_severity) == (result.kind, result.min_severity)]
        match = next((each for each in unmatched if each.name == result.name), alike[0] if alike else None)
        if match is not None:
            unmatched.remove(match)
        pairs.append(CriterionChange(name=result.name, before=match, after=result))
    return pairs + [CriterionChange(name=each.name, before=each, after=None) for each in unmatched]


def _waiver_events(session: Session, project_id: int, scope: Scope, start: datetime) -> list[WaiverEvent]:
    until = waivers.moment_of(scope)
    states = waivers.states(session, project_id, until, waivers.applying_to(scope.release))
    in_scope = select(Issue.number).where(*scopes.issue_filter(session, project_id, scope))
    numbers = {
        number
        for batch in batches([state.issue.number for state in states if state.issue])
        for number in session.exec(in_scope.where(col(Issue.number).in_(batch)))
    }
    events = [
        WaiverEvent(at=at, event=event, waiver=info(state, until))
        for state in reversed(states)
        if state.issue and state.issue.number in numbers
        for at, event in ((state.waiver.waived_at, "granted"), (state.ended_at, state.status))
        if at is not None and at > start
    ]
    return sorted(events, key=lambda event: event.at)
