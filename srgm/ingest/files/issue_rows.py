"""A file's issues, kept by column. A dictionary for each row would take five times the memory and most of the time."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, cast, overload

import numpy as np

from srgm.ingest import merge
from srgm.ingest.identity import row_keys
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.rules import Rules

_LISTS = ("labels", "components", "affects")
_OWN_TO_EACH_ROW = {"reference", "title", "url", "created_at", "closed_at"}


@dataclass(frozen=True)
class IssueRows(Sequence[Snapshot]):
    """One snapshot for each row, built when it is asked for."""

    fields: dict[str, list[Any]]
    """Each field's value in every row. Lists are held as tuples."""
    custom: dict[str, list[tuple[str, ...]]]
    versions: list[datetime]
    ids: list[str | None]
    """The tracker's own ids."""
    stated_keys: list[tuple[str, ...] | None]
    """The keys in srgm's own export."""
    tracker: str | None

    def __len__(self) -> int:
        return len(self.versions)

    def __iter__(self) -> Iterator[Snapshot]:
        return map(self._snapshot, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> list[Snapshot]: ...
    def __getitem__(self, index: int | slice) -> Snapshot | list[Snapshot]:
        rows = range(len(self))[index]
        return self._snapshot(rows) if isinstance(rows, int) else list(map(self._snapshot, rows))

    def only(self, kept: list[bool]) -> "IssueRows":
        """The rows that are marked."""
        fields = {name: list(compress(values, kept)) for name, values in self.fields.items()}
        custom = {name: list(compress(values, kept)) for name, values in self.custom.items()}
        versions, ids = list(compress(self.versions, kept)), list(compress(self.ids, kept))
        return IssueRows(fields, custom, versions, ids, list(compress(self.stated_keys, kept)), self.tracker)

    def fields_at(self, row: int) -> IssueFields:
        """What one row says."""
        fields = {name: values[row] for name, values in self.fields.items()}
        for name in _LISTS:
            if name in fields:
                fields[name] = list(fields[name])
        if self.custom:
            fields["custom"] = {name: list(values[row]) for name, values in self.custom.items()}
        return cast(IssueFields, fields)

    def possible_repeats(self) -> set[int]:
        """The rows that share a name, id or address with another, and so may describe the same issue."""
        if any(self.stated_keys):
            return set(range(len(self)))
        rows: set[int] = set()
        for names in (self._references, self.ids, self.fields.get("url", ())):
            # Hashes stand in for the names, since a copy of each would take ten times the memory.
            named = np.flatnonzero(np.fromiter(map(bool, names), bool))
            hashes = np.fromiter((hash(name.lower().removeprefix("#")) for name in names if name), np.int64)
            _, of_row, counts = np.unique(hashes, return_inverse=True, return_counts=True)
            rows.update(named[counts[of_row] > 1].tolist())
        return rows

    def _snapshot(self, row: int) -> Snapshot:
        fields = self.fields_at(row)
        keys = self.stated_keys[row] or self._named_keys(row) or (self._content_keys[row],)
        return Snapshot(keys, self.versions[row], fields, merge.FILE_RANK)

    def _named_keys(self, row: int) -> tuple[str, ...]:
        reference, url = self._references[row], self.fields["url"][row] if "url" in self.fields else None
        id = self.ids[row] if reference else None
        return row_keys(reference, self.fields["created_at"][row], tracker=self.tracker, id=id, url=url)

    @cached_property
    def _references(self) -> list[Any]:
        references = self.fields.get("reference")
        # The same name on different dates is no name, but perhaps a test case.
        if references and self.tracker is None and (names := len(set(references))) < len(references):
            references = (
                references if len(set(zip(references, self.fields["created_at"], strict=True))) == names else None
            )
        return references or [None] * len(self)

    @cached_property
    def _content_keys(self) -> dict[int, str]:
        """A row with no name is known by its date and title, and by how many such came before it."""
        nothing = [None] * len(self)
        urls, titles = self.fields.get("url", nothing), self.fields.get("title", nothing)
        seen: Counter[str] = Counter()
        keys = {}
        for row, created in enumerate(self.fields["created_at"]):
            if not (self._references[row] or urls[row]):
                content = f"{created.timestamp()}:{titles[row] or ''}"
                seen[content] += 1
                keys[row] = f"row:{hashlib.sha256(content.encode(errors='replace')).hexdigest()[:32]}:{seen[content]}"
        return keys


def placed(snapshots: Sequence[Snapshot], release: str | None, component: str | None) -> Sequence[Snapshot]:
    """The snapshots, with those that name no release or no component put in these."""
    if not isinstance(snapshots, IssueRows):
        return [replace(snapshot, fields=_placed(snapshot.fields, release, component)) for snapshot in snapshots]
    fields, nothing = dict(snapshots.fields), [()] * len(snapshots)
    if release:
        named = zip(fields.get("affects", nothing), fields.get("milestone", nothing), strict=True)
        fields["affects"] = [affects if affects or milestone else (release,) for affects, milestone in named]
    if component:
        fields["components"] = [names or (component,) for names in fields.get("components", nothing)]
    return replace(snapshots, fields=fields)


def _placed(fields: IssueFields, release: str | None, component: str | None) -> IssueFields:
    fields = fields.copy()
    if release and "created_at" in fields and not (fields.get("affects") or fields.get("milestone")):
        fields["affects"] = [release]
    if component and "created_at" in fields and not fields.get("components"):
        fields["components"] = [component]
    return fields


class DistinctIssues(NamedTuple):
    """Each issue of a file once, numbered from 0."""

    fields_at: Callable[[int], IssueFields]
    alike: list[int]
    """For each issue, the first one that the rules cannot tell from it, apart from its dates."""
    created_at: list[Any]
    closed_at: list[Any]
    """When it was closed, if it is; where the file does not say, the time at which it was closed at the latest."""


def distinct_issues(snapshots: Sequence[Snapshot], rules: Rules) -> DistinctIssues:
    """The issues among a file's snapshots. Only rows that may repeat each other are merged, since that is slow."""
    rows = snapshots if isinstance(snapshots, IssueRows) else IssueRows({"created_at": []}, {}, [], [], [], None)
    repeats = rows.possible_repeats()
    merged = merge.combine([rows[row] for row in sorted(repeats)] if rows else snapshots)
    if repeats:
        rows = rows.only([row not in repeats for row in range(len(rows))])

    named = {name.lower() for match in rules.matches for name in match} | {(rules.severity_field or "").lower()}
    deciding = [values for name, values in rows.fields.items() if name in named or name not in _OWN_TO_EACH_ROW]
    deciding += [values for name, values in rows.custom.items() if name.lower() in named or "customfield_" in name]
    first: dict[tuple[Any, ...], int] = {}
    size = len(rows)
    alike = list(map(first.setdefault, zip(*deciding, strict=True), range(size)))
    closed_at = [at or by for at, by in zip(rows.fields.get("closed_at", rows.versions), rows.versions, strict=True)]
    return DistinctIssues(
        lambda issue: rows.fields_at(issue) if issue < size else merged[issue - size],
        [*alike, *range(size, size + len(merged))],
        rows.fields["created_at"] + [fields.get("created_at") for fields in merged],
        closed_at + [fields.get("closed_at") for fields in merged],
    )
