"""The periods that the rows of a table of counts stand for."""

import calendar
import re
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from srgm.history import Floats
from srgm.ingest.files.dates import read_dates
from srgm.ingest.files.layouts.log_columns import LogColumns
from srgm.ingest.files.layouts.log_forms import LogForm
from srgm.ingest.files.layouts.series import NumberColumn
from srgm.ingest.files.log_words import ColumnKind, meaning_of, unit_in
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.words import is_missing, plain

_DAY = timedelta(days=1)
_ENDING = re.compile(r"\b(?:end\w*|to|until|as of|bis|fin|w e)\b")
_LABELLED_NUMBER = re.compile(r"([^\d]{1,20})(\d{1,6})")
_MONTH_DAYS = 28
_PERIODS_A_YEAR = {"months": (12,), "weeks": (52, 53)}


class CountPeriods(NamedTuple):
    """Where each period ends, and in which of them each row falls."""

    ends: Floats
    of_row: np.ndarray
    unit: str | None = None
    start: datetime | None = None
    used: tuple[NumberColumn, ...] = ()


def periods_of(columns: LogColumns, choice: LogForm, reading: Reading) -> CountPeriods:
    """The periods, from the best of dates, lengths, ends, labels and the order of the rows."""
    table, given = columns.table, columns.given
    others = [series for series in columns.all if series is not choice.series]
    lengths = [series for series in others if series.kind in (ColumnKind.LENGTH, ColumnKind.GAP)]
    periods = [series for series in others if series.kind is ColumnKind.PERIOD]
    times = [series for series in others if series.kind is ColumnKind.TIME]
    if "length" in given:
        return _from_lengths(columns, given["length"], reading)
    if named := given.get("period") or given.get("time"):
        return _from_ends(columns, named, choice, reading)
    if columns.dated:
        return _from_dates(columns, choice, reading)
    if lengths:
        return _from_lengths(columns, lengths[0], reading)
    # "Interval 1, 2, 3" only numbers the rows, where "week 1, 2, 3" measures time.
    numbering = [series for series in periods if series.is_running_number and not _says_time(series)]
    measuring = [series for series in periods if series not in numbering]
    measuring.sort(key=lambda series: -len(np.unique(series.known)))  # Months go before years.
    labels = _labels(columns)
    for series in measuring or ([] if labels is not None and unit_in(table.name(labels)) else times):
        if (series.kind is ColumnKind.TIME or "interval" in plain(series.name)) and _are_lengths(series, columns):
            return _from_lengths(columns, series, reading)
        return _from_ends(columns, series, choice, reading)
    for series in numbering or [index for index in columns.of_kind(ColumnKind.INDEX) if labels is None]:
        return _from_ends(columns, series, choice, reading)
    return _from_labels(columns, labels, reading)


def _says_time(series: NumberColumn) -> bool:
    return bool(series.unit) or "time" in plain(series.name)


def _are_lengths(series: NumberColumn, columns: LogColumns) -> bool:
    if series.meaning.cumulative:
        return False
    if columns.of_kind(ColumnKind.INDICATOR) or any(
        total.adds_up(series) for total in columns.all if not total.is_even
    ):
        return not series.is_even
    steps = np.diff(series.known)
    if len(steps) == 0 or (len(steps) > 2 and steps[0] < 0 and np.all(steps == steps[0])):
        return False
    # Ends rise nearly always; the lengths of months, say, stand still or fall as often.
    return bool(np.mean(steps > 0) < 0.8)


def _from_lengths(columns: LogColumns, series: NumberColumn, reading: Reading) -> CountPeriods:
    lengths = series.checked()
    indexes = columns.of_kind(ColumnKind.INDEX)
    if indexes and indexes[0].rises:
        # CASRE repeats a period's row for each severity.
        lengths = np.where(np.diff(indexes[0].values, prepend=-1) == 0, 0, lengths)
    reading.columns["length"] = columns.table.name(series.column)
    return _at(np.cumsum(lengths), series)._replace(unit=columns.unit_of(series), used=(series,))


def _at(moments: Floats, series: NumberColumn) -> CountPeriods:
    """Periods that end at these moments. A row of no length joins a neighbour."""
    ends = np.unique(moments[moments > 0])
    series.refuse(np.array([not len(ends)]), "and all below it are 0. Give the time that passed")
    return CountPeriods(ends, np.searchsorted(ends, moments))


def _from_ends(columns: LogColumns, series: NumberColumn, choice: LogForm, reading: Reading) -> CountPeriods:
    values = series.checked()
    steps = np.diff(values)
    is_label = series.kind is not ColumnKind.TIME
    reading.columns["period"] = columns.table.name(series.column)
    if np.any(steps < 0) and np.any(steps > 0):
        ends_a_year = np.isin(values[:-1], _PERIODS_A_YEAR.get(series.unit or "", ())) & (values[1:] == 1)
        if np.all((steps == 1) | ends_a_year):
            values = np.arange(1.0, len(values) + 1)
        elif is_label:
            series.refuse_restart()
        else:
            series.refuse(np.diff(values, prepend=0) < 0, "is earlier than the time before it. Correct it")
    distinct = np.unique(values)
    step = float(np.diff(distinct).min()) if len(distinct) > 1 else 1.0
    first = float(distinct[0])
    starts_at_zero = first == 0 and (is_label or series.is_even) and choice.series.values[np.argmin(values)] > 0
    # Week 23 is a name, and does not say that the first period lasted 23 weeks.
    is_named = is_label and first > step and (series.is_even or first > 10 * step) and step == 1
    if starts_at_zero or is_named:
        values = values - first + step
        reading.notes.append(f"The history starts with the period called {first:g}.")
    periods = _at(values, series)
    if is_label and step == 1 and choice.layout == "counts" and series.is_whole and periods.ends[-1] < 100_000:
        ends = np.arange(1.0, periods.ends[-1] + 1)  # A period that is left out had no failures.
        periods = CountPeriods(ends, np.searchsorted(ends, values))
    unit = columns.unit_of(series) or (None if series.kind is ColumnKind.TIME else "periods")
    return periods._replace(unit=unit, used=(series,))


def _labels(columns: LogColumns) -> int | None:
    """The first column of text, if it names periods."""
    numeric = {series.column for series in columns.all}
    for column in range(min(columns.table.width, 2)):
        texts = columns.table.texts(column)
        is_period = meaning_of(columns.table.name(column)[:200]).kind is ColumnKind.PERIOD
        if column not in numeric and all(texts) and (is_period or all(map(_LABELLED_NUMBER.fullmatch, texts))):
            return column
    return None


def _from_labels(columns: LogColumns, column: int | None, reading: Reading) -> CountPeriods:
    table = columns.table
    positions = np.arange(table.size)
    if column is None:
        reading.notes.append("Each row is one period, in the file's order.")
        return CountPeriods(np.arange(1.0, len(positions) + 1), positions, columns.unit_of(None) or "periods")
    reading.columns["period"] = table.name(column)
    texts = table.texts(column)
    unit = columns.options.unit or unit_in(table.name(column)) or unit_in(texts[0]) or "periods"
    parts = [found.groups() for text in texts if (found := _LABELLED_NUMBER.fullmatch(text))]
    if len(parts) == len(texts) and len({word for word, _ in parts}) == 1:
        numbers = np.array([int(number) for _, number in parts])
        # Numbers that start again belong to the next year.
        positions = numbers - numbers.min() if np.ptp(numbers) < 2 * len(numbers) else positions
    else:
        reading.notes.append("The periods are taken to be equally long, and in the file's order.")
    return CountPeriods(np.arange(1.0, positions.max() + 2), positions, unit)


def _from_dates(columns: LogColumns, choice: LogForm, reading: Reading) -> CountPeriods:
    table = columns.table
    named = columns.options.columns.get("period")
    column = table.named(named) if named else columns.dated[0]
    (found,), notes = read_dates(table, [column], columns.options)
    dates = [date for date in found if date]
    if len(dates) < len(found):
        row = found.index(None)
        raise table.bad_cell(
            row, column, "is empty. Fill it in" if is_missing(table.columns[column][row]) else "is no date"
        )
    # Clocks change twice a year, so periods are measured on the wall clock.
    local = [date.replace(tzinfo=None) for date in dates]
    distinct = sorted(set(local))
    month_ends = len(distinct) > 1 and all((date + _DAY).day == 1 for date in distinct)
    are_ends = month_ends or bool(_ENDING.search(plain(table.name(column))))
    if choice.layout == "cumulative-counts" and not all(date.day == 1 for date in distinct):
        are_ends = True
    shift = _DAY if are_ends and all(date.time() == date.min.time() for date in distinct) else timedelta()
    edges = _edges([date + shift for date in distinct], are_ends)
    ends = np.array([(edge - edges[0]) / _DAY for edge in edges[1:]])
    moments = np.array([(date + shift - edges[0]) / _DAY for date in local])
    reading.columns["period"] = table.name(column)
    reading.notes += [*notes, f"Each date is the {'last' if are_ends else 'first'} day of its period."]
    start = edges[0].replace(tzinfo=dates[0].tzinfo).astimezone(UTC)
    return CountPeriods(ends, np.searchsorted(ends, moments, side="left" if are_ends else "right"), "days", start)


def _edges(dates: list[datetime], are_ends: bool) -> list[datetime]:
    """The edges of the periods. In a regular series, a period that is left out had no failures."""
    steps = [after - before for before, after in pairwise(dates)]
    step = min(steps, default=_DAY)
    if step >= _MONTH_DAYS * _DAY and len({date.day for date in dates}) == 1:
        months = [date.year * 12 + date.month - 1 for date in dates]
        stride = int(np.gcd.reduce(np.diff(months)))
        span = range(months[0] - stride * are_ends, months[-1] + stride * (not are_ends) + 1, stride)
        return [_in_month(dates[0], month) for month in span]
    if step >= _DAY / 24 and all(length % step == timedelta() for length in steps):
        count = (dates[-1] - dates[0]) // step + 1
        if count <= 100 * len(dates):
            return [dates[0] + step * (n - are_ends) for n in range(count + 1)]
    usual = sorted(steps)[(len(steps) - 1) // 2]
    return [dates[0] - usual, *dates] if are_ends else [*dates, dates[-1] + usual]


def _in_month(date: datetime, months_since_year_0: int) -> datetime:
    year, month = divmod(months_since_year_0, 12)
    return date.replace(year=year, month=month + 1, day=min(date.day, calendar.monthrange(year, month + 1)[1]))
