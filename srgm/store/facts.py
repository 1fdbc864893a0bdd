"""Records of evidence other than issues. Each kind has its own payload; a key makes sending it again harmless."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from sqlalchemy import delete, insert
from sqlmodel import Session, col, select

from srgm import clock
from srgm.store.batches import batches
from srgm.store.buckets import LedgerChange
from srgm.store.tables import Project, table_of
from srgm.store.tables.evidence import EvidenceRecord, RecordVersion

EFFORT = "effort"
FAILURE = "failure"
FAILURE_LOG = "failure-log"
TEST_TIME = "test-time"
STAGE = "stage"
DESIGN = "design"

_Name = tuple[str, str]


class NewRecord(NamedTuple):
    """A record to store. It replaces the one of the same kind and key."""

    kind: str
    key: str
    payload: dict[str, Any]
    release: str | None = None
    component: str | None = None


def put(session: Session, project: Project, records: Iterable[NewRecord], entry_id: int | None = None) -> int:
    """Store records in a locked project, and say how many were new or different."""
    own = {"project_id": project.id, "entry_id": entry_id, "recorded_at": clock.now()}
    versions: list[dict[str, Any]] = [record._asdict() | own for record in records]
    if not versions:
        return 0
    session.connection().execute(insert(table_of(RecordVersion)), versions)
    return _derive(session, project, dict.fromkeys((version["kind"], version["key"]) for version in versions))


def follow_entries(session: Session, project: Project, changed: Collection[int], dead: Collection[int]) -> int:
    """Derive again the records of entries that began or ceased to count, and forget what the dead ones said."""
    said = select(RecordVersion.kind, RecordVersion.key).where(col(RecordVersion.entry_id).in_(changed))
    names = dict.fromkeys((kind, key) for kind, key in session.exec(said.order_by(col(RecordVersion.id))))
    session.exec(delete(RecordVersion).where(col(RecordVersion.entry_id).in_(dead)))
    return _derive(session, project, names)


def remove(session: Session, record: EvidenceRecord) -> None:
    """Delete a record of a locked project, with all its earlier versions."""
    session.exec(delete(RecordVersion).where(*_versions_of(record)))
    session.delete(record)


def rename_release(session: Session, project: Project, old: str, new: str) -> None:
    """Move a locked project's records to a release's new name."""
    table: Any
    for table in (EvidenceRecord, RecordVersion):
        for record in session.exec(select(table).where(table.project_id == project.id, table.release == old)).all():
            record.release = new
            if record.key == key_of(old, record.component):
                record.key = key_of(new, record.component)
            elif record.kind == DESIGN:
                record.key = new


def get(session: Session, project_id: int, kind: str, key: str) -> EvidenceRecord | None:
    """One record, if it is stored."""
    return session.exec(_of_kind(project_id, kind).where(EvidenceRecord.key == key)).first()


def of_kind(session: Session, project_id: int, *kinds: str) -> list[EvidenceRecord]:
    """A project's records of these kinds, in the order they first arrived."""
    return list(session.exec(_of_kind(project_id, *kinds).order_by(col(EvidenceRecord.id))))


def entries_of(session: Session, record: EvidenceRecord) -> list[int | None]:
    """The entries that gave a record, the latest first."""
    entries = select(RecordVersion.entry_id).where(*_versions_of(record))
    return list(session.exec(entries.order_by(col(RecordVersion.id).desc())))


def key_of(*parts: str | None) -> str:
    """One short key for a record that several names identify together."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def _derive(session: Session, project: Project, names: Collection[_Name]) -> int:
    replaced, changed = LedgerChange.of(project).replaced, 0
    version = table_of(RecordVersion)
    for batch in batches(list(names)):
        keys = [key for _, key in batch]
        said = defaultdict(list)
        own = version.select().where(version.c.project_id == project.id, version.c.key.in_(keys))
        for row in session.connection().execute(own.order_by(version.c.id)):
            if row.entry_id not in replaced:
                said[row.kind, row.key].append(row)
        known = _of_kind(project.id, *{kind for kind, _ in batch}).where(col(EvidenceRecord.key).in_(keys))
        stored = {(record.kind, record.key): record for record in session.exec(known)}
        added = []
        for kind, key in batch:
            old, versions = stored.get((kind, key)), said[kind, key]
            if not versions:
                if old is not None:
                    session.delete(old)
                    changed += 1
                continue
            # A test clock never runs back, whatever the order in which its readings come.
            latest = max(reversed(versions), key=lambda row: row.payload["time"]) if kind == TEST_TIME else versions[-1]
            values = {name: getattr(latest, name) for name in ("payload", "release", "component")}
            values["recorded_at"] = versions[0].recorded_at
            if old is None:
                added.append(values | {"project_id": project.id, "kind": kind, "key": key})
            elif any(getattr(old, name) != value for name, value in values.items()):
                old.sqlmodel_update(values)
                changed += 1
        if added:
            session.connection().execute(insert(table_of(EvidenceRecord)), added)
        changed += len(added)
    session.flush()
    return changed


def _versions_of(record: EvidenceRecord) -> list[Any]:
    return [getattr(RecordVersion, name) == getattr(record, name) for name in ("project_id", "kind", "key")]


def _of_kind(project_id: int, *kinds: str) -> Any:
    return select(EvidenceRecord).where(EvidenceRecord.project_id == project_id, col(EvidenceRecord.kind).in_(kinds))
