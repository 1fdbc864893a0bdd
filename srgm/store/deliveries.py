"""Webhook deliveries: each is committed together with its effect, before it is answered."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from sqlalchemy import bindparam, delete, insert
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.errors import InputError
from srgm.ingest import trackers
from srgm.store import coverage, issues, projects
from srgm.store.tables import Delivery, Project, Source, table_of

Outcome = Literal["stored", "unchanged", "ignored", "unreadable"]

log = logging.getLogger(__name__)

_LONGEST_TEXT = 500
_EXPIRED_AT_ONCE = 2000

_INSERT = insert(table_of(Delivery)).inline()
# The source is locked too, because PostgreSQL gives the latest version only of the rows that it locks.
_SOURCES = select(Project, Source).join(Source).where(col(Source.id).in_(bindparam("sources", expanding=True)))
_LOCK = _SOURCES.order_by(col(Project.id)).with_for_update(key_share=True)
_LOCK_IF_FREE = _SOURCES.with_for_update(key_share=True, skip_locked=True)


class Read(NamedTuple):
    """An authenticated delivery, and what its tracker's reader made of it."""

    delivery: trackers.Delivery
    parsed: trackers.Parsed | None
    problem: str | None = None


class Receipt(NamedTuple):
    """What became of a delivery."""

    outcome: Outcome
    reason: str | None


def secrets_of(source: Source) -> list[str]:
    """The secrets that a delivery may be signed with now."""
    overlapping = source.previous_secret_expires_at is not None and source.previous_secret_expires_at > now()
    return [source.secret, *([source.previous_secret] if overlapping and source.previous_secret else [])]


def read(tracker: str, delivery: trackers.Delivery) -> Read:
    """Parse a delivery. One that cannot be read is still kept, so it raises nothing."""
    try:
        return Read(delivery, trackers.TRACKERS[tracker].parse(delivery))
    except InputError as error:
        return Read(delivery, None, str(error))
    except Exception as error:
        log.exception("The %s reader failed on a delivery", tracker)
        return Read(delivery, None, f"The reader failed with {type(error).__name__}. Replay it after an upgrade.")


def lock_sources(session: Session, source_ids: list[str], *, wait: bool) -> dict[str, tuple[Project, Source]]:
    """The sources that still exist, each with its locked project. Unless it may `wait`, it leaves out busy ones."""
    found = session.exec(_LOCK if wait else _LOCK_IF_FREE, params={"sources": source_ids})
    return {source.id: (project, source) for project, source in found}


def record(session: Session, project: Project, source: Source, arrivals: Sequence[Read]) -> list[Receipt]:
    """Apply and log deliveries to a locked project."""
    receipts, changed = _apply(session, project, source, arrivals)
    rows = [
        {
            "source_id": source.id,
            "received_at": arrival.delivery.received_at,
            "headers": trackers.replay_headers(arrival.delivery.headers),
            "body": arrival.delivery.body,
            **_summary(arrival, receipt),
        }
        for arrival, receipt in zip(arrivals, receipts, strict=True)
    ]
    session.connection().execute(_INSERT, rows)
    # A source whose deliveries cannot be read is not one whose defects are being heard.
    understood = [arrival.delivery.received_at for arrival in arrivals if arrival.parsed is not None]
    if (understood and coverage.note_delivery(project, source, max(understood))) or changed:
        projects.mark_changed(session, project, settle=True)
    return receipts


def replay(session: Session, project: Project, source: Source, stored: Delivery) -> Receipt:
    """Read a logged delivery again, and bring its entry up to date. The project must be locked."""
    delivery = trackers.Delivery(
        headers=stored.headers, body=stored.body, query={}, received_at=stored.received_at, source=source.id
    )
    arrival = read(source.tracker, delivery)
    (receipt,), changed = _apply(session, project, source, [arrival])
    if (stored.outcome, receipt.outcome) != ("stored", "unchanged"):
        stored.sqlmodel_update(_summary(arrival, receipt))
    if changed:
        coverage.note_delivery(project, source, stored.received_at)
        projects.mark_changed(session, project, settle=True)
    return receipt


def expire(session: Session, before: datetime) -> bool:
    """Delete some deliveries received before a moment, and say whether more are left."""
    old = select(Delivery.id).where(col(Delivery.received_at) < before).limit(_EXPIRED_AT_ONCE)
    return session.exec(delete(Delivery).where(col(Delivery.id).in_(old))).rowcount == _EXPIRED_AT_ONCE


def _apply(session: Session, project: Project, source: Source, arrivals: Sequence[Read]) -> tuple[list[Receipt], bool]:
    snapshots = [snapshot for arrival in arrivals if arrival.parsed for snapshot in arrival.parsed.snapshots]
    applied = issues.apply(session, project, snapshots, source)
    for snapshot, effect in zip(snapshots, applied.effects, strict=True):
        verdict = effect.classification
        edited_since_connected = snapshot.version >= source.created_at - timedelta(minutes=5)
        if effect.is_new and edited_since_connected and verdict.excluded is None and verdict.found_at:
            coverage.note_missed_history(source, verdict.found_at)
    effects = iter(applied.effects)
    receipts = []
    for arrival in arrivals:
        if arrival.parsed is None:
            receipts.append(Receipt("unreadable", arrival.problem))
        elif own := [next(effects) for _ in arrival.parsed.snapshots]:
            excluded = own[-1].classification.excluded
            reason = None if excluded is None else f"Not counted as a defect: {excluded}."
            receipts.append(Receipt("stored" if any(effect.is_news for effect in own) else "unchanged", reason))
        else:
            receipts.append(Receipt("ignored", arrival.parsed.ignored_reason))
    return receipts, applied.defects_changed


def _summary(arrival: Read, receipt: Receipt) -> dict[str, Any]:
    parsed = arrival.parsed
    texts = {
        "outcome": receipt.outcome,
        "reason": receipt.reason,
        "event": parsed.event if parsed else None,
        "tracker_delivery_id": parsed.delivery_id if parsed else None,
        "reference": parsed.snapshots[-1].fields.get("reference") if parsed and parsed.snapshots else None,
    }
    return {name: text and text[:_LONGEST_TEXT] for name, text in texts.items()}
