"""A project's alert channels, and the record of what was sent to each."""

import re
from contextlib import suppress
from datetime import datetime
from ipaddress import ip_address
from typing import Annotated, Literal

import httpx
from pydantic import AfterValidator, BaseModel, Field, StringConstraints
from sqlalchemy import func
from sqlmodel import Session, col, select

from srgm import clock, outbound
from srgm.channels import CHANNEL_KINDS, mail, webhook
from srgm.errors import InputError, TooLargeError
from srgm.messages import Message
from srgm.report.alerts import Alert, Trigger, trial_alert
from srgm.service import alerts, audit, digests, outbox
from srgm.service.access import Access
from srgm.service.fields import Body, Name
from srgm.store import jobs, notifications, scopes, verdict_records
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.scopes import Scope
from srgm.store.tables.notifications import Channel, Notification, NotificationAttempt

MAX_CHANNELS = 20
"""Alert channels in one project."""
MAX_RECIPIENTS = 50
"""E-mail addresses in one alert channel."""

_MAILBOX = re.compile(r"[A-Za-z0-9._%+'-]{1,64}@[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?")
_HIGHEST_PORT = 65535
_CUT_SHORT = "No outcome is recorded: it is still under way, or the worker stopped."


def _mailbox(address: str) -> str:
    if not _MAILBOX.fullmatch(address):
        raise ValueError("Give plain addresses like qa@example.com")
    return address


def _signing_secret(secret: str) -> str:
    webhook.key_of(secret)
    return secret


Triggers = Annotated[list[Trigger], Field(min_length=1), AfterValidator(lambda each: list(dict.fromkeys(each)))]


class NewChannel(Body):
    """Where to send alerts, and which."""

    kind: Literal[tuple(CHANNEL_KINDS)]  # type: ignore[valid-type]
    url: Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)] | None = Field(
        default=None, repr=False, description="For every kind but email. It is never shown again."
    )
    to: list[Annotated[str, AfterValidator(_mailbox)]] = Field(
        default=[], max_length=MAX_RECIPIENTS, description="For email."
    )
    secret: Annotated[str, AfterValidator(_signing_secret)] | None = Field(
        default=None, repr=False, description="For a webhook: whsec_ and a key in base64. By default one is made."
    )
    name: Name | None = None
    triggers: Triggers = ["verdict-changed", "new-blocker", "source-silent", "above-forecast"]  # noqa: RUF012
    release: Name | None = Field(default=None, description="By default, the project and all its open releases.")
    digest_day: digests.Weekday = Field(default="monday", description="The digest is sent at 06:00 UTC.")


class ChannelChanges(Body):
    """What to change; the rest stays."""

    name: Name | None = None
    triggers: Triggers | None = None
    digest_day: digests.Weekday | None = None


class ChannelInfo(BaseModel):
    """A channel, without its address or secret."""

    id: int
    kind: str
    name: str
    triggers: list[Trigger]
    release: str | None
    digest_day: str
    created_at: datetime
    pending: int = Field(description="How many messages are waiting to be sent.")
    error: str | None = Field(description="Why the latest attempt failed, if it did.")


class CreatedChannel(ChannelInfo):
    """A new channel."""

    secret: str | None = Field(repr=False, description="A webhook's signing secret, if srgm made it. Shown only now.")


class AttemptInfo(BaseModel, from_attributes=True):
    """One try at sending a message."""

    at: datetime
    delivered: bool | None = Field(description="Null while it is under way, or if the worker stopped during it.")
    detail: str
    seconds: float | None


class MessageInfo(BaseModel):
    """A message, and each attempt to send it."""

    message_id: str = Field(description="Its webhook-id header.")
    created_at: datetime
    status: Literal["pending", "delivered", "failed"]
    next_attempt_at: datetime | None
    alert: Alert
    attempts: list[AttemptInfo]


class MessagePage(BaseModel):
    """One page of a channel's messages, newest first."""

    total: int
    items: list[MessageInfo]


def create(access: Access, new: NewChannel) -> CreatedChannel:
    """Add a channel."""
    address, default_name = _recipients(access, new) if new.kind == "email" else _web_address(new)
    if new.secret is not None and new.kind != "webhook":
        raise InputError(Message("unsigned", "Only a webhook is signed. Leave out `secret`."), field="secret")
    made_secret = webhook.new_secret() if new.kind == "webhook" and new.secret is None else None
    with access.changing() as (session, project):
        scopes.check_exists(session, project.id, Scope(release=new.release))
        others = session.exec(select(Channel).where(Channel.project_id == project.id)).all()
        if len(others) >= MAX_CHANNELS:
            raise TooLargeError(f"A project can have {MAX_CHANNELS} channels. Remove one first.")
        if same := [
            each for each in others if (each.kind, each.address, each.release) == (new.kind, address, new.release)
        ]:
            problem = f"The channel “{same[0].name}” already sends there. Change its triggers, or remove it first."
            raise ConflictError(problem, field="to" if new.kind == "email" else "url")
        channel = Channel(
            project_id=project.id,
            name=new.name or default_name,
            address=address,
            secret=new.secret or made_secret,
            created_at=clock.now(),
            **new.model_dump(include={"kind", "triggers", "release", "digest_day"}),
        )
        _schedule(session, channel)
        audit.record(session, access.actor, project, "channel.created", channel.name, after=_settings(channel))
        return CreatedChannel(**dict(_info(session, channel)), secret=made_secret)


def of_project(access: Access) -> list[ChannelInfo]:
    """The project's channels, oldest first."""
    with access.database.snapshot() as session:
        channels = select(Channel).where(Channel.project_id == access.project.id).order_by(col(Channel.id))
        return [_info(session, channel) for channel in session.exec(channels).all()]


def get(access: Access, channel_id: int) -> ChannelInfo:
    """One channel."""
    with access.database.snapshot() as session:
        return _info(session, _find(session, access, channel_id))


def change(access: Access, channel_id: int, changes: ChannelChanges) -> ChannelInfo:
    """Change a channel's name, triggers or digest day."""
    with access.changing() as (session, project):
        channel = _find(session, access, channel_id)
        before = _settings(channel)
        channel.sqlmodel_update(changes.model_dump(exclude_none=True))
        _schedule(session, channel)
        after = _settings(channel)
        audit.record(session, access.actor, project, "channel.changed", channel.name, before=before, after=after)
        return _info(session, channel)


def remove(access: Access, channel_id: int) -> None:
    """Delete a channel with its messages, sent or not."""
    with access.changing() as (session, project):
        channel = _find(session, access, channel_id)
        audit.record(session, access.actor, project, "channel.deleted", channel.name, before=_settings(channel))
        jobs.remove(session, jobs.NOTIFY, str(channel.id))
        session.delete(channel)


def send_test(access: Access, channel_id: int) -> MessageInfo:
    """Send a test message now, once, and say how it went. If it arrives, waiting messages follow at once."""
    with access.changing() as (session, project):
        channel = _find(session, access, channel_id)
        verdict = verdict_records.verdict_by(session, project.id, Scope(release=channel.release))
        alert = trial_alert(alerts.subject_of(session, project, channel.release), verdict, clock.now())
        message = notifications.add(session, channel, alert, notifications.FAILED)
    outbox.attempt(access.database, channel, message)
    with access.changing() as (session, _):
        channel = _find(session, access, channel_id)
        (sent,) = _messages(session, [session.get_one(Notification, message.id)])
        if sent.status == notifications.DELIVERED:
            notifications.send_soon(session, channel)
    return sent


def messages(access: Access, channel_id: int, limit: int, offset: int = 0) -> MessagePage:
    """A channel's messages, each with its attempts."""
    with access.database.snapshot() as session:
        own = Notification.channel_id == _find(session, access, channel_id).id
        page = select(Notification).where(own).order_by(col(Notification.id).desc()).limit(limit).offset(offset)
        total = session.exec(select(func.count()).where(own)).one()
        return MessagePage(total=total, items=_messages(session, list(session.exec(page))))


def mail_problem(access: Access) -> str | None:
    """Why this server cannot send e-mail, if it cannot."""
    try:
        mail.server_in(access.database.settings)
    except outbound.OutboundError as error:
        return str(error)
    return None


def _recipients(access: Access, new: NewChannel) -> tuple[str, str]:
    if new.url is not None or not new.to:
        raise InputError(Message("no-recipients", "An e-mail channel needs `to`, and takes no `url`."), field="to")
    if problem := mail_problem(access):
        raise ConflictError(problem, field="kind")
    recipients = sorted(set(new.to))
    return ",".join(recipients), f"{len(recipients)} at {recipients[0].partition('@')[2]}"


def _web_address(new: NewChannel) -> tuple[str, str]:
    if new.to or not new.url:
        raise InputError(Message("no-address", "This kind of channel needs `url`, and takes no `to`."), field="url")
    try:
        url = httpx.URL(new.url)
        host = url.host
    except (httpx.InvalidURL, UnicodeError):
        url, host = httpx.URL(), ""
    if url.scheme not in ("http", "https") or not host or " " in new.url or not 0 < (url.port or 1) <= _HIGHEST_PORT:
        raise InputError("Give an address that starts with https:// or http://, and names a host.", field="url")
    if url.userinfo:
        raise InputError("Leave the user name and password out of the address: they would not be sent.", field="url")
    is_allowed = True
    # Names are checked at each connection, since what they point to can change.
    with suppress(ValueError):
        is_allowed = outbound.is_allowed(str(ip_address(host)))
    if not is_allowed:
        raise InputError(f"{host} is a link-local or metadata address, which srgm never calls.", field="url")
    # Some services put the secret in the first part of the host's name.
    return new.url, host if host.replace(".", "").isdigit() else ".".join(host.split(".")[-2:])


def _schedule(session: Session, channel: Channel) -> None:
    channel.next_digest_at = digests.next_digest_at(channel)
    session.add(channel)
    session.flush()
    notifications.send_soon(session, channel)


def _find(session: Session, access: Access, channel_id: int) -> Channel:
    channel = session.get(Channel, channel_id)
    if channel is None or channel.project_id != access.project.id:
        raise NotFoundError(f"There is no channel {channel_id}. Check the list of channels.", field="channel_id")
    return channel


def _settings(channel: Channel) -> dict[str, object]:
    return channel.model_dump(include={"id", "kind", "name", "triggers", "release", "digest_day"})


def _info(session: Session, channel: Channel) -> ChannelInfo:
    own = Notification.channel_id == channel.id
    pending = session.exec(select(func.count()).where(own, Notification.status == notifications.PENDING)).one()
    finished = (
        select(NotificationAttempt).join(Notification).where(own, col(NotificationAttempt.delivered).is_not(None))
    )
    latest = session.exec(finished.order_by(col(NotificationAttempt.id).desc()).limit(1)).first()
    error = latest.detail if latest and not latest.delivered else None
    return ChannelInfo.model_validate(
        _settings(channel) | {"created_at": channel.created_at, "pending": pending, "error": error}
    )


def _messages(session: Session, rows: list[Notification]) -> list[MessageInfo]:
    attempts: dict[int, list[AttemptInfo]] = {row.id: [] for row in rows}
    made = select(NotificationAttempt).where(col(NotificationAttempt.notification_id).in_(attempts))
    for each in session.exec(made.order_by(col(NotificationAttempt.id))):
        attempts[each.notification_id].append(AttemptInfo(**dict(each) | {"detail": each.detail or _CUT_SHORT}))
    return [MessageInfo.model_validate(dict(row) | {"attempts": attempts[row.id]}) for row in rows]
