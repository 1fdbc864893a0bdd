"""Writing reports to the ledger, and deriving again the issues that they bear on.

Reports that any key links share a bucket, and a bucket's issues are always derived from all its reports. While a large
change is under way they are derived twice: as they are now, and as they will be once it is committed. So the change
can be written in many short transactions, with webhooks in between, and still appear all at once.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, Self

from sqlalchemy import bindparam, delete, insert, select, update
from sqlmodel import Session

from srgm.ingest import merge
from srgm.ingest.reports import Report, merge_reports
from srgm.store.batches import batches
from srgm.store.rulebook import Rulebook
from srgm.store.tables import Project, table_of
from srgm.store.tables.evidence import FOREVER, Issue, IssueKey, IssueReport

Row = dict[str, Any]
Origin = int | str
"""The id of an entry or of a source."""

MAX_REPEATS = 50
"""Later entries remembered for one unchanged report. Past that, the oldest of them is forgotten."""

_issue, _key, _report = table_of(Issue), table_of(IssueKey), table_of(IssueReport)
_PLACE = ("project_id", "bucket", "number", "since", "until")


def _of_buckets(table: Any) -> Any:
    return (table.c.project_id == bindparam("project")) & table.c.bucket.in_(bindparam("buckets", expanding=True))


_this_issue = (
    (_issue.c.project_id == bindparam("project"))
    & (_issue.c.bucket == bindparam("in_bucket"))
    & (_issue.c.number == bindparam("issue"))
    & (_issue.c.since == bindparam("first"))
)
_FIND_KEYS = select(_key.c.key, _key.c.bucket).where(
    _key.c.project_id == bindparam("project"), _key.c.key.in_(bindparam("keys", expanding=True))
)
_FIND_REPORTS = select(_report).where(_of_buckets(_report)).order_by(_report.c.id)
_FIND_ISSUES = select(_issue).where(_of_buckets(_issue))
_INSERT_ISSUE, _INSERT_KEY, _INSERT_REPORT = (insert(table).inline() for table in (_issue, _key, _report))
_UPDATE_ISSUE, _DELETE_ISSUE = update(_issue).where(_this_issue), delete(_issue).where(_this_issue)
_UPDATE_REPORT = update(_report).where(_report.c.id == bindparam("report"))
_DELETE_REPORT = delete(_report).where(_report.c.id == bindparam("report"))
_keys_of_bucket = (_key.c.project_id == bindparam("project")) & (_key.c.bucket == bindparam("in_bucket"))
_MOVE_KEYS, _DELETE_KEYS = update(_key).where(_keys_of_bucket), delete(_key).where(_keys_of_bucket)


class LedgerChange(NamedTuple):
    """A project's large change. Its `adding` count from the next generation on, and its `dropping` until then."""

    adding: Sequence[Origin] = ()
    dropping: Sequence[Origin] = ()
    dead: Sequence[Origin] = ()
    """Those that no longer count, but whose reports are not yet deleted."""
    replaced: Sequence[Origin] = ()
    """The imports that another reading of their file replaced. They are kept, since that can be taken back."""
    owner: str = ""
    expires_at: str = ""
    """When its owner is taken for dead, as an ISO time."""

    @classmethod
    def of(cls, project: Project) -> Self:
        return cls(**project.ledger_change or {})


class IssueRevision(NamedTuple):
    """An issue's row before and after; None where it did not exist."""

    before: Row | None
    after: Row | None


@dataclass(slots=True, eq=False)
class Bucket:
    """Reports that keys link, and the issue rows derived from them."""

    number: int
    reports: list[Row] = field(default_factory=list)
    stored: list[Row] = field(default_factory=list)
    issues: list[Row] = field(default_factory=list)
    """Its issues in the generation that was asked about, once they are derived."""
    merged_into: "Bucket | None" = None

    def survivor(self) -> "Bucket":
        bucket = self
        while bucket.merged_into is not None:
            bucket = bucket.merged_into
        return bucket

    def counting(self, hidden: Collection[Origin]) -> list[Report]:
        """Its reports, each as of its latest arrival, without those of the hidden entries and sources."""
        reports = []
        for row in self.reports:
            if row["source_id"] in hidden:
                continue
            arrival = next((each for each in reversed(row["repeats"] or ()) if each[0] not in hidden), None)
            if arrival or row["entry_id"] not in hidden:
                entry_id, at = (arrival[0], datetime.fromisoformat(arrival[1])) if arrival else _first_arrival(row)
                reports.append(Report(row["keys"], row["state"], row["channel"], at, entry_id, row["source_id"]))
        return reports


class Workspace:
    """Some of a project's buckets in memory: load, change, `derive`, and `save` if the project is locked."""

    def __init__(self, session: Session, project: Project) -> None:
        self._connection, self._project, self._rulebook = session.connection(), project, Rulebook(session, project)
        self._change = LedgerChange.of(project)
        self._last_number = project.last_item_number
        self._buckets: dict[int, Bucket] = {}
        self._new_keys: dict[str, Bucket] = {}
        self._edited: dict[int, Row] = {}
        self._deleted: list[Row] = []
        self._rows: dict[Bucket, list[Row]] = {}

    def load(self, numbers: Iterable[int]) -> list[Bucket]:
        """Load buckets by number."""
        wanted = sorted(set(numbers))
        self._buckets |= {number: Bucket(number) for number in wanted}
        for batch in batches(wanted):
            asked = {"project": self._project.id, "buckets": batch}
            for row in self._connection.execute(_FIND_REPORTS, asked).all():
                self._buckets[row.bucket].reports.append(row._asdict())
            for row in self._connection.execute(_FIND_ISSUES, asked).all():
                self._buckets[row.bucket].stored.append(row._asdict())
        return [self._buckets[number] for number in wanted]

    def add(self, reports: Sequence[Report]) -> list[tuple[Bucket, bool]]:
        """Put each report in its bucket. Gives that, and whether the report is other than a source's mere repeat."""
        # A report's own keys link too: should their first bearer be taken back, they must lead to this one.
        linking = [{*report.keys, *report.sought()} for report in reports]
        numbers = {
            key: number
            for batch in batches(list(set().union(*linking)))
            for key, number in self._connection.execute(_FIND_KEYS, {"project": self._project.id, "keys": batch})
        }
        self.load(set(numbers.values()) - self._buckets.keys())
        by_key = {key: self._buckets[number] for key, number in numbers.items()}
        placed = []
        for report, keys in zip(reports, linking, strict=True):
            bucket = self._joined({by_key[key].survivor() for key in keys if key in by_key})
            for key in report.keys:
                if key not in by_key:
                    by_key[key] = self._new_keys[key] = bucket
            placed.append((bucket, self._append(bucket, report)))
        return placed

    def forget(self, origins: Collection[Origin]) -> None:
        """Delete from the loaded buckets what these entries and sources said."""
        for bucket in self._buckets.values():
            for row in list(bucket.reports):
                repeats = [each for each in row["repeats"] or () if each[0] not in origins]
                if row["source_id"] in origins or (row["entry_id"] in origins and not repeats):
                    bucket.reports.remove(row)
                    self._deleted.append(row)
                elif row["entry_id"] in origins:
                    (entry_id, at), *rest = repeats
                    self._edit(row, entry_id=entry_id, received_at=datetime.fromisoformat(at), repeats=rest or None)
                elif len(repeats) < len(row["repeats"] or ()):
                    self._edit(row, repeats=repeats or None)

    def forget_corrections(self, keys: Collection[str]) -> None:
        """Delete from the loaded buckets the corrections to the issue with these keys."""
        for bucket in self._buckets.values():
            for row in [row for row in bucket.reports if row["channel"] == "correction"]:
                if len({each["number"] for each in bucket.stored}) == 1 or not set(keys).isdisjoint(row["keys"]):
                    bucket.reports.remove(row)
                    self._deleted.append(row)

    def derive(self, *, staging: bool = False) -> list[IssueRevision]:
        """Derive the loaded buckets' issues, and give those that differ.

        With `staging`, only the large change was worked on, and the revisions are those that it will make.
        """
        change, generation = self._change, self._project.generation
        hidden_now = {*change.dead, *change.replaced, *change.adding}
        hidden_next = {*change.dead, *change.replaced, *change.dropping}.difference(change.adding)
        revisions = []
        for bucket in [bucket for bucket in self._buckets.values() if bucket.merged_into is None]:
            before = {row["number"]: row for row in bucket.stored if row["since"] <= generation < row["until"]}
            present = before if staging else self._issues(bucket, hidden_now, before.values())
            coming = present
            if hidden_next != hidden_now:
                coming = self._issues(bucket, hidden_next, [*present.values(), *bucket.stored])
            rows = self._rows[bucket] = []
            for number, row in present.items():
                until = FOREVER if _is_same(row, coming.get(number)) else generation + 1
                since = before[number]["since"] if number in before else generation
                rows.append(row | {"bucket": bucket.number, "since": since, "until": until})
            rows += [
                row | {"bucket": bucket.number, "since": generation + 1, "until": FOREVER}
                for number, row in coming.items()
                if not _is_same(row, present.get(number))
            ]
            after = coming if staging else present
            bucket.issues = list(after.values())
            pairs = (IssueRevision(before.get(number), after.get(number)) for number in before.keys() | after.keys())
            revisions += [pair for pair in pairs if not _is_same(*pair)]
        return revisions

    def save(self) -> None:
        """Write what has changed."""
        project_id = self._project.id
        self._project.last_item_number = self._last_number
        added, updated, removed, reports = (list[Row]() for _ in range(4))
        for bucket, rows in self._rows.items():
            stored = {(row["bucket"], row["number"], row["since"]): row for row in bucket.stored}
            for row in rows:
                old = stored.pop((row["bucket"], row["number"], row["since"]), None)
                if old is None:
                    added.append(row | {"project_id": project_id})
                elif old["until"] != row["until"] or not _is_same(old, row):
                    updated.append({name: row[name] for name in row if name not in _PLACE[:-1]} | _place_of(old))
            removed += map(_place_of, stored.values())
            for report in bucket.reports:
                if "id" not in report:
                    reports.append(report | {"project_id": project_id, "bucket": bucket.number})
                elif report["bucket"] != bucket.number:
                    self._edit(report, bucket=bucket.number)
        edited = [
            {"report": row["id"]} | {name: row[name] for name in ("bucket", "entry_id", "received_at", "repeats")}
            for row in self._edited.values()
        ]
        keys = [
            {"project_id": project_id, "key": key, "bucket": bucket.survivor().number}
            for key, bucket in self._new_keys.items()
        ]
        here = {bucket: {"project": project_id, "in_bucket": bucket.number} for bucket in self._buckets.values()}
        for statement, parameters in (
            (_DELETE_ISSUE, removed),
            (_UPDATE_ISSUE, updated),
            (_INSERT_ISSUE, added),
            (_DELETE_REPORT, [{"report": row["id"]} for row in self._deleted]),
            (_UPDATE_REPORT, edited),
            (_INSERT_REPORT, reports),
            (_MOVE_KEYS, [here[each] | {"bucket": each.survivor().number} for each in here if each.merged_into]),
            (_DELETE_KEYS, [here[bucket] for bucket in self._rows if not bucket.reports]),
            (_INSERT_KEY, keys),
        ):
            if parameters:
                self._connection.execute(statement, parameters)

    def _joined(self, linked: set[Bucket]) -> Bucket:
        """The oldest of the buckets, with the others merged into it; a new one if there is none."""
        if not linked:
            bucket = Bucket(self._new_number())
            self._buckets[bucket.number] = bucket
            return bucket
        bucket, *others = sorted(linked, key=lambda each: each.number)
        for other in others:
            bucket.reports += other.reports
            bucket.stored += other.stored
            other.merged_into = bucket
        return bucket

    def _append(self, bucket: Bucket, report: Report) -> bool:
        row = report._asdict() | {"keys": list(report.keys), "repeats": None}
        said = [row[name] for name in ("state", "keys", "channel", "source_id")]
        same = next(
            (
                old
                for old in reversed(bucket.reports)
                if [old["state"], old["keys"], old["channel"], old["source_id"]] == said
            ),
            None,
        )
        if same is not None and report.entry_id is not None:
            repeats = same["repeats"] or []
            if report.entry_id not in (same["entry_id"], *(entry_id for entry_id, _ in repeats)):
                self._edit(
                    same, repeats=[*repeats[1 - MAX_REPEATS :], [report.entry_id, report.received_at.isoformat()]]
                )
            return True
        if same is not None and report.source_id and not _was_contradicted(same, bucket.reports, report.received_at):
            return False
        bucket.reports.append(row)
        return True

    def _edit(self, report: Row, **values: Any) -> None:
        report |= values
        if "id" in report:
            self._edited[report["id"]] = report

    def _issues(self, bucket: Bucket, hidden: Collection[Origin], earlier: Iterable[Row]) -> dict[int, Row]:
        """A bucket's issues by number. Each keeps the number of the earliest issue that it shares a key with."""
        rows: dict[int, Row] = {}
        known = sorted(earlier, key=lambda row: row["number"])
        merged = merge_reports(bucket.counting(hidden))
        for issue in merged:
            keys, sources, state, correction = issue.keys, issue.sources, issue.state(), issue.correction
            kin = [row for row in known if row["number"] not in rows]
            if len(merged) > 1 or len({row["number"] for row in known}) > 1:
                kin = sorted(kin, key=lambda row: not set(row["keys"]) <= set(keys))
                kin = [row for row in kin if not set(row["keys"]).isdisjoint(keys)]
            number = kin[0]["number"] if kin else self._new_number() if known or rows else bucket.number
            columns = self._rulebook.columns(state, keys, sources, correction)
            rows[number] = columns | {"number": number, "keys": keys, "sources": sources, "state": state}
            rows[number]["correction"] = correction
        return rows

    def _new_number(self) -> int:
        self._last_number += 1
        return self._last_number


def _first_arrival(report: Row) -> tuple[int | None, datetime]:
    return report["entry_id"], report["received_at"]


def _was_contradicted(report: Row, reports: Sequence[Row], by: datetime) -> bool:
    """Whether its source has since said something else of the same tracker time, so that a repeat is news."""
    versions = {version for version, _ in merge.stamps_of(report["state"])}
    position = next(index for index, row in enumerate(reports) if row is report)
    return any(
        other["source_id"] == report["source_id"]
        and other["received_at"] <= by
        and not versions.isdisjoint(version for version, _ in merge.stamps_of(other["state"]))
        for other in reports[position + 1 :]
    )


def _is_same(one: Row | None, other: Row | None) -> bool:
    if one is None or other is None or one is other:
        return one is other
    return all(value == other[name] for name, value in one.items() if name not in _PLACE)


def _place_of(row: Row) -> Row:
    return {"project": row["project_id"], "in_bucket": row["bucket"], "issue": row["number"], "first": row["since"]}
