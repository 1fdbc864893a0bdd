"""The project table."""

from datetime import datetime
from typing import Any

from sqlmodel import Field, SQLModel

from srgm.clock import now
from srgm.store.columns import Id
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, text_column, unguessable


class Project(SQLModel, table=True):
    """One product. Its row is locked by whoever changes its data."""

    __table_args__ = IDS_NEVER_RETURN

    id: int = id_column()
    slug: str = text_column(unique=True)
    name: str = text_column()
    description: str = text_column(default="")
    created_at: datetime = Field(default_factory=now)
    badge_key: str = text_column(default_factory=unguessable, unique=True)
    policy: dict[str, Any] | None = json_column(default=None)
    rules: dict[str, Any] | None = json_column(default=None)
    """Classifies the issues from files, from events, and from sources without rules of their own."""
    data_version: int = Field(default=0, sa_type=Id)
    """Rises with every change that could alter a result. A result from a lower version is stale."""
    last_item_number: int = Field(default=0, sa_type=Id)
    generation: int = Field(default=0, sa_type=Id)
    """Which version of each issue row is the present one. A large change appears at once by raising it."""
    ledger_change: dict[str, Any] | None = json_column(default=None)
    """The large change under way, or not yet tidied up after: see `srgm.store.buckets.LedgerChange`."""
