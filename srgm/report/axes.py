"""Axes: their extent, and labels that fit a phone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from srgm.release import wording

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = timedelta(days=1)
_MOST_DATES = 5
_MOST_DECADES = 6
_MOST_STEPS = 5
_LETTERS_ACROSS = 52
_LONGEST_NAME = 10
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUFFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


@dataclass(frozen=True)
class ChartAxis:
    """A range of values, with labels at some of them."""

    low: float
    high: float
    labels: dict[float, str]
    title: str | None = None
    logarithmic: bool = False

    def share(self, value: float) -> float:
        """How far along the axis a value lies: 0 at the low end and 1 at the high one."""
        if self.logarithmic:
            return math.log(max(value, self.low / 10) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def number_axis(low: float, high: float, title: str | None = None, *, whole: bool = False) -> ChartAxis:
    """An axis widened to round numbers. `whole` is for counts, which get no fractional labels."""
    ticks = _round_numbers(low, max(high, low + 3) if whole else high)
    labelled = [tick for tick in ticks if not whole or tick.is_integer()]
    return ChartAxis(ticks[0], ticks[-1], {tick: _short(tick) for tick in labelled}, title)


def length_axis(low: float, high: float, title: str) -> ChartAxis:
    """An axis of test time, which ends where the data do."""
    high = high if high > low else low + 1
    ticks = [tick for tick in _round_numbers(low, high, _MOST_STEPS + 1) if low <= tick <= high]
    return ChartAxis(low, high, {tick: _short(tick) for tick in ticks}, title)


def clock_axis(low: float, high: float, unit: str) -> ChartAxis:
    """An axis of time on a history's own clock."""
    return length_axis(low, high, f"{unit[:1].upper()}{unit[1:]} since the start")


def shipping_axis(low: float, high: float) -> ChartAxis:
    """An axis of days around a ship day."""
    step = next((step for step in (1, 7, 14, 30, 60, 90, 180, 365) if high - low <= 6 * step), None)
    step = step or 365 * math.ceil((high - low) / 6 / 365)
    days = range(math.ceil(low / step) * step, math.floor(high) + 1, step)
    return ChartAxis(low, high, {float(day): _short(day) if day else "Ship day" for day in days}, "Days since shipping")


def share_axis(low: float = 0.0, title: str | None = None) -> ChartAxis:
    """An axis of percentages, up to 100%."""
    shortfalls = _round_numbers(0, 1 - low) if low > 0.25 else [0, 0.25, 0.5, 0.75, 1]
    ticks = [1 - shortfall for shortfall in reversed(shortfalls)]
    return ChartAxis(ticks[0], 1.0, {tick: wording.percent(tick) for tick in ticks}, title)


def category_axis(names: Sequence[str], title: str | None = None) -> ChartAxis:
    """An axis with a place for each name, at 0, 1, 2 and so on. Where not all names fit, the last one stays."""
    names = [shortened(name) for name in names]
    step = math.ceil(len(names) * (max(map(len, names)) + 2) / _LETTERS_ACROSS)
    labels = {float(place): names[place] for place in range((len(names) - 1) % step, len(names), step)}
    return ChartAxis(-0.5, len(names) - 0.5, labels, title)


def shortened(name: str) -> str:
    """A name cut to fit on a chart. The end is kept, since that is where versions differ."""
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"


def decade_axis(low: float, high: float) -> ChartAxis:
    """A logarithmic axis between two positive values."""
    first, last = math.floor(math.log10(low)), math.floor(math.log10(high)) + 1
    step = math.ceil((last - first) / _MOST_DECADES)
    labels = {10.0**power: _short(10.0**power) for power in range(first, last + 1, step)}
    return ChartAxis(10.0**first, 10.0**last, labels, logarithmic=True)


def day_number(moment: datetime) -> float:
    """A moment's place on a date axis."""
    return (moment - _EPOCH) / _DAY


def date_axis(first: datetime, last: datetime) -> ChartAxis:
    """An axis labelled at the starts of days, months or years."""
    if last - first < 2 * _DAY:
        first -= 2 * _DAY - (last - first)
    labels = next(_calendars(first, last))
    return ChartAxis(day_number(first), day_number(last), {day_number(moment): text for moment, text in labels.items()})


def _calendars(first: datetime, last: datetime) -> Iterator[dict[datetime, str]]:
    """Ever coarser ways to label a stretch of time, each with few enough labels."""
    days = range(math.ceil(day_number(first)), math.floor(day_number(last)) + 1)
    for step in (1, 2, 7, 14, 21):
        if len(days) <= step * _MOST_DATES:
            moments = [_EPOCH + day * _DAY for day in days[::step]]
            # The year is given once, with the first label.
            yield {each: wording.day(each).rsplit(" ", int(each != moments[0]))[0] for each in moments}
    months = range(12 * first.year + first.month, 12 * last.year + last.month)
    for step in (1, 2, 3, 6, *(12 * size * 10**power for power in range(4) for size in (1, 2, 5))):
        moments = [datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC) for month in months if month % step == 0]
        if len(moments) <= _MOST_DATES:
            yield {each: _month(each, moments) if step < 12 else str(each.year) for each in moments}


def _month(moment: datetime, among: list[datetime]) -> str:
    """Only the first label of each year names the year, or the labels of a narrow chart would touch."""
    _, month, year = wording.day(moment).split()
    return month if any(each.year == moment.year and each < moment for each in among) else f"{month} {year}"


def _round_numbers(low: float, high: float, most_steps: int = _MOST_STEPS) -> list[float]:
    """Evenly spaced round numbers that enclose a range."""
    first, last = Decimal(f"{low:.12g}"), Decimal(f"{high:.15g}")
    last = last if last > first else first + 1
    power = (last - first).adjusted() - 1
    steps = (Decimal(size).scaleb(power) for size in (1, 2, 5, 10, 20, 50, 100))
    step = next(step for step in steps if math.ceil(last / step) - math.floor(first / step) <= most_steps)
    return [float(step * index) for index in range(math.floor(first / step), math.ceil(last / step) + 1)]


def _short(value: float) -> str:
    """A tick's label, in a few characters."""
    if abs(value) >= 1e15 or 0 < abs(value) < 1e-4:
        exact = Decimal(f"{value:.4g}").normalize()
        factor, power = f"{exact.scaleb(-exact.adjusted()):f}", str(exact.adjusted()).translate(_SUPERSCRIPTS)
        return f"10{power}" if factor == "1" else f"{factor}×10{power}"
    for size, suffix in _SUFFIXES:
        if abs(value) >= 10 * size or abs(value) >= size > 1e3:
            return f"{value / size:.6g}{suffix}"
    return wording.number(value, 6).replace("-", "−")
