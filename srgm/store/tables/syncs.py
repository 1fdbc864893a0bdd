"""The table by which a sync notices that an issue has left its tracker."""

from datetime import datetime

from sqlmodel import SQLModel

from srgm.store.columns import CleanText
from srgm.store.tables.base import owner_column, text_column


class SyncedIssue(SQLModel, table=True):
    """What a source's sync last learned of whether an issue exists."""

    __tablename__ = "synced_issue"

    source_id: str = owner_column("source.id", sa_type=CleanText, primary_key=True)
    tracker_id: str = text_column(primary_key=True)
    """The tracker's own id for the issue."""
    tracker_project: str = text_column()
    presence: str = text_column()
    """One of `srgm.store.synced_issues.Presence`."""
    checked_at: datetime
    updated_at: datetime | None = None
    """The issue's own update time, when the tracker last showed it."""
