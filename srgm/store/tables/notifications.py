"""The tables of alert channels and their outbox."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from srgm.store.encryption import EncryptedText
from srgm.store.tables.base import IDS_NEVER_RETURN, id_column, json_column, owner_column, text_column


class Channel(SQLModel, table=True):
    """A place that a project's alerts are sent to."""

    __table_args__ = IDS_NEVER_RETURN

    id: int = id_column()
    project_id: int = owner_column(index=True)
    kind: str = text_column()
    name: str = text_column()
    address: str = Field(sa_type=EncryptedText, repr=False)
    """A URL, or e-mail addresses between commas. It is secret: whoever knows a chat's URL can post there."""
    secret: str | None = Field(default=None, sa_type=EncryptedText, repr=False)
    triggers: list[str] = json_column()
    release: str | None = text_column(default=None)
    """The one release it is about; None for the project and all its open releases."""
    digest_day: str = text_column()
    next_digest_at: datetime | None = None
    created_at: datetime


class Notification(SQLModel, table=True):
    """One message for one channel. It is committed with the change that it announces, and sent afterwards."""

    __table_args__ = (Index(None, "channel_id", "id"), IDS_NEVER_RETURN)

    id: int = id_column()
    channel_id: int = owner_column("channel.id")
    message_id: str = text_column()
    """The same in every attempt, so that a receiver can drop a repeat."""
    created_at: datetime
    alert: dict[str, Any] = json_column()
    status: str = text_column(default="pending")
    next_attempt_at: datetime | None = None


class NotificationAttempt(SQLModel, table=True):
    """One try at sending a message. It is written before the try, so one that a crash cut short still shows."""

    __tablename__ = "notification_attempt"
    __table_args__ = IDS_NEVER_RETURN

    id: int = id_column()
    notification_id: int = owner_column("notification.id", index=True)
    at: datetime
    delivered: bool | None = None
    """None until the outcome is known."""
    detail: str = text_column(default="")
    seconds: float | None = Field(default=None)
