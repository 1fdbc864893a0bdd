"""Webhook deliveries: each is committed together with its effect, logged, and can be read again."""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, func, insert
from sqlalchemy.orm import defer
from sqlmodel import Session, col, select

from srgm.errors import InputError
from srgm.ingest import merge, trackers
from srgm.ingest.reports import Report
from srgm.service import sources
from srgm.service.access import Access
from srgm.service.ship_dates import record_ship_dates
from srgm.store import coverage, issues, jobs, projects, syncs
from srgm.store.deliveries import digest_of
from srgm.store.errors import NotFoundError
from srgm.store.tables import Delivery, Project, Source, table_of

Outcome = Literal["stored", "unchanged", "ignored", "unreadable"]

log = logging.getLogger(__name__)

_LONGEST_TEXT = 500
_REPLAYED_AT_ONCE = 500
_CLOCK_SLACK = timedelta(minutes=5)
_INSERT = insert(table_of(Delivery)).inline()


class Arrival(NamedTuple):
    """An authenticated request, and what its tracker's reader made of it."""

    request: trackers.WebhookRequest
    event: trackers.WebhookEvent | None
    problem: str | None = None


class Receipt(BaseModel):
    """What became of a delivery. Whatever the outcome, it is in the source's delivery log."""

    outcome: Outcome
    reason: str | None = Field(description="Why it was ignored or unreadable, or why its issue is not counted.")


class DeliveryInfo(Receipt):
    """What became of one authenticated delivery."""

    id: int
    received_at: datetime
    event: str | None = Field(description="The tracker's name for what happened.")
    reference: str | None = Field(description="The issue it was about.")
    tracker_delivery_id: str | None


class DeliveryDetail(DeliveryInfo):
    """A delivery with what was sent."""

    headers: dict[str, str] = Field(description="Only those needed to read it again.")
    body: str


class DeliveryList(BaseModel):
    """Deliveries, newest first."""

    total: int
    items: list[DeliveryInfo]
    next_before: int | None = Field(description="Pass as `before` for older ones; null if there are none.")


class Replayed(BaseModel):
    """What became of the deliveries that were read again."""

    outcomes: dict[Outcome, int]
    next_before: int | None = Field(description="Pass as `before` to go on with older ones; null if there are none.")


def read(tracker: str, request: trackers.WebhookRequest) -> Arrival:
    """Parse a delivery. One that cannot be read is still kept, so it raises nothing."""
    try:
        return Arrival(request, trackers.TRACKERS[tracker].parse(request))
    except InputError as error:
        return Arrival(request, None, str(error))
    except Exception as error:
        log.exception("The %s reader failed on a delivery", tracker)
        return Arrival(request, None, f"The reader failed with {type(error).__name__}. Replay it after an upgrade.")


def record(session: Session, project: Project, source: Source, arrivals: Sequence[Arrival]) -> list[Receipt]:
    """Apply and log deliveries to a locked project."""
    had_refused = source.refused
    receipts = _apply(session, project, source, arrivals)
    rows = []
    for arrival, receipt in zip(arrivals, receipts, strict=True):
        request = arrival.request
        sent = {
            "received_at": request.received_at,
            "headers": trackers.replay_headers(request.headers),
            "body": request.body,
        }
        rows.append({"source_id": source.id, **sent, **_summary(arrival, receipt)})
        if arrival.event is None:
            coverage.note_loss(source, "unreadable-delivery", request.received_at, digest_of(request.body))
            continue
        coverage.note_heard(source, request.received_at)
        if arrival.event.snapshots:
            coverage.note_delivery(session, project, source, request.received_at)
        if arrival.event.needs_sync:
            syncs.request_soon(session, source)
    session.connection().execute(_INSERT, rows)
    if any(arrival.event is None for arrival in arrivals):
        projects.mark_changed(session, project, settle=True)
    elif had_refused and not source.refused:
        jobs.renew_within(session, project.id, timedelta())
    return receipts


def list_log(
    access: Access, source_id: str, *, outcome: Outcome | None = None, before: int | None = None, limit: int = 100
) -> DeliveryList:
    """One page of a source's deliveries."""
    with access.database.snapshot() as session:
        source = sources.find(session, access.project, source_id)
        total = session.exec(select(func.count()).where(*_among(source, outcome, None))).one()
        rows, next_before = _page(session, source, outcome, before, limit)
        listed = [DeliveryInfo.model_validate(row, from_attributes=True) for row in rows]
    return DeliveryList(total=total, items=listed, next_before=next_before)


def get(access: Access, source_id: str, delivery_id: int) -> DeliveryDetail:
    """One delivery with its body."""
    with access.database.read() as session:
        stored = _find(session, sources.find(session, access.project, source_id), delivery_id)
    return DeliveryDetail(**stored.model_dump(exclude={"body"}), body=stored.body.decode(errors="replace"))


def replay(access: Access, source_id: str, delivery_id: int) -> Receipt:
    """Read a logged delivery again, as of the time it arrived, and bring its line in the log up to date."""
    with access.changing() as (session, project):
        source = sources.find(session, project, source_id)
        stored = _find(session, source, delivery_id)
        arrival = read(
            source.tracker, trackers.WebhookRequest(stored.headers, stored.body, {}, stored.received_at, source.id)
        )
        (receipt,) = _apply(session, project, source, [arrival])
        if (stored.outcome, receipt.outcome) != ("stored", "unchanged"):
            stored.sqlmodel_update(_summary(arrival, receipt))
        if arrival.event and arrival.event.snapshots:
            coverage.note_delivery(session, project, source, stored.received_at)
        return receipt


def replay_all(access: Access, source_id: str, outcome: Outcome, before: int | None = None) -> Replayed:
    """Read again one page of the deliveries that had an outcome."""
    with access.database.read() as session:
        rows, next_before = _page(
            session, sources.find(session, access.project, source_id), outcome, before, _REPLAYED_AT_ONCE
        )
    # One transaction each, so that live deliveries never wait long.
    return Replayed(
        outcomes=Counter(replay(access, source_id, row.id).outcome for row in rows), next_before=next_before
    )


def _apply(session: Session, project: Project, source: Source, arrivals: Sequence[Arrival]) -> list[Receipt]:
    said = [(snapshot, request.received_at) for request, event, _ in arrivals if event for snapshot in event.snapshots]
    reports = [Report(each.keys, merge.state_of(each), "webhook", at, None, source.id) for each, at in said]
    applied = issues.store(session, project, reports)
    understood = (digest_of(arrival.request.body) for arrival in arrivals if arrival.event)
    moves_doubts = bool(source.losses) and coverage.note_recovered(source, set(understood))
    for (snapshot, _), effect in zip(said, applied.effects, strict=True):
        counted, is_live = effect.classification, snapshot.version >= source.created_at - _CLOCK_SLACK
        if effect.is_new and is_live and counted.excluded is None and counted.found_at:
            moves_doubts |= coverage.note_missed_history(source, counted.found_at)
    if moves_doubts:
        projects.mark_changed(session, project, settle=True)
    else:
        issues.mark(session, project, applied)
    effects = iter(applied.effects)
    receipts = []
    for _, event, problem in arrivals:
        if event is None:
            receipts.append(Receipt(outcome="unreadable", reason=problem))
            continue
        own = [next(effects) for _ in event.snapshots]
        dated = event.ship_dates and record_ship_dates(session, project, event.ship_dates, source.tracker)
        if own or event.ship_dates:
            reason = (
                own
                and own[-1].classification.excluded
                and f"Not counted as a defect: {own[-1].classification.excluded}."
            )
            is_news = dated or any(effect.is_news for effect in own)
            receipts.append(Receipt(outcome="stored" if is_news else "unchanged", reason=reason or None))
        else:
            receipts.append(Receipt(outcome="ignored", reason=event.ignored_reason))
    return receipts


def _summary(arrival: Arrival, receipt: Receipt) -> dict[str, Any]:
    event = arrival.event
    texts = {
        "outcome": receipt.outcome,
        "reason": receipt.reason,
        "event": event.event if event else None,
        "tracker_delivery_id": event.delivery_id if event else None,
        "reference": event.snapshots[-1].fields.get("reference") if event and event.snapshots else None,
    }
    return {name: text and text[:_LONGEST_TEXT] for name, text in texts.items()}


def _among(source: Source, outcome: str | None, before: int | None) -> list[ColumnElement[bool]]:
    conditions = [col(Delivery.source_id) == source.id]
    if outcome:
        conditions.append(col(Delivery.outcome) == outcome)
    if before is not None:
        conditions.append(col(Delivery.id) < before)
    return conditions


def _page(
    session: Session, source: Source, outcome: str | None, before: int | None, limit: int
) -> tuple[list[Delivery], int | None]:
    newest_first = select(Delivery).where(*_among(source, outcome, before)).order_by(col(Delivery.id).desc())
    rows = session.exec(newest_first.options(defer(Delivery.body)).limit(limit + 1)).all()  # type: ignore[arg-type]
    return list(rows[:limit]), rows[limit - 1].id if len(rows) > limit else None


def _find(session: Session, source: Source, delivery_id: int) -> Delivery:
    stored = session.get(Delivery, delivery_id)
    if stored is None or stored.source_id != source.id:
        raise NotFoundError(f"The source has no delivery {delivery_id}. It may have expired.", field="delivery")
    return stored
