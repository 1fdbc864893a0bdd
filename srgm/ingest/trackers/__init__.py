"""Webhook readers, one module a tracker."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from srgm.ingest.trackers import azure_devops, bugzilla, gitea, github, gitlab, jira, linear, sentry
from srgm.ingest.trackers.base import Tracker, WebhookEvent, WebhookRequest
from srgm.ingest.trackers.payload import MAX_BODY_BYTES

__all__ = ["MAX_BODY_BYTES", "TRACKERS", "TrackerName", "WebhookEvent", "WebhookRequest", "replay_headers"]

TRACKERS: dict[str, Tracker] = {
    "github": github.TRACKER,
    "gitlab": gitlab.TRACKER,
    "jira": jira.TRACKER,
    "azure-devops": azure_devops.TRACKER,
    "gitea": gitea.TRACKER,
    "linear": linear.TRACKER,
    "sentry": sentry.TRACKER,
    "bugzilla": bugzilla.TRACKER,
}

if TYPE_CHECKING:
    TrackerName = str
else:
    TrackerName = Literal[tuple(TRACKERS)]

_READ_HEADERS = [name for tracker in TRACKERS.values() for name in tracker.headers]


def replay_headers(headers: Mapping[str, str]) -> dict[str, str]:
    """The headers needed to read a delivery again. They hold no secret."""
    return {name: headers[name] for name in _READ_HEADERS if name in headers}
