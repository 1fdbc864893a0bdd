"""Putting messages in a channel's outbox."""

from sqlalchemy import update
from sqlmodel import Session, col

from srgm import clock
from srgm.schema import Document
from srgm.store import jobs
from srgm.store.tables import unguessable
from srgm.store.tables.notifications import Channel, Notification

PENDING, DELIVERED, FAILED = "pending", "delivered", "failed"


def add(session: Session, channel: Channel, alert: Document, status: str) -> Notification:
    """Store a message, without having it sent."""
    message = Notification(
        channel_id=channel.id,
        message_id=f"msg_{unguessable()}",
        created_at=clock.now(),
        alert=alert.model_dump(mode="json"),
        status=status,
    )
    session.add(message)
    session.flush()
    return message


def enqueue(session: Session, channel: Channel, alert: Document) -> None:
    """Store a message, to be sent if this transaction commits."""
    add(session, channel, alert, PENDING)
    send_soon(session, channel)


def send_soon(session: Session, channel: Channel) -> None:
    """Cut short any wait for a retry. Messages go in order, so an old one's wait would hold up a new one."""
    waiting = (col(Notification.channel_id) == channel.id) & (col(Notification.status) == PENDING)
    session.exec(update(Notification).where(waiting).values(next_attempt_at=None))
    jobs.request(session, jobs.NOTIFY, str(channel.id), channel.project_id)
