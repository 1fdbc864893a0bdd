"""The small parts that results are worded with."""

from datetime import UTC, date, datetime
from typing import NamedTuple

from srgm.release import wording
from srgm.release.acceptance.schema import Bounds


class Figure(NamedTuple):
    """A headline number."""

    name: str
    value: str
    detail: str


def listed(items: list[str]) -> str:
    """Items joined by commas and a last "and"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def minute(moment: datetime) -> str:
    """A date and time of day."""
    moment = moment.astimezone(UTC)
    return f"{wording.day(moment)}, {moment:%H:%M} UTC"


def day_or_minute(value: date | str) -> str:
    """A date, or a date and time, which may be in ISO form."""
    if isinstance(value, str):
        try:
            value = date.fromisoformat(value) if len(value) <= 10 else datetime.fromisoformat(value)
        except ValueError:
            return str(value)
    if not isinstance(value, datetime):
        return wording.day(value)
    return minute(value if value.tzinfo else value.replace(tzinfo=UTC))


def bounded(name: str, bounds: Bounds | None, *, is_reliability: bool = False) -> Figure | None:
    """An estimate with its interval, if there is one."""
    if bounds is None:
        return None
    show = wording.reliability if is_reliability else wording.number
    estimate = "No bound" if bounds.estimate is None else show(bounds.estimate)
    return Figure(name, estimate, span_of(bounds, is_reliability=is_reliability))


def span_of(bounds: Bounds, *, is_reliability: bool = False) -> str:
    """An interval whose upper end may be open."""
    if bounds.low is None:
        return ""
    if not is_reliability:
        return wording.span(bounds.low, bounds.high)
    low = wording.reliability(bounds.low)
    return f"{low} or more" if bounds.high is None else f"{low} to {wording.reliability(bounds.high)}"


def length(time: float, unit: str) -> str:
    """A length of time with its unit."""
    return wording.amount(wording.exact(time), unit)
