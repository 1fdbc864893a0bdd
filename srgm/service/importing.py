"""Reading one file into the ledger: all of it or nothing, in transactions that are each short."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
from sqlmodel import Session

from srgm import clock
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest import files, merge
from srgm.ingest.file_observation import export_vouching
from srgm.ingest.files import archive
from srgm.ingest.files.dates import parse_end
from srgm.ingest.files.issue_rows import placed
from srgm.ingest.files.selection import all_defects
from srgm.ingest.files.summary import FileSummary, summarise
from srgm.ingest.identity import family_of, misdated_key
from srgm.ingest.observation import Vouching
from srgm.ingest.outliers import CLOCK_SKEW
from srgm.ingest.reports import Channel, Report
from srgm.ingest.rules import Rules
from srgm.messages import Message, Terms, worded
from srgm.service import archives, audit, entries, import_preview
from srgm.service.access import Actor
from srgm.service.events import check_units
from srgm.service.import_types import ImportParameters, ImportResult
from srgm.store import facts, failure_logs, issues, ledger, projects
from srgm.store.coverage import EntryVouching
from srgm.store.database import Database
from srgm.store.errors import ConflictError
from srgm.store.tables import Project
from srgm.store.tables.evidence import LedgerEntry


@dataclass
class ReadFile:
    """A file that has been read and checked, ready to store."""

    asked: ImportParameters
    terms: Terms
    reading: files.Reading
    summary: FileSummary
    archived: archive.Archive | None = None
    records: list[facts.NewRecord] = field(default_factory=list)
    vouching: EntryVouching = field(default_factory=EntryVouching)
    families: set[str] = field(default_factory=set)

    def reports(self, entry_id: int, at: datetime) -> Iterator[Report]:
        if self.archived:
            yield from archives.reports_of(self.archived, entry_id, at)
            return
        channel: Channel = "copy" if self.reading.is_copy else "file"
        usual = self.vouching.stretches[0] if self.vouching.stretches else None
        for snapshot in self.reading.snapshots:
            fields, keys = snapshot.fields, snapshot.keys
            is_usual = (
                usual and usual.start and usual.start - CLOCK_SKEW <= fields["created_at"] <= usual.end + CLOCK_SKEW
            )
            if not is_usual and (name := fields.get("reference") or fields.get("title")):
                keys = (*keys, misdated_key(name))
            yield Report(keys, merge.state_of(snapshot), channel, at, entry_id)


class _DryRun(Exception):
    """Undoes the transaction."""


def read_file(project: Project, data: bytes, name: str, asked: ImportParameters, terms: Terms) -> ReadFile:
    """Read a file as the project's rules count it. This touches no database."""
    options, rules = asked.read_options(), issues.rules_of(project, None)
    archived = archive.parse(data) if archive.recognises(data) else None
    reading = replace(archived.reading(options), warnings=[]) if archived else files.read_bytes(data, name, options)
    is_log = reading.log is not None
    if not (is_log or archived) and (asked.release or asked.component):
        reading.snapshots = placed(reading.snapshots, asked.release, asked.component)
    # An export's rows are all stored, so there `until` only says how long its tracker was watched.
    selection = files.select(reading, until=asked.until if is_log else None, rules=project.rules)
    read = ReadFile(asked, terms, reading, summarise(reading, selection, terms), archived)
    if archived:
        read.summary.warnings, read.records = [], archives.checked_records(archived)
        vouching = archived.heading.vouching()
        read.vouching = EntryVouching(stretches=vouching.stretches, omissions=vouching.omissions)
    elif is_log:
        read.records = [failure_logs.as_fact(selection.history, asked.release, asked.component)]
    else:
        _add_vouching(read, name, rules)
    return read


def store_file(
    database: Database, change: ledger.LargeChange, entry: LedgerEntry, read: ReadFile, actor: Actor, is_admin: bool
) -> ImportResult:
    """Store a file as an entry, and commit the change. A dry run goes all the same way, and undoes the last step."""
    with database.read() as session:
        restored, replaced = entries.readings_after(session, entry, arriving=True)
    change.begin(adding=[entry.id, *restored], dropping=replaced)
    change.add(read.reports(entry.id, clock.now()), lambda session, done: _note_progress(session, entry, read, done))
    staged = change.staged()
    with database.snapshot() as session:
        project = session.get_one(Project, entry.project_id)
        vouching = Vouching([] if read.vouching.lacks_defects else read.vouching.stretches)
        preview = import_preview.compare(session, project, read, vouching, replaced)
        repeats = entries.repeats_vouching(session, entry, read.vouching)
    with suppress(_DryRun), change.commit(replaced=replaced) as (session, project):
        added, updated = _store_records(session, project, read, entry.id)
        settings = {}
        if read.archived:
            was_empty = not (preview.before.defects or staged.updated)
            settings = archives.restore_settings(
                session, project, read.archived, is_admin=is_admin, was_empty=was_empty
            )
            preview.warnings += import_preview.recounted(read.archived, issues.rules_of(project, None), is_admin)
        is_unconfirmed_log = read.reading.log is not None and not read.asked.accept_warnings
        confirms_log = read.reading.log is not None and read.asked.accept_warnings
        result = ImportResult(
            **dict(read.summary)
            | {"warnings": [*(worded(each, read.terms) for each in preview.warnings), *read.summary.warnings]},
            id=None if read.asked.dry_run else entry.id,
            added=staged.added + added,
            updated=staged.updated + updated,
            removed=staged.removed,
            replaces=replaced,
            before=preview.before,
            after=preview.after,
            looks_foreign=preview.looks_foreign,
            changed=bool(
                staged.alters_results
                or added
                or updated
                or settings
                or replaced
                or restored
                or confirms_log
                or not repeats
            ),
            dry_run=read.asked.dry_run,
        )
        if read.asked.dry_run:
            raise _DryRun
        stored = session.get_one(LedgerEntry, entry.id)
        stored.status, stored.vouching = "stored", read.vouching.model_dump(mode="json")
        outcome = {
            "result": result.model_dump(mode="json"),
            "settings": settings,
            "is_unconfirmed_log": is_unconfirmed_log,
        }
        stored.detail = stored.detail | outcome
        entries.end(session, replaced, "replaced", actor)
        entries.end(session, restored, "stored", None)
        counts = result.model_dump(include={"id", "added", "updated", "removed", "replaces"})
        audit.record(session, actor, project, "import.stored", entry.name or None, after=counts)
        if result.changed:
            projects.mark_changed(session, project)
    return result


def _add_vouching(read: ReadFile, name: str, rules: Rules) -> None:
    reading, asked = read.reading, read.asked
    until = None if asked.until is None else parse_end(asked.until, reading.options)
    if isinstance(until, float):
        raise InputError(Message("until-needs-date", "This file has dates, so give `until` as a date."), field="until")
    if until is not None and until > clock.now() + 2 * CLOCK_SKEW:
        raise InputError(
            Message("until-in-future", "`until` is in the future. Give now or an earlier date."), field="until"
        )

    def created() -> Iterator[datetime]:
        for snapshot in reading.snapshots:
            read.families.add(family_of(snapshot.keys, snapshot.fields.get("reference"), snapshot.fields.get("url")))
            yield snapshot.fields["created_at"]

    until = until and min(until, clock.now())
    vouching = export_vouching(
        reading, list(created()), read.families, name=name, until=until, accept_warnings=asked.accept_warnings
    )
    places: dict[str, Any] = {"release": read.summary.releases, "component": read.summary.components}
    only = {kind: names[0] for kind, names in places.items() if len(names) == 1}
    for _, counted in all_defects(reading, rules) if only else ():
        only = {kind: name for kind, name in only.items() if getattr(counted, f"{kind}s")}
    only["defects"] = read.summary.defects or None
    stretches = [stretch.model_copy(update=only) for stretch in vouching.stretches]
    read.vouching = EntryVouching(
        stretches=stretches, omissions=vouching.omissions, lacks_defects=not read.summary.defects
    )


def _note_progress(session: Session, entry: LedgerEntry, read: ReadFile, done: int) -> None:
    if entry.status != "preparing":
        stored = session.get_one(LedgerEntry, entry.id)
        stored.detail = stored.detail | {"rows": read.reading.rows, "rows_done": min(done, read.reading.rows)}


def _store_records(session: Session, project: Project, read: ReadFile, entry_id: int) -> tuple[int, int]:
    """Store the file's logs and other records, and say how many were new and how many changed."""
    kinds = {record.kind for record in read.records}
    stored = {(each.kind, each.key): each.payload for each in facts.of_kind(session, project.id, *kinds)}
    for record in read.records:
        old = stored.get((record.kind, record.key))
        if record.kind == facts.FAILURE_LOG and old and not read.asked.replace:
            _need_continuation(failure_logs.from_payload(old), failure_logs.from_payload(record.payload))
    if not (changed := facts.put(session, project, read.records, entry_id)):
        return 0, 0
    check_units(session, project, kinds | {facts.FAILURE})
    added = len({(record.kind, record.key) for record in read.records} - stored.keys())
    return added, changed - added


def _need_continuation(old: History, new: History) -> None:
    """Refuses a log that would lose some of the stored one."""
    if (old.unit, old.start, old.times is None) == (new.unit, new.start, new.times is None) and new.end >= old.end:
        before, after = _course(old), _course(new)[: len(_course(old))]
        if before.shape == after.shape and np.allclose(before, after, rtol=1e-9, atol=0):
            return
    template = (
        "A failure log of {failures:,} failures in {end:g} {unit} is stored for this release and component, and this "
        "file does not continue it. Give `replace=true`, or another release or component."
    )
    raise ConflictError(
        Message("log-not-continued", template, failures=old.failures, end=old.end, unit=old.unit), field="replace"
    )


def _course(log: History) -> np.ndarray:
    return log.times if log.times is not None else np.array([log.ends, log.counts]).T
