"""Bugzilla's REST API, from version 5."""

from dataclasses import replace
from datetime import datetime

from srgm.ingest.backfill.base import PAGE_SIZE, Absence, KnownIssue, Listing, Reader, listed, number_of, since_param
from srgm.ingest.backfill.client import RefusedError, SyncError
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.trackers.base import SYNCED
from srgm.ingest.trackers.bugzilla import snapshot_of
from srgm.ingest.trackers.payload import Node

_ABSENCES = {101: Absence.DELETED, 102: Absence.HIDDEN}


class BugzillaReader(Reader):
    """Lists the bugs of a product."""

    updated = "last_change_time"
    project_form = r".+"
    project_example = "the product's name"

    @staticmethod
    def api_address(site: str) -> str:
        return site if site.endswith(("/rest", "/rest.cgi")) else f"{site}/rest"

    def sign_in(self) -> None:
        if not self.token:
            return
        # Each lineage takes the key in one place only. Given it elsewhere, stock 5.x silently omits private bugs.
        version = str(self.client.get("/version").body.get("version"))
        if ".rh" in version:
            self.client.headers["Authorization"] = f"Bearer {self.token}"
        elif version.startswith("5."):
            self.client.secret_params["Bugzilla_api_key"] = self.token
        else:
            self.client.headers["X-Bugzilla-API-Key"] = self.token

    def check(self, project: str) -> None:
        if not self.client.get("/product", {"names": project, "include_fields": "name"}).body.get("products"):
            raise SyncError("There is no such product. Check its name, and that the token may see it.")

    def page(self, project: str, since: datetime | None, page: str | None) -> Listing:
        query = {"product": project, "order": "changeddate,bug_id", "limit": str(PAGE_SIZE), "offset": page or "0"}
        query |= {"exclude_fields": "cc,cc_detail"} | since_param("last_change_time", since)
        bugs = listed(self.client.get("/bug", query).body, "bugs")
        self._add_resolution_times(bugs)
        # A site may cut pages short without saying so: only an empty page is the end.
        return Listing(bugs, str(int(page or 0) + len(bugs)) if bugs else None)

    def snapshots(self, issue: Node, now: datetime) -> tuple[Snapshot, ...]:
        snapshot = snapshot_of(issue, source=self.source, received_at=now, rank=SYNCED)
        return (replace(snapshot, fields=snapshot.fields | issue.fields(closed_at="resolved_at")),)

    def belongs_to(self, project: str, fields: IssueFields) -> bool:
        return project.lower() in map(str.lower, fields.get("custom", {}).get("product", ()))

    def fetch(self, project: str, known: KnownIssue) -> Node | Absence:
        bugs = listed(self.client.get(f"/bug/{number_of(known)}").body, "bugs")
        self._add_resolution_times(bugs)
        return bugs[0] if bugs else Absence.HIDDEN

    def absence(self, refusal: RefusedError) -> Absence | None:
        code = refusal.body.get("code")
        return (_ABSENCES.get(code) if isinstance(code, int) else None) or super().absence(refusal)

    def _add_resolution_times(self, bugs: list[Node]) -> None:
        """Add `resolved_at` from each bug's history, since stock installations have no `cf_last_resolved`."""
        resolved = (bug for bug in bugs if bug.get("resolution") and not bug.get("cf_last_resolved"))
        waiting = {id: bug for bug in resolved if type(id := bug.get("id")) is int}
        while waiting:
            first, *others = waiting
            try:
                histories = self.client.get(f"/bug/{first}/history", {"ids": others}).body.children("bugs")
            except RefusedError as refusal:
                if refusal.temporary:
                    raise
                # These bugs keep their last change as the fix date.
                return
            for history in histories:
                if (
                    type(id := history.get("id")) is int
                    and (bug := waiting.pop(id, None))
                    and (at := _resolved_at(history))
                ):
                    bug.data["resolved_at"] = at
            waiting.pop(first, None)


def _resolved_at(history: Node) -> str | None:
    """When the bug last went from having no resolution to having one."""
    times = [
        entry.required("when")
        for entry in history.children("history")
        for change in entry.children("changes")
        if change.get("field_name") == "resolution" and change.get("removed") in (None, "", "---")
    ]
    return max(times, default=None)
