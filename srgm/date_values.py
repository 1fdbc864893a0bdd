"""Dates as Python callers hold them: standard, numpy and pandas values, or ISO text."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Any

import numpy as np

from srgm.errors import InputError


def date_list(values: Iterable[Any], name: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of dates, or one column of a DataFrame.", field=name)
    return list(values)


def is_missing(value: Any) -> bool:
    return str(value) in ("", "None", "nan", "NaT", "<NA>")


def _as_date(value: Any) -> Any:
    """Text or a numpy value as a date or a datetime. Anything else comes back as it is."""
    if isinstance(value, np.datetime64):
        return value.item() if value.dtype == "datetime64[D]" else value.astype("datetime64[us]").item()
    if isinstance(value, str):
        for kind in (date, datetime):
            with suppress(ValueError):
                return kind.fromisoformat(value.strip())
    return value


def moment_of(value: Any, place: str, name: str) -> datetime:
    day = _as_date(value)
    if is_missing(day) or not isinstance(day, date):
        raise InputError(f"{place} is {str(value)[:40]!r}. Give a date, such as 2026-03-01.", field=name)
    clock_time = day.timetz() if isinstance(day, datetime) else datetime.min.time()
    # A fixed offset makes differences true elapsed time, also across a change to summer time.
    offset = day.utcoffset() if isinstance(day, datetime) else None
    return datetime.combine(day, clock_time, timezone(offset) if offset else UTC)


def observed_until(value: Any) -> datetime:
    """The moment itself, or the end of a day that has no time of day."""
    return moment_of(value, "end", "end") + timedelta(days=not isinstance(_as_date(value), datetime))
