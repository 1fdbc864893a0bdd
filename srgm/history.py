"""A failure history: what every model is fitted to."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from itertools import compress
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srgm.date_values import date_list, is_missing, moment_of, observed_until
from srgm.display import data_frame, html_table
from srgm.errors import InputError, TooLargeError
from srgm.severity import SEVERITIES, Severity, at_least
from srgm.units import conversion_factor

if TYPE_CHECKING:
    from pandas import DataFrame

Clock = Literal["test", "calendar"]
Floats = NDArray[np.float64]

MAX_FAILURES = 10_000_000
"""The most failures that the counts of one history may add up to."""

_SECONDS_PER_DAY = 86_400
_DATES_AND_DURATIONS = (date, timedelta, np.datetime64, np.timedelta64)


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Failures seen from time 0 to `end`, as exact times or as counts per period.

    Build one with `from_times`, `from_gaps`, `from_dates` or `from_counts`. The quiet time between the last failure
    and `end` is data.
    """

    end: float
    clock: Clock
    unit: str
    times: Floats | None = None
    """When each failure came, in order; None for counts."""
    ends: Floats | None = None
    """When each period ended; None for exact times."""
    counts: NDArray[np.int64] | None = None
    start: datetime | None = None
    """The date of time 0, where a calendar clock has one."""
    fix_times: Floats | None = None
    """When each failure's defect was fixed, infinite while it is open; None when fixes are not recorded."""
    severities: tuple[Severity, ...] | None = None
    effort: Mapping[str, Floats] = field(default_factory=dict)
    """Named measures of test effort, one value for each period."""

    @classmethod
    def from_times(
        cls,
        times: ArrayLike,
        end: float | None = None,
        clock: Clock = "test",
        *,
        unit: str | None = None,
        start: datetime | None = None,
        fix_times: ArrayLike | None = None,
        severities: Sequence[Severity] | None = None,
    ) -> History:
        """Failures at these times since the start, watched until `end` (by default, the last failure)."""
        found = _numbers(times, "times")
        last = float(found.max(initial=0.0))
        end = last if end is None else float(_numbers([end], "end")[0])
        if end < last:
            raise InputError(
                f"end is {end:g}, before the failure at {last:g}. Give an end of at least that.", field="end"
            )
        order = np.argsort(found, kind="stable")
        return cls(
            end=end,
            clock=clock,
            unit=_unit(clock, unit, start),
            times=_frozen(found[order]),
            start=start,
            fix_times=None if fix_times is None else _frozen(_fixes(fix_times, found, end)[order]),
            severities=None if severities is None else _severities(severities, order),
        )

    @classmethod
    def from_gaps(
        cls, gaps: ArrayLike, end: float | None = None, clock: Clock = "test", *, unit: str | None = None
    ) -> History:
        """Failures with these times between them, watched until `end` (by default, the last failure).

        `end` counts from the start, like the sum of the gaps.
        """
        times = np.cumsum(_numbers(gaps, "gaps"))
        # Rounding may leave the sum of the gaps a hair past the end that the caller added up.
        if end is not None and len(times) and math.isclose(_numbers([end], "end")[0], times[-1]):
            end = None
        return cls.from_times(times, end, clock, unit=unit)

    @classmethod
    def from_dates(
        cls,
        dates: Iterable[Any],
        end: date | str | None = None,
        *,
        start: date | str | None = None,
        fix_dates: Iterable[Any] | None = None,
        severities: Sequence[Severity] | None = None,
    ) -> History:
        """Failures on these dates, on a calendar clock. Each is a date, a datetime or ISO text; UTC if it has no zone.

        The clock runs from `start` (by default, the midnight before the first failure) to `end` (by default, the last
        failure). A day without a time of day is observed whole. A missing fix date means that the defect is open.
        """
        given = date_list(dates, "dates")
        found = [moment_of(value, f"Value {i} of dates", "dates") for i, value in enumerate(given, 1)]
        if not found and (start is None or end is None):
            raise InputError("dates is empty. For a history without failures, give start and end.", field="dates")
        if start is None:
            start = min(found).replace(hour=0, minute=0, second=0, microsecond=0)
        first = moment_of(start, "start", "start")
        last = observed_until(given[found.index(max(found))] if end is None else end)
        if first > min(found, default=last):
            raise InputError("start is after the first failure or the end. Give an earlier start.", field="start")
        if last < max(found, default=first):
            raise InputError(f"end is before the failure of {max(found):%Y-%m-%d}. Give a later end.", field="end")

        def days(moment: datetime) -> float:
            return (moment - first).total_seconds() / _SECONDS_PER_DAY

        times, fix_times = np.array([days(moment) for moment in found]), None
        if fix_dates is not None:
            fixes = list(enumerate(date_list(fix_dates, "fix_dates"), 1))
            fix_times = np.full(len(fixes), np.inf)
            _one_each(fix_times, len(found), "fix_dates", "failure")
            for i, value in fixes:
                if not is_missing(value):
                    fixed = moment_of(value, f"Value {i} of fix_dates", "fix_dates")
                    if observed_until(value) < found[i - 1]:
                        raise InputError(
                            f"Value {i} of fix_dates is before its failure. Correct it.", field="fix_dates"
                        )
                    fix_times[i - 1] = max(days(fixed), times[i - 1])
        return cls.from_times(times, days(last), "calendar", start=first, fix_times=fix_times, severities=severities)

    @classmethod
    def from_counts(
        cls,
        ends: ArrayLike,
        counts: ArrayLike,
        clock: Clock = "test",
        *,
        unit: str | None = None,
        start: datetime | None = None,
        effort: Mapping[str, ArrayLike] | None = None,
    ) -> History:
        """So many failures in each of the periods that finish at `ends`. The first period starts at 0."""
        edges = _numbers(ends, "ends")
        found = _one_each(_numbers(counts, "counts"), len(edges), "counts", "period")
        _refuse(
            np.diff(edges, prepend=0.0) <= 0, edges, "ends", "Each period must end after the one before, and after 0."
        )
        _refuse(found != np.round(found), found, "counts", "Counts must be whole numbers.")
        if found.sum() > MAX_FAILURES:
            raise TooLargeError(f"The counts add up to more than {MAX_FAILURES:,}. Check the column.", field="counts")
        return cls(
            end=float(edges[-1]) if len(edges) else 0.0,
            clock=clock,
            unit=_unit(clock, unit, start),
            ends=_frozen(edges),
            counts=_frozen(found.astype(np.int64)),
            start=start,
            effort={
                name: _frozen(_one_each(_numbers(values, name), len(edges), name, "period"))
                for name, values in (effort or {}).items()
            },
        )

    @property
    def failures(self) -> int:
        """How many failures were seen."""
        return len(self.times) if self.times is not None else int(self._periods()[1].sum())

    @property
    def open_defects(self) -> dict[Severity, int] | None:
        """Defects found and not fixed by the end, by severity; None when fixes are not recorded."""
        if self.fix_times is None:
            return None
        still_open = [
            self.severities[i] if self.severities else "medium" for i in np.flatnonzero(np.isinf(self.fix_times))
        ]
        return {severity: still_open.count(severity) for severity in SEVERITIES}

    def date_of(self, time: float) -> datetime | None:
        """The date of a time on this history's clock; None when the clock has no dates or the time is out of range."""
        if self.start is None or not math.isfinite(time):
            return None
        try:
            return self.start + timedelta(days=time)
        except OverflowError:
            return None

    def time_of(self, date: datetime) -> float:
        """The time on this history's clock at a date."""
        if self.start is None:
            raise InputError(f"This history has no dates. Give a number of {self.unit} since its start instead.")
        return (date - self.start).total_seconds() / _SECONDS_PER_DAY

    def until(self, end: float) -> History:
        """The history as it was known at `end`. A later end than the present one adds quiet time.

        Counts keep whole periods only.
        """
        end = float(_numbers([end], "end")[0])
        if self.times is not None:
            return self._slice_times(slice(int(np.searchsorted(self.times, end, side="right"))), 0.0, end)
        if end <= self.end:
            return self._slice_periods(slice(int(np.searchsorted(self._periods()[0], end, side="right"))), 0.0)
        if self.effort:
            raise InputError(
                "The effort spent in the added time is unknown. Add a period to the data instead.", field="end"
            )
        ends, counts = self._periods()
        return replace(self, end=end, ends=_frozen(np.append(ends, end)), counts=_frozen(np.append(counts, 0)))

    def since(self, time: float) -> History:
        """The history after `time`, with its clock restarted there. Counts restart at the next period's edge."""
        time = float(_numbers([time], "start")[0])
        if time == 0:
            return self
        if time >= self.end:
            raise InputError(f"start is {time:g}, but the history ends at {self.end:g}. Start earlier.", field="start")
        if self.times is not None:
            return self._slice_times(slice(int(np.searchsorted(self.times, time, side="right")), None), time, self.end)
        ends = self._periods()[0]
        last_dropped = int(np.searchsorted(ends, time, side="left"))
        return self._slice_periods(slice(last_dropped + 1, None), float(ends[last_dropped]))

    def at_least(self, severity: Severity) -> History:
        """Only the failures of this severity or above. A history that gives no severities keeps them all."""
        if self.times is None or self.severities is None:
            return self
        kept = np.isin(self.severities, at_least(severity))
        return replace(
            self,
            times=_frozen(self.times[kept]),
            fix_times=None if self.fix_times is None else _frozen(self.fix_times[kept]),
            severities=tuple(compress(self.severities, kept)),
        )

    def on_effort(self, name: str) -> History:
        """The same counts with one effort measure as the clock. An idle period joins the next that has effort."""
        if name not in self.effort:
            known = ", ".join(self.effort) or "none"
            raise InputError(f"There is no effort measure {name!r}. This history has: {known}.", field="effort")
        spent = np.cumsum(self.effort[name])
        ends = np.unique(spent[spent > 0])
        if not len(ends):
            raise InputError(f"The effort measure {name!r} is zero throughout. Choose another.", field="effort")
        idle = self.effort[name] == 0
        period = np.minimum(np.cumsum(~idle) - 1 + idle, len(ends) - 1)
        return History.from_counts(ends, np.bincount(period, self._periods()[1], len(ends)), "test", unit=name)

    def in_unit(self, unit: str) -> History:
        """The same history with its test clock converted between seconds, minutes and hours."""
        factor = conversion_factor(self.unit, unit)
        if factor is None:
            raise InputError(
                f"This history is in {self.unit}, which do not convert to {unit}. Only seconds, minutes and hours do.",
                field="unit",
            )
        arrays = {name: getattr(self, name) for name in ("times", "ends", "fix_times")}
        scaled: dict[str, Any] = {name: _frozen(each * factor) for name, each in arrays.items() if each is not None}
        return replace(self, end=self.end * factor, unit=unit if self.clock == "test" else self.unit, **scaled)

    def to_frame(self) -> DataFrame:
        """A row for each failure, or for each period. The end, clock and unit are in the frame's `attrs`."""
        frame = data_frame(self._columns())
        frame.attrs = {"end": self.end, "clock": self.clock, "unit": self.unit}
        return frame

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any]
        if self.times is None:
            ends, counts = self._periods()
            columns = {"start": np.append(0.0, ends)[:-1], "end": ends, "failures": counts}
            columns["cumulative"] = counts.cumsum()
            dated = {"ends_at": ends}
        else:
            columns = {"time": self.times, "gap": np.diff(self.times, prepend=0.0)}
            columns["cumulative"] = np.arange(1, self.failures + 1)
            dated = {"found_at": self.times}
            if self.fix_times is not None:
                columns["fix_time"] = dated["fixed_at"] = np.where(np.isinf(self.fix_times), np.nan, self.fix_times)
            if self.severities is not None:
                columns["severity"] = self.severities
        if self.start is not None:
            columns |= {name: [self.date_of(time) for time in times.tolist()] for name, times in dated.items()}
        return columns | {f"effort_{name}" if name in columns else name: each for name, each in self.effort.items()}

    def _periods(self) -> tuple[Floats, NDArray[np.int64]]:
        assert self.ends is not None and self.counts is not None
        return self.ends, self.counts

    def _slice_times(self, kept: slice, origin: float, end: float) -> History:
        assert self.times is not None
        return History.from_times(
            self.times[kept] - origin,
            end - origin,
            self.clock,
            unit=self.unit,
            start=self.date_of(origin),
            fix_times=None if self.fix_times is None else self.fix_times[kept] - origin,
            severities=None if self.severities is None else self.severities[kept],
        )

    def _slice_periods(self, kept: slice, origin: float) -> History:
        ends, counts = self._periods()
        effort = {name: values[kept] for name, values in self.effort.items()}
        return History.from_counts(
            ends[kept] - origin, counts[kept], self.clock, unit=self.unit, start=self.date_of(origin), effort=effort
        )

    def __repr__(self) -> str:
        return f"History({self.failures} failures in {self.end:g} {self.unit}, {self.clock} clock)"

    def _repr_html_(self) -> str:
        still_open = self.open_defects
        facts = {
            "Failures": f"{self.failures:,}",
            "Observed for": f"{self.end:,.6g} {self.unit}, {self.clock} clock",
            "Data": "exact times" if self.ends is None else f"counts in {len(self.ends):,} periods",
            "From": self.start and f"{self.start:%Y-%m-%d %H:%M %Z}",
            "Open defects": still_open and f"{sum(still_open.values()):,}",
            "Effort measures": ", ".join(self.effort),
        }
        return html_table("Failure history", (), [(name, fact) for name, fact in facts.items() if fact])


def durations(values: ArrayLike, name: str) -> Floats:
    """One length of time, or an array of them, checked to be finite numbers of 0 or more."""
    return _numbers(np.ravel(values), name).reshape(np.shape(values))


def _vector(values: ArrayLike, name: str) -> Floats:
    try:
        given = np.asarray(values)
        dated = given.dtype.kind in "mM" or (
            given.dtype.kind == "O" and any(isinstance(value, _DATES_AND_DURATIONS) for value in given.flat)
        )
        array = None if dated else given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        dated, array = False, None
    if dated:
        raise InputError(
            f"{name} holds dates or durations, where numbers are needed. For dates, use History.from_dates. "
            "Divide durations by their unit, such as timedelta(hours=1).",
            field=name,
        )
    if array is None or array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers.", field=name)
    return array


def _numbers(values: ArrayLike, name: str) -> Floats:
    array = _vector(values, name)
    _refuse(~np.isfinite(array) | (array < 0), array, name, "Give finite numbers of 0 or more.")
    return array


def _refuse(bad: NDArray[np.bool_], values: Floats, name: str, cure: str) -> None:
    if bad.any():
        index = int(np.argmax(bad))
        place = name if len(values) == 1 else f"Value {index + 1} of {name}"
        raise InputError(f"{place} is {values[index]:g}. {cure}", field=name)


def _one_each(values: Floats, size: int, name: str, thing: str) -> Floats:
    if len(values) != size:
        raise InputError(f"{name} has {len(values)} values for {size} {thing}s. Give one for each.", field=name)
    return values


def _fixes(fix_times: ArrayLike, found: Floats, end: float) -> Floats:
    fixed = _one_each(_vector(fix_times, "fix_times"), len(found), "fix_times", "failure")
    _refuse(fixed < found, fixed, "fix_times", "A fix cannot come before its failure.")
    return np.where(fixed <= end, fixed, np.inf)


def _severities(severities: Sequence[Severity], order: NDArray[np.intp]) -> tuple[Severity, ...]:
    # A pandas column would be indexed by its labels.
    severities = list(severities)
    if len(severities) != len(order) or not set(severities) <= set(SEVERITIES):
        raise InputError(f"severities needs one of {', '.join(SEVERITIES)} for each failure.", field="severities")
    return tuple(severities[index] for index in order)


def _unit(clock: Clock, unit: str | None, start: datetime | None) -> str:
    if clock not in ("test", "calendar"):
        raise InputError(f"clock is {clock!r}. Use 'test' or 'calendar'.", field="clock")
    if start is not None and (clock == "test" or start.tzinfo is None):
        raise InputError("start needs a calendar clock and a date with a time zone.", field="start")
    if clock == "test":
        return unit or "time units"
    if unit not in (None, "days"):
        raise InputError(
            f"A calendar clock runs in days, not {unit}. Convert the times or use a test clock.", field="unit"
        )
    return "days"


def _frozen(array: NDArray) -> NDArray:
    array.setflags(write=False)
    return array
