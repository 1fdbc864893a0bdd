"""The columns of numbers in a failure log, and what their shapes suggest."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srgm.errors import InputError
from srgm.history import Floats
from srgm.ingest.files.cells import QUIET_TAIL, is_value
from srgm.ingest.files.log_words import ColumnKind, HeaderMeaning, is_unit, meaning_of, unit_in
from srgm.ingest.files.numbers import is_number
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import is_missing, quoted

_WITH_UNIT = re.compile(r"(.*\d) *([^\W\d]+)\.?")
_DURATION = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,6}):(\d\d):(\d\d)")
_PLAIN_NUMBERS = re.compile(r"(?:\d{1,18}+(?:\.\d{1,20}+)?+(?:\n(?!\Z)|\Z))++", re.ASCII)
_PROVEN_POINT = re.compile(r"\.(?!\d{3}\b)")
_LARGEST = 1e15


@dataclass(eq=False)
class NumberColumn:
    """One column of numbers in a failure log. A cell that holds none is NaN until `checked` is called."""

    table: Table
    column: int
    meaning: HeaderMeaning
    """What its header says."""
    kind: ColumnKind
    """What it is taken to measure, once the other columns are considered too."""
    values: Floats
    unit: str | None
    ends_quietly: bool
    """Its last cell is marked as a time without a failure."""
    problem: InputError | None

    @property
    def name(self) -> str:
        """Its header or number, quoted."""
        return quoted(self.table.name(self.column))

    @cached_property
    def known(self) -> Floats:
        """The numbers that it does hold."""
        return self.values[~np.isnan(self.values)]

    @cached_property
    def rises(self) -> bool:
        """Whether no number is below the one before."""
        return bool(np.all(np.diff(self.known) >= 0))

    @cached_property
    def is_whole(self) -> bool:
        """Whether it could be counts."""
        return bool(np.all(self.known == np.round(self.known)))

    @property
    def is_padded(self) -> bool:
        """Whether its numbers are written with leading zeros, as ids are and measurements are not."""
        sample = self.table.sample(self.column)
        return self.table.width > 1 and all(
            len(cell) > 4 and cell.startswith("00") and cell.isdecimal() for cell in sample
        )

    @property
    def is_running_number(self) -> bool:
        """Whether it goes up, or down, one at a time."""
        steps = np.diff(self.known)
        return len(steps) > 0 and self.is_whole and bool(np.all(steps == 1) or np.all(steps == -1))

    @property
    def is_even(self) -> bool:
        """Whether it goes up in equal steps."""
        steps = np.diff(self.known)
        return len(steps) > 0 and steps[0] > 0 and bool(np.allclose(steps, steps[0]))

    def adds_up(self, parts: "NumberColumn") -> bool:
        """Whether it is the running total of another column, give or take rounding."""
        totals, steps = self.values, parts.values
        if self is parts or len(totals) < 3 or not self.rises or not np.nansum(steps[1:]):
            return False
        slack = 0.0 if self.is_whole and parts.is_whole else 0.02 * float(np.nanmean(steps))
        return bool(np.mean(np.abs(np.diff(totals) - steps[1:]) <= slack) > 0.8)

    def checked(self) -> Floats:
        """The numbers, once every cell is found to hold one of 0 or more."""
        if self.problem:
            raise self.problem
        if np.isnan(self.values).any():
            row = int(np.argmax(np.isnan(self.values)))
            cure = "Write 0 if there were none" if self.kind is ColumnKind.COUNT else "Fill it in"
            is_empty = is_missing(self.table.columns[self.column][row])
            complaint = f"holds no number. {cure}" if is_empty else "is not a number. Correct it"
            if is_empty and not any(is_value(cells[row]) for cells in self.table.columns):
                complaint = "is in a row without numbers. If another log starts there, give it a file of its own"
            raise self.table.bad_cell(row, self.column, complaint)
        self.refuse(self.values < 0, "is negative. Correct it")
        self.refuse(self.values > _LARGEST, "is too large. Correct it, or use a larger unit")
        return self.values

    def refuse_restart(self) -> None:
        """Raises an error where a numbering starts over, as it does when one file holds several logs."""
        restarts = (self.values == self.values[0]) & (np.diff(self.values, prepend=np.nan) < 0)
        self.refuse(restarts, "starts the numbering again. Give each log a file or sheet of its own")

    def refuse(self, bad: np.ndarray, complaint: str) -> None:
        """Raises an error about the first bad row, if there is one."""
        if bad.any():
            raise self.table.bad_cell(int(np.argmax(bad)), self.column, complaint)


def series_of(table: Table, column: int) -> NumberColumn:
    """A column as numbers."""
    texts = table.texts(column)
    header = table.header[column] if table.header else ""
    last = max((row for row in range(max(len(texts) - 1000, 0), len(texts)) if texts[row]), default=0)
    if tail := QUIET_TAIL.fullmatch(texts[last][:100]):
        texts[last] = tail[tail.lastindex or 0]
    suffix = _shared_unit(table.sample(column))
    if _holds_durations(table, column):
        suffix, texts = "seconds", [_seconds(text) for text in texts]
    if suffix:
        texts = [found[1] if (found := _split_unit(text)) and found[0] == suffix else text for text in texts]
    try:
        # Capped so that sums stay finite until `checked` refuses them.
        values, problem = np.clip(_numbers(table, column, texts), -2 * _LARGEST, 2 * _LARGEST), None
    except InputError as error:
        values, problem = np.full(len(texts), np.nan), error
    meaning = meaning_of(header[:200])
    kind = ColumnKind.TIME if suffix and meaning.kind is ColumnKind.UNKNOWN else meaning.kind
    return NumberColumn(table, column, meaning, kind, values, suffix or unit_in(header[:200]), bool(tail), problem)


def _numbers(table: Table, column: int, texts: list[str]) -> Floats:
    """The numbers in a column's texts, NaN where there is none."""
    whole = "\n".join(texts)
    has_plain_mark = "." not in whole or table.decimal == "." or (not table.decimal and _PROVEN_POINT.search(whole))
    if has_plain_mark and _PLAIN_NUMBERS.fullmatch(whole) and whole.count("\n") < len(texts):
        return np.array(list(map(float, texts)))
    numeric = [text.isdecimal() or is_number(text) for text in texts]
    numbers = table.numbers(column, [text if ok else "0" for text, ok in zip(texts, numeric, strict=True)])
    return np.where(numeric, numbers, np.nan)


def holds_numbers(table: Table, column: int) -> bool:
    """Whether most of a column's cells are numbers."""
    sample = table.sample(column)
    numbers = sum(is_number(cell) or bool(_split_unit(cell)) for cell in sample)
    return numbers * 2 > len(sample) or _holds_durations(table, column)


def look_like_gaps(values: Floats) -> bool:
    """Whether unnamed numbers are far likelier to be times between failures than counts per period.

    Neighbouring counts differ by about their square root, and gaps by about their size. As software improves, counts
    fall towards zero and gaps grow.
    """
    if not np.all(values == np.round(values)):
        return True
    if len(values) < 5:
        return False
    before, after = values[:-1], values[1:]
    roughness = np.mean((after - before) ** 2 / np.maximum(after + before, 1))
    zeros = np.mean(values == 0)
    return bool((roughness >= 3 and zeros <= 0.15 and grow(values)) or (roughness >= 8 and zeros <= 0.05))


def grow(values: Floats) -> bool:
    """Whether the later half is larger than the earlier."""
    half = len(values) // 2
    return half > 0 and bool(values[-half:].mean() > values[:half].mean())


def _holds_durations(table: Table, column: int) -> bool:
    """Whether it holds lengths of time such as 1:30:00. Only its header tells them from times of day."""
    is_length = meaning_of(table.name(column)[:200]).kind in (ColumnKind.GAP, ColumnKind.LENGTH)
    return is_length and any(map(_DURATION.fullmatch, table.sample(column)))


def _seconds(text: str) -> str:
    if not (found := _DURATION.fullmatch(text)):
        return text and f"not {text}"  # A bare number among durations has no known unit.
    days, hours, minutes, seconds = map(int, found.groups("0"))
    return str(((days * 24 + hours) * 60 + minutes) * 60 + seconds)


def _split_unit(cell: str) -> tuple[str | None, str] | None:
    """The unit and the number of a cell such as "9 days"."""
    found = _WITH_UNIT.fullmatch(cell[:40])
    return (unit_in(f"({found[2]})"), found[1]) if found and is_unit(found[2]) and is_number(found[1]) else None


def _shared_unit(sample: list[str]) -> str | None:
    return next((found[0] for cell in sample[:1] if (found := _split_unit(cell))), None)
