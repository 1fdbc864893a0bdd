"""Bugzilla. Only installations with the Webhooks extension send events; the others are read by sync."""

from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.base import CHANGED, CLOSED, OPENED, REOPENED, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import Node, document, name_of
from srgm.ingest.trackers.signatures import carries_secret, same

_UNSET = (None, "--", "---", "unspecified", "N/A")


def snapshot_of(bug: Node, *, source: str, received_at: datetime, rank: int) -> Snapshot:
    """A bug from a webhook or from the REST API."""
    id = bug.required("id")
    fields = bug.fields(
        title="summary",
        created_at="creation_time",
        closed_at="cf_last_resolved",
        status="status",
        resolution="resolution",
        type="type",
        labels="keywords",
        severity="severity",
        priority="priority",
    )
    fields["reference"] = f"#{id}"
    if bug.has("resolution"):
        fields["closed"] = _setting(bug, "resolution") is not None
    if "type" not in fields and "severity" in fields:
        # Stock Bugzilla has no types: all is a bug but what has this severity.
        fields["type"] = "enhancement" if fields["severity"] == "enhancement" else "defect"
    if bug.has("component"):
        fields["components"] = _settings(bug, "component")
    if bug.has("version"):
        fields["affects"] = _settings(bug, "version")
    if bug.has("target_milestone"):
        fields["milestone"] = _setting(bug, "target_milestone")
    if bug.has("product"):
        custom = [field for field in bug.data if field in ("product", "whiteboard") or field.startswith("cf_")]
        fields["custom"] = {field: values for field in custom if (values := _settings(bug, field))}
    keys = item_keys("bugzilla", id, site=None, source=source, names=[id], created_at=fields.get("created_at"))
    return Snapshot(keys, bug.time("last_change_time") or received_at, fields, rank)


def _settings(bug: Node, field: str) -> list[str]:
    value = bug.get(field)
    return [name for name in map(name_of, value if isinstance(value, list) else [value]) if name and name not in _UNSET]


def _setting(bug: Node, field: str) -> str | None:
    return next(iter(_settings(bug, field)), None)


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    event = f"{body.text('event.target') or 'bug'}.{body.text('event.action') or 'modify'}"
    bug = body.child("bug")
    if bug.get("is_private") and not bug.has("status"):
        return WebhookEvent(ignored_reason="private bug, sent without its fields", event=event)
    happened_at = body.time("event.time")
    snapshot = snapshot_of(
        bug,
        source=delivery.source,
        received_at=happened_at or delivery.received_at,
        rank=OPENED if event == "bug.create" else CHANGED,
    )
    for change in body.children("event.changes"):
        if change.get("field") != "resolution":
            continue
        if not _setting(change, "added"):
            snapshot = replace(snapshot, rank=REOPENED)
        elif happened_at and not _setting(change, "removed"):
            snapshot = replace(snapshot, fields=snapshot.fields | EventFields(closed_at=happened_at), rank=CLOSED)
    return WebhookEvent(
        (replace(snapshot, version=max(snapshot.version, happened_at or snapshot.version)),), event=event
    )


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    # The user names the one header that Bugzilla adds, so any name will do.
    return carries_secret(delivery, secret) or any(same(value, secret) for value in delivery.headers.values())


TRACKER = Tracker(_is_signed_with, _parse)
