"""The tables of what sources said, and of the issues derived from it."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKeyConstraint, Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from srgm.clock import now
from srgm.store.columns import CleanText, Id, Names
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column, unguessable


class Source(SQLModel, table=True):
    """A tracker that sends webhooks, is synced, or both."""

    id: str = text_column(default_factory=unguessable, primary_key=True)
    project_id: int = owner_column(index=True)
    tracker: str = text_column()
    name: str = text_column()
    created_at: datetime = Field(default_factory=now)
    secret: str = text_column()
    previous_secret: str | None = text_column(default=None)
    previous_secret_expires_at: datetime | None = None
    rules: dict[str, Any] | None = json_column(default=None)
    paused: bool = False
    """A paused source is not expected to speak, so its silence holds nothing up."""
    heard_at: datetime | None = None
    gaps: list[list[str]] = json_column(default_factory=list)
    """Stretches, as pairs of ISO times, in which deliveries may have been lost."""
    synced_at: datetime | None = None
    """When the latest complete sync began."""
    sync_settings: dict[str, Any] | None = json_column(default=None)
    sync_credential: str | None = text_column(default=None)
    sync_state: dict[str, Any] | None = json_column(default=None)


class Delivery(SQLModel, table=True):
    """One authenticated webhook call, and what became of it."""

    __table_args__ = (Index(None, "source_id", "id"), IDS_NEVER_RETURN)

    id: int = id_column()
    source_id: str = owner_column("source.id", sa_type=CleanText)
    received_at: datetime = Field(index=True)
    tracker_delivery_id: str | None = text_column(default=None)
    event: str | None = text_column(default=None)
    reference: str | None = text_column(default=None)
    outcome: str = text_column()
    reason: str | None = text_column(default=None)
    headers: dict[str, str] = json_column()
    body: bytes


class Issue(SQLModel, table=True):
    """An issue, whether or not it counts as a defect. The columns after `state` are derived from it by the rules."""

    __tablename__ = "item"
    __table_args__ = (Index(None, "source_id"),)

    project_id: int = owner_column(primary_key=True)
    number: int = Field(primary_key=True, sa_type=Id)
    source_id: str | None = text_column(default=None, foreign_key="source.id", ondelete="SET NULL")
    state: dict[str, Any] = json_column()
    excluded: str | None = text_column(default=None)
    severity: str = text_column()
    components: tuple[str, ...] = Field(sa_type=Names)
    releases: tuple[str, ...] = Field(sa_type=Names)
    found_at: datetime | None = None
    fixed_at: datetime | None = None


class IssueKey(SQLModel, table=True):
    """One of the names an item goes by."""

    __tablename__ = "item_key"
    __table_args__ = (
        ForeignKeyConstraint(["project_id", "number"], ["item.project_id", "item.number"], ondelete="CASCADE"),
        # No index starts with the project: lacking statistics, PostgreSQL would use it to read all the project's keys.
        Index(None, "number", "project_id"),
    )

    key: str = text_column(primary_key=True)
    project_id: int = Field(primary_key=True, sa_type=Id)
    number: int = Field(sa_type=Id)


class Fact(SQLModel, table=True):
    """Evidence other than issues: effort, failures, failure logs, test stages, designs, system descriptions."""

    __table_args__ = (UniqueConstraint("project_id", "kind", "key"),)

    id: int = id_column()
    project_id: int = owner_column()
    kind: str = text_column()
    key: str = text_column()
    release: str | None = text_column(default=None)
    component: str | None = text_column(default=None)
    payload: dict[str, Any] = json_column()
    recorded_at: datetime = Field(default_factory=now)
