"""What was understood of a file, for `srgm inspect` and the import route."""

from datetime import MAXYEAR, datetime, timedelta

import numpy as np
from pydantic import BaseModel, Field

from srgm.history import Clock, History
from srgm.ingest.deciding_words import DecidingWord
from srgm.ingest.files.options import Layout
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.selection import Selection
from srgm.messages import API, Terms, worded
from srgm.severity import SEVERITIES, Severity
from srgm.text import printable


class FileSummary(BaseModel):
    """How a file was read."""

    layout: Layout = Field(description="What the rows are.")
    description: str = Field(description="The same in words, with the tracker where it is recognised.")
    rows: int = Field(description="The rows below the header.")
    defects: int = Field(description="The defects or failures that count.")
    open: int | None = Field(description="How many of them are not fixed; null if the file does not say.")
    severities: dict[Severity, int] | None = Field(description="The defects by severity; null for a failure log.")
    first: datetime | None = Field(description="When the first was found; null without dates.")
    last: datetime | None = Field(description="When the last was found; null without dates.")
    end: float = Field(description="The length of the history, in `unit`.")
    until: datetime | None = Field(description="The date at which the history ends; null without dates.")
    clock: Clock = Field(description="Whether time is calendar time or test time.")
    unit: str = Field(description="The unit of time.")
    skipped: dict[str, int] = Field(description="How many rows do not count, by reason.")
    columns: dict[str, str] = Field(description="The header of the column taken for each role.")
    unused_columns: list[str] = Field([], description="The other columns that hold something.")
    words: list[DecidingWord] = Field([], description="The words that decide the counts, and how each was read.")
    releases: list[str] = Field(description="The releases that the defects name.")
    components: list[str] = Field(description="The components that the defects name.")
    notes: list[str] = Field(description="The choices made in reading the file.")
    warnings: list[str] = Field(description="Signs that the file is cut off or misread.")


def summarise(reading: Reading, selection: Selection, terms: Terms = API) -> FileSummary:
    """The summary of a reading and of the part of it that counts. Its notes name options in the given terms."""
    history = selection.history
    still_open, severities = history.open_defects, history.severities
    first, last = (_date(history, time) for time in _first_and_last(history))
    return FileSummary(
        layout=reading.layout,
        description=reading.description,
        rows=reading.rows,
        defects=history.failures,
        open=None if still_open is None else sum(still_open.values()),
        severities=None if severities is None else {name: severities.count(name) for name in reversed(SEVERITIES)},
        first=first,
        last=last,
        end=history.end,
        until=_date(history, history.end),
        clock=history.clock,
        unit=history.unit,
        skipped=selection.skipped,
        columns=reading.columns,
        unused_columns=list(map(printable, reading.unused_columns)),
        words=selection.words,
        releases=selection.releases,
        components=selection.components,
        notes=[worded(note, terms) for note in reading.notes],
        warnings=[worded(warning, terms) for warning in selection.warnings],
    )


def _first_and_last(history: History) -> tuple[float | None, float | None]:
    """The times of the first and last failure; for counts, the starts of their periods."""
    times = history.times
    if history.ends is not None and history.counts is not None:
        times = np.append(0.0, history.ends)[:-1][history.counts > 0]
    return (float(times[0]), float(times[-1])) if times is not None and len(times) else (None, None)


def _date(history: History, time: float | None) -> datetime | None:
    """The date of a time, to the millisecond: days as floats are not exact."""
    date = None if time is None else history.date_of(time)
    if date is None or date.year == MAXYEAR:
        return date
    date += timedelta(microseconds=500)
    return date.replace(microsecond=date.microsecond // 1000 * 1000)
