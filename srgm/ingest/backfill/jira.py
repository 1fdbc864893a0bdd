"""The REST APIs of Jira Cloud and Jira Data Center, which page differently."""

from dataclasses import replace
from datetime import datetime
from urllib.parse import quote

import httpx

from srgm.ingest.backfill.base import (
    PAGE_SIZE,
    Absence,
    Catalog,
    KnownIssue,
    Listing,
    Reader,
    basic_auth,
    listed,
    names_of,
    ship_dates_of,
)
from srgm.ingest.backfill.client import RefusedError, SyncError
from srgm.ingest.identity import site_key
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import SYNCED
from srgm.ingest.trackers.jira import snapshot_of
from srgm.ingest.trackers.payload import Node

# Custom fields are among the navigable ones.
_FIELDS = "*navigable,-description,-environment,-comment,-issuelinks,-subtasks"
_GATEWAY_PATH = "/ex/jira/"


class JiraReader(Reader):
    """Searches for the issues of a project."""

    updated = "fields.updated"
    project_form = r"\w+"
    project_example = "its key, such as SHOP"
    _is_cloud = False
    _site_behind_gateway: str | None = None

    def sign_in(self) -> None:
        super().sign_in()
        if self.token:
            if self.username:
                self.client.headers["Authorization"] = basic_auth(self.username, self.token)
            self._check_token()
        server = self.client.get("/rest/api/2/serverInfo").body
        self._is_cloud = server.get("deploymentType") == "Cloud"
        if _GATEWAY_PATH in self.client.site.path:
            self._site_behind_gateway = server.link("baseUrl")

    def _check_token(self) -> None:
        """A search with a lapsed token succeeds, and finds only what anyone may see."""
        try:
            self.client.get("/rest/api/2/myself")
        except RefusedError as refusal:
            if refusal.status not in (401, 403) or not self.client.site.host.endswith(".atlassian.net"):
                raise
            # A token with scopes works only at Atlassian's gateway.
            cloud_id = self.client.get("/_edge/tenant_info").body.required("cloudId")
            self.client.site = httpx.URL(f"https://api.atlassian.com{_GATEWAY_PATH}{quote(cloud_id, safe='')}")
            self.client.get("/rest/api/2/myself")

    def check(self, project: str) -> None:
        self.client.get(f"/rest/api/2/project/{project}")

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        # A bare number is milliseconds since 1970; a written time would be read in the account's own zone.
        recent = f" AND updated >= {int(since.timestamp() * 1000)}" if since else ""
        jql = f'project = "{project}"{recent} ORDER BY updated ASC, key ASC'
        query = {"jql": jql, "fields": _FIELDS, "maxResults": str(PAGE_SIZE)}
        if self._is_cloud:
            body = self.client.get("/rest/api/3/search/jql", query | ({"nextPageToken": page} if page else {})).body
            return Listing(listed(body, "issues"), body.text("nextPageToken"))
        body = self.client.get("/rest/api/2/search", query | {"startAt": page or "0"}).body
        issues, total = listed(body, "issues"), body.get("total")
        read = int(page or 0) + len(issues)
        if isinstance(total, int) and read < total and not issues:
            raise SyncError("The tracker's list of issues breaks off before its end.", temporary=True)
        return Listing(issues, str(read) if issues and not (isinstance(total, int) and read >= total) else None)

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        if self._site_behind_gateway:
            # The gateway's links name the gateway, which all sites share and no browser can use.
            issue.data["self"] = f"{self._site_behind_gateway.rstrip('/')}/rest/"
        # The API names the host it was asked at, which need not be the one in webhooks. So the source is a key too.
        snapshot = snapshot_of(issue, source=self.source, received_at=now, rank=SYNCED, site=None)
        if site := issue.host("self"):
            snapshot = replace(snapshot, keys=(site_key("jira", site, issue.required("id")), *snapshot.keys))
        return (snapshot,)

    def catalog(self, project: str) -> Catalog:
        versions = listed(self.client.get(f"/rest/api/2/project/{project}/versions").body, "items")
        return Catalog(ship_dates_of(versions, ship_dates.of_jira_version), names_of(versions))

    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        return fields.get("reference", "").upper().startswith(f"{project.upper()}-")

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        return self.client.get(f"/rest/api/2/issue/{quote(known.id, safe='')}", {"fields": _FIELDS}).body
