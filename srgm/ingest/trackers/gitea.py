"""Gitea and Forgejo."""

from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import CHANGED, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.github import RANKS, issue_fields, version_of
from srgm.ingest.trackers.payload import Node, document, json_text
from srgm.ingest.trackers.signatures import has_hmac


def snapshot_of(issue: Node, *, source: str, received_at: datetime, rank: int) -> Snapshot:
    """An issue from a webhook or from the REST API."""
    fields = issue_fields(issue)
    keys = item_keys(
        "gitea",
        issue.required("id"),
        site=issue.host("html_url", "url"),
        source=source,
        names=list(filter(None, [issue.text("number")])),
        created_at=fields.get("created_at"),
    )
    return Snapshot(keys, version_of(issue, fields, received_at), fields, rank)


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    kind = _header(delivery, "event") or ("issues" if body.has("issue") else "other")
    action = body.text("action") or ""
    parsed = WebhookEvent(delivery_id=_header(delivery, "delivery"), event=f"{kind}.{action}".rstrip("."))
    if kind == "release":
        return parsed.with_ship_dates(
            {} if action == "deleted" else ship_dates.of_github_release(body.child("release"))
        )
    if kind not in ("issues", "issue_assign", "issue_label", "issue_milestone"):
        return replace(parsed, ignored_reason="not an issue event")
    issue = body.child("issue")
    if issue.get("pull_request") is not None:
        return replace(parsed, ignored_reason="pull request")
    snapshot = snapshot_of(
        issue, source=delivery.source, received_at=delivery.received_at, rank=RANKS.get(action, CHANGED)
    )
    fields = EventFields(**snapshot.fields)
    if action == "deleted":
        fields["deleted"] = True
    elif action == "label_cleared":
        fields["labels"] = []
    elif action == "label_updated" and not fields.get("labels"):
        # Gitea sends no labels when the last one is removed, but also when its API replaces them with others.
        fields.pop("labels", None)
        fields["last_label_removed"] = True
        parsed = replace(parsed, needs_sync=True)
    return replace(parsed, snapshots=(replace(snapshot, fields=fields),))


def _header(delivery: WebhookRequest, name: str) -> str | None:
    return delivery.headers.get(f"x-gitea-{name}") or delivery.headers.get(f"x-forgejo-{name}")


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    # Unlike GitHub, it signs the JSON inside a form and not the form.
    return has_hmac(_header(delivery, "signature"), secret, json_text(delivery.body))


TRACKER = Tracker(
    _is_signed_with, _parse, headers=("x-gitea-event", "x-gitea-delivery", "x-forgejo-event", "x-forgejo-delivery")
)
