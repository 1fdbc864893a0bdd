"""GitHub's REST API."""

import re
from datetime import datetime
from urllib.parse import urlsplit

from srgm.ingest.backfill.base import (
    PAGE_SIZE,
    Absence,
    Catalog,
    KnownIssue,
    Listing,
    Reader,
    listed,
    names_of,
    number_of,
    ship_dates_of,
    since_param,
)
from srgm.ingest.backfill.client import RefusedError
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import SYNCED
from srgm.ingest.trackers.github import snapshot_of
from srgm.ingest.trackers.payload import Node

REPOSITORY = r"[\w-][\w.-]*/(?!\.+(?:/|$))[\w.-]+"


class GitHubReader(Reader):
    """Lists the issues of a repository."""

    updated = "updated_at"
    project_form = REPOSITORY
    project_example = "owner/repository"

    @staticmethod
    def api_address(site: str) -> str:
        parts = urlsplit(site)
        if parts.netloc == "github.com":
            return "https://api.github.com"
        return site if parts.path or parts.netloc.startswith("api.") else f"{site}/api/v3"

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        query = {"state": "all", "sort": "updated", "direction": "asc", "per_page": str(PAGE_SIZE)}
        query |= since_param("since", since)
        reply = self.client.follow(page) if page else self.client.get(f"/repos/{project}/issues", query)
        return Listing(listed(reply.body, "items"), reply.next_url)

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        if issue.get("pull_request") is not None:
            return ()
        return (snapshot_of(issue, source=self.source, received_at=now, rank=SYNCED),)

    def catalog(self, project: str) -> Catalog:
        milestones = self._entries(project, "milestones", state="all")
        planned = ship_dates_of(milestones, ship_dates.of_github_milestone)
        try:
            published = ship_dates_of(self._entries(project, "releases"), ship_dates.of_github_release)
        except RefusedError as refusal:
            # A token for issues alone may not read releases, and a repository may have them turned off.
            if refusal.status not in (403, 404):
                raise
            published = {}
        return Catalog(ship_dates.combined(planned, published), names_of(milestones + self._entries(project, "labels")))

    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        return f"/{project}/issues/".lower() in (fields.get("url") or "").lower()

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        # After a transfer, only its address names its repository.
        place = re.search(rf"/({REPOSITORY})/issues/\d+$", known.fields.get("url") or "")
        return self.client.get(f"/repos/{place[1] if place else project}/issues/{number_of(known)}").body

    def absence(self, refusal: RefusedError) -> Absence | None:
        # A deleted issue gives 410. One that went to a private repository, as security defects do, gives 404.
        return Absence.HIDDEN if refusal.status == 404 else super().absence(refusal)

    def _entries(self, project: str, kind: str, **params: str) -> list[Node]:
        return list(self._all(f"/repos/{project}/{kind}", per_page=PAGE_SIZE, **params))
