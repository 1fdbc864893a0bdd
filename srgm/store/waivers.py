"""Which waivers are in force, and for which issues."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, func
from sqlmodel import Session, col, select

from srgm import clock
from srgm.ingest.outliers import CLOCK_SKEW
from srgm.release.documents import ListedDefect, WaivedDefect
from srgm.release.meeting import WaiverStatus
from srgm.severity import SEVERITIES
from srgm.store import issue_changes, issues
from srgm.store.batches import batches
from srgm.store.scopes import Scope, current, issue_filter
from srgm.store.tables import Issue
from srgm.store.tables.meeting import IssueChange, Waiver

_RANK: dict[str | None, int] = {severity: rank for rank, severity in enumerate(SEVERITIES)}


class WaiverState(NamedTuple):
    """A waiver at one moment."""

    waiver: Waiver
    issue: Issue | None
    status: WaiverStatus
    ended_at: datetime | None = None


def listed(issue: Issue, at: datetime | None = None) -> ListedDefect:
    """An issue as lists show it, without a fix that came after `at`."""
    is_fixed_later = at is not None and issue.fixed_at is not None and issue.fixed_at > at
    return issues.listed(issue).model_copy(update={"fixed_at": None} if is_fixed_later else {})


def issues_named(session: Session, project_id: int, name: str) -> list[Issue]:
    """The issues that have this reference, or failing any this address."""
    by_address = select(Issue).where(current(project_id), Issue.url == name)
    return issues.with_reference(session, project_id, name) or list(session.exec(by_address))


def issues_numbered(session: Session, project_id: int, numbers: Sequence[int]) -> list[Issue]:
    """The issues that have these numbers."""
    own = select(Issue).where(current(project_id)).order_by(col(Issue.number))
    return [issue for batch in batches(numbers) for issue in session.exec(own.where(col(Issue.number).in_(batch)))]


def is_open(scope: Scope) -> ColumnElement[bool]:
    """The condition that an issue is open in a scope. A fix that is dated in the future has not been made."""
    fixed_at = col(Issue.fixed_at)
    if scope.as_of is not None:
        return fixed_at.is_(None) | (fixed_at > scope.as_of)
    return fixed_at.is_(None) | ((fixed_at > clock.now() + CLOCK_SKEW) & (fixed_at > col(Issue.found_at)))


def open_in(session: Session, project_id: int, scope: Scope) -> list[ColumnElement[bool]]:
    """The conditions that pick a scope's open defects."""
    return [*issue_filter(session, project_id, scope), col(Issue.excluded).is_(None), is_open(scope)]


def moment_of(scope: Scope) -> datetime:
    """The moment that a scope is about."""
    present = clock.now()
    return min(present, scope.as_of or present)


def states(session: Session, project_id: int, at: datetime, *conditions: ColumnElement[bool]) -> list[WaiverState]:
    """The waivers that had been granted by a moment, as they then stood, newest first."""
    granted = select(Waiver).where(Waiver.project_id == project_id, Waiver.waived_at <= at, *conditions)
    waivers = session.exec(granted.order_by(col(Waiver.id).desc())).all()
    if not waivers:
        return []
    waived = _issues_of(session, project_id, waivers)
    regradings: dict[int, list[IssueChange]] = {}
    later = select(IssueChange).where(
        IssueChange.project_id == project_id,
        IssueChange.at >= min(waiver.waived_at for waiver in waivers),
        IssueChange.kind == issue_changes.REGRADED,
    )
    for numbers in batches([issue.number for issue in waived.values()]):
        for change in session.exec(later.where(col(IssueChange.number).in_(numbers)).order_by(col(IssueChange.id))):
            regradings.setdefault(change.number, []).append(change)
    return [
        _state(waiver, issue := waived.get(waiver.id), regradings.get(issue.number, []) if issue else [], at)
        for waiver in waivers
    ]


def is_named(column: Any, name: str | None) -> ColumnElement[bool]:
    """The condition that a column holds a release's or component's name in any case, or for None that it is null."""
    return col(column).is_(None) if name is None else func.lower(column) == func.lower(name)


def applying_to(release: str | None) -> ColumnElement[bool]:
    """The waivers that count for a release. One for a single release does not count for the whole project."""
    for_all = col(Waiver.release).is_(None)
    return for_all if release is None else for_all | is_named(Waiver.release, release)


def in_force(session: Session, project_id: int, scope: Scope) -> dict[int, WaivedDefect]:
    """A scope's open defects that a waiver accepts, by issue number. Of two waivers, the one that lasts longer."""
    at = moment_of(scope)
    unrevoked = col(Waiver.revoked_at).is_(None) | (col(Waiver.revoked_at) > at)
    active = [s for s in states(session, project_id, at, applying_to(scope.release), unrevoked) if s.status == "active"]
    if not active:
        return {}
    active.sort(key=lambda state: (state.waiver.expires_at is None, state.waiver.expires_at or at))
    longest = {state.issue.number: state for state in active if state.issue}
    in_scope = select(Issue.number).where(*open_in(session, project_id, scope))
    numbers = [
        n for batch in batches(list(longest)) for n in session.exec(in_scope.where(col(Issue.number).in_(batch)))
    ]
    return {number: _waived_defect(longest[number], at) for number in sorted(numbers)}


def _waived_defect(state: WaiverState, at: datetime) -> WaivedDefect:
    assert state.issue is not None
    fields = state.waiver.model_dump(include={"id", "reason", "waived_by", "release", "expires_at"})
    return WaivedDefect(defect=listed(state.issue, at), **fields)


def _issues_of(session: Session, project_id: int, waivers: Sequence[Waiver]) -> dict[int, Issue]:
    """By waiver id: the issue that bears the most of its keys."""
    bearers = issues.with_keys(session, project_id, {key for waiver in waivers for key in waiver.issue_keys})
    by_number = {issue.number: issue for issue in bearers.values()}
    found = {each.id: Counter(bearers[key].number for key in each.issue_keys if key in bearers) for each in waivers}
    return {waiver_id: by_number[numbers.most_common(1)[0][0]] for waiver_id, numbers in found.items() if numbers}


def _state(waiver: Waiver, issue: Issue | None, regradings: list[IssueChange], at: datetime) -> WaiverState:
    accepted = _RANK[waiver.severity]
    # A rise ends the waiver for good: a later fall does not bring back an acceptance that nobody has reviewed.
    rises = [change.at for change in regradings if change.at >= waiver.waived_at and _RANK[change.after] > accepted]
    ends: list[tuple[datetime | None, WaiverStatus]] = [
        (waiver.revoked_at, "revoked"),
        (waiver.expires_at, "expired"),
        (min(rises, default=None), "lapsed"),
    ]
    if past := [(moment, status) for moment, status in ends if moment is not None and moment <= at]:
        ended_at, status = min(past)
        return WaiverState(waiver, issue, status, ended_at)
    if issue is None:
        return WaiverState(waiver, None, "defect-gone")
    return WaiverState(waiver, issue, "lapsed" if not rises and _RANK[issue.severity] > accepted else "active")
