"""Lists of issues: tracker exports, and any table with a date for each defect."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any, TypeVar, cast

from srgm.errors import InputError
from srgm.ingest import vocabulary
from srgm.ingest.files import issue_words
from srgm.ingest.files.archive import unpack_keys
from srgm.ingest.files.cut_off import note_signs_of_cut_off
from srgm.ingest.files.dates import Moments, read_dates
from srgm.ingest.files.layouts.issue_columns import DATE_ROLES, IssueColumns
from srgm.ingest.files.options import ROLES, ReadOptions
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.table import LIST_JOINER, Table
from srgm.ingest.files.words import is_missing, listing, plain, quoted, squashed
from srgm.ingest.identity import row_keys
from srgm.ingest.merge import FILE_RANK
from srgm.ingest.records import IssueFields, Snapshot

Value = TypeVar("Value")

_TRACKER_TITLES = {
    "azure-devops": "an Azure DevOps export",
    "bugzilla": "a Bugzilla export",
    "github": "a list of GitHub issues",
    "gitlab": "a GitLab export",
    "jira": "a Jira export",
    "redmine": "a Redmine export",
}
_TEXT_FIELDS = ("title", "status", "type", "severity", "priority", "milestone")
_LIST_FIELDS = {"labels": "labels", "component": "components", "release": "affects"}
# A comma between digits may be a spreadsheet's way of writing release 2.1.
_LIST_SEPARATOR = re.compile(rf"[;|\n{LIST_JOINER}]|(?<!\d),|,(?!\d)")
_FORMULA_GUARD = re.compile(r"^'(?=['=+@-])")
_TIME_OF_DAY = re.compile(r"(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d)?(?: ?[AP]M)?", re.IGNORECASE)
_MOST_CUSTOM_FIELDS = 30
_MOST_CUSTOM_VALUES = 200


def read_issues(table: Table, columns: IssueColumns, options: ReadOptions) -> Reading:
    """One snapshot for each row that has a creation date."""
    table = _with_time_of_day(table, columns.creation())
    tracker = columns.tracker
    description = _TRACKER_TITLES.get(tracker or "", "a list of dated defects")
    reading = Reading("defects", description, len(table.rows), options)
    created, updated, closed_at = _dates(table, columns, options, reading)
    if not any(created):
        raise InputError(f"The column {quoted(table.name(columns.creation()))} is empty. Export it with its dates.")
    reading.latest = latest = max(filter(None, (*created, *updated, *closed_at)))
    fields = _fields(table, columns)
    _add_closure(fields, table, columns, closed_at, updated, reading)
    fields["created_at"] = created
    if _counts_every_row(fields, tracker):
        fields["defect_by_default"] = [True] * len(created)
        reading.notes.append("The file gives no types, so every row counts as a defect.")
    else:
        fields["defect_by_default"] = [False] * len(created)

    keys = _keys(fields, _first(table, columns, "tracker_id", str), tracker)
    if columns.roles.get("keys"):
        reading.is_copy = True
        stated = _first(table, columns, "keys", unpack_keys)
        keys = [own or derived for own, derived in zip(stated, keys, strict=True)]
    pull_requests = _first(table, columns, "pull_request", _is_set)
    undated = []
    for row, values in enumerate(zip(*fields.values(), strict=True)):
        if pull_requests[row]:
            reading.skipped["pull request"] = reading.skipped.get("pull request", 0) + 1
        elif created[row] is None:
            undated.append(row)
        else:
            item = cast(IssueFields, dict(zip(fields, values, strict=True)))
            reading.snapshots.append(Snapshot(keys[row], updated[row] or latest, item, FILE_RANK))
    if undated:
        reading.skipped["no creation date"] = len(undated)
        reading.warnings.append(
            f"Rows without a creation date are not counted: {len(undated):,}, the first at {table.place(undated[0])}."
        )
    reading.columns = {role: table.name(found[0]) for role, found in columns.roles.items() if found and role in ROLES}
    note_signs_of_cut_off(reading, table, tracker)
    return reading


def _with_time_of_day(table: Table, created: int) -> Table:
    """Joins a column of times to the creation dates that it follows."""
    times = table.sample(created + 1) if created + 1 < table.width else []
    if not times or not all(map(_TIME_OF_DAY.fullmatch, times)) or any(":" in day for day in table.sample(created)):
        return table
    if table.header and squashed(table.name(created + 1)) not in issue_words.ANY_DATE:
        return table
    rows = [row.copy() for row in table.rows]
    for row in rows:
        row[created] = row[created] and f"{row[created]} {row[created + 1]}".strip()
    return replace(table, rows=rows)


def _dates(table: Table, columns: IssueColumns, options: ReadOptions, reading: Reading) -> list[Moments]:
    """Each row's creation, update and closing time, in UTC."""
    dated = [column for role in DATE_ROLES for column in columns.roles.get(role, ())]
    moments, notes = read_dates(table, dated, options)
    reading.notes += notes
    by_column = dict(zip(dated, moments, strict=True))
    by_role = ([by_column[column] for column in columns.roles.get(role, ())] for role in DATE_ROLES)
    return [[moment and moment.astimezone(UTC) for moment in _coalesce(found, len(table.rows))] for found in by_role]


def _coalesce(columns: list[list[Value | None]], size: int) -> list[Value | None]:
    if len(columns) < 2:
        return columns[0] if columns else [None] * size
    return [next(filter(None, values), None) for values in zip(*columns, strict=True)]


def _first(table: Table, columns: IssueColumns, role: str, convert: Callable[[str], Value]) -> list[Value | None]:
    """For each row, the first of the role's cells that holds something."""
    clean = cache(lambda cell: None if is_missing(cell) else convert(_FORMULA_GUARD.sub("", cell)))
    return _coalesce([list(map(clean, table.texts(n))) for n in columns.roles.get(role, ())], len(table.rows))


def _is_set(text: str) -> bool:
    return issue_words.YES_OR_NO.get(squashed(text), True)


def _lists(table: Table, columns: list[int]) -> list[list[str]]:
    @cache
    def names(cells: tuple[str, ...]) -> list[str]:
        parts = (part.strip(" []'\"") for cell in cells for part in _LIST_SEPARATOR.split(cell))
        return [part for part in parts if not is_missing(part) and part.lower() != "unspecified"]

    return [names(cells) for cells in zip(*map(table.texts, columns), strict=True)]


def _fields(table: Table, columns: IssueColumns) -> dict[str, list[Any]]:
    """Each field that the file speaks of, with its value in every row."""
    roles = {role for role, found in columns.roles.items() if found}
    fields: dict[str, list[Any]] = {role: _first(table, columns, role, str) for role in _TEXT_FIELDS if role in roles}
    fields |= {name: _lists(table, columns.roles[role]) for role, name in _LIST_FIELDS.items() if role in roles}
    if "type" in roles and squashed(table.name(columns.roles["type"][0])) in ("isbug", "isdefect"):
        fields["type"] = ["bug" if _is_set(flag or "no") else "other" for flag in fields["type"]]
    if "title" in fields:
        fields["title"] = [title or "" for title in fields["title"]]
    if "id" in roles:
        fields["reference"] = [name or "" for name in _first(table, columns, "id", lambda id: id.removesuffix(".0"))]
    # Bugzilla's URL is the page that fails, not the bug's own.
    if "url" in roles and columns.tracker != "bugzilla":
        fields["url"] = _first(table, columns, "url", lambda url: url if re.match("https?://", url) else None)
    if "resolution" in roles:
        fields["resolution"] = _first(
            table, columns, "resolution", lambda text: None if squashed(text) in issue_words.NO_RESOLUTION else text
        )
    if "duplicate_of" in roles:
        duplicates = _first(table, columns, "duplicate_of", _is_set)
        stated = fields.get("resolution") or [None] * len(table.rows)
        fields["resolution"] = ["duplicate" if marked else own for marked, own in zip(duplicates, stated, strict=True)]
    if custom := _custom(table, columns):
        fields["custom"] = [dict(zip(custom, values, strict=True)) for values in zip(*custom.values(), strict=True)]
    return fields


def _custom(table: Table, columns: IssueColumns) -> dict[str, list[list[str]]]:
    """The other columns that rules may refer to: those with a few short values, and no people or prose."""
    named: dict[str, list[int]] = {}
    for column in columns.unclaimed() if table.header else ():
        name = issue_words.field_name(table.header[column])
        if name and not issue_words.PERSONAL_STEM.search(plain(name)) and len(named) < _MOST_CUSTOM_FIELDS:
            values = set(table.texts(column))
            if len(values) <= _MOST_CUSTOM_VALUES and max(map(len, values)) <= 100:
                named.setdefault(name, []).append(column)
    return {name: _lists(table, found) for name, found in named.items()}


def _add_closure(
    fields: dict[str, list[Any]],
    table: Table,
    columns: IssueColumns,
    closed_at: Moments,
    updated: Moments,
    reading: Reading,
) -> None:
    """Adds whether and when each issue was closed. Its status decides, since a closing date outlives a reopening."""
    signs = [role for role in ("status_category", "status", "resolution", "closed") if columns.roles.get(role)]
    reading.knows_fixes = bool(signs)
    if not signs:
        return
    status_header = squashed(table.name(columns.roles["status"][0])) if "status" in signs else ""

    def by_status(status: str) -> bool | None:
        flag = issue_words.YES_OR_NO.get(squashed(status))
        if flag is not None and status_header in (*issue_words.HEADERS["closed"], "open", "isopen"):
            return flag != status_header.endswith("open")
        return True if vocabulary.dismissal(status) else issue_words.says_closed(status)

    categories = _first(table, columns, "status_category", issue_words.says_closed)
    statuses = _first(table, columns, "status", by_status)
    resolutions = fields.get("resolution") or [None] * len(table.rows)
    # Azure DevOps gives a reason for every state, open ones too.
    resolved_by_reason = columns.tracker != "azure-devops"
    fields["closed"] = [
        next((said for said in (category, status) if said is not None), bool(date or (reason and resolved_by_reason)))
        for category, status, date, reason in zip(categories, statuses, closed_at, resolutions, strict=True)
    ]
    fields["closed_at"] = [
        (date or last_change) if closed else None
        for closed, date, last_change in zip(fields["closed"], closed_at, updated, strict=True)
    ]
    if signs == ["status"]:
        unknown = {word for word, said in zip(fields["status"], statuses, strict=True) if word and said is None}
        if unknown:
            reading.warnings.append(
                f"These statuses were taken to mean open: {listing(sorted(unknown))}. "
                "If one means closed, add a column of closing dates or resolutions."
            )


def _counts_every_row(fields: dict[str, list[Any]], tracker: str | None) -> bool:
    # GitLab calls everything an issue, and Bugzilla's keywords do not say what is a bug.
    has_types = any(kind and kind.lower() != "issue" for kind in fields.get("type", ()))
    return not has_types and (tracker == "bugzilla" or not any(fields.get("labels", ())))


def _keys(fields: dict[str, list[Any]], ids: list[str | None], tracker: str | None) -> list[tuple[str, ...]]:
    """Each row's keys. A row with no name is known by its date and title, and by how many such came before it."""
    nothing = [None] * len(ids)
    references, urls, titles = (fields.get(name, nothing) for name in ("reference", "url", "title"))
    if tracker is None and len(set(zip(references, fields["created_at"], strict=True))) > len(set(references)):
        references = nothing  # The same name on different dates is no name, but perhaps a test case.
    seen: Counter[str] = Counter()
    keys = []
    for created, reference, id, url, title in zip(fields["created_at"], references, ids, urls, titles, strict=True):
        own = created and row_keys(reference, created, tracker=tracker, id=id if reference else None, url=url)
        keys.append(own or _content_key(created, title, seen))
    return keys


def _content_key(created: datetime | None, title: str | None, seen: Counter[str]) -> tuple[str]:
    content = f"{created and created.timestamp()}:{title or ''}"
    seen[content] += 1
    return (f"row:{hashlib.sha256(content.encode(errors='replace')).hexdigest()[:32]}:{seen[content]}",)
