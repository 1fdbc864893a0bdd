"""Full passes: deleted, moved and merged issues, ship dates, and listings that must not be believed."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from srgm.service import sync as sync_job
from tests.support.senders import Issue, deliver, github_issue, jira_issue, sentry_issue
from tests.support.stand_ins import VARIANTS, history, serving
from tests.support.syncing import Synced

TRACKERS = list({tracker: variant for variant, (tracker, _) in VARIANTS.items()}.values())
LAST_WEEK = datetime.now(UTC).replace(microsecond=0) - timedelta(days=7)


def recent(count):
    """Issues too young for Sentry to have discarded."""
    times = [LAST_WEEK + timedelta(hours=hours) for hours in range(count)]
    return [Issue(number, created=at, updated=at) for number, at in enumerate(times, 1)]


@pytest.fixture
def synced(request, sqlite_service):
    with serving(request.param, recent(11)) as site:
        synced = Synced(sqlite_service, site)
        assert (synced.run()["status"], synced.defects()) == ("done", 11)
        yield synced


def on(*variants):
    return pytest.mark.parametrize("synced", variants, indirect=True)


def look_ups(site, since):
    return [target for target, _ in site.requests[since:] if target.partition("?")[0].rstrip("/")[-1].isdigit()]


@on(*TRACKERS)
def test_a_deleted_issue_stops_counting_and_counts_again_once_restored(synced):
    gone = synced.site.issues.pop(4)
    assert (synced.run_full()["status"], synced.defects()) == ("done", 10)
    synced.site.issues.append(gone.then("edited", datetime.now(UTC)))
    assert (synced.run_when_due()["status"], synced.defects()) == ("done", 11)


@pytest.mark.parametrize("variant", ["github", "jira-cloud"])
def test_the_schedule_makes_a_full_pass_daily_in_as_many_turns_as_it_takes(service, variant, travel, monkeypatch):
    monkeypatch.setattr(sync_job, "_TURN_SECONDS", -1)
    with serving(variant, recent(11)) as site:
        synced = Synced(service, site)
        synced.run()
        del site.issues[4:7]
        assert (synced.run_when_due()["issues_read"], synced.defects()) == (0, 11)
        travel(days=1)
        assert (synced.run()["status"], synced.defects()) == ("done", 8)


@on(*TRACKERS)
def test_an_issue_that_a_listing_skips_is_looked_up_and_kept_up_to_date(synced):
    synced.site.issues[4] = synced.site.issues[4].then("closed", LAST_WEEK + timedelta(days=1))
    synced.site.unlisted = {5}
    assert (synced.run_full()["status"], synced.defects(), synced.defects(state="fixed")) == ("done", 11, 1)


@on(*TRACKERS)
def test_a_failed_listing_deletes_nothing(synced):
    del synced.site.issues[4]
    synced.site.at_listing[synced.site.listings + 2] = lambda: (401, {}, {})
    assert (synced.run_full()["status"], synced.defects()) == ("failed", 11)
    assert (synced.run_when_due()["status"], synced.defects()) == ("done", 10)


@on(*TRACKERS)
@pytest.mark.parametrize("left", [0, 3])
def test_a_suddenly_empty_or_short_listing_deletes_nothing_and_vouches_for_nothing(synced, left):
    site, before = synced.site, synced.run()["complete_until"]
    site.unlisted = set(range(left + 1, 12))
    for state in (synced.run_full(), synced.run_when_due()):
        assert (state["status"], state["complete_until"], synced.defects()) == ("failed", before, 11)
        assert "They still count" in state["error"]
    site.unlisted = set()
    assert (synced.run_when_due()["status"], synced.defects()) == ("done", 11)


@on(*TRACKERS)
def test_issues_that_all_go_out_of_sight_still_count(synced):
    synced.site.issues = []
    synced.site.became = dict.fromkeys(range(1, 12), (404, {}, {}))
    assert (synced.run_full()["status"], synced.defects()) == ("failed", 11)


@on("gitlab", "jira-cloud")
def test_most_issues_going_out_of_sight_is_no_deletion(synced):
    del synced.site.issues[3:]
    assert (synced.run_full()["status"], synced.defects()) == ("failed", 11)


@on("jira-cloud")
def test_a_failed_look_up_deletes_nothing(synced):
    del synced.site.issues[4:6]
    synced.site.became[6] = (502, {}, {})
    assert (synced.run_full()["status"], synced.defects()) == ("waiting", 11)


@on("gitlab", "jira-cloud", "azure-devops", "linear", "github")
def test_a_defect_that_only_a_webhook_could_see_still_counts(synced):
    deliver(synced.service, synced.source, Issue(12))
    synced.site.became[12] = (404, {}, {})
    state = synced.run_full()
    assert (state["status"], synced.defects()) == ("done", 12)
    assert "12, which still counts" in state["unreadable"][0]


@on("gitea", "github", "bugzilla-5.2")
def test_a_defect_that_came_by_webhook_and_went_before_any_sync_stops_counting(synced):
    deliver(synced.service, synced.source, Issue(12))
    assert (synced.defects(), synced.run_full()["status"], synced.defects()) == (12, "done", 11)


@on("gitea")
def test_defects_of_repositories_that_are_not_synced_are_left_alone(synced):
    other = github_issue(Issue(12)) | {"html_url": "https://tracker.example.com/example/app/issues/12"}
    deliver(synced.service, synced.source, {"action": "opened", "issue": other})
    assert (synced.run_full()["status"], synced.defects()) == ("done", 12)


@on("gitlab")
def test_what_a_new_token_cannot_see_is_not_deleted(synced, monkeypatch):
    del synced.site.issues[4]
    monkeypatch.setattr("tests.support.stand_ins.TOKEN", "a-narrower-token")
    synced.configure()
    assert (len(synced.run()["unreadable"]), synced.defects()) == (1, 11)


@on("bugzilla-5.2")
def test_a_bug_that_is_made_private_still_counts(synced):
    del synced.site.issues[4]
    synced.site.became[5] = (401, {}, {"error": True, "code": 102})
    assert (synced.run_full()["status"], synced.defects()) == ("done", 11)


@on("github")
def test_a_transferred_issue_stays_one_defect_and_is_followed(synced):
    old = synced.site.issues.pop(4)
    new = replace(old, number=77).then("edited", LAST_WEEK + timedelta(days=1))
    synced.site.became[5] = (301, {"Location": "/api/v3/repos/example/shop/issues/77"}, {})
    synced.site.became[77] = (200, {}, github_issue(new))
    assert (synced.run_full()["status"], synced.defects(), synced.defects(state="fixed")) == ("done", 11, 0)
    synced.site.became[77] = (200, {}, github_issue(new.then("closed", LAST_WEEK + timedelta(days=2))))
    assert (synced.run_full()["status"], synced.defects(), synced.defects(state="fixed")) == ("done", 11, 1)


@on("github")
def test_a_transfer_between_synced_repositories_counts_once(synced):
    new = replace(synced.site.issues.pop(4), number=77).then("edited", LAST_WEEK + timedelta(days=1))
    synced.site.issues.append(new)
    synced.site.became[5] = (200, {}, github_issue(new))
    assert (synced.run_full()["status"], synced.defects()) == ("done", 11)
    asked = len(synced.site.requests)
    assert (synced.run_full()["status"], look_ups(synced.site, asked)) == ("done", [])


@on("jira-cloud")
def test_many_issues_may_move_to_another_project_and_then_out_of_sight(synced):
    site = synced.site
    moved = [issue.then("edited", LAST_WEEK + timedelta(days=1)) for issue in site.issues[3:]]
    site.became = {each.number: (200, {}, jira_issue(each) | {"key": f"APP-{each.number}"}) for each in moved}
    del site.issues[3:]
    assert (synced.run_full()["status"], synced.defects()) == ("done", 11)
    del site.became[11]
    assert "APP-11" in synced.run_full()["unreadable"][0]
    assert synced.defects() == 11


@on("linear")
def test_linears_bin_is_a_deletion_and_its_archive_is_not(synced):
    archived = {"archivedAt": (LAST_WEEK + timedelta(days=1)).isoformat()}
    synced.site.extra = {2: archived, 3: archived | {"trashed": True}}
    assert (synced.run_full()["status"], synced.defects()) == ("done", 10)


@on("sentry")
def test_sentrys_merge_leaves_one_defect_by_the_next_round(synced):
    site = synced.site
    site.became = dict.fromkeys(range(2, 10), (200, {}, sentry_issue(site.issues[0])))
    del site.issues[1:9]
    assert (synced.run_when_due()["status"], synced.defects()) == ("done", 3)


@on("sentry")
def test_sentrys_status_follows_the_sync_though_no_time_moves(synced):
    site = synced.site
    deliver(synced.service, synced.source, site.issues[0].then("closed", datetime.now(UTC) - timedelta(minutes=1)))
    site.issues[1] = site.issues[1].then("closed", LAST_WEEK)
    started = datetime.now(UTC)
    synced.run_when_due()
    (fixed,) = synced.service.ok("GET", f"{synced.project}/defects", params={"state": "fixed"})["items"]
    assert (fixed["reference"], datetime.fromisoformat(fixed["fixed_at"]) >= started) == ("SHOP-2", True)
    version = synced.service.ok("GET", synced.project)["data_version"]
    synced.run_when_due()
    assert synced.service.ok("GET", f"{synced.project}/defects", params={"state": "fixed"})["items"] == [fixed]
    assert synced.service.ok("GET", synced.project)["data_version"] <= version + 1


def test_what_sentry_discards_for_its_age_still_counts_and_is_asked_for_once(sqlite_service, travel):
    with serving("sentry", history(11)) as site:
        synced = Synced(sqlite_service, site)
        synced.run()
        del site.issues[9], site.issues[:8]
        assert (synced.run_when_due()["status"], synced.defects()) == ("done", 10)
        asked = len(site.requests)
        travel(days=2)
        assert (synced.run()["status"], look_ups(site, asked)) == ("done", [])


@on(*(variant for variant in TRACKERS if "bugzilla" not in variant))
def test_ship_dates_follow_the_trackers_versions(synced):
    synced.site.versions = {"1.0": "2025-02-03T00:00:00Z", "2.0": "2031-05-06", "3.0": None}
    synced.run_when_due()
    assert synced.ship_dates() == {"1.0": "2025-02-03", "2.0": "2031-05-06"}
    synced.site.versions = {"1.0": "2025-02-04", "2.1": "2031-05-06"}
    synced.run_when_due()
    assert synced.ship_dates() == {"1.0": "2025-02-04", "2.1": "2031-05-06"}


@on("github")
def test_a_renamed_milestone_calls_for_a_full_pass(synced):
    synced.site.versions = {"2.0": None}
    assert [synced.run_when_due()["issues_read"] for _ in range(2)] == [11, 0]
    synced.site.versions, synced.site.extra = {"2.1": None}, {3: {"milestone": {"title": "2.1"}}}
    synced.run_when_due()
    assert synced.defects(release="2.1") == 1


@on("gitlab")
def test_issues_are_synced_though_the_ship_dates_cannot_be_read(synced):
    answer = synced.site.answer
    synced.site.answer = lambda target, *rest: (403, {}, {}) if "milestones" in target else answer(target, *rest)
    state = synced.run_full()
    assert (state["status"], state["issues_read"], "ship dates" in state["unreadable"][0]) == ("done", 11, True)
