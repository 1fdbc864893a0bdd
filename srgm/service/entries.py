"""A project's ledger: listing its entries and records, and taking any of them back."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import delete, func, update
from sqlmodel import Session, col, select

from srgm import clock
from srgm.messages import PAGE, worded
from srgm.service import archives, audit
from srgm.service.access import Access, Actor, require
from srgm.service.fields import Body
from srgm.service.import_types import ImportResult
from srgm.store import coverage, facts, ledger, projects
from srgm.store.coverage import EntryVouching
from srgm.store.errors import NotFoundError
from srgm.store.tables import Project
from srgm.store.tables.evidence import EvidenceRecord, LedgerEntry, UploadPiece

KINDS: tuple[ledger.Kind, ...] = ("import", "events", "stages", "source", "earlier")

_IN_FORCE = ("stored", "replaced")


class EntryPage(Body):
    """Which part of a list to give."""

    limit: int = Field(default=100, ge=1, le=1000)
    offset: int = Field(default=0, ge=0, le=10**9)


class EntryInfo(BaseModel):
    """One entry in the ledger."""

    id: int
    kind: ledger.Kind = Field(description="A `source` has been disconnected; `earlier` is what srgm 1.0.0 stored.")
    name: str
    status: ledger.Status = Field(description="A `replaced` import counts again if its replacement is taken back.")
    sent_by: str
    created_at: datetime
    covers_from: datetime | None = Field(description="Null for all earlier time.")
    covers_until: datetime | None = Field(description="The end of the time that it vouches for; null if none.")
    options: dict[str, Any] = Field(description="The parameters that an import was given.")
    rows: int | None = Field(description="How many rows a worker is importing, once it has read the file.")
    rows_done: int | None
    result: ImportResult | None
    error: str | None = Field(description="Why an import failed. Nothing of it is stored.")


class EntryList(BaseModel):
    """Entries, newest first. Those that were taken back are gone, and show only in the audit trail."""

    total: int
    items: list[EntryInfo]


class RecordInfo(BaseModel):
    """A stored failure log, failure, test time, period of effort, stage, design or system description."""

    id: str
    kind: str
    release: str | None
    component: str | None
    summary: str
    recorded_at: datetime


class RecordList(BaseModel):
    """Records, newest first."""

    total: int
    items: list[RecordInfo]


def list_page(access: Access, page: EntryPage, kinds: Sequence[ledger.Kind] = KINDS) -> EntryList:
    """One page of the entries of these kinds."""
    own = _listed(access.project, kinds)
    with access.database.snapshot() as session:
        total = session.exec(select(func.count()).where(*own)).one()
        newest_first = select(LedgerEntry).where(*own).order_by(col(LedgerEntry.id).desc())
        return EntryList(
            total=total, items=list(map(info_of, session.exec(newest_first.limit(page.limit).offset(page.offset))))
        )


def get(access: Access, entry_id: int, kinds: Sequence[ledger.Kind] = KINDS) -> EntryInfo:
    """One entry."""
    with access.database.read() as session:
        return info_of(_find(session, access.project, entry_id, kinds))


def info_of(entry: LedgerEntry) -> EntryInfo:
    """An entry as lists show it."""
    detail, vouching = entry.detail, EntryVouching.model_validate(entry.vouching or {})
    stretches = [] if vouching.lacks_defects else vouching.stretches
    starts = [stretch.start for stretch in stretches]
    return EntryInfo(
        **entry.model_dump(include={"id", "kind", "name", "status", "sent_by", "created_at"}),
        covers_from=min(filter(None, starts)) if starts and all(starts) else None,
        covers_until=max((stretch.end for stretch in stretches), default=entry.confirmed_until),
        options=detail.get("options", {}),
        rows=detail.get("rows"),
        rows_done=detail.get("rows_done"),
        result=detail.get("result"),
        error=detail["error"]["message"]["text"] if "error" in detail else None,
    )


def take_back(access: Access, entry_id: int, kinds: Sequence[ledger.Kind] = KINDS) -> None:
    """Leave the project as if an entry had never come."""
    with access.changing() as (session, project):
        entry = _find(session, project, entry_id, kinds)
        # These came by an administrator's hand, or hold a whole history.
        if entry.kind in ("source", "earlier") or entry.detail.get("settings", {}).keys() - {"releases"}:
            require(access.actor.role_in(project.id), "admin")
        if entry.status in ("waiting", "failed"):
            _record_take_back(session, project, access.actor, entry)
            return
    with ledger.large_change(access.database, access.project.id) as change:
        with change.step() as (session, project):
            entry = _find(session, project, entry_id, kinds)
            restored, replaced = readings_after(session, entry, arriving=False)
        change.begin(adding=restored, dropping=[ledger.origin_of(entry), *replaced])
        change.staged()
        with change.commit(replaced=replaced) as (session, project):
            archives.remove_settings(session, project, entry.detail.get("settings", {}))
            end(session, restored, "stored", None)
            end(session, replaced, "replaced", access.actor)
            _record_take_back(session, project, access.actor, entry)
            projects.mark_changed(session, project)


def readings_after(session: Session, entry: LedgerEntry, *, arriving: bool) -> tuple[list[int], list[int]]:
    """The other imports of an entry's file that count again, and those that cease to, once it arrives or is gone.

    Those that were read with the same options as the latest one count.
    """
    if entry.digest is None:
        return [], []
    same = select(LedgerEntry).where(*_same_file(entry), col(LedgerEntry.status).in_(_IN_FORCE))
    others = session.exec(same.order_by(col(LedgerEntry.id))).all()
    if not others:
        return [], []
    options = _reading_options(entry if arriving else others[-1])
    counts = {other.id: _reading_options(other) == options for other in others}
    return (
        [other.id for other in others if other.status == "replaced" and counts[other.id]],
        [other.id for other in others if other.status == "stored" and not counts[other.id]],
    )


def repeats_vouching(session: Session, entry: LedgerEntry, vouching: EntryVouching) -> bool:
    """Whether an import can move no coverage and mend no doubt that the project's entries have not already."""
    known = coverage.vouching_of(session, session.get_one(Project, entry.project_id))
    unmended = known.unmended()

    def plain(parts: Sequence[BaseModel]) -> set[str]:
        return {part.model_dump_json(exclude={"recorded_at", "name"}) for part in parts}

    stretches = [] if vouching.lacks_defects else vouching.stretches
    mends = any(omission.is_mended_by(stretch) for omission in unmended for stretch in stretches)
    return (
        not mends and plain(stretches) <= plain(known.all_stretches()) and plain(vouching.omissions) <= plain(unmended)
    )


def end(session: Session, entry_ids: Sequence[int], status: ledger.Status, actor: Actor | None) -> None:
    """Set the status of entries that an actor ended; or, without one, of entries that count again."""
    ended = {"ended_by": actor.name if actor else None, "ended_at": clock.now() if actor else None}
    session.exec(update(LedgerEntry).where(col(LedgerEntry.id).in_(entry_ids)).values(status=status, **ended))


def open_doubts(access: Access) -> list[str]:
    """The signs that data are missing which nothing has made up for, worded for a page."""
    with access.database.snapshot() as session:
        omissions = coverage.vouching_of(session, access.project).unmended()
    return list({(each.code, each.name): worded(each.message(), PAGE) for each in omissions}.values())


def list_records(access: Access, page: EntryPage) -> RecordList:
    """One page of the evidence other than issues."""
    own = col(EvidenceRecord.project_id) == access.project.id
    with access.database.snapshot() as session:
        total = session.exec(select(func.count()).where(own)).one()
        newest_first = select(EvidenceRecord).where(own).order_by(col(EvidenceRecord.id).desc())
        records = session.exec(newest_first.limit(page.limit).offset(page.offset))
        return RecordList(total=total, items=list(map(_record_info, records)))


def remove_record(access: Access, record_id: str) -> None:
    """Delete one record, whichever entries gave it."""
    with access.changing() as (session, project):
        kind, _, key = record_id.partition(":")
        if (record := facts.get(session, project.id, kind, key)) is None:
            raise NotFoundError("The project has no such record. It may have been removed already.", field="id")
        audit.record(session, access.actor, project, "record.removed", kind, before=_record_info(record))
        facts.remove(session, record)
        projects.mark_changed(session, project)


def _listed(project: Project, kinds: Sequence[str]) -> list[Any]:
    is_shown = col(LedgerEntry.status).not_in(["preparing", "taken-back"])
    return [col(LedgerEntry.project_id) == project.id, col(LedgerEntry.kind).in_(kinds), is_shown]


def _find(session: Session, project: Project, entry_id: int, kinds: Sequence[str]) -> LedgerEntry:
    entry = session.exec(select(LedgerEntry).where(*_listed(project, kinds), LedgerEntry.id == entry_id)).first()
    if entry is None:
        raise NotFoundError(f"The project has no entry {entry_id}. It may have been taken back already.", field="id")
    return entry


def _same_file(entry: LedgerEntry) -> list[Any]:
    return [
        LedgerEntry.project_id == entry.project_id,
        LedgerEntry.kind == "import",
        LedgerEntry.digest == entry.digest,
        LedgerEntry.id != entry.id,
    ]


def _reading_options(entry: LedgerEntry) -> dict[str, Any]:
    return {name: value for name, value in entry.detail["options"].items() if name != "replace"}


def _record_take_back(session: Session, project: Project, actor: Actor, entry: LedgerEntry) -> None:
    before = entry.model_dump(include={"id", "kind", "sent_by", "created_at"})
    audit.record(session, actor, project, f"{entry.kind}.taken-back", entry.name or None, before=before)
    end(session, [entry.id], "taken-back", actor)
    session.exec(delete(UploadPiece).where(col(UploadPiece.entry_id) == entry.id))


def _record_info(record: EvidenceRecord) -> RecordInfo:
    said, unit = record.payload, record.payload.get("unit") or ""
    summaries = {
        facts.FAILURE_LOG: lambda: (
            f"{len(said['times']) if 'times' in said else sum(said['counts']):,} failures, timed in {unit}"
        ),
        facts.FAILURE: lambda: f"at {said['time']:,g} {unit}",
        facts.TEST_TIME: lambda: f"tested for {said['time']:,g} {unit}",
        facts.EFFORT: lambda: f"{said['amount']:,g} {unit} from {said['start'][:10]} to {said['end'][:10]}",
        facts.STAGE: lambda: f"{said['failures']:,} of {said['runs']:,} runs failed",
    }
    return RecordInfo(
        id=f"{record.kind}:{record.key}",
        summary=summaries.get(record.kind, str)().strip(),
        **record.model_dump(include={"kind", "release", "component", "recorded_at"}),
    )
