"""Quiet time counts only while a source is known to be listening."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from srgm import clock
from tests.support import github
from tests.support.service import defect_events

NOW = datetime.now(UTC).replace(microsecond=0)
START = NOW - timedelta(days=400)
# Sixty defects from an exponential decay, the last on day 96.
DIED_AWAY = -20 * np.log1p(-(np.arange(60) + 0.5) / 60)


@pytest.fixture
def service(sqlite_service):
    return sqlite_service


@pytest.fixture
def ready(service):
    """A project whose defects died away long ago, all heard through a webhook that has just spoken."""
    project = service.project()
    source = github.connect(service, project)
    for number, day in enumerate(DIED_AWAY):
        found = START + timedelta(days=day)
        github.deliver(service, source, github.issue_event(number, found, closed_at=found + timedelta(days=1)))
    assert verdict(service, project) == "go"
    return project, source


def verdict(service, project, **scope):
    return service.fresh(f"{project}/readiness", **scope)["verdict"]


def chatter(service, source):
    """An event about an issue that is no defect."""
    github.deliver(service, source, github.issue_event(201, NOW, updated_at=clock.now(), labels=["feature"]))


def vouch(service, project, days):
    service.events(project, {"type": "observed", "until": (NOW + timedelta(days=days)).isoformat()})


def test_a_stale_forecast_never_says_go(service, ready):
    project, source = ready
    github.deliver(service, source, github.issue_event(100, NOW, labels=["bug", "critical"]))
    stale = service.ok("GET", f"{project}/readiness")
    assert (stale["stale"], stale["verdict"]) == (True, "no-go")
    assert verdict(service, project) == "no-go"


def test_a_webhook_that_dies_adds_no_quiet_time_and_withholds_go(service, ready, travel):
    project, _ = ready
    before = service.get(f"{project}/readiness")
    travel(days=13)
    assert verdict(service, project) == "go"
    travel(days=2)
    silent = service.get(f"{project}/readiness", headers={"If-None-Match": before.headers["ETag"]}).json()
    assert silent["verdict"] == "insufficient-evidence"
    assert "Nothing has been heard from source “github”" in silent["withheld"][0]
    assert service.fresh(f"{project}/forecast")["end"] == pytest.approx(400 - DIED_AWAY[0], abs=0.1)


def test_a_webhook_that_comes_back_does_not_make_its_outage_look_quiet(service, ready, travel):
    project, source = ready
    travel(days=40)
    chatter(service, source)
    readiness = service.fresh(f"{project}/readiness")
    assert readiness["verdict"] == "insufficient-evidence"
    assert "may be missing" in readiness["withheld"][0]
    vouch(service, project, 40)
    assert verdict(service, project) == "go"


def test_an_issue_event_moves_the_end_but_a_ping_does_not_and_neither_spoils_the_result(service, ready, travel):
    project, source = ready
    github.deliver(service, source, github.issue_event(200, NOW, labels=["feature"]))
    assert not service.ok("GET", f"{project}/forecast")["stale"]
    travel(days=5)
    github.deliver(service, source, {"zen": "Made up.", "hook_id": 1}, "ping")
    assert service.fresh(f"{project}/forecast")["end"] == pytest.approx(400 - DIED_AWAY[0], abs=0.1)
    chatter(service, source)
    assert service.fresh(f"{project}/forecast")["end"] == pytest.approx(405 - DIED_AWAY[0], abs=0.1)


def test_deliveries_that_cannot_be_read_are_no_sign_of_life(service, ready, travel):
    project, source = ready
    travel(days=15)
    assert github.deliver(service, source, b"{broken").json()["outcome"] == "unreadable"
    assert verdict(service, project) == "insufficient-evidence"


def test_one_live_source_does_not_hide_a_dead_one(service, ready, travel):
    project, dead = ready
    live = github.connect(service, project)
    for _ in range(2):
        travel(days=10)
        chatter(service, live)
    assert verdict(service, project) == "insufficient-evidence"
    service.ok("PATCH", f"{project}/sources/{dead['id']}", json={"paused": True})
    assert verdict(service, project) == "go"


def test_old_defects_that_surface_through_edits_are_not_a_whole_history(service):
    project = service.project()
    source = github.connect(service, project)
    for number, day in enumerate(DIED_AWAY):
        found = START + timedelta(days=day)
        edit = github.issue_event(number, found, closed_at=found, updated_at=datetime.now(UTC), action="edited")
        github.deliver(service, source, edit)
    assert verdict(service, project) == "insufficient-evidence"
    vouch(service, project, 0)
    assert verdict(service, project) == "go"


def test_an_unfinished_first_sync_withholds_go(service, ready):
    project, source = ready
    sync = {"url": "https://github.example", "projects": ["shop/app"]}
    service.ok("PUT", f"{project}/sources/{source['id']}/sync", json=sync)
    assert "first sync" in service.fresh(f"{project}/readiness")["withheld"][0]


def test_old_events_vouch_only_for_their_own_time(service):
    project = service.project()
    service.events(project, *defect_events(DIED_AWAY, START))
    assert service.fresh(f"{project}/forecast")["end"] == pytest.approx(DIED_AWAY[-1] - DIED_AWAY[0])
    assert verdict(service, project) != "go"
    vouch(service, project, 0)
    assert verdict(service, project) == "go"


def test_a_defect_dated_in_the_future_adds_no_quiet_time(service):
    project = service.project()
    service.events(project, *defect_events([*range(380, 400), 20_000], START))
    forecast = service.fresh(f"{project}/forecast")
    assert (forecast["observed"]["defects"], forecast["end"]) == (20, pytest.approx(19, abs=0.1))
    assert "future" in forecast["data_notes"][0]
