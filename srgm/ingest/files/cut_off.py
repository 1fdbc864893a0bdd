"""Signs that an export is incomplete. Missing defects make software look better than it is."""

import re
from datetime import datetime, timedelta

from srgm import clock
from srgm.ingest.files.issue_rows import IssueRows
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.table import Table
from srgm.messages import Message

_USUAL_LIMITS = (500, 1000, 2000, 5000, 10_000, 20_000)
_PAGE_SIZES = {"github": (30, 100), "gitlab": (20, 100), "jira": (50, 100), "redmine": (25, 100)}
_STATED_TOTAL = re.compile(r"total(?:_count|Count)?: (\d{1,12})")
_FEWEST_TO_JUDGE_OPEN = 3
_FEWEST_TO_JUDGE_CLOSED = 20
_LONG_SILENCE = timedelta(days=90)
# A time without a zone is read as UTC, and may have been written up to 14 hours ahead of it.
_ZONE_DOUBT = timedelta(hours=15)


def future_begins() -> datetime:
    """The moment after which a file's date must be a mistake."""
    return clock.now() + _ZONE_DOUBT


def note_signs_of_cut_off(reading: Reading, rows: IssueRows, table: Table) -> None:
    """Adds a warning for each sign. The weak ones also fit a release that is finished."""
    closed = set(rows.fields.get("closed", ()))
    strong, weak = _of_size(table, rows.tracker), _of_future(rows) + _of_silence(reading, rows)
    if closed == {False} and len(reading.snapshots) >= _FEWEST_TO_JUDGE_OPEN:
        strong.append("Every issue is open. Trackers leave closed ones out by default: export all states.")
    if closed == {True} and len(reading.snapshots) >= _FEWEST_TO_JUDGE_CLOSED:
        weak.append("Every issue is closed. If the export left open ones out, the latest defects are missing.")
    reading.looks_cut_off |= bool(strong)
    reading.warnings += strong + weak


def _of_size(table: Table, tracker: str | None) -> list[str]:
    rows = table.size
    for note in table.notes:
        if (stated := _STATED_TOTAL.fullmatch(note)) and int(stated[1]) > rows:
            return [f"The file holds {rows:,} of {int(stated[1]):,} issues. Fetch the other pages too."]
    if rows in (*_USUAL_LIMITS, *_PAGE_SIZES.get(tracker or "", ())):
        cure = "Pass a higher --limit to gh" if tracker == "github" else "Compare that with the tracker's own count"
        return [f"The file has exactly {rows:,} rows, where exports are often cut off. {cure}."]
    return []


def _of_future(rows: IssueRows) -> list[str]:
    warnings, limit = [], future_begins()
    effects = {"created_at": ("created", "are not counted"), "closed_at": ("closed", "count as open")}
    for name, (verb, effect) in effects.items():
        if late := list(filter(limit.__lt__, filter(None, rows.fields.get(name, ())))):
            warnings.append(
                f"Issues {verb} in the future {effect}: {len(late):,}, the latest on {max(late):%Y-%m-%d}. "
                "Correct their dates."
            )
    return warnings


def _of_silence(reading: Reading, rows: IssueRows) -> list[str]:
    latest, last_change = reading.latest, reading.last_change
    if not (rows and latest and last_change):
        return []
    if last_change - latest <= max(latest - min(rows.fields["created_at"]), _LONG_SILENCE):
        return []
    message = Message(
        "changes-after-the-end",
        "Nothing was created after {latest}, so the history ends there, though changes go on to {changed}. "
        "If testing went on and the export is not filtered by date, give `until={changed}`.",
        latest=f"{latest:%Y-%m-%d}",
        changed=f"{last_change:%Y-%m-%d}",
    )
    return [message]
