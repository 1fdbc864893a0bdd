"""GitHub's REST API."""

from datetime import datetime
from urllib.parse import urlsplit

from srgm.ingest.backfill.base import PAGE_SIZE, Listing, Reader, listed, since_param
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.base import SYNCED
from srgm.ingest.trackers.github import snapshot_of
from srgm.ingest.trackers.payload import Node


class GitHub(Reader):
    updated = "updated_at"
    project_form = r"[\w-]+/(?!\.+$)[\w.-]+"
    project_example = "owner/repository"

    @staticmethod
    def api_address(site: str) -> str:
        parts = urlsplit(site)
        if parts.netloc == "github.com":
            return "https://api.github.com"
        return site if parts.path or parts.netloc.startswith("api.") else f"{site}/api/v3"

    def sign_in(self) -> None:
        if self.token:
            self.client.headers["Authorization"] = f"Bearer {self.token}"

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        query = {"state": "all", "sort": "updated", "direction": "asc", "per_page": str(PAGE_SIZE)}
        query |= since_param("since", since)
        reply = self.client.follow(page) if page else self.client.get(f"/repos/{project}/issues", query)
        return Listing(listed(reply.body, "items"), reply.next_link.get("url"))

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        if issue.get("pull_request") is not None:
            return ()
        return (snapshot_of(issue, source=self.source, received_at=now, rank=SYNCED),)
