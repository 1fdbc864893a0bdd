"""The end of a sync round: finding out what became of the defects that a full listing left out.

Absence from a listing deletes nothing. Each such defect is looked up by itself, and only the tracker's answer counts.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlmodel import Session

from srgm import clock
from srgm.ingest import merge
from srgm.ingest.backfill import Reader, SyncError
from srgm.ingest.backfill.base import Absence, KnownIssue
from srgm.ingest.backfill.passes import OVERLAP
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers.payload import Node
from srgm.store import issues, synced_issues
from srgm.store.synced_issues import Presence
from srgm.store.tables import Source
from srgm.store.tables.syncs import SyncedIssue

_SHOWN_BEFORE = ("listed", "unlisted", "missing")
# A full listing may lack this many defects, or this share of its own length, before it is itself in doubt.
_FEW, _SHARE = 5, 0.25
_RECHECK_AFTER = timedelta(days=1)


class DoubtfulListingError(SyncError):
    """A full listing lacks too many of the defects that it should have."""

    def __init__(self, project: str, listed: int) -> None:
        super().__init__(
            f"The tracker lists {f'only {listed:,} issues' if listed else 'no issues'}, and leaves out defects that it "
            "had. They still count. Check that the token may see them all. If they really were deleted, exclude them, "
            "or disconnect this source, deleting its issues, and connect it again."
        )
        self.project = project


class Finding(NamedTuple):
    """What was learned of one issue, to be stored in one transaction."""

    project: str
    presence: Presence
    updated_at: dict[str, datetime | None]
    """By the tracker's id."""
    snapshots: Sequence[Snapshot] = ()
    former_id: str | None = None
    note: str | None = None


class _Candidate(NamedTuple):
    project: str
    known: KnownIssue
    record: SyncedIssue | None


@dataclass
class Reconciliation:
    """Loads what is to be looked up, and then yields findings. Begun again, it goes on where the stored ones end."""

    reader: Reader
    source: Source
    full_passes: Mapping[str, datetime]
    """When the full pass began, for each of the tracker's projects that has just had one."""
    records: dict[str, SyncedIssue] = field(default_factory=dict)
    absent: list[_Candidate] = field(default_factory=list)
    returned: list[_Candidate] = field(default_factory=list)

    def load(self, session: Session, round_began_at: datetime) -> None:
        """Find the deleted issues that this round listed again, and the defects that a full pass did not list."""
        source = self.source
        self.records = synced_issues.records(session, source, since=None if self.full_passes else round_began_at)
        listed = [
            id for id, each in self.records.items() if each.presence == "listed" and each.checked_at >= round_began_at
        ]
        keys = [key for id in listed for key in synced_issues.keys_of(source, id)]
        for key, issue in issues.with_keys(session, source.project_id, keys).items():
            if (fields := merge.fields_of(issue.state)).get("deleted"):
                record = self.records[synced_issues.id_in(source, key) or ""]
                self.returned.append(_Candidate(record.tracker_project, self._known(record.tracker_id, fields), record))
        if self.full_passes:
            self.absent = list({each.known.id: each for each in self._absent(session)}.values())

    def _absent(self, session: Session) -> Iterator[_Candidate]:
        source, records = self.source, self.records
        keys = [
            key
            for key in synced_issues.reported_keys(session, source)
            if self._is_due(synced_issues.id_in(source, key))
        ]
        for issue in issues.with_keys(session, source.project_id, keys).values():
            # An issue that has moved may have several ids, of which the one checked last stands for it.
            ids = {id for key in issue.keys if (id := synced_issues.id_in(source, key))}
            if issue.excluded or not ids:
                continue
            record = max((records[id] for id in ids if id in records), key=lambda each: each.checked_at, default=None)
            id, fields = record.tracker_id if record else max(ids), merge.fields_of(issue.state)
            homes = (
                [record.tracker_project]
                if record
                else [p for p in self.full_passes if self.reader.belongs_to(p, fields)]
            )
            if homes and self._is_due(id):
                yield _Candidate(homes[0], self._known(id, fields), record)

    def _known(self, id: str, fields: IssueFields) -> KnownIssue:
        return KnownIssue(id, synced_issues.joining_key(self.source, id), fields)

    def _is_due(self, id: str | None) -> bool:
        if (record := self.records.get(id or "")) is None:
            return True
        began_at = self.full_passes.get(record.tracker_project)
        if began_at is None or record.checked_at >= began_at or record.presence == "expired":
            return False
        # Where every round is a full one, what lies outside the listing would otherwise be asked for every time.
        return (
            record.presence in _SHOWN_BEFORE
            or self.reader.lists_changes
            or record.checked_at < began_at - _RECHECK_AFTER
        )

    def findings(self) -> Iterator[Finding]:
        """One for each issue that is looked up, and last the deletions. Raises SyncError."""
        for project, known, _ in self.returned:
            # A listing can lag behind a deletion, so it alone restores nothing.
            if isinstance(self.reader.look_up(project, known), Node):
                restoration = Snapshot((known.key,), clock.now(), {"deleted": False})
                yield Finding(project, "listed", {}, [restoration])
            else:
                yield Finding(project, "deleted", {known.id: None})
        for project, began_at in self.full_passes.items():
            yield from self._findings_in(project, began_at)

    def _findings_in(self, project: str, began_at: datetime) -> Iterator[Finding]:
        checked = [
            each for each in self.records.values() if each.tracker_project == project and each.checked_at >= began_at
        ]
        tally = Counter(each.presence for each in checked)
        missing = [each.tracker_id for each in checked if each.presence == "missing"]
        oldest = min(
            (each.updated_at for each in checked if each.presence == "listed" and each.updated_at), default=None
        )
        _check_listing(project, tally)
        for candidate in self.absent:
            if candidate.project == project:
                finding = self._look_up(candidate, began_at, oldest)
                tally[finding.presence] += 1
                _check_listing(project, tally)
                missing += [candidate.known.id] * (finding.presence == "missing")
                yield finding
        if missing:
            # A token that lapsed meanwhile would make every issue look deleted.
            self.reader.check(project)
            if not self.reader.page(project, None, None).issues:
                raise DoubtfulListingError(project, 0)
            deletions = [_deletion(synced_issues.joining_key(self.source, id)) for id in missing]
            yield Finding(project, "deleted", dict.fromkeys(missing), deletions)

    def _look_up(self, candidate: _Candidate, began_at: datetime, oldest_listed: datetime | None) -> Finding:
        project, known, record = candidate
        answer = self.reader.look_up(project, known)
        if isinstance(answer, Node):
            return self._found(candidate, answer, began_at)
        updated_at = (record and record.updated_at) or known.fields.get("created_at")
        same = {known.id: updated_at}
        if answer is Absence.DELETED:
            return Finding(project, "deleted", same, [_deletion(known.key)])
        # A tracker discards its oldest issues first.
        if self._may_have_expired(updated_at) and updated_at and updated_at <= (oldest_listed or updated_at):
            return Finding(project, "expired", same)
        was_shown = record is not None and record.presence in _SHOWN_BEFORE
        if answer is Absence.NOT_FOUND and (was_shown or not self.reader.hides_issues):
            return Finding(project, "missing", same)
        name = known.fields.get("reference", known.id)
        return Finding(
            project, "hidden", same, note=f"the token cannot see {name}, which still counts as it last stood"
        )

    def _found(self, candidate: _Candidate, issue: Node, began_at: datetime) -> Finding:
        project, known, _ = candidate
        snapshots = self.reader.found_again(known, issue, clock.now())
        id, updated_at = synced_issues.stored_id(issue.required("id")), self.reader.update_time(issue)
        if id != known.id:
            return Finding(project, "reachable", {} if id in self.records else {id: updated_at}, snapshots, known.id)
        fields = snapshots[0].fields if snapshots else known.fields
        is_new = fields.get("created_at", began_at) > began_at - OVERLAP
        is_due = self.reader.belongs_to(project, fields) and not is_new and not self._may_have_expired(updated_at)
        return Finding(project, "unlisted" if is_due else "reachable", {id: updated_at}, snapshots)

    def _may_have_expired(self, updated_at: datetime | None) -> bool:
        life = self.reader.expires_after
        return bool(life and updated_at and updated_at < clock.now() - life)


def _check_listing(project: str, tally: Counter[str]) -> None:
    listed, left_out = tally["listed"], tally["missing"] + tally["unlisted"]
    if left_out > max(_FEW, listed * _SHARE) or (not listed and left_out + tally["hidden"]):
        raise DoubtfulListingError(project, listed)


def _deletion(key: str) -> Snapshot:
    return Snapshot((key,), clock.now(), {"deleted": True})
