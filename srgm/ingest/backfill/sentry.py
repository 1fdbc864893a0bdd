"""Sentry's web API."""

from dataclasses import replace
from datetime import datetime, timedelta
from urllib.parse import quote

from srgm.ingest.backfill.base import PAGE_SIZE, Absence, Catalog, KnownIssue, Listing, Reader, listed, ship_dates_of
from srgm.ingest.identity import site_key
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import ShipDates
from srgm.ingest.trackers.payload import Node
from srgm.ingest.trackers.sentry import snapshot_of, status_rank


class SentryReader(Reader):
    """Lists the issues of a project that were seen in the last 90 days."""

    updated = "lastSeen"
    project_form = r"[\w-]+/[\w-]+"
    project_example = "organization/project"
    sorts_by_update = False
    # Resolving or merging an issue moves none of its times.
    lists_changes = False
    hides_issues = False
    expires_after = timedelta(days=30)
    _project_id = ""

    @staticmethod
    def api_address(site: str) -> str:
        return site.removesuffix("/api/0") + "/api/0"

    def check(self, project: str) -> None:
        self._project_id = self.client.get(f"/projects/{project}/").body.required("id")

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        # Without the empty query, only unresolved issues are listed.
        query = {"project": self._project_id, "query": "", "statsPeriod": "90d", "sort": "new", "limit": PAGE_SIZE}
        reply = self.client.follow(page) if page else self.client.get(_issues_path(project), query)
        issues = listed(reply.body, "items")
        for issue in issues:
            # The plain times may be those within the period.
            issue.data |= {name: at for name in ("firstSeen", "lastSeen") if (at := issue.get(f"lifetime.{name}"))}
        return Listing(issues, reply.next_url)

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        # Webhooks may name another of the site's hosts, so the source is a key too.
        snapshot = snapshot_of(issue, source=self.source, received_at=now, rank=status_rank(now), site=None)
        if site := issue.host("permalink"):
            snapshot = replace(snapshot, keys=(site_key("sentry", site, issue.required("id")), *snapshot.keys))
        return (snapshot,)

    def catalog(self, project: str) -> Catalog:
        return Catalog(ship_dates_of(self._all(f"/projects/{project}/releases/"), _release_date), [])

    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        return project.partition("/")[2].lower() in fields.get("components", ())

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        return self.client.get(f"{_issues_path(project)}{quote(known.id, safe='')}/").body

    def found_again(self, known: KnownIssue, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        if issue.required("id") == known.id:
            return self.snapshots(issue, now)
        # Asked for an issue that was merged, Sentry answers with the one that took it in.
        return (Snapshot((known.key,), now, {"closed": True, "resolution": "duplicate"}), *self.snapshots(issue, now))


def _issues_path(project: str) -> str:
    return f"/organizations/{project.partition('/')[0]}/issues/"


def _release_date(release: Node) -> ShipDates:
    return ship_dates.of_release(release.text("version"), release.day("dateReleased"))
