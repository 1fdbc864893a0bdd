"""The release table."""

from datetime import datetime
from typing import Any

from sqlalchemy import UniqueConstraint
from sqlmodel import SQLModel

from srgm.store.tables.base import id_column, json_column, owner_column, text_column


class Release(SQLModel, table=True):
    """What a team has declared about one release. Defects can also name releases that have no row."""

    __table_args__ = (UniqueConstraint("project_id", "name"),)

    id: int = id_column()
    project_id: int = owner_column()
    name: str = text_column()
    starts_at: datetime | None = None
    ends_at: datetime | None = None
    finished: bool = False
    policy: dict[str, Any] | None = json_column(default=None)
