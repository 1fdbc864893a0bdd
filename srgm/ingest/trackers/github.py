"""GitHub and GitHub Enterprise Server."""

from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.base import CHANGED, CLOSED, OPENED, REOPENED, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import Node, document
from srgm.ingest.trackers.signatures import has_hmac

RANKS = {"opened": OPENED, "closed": CLOSED, "reopened": REOPENED}


def issue_fields(issue: Node) -> EventFields:
    """The fields of an issue in GitHub's wording, which Gitea shares."""
    fields = issue.fields(
        title="title",
        url="html_url",
        created_at="created_at",
        status="state",
        resolution="state_reason",
        type="type",
        labels="labels",
        milestone="milestone",
    )
    if number := issue.text("number"):
        fields["reference"] = f"#{number}"
    if state := issue.text("state"):
        fields["closed"] = state.lower() == "closed"
        fields["closed_at"] = issue.time("closed_at") if fields["closed"] else None
    return fields


def version_of(issue: Node, fields: EventFields, received_at: datetime) -> datetime:
    """When the issue was in this state, as nearly as it says."""
    return issue.time("updated_at") or fields.get("closed_at") or fields.get("created_at") or received_at


def snapshot_of(issue: Node, *, source: str, received_at: datetime, rank: int) -> Snapshot:
    """An issue from a webhook or from the REST API."""
    fields = issue_fields(issue)
    keys = item_keys(
        "github",
        issue.required("id"),
        site=issue.host("html_url"),
        source=source,
        names=list(filter(None, [issue.text("number"), issue.text("node_id")])),
        created_at=fields.get("created_at"),
    )
    return Snapshot(keys, version_of(issue, fields, received_at), fields, rank)


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    kind = delivery.headers.get("x-github-event") or ("issues" if body.has("issue") else "ping")
    action = body.text("action") or ""
    parsed = WebhookEvent(delivery_id=delivery.headers.get("x-github-delivery"), event=f"{kind}.{action}".rstrip("."))
    if kind != "issues":
        return replace(parsed, ignored_reason="ping" if kind == "ping" else "not an issue event")
    if body.get("issue.pull_request") is not None:
        return replace(parsed, ignored_reason="pull request")

    def read(path: str) -> Snapshot:
        rank = RANKS.get(action, CHANGED)
        return snapshot_of(body.child(path), source=delivery.source, received_at=delivery.received_at, rank=rank)

    snapshot = read("issue")
    if body.get("changes.new_issue"):
        snapshot = _transferred(snapshot, read("changes.new_issue"))
    elif body.get("changes.old_issue"):
        snapshot = _transferred(read("changes.old_issue"), snapshot)
    if action == "deleted":
        snapshot = replace(snapshot, fields={**snapshot.fields, "deleted": True})
    elif action == "unlabeled" and (label := body.name("label")):
        snapshot = replace(snapshot, fields=EventFields(**snapshot.fields, labels_removed=[label]))
    return replace(parsed, snapshots=(snapshot,))


def _transferred(old: Snapshot, new: Snapshot) -> Snapshot:
    keys = tuple(dict.fromkeys(new.keys + old.keys))
    return Snapshot(keys, max(old.version, new.version), old.fields | new.fields, CHANGED)


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    return has_hmac(delivery.headers.get("x-hub-signature-256"), secret, delivery.body, prefix="sha256=")


TRACKER = Tracker(_is_signed_with, _parse, headers=("x-github-event", "x-github-delivery"))
