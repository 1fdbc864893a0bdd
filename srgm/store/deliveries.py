"""The sources that deliveries come to, the expiry of their log, and the deliveries that could not be stored."""

import hashlib
import logging
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary, proxy

from sqlalchemy import bindparam, delete
from sqlmodel import Session, col, select

from srgm import clock
from srgm.ingest.trackers import TRACKERS, WebhookRequest
from srgm.messages import Message
from srgm.store import coverage, jobs, projects
from srgm.store.database import OUTAGES, Database
from srgm.store.tables import Delivery, Project, Source

log = logging.getLogger(__name__)

_EXPIRED_AT_ONCE = 2000
_RETRY_SECONDS = 1.0
_REFUSAL_SECONDS = 10.0
_UNCHECKED_BYTES = 16 * 2**20
_LOSSES_HELD = 200

# The source is locked too, because PostgreSQL gives the latest version only of the rows that it locks.
_SOURCES = select(Project, Source).join(Source).where(col(Source.id).in_(bindparam("sources", expanding=True)))
_LOCK = _SOURCES.order_by(col(Project.id)).with_for_update(key_share=True)
_LOCK_IF_FREE = _SOURCES.with_for_update(key_share=True, skip_locked=True)


class Credentials(NamedTuple):
    """What authenticates a source's deliveries now."""

    project_id: int
    tracker: str
    secrets: list[str]

    @classmethod
    def of(cls, source: Source) -> Self:
        expires_at = source.previous_secret_expires_at
        previous = source.previous_secret if expires_at is not None and expires_at > clock.now() else None
        return cls(source.project_id, source.tracker, [source.secret, *([previous] if previous else [])])

    def accept(self, request: WebhookRequest) -> bool:
        return TRACKERS[self.tracker].authenticate(request, self.secrets, request.received_at)


def credentials_of(database: Database, source_id: str) -> Credentials | None:
    """A source's credentials, if it exists."""
    with database.read() as session:
        source = session.get(Source, source_id)
    return None if source is None else Credentials.of(source)


def lock_sources(session: Session, source_ids: list[str], *, wait: bool) -> dict[str, tuple[Project, Source]]:
    """The sources that still exist, each with its locked project. Unless it may `wait`, it leaves out busy ones."""
    found = session.exec(_LOCK if wait else _LOCK_IF_FREE, params={"sources": source_ids})
    return {source.id: (project, source) for project, source in found}


def digest_of(body: bytes) -> str:
    """What tells that a delivery is one that was lost before."""
    return hashlib.sha256(body).hexdigest()[:16]


def expire(session: Session, before: datetime) -> bool:
    """Delete some deliveries received before a moment, and say whether more are left."""
    old = select(Delivery.id).where(col(Delivery.received_at) < before).limit(_EXPIRED_AT_ONCE)
    return session.exec(delete(Delivery).where(col(Delivery.id).in_(old))).rowcount == _EXPIRED_AT_ONCE


class UnrecordedDeliveries:
    """The lost and refused deliveries that this process has yet to write down. A thread does so when it can."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._lock, self._writing = threading.Lock(), threading.Lock()
        self._losses: dict[tuple[int, str], list[tuple[datetime, str]]] = defaultdict(list)
        self._unchecked: list[WebhookRequest] = []
        """Those whose signature could not be checked, since the database could not be read."""
        self._refusals: Counter[str] = Counter()
        self._refused_at: dict[str, datetime] = {}
        self._refusals_due = 0.0
        self._is_retrying = False

    def lost(self, request: WebhookRequest, credentials: Credentials | None) -> None:
        """Note a delivery that could not be stored. Only an authentic one will raise a doubt."""
        with self._lock:
            if credentials is not None and credentials.accept(request):
                losses = self._losses[credentials.project_id, request.source]
                losses.append((request.received_at, digest_of(request.body)))
                if len(losses) > _LOSSES_HELD:
                    losses[:] = [(request.received_at, "")]
            elif sum(len(each.body) + 2**12 for each in (*self._unchecked, request)) <= _UNCHECKED_BYTES:
                self._unchecked.append(request)
            self._retry_later()

    def refused(self, request: WebhookRequest) -> None:
        """Count a wrong signature. However many come, they cost one write every few seconds."""
        with self._lock:
            self._refusals[request.source] += 1
            self._refused_at[request.source] = request.received_at
            is_due = time.monotonic() >= self._refusals_due
        if is_due:
            with suppress(*OUTAGES):
                self._write_refusals()
        with self._lock:
            self._retry_later()

    def has_losses(self, project_id: int) -> bool:
        return any(its_project == project_id for its_project, _ in list(self._losses))

    def write(self) -> None:
        """Write down what is due. Raises if the database is still out."""
        with self._writing:
            for request in list(self._unchecked):
                credentials = credentials_of(self._database, request.source)
                if credentials is not None and credentials.accept(request):
                    self.lost(request, credentials)
                self._unchecked.remove(request)
            for place, losses in [(place, list(losses)) for place, losses in list(self._losses.items())]:
                self._write_losses(place[1], losses)
                with self._lock:
                    if left := [loss for loss in self._losses.pop(place) if loss not in losses]:
                        self._losses[place] = left
        if self._refusals and time.monotonic() >= self._refusals_due:
            self._write_refusals()

    def _write_losses(self, source_id: str, losses: list[tuple[datetime, str]]) -> None:
        with self._database.write() as session:
            for project, source in lock_sources(session, [source_id], wait=True).values():
                since = (col(Delivery.source_id) == source_id) & (col(Delivery.received_at) >= losses[0][0])
                resent = set(map(digest_of, session.exec(select(Delivery.body).where(since).limit(_LOSSES_HELD))))
                for at, digest in losses:
                    if digest not in resent:
                        coverage.note_loss(source, "lost-delivery", at, digest)
                projects.mark_changed(session, project)

    def _write_refusals(self) -> None:
        with self._lock:
            counts, self._refusals = self._refusals, Counter()
            self._refusals_due = time.monotonic() + _REFUSAL_SECONDS
        with self._database.write() as session:
            for project, source in lock_sources(session, list(counts), wait=True).values():
                if not source.refused:
                    # The warning reaches the results without making them stale, which a stranger must not be able to.
                    jobs.renew_within(session, project.id, timedelta())
                source.refused = min(source.refused + counts[source.id], 2**31 - 1)
                source.refused_at = self._refused_at[source.id]

    def _retry_later(self) -> None:
        if not self._is_retrying and (self._losses or self._unchecked or self._refusals):
            self._is_retrying = True
            timer = threading.Timer(_RETRY_SECONDS, self._retry)
            timer.daemon = True
            timer.start()

    def _retry(self) -> None:
        try:
            self.write()
        except ReferenceError:
            return
        except OUTAGES:
            pass
        except Exception:
            log.exception("Lost deliveries could not be written down")
        with self._lock:
            self._is_retrying = False
            self._retry_later()


_UNRECORDED: WeakKeyDictionary[Database, UnrecordedDeliveries] = WeakKeyDictionary()


def unrecorded(database: Database) -> UnrecordedDeliveries:
    """This process's unrecorded deliveries to one database."""
    return _UNRECORDED.get(database) or _UNRECORDED.setdefault(database, UnrecordedDeliveries(proxy(database)))


def unrecorded_losses(database: Database, project_id: int) -> list[Message]:
    """The doubt about a project's lost deliveries, for as long as the database cannot take it."""
    if not unrecorded(database).has_losses(project_id):
        return []
    return [Message("lost-delivery", "A delivery could not be stored, so a defect may be missing. Check the database.")]
