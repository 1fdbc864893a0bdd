"""Checks on the dates and days that a release forecast is given."""

import math
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srgm.errors import InputError
from srgm.forecasting.escapes.defects import end_of
from srgm.history import Floats

MAX_RELEASE_DAYS = 36_500
"""The furthest that a release forecast looks from a ship date, in days."""


def checked_moment(value: Any, name: str) -> date:
    try:
        when = value
        if isinstance(value, str):
            when = (datetime if ":" in value else date).fromisoformat(value)
        if isinstance(when, date) and math.isfinite(end_of(when)):
            return when
    except ValueError:
        pass
    raise InputError(f"{name} is {value!r}. Give a date, such as date(2024, 3, 31).", field=name.partition("[")[0])


def checked_day(value: Any, name: str) -> date:
    when = checked_moment(value, name)
    if isinstance(when, datetime):
        return (when.astimezone(UTC) if when.tzinfo else when).date()
    return when


def checked_length(days: float, name: str) -> float:
    if not (isinstance(days, int | float | np.number) and 0 <= days <= MAX_RELEASE_DAYS):
        raise InputError(f"{name} is {days!r}. Give a number of days from 0 to {MAX_RELEASE_DAYS:,}.", field=name)
    return float(days)


def checked_days(days: ArrayLike) -> Floats:
    grid = np.array(days, dtype=np.float64, ndmin=1)
    if grid.ndim != 1 or not len(grid) or not np.isfinite(grid).all() or np.any(np.diff(grid) < 0):
        raise InputError("days must be a flat list of at least one number, in increasing order.", field="days")
    return grid
