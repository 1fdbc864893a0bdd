"""Sentry's integration platform."""

from dataclasses import replace
from datetime import UTC, datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.base import CHANGED, OPENED, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import Node, document
from srgm.ingest.trackers.signatures import has_hmac

_STATUS_CHANGES = ("resolved", "unresolved", "ignored", "archived")


def snapshot_of(issue: Node, *, source: str, received_at: datetime, rank: int, site: str | None) -> Snapshot:
    """An issue from a webhook or from the web API. It has no update time, but a regression moves `lastSeen`."""
    fields = issue.fields(url="permalink") | issue.fields(
        reference="shortId", title="title", url="web_url", created_at="firstSeen", status="status", severity="level"
    )
    category = (issue.text("issueCategory") or "error").lower()
    fields["type"], fields["defect_by_default"] = category, category == "error"
    if project := issue.text("project.slug"):
        fields["components"] = [project]
    if release := issue.text("firstRelease.version"):
        fields["affects"] = [release]
    if status := issue.text("status"):
        # An archived issue is silenced, not fixed.
        fields["closed"] = status == "resolved"
    keys = item_keys("sentry", issue.required("id"), site=site, source=source, created_at=fields.get("created_at"))
    return Snapshot(keys, issue.time("lastSeen") or fields.get("created_at") or received_at, fields, rank)


def status_rank(seen_at: datetime) -> int:
    """Between two occurrences of an error, only the time at which a status was seen orders the statuses."""
    return int(seen_at.timestamp() * 1000)


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    kind = delivery.headers.get("sentry-hook-resource") or ("issue" if body.has("data.issue") else "other")
    action = body.text("action") or ""
    event = f"{kind}.{action}".rstrip(".")
    if kind != "issue":
        return WebhookEvent(ignored_reason="not an issue event", event=event)
    issue, sent_at = body.child("data.issue"), _sending_time(delivery)
    rank = status_rank(sent_at) if action in _STATUS_CHANGES else OPENED if action == "created" else CHANGED
    site = issue.host("web_url", "permalink")
    snapshot = snapshot_of(issue, source=delivery.source, received_at=sent_at, rank=rank, site=site)
    if "closed" in snapshot.fields:
        snapshot = replace(snapshot, fields=snapshot.fields | EventFields(closed_by=sent_at))
    return WebhookEvent((snapshot,), event=event)


def _sending_time(delivery: WebhookRequest) -> datetime:
    """The header has whole seconds, so within its second the time of arrival is the finer guide."""
    header = delivery.headers.get("sentry-hook-timestamp", "")
    if header.isdecimal() and 0 < float(header) < delivery.received_at.timestamp() - 1:
        return datetime.fromtimestamp(float(header) + 0.999, UTC)
    return delivery.received_at


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    return has_hmac(delivery.headers.get("sentry-hook-signature"), secret, delivery.body)


TRACKER = Tracker(_is_signed_with, _parse, headers=("sentry-hook-resource", "sentry-hook-timestamp"))
