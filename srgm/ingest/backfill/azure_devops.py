"""The REST API of Azure DevOps Services, and of Azure DevOps Server from 2019."""

from collections.abc import Iterator
from datetime import datetime
from urllib.parse import quote

from srgm.ingest.backfill.base import (
    PAGE_SIZE,
    Absence,
    Catalog,
    KnownIssue,
    Listing,
    Reader,
    basic_auth,
    listed,
    number_of,
    ship_dates_of,
    since_param,
)
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.azure_devops import snapshot_of
from srgm.ingest.trackers.base import ShipDates
from srgm.ingest.trackers.payload import Node

_VERSION = {"api-version": "5.0"}


class AzureDevOpsReader(Reader):
    """Queries the work items of a project."""

    project_form = r"[^/\\.][^/\\]*"
    project_example = "the project's name"
    sorts_by_update = False

    def sign_in(self) -> None:
        if self.token:
            self.client.headers["Authorization"] = basic_auth("", self.token)

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        """By rising id, since a query has no pages and fails beyond 20,000 results. `page` is the last id read."""
        recent = f" AND [System.ChangedDate] >= '{since_param('at', since)['at']}'" if since else ""
        where = f"[System.TeamProject] = @project AND [System.Id] > {int(page or 0)}{recent}"
        query = {"query": f"SELECT [System.Id] FROM WorkItems WHERE {where} ORDER BY [System.Id]"}
        options = {"$top": PAGE_SIZE, "timePrecision": "true", **_VERSION}
        found = listed(self.client.post(f"{_path(project)}/wiql", query, options).body, "workItems")
        ids = [_id_of(item) for item in found]
        if not ids:
            return Listing([], None)
        batch = {"ids": ids, "$expand": "Links", "errorPolicy": "Omit"}
        body = self.client.post(f"{_path(project)}/workitemsbatch", batch, _VERSION).body
        if isinstance(items := body.get("value"), list):
            # An item that was deleted since the query comes as null.
            body.data["value"] = [item for item in items if item is not None]
        return Listing(listed(body, "value"), str(max(ids)))

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        # Webhooks name the organisation by an id that the API's replies lack, so the source joins the two.
        return (snapshot_of(issue, source=self.source, received_at=now, site=None),)

    def update_time(self, issue: Node) -> datetime | None:
        return issue.child("fields").time("System.ChangedDate")

    def catalog(self, project: str) -> Catalog:
        root = self.client.get(f"{_path(project)}/classificationnodes/iterations", {"$depth": 14, **_VERSION}).body
        return Catalog(ship_dates_of(_descendants(root), _iteration_date), [])

    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        return project.lower() in map(str.lower, fields.get("custom", {}).get("System.TeamProject", ()))

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        return self.client.get(f"/_apis/wit/workitems/{number_of(known)}", {"$expand": "Links", **_VERSION}).body


def _path(project: str) -> str:
    return f"/{quote(project, safe='')}/_apis/wit"


def _id_of(item: Node) -> int:
    if type(id := item.get("id")) is not int:
        raise item.unreadable("id", "should be a number")
    return id


def _descendants(iteration: Node) -> Iterator[Node]:
    for child in iteration.children("children"):
        yield child
        yield from _descendants(child)


def _iteration_date(iteration: Node) -> ShipDates:
    return ship_dates.of_milestone(iteration.text("name"), iteration.day("attributes.finishDate"))
