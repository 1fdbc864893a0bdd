"""Ship dates from trackers' milestones, versions and releases."""

import re
from datetime import date

from srgm.ingest.trackers.base import ShipDates
from srgm.ingest.trackers.payload import Node

_VERSION = re.compile(r"\d\.[\dx]|^v?\d+$|\b(release|version) ?v?\d", re.IGNORECASE)
_SPRINT = re.compile(r"sprint|iteration|cycle|week", re.IGNORECASE)


def of_milestone(name: str | None, planned: date | None, closed: date | None = None) -> ShipDates:
    """A milestone ships when it is due, or when it is closed if that is sooner. Teams often close them long after."""
    return _if_version(name, min(filter(None, (planned, closed)), default=None))


def of_release(name: str | None, published: date | None) -> ShipDates:
    """A release without a date is a draft, and leaves the date of its milestone alone."""
    return _if_version(name, published) if published else {}


def of_github_milestone(milestone: Node) -> ShipDates:
    """A milestone in GitHub's format, which Gitea shares."""
    closed = milestone.day("closed_at") if milestone.get("state") == "closed" else None
    return of_milestone(milestone.text("title"), milestone.day("due_on"), closed)


def of_github_release(release: Node) -> ShipDates:
    """A release in GitHub's format, which Gitea shares."""
    is_final = not (release.get("draft") or release.get("prerelease"))
    return of_release(release.text("tag_name"), release.day("published_at") if is_final else None)


def of_jira_version(version: Node) -> ShipDates:
    """Every Jira version is a release, whatever its name."""
    name = version.text("name")
    # Webhooks may give the date only in the site's own format, which a sync then makes up for.
    if not name or (version.get("userReleaseDate") and not version.get("releaseDate")):
        return {}
    return {name: version.day("releaseDate")}


def combined(milestones: ShipDates, releases: ShipDates) -> ShipDates:
    """Both, with a release's date in place of its milestone's, and under the milestone's name, which issues carry."""
    titles = {_bare(title): title for title in milestones}
    return milestones | {titles.get(_bare(tag), tag): day for tag, day in releases.items()}


def _if_version(name: str | None, day: date | None) -> ShipDates:
    """Milestones also stand for sprints and themes, and tags for commits. Those must not pass for earlier releases."""
    return {name: day} if name and _VERSION.search(name) and not _SPRINT.search(name) else {}


def _bare(name: str) -> str:
    return re.sub(r"^(release|version)?[ /-]?v?|(\.0)+$", "", name.lower())
