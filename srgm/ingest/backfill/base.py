"""What each tracker's API reader provides."""

import base64
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from srgm.ingest.backfill.client import RefusedError, SyncError, TrackerClient
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers.base import ShipDates
from srgm.ingest.trackers.payload import Node

PAGE_SIZE = 100

MAX_CATALOG_PAGES = 10
"""The pages of a tracker's milestones, releases or labels that one sync reads for each project."""


class Listing(NamedTuple):
    """One page of issues, as the tracker's JSON."""

    issues: list[Node]
    next_page: str | None
    """Whatever the reader needs to ask for the page after, if there may be one."""


class Catalog(NamedTuple):
    """What a project defines beside its issues."""

    ship_dates: ShipDates
    names: list[str]
    """Of its labels and milestones. Renaming or deleting one changes issues without moving their update times."""


class KnownIssue(NamedTuple):
    """An issue as srgm has it."""

    id: str
    """The tracker's own id."""
    key: str
    fields: IssueFields


class Absence(Enum):
    """Why a tracker does not show an issue that is asked for."""

    DELETED = auto()
    HIDDEN = auto()
    NOT_FOUND = auto()
    """The answer does not tell which of the two."""


@dataclass
class Reader(ABC):
    """Reads one tracker's API. Its methods raise SyncError, or InputError for a reply of the wrong form."""

    client: TrackerClient
    source: str
    token: str | None = None
    username: str | None = None

    updated: ClassVar[str]
    """Where an issue keeps its update time."""
    project_form: ClassVar[str]
    """A regular expression for the name of a project."""
    project_example: ClassVar[str]
    sorts_by_update: ClassVar[bool] = True
    """Whether pages come with the least recently updated issue first."""
    lists_changes: ClassVar[bool] = True
    """False if the API cannot list just what has changed, so that every pass is a full one."""
    hides_issues: ClassVar[bool] = True
    """Whether a token that sees a project may be kept from single issues in it."""
    expires_after: ClassVar[timedelta | None] = None
    """The soonest after its last update that the tracker discards an issue by itself, if it ever does."""

    @staticmethod
    def api_address(site: str) -> str:
        """Where the API of the site at this address is."""
        return site

    def sign_in(self) -> None:
        """Give the client its credentials."""
        if self.token:
            self.client.headers["Authorization"] = f"Bearer {self.token}"

    def check(self, project: str) -> None:  # noqa: B027
        """Raise SyncError for a project that is out of sight, where the listing would just be empty."""

    @abstractmethod
    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        """One page of the issues updated at or after `since`."""

    @abstractmethod
    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        """What a listed issue says."""

    def update_time(self, issue: Node) -> datetime | None:
        """When a listed issue was last changed."""
        return issue.time(self.updated)

    def catalog(self, project: str) -> Catalog:
        """The project's ship dates, and the names that its issues refer to."""
        return Catalog({}, [])

    @abstractmethod
    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        """Whether an issue with these fields should be in the project's listing."""

    @abstractmethod
    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        """One issue, wherever it now is, in the form that the listing gives."""

    def look_up(self, project: str, known: KnownIssue) -> Node | Absence:
        """One issue, or why the tracker refuses to show it."""
        try:
            return self.fetch(project, known)
        except RefusedError as refusal:
            if absence := self.absence(refusal):
                return absence
            raise

    def absence(self, refusal: RefusedError) -> Absence | None:
        """What a refusal says about the issue that was asked for; None if it is a failure of the sync."""
        return {403: Absence.HIDDEN, 404: Absence.NOT_FOUND, 410: Absence.DELETED}.get(refusal.status)

    def found_again(self, known: KnownIssue, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        """What an issue that was looked up says. It is the known one, though a move may have changed its id."""
        return tuple(replace(each, keys=(*each.keys, known.key)) for each in self.snapshots(issue, now))

    def _all(self, path: str, **params: str | int) -> Iterator[Node]:
        """The entries of a list that is paged by Link headers."""
        reply = self.client.get(path, params)
        for _ in range(MAX_CATALOG_PAGES - 1):
            yield from listed(reply.body, "items")
            if not (link := reply.next_url):
                return
            reply = self.client.follow(link)
        yield from listed(reply.body, "items")


def listed(body: Node, path: str) -> list[Node]:
    """The entries of a list in a reply. A reply without the list must not pass for an empty project."""
    if not isinstance(body.get(path), list):
        raise SyncError("The reply does not hold the list that was asked for. Check the address and the token.")
    return body.children(path)


def ship_dates_of(entries: Iterable[Node], read: Callable[[Node], ShipDates]) -> ShipDates:
    """The ship dates of all the entries."""
    return {name: day for entry in entries for name, day in read(entry).items()}


def names_of(entries: Iterable[Node]) -> list[str]:
    """Each entry's id with its name, so that swapping two names is a change too."""
    return [f"{entry.text('id')} {entry.text('name') or entry.text('title')}" for entry in entries]


def number_of(known: KnownIssue) -> int:
    """The issue's number within its project, or 0, which no issue has."""
    number = known.fields.get("reference", "").removeprefix("#")
    return int(number) if number.isdecimal() else 0


def since_param(name: str, since: datetime | None) -> dict[str, str]:
    """The query parameter that bounds a listing, if there is a bound."""
    return {name: f"{since.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"} if since else {}


def basic_auth(username: str, password: str) -> str:
    """The value of an Authorization header."""
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()
