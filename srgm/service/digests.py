"""The weekly digest: each open release's verdict, and what moved in the week."""

from datetime import datetime, timedelta
from typing import Literal, get_args

from sqlmodel import Session, col, select

from srgm import clock
from srgm.report import changes_text
from srgm.report.alerts import Alert, digest_paragraph
from srgm.service import alerts, changes, history
from srgm.store import notifications, projects, verdict_records
from srgm.store.database import Database
from srgm.store.stored_results import Query
from srgm.store.tables import Project, StoredResult
from srgm.store.tables.notifications import Channel

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

_HOUR_IN_UTC = 6
_WEEK = timedelta(days=7)
_LAG = timedelta(days=1)
_SCOPES_DESCRIBED = 10


def next_digest_at(channel: Channel) -> datetime | None:
    """When a channel's next digest is due, if it wants any."""
    if "weekly-digest" not in channel.triggers:
        return None
    present = clock.now()
    today = present.replace(hour=_HOUR_IN_UTC, minute=0, second=0, microsecond=0)
    due = today + timedelta(days=(WEEKDAYS.index(channel.digest_day) - today.weekday()) % 7)
    return due if due > present else due + _WEEK


def queue_if_due(database: Database, channel_id: int) -> None:
    """Put a channel's digest in its outbox if it is due. Weeks that were missed give one digest, not one each."""
    due = select(Channel).where(Channel.id == channel_id, col(Channel.next_digest_at) <= clock.now())
    with database.snapshot() as session:
        channel = session.exec(due).first()
        if channel is None:
            return
        digest = _digest(session, session.get_one(Project, channel.project_id), channel.release)
    with projects.changing(database, channel.project_id) as (session, _):
        if (channel := session.exec(due).first()) is not None:
            channel.next_digest_at = next_digest_at(channel)
            notifications.enqueue(session, channel, digest)


def _digest(session: Session, project: Project, release: str | None) -> Alert:
    at = clock.now()
    standing = select(StoredResult.query).where(StoredResult.project_id == project.id, StoredResult.standing)
    queries = [Query.from_json(dict(query)) for query in session.exec(standing.order_by(col(StoredResult.id).desc()))]
    if release is not None:
        queries = [query for query in queries if (query.scope.release or "").casefold() == release.casefold()]
    paragraphs, verdicts = [], {}
    for query in queries[:_SCOPES_DESCRIBED]:
        scope, result = query.scope, history.judged(session, project, query)
        if result is None:
            continue
        before = verdict_records.verdict_by(session, project.id, scope, at - _WEEK)
        verdicts[bool(scope.release)] = {"verdict": result.readiness.verdict, "previous_verdict": before}
        # After a weekly export, the last seven days would always look empty.
        data_end = end if (end := result.readiness.end_date) and at - end > _LAG else None
        moved = changes.moved_defects(session, project.id, scope, at - _WEEK, (data_end or at) - _WEEK)
        subject = alerts.subject_of(session, project, scope.release)
        paragraphs.append(digest_paragraph(subject, result.readiness, before, changes_text.tally(moved), data_end))
    if len(queries) > _SCOPES_DESCRIBED:
        paragraphs.append(
            f"Left out here, from the older releases and the project itself: {len(queries) - _SCOPES_DESCRIBED:,}."
        )
    subject = alerts.subject_of(session, project, release)
    return Alert(
        type="weekly-digest",
        triggers=["weekly-digest"],
        timestamp=at,
        project=project.slug,
        release=release,
        title=f"{subject.name}: the week's digest",
        paragraphs=paragraphs or ["There is no verdict to report. The release may have been finished or deleted."],
        links=subject.links("/history"),
        **verdicts.get(bool(release), {}),
    )
