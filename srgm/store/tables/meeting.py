"""The tables of release decisions."""

from datetime import datetime
from typing import Any

from sqlmodel import Field, SQLModel

from srgm.clock import now
from srgm.store.columns import Id
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column


class Decision(SQLModel, table=True):
    """A recorded choice to ship or hold, with the evidence as it stood. Never changed."""

    __table_args__ = IDS_NEVER_RETURN

    id: int = id_column()
    project_id: int = owner_column(index=True)
    release: str | None = text_column(default=None)
    decided_at: datetime = Field(default_factory=now)
    decided_by: str = text_column()
    decision: str = text_column()
    note: str = text_column(default="")
    verdict: str = text_column()
    data_version: int = Field(sa_type=Id)
    evidence: dict[str, Any] = json_column()
