"""What a table means: a list of issues, a list of failure times, or counts per period."""

import numpy as np

from srgm.errors import InputError
from srgm.ingest import vocabulary
from srgm.ingest.files.layouts.counts import read_counts
from srgm.ingest.files.layouts.failure_times import read_failure_times
from srgm.ingest.files.layouts.folds import refuse_stacked_logs, unfolded
from srgm.ingest.files.layouts.issue_columns import IssueColumns
from srgm.ingest.files.layouts.issues import read_issues
from srgm.ingest.files.layouts.log_columns import LogColumns
from srgm.ingest.files.layouts.log_forms import DESCRIPTIONS, ROLE_OF, choose
from srgm.ingest.files.log_words import ColumnKind, meaning_of
from srgm.ingest.files.options import LOG_ROLES, ReadOptions
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import is_missing, quoted
from srgm.messages import Message

_FEW_COLUMNS = 4


def interpret(table: Table, options: ReadOptions) -> Reading:
    """The reading of a table."""
    table = unfolded(table)
    issues = IssueColumns(table, options)
    log = _as_log(table, issues, options)
    reading = _read_log(log) if log else read_issues(table, issues, options)
    if options.effort and "effort" not in reading.columns:
        raise InputError(
            Message("needless-effort", "Effort can be the clock only for counts per period. Leave out `effort`."),
            field="effort",
        )
    if options.unit not in (None, "days") and (reading.log is None or reading.log.start):
        raise InputError(
            Message("needless-unit", "A file with dates is measured in days. Leave out `unit`."), field="unit"
        )
    reading.rows = table.size + sum(table.skipped.values())
    reading.skipped |= table.skipped
    reading.notes[:0] = table.remarks
    reading.warnings[:0] = table.warnings
    return reading


def _as_log(table: Table, issues: IssueColumns, options: ReadOptions) -> LogColumns | None:
    """The table's columns of numbers, if it is a failure log rather than a list of issues."""
    if options.layout == "defects" or (not options.layout and "created" in options.columns):
        return None
    if options.layout or not options.columns.keys().isdisjoint(LOG_ROLES):
        return LogColumns(table, options, issues.dated)
    if (issues.tracker and issues.roles.get("title")) or (issues.describe_issues and issues.dated):
        return None
    log = LogColumns(table, options, issues.dated)
    if not log.measures:
        _refuse_other_tables(table)
    if not issues.dated:
        return None if (issues.roles.get("created") and not log.measures) or _lists_issues(log, issues) else log
    return log if _counts_by_date(log, issues) or _times_beside_dates(log) else None


def _lists_issues(log: LogColumns, issues: IssueColumns) -> bool:
    """Whether an undated table describes issues, so that its numbers are their ids or estimates."""
    table = log.table
    is_prose = any(_is_prose(table.sample(column)) for column in range(min(table.width, 100)))
    statuses = [cell for column in issues.roles.get("status", ()) for cell in table.sample(column)]
    are_usual = sum(vocabulary.outcome(cell) is not None for cell in statuses) * 2 > len(statuses)
    is_tracked = are_usual or bool(statuses and (is_prose or issues.roles.get("title")))
    if any(series.is_padded for series in log.measures if series.kind is ColumnKind.UNKNOWN):
        return True
    if is_tracked:
        return not (
            log.of_kind(ColumnKind.GAP, ColumnKind.PERIOD)
            or any(series.rises for series in log.of_kind(ColumnKind.TIME))
        )
    is_described = is_prose or bool(issues.roles.get("status") and issues.roles.get("id"))
    return (
        is_described
        and bool(log.measures)
        and all(s.kind is ColumnKind.UNKNOWN and s.is_whole and not s.meaning.cumulative for s in log.measures)
        and not log.of_kind(ColumnKind.PERIOD)
    )


def _is_prose(cells: list[str]) -> bool:
    """Whether a column holds titles or descriptions: several words each, and mostly different ones."""
    return sum(cell.count(" ") > 1 or (len(cell) > 7 and max(cell) >= "\u3000") for cell in set(cells)) * 2 > len(cells)


def _refuse_other_tables(table: Table) -> None:
    """Refuses what would otherwise pass for a list of dated defects."""
    for column in range(min(table.width, _FEW_COLUMNS)):
        sample, name = table.sample(column), table.name(column)
        if (
            not sample
            and table.width < _FEW_COLUMNS
            and meaning_of(name[:200]).kind in (ColumnKind.COUNT, ColumnKind.GAP)
        ):
            raise InputError(f"The column {quoted(name)} is empty. Fill it in, or remove it.", field="file")
        if sum(cell.lower() in ("pass", "passed") for cell in sample) * 4 > len(sample):
            template = "The column {name} holds test results. Keep only the failures, or give `layout=defects`."
            raise InputError(Message("test-results", template, name=quoted(name)), field="layout")


def _counts_by_date(log: LogColumns, issues: IssueColumns) -> bool:
    """Whether each row of a dated table stands for as many defects as a number in it says."""
    table, roles = log.table, issues.roles
    if counts := log.of_kind(ColumnKind.COUNT):
        is_doubtful = bool(roles.get("type") or (roles.get("status") and roles.get("title")))
    else:
        counts = [series for series in log.measures if series.kind is ColumnKind.UNKNOWN]
        dates = table.texts(issues.dated[0])
        has_text = table.width > len(log.all) + len(issues.dated)
        if not counts or has_text or len(set(dates)) < len(dates) or roles.get("created"):
            return False
        is_doubtful = len({date.partition(":")[2] for date in dates}) > 1
    if is_doubtful:
        template = (
            "Each row could be one defect, or as many as {name} says. Give `layout=defects`, or `layout=counts` once "
            "only the rows to be counted are left."
        )
        raise InputError(Message("ambiguous-layout", template, name=counts[0].name), field="layout")
    return True


def _times_beside_dates(log: LogColumns) -> bool:
    """Whether a dated table also times its failures on a test clock, which is the better one."""
    timed = log.of_kind(ColumnKind.GAP) or [
        series for series in log.of_kind(ColumnKind.TIME) if series.meaning.cumulative
    ]
    # A first gap left empty shows that the gaps were worked out from the dates.
    return bool(timed) and not np.isnan(timed[0].values[0])


def _read_log(columns: LogColumns) -> Reading:
    table, options = columns.table, columns.options
    refuse_stacked_logs(columns)
    choice = choose(columns)
    size = table.size
    while size > 1 and is_missing(table.columns[choice.series.column][size - 1]):
        size -= 1
    if size < table.size:
        # Sheets are often laid out in advance for the periods to come.
        reading = _read_log(LogColumns(table.first(size), options, columns.dated))
        reading.skipped["not filled in"] = reading.skipped.get("not filled in", 0) + table.size - size
        return reading
    reading = Reading(choice.layout, DESCRIPTIONS[choice.layout], size, options)
    reading.columns[ROLE_OF[choice.layout]] = table.name(choice.series.column)
    if choice.guessed:
        reading.notes.append(Message("guessed-layout", "That is judged from the numbers; `layout` overrides it."))
    read = read_failure_times if choice.layout in ("gaps", "times") else read_counts
    reading.log = read(columns, choice, reading)
    used = {*reading.columns.values(), *(reading.log.effort or ())}
    reading.unused_columns = table.names_besides({n for n in range(table.width) if table.name(n) in used})
    return reading
