"""Storing defects, failures, effort and test stages from any script. Each batch is one entry in the ledger."""

from collections import Counter
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import func
from sqlmodel import Session, select

from srgm import clock
from srgm.errors import InputError
from srgm.ingest import merge
from srgm.ingest.identity import EVENT_PREFIX
from srgm.ingest.outliers import CLOCK_SKEW
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.reports import Report
from srgm.service import audit
from srgm.service.access import Access
from srgm.service.event_types import (
    MAX_EVENTS,
    DefectEvent,
    EffortEvent,
    Event,
    EventBatch,
    FailureEvent,
    ObservedEvent,
    StageEvent,
)
from srgm.store import facts, failure_logs, issues, ledger, projects
from srgm.store.tables import Project
from srgm.store.tables.evidence import LedgerEntry

_RECORD_KINDS = {FailureEvent: facts.FAILURE, EffortEvent: facts.EFFORT, StageEvent: facts.STAGE}


class EventsStored(BaseModel):
    """What a batch did."""

    received: int
    changed: bool = Field(description="False when it could alter no result, as when it is a repeat.")


def store(access: Access, batch: EventBatch) -> EventsStored:
    """Store a batch, all or none. Sending it again changes nothing."""
    events = batch.events
    if not events:
        return EventsStored(received=0, changed=False)
    confirmed_until = _confirmed_until(events)
    name = ", ".join(f"{count:,} {kind}" for kind, count in Counter(event.type for event in events).items())
    with access.changing() as (session, project):
        # A confirmation answers the doubts that came before it, even if it repeats an earlier one.
        latest = select(func.max(LedgerEntry.id)).where(LedgerEntry.project_id == project.id).scalar_subquery()
        said_last = select(LedgerEntry.confirmed_until).where(LedgerEntry.id == latest, LedgerEntry.status == "stored")
        confirms = confirmed_until is not None and confirmed_until != session.exec(said_last).first()
        entry = ledger.add_entry(
            session, project, "events", access.actor.name, name=name, confirmed_until=confirmed_until
        )
        applied = _store_defects(session, project, entry, events)
        if is_general := _store_records(session, project, entry, events) or confirms:
            projects.mark_changed(session, project, settle=True)
        else:
            issues.mark(session, project, applied)
            if applied.defects_changed:
                projects.mark_quiet_time(session, project)
        if confirms:
            audit.record(session, access.actor, project, "data.confirmed", after={"until": confirmed_until})
    return EventsStored(received=len(events), changed=is_general or applied.defects_changed)


def check_units(session: Session, project: Project, kinds: set[str]) -> None:
    """Refuse now what would leave a clock unreadable later."""
    if facts.EFFORT in kinds:
        units = sorted({fact.payload["unit"] for fact in facts.of_kind(session, project.id, facts.EFFORT)})
        if len(units) > 1:
            raise InputError(f"A project's effort has one unit, and this makes {' and '.join(units)}.", field="unit")
    if kinds & {facts.FAILURE, facts.TEST_TIME}:
        for stored in failure_logs.by_place(session, project.id).values():
            failure_logs.history_of(stored)


def _confirmed_until(events: list[Event]) -> datetime | None:
    stated = {i: event.until for i, event in enumerate(events) if isinstance(event, ObservedEvent) and event.until}
    for index, until in stated.items():
        if until > clock.now() + CLOCK_SKEW:
            field = f"events.{index}.until"
            raise InputError(f"{field}: This is in the future. Give the present time or an earlier one.", field=field)
    return min(max(stated.values()), clock.now()) if stated else None


def _store_defects(session: Session, project: Project, entry: LedgerEntry, events: list[Event]) -> issues.Applied:
    states: dict[str, merge.State] = {}
    defects = {index: event for index, event in enumerate(events) if isinstance(event, DefectEvent)}
    for event in defects.values():
        states[event.id] = merge.update(states[event.id], _state(event)) if event.id in states else _state(event)
    reports = [Report([EVENT_PREFIX + id], state, "events", entry.created_at, entry.id) for id, state in states.items()]
    applied = issues.store(session, project, reports)
    effects = dict(zip(states, applied.effects, strict=True))
    for index, event in defects.items():
        if effects[event.id].classification.found_at is None and not event.deleted:
            field = f"events.{index}.found_at"
            raise InputError(f"{field}: Defect {event.id!r} is new, so give the date it was found.", field=field)
    return applied


def _state(event: DefectEvent) -> merge.State:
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
    # Events that were stored without a ledger are ranked by their place in a batch, and these come later.
    return merge.state_of(Snapshot((), event.updated_at or merge.ON_ARRIVAL, fields, MAX_EVENTS))


def _store_records(session: Session, project: Project, entry: LedgerEntry, events: list[Event]) -> bool:
    records = []
    for event in events:
        if isinstance(event, FailureEvent | EffortEvent | StageEvent):
            payload = event.model_dump(mode="json", exclude={"type", "id", "release", "component"})
            key = facts.key_of(event.release, event.component, event.id)
            records.append(facts.NewRecord(_RECORD_KINDS[type(event)], key, payload, event.release, event.component))
        elif isinstance(event, ObservedEvent) and event.time is not None:
            key, payload = facts.key_of(event.release, event.component), {"time": event.time, "unit": event.unit}
            records.append(facts.NewRecord(facts.TEST_TIME, key, payload, event.release, event.component))
    if not facts.put(session, project, records, entry.id):
        return False
    check_units(session, project, {record.kind for record in records})
    return True
