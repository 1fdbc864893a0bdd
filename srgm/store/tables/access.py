"""The tables of people, tokens, logins and the audit trail."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from srgm.clock import now
from srgm.store.columns import Id
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column

LOCAL = ""
"""The issuer of accounts that sign in with a password."""


class Person(SQLModel, table=True):
    """Someone's account. It is known by issuer and subject; a local account's subject is its e-mail address."""

    __table_args__ = (UniqueConstraint("issuer", "subject"), IDS_NEVER_RETURN)

    id: int = id_column()
    issuer: str = text_column()
    subject: str = text_column()
    name: str = text_column()
    email: str | None = text_column(default=None)
    role: str | None = text_column(default=None)
    """The role in all projects."""
    password_hash: str | None = text_column(default=None, repr=False)
    link_hash: str | None = text_column(default=None, unique=True)
    """Of the one-time link that sets the password, as an invitation or as a reset."""
    link_expires_at: datetime | None = None
    created_at: datetime = Field(default_factory=now)
    signed_in_at: datetime | None = None
    removed_at: datetime | None = None

    @property
    def label(self) -> str:
        """What decisions and the audit trail call them. Names alone are not unique."""
        address = self.email or self.subject
        return self.name if self.name == address else f"{self.name} ({address})"


class ProjectRole(SQLModel, table=True):
    """A person's role in one project."""

    __tablename__ = "project_role"

    person_id: int = owner_column("person.id", primary_key=True)
    project_id: int = owner_column(primary_key=True, index=True)
    role: str = text_column()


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
    expires_at: datetime | None = None
    last_used_at: datetime | None = None
    person_id: int | None = owner_column("person.id", default=None, index=True)
    """The owner of a personal token."""
    recorded_as: str | None = text_column(default=None)
    """What decisions and the audit trail call it, where its name alone would not tell who it is."""


class Login(SQLModel, table=True):
    """A browser signed in to the dashboard, as a person or with a token. Only the cookie's hash is kept."""

    hash: str = text_column(primary_key=True)
    token_id: int | None = owner_column("token.id", default=None, index=True)
    person_id: int | None = owner_column("person.id", default=None, index=True)
    expires_at: datetime


class SignInAttempt(SQLModel, table=True):
    """A recent try at signing in that has not succeeded. Hashes are kept, since people mistype passwords as names."""

    __tablename__ = "sign_in_attempt"

    id: int = id_column()
    account: str = text_column(index=True)
    client: str = text_column(index=True)
    at: datetime = Field(default_factory=now)


class AuditEntry(SQLModel, table=True):
    """One change, and who made it. It has no foreign keys, so that it outlives what it is about.

    Triggers refuse to update or delete it.
    """

    __tablename__ = "audit_entry"
    __table_args__ = (Index(None, "project_id", "id"), IDS_NEVER_RETURN)

    id: int = id_column()
    project_id: int | None = Field(default=None, sa_type=Id)
    project_slug: str | None = text_column(default=None)
    at: datetime = Field(default_factory=now)
    actor: str = text_column()
    person_id: int | None = Field(default=None, sa_type=Id)
    token_id: int | None = Field(default=None, sa_type=Id)
    action: str = text_column()
    subject: str | None = text_column(default=None)
    before: Any = json_column(default=None, nullable=True)
    after: Any = json_column(default=None, nullable=True)
