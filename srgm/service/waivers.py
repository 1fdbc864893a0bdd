"""Waivers: accepting one open defect, so that no criterion counts it as open."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import Field
from sqlalchemy import case
from sqlmodel import Session, col, select

from srgm import clock
from srgm.errors import InputError
from srgm.messages import Message
from srgm.release.documents import ListedDefect, WaivedDefect
from srgm.release.meeting import WaiverInfo
from srgm.service import audit
from srgm.service.access import Access
from srgm.service.fields import Body, Name
from srgm.service.meeting_fields import DefectName, EndOfDay, Reason
from srgm.severity import SEVERITIES
from srgm.store import projects, scopes, waivers
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.scopes import Scope
from srgm.store.tables import Issue, Project
from srgm.store.tables.meeting import Waiver
from srgm.store.waivers import WaiverState

_OPEN_DEFECTS_LISTED = 100
WORST_FIRST = case({severity: -rank for rank, severity in enumerate(SEVERITIES)}, value=col(Issue.severity))


class WaiverTerms(Body):
    """Why, where and for how long a defect is accepted."""

    reason: Reason
    release: Name | None = Field(default=None, description="The one release it counts for. By default, all.")
    expires_at: EndOfDay | None = Field(default=None, description="A time, or a day whose end in UTC is meant.")


class NewWaiver(WaiverTerms):
    """A defect to accept."""

    defect: DefectName = Field(description="Its reference, such as SHOP-12, or its address in the tracker.")


def grant(access: Access, defects: Sequence[str], terms: WaiverTerms) -> list[WaiverInfo]:
    """Waive all of these defects, or none. Each waiver replaces any that its defect has for the same release."""
    at = clock.now()
    if not defects:
        raise InputError("Choose at least one defect to waive.", field="defect")
    if terms.expires_at is not None and terms.expires_at <= at:
        raise InputError(Message("expiry-past", "`expires_at` is in the past. Give a later date."), field="expires_at")
    with access.changing() as (session, project):
        scopes.check_exists(session, project.id, Scope(release=terms.release))
        issues = [_open_defect(session, project, name, terms.release) for name in defects]
        same_release = waivers.is_named(Waiver.release, terms.release)
        active = {
            state.issue.number: state.waiver
            for state in waivers.states(session, project.id, clock.now(), same_release)
            if state.status == "active" and state.issue
        }
        granted = []
        for issue in issues:
            waiver = active.get(issue.number)
            if waiver is None or (waiver.reason, waiver.expires_at) != (terms.reason, terms.expires_at):
                if waiver is not None:
                    _revoke(session, access, project, waiver)
                waiver = active[issue.number] = _add(session, access, project, issue, terms)
            granted.append(info(WaiverState(waiver, issue, "active")))
        projects.mark_changed(session, project)
    return granted


def revoke(access: Access, waiver_id: int) -> None:
    """End a waiver now. Its record stays."""
    with access.changing() as (session, project):
        state = _find(session, project, waiver_id)
        if state.ended_at is None:
            _revoke(session, access, project, state.waiver)
            projects.mark_changed(session, project)


def get(access: Access, waiver_id: int) -> WaiverInfo:
    """One waiver."""
    with access.database.snapshot() as session:
        return info(_find(session, access.project, waiver_id))


def of_scope(access: Access, scope: Scope) -> list[WaiverInfo]:
    """The project's waivers, or those that count for the scope's release, newest first. Ended ones are included."""
    conditions = [waivers.applying_to(scope.release)] if scope.release else []
    at = waivers.moment_of(scope)
    with access.database.snapshot() as session:
        return [info(state, at) for state in waivers.states(session, access.project.id, at, *conditions)]


def open_defects(session: Session, project_id: int, scope: Scope) -> tuple[list[ListedDefect], list[WaivedDefect]]:
    """A scope's worst and oldest open defects that no waiver accepts, and all those that one does."""
    waived = waivers.in_force(session, project_id, scope)
    worst = select(Issue).where(*waivers.open_in(session, project_id, scope))
    worst = worst.order_by(WORST_FIRST, col(Issue.found_at), col(Issue.number))
    issues = session.exec(worst.limit(_OPEN_DEFECTS_LISTED + len(waived)))
    at = waivers.moment_of(scope)
    return [waivers.listed(issue, at) for issue in issues if issue.number not in waived], list(waived.values())


def info(state: WaiverState, at: datetime | None = None) -> WaiverInfo:
    """A waiver's state as a document, without what happened after `at`."""
    defect = waivers.listed(state.issue, at) if state.issue else None
    return WaiverInfo(
        **state.waiver.model_dump(exclude={"revoked_by"}),
        **{name: getattr(defect, name, None) for name in ("title", "url", "fixed_at")},
        status=state.status,
        ended_at=state.ended_at,
        revoked_by=state.waiver.revoked_by if state.status == "revoked" else None,
    )


def _find(session: Session, project: Project, waiver_id: int) -> WaiverState:
    for state in waivers.states(session, project.id, clock.now(), col(Waiver.id) == waiver_id):
        return state
    raise NotFoundError(f"There is no waiver {waiver_id}. Check it against the list of waivers.", field="waiver_id")


def _open_defect(session: Session, project: Project, name: str, release: str | None) -> Issue:
    named = waivers.issues_named(session, project.id, name)
    if not named:
        raise NotFoundError(f"There is no defect {name!r}. Give its reference as the defects list it.", field="defect")
    is_open = select(Issue.number).where(*waivers.open_in(session, project.id, Scope(release=release)))
    numbers = set(session.exec(is_open.where(col(Issue.number).in_([issue.number for issue in named]))))
    candidates = [issue for issue in named if issue.number in numbers]
    if len(candidates) > 1:
        addresses = ", ".join(filter(None, (waivers.listed(issue).url for issue in candidates[:5])))
        cure = f"Give the address of the one you mean: {addresses}" if addresses else "Give them distinct references."
        raise ConflictError(f"{len(candidates)} open defects are called {name!r}. {cure}", field="defect")
    if candidates:
        return candidates[0]
    if named[0].excluded is not None:
        raise ConflictError(f"{name} does not count as a defect, so it needs no waiver.", field="defect")
    if waivers.listed(named[0], clock.now()).fixed_at is not None:
        raise ConflictError(f"{name} is fixed, so it needs no waiver.", field="defect")
    raise ConflictError(f"{name} is not a defect of release {release}. Waive it for its own, or all.", field="release")


def _add(session: Session, access: Access, project: Project, issue: Issue, terms: WaiverTerms) -> Waiver:
    defect = waivers.listed(issue)
    waiver = Waiver(
        project_id=project.id,
        defect=defect.reference or defect.url or "",
        issue_keys=list(issue.keys),
        severity=issue.severity,
        waived_by=access.actor.name,
        waived_at=clock.now(),
        **terms.model_dump(include=set(WaiverTerms.model_fields)),
    )
    session.add(waiver)
    session.flush()
    audit.record(session, access.actor, project, "waiver.granted", waiver.defect, after=_terms(waiver))
    return waiver


def _revoke(session: Session, access: Access, project: Project, waiver: Waiver) -> None:
    waiver.revoked_at, waiver.revoked_by = clock.now(), access.actor.name
    audit.record(session, access.actor, project, "waiver.revoked", waiver.defect, before=_terms(waiver))


def _terms(waiver: Waiver) -> dict[str, object]:
    return waiver.model_dump(include={"id", "severity", *WaiverTerms.model_fields})
