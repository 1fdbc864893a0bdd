"""Reading columns of dates. One order of day, month and year must fit a whole file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache, lru_cache

from srgm import clock
from srgm.errors import InputError
from srgm.ingest.files.date_syntax import Day, Written, take_apart
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import is_missing, quoted
from srgm.ingest.vocabulary import says_closed
from srgm.messages import Message, joined

Moments = list[datetime | None]

_YEARS = range(1950, 2200)
_WIDEST_DOUBTFUL_SPAN = 3 * 365
_LONGEST_HISTORY = 1e15
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:|$)")
_PLAIN_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?(?: ?([AaPp])[Mm])?", re.ASCII)
_NO_TIME = timedelta()
_SAYS_UTC = re.compile(r"(?i)(?<![a-z])(utc|gmt)(?![a-z])")
_PLACEHOLDER = re.compile(r"0000-00-00|0001-01-01|9999-|1970-01-01[T ]00:00:00|1/1/0001|0$")
_NUMBER = re.compile(r"\d{5,13}(?:[.,]\d+)?")
_UNMISTAKABLE_NUMBER = re.compile(r"20\d{6}|1[3-9]\d{8}(?:\d{3}|\.\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_SPREADSHEET_DAYS = (29_000, 60_000)
_UNIX_SECONDS = (4e8, 4e9)


def holds_dates(cells: Sequence[str], *, expected: bool) -> bool:
    """Whether most of these cells are dates. Unless dates are expected, bare numbers must be unmistakable."""
    if cells and all(_UNMISTAKABLE_NUMBER.fullmatch(cell) and _numbered(cell) for cell in cells):
        return True
    return sum(bool(take_apart(cell) or (expected and _numbered(cell))) for cell in cells) * 2 > len(cells)


def read_dates(table: Table, columns: Sequence[int], options: ReadOptions) -> tuple[list[Moments], list[str]]:
    """The dates in each column, None where a cell is empty, and notes on how they were read."""
    zones = {column: UTC if _SAYS_UTC.search(table.name(column)) else options.zone for column in columns}
    moments = {column: _iso_column(table.columns[column], zones[column]) for column in columns}
    parsed = {column: _WrittenColumn(table, column) for column in columns if moments[column] is None}
    days: dict[Day, tuple[int, int]] = {}
    for column, cells in parsed.items():
        days |= {day: (row, column) for day, row in cells.doubtful_days().items()}
    order = options.date_order or _order(table, days)
    moments |= {column: cells.moments(order, zones[column]) for column, cells in parsed.items()}
    notes: list[str] = []
    if days and not options.date_order:
        notes.append(Message("date-order", "Dates are in the order {order} (`date_order`).", order=order))
    return [moments[column] or [] for column in columns], notes


def _iso_column(texts: list[str], zone: tzinfo) -> Moments | None:
    """A column in which every date is ISO 8601 and none is a placeholder; None for any other."""
    if not all(map(_ISO.match, filter(None, texts))):
        return None
    try:
        read = [datetime.fromisoformat(text) if text else None for text in texts]
    except ValueError:
        return None
    if not all(1970 < year < _YEARS.stop for year in {moment.year for moment in read if moment}):
        return None
    combine = datetime.combine  # Several times faster than `replace`.
    return [combine(moment, moment.time(), zone) if moment and not moment.tzinfo else moment for moment in read]


class _WrittenColumn:
    """A column of dates. Days and times of day repeat, so each is parsed once, wherever a space parts the two."""

    def __init__(self, table: Table, column: int) -> None:
        self._table, self._column = table, column
        self._parsed: dict[str, datetime | Written | None] = {}
        self._first_rows: dict[str, int] = {}
        self._days: list[str] = []
        self._times: list[timedelta] = []
        day_alone, time_of_day = cache(_day_alone), cache(_time_of_day)
        for row, text in enumerate(table.columns[column]):
            head, _, tail = text.partition(" ")
            if not (day := day_alone(head)) or (since_midnight := time_of_day(tail)) is None:
                day, since_midnight = text, _NO_TIME
            if day not in self._parsed:
                self._parsed[day], self._first_rows[day] = _parse(table, row, column, day), row
            self._days.append(day)
            self._times.append(since_midnight)

    def doubtful_days(self) -> dict[Day, int]:
        """The days that can be read in several orders, each with its first row."""
        written = ((cell, text) for text, cell in reversed(self._parsed.items()) if isinstance(cell, Written))
        return {cell.day: self._first_rows[text] for cell, text in written if len(cell.day.orders) > 1}

    def moments(self, order: str, zone: tzinfo) -> Moments:
        """The dates under that order."""
        starts = {text: _moment(cell, order, zone) for text, cell in self._parsed.items()}
        for text, cell in self._parsed.items():
            if cell and not starts[text]:
                in_order = f" in the order {order}" if isinstance(cell, Written) and len(cell.day.orders) > 1 else ""
                complaint = f"is not a possible date{in_order}. Correct it"
                raise self._table.bad_cell(self._first_rows[text], self._column, complaint)
        days = map(starts.__getitem__, self._days)
        return [day and day + since_midnight for day, since_midnight in zip(days, self._times, strict=True)]


def _day_alone(text: str) -> str | None:
    if len(text) > 14 or ":" in text or text.startswith("1970-") or _PLACEHOLDER.match(text):
        return None
    written = take_apart(text)
    return text if written and not written.day.whole_month else None


def _time_of_day(text: str) -> timedelta | None:
    """The time since midnight of a plain time without a zone."""
    if not (found := _PLAIN_TIME.fullmatch(text)):
        return None
    hour, minute, second, half = int(found[1]), int(found[2]), int(found[3] or 0), found[4]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in "pP")
    return timedelta(0, hour * 3600 + minute * 60 + second)


def parse_date(text: str, options: ReadOptions) -> datetime:
    """One date that can be read in only one way."""
    written = take_apart(text.strip())
    if written and not written.day.whole_month:
        is_open = len(written.day.orders) > 1
        orders = (options.date_order,) if options.date_order and is_open else written.day.orders
        moments = set(filter(None, (_moment(written, order, options.zone) for order in orders)))
        if len(moments) == 1:
            return moments.pop()
    raise InputError(f"{quoted(text)} is not a date, or could be several. Write it like 2026-03-18.")


def parse_end(until: float | str | date, options: ReadOptions) -> float | datetime:
    """A time on a history's clock, or a date. A day without a time lasts to its end."""
    text = (until.isoformat() if isinstance(until, date) else str(until)).strip()
    if text.lower() in ("now", "today"):
        return clock.now()
    with suppress(InputError):
        moment = parse_date(text, options)
        return moment if ":" in text else datetime.combine(moment.date(), time.max, moment.tzinfo)
    with suppress(ValueError):
        if 0 <= float(text) <= _LONGEST_HISTORY:
            return float(text)
    template = "`until` cannot be {text}. Give a date such as 2026-03-18, 'now', or a number."
    raise InputError(Message("bad-until", template, text=quoted(text)), field="until")


def _parse(table: Table, row: int, column: int, text: str) -> datetime | Written | None:
    if not text or _PLACEHOLDER.match(text):
        return None
    if _ISO.match(text):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if (parsed := take_apart(text) or _numbered(text)) or is_missing(text) or says_closed(text) is False:
        return parsed
    raise table.bad_cell(row, column, "is not a date. Write it like 2026-03-18 09:00")


def _numbered(text: str) -> datetime | None:
    """A date written as one number: 20260318, a spreadsheet's day serial, or Unix seconds or milliseconds."""
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    if _SPREADSHEET_DAYS[0] <= number <= _SPREADSHEET_DAYS[1]:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    for seconds in (number, number / 1000):
        if _UNIX_SECONDS[0] <= seconds <= _UNIX_SECONDS[1]:
            return datetime.fromtimestamp(seconds, UTC)
    try:
        return datetime.fromisoformat(text) if len(text) == 8 and int(text[:4]) in _YEARS else None
    except ValueError:
        return None


def _order(table: Table, days: dict[Day, tuple[int, int]]) -> str:
    """The one order that makes a date of every cell. `days` tells where each is first written."""
    readings = {
        order: [_date(day, order) if order in day.orders else None for day in days] for order in ("dmy", "mdy", "ymd")
    }
    misfits = {order: dates.count(None) for order, dates in readings.items()}
    spans = {order: _span(dates) for order, dates in readings.items()}
    # Read year first, the days of the month turn into decades; the true order keeps dates close together.
    rival_spans = [spans[order] for order in ("dmy", "mdy") if not misfits[order]]
    if misfits["ymd"] or spans["ymd"] >= min(rival_spans, default=_WIDEST_DOUBTFUL_SPAN):
        del misfits["ymd"]
    fitting = [order for order, count in misfits.items() if not count] or [min(misfits, key=misfits.__getitem__)]
    for index, (row, column) in sorted(enumerate(days.values()), key=lambda entry: entry[1]):
        if len(meanings := {readings[order][index] for order in fitting}) > 1:
            dates = " or ".join(f"{day:%d %B %Y}".lstrip("0") for day in sorted(filter(None, meanings)))
            cures = joined((Message("order", "`date_order={order}`", order=order) for order in fitting), " or ")
            complaint = Message("ambiguous-dates", "could be {dates}. Give {cures}", dates=dates, cures=cures)
            raise table.bad_cell(row, column, complaint, field="date_order")
    return fitting[0]


def _span(dates: list[date | None]) -> int:
    known = [day for day in dates if day]
    return (max(known) - min(known)).days if known else 0


def _moment(cell: datetime | Written | None, order: str, zone: tzinfo) -> datetime | None:
    if isinstance(cell, Written):
        day = _date(cell.day, order if len(cell.day.orders) > 1 else cell.day.orders[0])
        return datetime.combine(day, cell.time, cell.time.tzinfo or zone) if day else None
    if cell is None or cell.year not in _YEARS:
        return None
    return cell if cell.tzinfo else cell.replace(tzinfo=zone)


@lru_cache(maxsize=16_384)
def _date(day: Day, order: str) -> date | None:
    parts = dict(zip(order, day.numbers, strict=True))
    year = parts["y"] + (0 if parts["y"] >= 100 else 2000 if parts["y"] < 69 else 1900)
    try:
        return date(year, parts["m"], parts["d"]) if year in _YEARS else None
    except ValueError:
        return None
