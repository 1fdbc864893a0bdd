"""The meeting's records as a whole: following a release's name, and travelling in a project's export."""

from typing import Any, Literal

from pydantic import BaseModel, ValidationError
from sqlalchemy import update
from sqlmodel import Session, col, select

from srgm import clock
from srgm.errors import InputError
from srgm.service.fields import Moment, Name, Prose, RowId
from srgm.service.meeting_fields import DefectName, Reason
from srgm.service.results import StoredForecast, StoredReadiness
from srgm.severity import Severity
from srgm.store.tables import Project, table_of
from srgm.store.tables.meeting import Decision, VerdictRecord, Waiver
from srgm.store.tables.notifications import Channel
from srgm.store.waivers import is_named, states


class _ExportedWaiver(BaseModel, from_attributes=True):
    defect: DefectName
    issue_keys: list[DefectName]
    severity: Severity
    release: Name | None
    reason: Reason
    waived_by: Name
    waived_at: Moment
    expires_at: Moment | None
    revoked_by: Name | None
    revoked_at: Moment | None


class _ExportedDecision(BaseModel, from_attributes=True):
    id: RowId
    release: Name | None
    component: Name | None
    min_severity: Severity | None
    decided_at: Moment
    decided_by: Name
    decision: Literal["ship", "hold"]
    note: Prose
    verdict: Literal["go", "no-go", "insufficient-evidence"]
    data_version: RowId
    evidence: dict[Literal["policy", "forecast", "readiness"], dict[str, Any]]
    supersedes: RowId | None


class _ExportedMeeting(BaseModel):
    waivers: list[_ExportedWaiver] = []
    decisions: list[_ExportedDecision] = []


def rename_release(session: Session, project: Project, old: str, new: str) -> None:
    """Make a locked project's waivers, history, decisions and channels follow a release to its new name."""
    for table in (table_of(Waiver), table_of(VerdictRecord), table_of(Decision), table_of(Channel)):
        session.exec(
            update(table).where(table.c.project_id == project.id, is_named(table.c.release, old)).values(release=new)
        )


def export(session: Session, project_id: int) -> dict[str, Any]:
    """A project's `waivers` and `decisions` as JSON, oldest first."""
    waivers = []
    for state in reversed(states(session, project_id, clock.now())):
        waiver = _ExportedWaiver.model_validate(state.waiver)
        # The regrading that ended it is not exported, so the lapse travels as an expiry.
        if state.status == "lapsed" and state.ended_at is not None:
            waiver.expires_at = state.ended_at
        waivers.append(waiver)
    decisions = session.exec(select(Decision).where(Decision.project_id == project_id).order_by(col(Decision.id)))
    exported = _ExportedMeeting(waivers=waivers, decisions=[_ExportedDecision.model_validate(d) for d in decisions])
    return exported.model_dump(mode="json")


def restore(session: Session, project: Project, exported: dict[str, Any]) -> None:
    """Add to a locked project the exported waivers and decisions that it lacks. The caller marks it as changed."""
    try:
        meeting = _ExportedMeeting.model_validate(exported)
        for decision in meeting.decisions:
            StoredForecast.model_validate(decision.evidence.get("forecast"))
            StoredReadiness.model_validate(decision.evidence.get("readiness"))
            decision.evidence.setdefault("policy", {})
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"The export's waivers or decisions are damaged, at {place}. Export it again.") from None
    held = set(session.exec(select(Waiver.defect, Waiver.waived_at).where(Waiver.project_id == project.id)))
    session.add_all(
        Waiver(project_id=project.id, **waiver.model_dump())
        for waiver in meeting.waivers
        if (waiver.defect, waiver.waived_at) not in held
    )
    ids_by_time = dict(
        session.exec(select(Decision.decided_at, Decision.id).where(Decision.project_id == project.id)).all()
    )
    new_ids: dict[int | None, int] = {}
    for decision in meeting.decisions:
        if decision.decided_at not in ids_by_time:
            fields = decision.model_dump(exclude={"id", "supersedes"})
            session.add(row := Decision(project_id=project.id, supersedes=new_ids.get(decision.supersedes), **fields))
            session.flush()
            ids_by_time[decision.decided_at] = row.id
        new_ids[decision.id] = ids_by_time[decision.decided_at]
