"""The job queue. It lives in the database, so a broker that loses a message loses nothing."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Text, bindparam, case, cast, delete, func, tuple_, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store.database import settings_of
from srgm.store.tables import Job, table_of, unguessable

COMPUTE = "compute"
SYNC = "sync"
EXPIRE = "expire"
IMPORT = "import"
NOTIFY = "notify"
WATCH = "watch"
KINDS = (COMPUTE, SYNC, EXPIRE, IMPORT, NOTIFY, WATCH)

URGENT, ASKED, BACKGROUND = range(3)
"""Priorities: verdicts and whatever else keeps a gate true; other questions; and what nobody is waiting for."""

MAX_ATTEMPTS = 3
"""Attempts at a job before it is given up."""
_OVERDUE = timedelta(minutes=5)
_RETRY_SECONDS = 2
_LOST_WORKER = "The worker stopped before it finished: it was killed, or ran out of memory or time."

_job = table_of(Job)
_idle = _job.c.lease.is_(None)


def _moment(name: str) -> Any:
    return bindparam(name, type_=_job.c.due_at.type)


_FOLLOWERS = update(_job).where(
    _job.c.kind == COMPUTE, _job.c.subject.in_(bindparam("subjects", expanding=True)), _job.c.follows_data
)
# Each change puts the refit off until the data settle, but never past the limit set by the first change.
_FOLLOW_CHANGE = _FOLLOWERS.values(
    due_at=case(
        (~_idle, _job.c.due_at),
        (_job.c.latest_at < _moment("settled"), _job.c.latest_at),
        else_=_moment("settled"),
    ),
    again_at=case((_idle, None), else_=_moment("settled")),
    latest_at=func.coalesce(_job.c.latest_at, _moment("latest")),
    priority=URGENT,
)
_ANY_DUE = (
    select(_job.c.id)
    .where(_job.c.due_at <= _moment("by"), _job.c.kind.in_(bindparam("kinds", expanding=True)))
    .limit(1)
)
_next_run = case((_idle, _job.c.due_at), else_=_job.c.again_at)
_RUN_BY = (
    update(_job)
    .where(_job.c.project_id == bindparam("project"), _job.c.follows_data)
    .where(_next_run.is_(None) | (_next_run > _moment("by")))
    .values(due_at=case((_idle, _moment("by")), else_=_job.c.due_at), again_at=case((_idle, None), else_=_moment("by")))
)


def follow_change(session: Session, result_ids: Collection[int], *, settle: bool) -> None:
    """Recompute those of the results that follow their data: at once, or when a burst of changes has settled."""
    settings, moment = settings_of(session), now()
    settled = moment + timedelta(seconds=settings.settle_seconds if settle else 0)
    latest = moment + timedelta(seconds=settings.max_wait_seconds)
    if result_ids:
        values = {"subjects": list(map(str, result_ids)), "settled": settled, "latest": latest}
        session.connection().execute(_FOLLOW_CHANGE, values)


def renew_within(session: Session, project_id: int, delay: timedelta, result_ids: Collection[int] = ()) -> None:
    """See that the results that follow a project's data, or only these of them, are recomputed within a time."""
    statement = _RUN_BY.where(_job.c.subject.in_(list(map(str, result_ids)))) if result_ids else _RUN_BY
    session.connection().execute(statement, {"project": project_id, "by": now() + delay})


def resume_following(session: Session, result_ids: Any) -> None:
    """Queue the idle jobs of the results that a query of ids picks, behind whatever people are waiting for."""
    subjects = select(cast(result_ids.subquery().c.id, Text))
    outdated = update(_job).where(_job.c.kind == COMPUTE, _job.c.subject.in_(subjects), _idle)
    session.connection().execute(outdated.values(due_at=now(), priority=BACKGROUND))


def set_following(session: Session, kind: str, subject: str, project_id: int, follows_data: bool) -> None:
    """Say whether every change to a locked project's data makes a job due."""
    job = find(session, kind, subject) or Job(kind=kind, subject=subject, project_id=project_id)
    job.follows_data = follows_data
    session.add(job)
    session.flush()


def request(
    session: Session,
    kind: str,
    subject: str,
    project_id: int | None,
    *,
    at: datetime | None = None,
    priority: int = URGENT,
) -> None:
    """Ask for a run, now or `at` a time. A job that is running will run once more."""
    dialect = sqlite if session.connection().dialect.name == "sqlite" else postgresql
    values = {"kind": kind, "subject": subject, "project_id": project_id, "due_at": at or now(), "priority": priority}
    new = dialect.insert(_job).values(**values)
    changes = {
        "due_at": case((_idle, new.excluded.due_at), else_=_job.c.due_at),
        "again_at": case((_idle, None), else_=new.excluded.due_at),
        "priority": case((_job.c.priority < priority, _job.c.priority), else_=priority),
    }
    session.connection().execute(new.on_conflict_do_update(index_elements=["kind", "subject"], set_=changes))


def find(session: Session, kind: str, subject: str) -> Job | None:
    """The job on a subject, if one was ever requested."""
    return session.exec(select(Job).where(Job.kind == kind, Job.subject == subject)).first()


def touch(session: Session, kind: str, subject: str) -> None:
    """Write to a job's row without changing when it runs."""
    session.exec(update(Job).where(col(Job.kind) == kind, col(Job.subject) == subject).values(latest_at=now()))


def remove(session: Session, kind: str, subject: str) -> None:
    """Forget the job on a subject."""
    session.exec(delete(Job).where(col(Job.kind) == kind, col(Job.subject) == subject))


def has_given_up(job: Job) -> bool:
    """Whether it failed, and nothing has asked for it since."""
    return job.error is not None and job.due_at is None


def revive_given_up(session: Session) -> None:
    """Make due every job that was given up."""
    given_up = select(Job.id).where(col(Job.error).is_not(None), col(Job.due_at).is_(None))
    session.exec(update(Job).where(col(Job.id).in_(given_up.with_for_update(skip_locked=True))).values(due_at=now()))


def next_due(session: Session, kinds: Collection[str], *, late_by: timedelta = timedelta()) -> int | None:
    """The job of these kinds to run next, among those that have waited at least `late_by`."""
    # Idle workers ask several times a second, so they start with a query that costs little.
    if session.connection().execute(_ANY_DUE, {"by": now() - late_by, "kinds": list(kinds)}).first() is None:
        return None
    waiting = select(Job.id).where(col(Job.due_at) <= now() - late_by, col(Job.kind).in_(kinds), _has_turn())
    return session.exec(waiting.order_by(*_fair_order()).limit(1)).first()


def take_for_broker(session: Session, *, most: int, resend_after: timedelta) -> list[int]:
    """Mark up to `most` due jobs as sent to the broker, and return them."""
    moment = now()
    unsent = select(Job).where(col(Job.due_at) <= moment, _has_turn(sent_since=moment - resend_after))
    chosen: dict[tuple[int | None, str], Job] = {}
    for job in session.exec(
        unsent.order_by(*_fair_order()).limit(most).with_for_update(skip_locked=True, of=Job)
    ).all():
        chosen.setdefault((job.project_id, job.kind), job).queued_at = moment
    return [job.id for job in chosen.values()]


def claim(session: Session, job_id: int) -> Job | None:
    """Lease a job. None if it is not due, another worker has it, or it has now stopped too many workers."""
    job = _lock(session, job_id)
    if job is None:
        return None
    # Its message is used up even if a change has since put the job off, so the next must not wait for a resend.
    job.queued_at = None
    if job.due_at is None or job.due_at > now():
        return None
    if job.lease is not None:
        job.error = _LOST_WORKER
        if job.attempts >= MAX_ATTEMPTS:
            _release(job, None)
            return None
    job.lease = unguessable()
    job.due_at = _lease_end(session)
    job.latest_at = job.again_at = None
    job.started_at = now()
    job.attempts += 1
    return job


def renew(session: Session, job: Job) -> None:
    """Extend a lease, to show that the worker is still alive."""
    is_held = (col(Job.id) == job.id) & (col(Job.lease) == job.lease)
    session.exec(update(Job).where(is_held).values(due_at=_lease_end(session)))


def finish(
    session: Session, held: Job, seconds: float, *, next_at: datetime | None = None, error: str | None = None
) -> None:
    """End a run, to be due again `next_at` a time. After an error it is retried a few times, then given up."""
    job = _lock(session, held.id)
    if job is None or job.lease != held.lease:
        return
    job.runs += 1
    job.run_seconds += seconds
    job.error = error
    if error is not None and job.attempts < MAX_ATTEMPTS:
        job.lease = None
        job.due_at = now() + timedelta(seconds=_RETRY_SECONDS * job.attempts)
    else:
        _release(job, next_at)


def refund_attempt(session: Session, held: Job) -> None:
    """Take back an attempt that an outage cut short, even if its lease has lapsed and been counted as lost."""
    job = _lock(session, held.id)
    if job is None:
        return
    job.attempts = max(job.attempts - 1, 0)
    if job.lease == held.lease or has_given_up(job):
        job.lease = None
        job.due_at = now() + timedelta(seconds=_RETRY_SECONDS)


def _lock(session: Session, job_id: int) -> Job | None:
    return session.exec(select(Job).where(Job.id == job_id).with_for_update()).first()


def _release(job: Job, next_at: datetime | None) -> None:
    job.due_at = min(filter(None, (job.again_at, next_at)), default=None)
    if job.again_at is None:
        job.priority = BACKGROUND
    job.lease = job.again_at = None
    job.attempts = 0


def _fair_order() -> list[ColumnElement[Any]]:
    """By priority, which nothing waits behind for long; then the project whose last turn is longest ago; then age."""
    other = _job.alias("served")
    last_turn = select(func.max(other.c.started_at)).where(other.c.project_id == _job.c.project_id).scalar_subquery()
    priority = case((_job.c.due_at < now() - _OVERDUE, URGENT), else_=_job.c.priority)
    return [priority, last_turn.nulls_first(), _job.c.priority, _job.c.due_at]


def _has_turn(*, sent_since: datetime | None = None) -> ColumnElement[bool]:
    """A project gets one worker at a time for each kind of job, so that its hanging jobs cannot take them all."""
    moment, other = now(), _job.alias("other")
    busy = other.c.lease.is_not(None) & (other.c.due_at > moment)
    if sent_since is not None:
        busy |= (other.c.queued_at > sent_since) & (other.c.due_at <= moment)
    own, others = ((func.coalesce(table.c.project_id, 0), table.c.kind) for table in (_job, other))
    return tuple_(*own).not_in(select(*others).where(other.c.due_at.is_not(None), busy))


def _lease_end(session: Session) -> datetime:
    return now() + timedelta(seconds=settings_of(session).lease_seconds)
