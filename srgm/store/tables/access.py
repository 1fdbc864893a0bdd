"""The tables of tokens and logins."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from srgm.clock import now
from srgm.store.columns import Id
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column


class Token(SQLModel, table=True):
    """An access token. Only its hash is kept."""

    __table_args__ = IDS_NEVER_RETURN

    id: int = id_column()
    hash: str = text_column(unique=True)
    name: str = text_column()
    role: str = text_column()
    project_id: int | None = owner_column(default=None, index=True)
    """None for a token that reaches every project."""
    from_environment: bool = False
    created_at: datetime = Field(default_factory=now)
    revoked_at: datetime | None = None


class Login(SQLModel, table=True):
    """A browser signed in to the dashboard with a token. Only the cookie's hash is kept."""

    hash: str = text_column(primary_key=True)
    token_id: int = owner_column("token.id", index=True)
    expires_at: datetime


class AuditEntry(SQLModel, table=True):
    """One change, and who made it. It has no foreign keys, so that it outlives what it is about."""

    __tablename__ = "audit_entry"
    __table_args__ = (Index(None, "project_id", "id"), IDS_NEVER_RETURN)

    id: int = id_column()
    project_id: int | None = Field(default=None, sa_type=Id)
    at: datetime = Field(default_factory=now)
    actor: str = text_column()
    token_id: int | None = Field(default=None, sa_type=Id)
    action: str = text_column()
    subject: str | None = text_column(default=None)
    before: Any = json_column(default=None, nullable=True)
    after: Any = json_column(default=None, nullable=True)
