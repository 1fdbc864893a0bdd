"""Failure logs with a row for each period: its count, or the count so far, and perhaps the effort spent."""

from datetime import timedelta

import numpy as np

from srgm.errors import InputError
from srgm.history import Floats, History
from srgm.ingest.files.layouts.log_columns import LogColumns
from srgm.ingest.files.layouts.log_forms import LogForm
from srgm.ingest.files.layouts.periods import CountPeriods, periods_of
from srgm.ingest.files.layouts.series import NumberColumn
from srgm.ingest.files.log_words import ColumnKind
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.words import listing
from srgm.messages import Message

_EFFORT_KINDS = (ColumnKind.EFFORT, ColumnKind.TIME, ColumnKind.LENGTH, ColumnKind.UNKNOWN)
_ENOUGH_TO_DOUBT = 6


def read_counts(columns: LogColumns, choice: LogForm, reading: Reading) -> History:
    """The history of a table of counts."""
    table, series = columns.table, choice.series
    counts = series.checked()
    if series.ends_quietly:
        raise table.bad_cell(len(counts) - 1, series.column, "is not a count. Correct it")
    series.refuse(counts != np.round(counts), "is not a whole number, as a count must be. Correct it")
    periods = periods_of(columns, choice, reading)
    if choice.layout == "cumulative-counts":
        counts = _increments(series, periods)
        series.refuse(
            counts < 0, Message("falling-total", "is below the total before it. Correct it, or give `layout=counts`")
        )
    elif series.rises and len(np.unique(counts)) >= _ENOUGH_TO_DOUBT and not columns.options.layout:
        reading.warnings.append(
            Message(
                "never-falls",
                "{name} never falls. If it is a running total, give `layout=cumulative-counts`.",
                name=series.name,
            )
        )
    elif not counts.any():
        reading.warnings.append(f"Every count in {series.name} is 0. Check that it is the right column.")
    for indicator in columns.of_kind(ColumnKind.INDICATOR)[:1]:
        # In pysrat's files, a 1 here is a further failure at the very end of the period.
        if table.name(indicator.column) in ("indicator", "type") and np.isin(indicator.values, (0, 1)).all():
            counts = counts + indicator.values
    if len(np.unique(periods.of_row)) < len(counts):
        reading.notes.append("Rows of the same period are added up.")

    effort = _effort(columns, choice, periods)
    history = History.from_counts(
        periods.ends,
        _per_period(counts, periods),
        "calendar" if periods.start else "test",
        unit=periods.unit,
        start=periods.start,
        effort={table.name(measure.column): values for measure, values in effort.items()},
    )
    reading.latest = periods.start and periods.start + timedelta(days=history.end)
    return _on_chosen_effort(history, columns, list(effort), reading)


def _increments(series: NumberColumn, periods: CountPeriods) -> Floats:
    """What each row adds to a running total."""
    order = np.argsort(periods.of_row, kind="stable")
    increments = np.empty(len(order))
    increments[order] = np.diff(series.values[order], prepend=0)
    return increments


def _per_period(values: Floats, periods: CountPeriods) -> Floats:
    return np.bincount(periods.of_row, values, len(periods.ends)).astype(np.float64)


def _effort(columns: LogColumns, choice: LogForm, periods: CountPeriods) -> dict[NumberColumn, Floats]:
    """The other columns that can measure testing, each as the amount in every period."""
    named = columns.options.effort or columns.options.columns.get("effort")
    wanted = columns.table.named(named, "effort") if named else None
    effort = {}
    for series in columns.all:
        if series.column == wanted:
            series.checked()
        elif series is choice.series or series in periods.used or not _may_be_effort(series, columns):
            continue
        is_total = series.meaning.cumulative or (
            choice.layout == "cumulative-counts" and series.rises and series.values[0] < series.values[-1]
        )
        amounts = _increments(series, periods) if is_total else series.values
        if np.all(amounts >= 0) and np.isfinite(amounts.sum()):
            effort[series] = _per_period(amounts, periods)
    return effort


def _may_be_effort(series: NumberColumn, columns: LogColumns) -> bool:
    repeats_another = any(series.adds_up(parts) for parts in columns.all)
    return series.kind in _EFFORT_KINDS and bool(np.all(series.values >= 0)) and not repeats_another


def _on_chosen_effort(history: History, columns: LogColumns, measures: list[NumberColumn], reading: Reading) -> History:
    table, options = columns.table, columns.options
    if not options.effort:
        if measures:
            reading.notes.append(
                Message(
                    "effort",
                    "Effort is recorded in {names}; `effort` makes one the clock.",
                    names=listing(history.effort),
                )
            )
        return history
    column = table.named(options.effort, "effort")
    if column not in [measure.column for measure in measures]:
        raise InputError(f"The column {listing([table.name(column)])} does not hold effort.", field="effort")
    reading.columns["effort"] = table.name(column)
    reading.latest = None
    on_effort = history.on_effort(table.name(column))
    assert on_effort.ends is not None and on_effort.counts is not None
    return History.from_counts(on_effort.ends, on_effort.counts, unit=options.unit or on_effort.unit)
