"""Made-up webhook deliveries: one issue, worded and signed as each tracker would."""

import base64
import hmac
import json
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from srgm.ingest.merge import combine
from srgm.ingest.rules import Rules, classify
from srgm.ingest.trackers import TRACKERS, WebhookRequest

START = datetime(2025, 3, 10, 9, 7, 21, tzinfo=UTC)


def day(number):
    return START + timedelta(days=number)


@dataclass(frozen=True)
class Issue:
    """An issue just after `action`: opened, edited, closed or reopened."""

    number: int = 7
    action: str = "opened"
    created: datetime = START
    updated: datetime = START
    closed: datetime | None = None
    title: str = "Total is wrong"
    bug: bool = True
    site: str = "tracker.example.com"

    @property
    def id(self):
        return 10_000 + self.number

    def then(self, action, when, **changes):
        closed = {"closed": when, "reopened": None}.get(action, self.closed)
        return replace(self, action=action, updated=when, closed=closed, **changes)


def iso(moment):
    return moment and moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def github_issue(issue):
    return {
        "id": issue.id,
        "node_id": f"I_{issue.id}",
        "number": issue.number,
        "title": issue.title,
        "html_url": f"https://{issue.site}/example/shop/issues/{issue.number}",
        "labels": [{"name": "bug" if issue.bug else "question"}],
        "state": "closed" if issue.closed else "open",
        "created_at": iso(issue.created),
        "updated_at": iso(issue.updated),
        "closed_at": iso(issue.closed),
    }


def gitlab_issue(issue):
    url = f"https://{issue.site}/example/shop/-/issues/{issue.number}"
    own = {"iid": issue.number, "url": url, "web_url": url, "state": "closed" if issue.closed else "opened"}
    shared = {name: github_issue(issue)[name] for name in ("id", "title", "created_at", "updated_at", "closed_at")}
    return shared | own | {"labels": ["type::bug" if issue.bug else "question"], "severity": "UNKNOWN"}


def jira_issue(issue):
    fields = {
        "summary": issue.title,
        "issuetype": {"name": "Bug" if issue.bug else "Story"},
        "created": iso(issue.created),
        "updated": iso(issue.updated),
        "resolutiondate": iso(issue.closed),
        "resolution": issue.closed and {"name": "Done"},
        "status": {"name": "Some status", "statusCategory": {"key": "done" if issue.closed else "new"}},
    }
    link = f"https://{issue.site}/rest/api/2/issue/{issue.id}"
    return {"id": str(issue.id), "key": f"SHOP-{issue.number}", "self": link, "fields": fields}


def bugzilla_bug(issue):
    return {
        "id": issue.number,
        "summary": issue.title,
        "product": "Web Shop",
        "type": "defect" if issue.bug else "task",
        "creation_time": iso(issue.created),
        "last_change_time": iso(issue.updated),
        "status": "RESOLVED" if issue.closed else "NEW",
        "resolution": "FIXED" if issue.closed else "",
    }


def _github(issue):
    return {"action": issue.action, "issue": github_issue(issue)}


def _gitlab(issue):
    action = {"opened": "open", "edited": "update", "closed": "close", "reopened": "reopen"}[issue.action]
    attributes = gitlab_issue(issue) | {"action": action}
    labels = [{"title": label} for label in attributes.pop("labels")]
    return {"object_kind": "issue", "object_attributes": attributes, "labels": labels}


def _jira(issue):
    event = "jira:issue_created" if issue.action == "opened" else "jira:issue_updated"
    return {"webhookEvent": event, "timestamp": int(issue.updated.timestamp() * 1000), "issue": jira_issue(issue)}


def azure_work_item(issue):
    fields = {
        "System.Title": issue.title,
        "System.TeamProject": "Web Shop",
        "System.WorkItemType": "Bug" if issue.bug else "Task",
        "System.State": "Closed" if issue.closed else "Active",
        "System.CreatedDate": iso(issue.created),
        "System.ChangedDate": iso(issue.updated),
    }
    url = f"https://{issue.site}/example/_apis/wit/workItems/{issue.number}"
    return {"id": issue.number, "rev": 1 if issue.action == "opened" else 2, "fields": fields, "url": url}


def _azure_devops(issue):
    item = azure_work_item(issue)
    if issue.action == "opened":
        return {"subscriptionId": "1", "eventType": "workitem.created", "resource": item}
    return {"subscriptionId": "1", "eventType": "workitem.updated", "resource": {"id": 2, "revision": item}}


def linear_issue(issue):
    return {
        "id": f"{issue.site}-{issue.id}",
        "identifier": f"SHOP-{issue.number}",
        "title": issue.title,
        "labels": github_issue(issue)["labels"],
        "createdAt": iso(issue.created),
        "updatedAt": iso(issue.updated),
        "completedAt": iso(issue.closed),
        "state": {"name": "Some status", "type": "completed" if issue.closed else "started"},
    }


def _linear(issue):
    action, data = "create" if issue.action == "opened" else "update", linear_issue(issue)
    return {"type": "Issue", "action": action, "data": data, "webhookTimestamp": int(time.time() * 1000)}


def sentry_issue(issue):
    return {
        "shortId": f"SHOP-{issue.number}",
        "project": {"slug": "shop"},
        "id": str(issue.id),
        "title": issue.title,
        "web_url": f"https://{issue.site}/issues/{issue.id}/",
        "issueCategory": "error" if issue.bug else "performance",
        "firstSeen": iso(issue.created),
        "lastSeen": iso(issue.created),
        "status": "resolved" if issue.closed else "unresolved",
    }


def _sentry(issue):
    action = {"opened": "created", "edited": "assigned", "closed": "resolved", "reopened": "unresolved"}[issue.action]
    return {"action": action, "data": {"issue": sentry_issue(issue)}}


def _bugzilla(issue):
    removed, added = {"closed": ("", "FIXED"), "reopened": ("FIXED", "")}.get(issue.action, (None, None))
    changes = [] if added is None else [{"field": "resolution", "removed": removed, "added": added}]
    action = "create" if issue.action == "opened" else "modify"
    event = {"target": "bug", "action": action, "time": iso(issue.updated)[:-1], "changes": changes}
    return {"bug": bugzilla_bug(issue), "event": event}


BODIES = {
    "github": _github,
    "gitlab": _gitlab,
    "jira": _jira,
    "azure-devops": _azure_devops,
    "gitea": _github,
    "linear": _linear,
    "sentry": _sentry,
    "bugzilla": _bugzilla,
}


def signed_headers(tracker, secret, body):
    digest = hmac.new(secret.encode(), body, "sha256").hexdigest()
    return {
        "github": {"x-hub-signature-256": f"sha256={digest}", "x-github-event": "issues"},
        "gitlab": {"x-gitlab-token": secret},
        "jira": {"x-hub-signature": f"sha256={digest}"},
        "azure-devops": {"authorization": "Basic " + base64.b64encode(f"srgm:{secret}".encode()).decode()},
        "gitea": {"x-gitea-signature": digest, "x-gitea-event": "issues"},
        "linear": {"linear-signature": digest},
        "sentry": {"sentry-hook-signature": digest, "sentry-hook-resource": "issue"},
        "bugzilla": {"x-srgm-secret": secret},
    }[tracker]


def request(tracker, said, secret="secret"):
    """The headers and body that deliver an Issue, a JSON document or raw bytes."""
    extra = {}
    if isinstance(said, Issue):
        extra = {"sentry-hook-timestamp": str(int(said.updated.timestamp()))} if tracker == "sentry" else {}
        said = BODIES[tracker](said)
    body = said if isinstance(said, bytes) else json.dumps(said).encode()
    return signed_headers(tracker, secret, body) | extra, body


def delivery(tracker, said, *, source="source", headers=None):
    signed, body = request(tracker, said)
    return WebhookRequest(signed | (headers or {}), body, {}, datetime.now(UTC), source)


def snapshots(tracker, *said, **options):
    return [
        snapshot for each in said for snapshot in TRACKERS[tracker].parse(delivery(tracker, each, **options)).snapshots
    ]


def verdicts(snapshots, **rules):
    """What the rules make of each issue among the snapshots."""
    return [classify(fields, Rules(**rules)) for fields in combine(snapshots)]


def connect(client, project, tracker, **settings):
    """Make a source, and give its path and its JSON."""
    source = client.post(f"{project}/sources", json={"tracker": tracker, **settings}).raise_for_status().json()
    return f"{project}/sources/{source['id']}", source


def deliver(client, source, said):
    headers, body = request(source["tracker"], said, source["secret"])
    return client.post(source["webhook_url"], content=body, headers=headers)
