"""Importing a tracker export, a failure log or an archive: at once, or by a worker from a queue."""

import hashlib
import logging
from datetime import datetime, timedelta
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import delete
from sqlmodel import Session, col, select

from srgm import clock
from srgm.errors import InputError, ServiceError, TooLargeError
from srgm.ingest.files.limits import check_shape, check_size
from srgm.messages import API, Message, Terms
from srgm.service import entries
from srgm.service.access import Access, Actor
from srgm.service.import_types import ImportParameters, ImportResult
from srgm.service.importing import read_file, store_file
from srgm.store import jobs, ledger, projects
from srgm.store.database import OUTAGES, Database
from srgm.store.errors import BusyError, ConflictError, NotFoundError
from srgm.store.tables import Job, Project
from srgm.store.tables.evidence import LedgerEntry, UploadPiece
from srgm.text import printable

log = logging.getLogger(__name__)

MAX_WAITING_IMPORTS = 20
"""Imports that wait for a worker in one project."""

_QUICK_BYTES = 2**19
# A workbook is zipped, and holds several times the rows of a text file of its size.
_QUICK_WORKBOOK_BYTES = 2**17
_PIECE_BYTES = 2**20
_SEPARATORS = (b",", b";", b"\t", b"|")
_ATTEMPTS = 2
_ABANDONED_AFTER = timedelta(hours=1)
_RETRY_AFTER = timedelta(seconds=2)
_REFUSALS = {kind.__name__: kind for kind in (InputError, TooLargeError, ConflictError)}
_MESSAGE: TypeAdapter[Message] = TypeAdapter(Message)
_UNFINISHED = col(LedgerEntry.status).in_(["waiting", "running"])


def is_quick(access: Access, data: bytes) -> bool:
    """Whether a file takes only a moment, and no other change is in its way."""
    limit = _QUICK_WORKBOOK_BYTES if data.startswith((b"PK", b"\x1f\x8b")) else _QUICK_BYTES
    return len(data) <= limit and not ledger.is_changing(access.project)


def import_now(
    access: Access, data: bytes, name: str = "", asked: ImportParameters | None = None, terms: Terms = API
) -> ImportResult:
    """Read a file and store it, in this thread."""
    asked = asked or ImportParameters()
    read = read_file(access.project, data, _plain(name), asked, terms)
    with ledger.large_change(access.database, access.project.id) as change:
        with change.step() as (session, project):
            entry = _add_entry(session, project, access, data, name, asked, terms)
        return store_file(access.database, change, entry, read, access.actor, access.may("admin"))


def queue(access: Access, data: bytes, name: str, asked: ImportParameters, terms: Terms = API) -> entries.EntryInfo:
    """Store a file as it is, for a worker to import."""
    _refuse_plainly_too_large(data)
    with access.changing() as (session, project):
        own = col(LedgerEntry.project_id) == project.id
        is_passing = (col(LedgerEntry.kind) == "preview") | (col(LedgerEntry.status) == "preparing")
        session.exec(
            delete(LedgerEntry).where(own, is_passing, col(LedgerEntry.created_at) < clock.now() - _ABANDONED_AFTER)
        )
        if len(session.exec(select(LedgerEntry.id).where(own, _UNFINISHED)).all()) >= MAX_WAITING_IMPORTS:
            raise BusyError(f"{MAX_WAITING_IMPORTS} other imports are waiting. Send this one again when they are done.")
        entry = _add_entry(session, project, access, data, name, asked, terms)
    for position, start in enumerate(range(0, len(data), _PIECE_BYTES)):
        with access.database.write() as session:
            session.add(UploadPiece(entry_id=entry.id, position=position, data=data[start : start + _PIECE_BYTES]))
    with access.changing() as (session, project):
        entry = session.get_one(LedgerEntry, entry.id)
        entry.status = "waiting"
        jobs.request(session, jobs.IMPORT, str(project.id), project.id)
        return entries.info_of(entry)


def collect(access: Access, entry_id: int) -> ImportResult | None:
    """A queued import's result, or None until there is one. A refusal is raised, and then leaves no trace."""
    with access.database.read() as session:
        entry = session.get(LedgerEntry, entry_id)
    if entry is None or (entry.status == "taken-back" and "result" not in entry.detail):
        raise NotFoundError("The import was taken back, or its project deleted, before it was done.")
    if entry.status in ("waiting", "running"):
        return None
    if entry.status == "failed" or entry.kind == "preview":
        with access.changing() as (session, _):
            session.exec(delete(LedgerEntry).where(col(LedgerEntry.id) == entry_id))
    if (error := entry.detail.get("error")) is None:
        return ImportResult.model_validate(entry.detail["result"])
    message = _MESSAGE.validate_python(error["message"])
    raise (
        _REFUSALS[error["kind"]](message, field=error["field"]) if error["kind"] in _REFUSALS else ServiceError(message)
    )


def is_unattended(access: Access) -> bool:
    """Whether no worker has taken up the project's imports, so that a caller who waits had better do the work."""
    with access.database.read() as session:
        job = jobs.find(session, jobs.IMPORT, str(access.project.id))
    return job is None or job.due_at is None or job.due_at <= clock.now()


def run_import(database: Database, job: Job) -> datetime | None:
    """The job that takes a project's imports in turn, or derives its issues again after an upgrade."""
    assert job.project_id is not None
    try:
        if not job.subject.startswith("upgrade:"):
            return clock.now() if run_next(database, job.project_id) else None
        with ledger.large_change(database, job.project_id) as change:
            change.derive_all()
            with change.step() as (session, project):
                projects.mark_changed(session, project)
    except BusyError:
        return clock.now() + _RETRY_AFTER
    except NotFoundError:
        pass
    return None


def run_next(database: Database, project_id: int) -> bool:
    """Import a project's oldest waiting file, and say whether there was one. One that was cut short starts again."""
    with ledger.large_change(database, project_id) as change:
        with change.step() as (session, project):
            waiting = select(LedgerEntry).where(LedgerEntry.project_id == project_id, _UNFINISHED)
            if (entry := session.exec(waiting.order_by(col(LedgerEntry.id))).first()) is None:
                return False
            entry.status, entry.detail = "running", entry.detail | {"attempts": entry.detail.get("attempts", 0) + 1}
        status, outcome = "stored", dict[str, Any]()
        try:
            outcome["result"] = _run(database, change, project, entry).model_dump(mode="json")
        except (BusyError, NotFoundError, *OUTAGES):
            raise
        except Exception as error:
            if not isinstance(error, InputError | ServiceError):
                log.exception("An import failed")
            text = error.args[0] if isinstance(error, InputError | ServiceError) else "The import failed. See the log."
            message = _MESSAGE.dump_python(_MESSAGE.validate_python(text), mode="json")
            status = "failed"
            outcome["error"] = {
                "kind": type(error).__name__,
                "message": message,
                "field": getattr(error, "field", None),
            }
        with change.step() as (session, _):
            if (stored := session.get(LedgerEntry, entry.id)) is not None and stored.status == "running":
                stored.status, stored.detail = status, stored.detail | outcome
    _delete_uploads(database, project_id)
    return True


def _refuse_plainly_too_large(data: bytes) -> None:
    """Spare the queue a text table that is past a limit. Without quotes, counting its separators tells that."""
    check_size(len(data))
    header = data[: data.find(b"\n", 0, _PIECE_BYTES) + 1]
    if b'"' not in data and b"\0" not in data and (separator := max(_SEPARATORS, key=header.count)) in header:
        lines = data.count(b"\n")
        check_shape(lines=lines, cells=data.count(separator) + lines - 2 * data.count(b"\n\n"))


def _run(database: Database, change: ledger.LargeChange, project: Project, entry: LedgerEntry) -> ImportResult:
    detail = entry.detail
    if detail["attempts"] > _ATTEMPTS:
        raise ServiceError("The import was cut short twice, and nothing of it is stored. Split the file, or try again.")
    asked = ImportParameters.model_validate(detail["options"] | {"dry_run": entry.kind == "preview"})
    read = read_file(project, _upload(database, entry.id), entry.name, asked, Terms(detail["surface"]))
    actor = Actor(entry.sent_by, None, token_id=detail["token_id"])
    return store_file(database, change, entry, read, actor, detail["is_admin"])


def _upload(database: Database, entry_id: int) -> bytes:
    pieces = select(UploadPiece.data).where(UploadPiece.entry_id == entry_id).order_by(col(UploadPiece.position))
    with database.read() as session:
        return b"".join(session.exec(pieces))


def _delete_uploads(database: Database, project_id: int) -> None:
    """Delete the files whose imports are over, a piece at a time."""
    is_over = ~_UNFINISHED & (col(LedgerEntry.status) != "preparing") & (col(LedgerEntry.project_id) == project_id)
    with database.read() as session:
        pieces = session.exec(select(UploadPiece.entry_id, UploadPiece.position).join(LedgerEntry).where(is_over)).all()
    for entry_id, position in pieces:
        with database.write() as session:
            this = (col(UploadPiece.entry_id) == entry_id) & (col(UploadPiece.position) == position)
            session.exec(delete(UploadPiece).where(this))


def _add_entry(
    session: Session, project: Project, access: Access, data: bytes, name: str, asked: ImportParameters, terms: Terms
) -> LedgerEntry:
    options = asked.model_dump(mode="json", exclude_defaults=True, exclude={"dry_run", "wait"})
    # Each sheet of a workbook is a file of its own.
    digest = hashlib.sha256(data)
    digest.update(repr(asked.sheet).encode())
    detail = {
        "options": options,
        "surface": terms.surface,
        "is_admin": access.may("admin"),
        "token_id": access.actor.token_id,
    }
    kind: ledger.Kind = "preview" if asked.dry_run else "import"
    named = {"name": _plain(name), "digest": digest.hexdigest(), "detail": detail}
    return ledger.add_entry(session, project, kind, access.actor.name, status="preparing", **named)


def _plain(name: str) -> str:
    return printable(name)[-200:]
