"""The job that reads a source's history. Each page is committed with its cursor, so a run can end anywhere."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlmodel import Session

from srgm.clock import now
from srgm.ingest import backfill
from srgm.store import coverage, issues, projects, syncs
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.tables import Job, Project, Source

# A long history is read in turns, so that it keeps no worker from the forecasts.
_TURN_SECONDS = 20
_RETRY_SECONDS = (2, 10, 60)
_UNREADABLE_KEPT = 20


class _SupersededError(Exception):
    """The source was deleted, or its sync changed, while the tracker was being read."""


def sync(database: Database, job: Job) -> datetime | None:
    """Take one turn at a source's sync, and say when the next is due."""
    with database.read() as session:
        source = session.get(Source, job.subject)
    if source is None or (settings := syncs.settings_of(source)) is None:
        return None
    state = syncs.state_of(source)
    is_scheduled = state.status in ("done", "failed")
    if is_scheduled and (source.paused or settings.every_minutes is None):
        return None
    turn = _Turn(database, source, settings, state.next_round() if is_scheduled else state, state.round)
    try:
        return turn.take()
    except (_SupersededError, NotFoundError):
        return None


@dataclass
class _Turn:
    database: Database
    source: Source
    settings: syncs.SyncSettings
    state: syncs.SyncState
    stored_round: str
    project_name: str | None = None

    def take(self) -> datetime | None:
        with self._saving():
            self.state.status = "running"
        try:
            return self._finish() if self._read() else now()
        except backfill.RateLimitError as limit:
            with self._saving():
                self.state.status = "rate-limited"
            return limit.until
        except backfill.SyncError as error:
            return self._fail(error)

    def _read(self) -> bool:
        """Read until the round is complete or the turn is over, and say whether it is complete."""
        source, settings, state = self.source, self.settings, self.state
        deadline = time.monotonic() + _TURN_SECONDS
        with backfill.connect(
            source.tracker, settings.url, source=source.id, token=source.sync_credential, username=settings.username
        ) as reader:
            while name := self._next_project():
                self.project_name = name
                for page in backfill.read_pass(reader, name, state.cursors.get(name, backfill.Cursor())):
                    self._store(name, page)
                    if time.monotonic() > deadline:
                        return self._next_project() is None
        return True

    def _next_project(self) -> str | None:
        for name in self.settings.projects:
            cursor = self.state.cursors.get(name)
            if not (cursor and cursor.complete_until and cursor.complete_until >= self.state.began_at):
                return name
        return None

    def _store(self, name: str, page: backfill.ListedPage) -> None:
        state = self.state
        with self._saving() as (session, project, source):
            applied = issues.apply(session, project, page.snapshots, source)
            state.cursors[name] = page.cursor
            state.issues_read += page.issues
            state.failures, state.error = 0, None
            unreadable = [*state.unreadable, *(f"{name}: {fault}" for fault in page.unreadable)]
            state.unreadable = list(dict.fromkeys(unreadable))[:_UNREADABLE_KEPT]
            if applied.defects_changed:
                projects.mark_changed(session, project, settle=True)
            found = [e.classification.found_at for e in applied.effects if e.is_new and not e.classification.excluded]
            if earliest := min(filter(None, found), default=None):
                # Until the round is complete, the history has holes and must not earn a go.
                coverage.note_missed_history(source, earliest)

    def _finish(self) -> datetime | None:
        with self._saving() as (session, project, source):
            self.state.status = "done"
            source.synced_at = self.state.began_at
            projects.mark_changed(session, project)
        return self._next_scheduled()

    def _fail(self, error: backfill.SyncError) -> datetime | None:
        state, name = self.state, self.project_name
        will_retry = error.temporary and state.failures < len(_RETRY_SECONDS)
        with self._saving():
            state.status = "waiting" if will_retry else "failed"
            state.error = f"{name}: {error}" if name else str(error)
            state.failures += 1
            if name in state.cursors and not will_retry:
                # The page's token may have lapsed. The time alone is enough to go on from.
                state.cursors[name] = state.cursors[name].model_copy(update={"page": None})
        return now() + timedelta(seconds=_RETRY_SECONDS[state.failures - 1]) if will_retry else self._next_scheduled()

    def _next_scheduled(self) -> datetime | None:
        minutes = self.settings.every_minutes
        return now() + timedelta(minutes=minutes) if minutes and not self.source.paused else None

    @contextmanager
    def _saving(self) -> Iterator[tuple[Session, Project, Source]]:
        """A transaction that ends by storing the state."""
        with projects.changing(self.database, self.source.project_id) as (session, project):
            source = session.get(Source, self.source.id)
            if source is None or syncs.state_of(source).round != self.stored_round:
                raise _SupersededError
            yield session, project, source
            syncs.save(source, self.state)
        self.source, self.stored_round = source, self.state.round
