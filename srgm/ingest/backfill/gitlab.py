"""GitLab's REST API, and its GraphQL API for the types of issues."""

from datetime import datetime
from urllib.parse import quote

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
from srgm.ingest.backfill.client import SyncError
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import SYNCED
from srgm.ingest.trackers.gitlab import milestone_date, release_date, snapshots_of
from srgm.ingest.trackers.payload import Node

_TYPES = """query($path: ID!, $iids: [String!]) {
  project(fullPath: $path) { workItems(iids: $iids, first: 100) { nodes { iid workItemType { name } } } }
}"""


class GitLabReader(Reader):
    """Lists the issues of a project."""

    updated = "updated_at"
    project_form = r"\d+|[\w.-]+(/[\w.-]+)+"
    project_example = "group/project"

    @staticmethod
    def api_address(site: str) -> str:
        return site.removesuffix("/api/v4") + "/api/v4"

    def sign_in(self) -> None:
        if self.token:
            self.client.headers["PRIVATE-TOKEN"] = self.token

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        query = {"scope": "all", "order_by": "updated_at", "sort": "asc", "per_page": str(PAGE_SIZE)}
        query |= {"page": page or "1"} | since_param("updated_after", since)
        reply = self.client.get(f"{_path(project)}/issues", query)
        issues = listed(reply.body, "items")
        self._name_types(project, issues)
        return Listing(issues, reply.headers.get("x-next-page") or None)

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        fields = issue.fields(url="web_url", type="issue_type", labels="labels")
        if fields.get("type") == "issue":
            # REST says so of every custom type too, and must not overrule a webhook that named the type.
            del fields["type"]
        fields |= issue.fields(type="workItemType")
        return snapshots_of(issue, fields, source=self.source, received_at=now, rank=SYNCED, site=issue.host("web_url"))

    def catalog(self, project: str) -> Catalog:
        path = _path(project)
        milestones = list(self._all(f"{path}/milestones", include_ancestors="true", per_page=PAGE_SIZE))
        published = ship_dates_of(self._all(f"{path}/releases", per_page=PAGE_SIZE), release_date)
        names = names_of([*milestones, *self._all(f"{path}/labels", per_page=PAGE_SIZE)])
        return Catalog(ship_dates.combined(ship_dates_of(milestones, milestone_date), published), names)

    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        return f"/{project}/-/".lower() in (fields.get("url") or "").lower()

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        issue = self.client.get(f"{_path(project)}/issues/{number_of(known)}").body
        self._name_types(project, [issue])
        return issue if issue.required("id") == known.id else Absence.HIDDEN

    def _name_types(self, project: str, issues: list[Node]) -> None:
        """Add `workItemType` to the issues that may be of a custom type, such as Bug."""
        plain = {issue.text("iid"): issue for issue in issues if issue.get("issue_type") == "issue"}
        if not plain:
            return
        path = (issues[0].text("references.full") or project).partition("#")[0]
        try:
            body = self.client.post(
                "/../graphql", {"query": _TYPES, "variables": {"path": path, "iids": [*plain]}}
            ).body
        except SyncError as error:
            if error.temporary:
                raise
            # A version without this query has no custom types.
            return
        for item in body.children("data.project.workItems.nodes"):
            if (issue := plain.get(item.text("iid"))) and (name := item.name("workItemType")):
                issue.data["workItemType"] = name


def _path(project: str) -> str:
    return f"/projects/{quote(project, safe='')}"
