"""Gitea and Forgejo."""

from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers.base import CHANGED, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.github import RANKS, issue_fields, version_of
from srgm.ingest.trackers.payload import document, json_text
from srgm.ingest.trackers.signatures import has_hmac


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    kind = _header(delivery, "event") or ("issues" if body.has("issue") else "other")
    action = body.text("action") or ""
    parsed = WebhookEvent(delivery_id=_header(delivery, "delivery"), event=f"{kind}.{action}".rstrip("."))
    if kind not in ("issues", "issue_assign", "issue_label", "issue_milestone"):
        return replace(parsed, ignored_reason="not an issue event")
    issue = body.child("issue")
    if issue.get("pull_request") is not None:
        return replace(parsed, ignored_reason="pull request")
    fields = issue_fields(issue)
    if action == "deleted":
        fields["deleted"] = True
    elif action == "label_cleared":
        fields["labels"] = []
    keys = item_keys(
        "gitea",
        issue.required("id"),
        site=issue.host("html_url", "url"),
        source=delivery.source,
        names=list(filter(None, [issue.text("number")])),
        created_at=fields.get("created_at"),
    )
    version = version_of(issue, fields, delivery.received_at)
    return replace(parsed, snapshots=(Snapshot(keys, version, fields, RANKS.get(action, CHANGED)),))


def _header(delivery: WebhookRequest, name: str) -> str | None:
    return delivery.headers.get(f"x-gitea-{name}") or delivery.headers.get(f"x-forgejo-{name}")


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    # Unlike GitHub, it signs the JSON inside a form and not the form.
    return has_hmac(_header(delivery, "signature"), secret, json_text(delivery.body))


TRACKER = Tracker(
    _is_signed_with, _parse, headers=("x-gitea-event", "x-gitea-delivery", "x-forgejo-event", "x-forgejo-delivery")
)
