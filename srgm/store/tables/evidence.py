"""The ledger of what sources, files and events said, and the issues derived from it."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, UniqueConstraint, text
from sqlmodel import Field, SQLModel

from srgm.clock import now
from srgm.store.columns import CleanText, Id, Names
from srgm.store.encryption import EncryptedText
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column, unguessable


class Source(SQLModel, table=True):
    """A tracker that sends webhooks, is synced, or both."""

    id: str = text_column(default_factory=unguessable, primary_key=True)
    project_id: int = owner_column(index=True)
    tracker: str = text_column()
    name: str = text_column()
    created_at: datetime = Field(default_factory=now)
    secret: str = Field(sa_type=EncryptedText, repr=False)
    previous_secret: str | None = Field(default=None, sa_type=EncryptedText, repr=False)
    previous_secret_expires_at: datetime | None = None
    rules: dict[str, Any] | None = json_column(default=None)
    paused: bool = False
    """A paused source is not expected to speak, so its silence holds nothing up."""
    heard_at: datetime | None = None
    """The latest readable delivery of any kind."""
    reported_since: datetime | None = None
    """The first delivery about an issue. Only those vouch for time."""
    reported_at: datetime | None = None
    """The latest delivery about an issue, to within a minute."""
    losses: list[dict[str, str]] | None = json_column(default=None)
    """The deliveries that could not be stored or read: each has a `code`, its time `at` and its body's `digest`."""
    refused: int = 0
    """The deliveries refused for their signature since one was last accepted."""
    refused_at: datetime | None = None
    gaps: list[list[str]] = json_column(default_factory=list)
    """Stretches, as pairs of ISO times, in which deliveries may have been lost."""
    synced_at: datetime | None = None
    """When the latest complete sync began."""
    sync_settings: dict[str, Any] | None = json_column(default=None)
    sync_credential: str | None = Field(default=None, sa_type=EncryptedText, repr=False)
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


class LedgerEntry(SQLModel, table=True):
    """One import, batch of events, correction or disconnected source, and the time that it vouches for."""

    __tablename__ = "ledger_entry"
    __table_args__ = (Index(None, "project_id", "kind"), IDS_NEVER_RETURN)

    id: int = id_column()
    project_id: int = owner_column()
    kind: str = text_column()
    """One of `srgm.store.ledger.Kind`."""
    status: str = text_column(default="stored")
    name: str = text_column(default="")
    sent_by: str = text_column()
    created_at: datetime = Field(default_factory=now)
    source_id: str | None = text_column(default=None)
    """For a disconnected source, whose reports carry its id and no entry's."""
    digest: str | None = text_column(default=None)
    """Of a file's bytes, by which a second reading replaces the first."""
    confirmed_until: datetime | None = None
    """A person's word that no defect before this moment is missing."""
    vouching: dict[str, Any] | None = json_column(default=None)
    """See `srgm.store.coverage.EntryVouching`."""
    detail: dict[str, Any] = json_column(default_factory=dict)
    """How it was asked for, and what became of it."""
    ended_at: datetime | None = None
    """When it was taken back or replaced."""
    ended_by: str | None = text_column(default=None)


class UploadPiece(SQLModel, table=True):
    """Part of a file that waits for a worker to import it."""

    __tablename__ = "upload_piece"

    entry_id: int = owner_column("ledger_entry.id", primary_key=True)
    position: int = Field(primary_key=True)
    data: bytes


class IssueReport(SQLModel, table=True):
    """What one entry or source said about one issue. The issues are derived from these."""

    __tablename__ = "issue_report"
    __table_args__ = (
        # No whole index starts with the project: lacking statistics, PostgreSQL would use it to read all its rows.
        Index(None, "bucket", "project_id"),
        *(
            Index(None, indexed, sqlite_where=text(f"{has} IS NOT NULL"), postgresql_where=text(f"{has} IS NOT NULL"))
            for indexed, has in (("entry_id", "entry_id"), ("source_id", "source_id"), ("project_id", "repeats"))
        ),
    )

    id: int = id_column()
    project_id: int = owner_column()
    bucket: int = Field(sa_type=Id)
    """Shared by all reports that any key links. Nearly always that is one issue, and its number."""
    entry_id: int | None = Field(default=None, sa_type=Id)
    source_id: str | None = text_column(default=None)
    channel: str = text_column()
    received_at: datetime
    keys: list[str] = json_column()
    state: dict[str, Any] = json_column()
    repeats: list[list[Any]] | None = json_column(default=None)
    """The later entries that said the very same: the id of each, and its ISO time."""


FOREVER = 2**62
"""The `until` of an issue row that no change has superseded."""


class Issue(SQLModel, table=True):
    """An issue, whether or not it counts as a defect. Query it only with the condition `issues.current`."""

    __tablename__ = "issue"

    project_id: int = owner_column(primary_key=True)
    bucket: int = Field(primary_key=True, sa_type=Id)
    number: int = Field(primary_key=True, sa_type=Id)
    """Unique in the project, and the same for as long as the issue exists."""
    since: int = Field(primary_key=True, sa_type=Id)
    """The project's first generation that this row belongs to."""
    until: int = Field(sa_type=Id)
    """The first that it does not."""
    keys: list[str] = json_column()
    sources: tuple[str, ...] = Field(sa_type=Names)
    """The rules of the first of them that is still connected apply."""
    state: dict[str, Any] = json_column()
    correction: dict[str, Any] | None = json_column(default=None)
    reference: str | None = text_column(default=None)
    title: str | None = text_column(default=None)
    url: str | None = text_column(default=None)
    family: str = text_column()
    excluded: str | None = text_column(default=None)
    severity: str = text_column()
    components: tuple[str, ...] = Field(sa_type=Names)
    releases: tuple[str, ...] = Field(sa_type=Names)
    found_at: datetime | None = None
    fixed_at: datetime | None = None
    cautions: dict[str, Any] | None = json_column(default=None)
    """`words` that are unknown and could hide a defect, and `future_fix` if its fix date was set aside."""


class IssueKey(SQLModel, table=True):
    """One of the keys by which reports find each other."""

    __tablename__ = "issue_key"
    __table_args__ = (Index(None, "bucket", "project_id"),)

    key: str = text_column(primary_key=True)
    project_id: int = owner_column(primary_key=True)
    bucket: int = Field(sa_type=Id)


class EvidenceRecord(SQLModel, table=True):
    """Evidence other than issues: effort, failures, failure logs, test stages, designs, system descriptions."""

    __tablename__ = "fact"
    __table_args__ = (UniqueConstraint("project_id", "kind", "key"),)

    id: int = id_column()
    project_id: int = owner_column()
    kind: str = text_column()
    key: str = text_column()
    release: str | None = text_column(default=None)
    component: str | None = text_column(default=None)
    payload: dict[str, Any] = json_column()
    recorded_at: datetime = Field(default_factory=now)


class RecordVersion(SQLModel, table=True):
    """What one entry said of a record, so that the version before it can come back."""

    __tablename__ = "record_version"
    __table_args__ = (Index(None, "key", "project_id"),)

    id: int = id_column()
    project_id: int = owner_column()
    kind: str = text_column()
    key: str = text_column()
    release: str | None = text_column(default=None)
    component: str | None = text_column(default=None)
    entry_id: int | None = Field(default=None, sa_type=Id, index=True)
    payload: dict[str, Any] = json_column()
    recorded_at: datetime
