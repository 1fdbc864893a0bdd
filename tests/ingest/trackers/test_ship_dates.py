from datetime import date

import pytest

from srgm.ingest.trackers import TRACKERS, ship_dates
from tests.support.senders import connect, delivery, request

DUE, OUT = date(2031, 5, 6), date(2025, 2, 3)
MILESTONE = {"title": "2.3", "state": "open", "due_on": "2031-05-06T07:00:00Z", "closed_at": None}
RELEASE = {"tag_name": "v2.3", "published_at": "2025-02-03T10:00:00Z", "draft": False, "prerelease": False}
VERSION = {"name": "Aurora", "released": False, "releaseDate": "2031-05-06", "userReleaseDate": "06/May/31"}
GITLAB_MILESTONE = {"object_kind": "milestone", "object_attributes": {"title": "2.3", "due_date": "2031-05-06"}}


@pytest.mark.parametrize(
    ("tracker", "kind", "body", "dates"),
    [
        ("github", "milestone", {"action": "created", "milestone": MILESTONE}, {"2.3": DUE}),
        ("github", "milestone", {"action": "deleted", "milestone": MILESTONE}, {"2.3": None}),
        (
            "github",
            "milestone",
            {"milestone": MILESTONE | {"state": "closed", "closed_at": "2025-02-03"}},
            {"2.3": OUT},
        ),
        ("github", "milestone", {"milestone": MILESTONE | {"closed_at": "2025-02-03"}}, {"2.3": DUE}),
        ("github", "milestone", {"milestone": MILESTONE | {"title": "Backlog"}}, {}),
        ("github", "milestone", {"milestone": MILESTONE | {"due_on": "9999-01-01"}}, {"2.3": None}),
        ("github", "release", {"action": "published", "release": RELEASE}, {"v2.3": OUT}),
        ("github", "release", {"action": "published", "release": RELEASE | {"prerelease": True}}, {}),
        ("gitea", "release", {"action": "published", "release": RELEASE}, {"v2.3": OUT}),
        ("gitea", "release", {"action": "updated", "release": RELEASE | {"draft": True}}, {}),
        ("gitlab", "", GITLAB_MILESTONE | {"action": "create"}, {"2.3": DUE}),
        ("gitlab", "", GITLAB_MILESTONE | {"action": "delete"}, {"2.3": None}),
        ("gitlab", "", {"object_kind": "release", "tag": "v2.3", "released_at": "2025-02-03 10:00 UTC"}, {"v2.3": OUT}),
        ("jira", "", {"webhookEvent": "jira:version_updated", "version": VERSION}, {"Aurora": DUE}),
        ("jira", "", {"webhookEvent": "jira:version_deleted", "version": VERSION}, {"Aurora": None}),
        ("jira", "", {"webhookEvent": "jira:version_released", "version": VERSION | {"releaseDate": None}}, {}),
    ],
)
def test_webhooks_give_ship_dates(tracker, kind, body, dates):
    event = TRACKERS[tracker].parse(delivery(tracker, body, headers={f"x-{tracker}-event": kind}))
    assert (event.ship_dates, event.snapshots, event.ignored_reason is None) == (dates, (), bool(dates))


def test_a_delivered_ship_date_declares_its_release(sqlite_service):
    project = sqlite_service.project()
    _, source = connect(sqlite_service, project, "jira")
    headers, body = request("jira", {"webhookEvent": "jira:version_created", "version": VERSION}, source["secret"])
    sqlite_service.ok("POST", source["webhook_url"], content=body, headers=headers)
    (release,) = sqlite_service.ok("GET", f"{project}/releases")["items"]
    assert (release["name"], release["ships_at"][:10]) == ("Aurora", "2031-05-06")


@pytest.mark.parametrize("name", ["2.3", "v7", "12", "1.x", "Shop 2.3", "shop@1.2.0", "Release 5", "2026.04"])
def test_a_milestone_named_like_a_version_is_a_release(name):
    assert ship_dates.of_milestone(name, DUE) == {name: DUE}


@pytest.mark.parametrize("name", ["Sprint 42", "Sprint 24.1", "Iteration 1", "Q3 2026", "Beta", "9fceb02d0ae5"])
def test_sprints_themes_and_commits_are_not(name):
    assert ship_dates.of_milestone(name, DUE) == ship_dates.of_release(name, OUT) == {}


def test_a_published_release_dates_its_milestone():
    published = {"v2.3.0": OUT, "v2.30": OUT}
    assert ship_dates.combined({"2.3": DUE, "2.4": DUE}, published) == {"2.3": OUT, "2.4": DUE, "v2.30": OUT}
