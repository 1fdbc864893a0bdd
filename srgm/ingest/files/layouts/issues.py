"""Lists of issues: tracker exports, and any table with a date for each defect."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import chain
from typing import Any, TypeVar

from srgm import clock
from srgm.errors import InputError
from srgm.ingest import vocabulary, word_lists
from srgm.ingest.files import issue_words
from srgm.ingest.files.archive import unpack_keys
from srgm.ingest.files.cut_off import future_begins, note_signs_of_cut_off
from srgm.ingest.files.dates import Moments, read_dates
from srgm.ingest.files.issue_rows import IssueRows
from srgm.ingest.files.layouts.issue_columns import DATE_ROLES, IssueColumns
from srgm.ingest.files.options import ROLES, ReadOptions, column_option
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.table import LIST_JOINER, Table
from srgm.ingest.files.words import is_missing, listing, missing_among, plain, quoted, squashed
from srgm.ingest.records import IssueFields
from srgm.messages import Message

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
_LIST_SEPARATOR = re.compile(r"[;|\n]|(?<!\d),|,(?!\d)")
_FORMULA_GUARD = re.compile(r"^'(?=['=+@-])")
_TIME_OF_DAY = re.compile(r"(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d)?(?: ?[AP]M)?", re.IGNORECASE)
_MOST_GRADES = 10
# Some exporters write an empty closing date as the start of their clock.
_YEAR_OF_NO_DATE = 1970
_MOST_CUSTOM_FIELDS = 30
_MOST_CUSTOM_VALUES = 200


def read_issues(table: Table, columns: IssueColumns, options: ReadOptions) -> Reading:
    """One snapshot for each row that has a creation date."""
    table = _with_time_of_day(table, columns.creation())
    tracker = columns.tracker
    description = _TRACKER_TITLES.get(tracker or "", "a list of dated defects")
    reading = Reading("defects", description, table.size, options)
    created, updated, closed_at = _dates(table, columns, options, reading)
    if any(at.year <= _YEAR_OF_NO_DATE for at in set(closed_at) if at):
        closed_at = [at if at and at.year > _YEAR_OF_NO_DATE else None for at in closed_at]
    if not any(created):
        raise InputError(f"The column {quoted(table.name(columns.creation()))} is empty. Export it with its dates.")
    is_past = future_begins().__gt__
    reading.latest = max(filter(is_past, filter(None, created)), default=clock.now())
    if (as_of := _stamp_of_export(table, columns, updated)) and is_past(as_of) and as_of > reading.latest:
        reading.latest = as_of
        note = "Every row is as of {day}, so the file is taken to be complete up to then (`until`)."
        reading.notes.append(Message("as-of", note, day=f"{as_of:%Y-%m-%d}"))
    last_change = max(chain([reading.latest], filter(is_past, filter(None, chain(updated, closed_at)))))
    reading.last_change = last_change

    versions = [moment or last_change for moment in updated]
    for row in [row for row, moment in enumerate(updated) if moment and moment > last_change]:
        versions[row] = max(filter(is_past, filter(None, (created[row], closed_at[row]))), default=last_change)
        updated[row] = versions[row]

    fields = _fields(table, columns)
    _add_closure(fields, table, columns, closed_at, updated, reading)
    fields["created_at"] = created
    fields["defect_by_default"] = _defects_by_default(fields, table, columns, reading)
    rows = IssueRows(
        fields,
        _custom(table, columns),
        versions,
        _first(table, columns, "tracker_id"),
        _first(table, columns, "keys", unpack_keys),
        tracker,
    )
    reading.is_copy = bool(columns.roles.get("keys"))
    reading.snapshots = rows = _without_other_rows(rows, table, columns, reading)
    reading.columns = {role: table.name(found[0]) for role, found in columns.roles.items() if found and role in ROLES}
    used = {column for found in columns.roles.values() for column in found}
    reading.unused_columns = table.names_besides(used)
    _note_missing_roles(reading, rows)
    note_signs_of_cut_off(reading, rows, table)
    return reading


def _note_missing_roles(reading: Reading, rows: IssueRows) -> None:
    """Says so where the file seems to give no severities or statuses, though an unused column may hold them."""
    few_words = [
        name for name, values in rows.custom.items() if 1 < len(set(values)) <= min(_MOST_GRADES, len(rows) / 2)
    ]
    missing = {
        "severity": reading.columns.keys().isdisjoint(("severity", "priority")),
        "status": not reading.knows_fixes,
    }
    for role in [role for role, lacks in missing.items() if lacks and few_words]:
        template = "No column is taken for the {role}. If one of {names} holds it, name it with {option}."
        reading.notes.append(
            Message("no-role", template, role=role, names=listing(few_words), option=column_option(role))
        )


def _stamp_of_export(table: Table, columns: IssueColumns, updated: Moments) -> datetime | None:
    """The time of the export itself, where an "As of" column states it. A shared Updated time may be a bulk edit."""
    if not updated[0] or not all(moment == updated[0] for moment in updated):
        return None
    says_so = squashed(table.name(columns.roles["updated"][0])) == "asof"
    return updated[0] if says_so else None


def _without_other_rows(rows: IssueRows, table: Table, columns: IssueColumns, reading: Reading) -> IssueRows:
    """The rows without pull requests and those that have no creation date."""
    created, pull_requests = rows.fields["created_at"], _first(table, columns, "pull_request", _is_set)
    if all(created) and not any(pull_requests):
        return rows
    if count := pull_requests.count(True):
        reading.skipped["pull request"] = count
    if undated := [row for row, moment in enumerate(created) if not moment and not pull_requests[row]]:
        reading.skipped["no creation date"] = len(undated)
        reading.looks_cut_off = any(_may_be_open_defect(rows.fields_at(row)) for row in undated)
        reading.warnings.append(
            f"Rows without a creation date are not counted: {len(undated):,}, the first at {table.place(undated[0])}."
        )
    return rows.only([bool(moment and not is_pull) for moment, is_pull in zip(created, pull_requests, strict=True)])


def _may_be_open_defect(fields: IssueFields) -> bool:
    """A footer has no such words, but a row that lost its date, or the last of a broken download, does."""
    has_words = any(fields.get(name) for name in ("type", "status", "severity", "priority"))
    is_other = vocabulary.type_meaning(fields.get("type") or "") == "not a defect"
    return has_words and not is_other and not fields.get("closed")


def _with_time_of_day(table: Table, created: int) -> Table:
    """Joins a column of times to the creation dates that it follows."""
    times = table.sample(created + 1) if created + 1 < table.width else []
    if not times or not all(map(_TIME_OF_DAY.fullmatch, times)) or any(":" in day for day in table.sample(created)):
        return table
    if table.header and squashed(table.name(created + 1)) not in issue_words.ANY_DATE:
        return table
    cells = table.columns.copy()
    cells[created] = [day and f"{day} {time}".strip() for day, time in zip(*cells[created : created + 2], strict=True)]
    return replace(table, columns=cells)


def _dates(table: Table, columns: IssueColumns, options: ReadOptions, reading: Reading) -> list[Moments]:
    """Each row's creation, update and closing time, in UTC."""
    dated = [column for role in DATE_ROLES for column in columns.roles.get(role, ())]
    moments, notes = read_dates(table, dated, options)
    reading.notes += notes
    by_column = dict(zip(dated, moments, strict=True))
    by_role = ([by_column[column] for column in columns.roles.get(role, ())] for role in DATE_ROLES)
    return [[moment and moment.astimezone(UTC) for moment in _coalesce(found, table.size)] for found in by_role]


def _coalesce(columns: list[list[Value | None]], size: int) -> list[Value | None]:
    if len(columns) < 2:
        return columns[0] if columns else [None] * size
    return [next(filter(None, values), None) for values in zip(*columns, strict=True)]


def _first(table: Table, columns: IssueColumns, role: str, convert: Callable[[str], Any] | None = None) -> list[Any]:
    """For each row, the first of the role's cells that holds something."""
    return _coalesce([_cleaned(table.columns[n], convert) for n in columns.roles.get(role, ())], table.size)


def _cleaned(cells: list[str], convert: Callable[[str], Any] | None) -> list[Any]:
    changed: dict[str, Any] = dict.fromkeys(missing_among(cells))
    starts = "\n" + "\n".join(cells)
    for cell in set(cells) if convert or "\n'" in starts or LIST_JOINER in starts else ():
        if cell not in changed:
            text = _FORMULA_GUARD.sub("", cell.strip())
            changed[cell] = convert(text) if convert else text
    return list(map(changed.get, cells, cells)) if changed else cells


def _is_set(text: str) -> bool:
    return issue_words.YES_OR_NO.get(squashed(text), True)


def _lists(table: Table, columns: list[int]) -> list[tuple[str, ...]]:
    @cache
    def names(*cells: str) -> tuple[str, ...]:
        return tuple(
            name for cell in cells for name in _names_in(cell) if not is_missing(name) and name.lower() != "unspecified"
        )

    return list(map(names, *(table.columns[column] for column in columns)))


def _names_in(cell: str) -> list[str]:
    if LIST_JOINER in cell:
        return cell.split(LIST_JOINER)
    return [part.strip(" []'\"") for part in _LIST_SEPARATOR.split(cell)]


def _fields(table: Table, columns: IssueColumns) -> dict[str, list[Any]]:
    """Each field that the file speaks of, with its value in every row."""
    roles = {role for role, found in columns.roles.items() if found}
    fields: dict[str, list[Any]] = {role: _first(table, columns, role) for role in _TEXT_FIELDS if role in roles}
    fields |= {name: _lists(table, columns.roles[role]) for role, name in _LIST_FIELDS.items() if role in roles}
    if "type" in roles and squashed(table.name(columns.roles["type"][0])) in ("isbug", "isdefect"):
        fields["type"] = ["bug" if _is_set(flag or "no") else "other" for flag in fields["type"]]
    if "title" in fields:
        fields["title"] = [title or "" for title in fields["title"]]
    if "id" in roles:
        fields["reference"] = [name.removesuffix(".0") if name else "" for name in _first(table, columns, "id")]
    # Bugzilla's URL is the page that fails, not the bug's own.
    if "url" in roles and columns.tracker != "bugzilla":
        fields["url"] = _first(table, columns, "url", lambda url: url if re.match("https?://", url) else None)
    if "resolution" in roles:
        fields["resolution"] = _first(table, columns, "resolution", _resolution)
    if "duplicate_of" in roles:
        duplicates = _first(table, columns, "duplicate_of", _is_set)
        stated = fields.get("resolution") or [None] * table.size
        fields["resolution"] = ["duplicate" if marked else own for marked, own in zip(duplicates, stated, strict=True)]
    return fields


def _resolution(text: str) -> str | None:
    return None if word_lists.normalised(text) in word_lists.NO_RESOLUTION else text


def _custom(table: Table, columns: IssueColumns) -> dict[str, list[tuple[str, ...]]]:
    """The other columns that rules may refer to: those with a few short values, and no people or prose."""
    named: dict[str, list[int]] = {}
    for column in columns.unclaimed() if table.header else ():
        name = issue_words.field_name(table.header[column])
        if name and not issue_words.PERSONAL_STEM.search(plain(name)) and len(named) < _MOST_CUSTOM_FIELDS:
            values = set(table.columns[column])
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

    nothing = [None] * table.size
    resolutions = fields.get("resolution", nothing)
    # Where every row has a resolution, as in Mantis and Azure DevOps, having one does not mean closed.
    resolution_closes = columns.tracker != "azure-devops" and None in resolutions

    @cache
    def closure(category: str | None, status: str | None, resolution: str | None, has_date: bool) -> tuple[bool, bool]:
        """Whether the issue is closed, and whether that is a guess."""
        flag = issue_words.YES_OR_NO.get(squashed(status or "-"))
        if flag is not None and status_header in (*issue_words.HEADERS["closed"], "open", "isopen"):
            return flag != status_header.endswith("open"), False
        for word in (category, status):
            if word and (said := vocabulary.says_closed(word)) is not None:
                return said, False
        said = vocabulary.says_closed(resolution) if resolution else None
        if resolution and said is None and not has_date:
            return resolution_closes, True
        return has_date if said is None else said, bool(status)

    categories = _first(table, columns, "status_category")
    found = list(map(closure, categories, fields.get("status", nothing), resolutions, map(bool, closed_at)))
    fields["closed"] = [closed for closed, _ in found]
    if any(is_guess for _, is_guess in set(found)):
        fields["closure_guessed"] = [is_guess for _, is_guess in found]
    fields["closed_at"] = [
        (date or last_change) if closed else None
        for closed, date, last_change in zip(fields["closed"], closed_at, updated, strict=True)
    ]


def _defects_by_default(
    fields: dict[str, list[Any]], table: Table, columns: IssueColumns, reading: Reading
) -> list[bool]:
    """For each row, whether it is a defect without a type or label that says so."""
    # GitLab calls everything an issue, and Bugzilla's keywords do not say what is a bug.
    types = {kind for kind in set(fields.get("type", ())) if kind and kind.lower() != "issue"}
    if not types:
        counts = columns.tracker == "bugzilla" or columns.name_defects or not any(fields.get("labels", ()))
        if counts:
            reading.notes.append("The file gives no types, so every row counts as a defect.")
        return [counts] * table.size
    # A column that sets defects apart from other work holds a bare "Bug", or a type such as Task.
    other_work = set(filter(vocabulary.says_other_work, types))
    bare = any(word_lists.normalised(kind) in word_lists.DEFECT | word_lists.DEFECT_ALONE for kind in types)
    is_flag = types <= {"bug", "other"}
    if is_flag or (not columns.name_defects and (columns.tracker or other_work or bare)):
        return [False] * table.size
    if any(vocabulary.type_meaning(kind) != "defect" for kind in types - other_work):
        name = quoted(table.name(columns.roles["type"][0]))
        reading.notes.append(f"{name} is taken to hold kinds of defect, so rows of every kind count.")
    return [kind not in other_work for kind in fields["type"]]
