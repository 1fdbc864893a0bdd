"""GitHub and GitHub Enterprise Server."""

from dataclasses import replace
from datetime import datetime

from srgm.ingest.identity import item_keys
from srgm.ingest.merge import EventFields
from srgm.ingest.records import Snapshot
from srgm.ingest.trackers import ship_dates
from srgm.ingest.trackers.base import CHANGED, CLOSED, OPENED, REOPENED, Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import Node, document, name_of
from srgm.ingest.trackers.signatures import has_hmac

RANKS = {"opened": OPENED, "closed": CLOSED, "reopened": REOPENED}


def issue_fields(issue: Node) -> EventFields:
    """The fields of an issue in GitHub's format, which Gitea shares."""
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
    """The issue's update time, or the best substitute that it has."""
    return issue.time("updated_at") or fields.get("closed_at") or fields.get("created_at") or received_at


def snapshot_of(issue: Node, *, source: str, received_at: datetime, rank: int) -> Snapshot:
    """An issue from a webhook or from the REST API."""
    fields = issue_fields(issue)
    if issue.get("issue_field_values") is not None:
        values = issue.children("issue_field_values")
        custom = {
            _field_name(value): _field_values(value, "single_select_option", "multi_select_options") for value in values
        }
        fields |= _graded({"Severity": [], "Priority": []} | custom)
        fields["custom"] = {name: values for name, values in custom.items() if values}
    keys = item_keys(
        "github",
        issue.required("id"),
        site=issue.host("html_url"),
        source=source,
        names=list(filter(None, [issue.text("number"), issue.text("node_id")])),
        created_at=fields.get("created_at"),
    )
    return Snapshot(keys, version_of(issue, fields, received_at), fields, rank)


def _field_name(value: Node) -> str:
    """Some versions give only the field's id. The rules search fields named like this for a critical grade."""
    return value.text("issue_field_name") or value.name("issue_field") or f"customfield_{value.text('issue_field_id')}"


def _field_values(value: Node, one_option: str, many_options: str) -> list[str]:
    chosen = value.name(one_option)
    return [chosen] if chosen else value.names(many_options) or list(filter(None, [name_of(value.get("value"))]))


def _graded(custom: dict[str, list[str]]) -> EventFields:
    """The severity and priority among an issue's fields."""
    fields = EventFields()
    for name, values in custom.items():
        if name.lower() == "severity":
            fields["severity"] = next(iter(values), None)
        elif name.lower() == "priority":
            fields["priority"] = next(iter(values), None)
    return fields


def _parse(delivery: WebhookRequest) -> WebhookEvent:
    body = document(delivery.body)
    kind = delivery.headers.get("x-github-event") or ("issues" if body.has("issue") else "ping")
    action = body.text("action") or ""
    parsed = WebhookEvent(delivery_id=delivery.headers.get("x-github-delivery"), event=f"{kind}.{action}".rstrip("."))
    if kind == "milestone":
        dates = ship_dates.of_github_milestone(body.child("milestone"))
        parsed = replace(parsed, needs_sync=action == "deleted" or body.has("changes.title"))
        return parsed.with_ship_dates(dict.fromkeys(dates) if action == "deleted" else dates)
    if kind == "release":
        return parsed.with_ship_dates(
            {} if action == "deleted" else ship_dates.of_github_release(body.child("release"))
        )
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
    elif action in ("field_added", "field_removed") and (name := body.name("issue_field")):
        values = _field_values(body.child("issue_field_value"), "option", "options") if action == "field_added" else []
        snapshot = replace(snapshot, fields=snapshot.fields | _graded({name: values}))
    return replace(parsed, snapshots=(snapshot,))


def _transferred(old: Snapshot, new: Snapshot) -> Snapshot:
    keys = tuple(dict.fromkeys(new.keys + old.keys))
    return Snapshot(keys, max(old.version, new.version), old.fields | new.fields, CHANGED)


def _is_signed_with(delivery: WebhookRequest, secret: str, now: datetime) -> bool:
    return has_hmac(delivery.headers.get("x-hub-signature-256"), secret, delivery.body, prefix="sha256=")


TRACKER = Tracker(_is_signed_with, _parse, headers=("x-github-event", "x-github-delivery"))
