"""Signs that an export is not the whole story. Missing defects make software look better than it is."""

import re
from datetime import timedelta

from srgm import clock
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.table import Table

_USUAL_LIMITS = (500, 1000, 2000, 5000, 10_000, 20_000)
_PAGE_SIZES = {"github": (30, 100), "gitlab": (20, 100), "jira": (50, 100), "redmine": (25, 100)}
_STATED_TOTAL = re.compile(r"total(?:_count|Count)?: (\d{1,12})")
_FEWEST_TO_JUDGE_OPEN = 3
_FEWEST_TO_JUDGE_CLOSED = 20
_LONG_SILENCE = timedelta(days=90)


def note_signs_of_cut_off(reading: Reading, table: Table, tracker: str | None) -> None:
    """Adds a warning for each sign. The weak ones also fit a release that is finished."""
    closed = {snapshot.fields.get("closed") for snapshot in reading.snapshots}
    strong, weak = _of_size(table, tracker), _of_dates(reading)
    if closed == {False} and len(reading.snapshots) >= _FEWEST_TO_JUDGE_OPEN:
        strong.append("Every issue is open. Trackers leave closed ones out by default: export all states.")
    if closed == {True} and len(reading.snapshots) >= _FEWEST_TO_JUDGE_CLOSED:
        weak.append("Every issue is closed. If the export left open ones out, the latest defects are missing.")
    reading.looks_cut_off = bool(strong)
    reading.warnings += strong + weak


def _of_size(table: Table, tracker: str | None) -> list[str]:
    rows = len(table.rows)
    for note in table.notes:
        if (stated := _STATED_TOTAL.fullmatch(note)) and int(stated[1]) > rows:
            return [f"The file holds {rows:,} of {int(stated[1]):,} issues. Fetch the other pages too."]
    if rows in (*_USUAL_LIMITS, *_PAGE_SIZES.get(tracker or "", ())):
        cure = "Pass a higher --limit to gh" if tracker == "github" else "Compare that with the tracker's own count"
        return [f"The file has exactly {rows:,} rows, where exports are often cut off. {cure}."]
    return []


def _of_dates(reading: Reading) -> list[str]:
    created = [snapshot.fields["created_at"] for snapshot in reading.snapshots]
    if not created or reading.latest is None:
        return []
    if reading.latest > clock.now() + timedelta(days=2):
        return [f"The file's latest date, {reading.latest:%Y-%m-%d}, is in the future. Correct it, or give --until."]
    if reading.latest - max(created) > max(max(created) - min(created), _LONG_SILENCE):
        return [
            f"Nothing was created after {max(created):%Y-%m-%d}, yet changes go on to {reading.latest:%Y-%m-%d}, and "
            "that time counts as free of defects. If the export or the testing stopped earlier, give --until."
        ]
    return []
