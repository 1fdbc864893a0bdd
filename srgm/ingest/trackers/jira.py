"""Jira Cloud and Jira Data Center."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import CHANGED, OPENED, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import Node, document, name_of
from srgm.ingest.trackers.signatures import carries_secret, has_hmac

_ISSUE_EVENTS = ("jira:issue_created", "jira:issue_updated", "jira:issue_deleted")
_LONGEST_CHOICE = 60


def snapshot_of(
    issue: Node, *, source: str, received_at: datetime, rank: int, site: str | None, former_keys: Sequence[str] = ()
) -> Snapshot:
    """An issue from a webhook or from the REST API."""
    given = issue.child("fields")
    fields = issue.fields(reference="key") | given.fields(
        title="summary",
        created_at="created",
        closed_at="resolutiondate",
        status="status",
        resolution="resolution",
        type="issuetype",
        labels="labels",
        severity="severity",
        priority="priority",
        components="components",
        affects="versions",
    )
    # Workflows often forget to set or clear the resolution, so the status decides where its category is given.
    if category := given.text("status.statusCategory.key"):
        fields["closed"] = category == "done"
    elif "resolution" in fields or "closed_at" in fields:
        fields["closed"] = bool(fields.get("resolution") or fields.get("closed_at"))
    key, api_link = fields.get("reference"), issue.link("self")
    if key and api_link and "/rest/" in api_link:
        fields["url"] = f"{api_link.partition('/rest/')[0]}/browse/{key}"
    if any(name.startswith("customfield_") or name == "fixVersions" for name in given.data):
        fields["custom"] = _custom_fields(given)
    names = [key, *former_keys] if key else former_keys
    created_at = fields.get("created_at")
    keys = item_keys("jira", issue.required("id"), site=site, source=source, names=names, created_at=created_at)
    return Snapshot(keys, given.time("updated") or fields.get("closed_at") or received_at, fields, rank)


def _custom_fields(given: Node) -> dict[str, list[str]]:
    """Choices and short text. Long text is prose or a plug-in's own data, of no use to a rule."""
    custom = {}
    for field, value in given.data.items():
        if value and (field.startswith("customfield_") or field in ("fixVersions", "project")):
            names = map(name_of, value if isinstance(value, list) else [value])
            if choices := [name for name in names if name and len(name) <= _LONGEST_CHOICE]:
                custom[field] = choices
    return custom


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    event = body.required("webhookEvent")
    parsed = WebhookEvent(delivery_id=delivery.headers.get("x-atlassian-webhook-identifier"), event=event)
    if event.startswith("jira:version_"):
        dates = ship_dates.of_jira_version(body.child("version"))
        is_gone = event in ("jira:version_deleted", "jira:version_merged")
        return replace(parsed, needs_sync=is_gone or not dates).with_ship_dates(
            dict.fromkeys(dates) if is_gone else dates
        )
    if event not in _ISSUE_EVENTS:
        return replace(parsed, ignored_reason="not an issue event")
    issue = body.child("issue")
    moves = [change for change in body.children("changelog.items") if change.get("field") == "Key"]
    sent_at = body.epoch_time("timestamp")
    snapshot = snapshot_of(
        issue,
        source=delivery.source,
        received_at=sent_at or delivery.received_at,
        # The sending time orders updates that leave `updated` as it was.
        rank=OPENED if event == "jira:issue_created" else int(sent_at.timestamp() * 1000) if sent_at else CHANGED,
        site=issue.host("self"),
        former_keys=[key for move in moves[:1] if (key := move.text("fromString"))],
    )
    if event == "jira:issue_deleted":
        snapshot = replace(snapshot, fields={**snapshot.fields, "deleted": True})
    return replace(parsed, snapshots=(snapshot,))


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    signature = delivery.headers.get("x-hub-signature")
    return has_hmac(signature, secret, delivery.body, prefix="sha256=") or carries_secret(delivery, secret)


TRACKER = Tracker(_is_signed_with, _parse, headers=("x-atlassian-webhook-identifier",))
