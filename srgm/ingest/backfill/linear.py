"""Linear's GraphQL API."""

from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from srgm.ingest.backfill.base import (
    Absence,
    Catalog,
    KnownIssue,
    Listing,
    Reader,
    listed,
    names_of,
    ship_dates_of,
    since_param,
)
from srgm.ingest.backfill.client import RefusedError, SyncError
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers.base import SYNCED
from srgm.ingest.trackers.linear import milestone_date, snapshot_of
from srgm.ingest.trackers.payload import Node

# The sizes keep each query well under Linear's limit of 10,000 points of complexity.
_ISSUES = """query($filter: IssueFilter, $after: String) {
  issues(filter: $filter, after: $after, first: 50, includeArchived: true, orderBy: createdAt) {
    nodes {
      id identifier title url createdAt updatedAt completedAt canceledAt archivedAt trashed priority
      state { name type } labels(first: 50) { nodes { name } }
      team { key name } project { name } cycle { name } projectMilestone { name }
    }
    pageInfo { hasNextPage endCursor }
  }
}"""
_TEAM = "query($key: String!) { teams(filter: {key: {eq: $key}}, first: 1) { nodes { id } } }"
_MILESTONES = """query($key: String!) { teams(filter: {key: {eq: $key}}, first: 1) { nodes {
  projects(first: 100, includeArchived: true) { nodes {
    projectMilestones(first: 25) { nodes { id name targetDate } }
  } }
} } }"""


class LinearReader(Reader):
    """Lists the issues of a team, archived ones included."""

    updated = "updatedAt"
    project_form = r"\w+"
    project_example = "the team's key, such as ENG"
    sorts_by_update = False

    @staticmethod
    def api_address(site: str) -> str:
        return "https://api.linear.app" if urlsplit(site).netloc == "linear.app" else site.removesuffix("/graphql")

    def sign_in(self) -> None:
        if self.token:
            # Only an OAuth token takes a scheme; a personal key goes bare.
            self.client.headers["Authorization"] = (
                "Bearer " if self.token.startswith("lin_oauth") else ""
            ) + self.token

    def check(self, project: str) -> None:
        if not listed(self._query(_TEAM, key=project.upper()), "teams.nodes"):
            raise SyncError("There is no such team. Check its key, and that the token may see it.")

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        recent = {"updatedAt": since_param("gte", since)} if since else {}
        data = self._query(_ISSUES, filter={"team": {"key": {"eq": project.upper()}}, **recent}, after=page)
        next_page = data.required("issues.pageInfo.endCursor") if data.get("issues.pageInfo.hasNextPage") else None
        return Listing(listed(data, "issues.nodes"), next_page)

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        snapshot = snapshot_of(issue, source=self.source, received_at=now, rank=SYNCED)
        if not issue.get("trashed"):
            return (snapshot,)
        binned_at = max(snapshot.version, issue.time("archivedAt") or snapshot.version)
        return snapshot, Snapshot(snapshot.keys, binned_at, {"deleted": True}, SYNCED)

    def catalog(self, project: str) -> Catalog:
        teams = listed(self._query(_MILESTONES, key=project.upper()), "teams.nodes")
        projects = [each for team in teams for each in team.children("projects.nodes")]
        milestones = [milestone for each in projects for milestone in each.children("projectMilestones.nodes")]
        return Catalog(ship_dates_of(milestones, milestone_date), names_of(milestones))

    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        return fields.get("reference", "").upper().startswith(f"{project.upper()}-")

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        found = listed(self._query(_ISSUES, filter={"id": {"eq": known.id}}), "issues.nodes")
        if not found:
            return Absence.NOT_FOUND
        return Absence.DELETED if found[0].get("trashed") else found[0]

    def absence(self, refusal: RefusedError) -> Absence | None:
        return None

    def _query(self, query: str, **variables: Any) -> Node:
        body = self.client.post("/graphql", {"query": query, "variables": variables}).body
        # GraphQL answers 200 with whatever part of the data it could get.
        if body.get("errors"):
            raise SyncError("Linear answered with an error. Check the token if this goes on.", temporary=True)
        return body.child("data")
