"""The tables of stored results, and of the jobs that compute them."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, UniqueConstraint, text
from sqlmodel import Field, SQLModel

from srgm.clock import now
from srgm.store.columns import Id
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column


class StoredResult(SQLModel, table=True):
    """A question that someone has asked of a project, and how fresh its latest result is."""

    __tablename__ = "view"
    __table_args__ = (UniqueConstraint("project_id", "key"), IDS_NEVER_RETURN)

    id: int = id_column()
    project_id: int = owner_column()
    key: str = text_column()
    query: dict[str, Any] = json_column()
    standing: bool = False
    """A standing result is recomputed whenever its data change; the others when they are next read."""
    asked_at: datetime = Field(default_factory=now)
    asked_version: int = Field(default=-1, sa_type=Id)
    """The project's version when a computation was last asked for."""
    data_version: int = Field(default=-1, sa_type=Id)
    """The project's version that the result was computed from."""
    result_id: str | None = text_column(default=None)
    """New with every result, since a result is replaced whole and never edited."""
    computed_at: datetime | None = None
    computed_by: str | None = text_column(default=None)
    """The version of srgm. Any other version computes the result again."""
    valid_until: datetime | None = None
    """When time alone makes it stale, as when a waiver expires."""
    has_details: bool = False
    """Whether the backtest and the model tables are in. They follow the verdict."""
    coverage: dict[str, Any] | None = json_column(default=None)
    """What a reader needs to tell whether the sources have since fallen silent."""
    headline: dict[str, Any] | None = json_column(default=None)
    """The verdict and the main figures, for readers of many results at once."""
    release_key: str | None = text_column(default=None)
    """The release whose defects it counts, case-folded; None if it counts those of all releases."""
    uses_other_releases: bool = False
    changed_version: int = Field(default=-1, sa_type=Id)
    """The project's version after the latest change to its own data."""
    invalidated_version: int = Field(default=-1, sa_type=Id)
    """The same, for the latest change that was more than one to a few defects."""
    changed_defects: int = Field(default=0, sa_type=Id)
    """Its own defects that were added or changed since it was computed."""
    changed_at: datetime | None = None
    """When the first change that it has not taken in was made."""


class ResultBody(SQLModel, table=True):
    """A result's documents. They have their own table, so that marking a result as changed writes little."""

    __tablename__ = "result_body"

    id: int = owner_column("view.id", primary_key=True)
    result_id: str = text_column()
    documents: dict[str, Any] = json_column()


class Job(SQLModel, table=True):
    """Recurring work on one subject. The row stays between runs, so any number of requests cost one run."""

    __table_args__ = (
        UniqueConstraint("kind", "subject"),
        Index(None, "due_at", sqlite_where=text("due_at IS NOT NULL"), postgresql_where=text("due_at IS NOT NULL")),
        IDS_NEVER_RETURN,
    )

    id: int = id_column()
    project_id: int | None = owner_column(default=None, index=True)
    kind: str = text_column()
    subject: str = text_column()
    follows_data: bool = False
    """Whether every change to the project's data makes it due."""
    due_at: datetime | None = None
    """When a worker may take it; None while there is nothing to do. During a run, when the lease ends."""
    latest_at: datetime | None = None
    """How far a burst of changes may put it off."""
    queued_at: datetime | None = None
    lease: str | None = text_column(default=None)
    again_at: datetime | None = None
    """When it is due once more, if that was asked for during a run."""
    priority: int = 0
    """Of the jobs that are due, the lowest goes first."""
    started_at: datetime | None = None
    """When its latest run began."""
    attempts: int = 0
    error: str | None = text_column(default=None)
    runs: int = Field(default=0, sa_type=Id)
    run_seconds: float = 0.0
