"""GitLab, hosted and self-managed."""

import base64
import hmac
from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import (
    CHANGED,
    CLOSED,
    OPENED,
    REOPENED,
    SYNCED,
    ShipDates,
    Tracker,
    WebhookEvent,
    WebhookRequest,
)
from srgm.ingest.trackers.github import version_of
from srgm.ingest.trackers.payload import Node, document
from srgm.ingest.trackers.signatures import from_base64, is_recent, same

_RANKS = {"open": OPENED, "close": CLOSED, "reopen": REOPENED}


def snapshots_of(
    issue: Node, fields: EventFields, *, source: str, received_at: datetime, rank: int, site: str | None
) -> tuple[Snapshot, ...]:
    """An issue from a webhook or from the REST API, given the fields in which those two differ."""
    fields = issue.fields(title="title", created_at="created_at", status="state", milestone="milestone") | fields
    if number := issue.text("iid"):
        fields["reference"] = f"#{number}"
    if issue.has("severity"):
        fields["severity"] = None if (severity := issue.text("severity") or "").lower() in ("", "unknown") else severity
    if state := issue.text("state"):
        fields["closed"] = state == "closed"
        fields["closed_at"] = issue.time("closed_at") if fields["closed"] else None
    if milestone_id := issue.text("milestone_id") or issue.text("milestone.id"):
        fields["custom"] = {"milestone_id": [milestone_id]}
    elif issue.has("milestone_id") or issue.has("milestone"):
        fields["custom"], fields["milestone"] = {}, None
    for path in ("duplicated_to_id", "_links.closed_as_duplicate_of"):
        if issue.has(path):
            fields["resolution"] = "duplicate" if issue.get(path) else None

    names = [number] if number else []
    created_at = fields.get("created_at")
    keys = item_keys("gitlab", issue.required("id"), site=site, source=source, names=names, created_at=created_at)
    version = version_of(issue, fields, received_at)
    copy_id = issue.text("moved_to_id")
    if not copy_id:
        return (Snapshot(keys, version, fields, rank),)
    # A move closes the original and opens a copy. That is no fix, and from then on only the copy counts.
    keys += item_keys("gitlab", copy_id, site=site, source=source, created_at=created_at)
    moved_at = fields.get("closed_at") or version
    still_open: EventFields = {"closed": False, "status": "opened"}
    return (
        Snapshot(keys, created_at or moved_at, fields | still_open, OPENED),
        Snapshot(keys, moved_at, still_open, SYNCED),
    )


def milestone_date(milestone: Node) -> ShipDates:
    """A milestone from a webhook or from the REST API. Neither says when it was closed."""
    return ship_dates.of_milestone(milestone.text("title"), milestone.day("due_date"))


def release_date(release: Node) -> ShipDates:
    """A release from a webhook or from the REST API."""
    return ship_dates.of_release(release.text("tag_name") or release.text("tag"), release.day("released_at"))


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    kind = body.required("object_kind") if not body.has("event_name") else body.text("object_kind") or "system"
    action = body.text("object_attributes.action") or body.text("action") or ""
    parsed = WebhookEvent(
        delivery_id=delivery.headers.get("idempotency-key") or delivery.headers.get("webhook-id"),
        event=f"{kind}.{action}".rstrip("."),
    )
    if kind == "milestone":
        dates = milestone_date(body.child("object_attributes"))
        return parsed.with_ship_dates(dict.fromkeys(dates) if action == "delete" else dates)
    if kind == "release":
        return parsed.with_ship_dates({} if action == "delete" else release_date(body))
    if kind not in ("issue", "work_item"):
        return replace(parsed, ignored_reason="not an issue event")
    issue = body.child("object_attributes")
    snapshots = snapshots_of(
        issue,
        issue.fields(url="url", type="type", labels="labels") | body.fields(labels="labels") | _removed_labels(body),
        source=delivery.source,
        received_at=delivery.received_at,
        rank=_RANKS.get(action, CHANGED),
        site=issue.host("url") or body.host("project.web_url"),
    )
    return replace(parsed, snapshots=snapshots)


def _removed_labels(body: Node) -> EventFields:
    removed = set(body.names("changes.labels.previous")) - set(body.names("changes.labels.current"))
    return {"labels_removed": list(removed)} if removed else {}


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    return same(delivery.headers.get("x-gitlab-token"), secret) or _has_standard_signature(delivery, secret, now)


def _has_standard_signature(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    key = from_base64(secret.removeprefix("whsec_"))
    sent = delivery.headers.get("webhook-timestamp", "")
    if not (key and sent.isdecimal() and is_recent(float(sent), now, within=300)):
        return False
    message = f"{delivery.headers.get('webhook-id', '')}.{sent}.".encode(errors="replace") + delivery.body
    expected = "v1," + base64.b64encode(hmac.digest(key, message, "sha256")).decode()
    return any(same(signature, expected) for signature in delivery.headers.get("webhook-signature", "").split())


TRACKER = Tracker(_is_signed_with, _parse, headers=("idempotency-key", "webhook-id"))
