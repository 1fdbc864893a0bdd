"""Recorded decisions to ship or hold. None is ever changed or removed, but a later one can supersede it."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, func
from sqlalchemy.orm import defer
from sqlmodel import Session, col, select

from srgm import clock
from srgm.errors import InputError
from srgm.messages import Message
from srgm.service import audit, results
from srgm.service.access import Access
from srgm.service.fields import Body, Name, Prose, RowId
from srgm.severity import Severity
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query
from srgm.store.tables.meeting import Decision
from srgm.store.waivers import is_named

_SUMMARIES = select(Decision).options(defer(Decision.evidence)).order_by(col(Decision.id).desc())  # type: ignore[arg-type]


class NewDecision(Body):
    """What the team chose, whatever the verdict."""

    decision: Literal["ship", "hold"]
    note: Prose = Field(default="", description="Why. It is needed to ship against a no-go, or to supersede.")
    release: Name | None = None
    component: Name | None = None
    min_severity: Severity | None = None
    data_version: RowId | None = Field(
        default=None, description="That of the verdict you saw. The decision is refused if the data have moved on."
    )
    supersedes: RowId | None = Field(default=None, description="The id of a mistaken decision that this one corrects.")


class DecisionSummary(BaseModel, from_attributes=True):
    """A recorded decision. It is about its `release`, `component` and `min_severity` together."""

    id: int
    release: str | None
    component: str | None
    min_severity: Severity | None
    decided_at: datetime
    decided_by: str = Field(description="The name of the person or token that recorded it.")
    decision: str
    note: str
    verdict: str
    data_version: int
    supersedes: int | None
    superseded_by: int | None = None

    @property
    def scope(self) -> Scope:
        """What it is about."""
        return Scope(self.release, self.component, self.min_severity)


class DecisionRecord(DecisionSummary):
    """A recorded decision, with its evidence exactly as it stood."""

    policy: dict[str, Any]
    forecast: dict[str, Any]
    readiness: dict[str, Any]


class DecisionPage(BaseModel):
    """One page of decisions, newest first."""

    total: int
    items: list[DecisionSummary]


def record(access: Access, new: NewDecision) -> DecisionRecord:
    """Record a decision with the policy, forecast and verdict of this moment."""
    query = Query(scope=Scope(new.release, new.component, new.min_severity))
    results.fetch(access.database, access.project, query)
    with access.changing() as (session, project):
        result = results.current(session, project, query)
        if result is None or result.awaits_refit:
            refreshing = "The forecast is being refreshed. Read the new verdict, then record the decision."
            raise ConflictError(refreshing, code="refreshing")
        if new.data_version is not None and not result.accepts(new.data_version):
            raise ConflictError("The data have changed since that verdict. Read the new one.", field="data_version")
        readiness = results.readiness_of(result)
        _check_reason(new, readiness.verdict)
        if new.supersedes is not None:
            _check_can_be_superseded(session, project.id, new.supersedes)
        decision = Decision(
            project_id=project.id,
            decided_at=clock.now(),
            decided_by=access.actor.name,
            verdict=readiness.verdict,
            data_version=project.data_version,
            evidence={
                "policy": result.parts["policy"],
                "forecast": results.forecast_of(result).model_dump(mode="json"),
                "readiness": readiness.model_dump(mode="json"),
            },
            **new.model_dump(exclude={"data_version"}),
        )
        session.add(decision)
        session.flush()
        summary = DecisionSummary.model_validate(decision)
        audit.record(session, access.actor, project, "decision.recorded", new.release, after=summary)
    return DecisionRecord(**dict(summary), **decision.evidence)


def within(access: Access, scope: Scope, limit: int, offset: int = 0) -> DecisionPage:
    """The decisions that match each part that the scope names, up to its `as_of`."""
    parts = {name: getattr(scope, name) for name in ("release", "component", "min_severity")}
    conditions = _made_by(access.project.id, scope.as_of)
    conditions += [is_named(getattr(Decision, name), value) for name, value in parts.items() if value is not None]
    with access.database.snapshot() as session:
        total = session.exec(select(func.count()).select_from(Decision).where(*conditions)).one()
        rows = session.exec(_SUMMARIES.where(*conditions).limit(limit).offset(offset)).all()
        successors = _successors(session, access.project.id, scope.as_of)
        return DecisionPage(total=total, items=[_summary(row, successors) for row in rows])


def get(access: Access, decision_id: int) -> DecisionRecord:
    """One decision, with its evidence."""
    with access.database.snapshot() as session:
        decision = _find(session, access.project.id, decision_id, "decision_id")
        return DecisionRecord(**dict(_summary(decision, _successors(session, access.project.id))), **decision.evidence)


def has_any(access: Access, scope: Scope) -> bool:
    """Whether a decision stands on exactly this scope."""
    with access.database.read() as session:
        return latest(session, access.project.id, scope) is not None


def latest(session: Session, project_id: int, scope: Scope) -> Decision | None:
    """The last decision on exactly this scope that nothing has superseded, up to its `as_of`."""
    same = [
        is_named(getattr(Decision, name), getattr(scope, name)) for name in ("release", "component", "min_severity")
    ]
    stands = col(Decision.id).not_in(_successors(session, project_id, scope.as_of))
    return session.exec(_SUMMARIES.where(*_made_by(project_id, scope.as_of), *same, stands).limit(1)).first()


def _made_by(project_id: int, moment: datetime | None) -> list[ColumnElement[bool]]:
    return [col(Decision.project_id) == project_id, *([col(Decision.decided_at) <= moment] if moment else [])]


def _successors(session: Session, project_id: int, by: datetime | None = None) -> dict[int | None, int]:
    corrections = select(Decision.supersedes, Decision.id).where(col(Decision.supersedes).is_not(None))
    return dict(session.exec(corrections.where(*_made_by(project_id, by))).all())


def _summary(decision: Decision, successors: dict[int | None, int]) -> DecisionSummary:
    return DecisionSummary.model_validate(decision).model_copy(update={"superseded_by": successors.get(decision.id)})


def _find(session: Session, project_id: int, decision_id: int, field: str) -> Decision:
    decision = session.get(Decision, decision_id)
    if decision is None or decision.project_id != project_id:
        raise NotFoundError(f"There is no decision {decision_id}. Check the list of decisions.", field=field)
    return decision


def _check_reason(new: NewDecision, verdict: str) -> None:
    if new.note.strip():
        return
    if new.decision == "ship" and verdict == "no-go":
        raise InputError(
            Message("reason-needed", "Shipping against a no-go needs a reason. Give `note`."), field="note"
        )
    if new.supersedes is not None:
        raise InputError(Message("reason-needed", "Superseding a decision needs a reason. Give `note`."), field="note")


def _check_can_be_superseded(session: Session, project_id: int, decision_id: int) -> None:
    _find(session, project_id, decision_id, "supersedes")
    if successor := _successors(session, project_id).get(decision_id):
        problem = f"Decision {decision_id} is already superseded by decision {successor}. Supersede that one."
        raise ConflictError(problem, field="supersedes")
