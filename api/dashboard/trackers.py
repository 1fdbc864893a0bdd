"""The set-up steps that the dashboard shows for each tracker."""

from typing import NamedTuple

from srgm.ingest.trackers import TRACKERS


class Guide(NamedTuple):
    """Where a tracker's webhook is set up, where its secret goes, and what its sync needs."""

    name: str
    where: str = "Open its webhook settings and add a webhook for issue events."
    secret: str = "Give it the secret."
    sync: str = "Give the tracker’s address, the projects to read, and a token that may read their issues."


_IN_SECRET = "Paste the secret into Secret."
_ISSUED = "It issues a secret of its own: paste that under “Change the secret” on this source’s page."
_KNOWN = {
    "github": Guide(
        "GitHub",
        "Under Settings, Webhooks, add a webhook for the Issues, Milestones and Releases events.",
        _IN_SECRET,
        "The site is https://github.com or your Enterprise Server. Read from owner/repository, with a token that may "
        "read issues and, for the dates of releases, contents.",
    ),
    "gitlab": Guide(
        "GitLab",
        "Under Settings, Webhooks, add a webhook for issue, confidential issue, milestone and release events. If srgm "
        "has a private address, an administrator must first allow it under Admin, Settings, Network, Outbound "
        "requests. GitLab disables a webhook that keeps failing: after an outage, send a test to turn it on again.",
        "Paste the secret into Secret token.",
        "Read from group/project, with a token of the scope read_api whose role may see confidential issues.",
    ),
    "jira": Guide(
        "Jira",
        "Under System, Webhooks, add one for issues created, updated and deleted, and for all version events.",
        _IN_SECRET,
        "Read from project keys. Jira Cloud takes an API token and its owner’s e-mail address; a token with scopes "
        "needs read:jira-work and read:jira-user. Data Center takes a personal access token.",
    ),
    "azure-devops": Guide(
        "Azure DevOps",
        "Under Project settings, Service hooks, add a web hook each for work item created, updated, deleted and "
        "restored, sending all resource details.",
        "Give the secret as the Basic password, with any username.",
        "The site is https://dev.azure.com/organization, or a server’s collection. Read from project names, with a "
        "personal access token that may read work items.",
    ),
    "gitea": Guide(
        "Gitea or Forgejo",
        "Under Settings, Webhooks, add a webhook for all issue events and for releases. If srgm has a private "
        "address, first add its host to ALLOWED_HOST_LIST under [webhook] in app.ini.",
        _IN_SECRET,
        "Read from owner/repository, with a token of the scopes read:issue and read:repository. Only a sync learns of "
        "renamed milestones, deleted labels and labels replaced through the API.",
    ),
    "linear": Guide(
        "Linear",
        "Under Settings, API, Webhooks, add a webhook for Issues.",
        _ISSUED,
        "The site is https://linear.app. Read from team keys, such as ENG, with an API key that may read.",
    ),
    "sentry": Guide(
        "Sentry",
        "Under Settings, Custom Integrations, add an internal one for issue events.",
        _ISSUED,
        "The site is https://sentry.io, your region’s address or your own server. Read from organization/project, with "
        "a token of the scopes event:read and project:read. Only a sync learns of merged and deleted issues.",
    ),
    "bugzilla": Guide(
        "Bugzilla",
        "Under Preferences, Webhooks, add one for bugs created and changed. Stock Bugzilla has none: use sync.",
        "Give the secret as the value of the extra header, under any name.",
        "Read from product names, with an API key. End the site with /rest.cgi if it has no /rest.",
    ),
}

GUIDES = {tracker: _KNOWN.get(tracker, Guide(tracker)) for tracker in TRACKERS}
