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
    ships_at: datetime | None = None
    """Planned or past. Once it has passed, the release counts as shipped."""
    ship_date_source: str | None = text_column(default=None)
    """The tracker or file that gave `ships_at`; None when a person set it, which no source overrides."""
    includes: list[str] | None = json_column(default=None)
    """Patterns for the other version names that belong to it."""
