"""The job that reads a source's history. Each page is committed with its cursor, so a run can end anywhere."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from sqlmodel import Session

from srgm.clock import now
from srgm.errors import InputError
from srgm.ingest import backfill, merge
from srgm.ingest.backfill.base import Catalog
from srgm.ingest.backfill.client import LONGEST_WAIT, RefusedError
from srgm.ingest.records import Snapshot
from srgm.service.reconciliation import DoubtfulListingError, Finding, Reconciliation
from srgm.service.ship_dates import record_ship_dates
from srgm.store import coverage, issues, projects, synced_issues, syncs
from srgm.store.database import Database
from srgm.store.encryption import LOST_KEY, LockedSecret
from srgm.store.errors import NotFoundError
from srgm.store.tables import Job, Project, Source

MAX_SYNCED_SHIP_DATES = 2000
"""The ship dates that one source's sync follows: the latest, shared equally among its projects."""

# A long history is read in turns, so that it keeps no worker from the forecasts.
_TURN_SECONDS = 20
_RETRY_SECONDS = (2, 10, 60)
_NOTES_KEPT = 20
_FULL_PASS_EVERY = timedelta(days=1)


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
    """As much of a round as one run of the job gets through."""

    database: Database
    source: Source
    settings: syncs.SyncSettings
    state: syncs.SyncState
    stored_round: str
    project_name: str | None = None

    def take(self) -> datetime | None:
        with self._saving() as (session, _, _):
            self.state.status = "running"
            self._notice_new_token(session)
        try:
            return self._finish() if self._read() else now()
        except backfill.RateLimitError as limit:
            return self._pause(limit)
        except backfill.SyncError as error:
            return self._fail(error)

    def _notice_new_token(self, session: Session) -> None:
        """What the last token saw says nothing of what this one should see."""
        if isinstance(self.source.sync_credential, LockedSecret):
            return
        digest = _digest([self.source.id, self.source.sync_credential or ""])
        if self.state.token_digest not in (None, digest):
            synced_issues.forget(session, self.source)
            for name in self.settings.projects:
                self.state.start_over(name)
        self.state.token_digest = digest

    def _read(self) -> bool:
        """Read until the round is complete or the turn is over, and say whether it is complete."""
        source, settings = self.source, self.settings
        if isinstance(source.sync_credential, LockedSecret):
            raise backfill.SyncError(LOST_KEY)
        deadline = time.monotonic() + _TURN_SECONDS
        with backfill.connect(
            source.tracker, settings.url, source=source.id, token=source.sync_credential, username=settings.username
        ) as reader:
            return all(time.monotonic() <= deadline for _ in self._steps(reader))

    def _steps(self, reader: backfill.Reader) -> Iterator[None]:
        """Do the round's work, and yield wherever the turn may end."""
        state, has_worked = self.state, False
        for name in self.settings.projects:
            self.project_name = name
            progress = state.progress.setdefault(name, syncs.ProjectProgress())
            while True:
                is_listed = state.cursors.get(name, backfill.Cursor()).has_read_until(state.began_at)
                if is_listed and progress.catalog_read_at == state.began_at:
                    break
                if is_listed:
                    self._read_catalog(reader, name)
                else:
                    if has_worked:
                        yield
                    yield from self._read_listing(reader, name)
                has_worked = True
        self.project_name = None
        yield from self._reconcile(reader)

    def _read_listing(self, reader: backfill.Reader, name: str) -> Iterator[None]:
        state, progress = self.state, self.state.progress[name]
        last = progress.last_full_pass_at
        is_due = last is None or last <= now() - _FULL_PASS_EVERY or not reader.lists_changes
        is_under_way = progress.full_pass_began_at and state.cursors[name].started_at
        if is_due and not is_under_way:
            state.start_over(name)
            progress.full_pass_began_at = now()
            state.unreadable = [note for note in state.unreadable if not note.startswith(f"{name}: ")]
        for page in backfill.read_pass(reader, name, state.cursors[name]):
            with self._saving() as (session, project, source):
                snapshots = page.snapshots if reader.lists_changes else _changes(session, project, page.snapshots)
                self._store(session, project, source, snapshots)
                synced_issues.note(session, source, name, "listed", page.present)
                state.cursors[name] = page.cursor
                state.issues_read += page.issues
                self._note(name, *page.unreadable)
            if page.cursor.started_at:
                yield

    def _read_catalog(self, reader: backfill.Reader, name: str) -> None:
        """Record ship dates and notice renamed labels. If they cannot be read, the issues are synced all the same."""
        catalog, fault = None, None
        try:
            catalog = reader.catalog(name)
        except backfill.RateLimitError:
            raise
        except (backfill.SyncError, InputError) as error:
            if not (isinstance(error, RefusedError) and error.status == 404):
                fault = "its milestones and releases could not be read, so their ship dates are missing"
        progress = self.state.progress[name]
        with self._saving() as (session, project, source):
            progress.catalog_read_at = self.state.began_at
            self._note(name, *filter(None, [fault]))
            if catalog is not None:
                if dates := self._changed_ship_dates(name, catalog):
                    record_ship_dates(session, project, dates, source.tracker)
                digest = _digest(catalog.names)
                if progress.names_digest not in (None, digest):
                    self.state.start_over(name)
                progress.names_digest = digest

    def _changed_ship_dates(self, name: str, catalog: Catalog) -> dict[str, date | None]:
        """Only changes are passed on, so that two projects with a version of the same name do not take turns."""
        progress = self.state.progress[name]
        dated = sorted((day, release) for release, day in catalog.ship_dates.items() if day)
        share = MAX_SYNCED_SHIP_DATES // len(self.settings.projects)
        before, progress.ship_dates = progress.ship_dates, {release: day for day, release in dated[-share:]}
        kept = {release for _, release in dated}.union(*(each.ship_dates for each in self.state.progress.values()))
        changes: dict[str, date | None] = dict.fromkeys(before.keys() - kept)
        return changes | {release: day for release, day in progress.ship_dates.items() if before.get(release) != day}

    def _reconcile(self, reader: backfill.Reader) -> Iterator[None]:
        progresses = self.state.progress
        full_passes = {name: each.full_pass_began_at for name, each in progresses.items() if each.full_pass_began_at}
        reconciliation = Reconciliation(reader, self.source, full_passes)
        with self.database.read() as session:
            reconciliation.load(session, self.state.began_at)
        for finding in reconciliation.findings():
            self._store_finding(finding)
            yield
        for name, began_at in full_passes.items():
            progresses[name].full_pass_began_at, progresses[name].last_full_pass_at = None, began_at

    def _store_finding(self, finding: Finding) -> None:
        with self._saving() as (session, project, source):
            self._store(session, project, source, finding.snapshots)
            synced_issues.forget(session, source, filter(None, [finding.former_id]))
            synced_issues.note(session, source, finding.project, finding.presence, finding.updated_at)
            self._note(finding.project, *filter(None, [finding.note]))

    def _store(self, session: Session, project: Project, source: Source, snapshots: Sequence[Snapshot]) -> None:
        applied = issues.apply(session, project, snapshots, source)
        self.state.failures, self.state.pauses, self.state.error = 0, 0, None
        issues.mark(session, project, applied)
        found = [e.classification.found_at for e in applied.effects if e.is_new and not e.classification.excluded]
        # Until the round is complete, the history has holes and must not earn a go.
        if (earliest := min(filter(None, found), default=None)) and coverage.note_missed_history(source, earliest):
            projects.mark_changed(session, project, settle=True)

    def _note(self, name: str, *faults: str) -> None:
        notes = [*self.state.unreadable, *(f"{name}: {fault}" for fault in faults)]
        self.state.unreadable = list(dict.fromkeys(notes))[:_NOTES_KEPT]

    def _pause(self, limit: backfill.RateLimitError) -> datetime:
        """Where the tracker names no time, wait a minute, and twice as long each time that was not enough."""
        state = self.state
        backoff = min((limit.until - now()) * 2 ** min(state.pauses, 10), LONGEST_WAIT)
        with self._saving():
            state.status = "rate-limited"
            state.pauses += limit.is_guess
        return now() + backoff if limit.is_guess else limit.until

    def _finish(self) -> datetime | None:
        with self._saving() as (session, project, source):
            self.state.status = "done"
            coverage.note_synced(session, project, source, self.state.began_at)
        return self._next_scheduled()

    def _fail(self, error: backfill.SyncError) -> datetime | None:
        state = self.state
        name = error.project if isinstance(error, DoubtfulListingError) else self.project_name
        will_retry = error.temporary and state.failures < len(_RETRY_SECONDS)
        with self._saving():
            state.status = "waiting" if will_retry else "failed"
            state.error = f"{name}: {error}" if name else str(error)
            state.failures += 1
            if isinstance(error, DoubtfulListingError):
                state.start_over(error.project)
            elif name in state.cursors and not will_retry:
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


def _changes(session: Session, project: Project, snapshots: Sequence[Snapshot]) -> list[Snapshot]:
    """For a tracker without update times: the snapshots that differ from what is stored. A new fix is dated now."""
    known = issues.with_keys(session, project.id, [key for each in snapshots for key in each.keys])
    changed = []
    for snapshot in snapshots:
        issue = next((known[key] for key in snapshot.keys if key in known), None)
        if issue is None:
            changed.append(snapshot)
            continue
        stored, listed = merge.fields_of(issue.state), merge.combine([snapshot])[0]
        if listed.get("closed") and not stored.get("closed"):
            changed.append(replace(snapshot, fields=snapshot.fields | merge.EventFields(closed_at=now())))
        elif any(stored.get(name) != value for name, value in listed.items() if name != "closed_at"):
            changed.append(snapshot)
    return changed


def _digest(words: Sequence[str]) -> str:
    return hashlib.sha256(ascii(sorted(words)).encode()).hexdigest()[:12]
