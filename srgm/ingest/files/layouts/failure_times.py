"""Failure logs with a row for each failure: the time since the one before, or since the start."""

import re

import numpy as np

from srgm.errors import InputError
from srgm.history import Floats, History
from srgm.ingest.files.issue_words import YES_OR_NO
from srgm.ingest.files.layouts.log_columns import LogColumns
from srgm.ingest.files.layouts.log_forms import LogForm
from srgm.ingest.files.log_words import ColumnKind, meaning_of
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.words import plain, squashed, vocabulary
from srgm.messages import Message

_FAILED = YES_OR_NO | dict.fromkeys(vocabulary("1.0, f, failure, failed, fail, fault"), True)
_NO_FAILURE = frozenset(
    vocabulary(
        """s, e, end, end of test, end of testing, end of observation, test end, stop, stopped, censored, suspended,
        suspension, no failure, survived, quiet, Ende, fin"""
    )
)
_START = frozenset(
    vocabulary(
        """start, started, begin, beginning, start of test, start of testing, start of observation, test start,
        test started, Beginn, Anfang, début, inicio, начало, 開始, 开始"""
    )
)
_STATED_END = re.compile(
    r"\W*(?:end|end[ _]time|end of (?:test|testing|observation)|total (?:test |observation )?time|observed until)"
    r" *[:=] *(\d{1,15}(?:\.\d+)?)(?: *[a-z]+)?",
    re.IGNORECASE,
)
_ENOUGH_TO_DOUBT = 8


def read_failure_times(columns: LogColumns, choice: LogForm, reading: Reading) -> History:
    """The history of a list of gaps or of times since the start."""
    series = choice.series
    values = series.checked()
    failed = _failed(columns, reading)
    failed[-1] &= not series.ends_quietly
    order = _order(columns)
    starts = _is_start(columns, int(order[0]), values[order[0]])
    failed[order[0]] &= not starts
    values, failed = values[order], failed[order]
    if choice.layout == "gaps":
        moments = np.cumsum(values)
        reading.warnings += _doubts_about_gaps(columns, choice, moments)
    else:
        moments = _moments(columns, choice, values, failed)
    end = max(float(moments.max()), _stated_end(columns, moments))
    if starts:
        reading.skipped["start of test"] = 1
        moments, end = moments - moments.min(), end - moments.min()
    if end == 0:
        raise InputError(f"Every time in {series.name} is 0. Give the time that passed.", field="file")
    if quiet := end - moments[failed].max(initial=0):
        reading.notes.append(f"The log ends with a quiet time of {quiet:g}.")
    return History.from_times(moments[failed], end, unit=columns.unit_of(series))


def _is_start(columns: LogColumns, row: int, time: float) -> bool:
    """Whether the first row marks the start of observation: by a word, or as failure number 0 at time 0."""
    cells = [cells[row] for cells in columns.table.columns]
    numbering = [index for index in columns.of_kind(ColumnKind.INDEX) if index.meaning.kind is ColumnKind.COUNT]
    is_origin = time == 0 and any(index.values[row] == 0 for index in numbering)
    return columns.table.size > 1 and (is_origin or any(squashed(cell[:50]) in _START for cell in cells))


def _order(columns: LogColumns) -> np.ndarray:
    """The rows by their failure numbers, in case they were sorted some other way."""
    size = columns.table.size
    for index in columns.of_kind(ColumnKind.INDEX):
        if np.array_equal(np.sort(index.values), np.arange(1, size + 1)):
            return np.argsort(index.values)
        index.refuse_restart()
    return np.arange(size)


def _failed(columns: LogColumns, reading: Reading) -> np.ndarray:
    """Whether each row ends in a failure, rather than in the end of observation."""
    table = columns.table
    failed = np.ones(table.size, dtype=bool)
    marked = [series.column for series in columns.of_kind(ColumnKind.INDICATOR)]
    marked += [n for n, name in enumerate(table.header[:100]) if meaning_of(name[:200]).kind is ColumnKind.INDICATOR]
    for column in marked:
        marks = [squashed(text.removesuffix(".0")) for text in table.texts(column)]
        is_flag = all(mark in _FAILED or mark in _NO_FAILURE or not mark for mark in marks)
        if is_flag:
            flags = np.array([_FAILED.get(mark, False) for mark in marks])
            flags ^= plain(table.name(column)).startswith(("cens", "suspen"))
            # A column such as "type" that is mostly 0 classes the failures, and does not deny them.
            if flags.mean() >= 0.5 or "indicator" in columns.given or plain(table.name(column)) == "indicator":
                reading.columns["indicator"] = table.name(column)
                return flags
    numeric = {series.column for series in columns.all}
    for column, cells in enumerate(table.columns[:100]):
        words = {cells[-1]} if column in numeric else set(cells)
        ends = {word for word in words if 1 < len(word) < 50 and squashed(word) in _NO_FAILURE}
        marks_of_end = np.array([cell in ends for cell in cells]) if ends else np.zeros(1, dtype=bool)
        # Such a word in many rows describes the failures, as "stopped" may.
        if marks_of_end.sum() == 1:
            failed &= ~marks_of_end
        elif ends:
            failed[-1] &= not marks_of_end[-1]
    return failed


def _moments(columns: LogColumns, choice: LogForm, values: Floats, failed: np.ndarray) -> Floats:
    moments = values.copy()
    if choice.series.ends_quietly and len(values) > 1 and values[-1] < values[-2]:
        moments[-1] += values[-2]  # The quiet time is given as a length.
    steps = np.diff(moments, prepend=0)
    if columns.options.layout is None and "time" not in columns.given and not np.all(steps[1:] <= 0):
        complaint = Message("unsorted-times", "is earlier than the time before it. Correct it, or give `layout=times`")
        choice.series.refuse(steps < 0, complaint)
    return moments


def _stated_end(columns: LogColumns, moments: Floats) -> float:
    for note in columns.table.notes:
        if stated := _STATED_END.fullmatch(note):
            if float(stated[1]) < moments.max() * (1 - 1e-9):
                raise InputError(f"The file ends at {stated[1]}, before its last failure. Correct that.", field="file")
            return float(stated[1])
    return 0.0


def _doubts_about_gaps(columns: LogColumns, choice: LogForm, moments: Floats) -> list[str]:
    gaps = choice.series
    for total in columns.of_kind(ColumnKind.TIME, ColumnKind.UNKNOWN):
        wrong = ~np.isclose(total.values, moments, rtol=0.005)
        if total.adds_up(gaps) and wrong.any():
            place = columns.table.place(int(np.argmax(wrong)))
            return [f"From {place}, {total.name} is not the sum of {gaps.name}, which was used. Check both."]
    breaks = np.flatnonzero(np.diff(columns.table.lines) > 1)
    if columns.table.width == 1 and 0 < len(breaks) < len(moments) / 2:
        return [f"Nothing was read just before {columns.table.place(breaks[0] + 1)}. Check that no time is missing."]
    if columns.options.layout or len(moments) < _ENOUGH_TO_DOUBT:
        return []
    if gaps.rises and gaps.values[0] < gaps.values[-1]:
        template = "{name} never falls, as if it held times since the start. If so, give `layout=times`."
        return [Message("never-falls", template, name=gaps.name)]
    if gaps.values[-1] == moments[-2] and not gaps.ends_quietly:
        return [f"The last number in {gaps.name} is the sum of the others. If it is a total, remove it."]
    return []
