"""Which column of a failure log holds the failures, and in what form. Two likely readings are refused."""

from typing import NamedTuple

import numpy as np

from srgm.errors import InputError
from srgm.ingest.files.layouts.log_columns import LogColumns
from srgm.ingest.files.layouts.series import NumberColumn, grow, look_like_gaps
from srgm.ingest.files.log_words import ColumnKind, is_unit, kind_in_notes, meaning_of, says_cumulative
from srgm.ingest.files.options import Layout, column_option
from srgm.ingest.files.words import listing, plain
from srgm.messages import Message, joined

DESCRIPTIONS: dict[Layout, str] = {
    "gaps": "times between failures",
    "times": "failure times since the start",
    "counts": "failure counts per period",
    "cumulative-counts": "cumulative failure counts",
}
ROLE_OF: dict[Layout, str] = {"gaps": "gap", "counts": "count", "cumulative-counts": "cumulative", "times": "time"}

# Six numbers in random order rise throughout once in 720 times.
_ENOUGH_TO_TRUST_A_RISE = 6
_ENOUGH_TO_OVERRULE_A_HEADER = 8
_TOO_MANY_FOR_CHANCE = 25
_UNITS_OF_GAPS = ("milliseconds", "seconds", "minutes", "hours")


class LogForm(NamedTuple):
    """The column that holds the failures, and its form."""

    layout: Layout
    series: NumberColumn
    guessed: bool = False
    """The numbers' shape decided it, not a header."""


def choose(columns: LogColumns) -> LogForm:
    """The reading of a log: by the options, else by its headers, else by the shape of its numbers."""
    layout, counts = columns.options.layout, columns.of_kind(ColumnKind.COUNT)
    for implied, role in ROLE_OF.items():
        # Beside counts, a column of times gives the ends of their periods.
        is_axis = role == "time" and (layout in ("counts", "cumulative-counts") or (counts and not layout))
        if role in columns.given and not is_axis:
            return LogForm(layout or implied, columns.given[role])
    if not columns.measures:
        names = listing(map(columns.table.name, range(columns.table.width)))
        template = (
            "The file has neither creation dates nor failure times or counts. Its columns are {names}. "
            "Add one of those, or name it, as in {created} or {gap}."
        )
        options = {role: column_option(role) for role in ("created", "gap")}
        raise InputError(Message("no-failures", template, names=names, **options), field="column")
    if layout:
        return LogForm(layout, _best_for(columns, layout))
    if counts:
        return _count_form(columns, counts)
    if gaps := columns.of_kind(ColumnKind.GAP):
        return LogForm("gaps", _only(gaps, "gap"))
    return _without_a_telling_header(columns)


def _best_for(columns: LogColumns, layout: Layout) -> NumberColumn:
    """The column that best suits the layout that the user gave."""
    counted = layout in ("counts", "cumulative-counts")
    running = layout in ("times", "cumulative-counts")
    kinds = (
        [ColumnKind.COUNT]
        if counted
        else [ColumnKind.TIME, ColumnKind.GAP]
        if running
        else [ColumnKind.GAP, ColumnKind.TIME]
    )
    candidates = next(filter(None, map(columns.of_kind, (*kinds, ColumnKind.UNKNOWN))), columns.measures)
    if counted and len(candidates) == 2 and _is_time_axis(*candidates) and not candidates[0].adds_up(candidates[1]):
        candidates.pop(0).kind = ColumnKind.TIME
    series = _only([series for series in candidates if series.rises == running] or candidates, ROLE_OF[layout])
    series.kind = kinds[0]
    return series


def _count_form(columns: LogColumns, counts: list[NumberColumn]) -> LogForm:
    """Counts per period, or their running total."""
    per_period = [s for s in counts if not s.meaning.cumulative and not any(map(s.adds_up, counts))]
    series = _only(_sum_among(per_period) or per_period or counts, "count")
    said, values = series.meaning, series.known
    rises = series.rises and len(np.unique(values)) > 2 and len(counts) == 1
    if said.cumulative or (rises and says_cumulative(columns.table.notes)):
        return LogForm("cumulative-counts", series)
    if said.per_period:
        # Whatever the header says, counts do not rise this long without a fall and then level off.
        levels_off = rises and len(np.unique(values)) >= _ENOUGH_TO_OVERRULE_A_HEADER and not grow(np.diff(values))
        is_total = levels_off and not series.is_even
        return LogForm("cumulative-counts" if is_total else "counts", series, guessed=is_total)
    if columns.table.width == 1 and "count" not in plain(series.name) and look_like_gaps(values):
        raise _ambiguity(series, "times" if rises else "gaps", "counts")
    if rises and said.total:
        return LogForm("cumulative-counts", series, guessed=True)
    # Counts that only ever rise, and ever more slowly, have the shape of a running total.
    if rises and len(values) > 4 and not grow(np.diff(values)):
        if len(np.unique(values)) < _ENOUGH_TO_TRUST_A_RISE or series.is_even:
            raise _ambiguity(series, "counts", "cumulative-counts")
        return LogForm("cumulative-counts", series, guessed=True)
    if rises and not _has_periods(columns) and look_like_gaps(np.diff(values)):
        raise _ambiguity(series, "times", "counts", "cumulative-counts")
    # Chance makes real counts fall now and then, even while their rate rises.
    if rises and len(np.unique(values)) >= _TOO_MANY_FOR_CHANCE and np.mean(np.diff(values, 2) < 0) > 0.1:
        return LogForm("cumulative-counts", series, guessed=True)
    return LogForm("counts", series)


def _without_a_telling_header(columns: LogColumns) -> LogForm:
    measures = columns.measures
    totals = [total for total in measures if any(map(total.adds_up, measures))]
    candidates = [series for series in measures if series not in totals] or measures
    unknown = [series for series in candidates if series.kind is ColumnKind.UNKNOWN]
    said, has_periods = kind_in_notes(columns.table.notes), _has_periods(columns)
    if unknown and (has_periods or said is ColumnKind.COUNT):
        return _as_counts(columns, _only(_sum_among(unknown) or unknown, "count"))
    if len(candidates) == 2 and candidates[1] in unknown and _is_time_axis(*candidates):
        candidates[0].kind = ColumnKind.TIME if candidates[0] in unknown else candidates[0].kind
        return _as_counts(columns, candidates[1])

    timed = [series for series in candidates if series.kind in (ColumnKind.TIME, ColumnKind.LENGTH, ColumnKind.PERIOD)]
    series = timed[0] if timed else _only(candidates, "gap")
    # Beside rising times, unexplained whole numbers that rise too may be the failures so far, and are never dropped.
    # Failures do not come at even times, so beside those even a column that is called a number may count them.
    numbered = [index for index in columns.of_kind(ColumnKind.INDEX) if series.is_even and not index.is_running_number]
    if timed and series.rises and (rivals := [other for other in unknown + numbered if other.is_whole and other.rises]):
        if len(rivals) > 1 or rivals[0] in numbered or not (rivals[0].meaning.cumulative or series.is_even):
            template = "{name} could hold the failures so far. Give {total} if so, or {times} for one failure a row."
            cures = {
                "total": column_option("cumulative", rivals[0].column + 1),
                "times": column_option("time", series.column + 1),
            }
            raise InputError(Message("ambiguous-column", template, name=rivals[0].name, **cures), field="column")
        return _as_counts(columns, rivals[0])
    if has_periods:
        raise _ambiguity(series, "gaps", "counts")
    is_time = bool(
        timed
        or said is not ColumnKind.UNKNOWN
        or series.ends_quietly
        or any(total.kind is ColumnKind.TIME for total in totals)
        or (columns.has_unit_line and (columns.table.width == 1 or columns.unit_of(None) in _UNITS_OF_GAPS))
        or any("fail" in plain(index.name) for index in columns.of_kind(ColumnKind.INDEX))
    )
    if said is ColumnKind.GAP or series.kind is ColumnKind.LENGTH or (totals and is_time):
        return LogForm("gaps", series)
    if totals:
        return _guessed_gaps(series, is_time)
    return _time_form(columns, series, is_time)


def _time_form(columns: LogColumns, series: NumberColumn, is_time: bool) -> LogForm:
    """Gaps, or times since the start. `is_time` says that the numbers are known not to be counts."""
    values = series.known[:-1] if series.ends_quietly else series.known
    steps = np.diff(values)
    said = series.meaning
    is_declared = said.cumulative or (said.total and series.rises) or says_cumulative(columns.table.notes)
    if is_declared or (steps.any() and np.all(steps >= 0)):
        names_a_moment = series.kind is ColumnKind.PERIOD or (
            series.kind is ColumnKind.TIME and not is_unit(series.name)
        )
        if not is_declared and len(values) < (3 if names_a_moment else _ENOUGH_TO_TRUST_A_RISE):
            raise _ambiguity(series, "times", "gaps")
        slows_without_ties = columns.table.width == 1 and grow(steps) and np.mean(steps == 0) <= 0.15
        if not (is_time or slows_without_ties or look_like_gaps(steps)):
            raise _ambiguity(series, "times", "cumulative-counts")
        return LogForm("times", series, guessed=not is_declared)
    # Times with a slip in them, or in another order, must not pass for gaps.
    is_long = len(steps) >= _ENOUGH_TO_TRUST_A_RISE and steps.any()
    is_nearly_sorted = is_long and np.mean(steps < 0) <= 0.15
    if is_nearly_sorted or (is_time and is_long and np.all(steps <= 0)) or _names_periods(series):
        raise _ambiguity(series, "times", "gaps")
    return _guessed_gaps(series, is_time)


def _guessed_gaps(series: NumberColumn, is_time: bool) -> LogForm:
    if not is_time and not look_like_gaps(series.known):
        raise _ambiguity(series, "gaps", "counts")
    return LogForm("gaps", series, guessed=True)


def _as_counts(columns: LogColumns, series: NumberColumn) -> LogForm:
    if not series.is_whole:
        raise _ambiguity(series, "gaps", "counts")
    series.kind = ColumnKind.COUNT
    return _count_form(columns, [series])._replace(guessed=True)


def _has_periods(columns: LogColumns) -> bool:
    """Whether the rows are evidently periods: dated, or numbered or labelled as weeks, or evenly timed."""
    labels = (columns.table.name(0), columns.table.columns[0][0]) if columns.all[0].column > 0 else ()
    axes = [series for series in columns.all if series.kind is ColumnKind.TIME or _names_periods(series)]
    return bool(
        columns.dated
        or any(meaning_of(label[:50]).kind is ColumnKind.PERIOD for label in labels)
        or any(axis.is_even and len(axis.known) > 2 and columns.measures != [axis] for axis in axes)
    )


def _names_periods(series: NumberColumn) -> bool:
    """Whether the header is a word like "week", rather than "interval", which also means a gap."""
    return series.kind is ColumnKind.PERIOD and not plain(series.name).startswith(("interval", "интервал"))


def _is_time_axis(first: NumberColumn, second: NumberColumn) -> bool:
    """Whether the first column could be the ends or lengths of periods whose counts are in the second."""
    return (
        second.is_whole and first.rises and (first.is_even or not second.rises or first.kind is not ColumnKind.UNKNOWN)
    )


def _sum_among(counts: list[NumberColumn]) -> list[NumberColumn]:
    """The column that is the sum of the others, if there is one."""
    half = np.nansum([series.values for series in counts], axis=0) / 2
    return [series for series in counts if len(counts) > 2 and np.array_equal(np.nan_to_num(series.values), half)][:1]


def _only(candidates: list[NumberColumn], role: str) -> NumberColumn:
    first = candidates[0]
    for series in candidates:
        if series.problem:
            raise series.problem
    for other in candidates[1:]:
        # The same times in another unit are no rival.
        scaled, own = other.values * first.values.sum(), first.values * other.values.sum()
        if role == "count" or len(own) < 3 or not np.allclose(scaled, own, rtol=0.02):
            names = listing(series.table.name(series.column) for series in candidates)
            template = (
                "The failures could be in any of {names}. Name the column, as in {option}. The roles are {roles}."
            )
            said = {
                "names": names,
                "option": column_option(role, first.column + 1),
                "roles": ", ".join(ROLE_OF.values()),
            }
            raise InputError(Message("ambiguous-column", template, **said), field="column")
    return first


def _ambiguity(series: NumberColumn, *layouts: Layout) -> InputError:
    series.checked()  # A bad cell is the likelier cause, and comes first.
    meanings = " or ".join(DESCRIPTIONS[layout] for layout in layouts)
    cures = joined((Message("layout", "`layout={layout}`", layout=layout) for layout in layouts), " or ")
    template = "The numbers in {name} could be {meanings}. Give {cures}."
    return InputError(
        Message("ambiguous-layout", template, name=series.name, meanings=meanings, cures=cures), field="layout"
    )
