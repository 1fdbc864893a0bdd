"""Azure DevOps Boards."""

from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.base import Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import Node, document, name_of
from srgm.ingest.trackers.signatures import carries_secret
from srgm.ingest.vocabulary import dismissal

_COMMON = "Microsoft.VSTS.Common."
_CLOSED_STATES = frozenset({"resolved", "closed", "done", "completed", "removed"})
_OPEN_STATES = frozenset({"new", "active", "proposed", "approved", "committed", "to do", "doing", "in progress"})
_CUSTOM_FIELDS = ("Custom.", "System.IterationPath", "System.AreaPath", "System.TeamProject", "System.Reason")


def snapshot_of(item: Node, *, source: str, received_at: datetime, site: str | None) -> Snapshot:
    """A work item from a webhook or from the REST API."""
    id, given = item.required("id"), item.child("fields")
    if not given.data:
        raise item.unreadable("fields", "is missing", 'Set "Resource details to send" to All in the service hook.')
    fields = _fields(given) | item.fields(url="_links.html.href") | EventFields(reference=f"#{id}")
    keys = item_keys("azure-devops", id, site=site, source=source, names=[id], created_at=fields.get("created_at"))
    revision = item.get("rev")
    rank = revision if type(revision) is int and 0 < revision < 2**31 else 0
    return Snapshot(keys, given.time("System.ChangedDate") or received_at, fields, rank)


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    event = body.required("eventType")
    parsed = WebhookEvent(delivery_id=body.text("id"), event=event)
    if not event.startswith("workitem."):
        return replace(parsed, ignored_reason="not an issue event")
    # In an update, the resource is the change and its id the change's number.
    item = body.child("resource.revision" if event == "workitem.updated" else "resource")
    if _is_test(body, item):
        return WebhookEvent(event=event, ignored_reason="test event")
    sent_at = body.time("createdDate") or delivery.received_at
    site = body.text("resourceContainers.collection.id") or _collection(item)
    snapshot = snapshot_of(item, source=delivery.source, received_at=sent_at, site=site)
    snapshots = [replace(snapshot, fields=snapshot.fields | body.fields(url="resource._links.html.href"))]
    if event in ("workitem.deleted", "workitem.restored"):
        # Neither need move the item's own date or revision, so the event's date orders them.
        deleted = event == "workitem.deleted"
        snapshots.append(replace(snapshot, version=max(sent_at, snapshot.version), fields={"deleted": deleted}))
    return replace(parsed, snapshots=tuple(snapshots))


def _is_test(body: Node, item: Node) -> bool:
    """The Test button sends a made-up Bug 5 that belongs to no subscription."""
    subscription = body.text("subscriptionId")
    return not subscription.strip("0-") if subscription else item.text("id") == "5"


def _collection(item: Node) -> str | None:
    """On dev.azure.com the host is shared, and the first part of the path names the organisation."""
    link = item.link("url")
    return "/".join(link.split("/")[2:4]) if link else None


def _fields(given: Node) -> EventFields:
    fields = given.fields(
        title="System.Title",
        type="System.WorkItemType",
        created_at="System.CreatedDate",
        status="System.State",
        severity=_COMMON + "Severity",
        priority=_COMMON + "Priority",
    )
    if area := given.text("System.AreaPath"):
        # The root of the path is the project itself.
        fields["components"] = area.split("\\", 1)[1:]
    state = (given.text("System.State") or "").lower()
    if not state:
        return fields
    # A whole work item leaves out its empty fields, so here what is missing was cleared.
    fields["labels"] = [tag.strip() for tag in (given.text("System.Tags") or "").split(";") if tag.strip()]
    fields["affects"] = list(filter(None, [given.text("Microsoft.VSTS.Build.FoundIn")]))
    fields["custom"] = {
        field: [name]
        for field, value in given.data.items()
        if field.startswith(_CUSTOM_FIELDS) and (name := name_of(value))
    }
    closed_at = given.time(_COMMON + "ResolvedDate") or given.time(_COMMON + "ClosedDate")
    fields["closed"] = state in _CLOSED_STATES or (closed_at is not None and state not in _OPEN_STATES)
    fields["closed_at"] = closed_at
    reasons = [reason for path in (_COMMON + "ResolvedReason", "System.Reason") if (reason := given.text(path))]
    if state == "removed":
        reasons.append("Rejected")
    outcome = next(filter(dismissal, reasons), reasons[0] if reasons else None)
    fields["resolution"] = outcome if fields["closed"] else None
    return fields


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    return carries_secret(delivery, secret)


TRACKER = Tracker(_is_signed_with, _parse)
