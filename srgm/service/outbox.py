"""The job that sends a channel's messages in order, and retries those that fail for a passing reason."""

import time
from datetime import datetime, timedelta

from sqlalchemy import delete, func
from sqlmodel import Session, col, select

from srgm import clock
from srgm.channels import CHANNEL_KINDS
from srgm.channels.base import Envelope
from srgm.outbound import OutboundError
from srgm.report.alerts import Alert
from srgm.service import digests
from srgm.store.database import Database
from srgm.store.encryption import LostKeyError, readable
from srgm.store.notifications import DELIVERED, FAILED, PENDING
from srgm.store.tables import Job
from srgm.store.tables.notifications import Channel, Notification, NotificationAttempt

MAX_RETRY_HOURS = 24
"""How long after it was written an alert is still tried again."""
MAX_KEPT_MESSAGES = 200
"""The sent or failed alerts that are kept for each channel, with their attempts."""

_FIRST_WAIT, _LONGEST_WAIT, _WAIT_GROWTH = timedelta(seconds=2), timedelta(hours=1), 3
_WAITS_THAT_GROW = 10


def deliver(database: Database, job: Job) -> datetime | None:
    """Queue the channel's digest if it is due, and try its oldest unsent message. One try a run keeps turns fair."""
    channel_id = int(job.subject)
    digests.queue_if_due(database, channel_id)
    with database.read() as session:
        channel, message = session.get(Channel, channel_id), _oldest_unsent(session, channel_id)
    if channel is None:
        return None
    if message is not None and (message.next_attempt_at or clock.now()) <= clock.now():
        attempt(database, channel, message)
        with database.read() as session:
            message = _oldest_unsent(session, channel_id)
    retry_at = (message.next_attempt_at or clock.now()) if message else None
    return min(filter(None, (retry_at, channel.next_digest_at)), default=None)


def attempt(database: Database, channel: Channel, message: Notification) -> None:
    """Try once to send a message, and record how it went. Only a pending message is ever tried again."""
    record = NotificationAttempt(notification_id=message.id, at=clock.now())
    with database.write() as session:
        if session.get(Notification, message.id, with_for_update=True) is None:
            return
        session.add(record)
    alert = Alert.model_validate(message.alert)
    started, is_temporary = time.perf_counter(), False
    try:
        envelope = Envelope(
            alert, message.message_id, database.settings, readable(channel.address), readable(channel.secret)
        )
        record.delivered, record.detail = True, CHANNEL_KINDS[channel.kind].send(envelope)
    except OutboundError as error:
        record.delivered, record.detail, is_temporary = False, str(error), error.temporary
    except LostKeyError as error:
        record.delivered, record.detail, is_temporary = False, str(error), True
    record.seconds = round(time.perf_counter() - started, 3)
    with database.write() as session:
        # The channel may have been deleted meanwhile, and its messages with it.
        if (stored := session.get(Notification, message.id, with_for_update=True)) is None:
            return
        session.add(record)
        is_young = clock.now() - stored.created_at < timedelta(hours=MAX_RETRY_HOURS)
        if is_temporary and is_young and stored.status == PENDING:
            stored.next_attempt_at = clock.now() + _wait(session, stored)
        else:
            stored.status, stored.next_attempt_at = DELIVERED if record.delivered else FAILED, None
            _drop_oldest(session, channel)


def _oldest_unsent(session: Session, channel_id: int) -> Notification | None:
    unsent = select(Notification).where(Notification.channel_id == channel_id, Notification.status == PENDING)
    return session.exec(unsent.order_by(col(Notification.id)).limit(1)).first()


def _wait(session: Session, message: Notification) -> timedelta:
    attempts = session.exec(select(func.count()).where(NotificationAttempt.notification_id == message.id)).one()
    return min(_FIRST_WAIT * _WAIT_GROWTH ** min(attempts - 1, _WAITS_THAT_GROW), _LONGEST_WAIT)


def _drop_oldest(session: Session, channel: Channel) -> None:
    done = (col(Notification.channel_id) == channel.id) & (col(Notification.status) != PENDING)
    newest_first = select(Notification.id).where(done).order_by(col(Notification.id).desc())
    if (last := session.exec(newest_first.offset(MAX_KEPT_MESSAGES).limit(1)).first()) is not None:
        session.exec(delete(Notification).where(done, col(Notification.id) <= last))
