"""The REST API of Gitea and Forgejo, which follows GitHub's except in paging."""

from datetime import datetime

from srgm.ingest.backfill.base import (
    MAX_CATALOG_PAGES,
    PAGE_SIZE,
    Absence,
    KnownIssue,
    Listing,
    Reader,
    listed,
    number_of,
    since_param,
)
from srgm.ingest.backfill.client import RefusedError, Reply, SyncError
from srgm.ingest.backfill.github import GitHubReader
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.base import SYNCED
from srgm.ingest.trackers.gitea import snapshot_of
from srgm.ingest.trackers.payload import Node


class GiteaReader(GitHubReader):
    """Lists the issues of a repository."""

    sorts_by_update = False
    hides_issues = False

    @staticmethod
    def api_address(site: str) -> str:
        return site.removesuffix("/api/v1") + "/api/v1"

    def sign_in(self) -> None:
        if self.token:
            self.client.headers["Authorization"] = f"token {self.token}"

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        """Newest first, by page number. `page` holds that number and the total that the last reply gave."""
        number, last_total = map(int, (page or "1/0").split("/"))
        query = {"state": "all", "type": "issues", "limit": PAGE_SIZE, "page": number, **since_param("since", since)}
        reply = self.client.get(f"/repos/{project}/issues", query)
        issues, total = listed(reply.body, "items"), _total(reply)
        if total < last_total and number > 1:
            # A deletion has moved unread issues up to pages that were read.
            return Listing(issues, f"1/{total}")
        if reply.next_url and not issues:
            raise SyncError("The tracker's list of issues breaks off before its end.", temporary=True)
        return Listing(issues, f"{number + 1}/{total}" if reply.next_url else None)

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        if issue.get("pull_request") is not None:
            return ()
        return (snapshot_of(issue, source=self.source, received_at=now, rank=SYNCED),)

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        issue = self.client.get(f"/repos/{project}/issues/{number_of(known)}").body
        # A repository that is made anew under the old name gives out the old numbers again.
        return issue if issue.required("id") == known.id else Absence.NOT_FOUND

    def absence(self, refusal: RefusedError) -> Absence | None:
        return Reader.absence(self, refusal)

    def _entries(self, project: str, kind: str, **params: str) -> list[Node]:
        """These lists give a total, but not always a link to the next page."""
        entries: list[Node] = []
        for number in range(1, MAX_CATALOG_PAGES + 1):
            reply = self.client.get(f"/repos/{project}/{kind}", {"limit": PAGE_SIZE, "page": number, **params})
            entries += (more := listed(reply.body, "items"))
            if not more or len(entries) >= _total(reply):
                break
        return entries


def _total(reply: Reply) -> int:
    total = reply.headers.get("x-total-count", "")
    return int(total) if total.isdecimal() and len(total) < 10 else 0
