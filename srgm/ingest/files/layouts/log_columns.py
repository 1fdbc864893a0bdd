"""What each column of a failure log measures, from the options, its header, its place or its numbers."""

from collections.abc import Sequence

import numpy as np

from srgm.ingest.files.layouts.series import NumberColumn, holds_numbers, look_like_gaps, series_of
from srgm.ingest.files.log_words import ColumnKind, is_unit, unit_in_notes
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import plain

_KIND_OF_ROLE = {
    "gap": ColumnKind.GAP,
    "time": ColumnKind.TIME,
    "count": ColumnKind.COUNT,
    "cumulative": ColumnKind.COUNT,
    "period": ColumnKind.PERIOD,
    "length": ColumnKind.LENGTH,
    "effort": ColumnKind.EFFORT,
    "indicator": ColumnKind.INDICATOR,
}
_NOT_MEASURES = (ColumnKind.INDEX, ColumnKind.INDICATOR, ColumnKind.IRRELEVANT)
_MOST_COLUMNS = 100
_CASRE_SEVERITIES = range(10)


class LogColumns:
    """A table's columns of numbers."""

    def __init__(self, table: Table, options: ReadOptions, dated: Sequence[int]) -> None:
        self.table, self.options, self.dated = table, options, dated
        self.has_unit_line = any(is_unit(note[:50]) for note in table.notes[:100])
        named = {role: table.named(name) for role, name in options.columns.items() if role in _KIND_OF_ROLE}
        numeric = [n for n in range(min(table.width, _MOST_COLUMNS)) if holds_numbers(table, n)]
        by_column = {n: series_of(table, n) for n in sorted({*numeric, *named.values()} - {*dated})}
        self.all = list(by_column.values())
        self.given = {role: by_column[column] for role, column in named.items() if column in by_column}
        for series in self.all:
            series.kind = self._kind_by_shape(series)
        numbers_failures = any(series.meaning.kind is ColumnKind.COUNT for series in self.of_kind(ColumnKind.INDEX))
        for series in self.of_kind(ColumnKind.COUNT) if numbers_failures else ():
            if series.meaning.kind is ColumnKind.NUMBER:
                series.kind = ColumnKind.IRRELEVANT  # Each row is one failure, so another bare number counts nothing.
        if not self.given:
            for series, kind in zip(self.all, self._kinds_by_place(), strict=False):
                series.kind = kind
        for role, series in self.given.items():
            series.kind = _KIND_OF_ROLE[role]
        if self.given.keys().isdisjoint(("count", "cumulative")):
            self._find_marks_of_failure()

    def of_kind(self, *kinds: ColumnKind) -> list[NumberColumn]:
        """The columns of these kinds, in the file's order."""
        return [series for series in self.all if series.kind in kinds]

    @property
    def measures(self) -> list[NumberColumn]:
        """The columns that could hold the failures."""
        numbering = [series for series in self.of_kind(ColumnKind.PERIOD) if series.is_running_number]
        return [series for series in self.all if series.kind not in _NOT_MEASURES and series not in numbering]

    def unit_of(self, series: NumberColumn | None) -> str | None:
        """The unit of a column's times: the user's, its own, or the one that the notes name."""
        return self.options.unit or (series and series.unit) or unit_in_notes(self.table.notes[:100])

    def _kind_by_shape(self, series: NumberColumn) -> ColumnKind:
        others = [other for other in self.all if other is not series]
        has_periods = bool(self.dated) or any(other.kind is ColumnKind.PERIOD for other in others)
        if series.kind is ColumnKind.COUNT and series.is_running_number and series.known.min() <= 1:
            # "Cumulative failures" 1, 2, 3 beside uneven times only numbers them.
            timed = (
                other
                for other in others
                if other.kind in (ColumnKind.GAP, ColumnKind.TIME, ColumnKind.PERIOD, ColumnKind.UNKNOWN)
            )
            return ColumnKind.COUNT if all(other.is_even for other in timed) else ColumnKind.INDEX
        if series.kind is ColumnKind.COUNT and np.mean(series.values % 1 > 0) > 0.5 and not has_periods:
            # Fractions under "failures" are when they happened, unless another column says when.
            return (
                ColumnKind.COUNT
                if any(other.kind in (ColumnKind.GAP, ColumnKind.TIME) for other in others)
                else ColumnKind.TIME
            )
        if series.kind in (ColumnKind.NUMBER, ColumnKind.UNKNOWN) and self._is_label(series, others):
            return ColumnKind.IRRELEVANT
        if series.kind is ColumnKind.INDICATOR and plain(series.name) == "failed":
            return ColumnKind.COUNT if has_periods or np.any(series.known > 1) else ColumnKind.INDICATOR
        if series.kind in (ColumnKind.NUMBER, ColumnKind.UNKNOWN) and self._is_index(series):
            return ColumnKind.INDEX
        if series.kind is ColumnKind.NUMBER:
            return (
                ColumnKind.COUNT
                if has_periods or any(other.kind is ColumnKind.TIME for other in others)
                else ColumnKind.UNKNOWN
            )
        return series.kind

    def _is_label(self, series: NumberColumn, others: list[NumberColumn]) -> bool:
        """Whether a column never changes, as the number of the unit on test does, beside a time that does."""
        is_constant = len(series.known) > 2 and np.ptp(series.known) == 0
        is_named = bool(self.table.header) and series.kind is ColumnKind.UNKNOWN and not self.dated
        could_be_times = (
            other for other in others if other.kind in (ColumnKind.GAP, ColumnKind.TIME, ColumnKind.UNKNOWN)
        )
        return bool(is_constant and is_named) and any(not other.is_even for other in could_be_times)

    def _is_index(self, series: NumberColumn) -> bool:
        """Whether a column without a telling header numbers the rows, or holds ids."""
        if self.table.width == 1 or not series.is_whole:
            return False
        values, is_first = series.known, series is self.all[0]
        steps = np.diff(values)
        if series.is_running_number and (is_first or len(values) > 3):
            return True
        if not is_first:
            return False
        if len(steps) > 3 and np.mean(steps == 1) > 0.8:
            return True
        if len(np.unique(values)) < len(values):
            return False
        if not self.dated:
            return series.kind is ColumnKind.NUMBER and len(self.all) > 1
        is_sorted = bool(np.all(steps > 0) or np.all(steps < 0))
        return series.column < min(self.dated) or (
            series.kind is ColumnKind.NUMBER and is_sorted and plain(series.name) != "n"
        )

    def _kinds_by_place(self) -> list[ColumnKind]:
        """The columns of the layouts that have no header: CASRE's two, and Musa's."""
        if self.table.header or len(self.all) < 3 or not self.all[0].rises:
            return []
        index, first, second, *_ = self.all
        ends_in_severities = bool(np.isin(self.all[-1].known, _CASRE_SEVERITIES).all())
        if len(self.all) > 3:
            is_casre = ends_in_severities and first.is_whole and set(np.diff(index.known)) <= {0, 1}
            # CASRE allows three more columns before the severity.
            is_casre = is_casre and (len(self.all) == 4 or (len(self.all) <= 7 and self.has_unit_line))
            return (
                [ColumnKind.INDEX, ColumnKind.COUNT, ColumnKind.LENGTH, *[ColumnKind.IRRELEVANT] * 4]
                if is_casre
                else []
            )
        if index.kind is not ColumnKind.INDEX or second.adds_up(first) or first.adds_up(second):
            return []
        if ends_in_severities:
            return [
                ColumnKind.INDEX,
                ColumnKind.GAP if self.has_unit_line else ColumnKind.UNKNOWN,
                ColumnKind.IRRELEVANT,
            ]
        if first.is_whole and len(np.unique(second.known)) == 1:
            return [ColumnKind.INDEX, ColumnKind.COUNT, ColumnKind.LENGTH]
        is_musa = second.rises and not first.rises and look_like_gaps(first.known)
        return [ColumnKind.INDEX, ColumnKind.GAP, ColumnKind.IRRELEVANT] if is_musa else []

    def _find_marks_of_failure(self) -> None:
        """Finds a column of counts that only marks which rows of a list of times end in a failure."""
        counts = self.of_kind(ColumnKind.COUNT)
        times = [series for series in self.of_kind(ColumnKind.GAP, ColumnKind.TIME) if len(np.unique(series.known)) > 1]
        if len(counts) != 1 or not times:
            return
        values, has_indicator = counts[0].known, bool(self.of_kind(ColumnKind.INDICATOR))
        if has_indicator and not values.any():
            counts[0].kind, times[0].kind = ColumnKind.IRRELEVANT, ColumnKind.GAP  # pysrat's times are always lengths.
        elif (
            not (has_indicator or times[0].is_even) and len(values) > 2 and np.all(values[:-1] == 1) and values[-1] <= 1
        ):
            counts[0].kind = ColumnKind.INDICATOR
