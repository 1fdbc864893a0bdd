"""Turning dated defects into a History."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from srgm.errors import InputError
from srgm.history import Floats, History
from srgm.ingest.records import Effort
from srgm.severity import Severity

_SECONDS_PER_DAY = 86_400


class DatedDefect(NamedTuple):
    """A defect that counts. A history needs only the first three fields."""

    found_at: datetime
    fixed_at: datetime | None
    severity: Severity
    components: tuple[str, ...] = ()
    releases: tuple[str, ...] = ()
    reference: str | None = None
    title: str | None = None
    url: str | None = None
    family: str = ""
    """The tracker project that it belongs to."""
    sources: tuple[str, ...] = ()
    """The connected sources that reported it."""


def history_of(
    defects: Iterable[DatedDefect], end: datetime, *, start: datetime | None = None, effort: Sequence[Effort] = ()
) -> History:
    """The defects found and fixed by `end`.

    The clock is test effort where some was recorded, else days since `start` or the first defect, whichever is earlier.
    """
    known = [defect for defect in defects if defect.found_at <= end]
    found = np.array([defect.found_at.timestamp() for defect in known])
    fixed = np.array([d.fixed_at.timestamp() if d.fixed_at and d.fixed_at <= end else np.inf for d in known])
    severities = [defect.severity for defect in known]
    stop = end.timestamp()
    spent = [period for period in effort if period.start < end and period.amount > 0]
    if spent:
        dates, totals = _cumulative_effort(spent)
        return History.from_times(
            np.interp(found, dates, totals),
            float(np.interp(stop, dates, totals)),
            "test",
            unit=spent[0].unit,
            fix_times=np.where(np.isinf(fixed), np.inf, np.interp(fixed, dates, totals)),
            severities=severities,
        )
    origin = min(found.min(initial=stop), start.timestamp() if start else stop)
    return History.from_times(
        (found - origin) / _SECONDS_PER_DAY,
        (stop - origin) / _SECONDS_PER_DAY,
        "calendar",
        start=datetime.fromtimestamp(origin, UTC),
        fix_times=(fixed - origin) / _SECONDS_PER_DAY,
        severities=severities,
    )


def _cumulative_effort(periods: Sequence[Effort]) -> tuple[Floats, Floats]:
    """The corners of the curve of effort spent against date. Periods may overlap."""
    units = sorted({period.unit for period in periods})
    if len(units) > 1:
        raise InputError(f"Effort is recorded in {' and '.join(units)}. Send it all in one unit.", field="unit")
    starts = np.array([period.start.timestamp() for period in periods])
    ends = np.array([period.end.timestamp() for period in periods])
    pace = np.array([period.amount for period in periods]) / (ends - starts)
    dates, corner = np.unique(np.concatenate([starts, ends]), return_inverse=True)
    total_pace = np.maximum(np.cumsum(np.bincount(corner, np.concatenate([pace, -pace]))), 0.0)
    return dates, np.concatenate([[0.0], np.cumsum(total_pace[:-1] * np.diff(dates))])
