"""The tables of the release meeting: decisions, waivers, the verdict history and changes to issues."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from srgm import clock
from srgm.store.columns import Id
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column


class Decision(SQLModel, table=True):
    """A recorded choice to ship or hold, with the evidence as it stood. A later one can supersede it."""

    __table_args__ = IDS_NEVER_RETURN

    id: int = id_column()
    project_id: int = owner_column(index=True)
    release: str | None = text_column(default=None)
    decided_at: datetime = Field(default_factory=clock.now)
    decided_by: str = text_column()
    decision: str = text_column()
    note: str = text_column(default="")
    verdict: str = text_column()
    data_version: int = Field(sa_type=Id)
    evidence: dict[str, Any] = json_column()
    component: str | None = text_column(default=None)
    min_severity: str | None = text_column(default=None)
    supersedes: int | None = Field(default=None, sa_type=Id)
    """The id of the earlier decision that this one corrects."""


class Waiver(SQLModel, table=True):
    """The acceptance of one open defect. The row outlives its expiry or revocation, as a record."""

    __table_args__ = IDS_NEVER_RETURN

    id: int = id_column()
    project_id: int = owner_column(index=True)
    defect: str = text_column()
    """The defect's reference when it was waived."""
    issue_keys: list[str] = json_column()
    """The keys that find the defect. Its number would not survive a merge, or an import that is taken back."""
    severity: str = text_column()
    """The severity that was accepted."""
    release: str | None = text_column(default=None)
    reason: str = text_column()
    waived_by: str = text_column()
    waived_at: datetime
    expires_at: datetime | None = None
    revoked_by: str | None = text_column(default=None)
    revoked_at: datetime | None = None


class IssueChange(SQLModel, table=True):
    """A change to an issue that its dates do not show: a reopening, a regrading, or whether it counts as a defect."""

    __tablename__ = "issue_change"
    __table_args__ = (Index(None, "project_id", "at"), IDS_NEVER_RETURN)

    id: int = id_column()
    project_id: int = owner_column()
    number: int = Field(sa_type=Id)
    at: datetime
    kind: str = text_column()
    before: str | None = text_column(default=None)
    after: str | None = text_column(default=None)


class VerdictRecord(SQLModel, table=True):
    """One line of a scope's verdict history. Lines are only ever added."""

    __tablename__ = "verdict_record"
    __table_args__ = (Index(None, "project_id", "release", "id"), IDS_NEVER_RETURN)

    id: int = id_column()
    project_id: int = owner_column()
    release: str | None = text_column(default=None)
    component: str | None = text_column(default=None)
    min_severity: str | None = text_column(default=None)
    at: datetime
    cause: str = text_column()
    verdict: str = text_column()
    previous_verdict: str | None = text_column(default=None)
    data_version: int = Field(sa_type=Id)
    figures: dict[str, Any] | None = json_column(default=None)
    same_as: int | None = Field(default=None, sa_type=Id)
    """The earlier line that holds this one's figures, so that an idle day costs only a short row."""


class AlertState(SQLModel, table=True):
    """What has already been announced about a standing result, and when time alone could next change it."""

    __tablename__ = "alert_state"

    result_id: int = owner_column("view.id", primary_key=True, sa_column_kwargs={"autoincrement": False})
    project_id: int = owner_column(index=True)
    blockers: list[int] = json_column()
    """Issue numbers."""
    silent_sources: list[str] = json_column()
    above_forecast: bool
    check_at: datetime
