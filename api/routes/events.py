"""The route for defects, failures, effort and test stages from any script."""

from datetime import datetime, timedelta
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field
from sqlmodel import Session

from api.http.access import Writer
from srgm.clock import now
from srgm.errors import InputError
from srgm.ingest.records import IssueFields, Snapshot
from srgm.service.event_types import (
    DefectEvent,
    EffortEvent,
    Event,
    EventBatch,
    FailureEvent,
    ObservedEvent,
    StageEvent,
)
from srgm.store import coverage, facts, failure_logs, issues, projects
from srgm.store.tables import Project

router = APIRouter(prefix="/v1/projects/{slug}/events", tags=["Events"])

_FACT_KINDS = {FailureEvent: facts.FAILURE, EffortEvent: facts.EFFORT, StageEvent: facts.STAGE}


class EventsStored(BaseModel):
    """What a batch did."""

    received: int
    changed: bool = Field(description="False when it could alter no result, as when it is a repeat.")


@router.post("")
def post_events(batch: EventBatch, access: Writer) -> EventsStored:
    """Store up to 10,000 events, all or none. Sending them again changes nothing."""
    with access.changing() as (session, project):
        changes = [store(session, project, batch.events) for store in (_store_defects, _store_facts, _store_listening)]
        if any(changes):
            projects.mark_changed(session, project, settle=True)
    return EventsStored(received=len(batch.events), changed=any(changes))


def _store_defects(session: Session, project: Project, events: list[Event]) -> bool:
    arrived = now()
    defects = {index: event for index, event in enumerate(events) if isinstance(event, DefectEvent)}
    # Within a batch, the later event is the later word.
    snapshots = [_snapshot(event, arrived, rank=index) for index, event in defects.items()]
    applied = issues.apply(session, project, snapshots)
    for (index, event), effect in zip(defects.items(), applied.effects, strict=True):
        if effect.classification.found_at is None and not event.deleted:
            field = f"events.{index}.found_at"
            raise InputError(f"{field}: Defect {event.id!r} is new, so give the date it was found.", field=field)
    return applied.defects_changed


def _snapshot(event: DefectEvent, arrived: datetime, rank: int) -> Snapshot:
    said: dict[str, dict[str, Any]] = {
        "found_at": {"created_at": event.found_at} if event.found_at else {},
        "fixed_at": {"closed": event.fixed_at is not None, "closed_at": event.fixed_at},
        "title": {"title": event.title or ""},
        "url": {"url": event.url},
        "severity": {"severity": event.severity},
        "release": {"affects": [event.release] if event.release else []},
        "component": {"components": [event.component] if event.component else []},
        "deleted": {"deleted": event.deleted},
    }
    fields: Any = IssueFields(reference=event.id, defect_by_default=True)
    for name in event.model_fields_set & said.keys():
        fields |= said[name]
    return Snapshot((f"event:{event.id}",), event.updated_at or arrived, fields, rank)


def _store_facts(session: Session, project: Project, events: list[Event]) -> bool:
    new_facts = []
    reached: dict[str, float] = {}
    for event in events:
        if isinstance(event, FailureEvent | EffortEvent | StageEvent):
            payload = event.model_dump(mode="json", exclude={"type", "id", "release", "component"})
            key = facts.key_of(event.release, event.component, event.id)
            new_facts.append(facts.NewFact(_FACT_KINDS[type(event)], key, payload, event.release, event.component))
        elif isinstance(event, ObservedEvent) and event.time is not None:
            key = facts.key_of(event.release, event.component)
            if key not in reached:
                stored = facts.get(session, project.id, facts.TEST_TIME, key)
                reached[key] = stored.payload["time"] if stored else 0.0
            reached[key] = max(reached[key], event.time)
            payload = {"time": reached[key], "unit": event.unit}
            new_facts.append(facts.NewFact(facts.TEST_TIME, key, payload, event.release, event.component))
    if not facts.put(session, project, new_facts):
        return False
    check_units(session, project, {fact.kind for fact in new_facts})
    return True


def check_units(session: Session, project: Project, kinds: set[str]) -> None:
    """Refuse now what would leave a clock unreadable later."""
    if facts.EFFORT in kinds:
        units = sorted({fact.payload["unit"] for fact in facts.of_kind(session, project.id, facts.EFFORT)})
        if len(units) > 1:
            raise InputError(f"A project's effort has one unit, and this makes {' and '.join(units)}.", field="unit")
    if kinds & {facts.FAILURE, facts.TEST_TIME}:
        for stored in failure_logs.by_place(session, project.id).values():
            failure_logs.history_of(stored)


def _store_listening(_session: Session, project: Project, events: list[Event]) -> bool:
    # A batch of old events says nothing about the time since, so only its own time stamps move the history's end.
    stamps = [event.end for event in events if isinstance(event, EffortEvent)]
    for event in events:
        if isinstance(event, DefectEvent):
            stamps += filter(None, (event.found_at, event.fixed_at, event.updated_at))
    vouched = {i: event.until for i, event in enumerate(events) if isinstance(event, ObservedEvent) and event.until}
    for index, until in vouched.items():
        if until > now() + timedelta(days=1):
            field = f"events.{index}.until"
            raise InputError(f"{field}: This is in the future. Give the present time or an earlier one.", field=field)
    heard = bool(stamps) and coverage.note_heard(project, max(stamps))
    return (bool(vouched) and coverage.note_complete(project, max(vouched.values()))) or heard
