"""The ledger's entries, and changes to it that are too large for one transaction."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeVar

from sqlalchemy import delete, func, select, update
from sqlmodel import Session, col

from srgm import clock
from srgm.ingest.reports import Report
from srgm.store import facts, issues, projects
from srgm.store.buckets import IssueRevision, LedgerChange, Origin, Workspace
from srgm.store.database import OUTAGES, Database
from srgm.store.errors import BusyError, NotFoundError
from srgm.store.rulebook import CLASSIFIED
from srgm.store.tables import Project, table_of, unguessable
from srgm.store.tables.evidence import FOREVER, Issue, IssueReport, LedgerEntry

Kind = Literal["import", "events", "stages", "source", "earlier", "preview"]
"""A `source` has been disconnected, and `earlier` holds what was stored before there was a ledger."""
Status = Literal["preparing", "waiting", "running", "stored", "failed", "replaced", "taken-back"]
Piece = TypeVar("Piece")

_LOCK_SECONDS = 0.08
_FIRST_PIECES, _FEWEST_PIECES, _MOST_PIECES = 200, 50, 1500
# SQLite's waiting writers try again at least every tenth of a second, and sooner at first.
_PAUSE_SHARE, _LONGEST_PAUSE = 0.4, 0.11
_POLL_SECONDS = 0.2
_WAIT_SECONDS = 45

_issue, _report = table_of(Issue), table_of(IssueReport)


class Staged(NamedTuple):
    """What a large change will do to the issues."""

    added: int
    updated: int
    removed: int
    alters_results: bool


def add_entry(session: Session, project: Project, kind: Kind, sent_by: str, **columns: Any) -> LedgerEntry:
    """A new entry, with its id."""
    entry = LedgerEntry(project_id=project.id, kind=kind, sent_by=sent_by, **columns)
    session.add(entry)
    session.flush()
    return entry


def origin_of(entry: LedgerEntry) -> Origin:
    """What an entry's reports carry."""
    return entry.source_id or entry.id


def is_changing(project: Project) -> bool:
    """Whether a large change to the project is under way."""
    change = LedgerChange.of(project)
    return bool(change.owner) and datetime.fromisoformat(change.expires_at) > clock.now()


@contextmanager
def large_change(database: Database, project_id: int, *, wait: float = _WAIT_SECONDS) -> Iterator["LargeChange"]:
    """A project's one large change, once the last has ended. Unless it is committed, nothing comes of it."""
    change = LargeChange(database, project_id)
    change.take_turn(wait)
    try:
        with change.keeping_turn():
            change.tidy()
            yield change
    finally:
        # What is left hidden harms nothing, and the next change tidies it away.
        with suppress(NotFoundError, BusyError, *OUTAGES):
            change.end()


@dataclass
class LargeChange:
    """Entries that begin or cease to count, all at once, although the work is done in many short transactions."""

    database: Database
    project_id: int
    _owner: str = field(default_factory=unguessable)
    _revisions: list[IssueRevision] = field(default_factory=list)
    _is_tidy: bool = False

    def take_turn(self, wait: float) -> None:
        deadline = time.monotonic() + wait
        while True:
            with projects.changing(self.database, self.project_id) as (_, project):
                if not is_changing(project):
                    self._is_tidy = not LedgerChange.of(project).owner
                    self._set(project, _abandoned(LedgerChange.of(project)))
                    return
            if time.monotonic() > deadline:
                raise BusyError("Another import or take-back in this project is under way. Try again when it is done.")
            time.sleep(_POLL_SECONDS)

    @contextmanager
    def step(self) -> Iterator[tuple[Session, Project]]:
        """One short transaction of the change."""
        with projects.changing(self.database, self.project_id) as (session, project):
            if (change := LedgerChange.of(project)).owner != self._owner:
                raise BusyError("This change stalled, and another took over. Nothing was stored: try again.")
            self._set(project, change)
            yield session, project

    @contextmanager
    def keeping_turn(self) -> Iterator[None]:
        """Show that the change is alive through work that takes no steps, such as reading a file."""
        done = threading.Event()

        def renew() -> None:
            while not done.wait(self.database.settings.lease_seconds / 4):
                with suppress(NotFoundError, BusyError, *OUTAGES), self.step():
                    pass

        thread = threading.Thread(target=renew, name="ledger", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def begin(self, *, adding: Sequence[Origin] = (), dropping: Sequence[Origin] = ()) -> None:
        """Say what will begin and cease to count, and prepare the issues that those have reported."""
        with self.step() as (_, project):
            self._set(project, LedgerChange.of(project)._replace(adding=adding, dropping=dropping))
        self._is_tidy = False
        with self.database.read() as session:
            buckets = _buckets_of(session, self.project_id, [*adding, *dropping])
        self._in_steps(buckets, lambda session, project, some: _stage(session, project, Workspace.load, some))

    def add(self, reports: Iterable[Report], progress: Callable[[Session, int], None]) -> None:
        """Store reports of the entry that is being added. `progress` is told how many there have been."""
        done = 0

        def stage(session: Session, project: Project, some: list[Report]) -> None:
            nonlocal done
            _stage(session, project, Workspace.add, some)
            done += len(some)
            progress(session, done)

        self._in_steps(reports, stage)

    def derive_all(self) -> None:
        """Derive every issue again, as after an upgrade. That takes effect step by step."""

        def derive(session: Session, project: Project, some: list[int]) -> None:
            workspace = Workspace(session, project)
            workspace.load(some)
            workspace.derive()
            workspace.save()

        self._in_steps(self._buckets(), derive)

    def staged(self) -> Staged:
        """What committing would do now."""
        old, names = _issue.alias("old"), ("number", *CLASSIFIED, "cautions")
        same = [old.c[name] == _issue.c[name] for name in ("project_id", "bucket", "number")]
        added = updated = 0
        alters, self._revisions = False, []
        with self.database.snapshot() as session:
            connection, coming = session.connection(), self._generation(session) + 1
            pairs = select(*(table.c[name] for table in (old, _issue) for name in names))
            pairs = pairs.select_from(_issue.outerjoin(old, (old.c.until == coming) & same[0] & same[1] & same[2]))
            pairs = pairs.where(_issue.c.project_id == self.project_id, _issue.c.since == coming)
            for row in connection.execute(pairs.execution_options(yield_per=_MOST_PIECES)):
                before = None if row[0] is None else dict(zip(names, row, strict=False))
                after = dict(zip(names, row[len(names) :], strict=True))
                added, updated = added + (before is None), updated + (before is not None)
                if issues.alters_results(before, after):
                    alters = True
                    if before and _is_logged(before, after):
                        self._revisions.append(IssueRevision(before, after))
            ending = select(func.count()).where(_issue.c.project_id == self.project_id, _issue.c.until == coming)
            removed = connection.execute(ending).scalar_one() - updated
        return Staged(added, updated, removed, alters or removed > 0)

    @contextmanager
    def commit(self, *, replaced: Sequence[int] = ()) -> Iterator[tuple[Session, Project]]:
        """The transaction in which the change takes effect. Of those it drops, the `replaced` are kept."""
        with self.step() as (session, project):
            change = LedgerChange.of(project)
            dead = [origin for origin in change.dropping if origin not in replaced]
            kept = [origin for origin in (*change.replaced, *replaced) if origin not in (*change.adding, *dead)]
            self._set(project, LedgerChange(dead=[*change.dead, *dead], replaced=kept))
            project.generation += 1
            entries = [origin for origin in (*change.adding, *change.dropping) if isinstance(origin, int)]
            session.flush()
            facts.follow_entries(session, project, entries, [entry for entry in entries if entry in dead])
            issues.log_changes(session, project, self._revisions)
            yield session, project

    def end(self) -> None:
        with self.step() as (_, project):
            self._set(project, _abandoned(LedgerChange.of(project)))
        self.tidy()
        with self.step() as (_, project):
            replaced = LedgerChange.of(project).replaced
            project.ledger_change = {"replaced": replaced} if replaced else None

    def tidy(self) -> None:
        """Delete the rows that no longer count, or never came to."""
        if self._is_tidy:
            return
        with self.database.read() as session:
            project = session.get(Project, self.project_id)
            dead = LedgerChange.of(project).dead if project else ()
            of_the_dead = _buckets_of(session, self.project_id, dead)
            superseded = (_issue.c.since > self._generation(session)) | (_issue.c.until != FOREVER)

        def drop_rows(session: Session, project: Project, some: list[int]) -> None:
            these = (_issue.c.project_id == project.id) & _issue.c.bucket.in_(some)
            unused = (_issue.c.since > project.generation) | (_issue.c.until <= project.generation)
            session.connection().execute(delete(_issue).where(these, unused))
            session.connection().execute(update(_issue).where(these, _issue.c.until != FOREVER).values(until=FOREVER))

        def drop_reports(session: Session, project: Project, some: list[int]) -> None:
            workspace = Workspace(session, project)
            workspace.load(some)
            workspace.forget(dead)
            workspace.derive(staging=True)
            workspace.save()

        self._in_steps(self._buckets(superseded), drop_rows)
        self._in_steps(of_the_dead, drop_reports)
        # A webhook may have merged a bucket into another meanwhile, and moved its rows out of the way.
        with self.database.read() as session:
            is_left = bool(dead and _buckets_of(session, self.project_id, dead))
        if is_left or self._buckets(superseded):
            self.tidy()
            return
        with self.step() as (session, project):
            self._set(project, LedgerChange.of(project)._replace(dead=()))
            unsent = col(LedgerEntry.id).in_([origin for origin in dead if isinstance(origin, int)])
            session.exec(delete(LedgerEntry).where(unsent, col(LedgerEntry.status) == "preparing"))
        self._is_tidy = True

    def _buckets(self, *conditions: Any) -> list[int]:
        with self.database.read() as session:
            chosen = select(_issue.c.bucket).where(_issue.c.project_id == self.project_id, *conditions)
            return sorted(set(session.connection().scalars(chosen)))

    def _generation(self, session: Session) -> int:
        return (
            session.connection().scalar(select(col(Project.generation)).where(col(Project.id) == self.project_id)) or 0
        )

    def _set(self, project: Project, change: LedgerChange) -> None:
        expires_at = clock.now() + timedelta(seconds=self.database.settings.lease_seconds)
        project.ledger_change = change._replace(owner=self._owner, expires_at=expires_at.isoformat())._asdict()

    def _in_steps(self, pieces: Iterable[Piece], work: Callable[[Session, Project, list[Piece]], None]) -> None:
        """Work through pieces, as many in each transaction as keeps it short, and let other writers in between."""
        remaining, size, held = iter(pieces), _FIRST_PIECES, 0.0
        while True:
            released = time.perf_counter()
            if not (some := list(islice(remaining, size))):
                return
            if self.database.is_sqlite:
                time.sleep(max(0.0, min(_PAUSE_SHARE * held, _LONGEST_PAUSE) - (time.perf_counter() - released)))
            with self.step() as (session, project):
                locked = time.perf_counter()
                work(session, project, some)
            held = time.perf_counter() - locked
            size = min(max(int(size * min(_LOCK_SECONDS / held, 2)), _FEWEST_PIECES), _MOST_PIECES)


def _stage(session: Session, project: Project, fill: Callable[[Workspace, Any], Any], pieces: Any) -> None:
    workspace = Workspace(session, project)
    fill(workspace, pieces)
    workspace.derive(staging=True)
    workspace.save()


def _is_logged(before: dict[str, Any], after: dict[str, Any]) -> bool:
    is_reopened = before["fixed_at"] is not None and after["fixed_at"] is None
    return is_reopened or any(before[name] != after[name] for name in ("excluded", "severity"))


def _abandoned(change: LedgerChange) -> LedgerChange:
    """A change that was not committed: what it was adding is dead, unless that was only to be brought back."""
    dead = [*change.dead, *(origin for origin in change.adding if origin not in change.replaced)]
    return LedgerChange(dead=dead, replaced=change.replaced)


def _buckets_of(session: Session, project_id: int, origins: Sequence[Origin]) -> list[int]:
    """The buckets that hold reports of these entries and sources."""
    connection, buckets = session.connection(), set[int]()
    for origin in origins:
        column = _report.c.entry_id if isinstance(origin, int) else _report.c.source_id
        buckets.update(connection.scalars(select(_report.c.bucket).where(column == origin)))
    if any(isinstance(origin, int) for origin in origins):
        repeated = select(_report.c.bucket, _report.c.repeats)
        for row in connection.execute(
            repeated.where(_report.c.project_id == project_id, _report.c.repeats.is_not(None))
        ):
            if any(entry_id in origins for entry_id, _ in row.repeats):
                buckets.add(row.bucket)
    return sorted(buckets)
