import logging
from datetime import UTC, datetime, timedelta

import pytest

from srgm.service import sync as sync_job
from srgm.store import jobs
from tests.support.senders import connect, day, deliver
from tests.support.stand_ins import TOKEN, VARIANTS, history, serving
from tests.support.syncing import Synced


@pytest.fixture
def synced(service):
    with serving("github", history(11)) as site:
        yield Synced(service, site)


def minutes_until(moment):
    return (datetime.fromisoformat(moment) - datetime.now(UTC)) / timedelta(minutes=1)


def test_history_and_webhooks_count_once_and_the_token_is_never_shown(service, caplog):
    caplog.set_level(logging.DEBUG)
    for number, variant in enumerate(VARIANTS):
        with serving(variant, history(11)) as site:
            synced = Synced(service, site, f"shop-{number}")
            closed = site.issues[0].then("closed", day(40))
            deliver(service, synced.source, closed)
            if variant == "sentry":
                site.issues[0] = closed
            state = synced.run()
            deliver(service, synced.source, site.issues[1])
        assert (state["status"], state["issues_read"], state["has_token"]) == ("done", 11, True), variant
        assert (synced.defects(), synced.defects(state="fixed")) == (11, 1), variant
        assert TOKEN not in service.get(f"{synced.project}/sources").text + caplog.text


def test_the_schedule_mends_a_lost_webhook(synced):
    assert minutes_until(synced.run()["next_at"]) == pytest.approx(60, abs=2)
    synced.site.issues[3] = synced.site.issues[3].then("closed", datetime.now(UTC))
    assert synced.run_when_due()["issues_read"] == synced.defects(state="fixed") == 1
    synced.service.ok("POST", f"{synced.path}/sync", params={"full": True})
    assert synced.run()["issues_read"] == synced.defects() == 11


def test_a_rate_limit_pauses_the_sync_and_it_resumes_in_place(synced):
    synced.site.at_listing[3] = lambda: (403, {"Retry-After": "600"}, {})
    state = synced.run()
    assert (state["status"], state["complete_until"], synced.defects()) == ("rate-limited", None, 7)
    assert minutes_until(state["next_at"]) == pytest.approx(10, abs=2)
    state = synced.run_when_due()
    assert (state["status"], state["issues_read"], synced.defects()) == ("done", 11, 11)
    assert synced.site.requests[3][0] == synced.site.requests[2][0]


def test_a_limit_that_names_no_time_waits_a_minute_and_then_backs_off(synced):
    synced.site.at_listing = dict.fromkeys((1, 2, 3, 5), lambda: (403, {}, {"message": "A secondary rate limit"}))
    waits = [minutes_until(synced.run_when_due()["next_at"]) for _ in range(4)]
    assert waits == pytest.approx([1, 2, 4, 1], abs=0.4)


def test_half_a_history_earns_no_go(sqlite_service):
    issues = [issue.then("closed", issue.created) for issue in history(60)]
    with serving("github", issues) as site:
        synced = Synced(sqlite_service, site)
        site.at_listing[15] = lambda: (429, {}, {})
        synced.run()
        deliver(sqlite_service, synced.source, issues[0])
        assert sqlite_service.fresh(f"{synced.project}/readiness")["verdict"] == "insufficient-evidence"
        synced.run_when_due()
        assert sqlite_service.fresh(f"{synced.project}/readiness")["verdict"] == "go"


def test_a_long_history_is_read_in_turns(synced, monkeypatch):
    monkeypatch.setattr(sync_job, "_TURN_SECONDS", -1)
    assert synced.service.run_jobs(jobs.SYNC) == synced.site.listings == 4
    assert (synced.run()["status"], synced.defects()) == ("done", 11)


def test_an_outage_is_retried_then_shown_then_recovered_from(synced):
    synced.site.at_listing = dict.fromkeys(range(2, 6), lambda: (502, {}, {}))
    states = [synced.run_when_due() for _ in range(5)]
    assert [state["status"] for state in states] == ["waiting", "waiting", "waiting", "failed", "done"]
    assert "example/shop: The tracker answered 502" in states[3]["error"]
    assert (states[4]["error"], synced.defects()) == (None, 11)


def test_another_host_does_not_get_the_stored_token(synced):
    assert synced.configure("token", every_minutes=5)["has_token"]
    with serving("github") as other:
        assert not synced.configure("token", url=other.url)["has_token"]
        assert "401" in synced.run()["error"]
    assert [headers["Authorization"] for _, headers in other.requests] == [None]


def test_a_new_project_makes_the_history_incomplete_again(synced):
    assert synced.run()["complete_until"]
    assert synced.configure(projects=["example/shop", "example/app"])["complete_until"] is None
    assert synced.run()["error"].startswith("example/app: The tracker answered 404")


def test_a_paused_source_is_synced_only_when_asked(synced):
    synced.run()
    synced.service.ok("PATCH", synced.path, json={"paused": True})
    asked = synced.site.listings
    assert (synced.run_when_due()["next_at"], synced.site.listings) == (None, asked)
    synced.service.ok("POST", f"{synced.path}/sync")
    assert (synced.run()["next_at"], synced.site.listings) == (None, asked + 1)
    synced.service.ok("PATCH", synced.path, json={"paused": False})
    assert synced.run()["next_at"]


@pytest.mark.parametrize("deleted", ["", "/sync"])
def test_a_sync_removed_while_it_runs_stores_no_more(synced, deleted):
    synced.site.at_listing[2] = lambda: synced.service.ok("DELETE", synced.path + deleted)
    assert synced.service.run_jobs(jobs.SYNC) == 1
    assert synced.defects() == 4


def test_asking_again_while_it_runs_loses_nothing(synced):
    synced.site.at_listing[2] = lambda: synced.service.post(f"{synced.path}/sync") and None
    assert (synced.run()["status"], synced.defects()) == ("done", 11)


@pytest.mark.parametrize(
    ("tracker", "changes", "field"),
    [
        ("linear", {}, "projects"),
        ("github", {"projects": ["example/../../user"]}, "projects"),
        ("jira", {"projects": ['SHOP" OR "1']}, "projects"),
        ("github", {"url": "file:///etc"}, "url"),
        ("github", {"url": "https://user:hidden@tracker.example"}, "url"),
        ("github", {"url": "https://tracker.example:99999"}, "url"),
        ("github", {"token": "hidden\nX: 1"}, "token"),
    ],
)
def test_mistaken_settings_are_refused_and_not_stored(sqlite_service, tracker, changes, field):
    path, _ = connect(sqlite_service, sqlite_service.project(), tracker)
    reply = sqlite_service.put(f"{path}/sync", json={"url": "https://tracker.example", "projects": ["a/b"], **changes})
    assert (reply.status_code, reply.json()["field"]) == (422, field)
    assert "hidden" not in reply.text
    assert sqlite_service.post(f"{path}/sync").status_code == 409
