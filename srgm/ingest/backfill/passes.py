"""Reading a project's issues page by page, so that the reading can stop anywhere and go on later."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from pydantic import BaseModel, ConfigDict

from srgm import clock
from srgm.errors import InputError
from srgm.ingest.backfill.base import Listing, Reader
from srgm.ingest.backfill.client import SyncError
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.payload import Node

OVERLAP = timedelta(hours=1)
"""How far a pass reaches back before the start of the last: search indexes lag, and clocks differ."""

_TOO_MANY_UNREADABLE = 10
_SECOND = timedelta(seconds=1)


class Cursor(BaseModel):
    """How far one project's listing has been read. It is stored."""

    model_config = ConfigDict(frozen=True)

    since: datetime | None = None
    page: str | None = None
    started_at: datetime | None = None
    """When the pass under way began; None between passes."""
    in_order: bool = True
    """False once the tracker has shown that it does not sort by update time."""
    complete_until: datetime | None = None
    """The start of the last finished pass. All that happened before it is known."""

    def has_read_until(self, moment: datetime) -> bool:
        """Whether a pass that began at or after the moment is finished, and no other is called for."""
        is_idle = self.since is not None and self.started_at is None
        return is_idle and self.complete_until is not None and self.complete_until >= moment


@dataclass(frozen=True, slots=True)
class ListedPage:
    """What one page of a listing said."""

    snapshots: list[Snapshot]
    present: dict[str, datetime | None]
    """The update time of each issue that is shown to exist, by the tracker's id."""
    issues: int
    """How many were read, leaving out those that the next page will repeat."""
    unreadable: list[str]
    """The reason for each issue that was passed over."""
    cursor: Cursor
    """To be stored together with the snapshots."""


def read_pass(reader: Reader, project: str, cursor: Cursor) -> Iterator[ListedPage]:
    """The pages from the cursor to the present."""
    started_at = cursor.started_at or clock.now()
    if not reader.sorts_by_update:
        cursor = cursor.model_copy(update={"in_order": False})
    reader.check(project)
    while True:
        asked_at = clock.now()
        listing = reader.page(project, cursor.since, cursor.page)
        times = _update_times(reader, listing)
        if listing.next_page is None:
            cursor = Cursor(since=started_at - OVERLAP, complete_until=started_at)
        elif listing.next_page == cursor.page:
            raise SyncError("The tracker gives the same page again and again. Check the address.")
        else:
            cursor = _advanced(cursor, listing, times).model_copy(update={"started_at": started_at})
        yield _page(reader, listing, times, cursor, asked_at)
        if listing.next_page is None:
            return


def _advanced(cursor: Cursor, listing: Listing, times: list[datetime | None]) -> Cursor:
    """Ask afresh from the last update time seen, or where that would be no progress, for the next page.

    Page numbers alone would skip an issue whenever one already read is edited and moves to the end of the list.
    """
    known = [time for time in times if time]
    in_order = cursor.in_order and known == sorted(known)
    # A second earlier, since trackers differ on whether the bound is included.
    since = known[-1].replace(microsecond=0) - _SECOND if known else None
    if in_order and since and (cursor.since is None or since > cursor.since):
        return cursor.model_copy(update={"since": since, "page": None})
    return cursor.model_copy(update={"page": listing.next_page, "in_order": in_order})


def _update_times(reader: Reader, listing: Listing) -> list[datetime | None]:
    times: list[datetime | None] = [None] * len(listing.issues)
    for index, issue in enumerate(listing.issues):
        with suppress(InputError):
            times[index] = reader.update_time(issue)
    return times


def _page(reader: Reader, listing: Listing, times: list[datetime | None], cursor: Cursor, now: datetime) -> ListedPage:
    repeated_from = cursor.since if cursor.started_at and cursor.page is None else None
    snapshots: list[Snapshot] = []
    present: dict[str, datetime | None] = {}
    issues, unreadable = 0, []
    for issue, time in zip(listing.issues, times, strict=True):
        try:
            said = reader.snapshots(issue, now)
        except InputError as error:
            unreadable.append(_fault(issue, error))
            continue
        snapshots += said
        if said and not said[-1].fields.get("deleted"):
            present[issue.required("id")] = time
        comes_again = repeated_from and time and time >= repeated_from
        issues += bool(said and not comes_again)
    if unreadable and len(unreadable) == len(listing.issues) >= _TOO_MANY_UNREADABLE:
        raise SyncError(f"No issue on a page can be read ({unreadable[0]}). Check the address and both clocks.")
    return ListedPage(snapshots, present, issues, unreadable, cursor)


def _fault(issue: Node, error: InputError) -> str:
    id = str(issue.get("id"))
    field = (error.field or "").partition("].")[2]
    return f"the issue with id {id[:20] if id.isdecimal() else 'unknown'} has an unreadable {field}"
