"""Linear."""

from dataclasses import replace
from datetime import datetime

from srgm.errors import InputError
from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import CHANGED, OPENED, ShipDates, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import Node, document
from srgm.ingest.trackers.signatures import has_hmac, is_recent

_PRIORITIES = {"1": "Urgent", "2": "High", "3": "Medium", "4": "Low"}
_RESOLUTIONS = {"completed": "completed", "canceled": "not planned", "duplicate": "duplicate"}


def snapshot_of(issue: Node, *, source: str, received_at: datetime, rank: int) -> Snapshot:
    """An issue from a webhook or from the GraphQL API."""
    fields = _fields(issue)
    names = list(filter(None, [fields.get("reference")]))
    created_at = fields.get("created_at")
    keys = item_keys(
        "linear", issue.required("id"), site="linear.app", source=source, names=names, created_at=created_at
    )
    return Snapshot(keys, issue.time("updatedAt") or received_at, fields, rank)


def milestone_date(milestone: Node) -> ShipDates:
    """A project's milestone."""
    return ship_dates.of_milestone(milestone.text("name"), milestone.day("targetDate"))


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    kind, action = body.required("type"), body.text("action") or ""
    parsed = WebhookEvent(delivery_id=delivery.headers.get("linear-delivery"), event=f"{kind}.{action}".rstrip("."))
    if kind != "Issue":
        return replace(parsed, ignored_reason="not an issue event")
    issue = body.child("data")
    happened_at = body.time("createdAt")
    rank = OPENED if action == "create" else CHANGED
    snapshot = snapshot_of(issue, source=delivery.source, received_at=happened_at or delivery.received_at, rank=rank)
    keys, version = snapshot.keys, snapshot.version
    snapshots = [replace(snapshot, fields=body.fields(url="url") | snapshot.fields)]
    # Archiving also sends `remove`, and an archived defect still happened.
    deleted = bool(issue.get("trashed")) or (action == "remove" and not issue.get("archivedAt"))
    if deleted or issue.has("trashed") or body.has("updatedFrom.trashed") or action == "restore":
        # The bin barely moves the issue's own date, so the event's date orders going in and coming out.
        snapshots.append(Snapshot(keys, max(version, happened_at or version), {"deleted": deleted}, CHANGED))
    return replace(parsed, snapshots=tuple(snapshots))


def _fields(issue: Node) -> EventFields:
    fields = issue.fields(
        reference="identifier",
        title="title",
        url="url",
        created_at="createdAt",
        status="state",
        labels="labels.nodes" if issue.has("labels.nodes") else "labels",
        milestone="projectMilestone",
    )
    if "reference" not in fields and (team := issue.text("team.key")) and (number := issue.text("number")):
        fields["reference"] = f"{team}-{number}"
    if issue.has("priority"):
        fields["priority"] = _PRIORITIES.get(issue.text("priority") or "")
    if state := issue.text("state.type"):
        fields["closed"] = state in _RESOLUTIONS
        fields["closed_at"] = issue.time("completedAt") or issue.time("canceledAt")
        fields["resolution"] = _RESOLUTIONS.get(state)
    if custom := {field: [name] for field in ("team", "project", "cycle") if (name := issue.name(field))}:
        fields["custom"] = custom
    return fields


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    if not has_hmac(delivery.headers.get("linear-signature"), secret, delivery.body):
        return False
    try:
        sent = document(delivery.body).get("webhookTimestamp")
    except InputError:
        # It is signed, so it is kept for replay.
        return True
    return not isinstance(sent, int | float) or is_recent(sent // 1000, now, within=60)


TRACKER = Tracker(_is_signed_with, _parse, headers=("linear-delivery",))
