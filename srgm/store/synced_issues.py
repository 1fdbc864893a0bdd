"""What a source's sync knows of whether each issue still exists. Every change needs the project's lock."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Literal

from sqlalchemy import delete, insert, or_
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store.batches import batches
from srgm.store.tables import IssueKey, Source, table_of
from srgm.store.tables.syncs import SyncedIssue
from srgm.text import storable

Presence = Literal[
    "listed",  # in its project's listing
    "unlisted",  # it exists, and the listing should have had it
    "reachable",  # it exists outside the listing, as after a move
    "hidden",  # the token cannot see it, and nothing says that it was deleted
    "expired",  # the tracker discarded it for its age
    "missing",  # not found; it is taken as deleted unless too many are
    "deleted",
]

_LONGEST_ID = 100


def note(
    session: Session, source: Source, project: str, presence: Presence, updated_at: Mapping[str, datetime | None]
) -> None:
    """Record what was just learned of some issues, given by the tracker's ids with their update times."""
    shared = {"source_id": source.id, "tracker_project": project, "presence": presence, "checked_at": now()}
    rows = {stored_id(id): {**shared, "tracker_id": stored_id(id), "updated_at": at} for id, at in updated_at.items()}
    if rows:
        forget(session, source, rows)
        session.connection().execute(insert(table_of(SyncedIssue)), list(rows.values()))


def forget(session: Session, source: Source, ids: Iterable[str] | None = None) -> None:
    """Delete the records of some of a source's issues, or of all."""
    statement = delete(SyncedIssue).where(col(SyncedIssue.source_id) == source.id)
    if ids is None:
        session.connection().execute(statement)
    for batch in batches(list(ids or ())):
        session.connection().execute(statement.where(col(SyncedIssue.tracker_id).in_(batch)))


def records(session: Session, source: Source, *, since: datetime | None = None) -> dict[str, SyncedIssue]:
    """The source's records by the tracker's id: all, or those checked since a moment."""
    recent = [col(SyncedIssue.checked_at) >= since] if since else []
    found = session.exec(select(SyncedIssue).where(SyncedIssue.source_id == source.id, *recent))
    return {record.tracker_id: record for record in found}


def reported_keys(session: Session, source: Source) -> list[str]:
    """A key of each issue that came through the source, by webhook or by sync."""
    own = or_(*(col(IssueKey.key).startswith(prefix, autoescape=True) for prefix in _prefixes(source)))
    return list(session.exec(select(IssueKey.key).where(IssueKey.project_id == source.project_id, own)))


def keys_of(source: Source, id: str) -> list[str]:
    """The keys under which the source may have reported the issue with this id."""
    return [prefix + stored_id(id) for prefix in _prefixes(source)]


def joining_key(source: Source, id: str) -> str:
    """The key by which a snapshot joins that issue, under whichever of them it was reported."""
    return keys_of(source, id)[-1]


def id_in(source: Source, key: str) -> str | None:
    """The tracker's id in one of those keys; None for any other key."""
    return next((key.removeprefix(prefix) for prefix in _prefixes(source) if key.startswith(prefix)), None)


def stored_id(id: str) -> str:
    """A tracker's id as keys and records spell it."""
    return storable(id[:_LONGEST_ID]).lower()


def _prefixes(source: Source) -> list[str]:
    """As `identity.item_keys` makes them."""
    return [f"{mark}{source.tracker}:{source.id}:" for mark in "+?"]
