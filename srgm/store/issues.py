"""A project's issues: storing reports of them, and finding them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from types import SimpleNamespace
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, bindparam, func, update
from sqlmodel import Session, col, select

from srgm import clock
from srgm.ingest import identity, merge
from srgm.ingest.outliers import CLOCK_SKEW
from srgm.ingest.records import Classification, Snapshot
from srgm.ingest.reports import Channel, Correction, Report
from srgm.ingest.spellings import loose_name
from srgm.release.documents import ListedDefect
from srgm.store import coverage, issue_changes, projects, scopes
from srgm.store.batches import batches
from srgm.store.buckets import IssueRevision, Row, Workspace
from srgm.store.rulebook import CLASSIFIED, Rulebook, rules_of
from srgm.store.scopes import current
from srgm.store.tables import Issue, IssueKey, Project, Source, table_of

__all__ = ["Applied", "Effect", "apply", "current", "listed", "mark", "reclassify", "rules_of", "with_keys"]

_issue = table_of(Issue)
_PLACE = ("project_id", "bucket", "number", "since")
_UPDATE = update(_issue).where(*(_issue.c[name] == bindparam(f"its_{name}") for name in _PLACE))
_ROWS_AT_ONCE = 1000


class Effect(NamedTuple):
    """What one report did."""

    is_new: bool
    """Whether it is the first of its issue."""
    is_news: bool
    """Whether it changed what is known of the issue."""
    classification: Classification
    """Of its issue, once the whole batch is applied."""


class Applied(NamedTuple):
    """What a batch of reports did."""

    effects: list[Effect]
    """One for each report, in order."""
    revisions: list[IssueRevision]
    """The issues whose change could alter a result."""

    @property
    def defects_changed(self) -> bool:
        return bool(self.revisions)


def apply(
    session: Session, project: Project, snapshots: Sequence[Snapshot], source: Source, *, channel: Channel = "sync"
) -> Applied:
    """Store what a source has just said in a locked project. The caller then calls `mark`."""
    at = clock.now()
    return store(session, project, [Report(s.keys, merge.state_of(s), channel, at, None, source.id) for s in snapshots])


def store(session: Session, project: Project, reports: Sequence[Report]) -> Applied:
    """Add reports to a locked project's ledger, and derive their issues again. The caller then calls `mark`."""
    if not reports:
        return Applied([], [])
    workspace = Workspace(session, project)
    placed = workspace.add(reports)
    revisions = _settle(session, project, workspace)
    unseen = {revision.after["number"] for revision in revisions if revision.after and not revision.before}
    changed = {
        after["number"] for before, after in revisions if after and (not before or before["state"] != after["state"])
    }
    effects = []
    for report, (bucket, is_stored) in zip(reports, placed, strict=True):
        rows = bucket.survivor().issues
        keys = {*report.keys, *report.sought()} if len(rows) > 1 else ()
        row = max(rows, key=lambda row: len(set(row["keys"]).intersection(keys)))
        counted = Classification(**{name: row[name] for name in CLASSIFIED})
        effects.append(Effect(row["number"] in unseen, is_stored and row["number"] in changed, counted))
        unseen.discard(row["number"])
    return Applied(effects, [revision for revision in revisions if alters_results(*revision)])


def correct(session: Session, project: Project, issue: Issue, correction: Correction | None) -> Applied:
    """Set or undo the correction to an issue of a locked project. The caller then calls `mark`."""
    workspace = Workspace(session, project)
    workspace.load([issue.bucket])
    workspace.forget_corrections(issue.keys)
    if correction is not None:
        workspace.add([Report(issue.keys, correction.model_dump(mode="json"), "correction", clock.now())])
    session.expunge(issue)
    return Applied([], [revision for revision in _settle(session, project, workspace) if alters_results(*revision)])


def _settle(session: Session, project: Project, workspace: Workspace) -> list[IssueRevision]:
    """Derive and save the issues in a locked project's workspace, and log how they changed."""
    revisions = workspace.derive()
    workspace.save()
    log_changes(session, project, revisions)
    return revisions


def mark(session: Session, project: Project, applied: Applied) -> None:
    """Make stale the results that a batch could alter, and no others."""
    rows = [row for revision in applied.revisions for row in revision if row]
    if any(row["cautions"] for row in rows) or any(_moves_coverage(*revision) for revision in applied.revisions):
        projects.mark_changed(session, project, settle=True)
    elif rows:
        defects = [(row["releases"], row["found_at"]) for row in rows if row["excluded"] is None]
        releases = scopes.releases_holding(session, project.id, defects) | _releases_in_doubt(session, project, rows)
        changes = projects.DefectChanges(len(applied.revisions), releases)
        projects.mark_changed(session, project, settle=True, defects=changes)


def _releases_in_doubt(session: Session, project: Project, rows: Sequence[Row]) -> set[str]:
    """The releases that an open critical defect among these rows may be meant for, though it does not name them."""
    named = [r["releases"] for r in rows if (r["excluded"], r["severity"], r["fixed_at"]) == (None, "critical", None)]
    alike = {loose_name(name) for names in named for name in names}
    known = scopes.release_names(session, project.id) if named else ()
    return {name.casefold() for name in known if not all(named) or loose_name(name) in alike}


def _moves_coverage(before: Row | None, after: Row | None) -> bool:
    """Whether a change could raise or end a doubt: by a future date, or by a date that vouches for time."""
    was, became = (row["found_at"] if row and row["excluded"] is None else None for row in (before, after))
    if was == became:
        return False
    if any(found_at and found_at > clock.now() + CLOCK_SKEW for found_at in (was, became)):
        return True
    is_fresh = was is None and became is not None and became > clock.now() - CLOCK_SKEW
    return not is_fresh and not (after or before or {}).get("sources")


def alters_results(before: Row | None, after: Row | None) -> bool:
    """Whether a change to an issue could alter a result. One that is no defect does so only by an unknown word."""

    def bearing(row: Row | None) -> list[Any] | None:
        if row is None or (row["excluded"] is not None and not row["cautions"]):
            return None
        return [row[name] for name in (*CLASSIFIED, "cautions")]

    return bearing(before) != bearing(after)


def log_changes(session: Session, project: Project, revisions: Iterable[IssueRevision]) -> None:
    """Keep the reopenings and regradings among some revisions."""
    pairs = ((a["number"], SimpleNamespace(**b), SimpleNamespace(**a)) for b, a in revisions if b and a)
    issue_changes.record(session, project.id, pairs)


def reclassify(session: Session, project: Project) -> int:
    """Apply the present rules to all of a locked project's issues, and say how many came out differently."""
    session.flush()
    connection, rulebook = session.connection(), Rulebook(session, project)
    updates, revisions = [], []
    for stored in connection.execute(_issue.select().where(_issue.c.project_id == project.id)).mappings():
        columns = rulebook.columns(stored["state"], stored["keys"], stored["sources"], stored["correction"])
        if any(stored[name] != value for name, value in columns.items()):
            updates.append(columns | {f"its_{name}": stored[name] for name in _PLACE})
            if stored["since"] <= project.generation < stored["until"]:
                before = {name: stored[name] for name in CLASSIFIED}
                revisions.append(IssueRevision(before, columns | {"number": stored["number"]}))
    if updates:
        connection.execute(_UPDATE, updates)
        log_changes(session, project, revisions)
        coverage.reconsider_exports(session, project)
    return len(revisions)


def listed(issue: Issue) -> ListedDefect:
    """An issue as lists show it."""
    return ListedDefect.model_validate(
        {name: getattr(issue, name) for name in ("reference", "title", "url", *CLASSIFIED)}
    )


def with_keys(session: Session, project_id: int, keys: Collection[str]) -> dict[str, Issue]:
    """The issue that each key leads to, where it leads to one."""
    found = {}
    for batch in batches(list(keys)):
        sought = select(IssueKey.bucket).where(
            IssueKey.project_id == project_id, col(IssueKey.key).in_([*batch, *identity.sought(batch)])
        )
        buckets = col(Issue.bucket).in_(set(session.exec(sought)))
        rows = session.exec(select(Issue).where(current(project_id), buckets).order_by(col(Issue.number).desc()))
        bearers = {key: issue for issue in rows.all() for key in issue.keys}
        for key in batch:
            if issue := next((bearers[each] for each in (key, *identity.sought([key])) if each in bearers), None):
                found[key] = issue
    return found


def with_reference(session: Session, project_id: int, reference: str) -> list[Issue]:
    """The issues that people call this, in any case and with or without a leading #."""
    name = reference.strip().removeprefix("#")
    names = [func.lower(each) for each in (name, f"#{name}")]
    named = select(Issue).where(current(project_id), func.lower(Issue.reference).in_(names))
    return list(session.exec(named.order_by(col(Issue.number))))


def rows(session: Session, *conditions: ColumnElement[bool]) -> Iterator[Any]:
    """The rows of the issues that meet the conditions, in the order they first arrived, a few in memory at a time."""
    chosen = _issue.select().where(*conditions).order_by(_issue.c.bucket, _issue.c.number)
    yield from session.connection().execute(chosen.execution_options(yield_per=_ROWS_AT_ONCE))


def is_fixed(at: datetime | None = None) -> ColumnElement[bool]:
    """The condition that an issue is fixed, or was by a moment."""
    fixed = col(Issue.fixed_at).is_not(None)
    return fixed if at is None else fixed & (col(Issue.fixed_at) <= at)
