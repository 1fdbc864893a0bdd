"""What a change makes stale, and that a go never outlives evidence against it."""

import random
from datetime import timedelta

import pytest
from sqlalchemy import update
from sqlmodel import col, select

from api.server import prepare
from srgm.clock import now
from srgm.store import jobs
from srgm.store.tables import Job, StoredResult
from tests.support.pages import open_critical_defect, settled_release
from tests.support.releases import decaying
from tests.support.service import defect_events
from worker import runner


def new_defect(name, **fields):
    return {"type": "defect", "id": name, "found_at": now().isoformat(), "severity": "low", **fields}


def with_releases(service, count, *, ship_dates=False):
    """A project whose releases, 1.0 and up, are each a go."""
    project = service.project()
    for number in range(count):
        age = 200 + 100 * (count - number) * ship_dates
        start = now() - timedelta(days=age)
        dates = {"ships_at": (start + timedelta(days=30)).isoformat()} if ship_dates else {}
        service.ok("PUT", f"{project}/releases/1.{number}", json=dates)
        service.events(
            project, *defect_events(decaying(60, 15, 190), start, prefix=f"{number}-", release=f"1.{number}")
        )
    service.events(project, {"type": "observed", "until": now().isoformat()})
    service.run_jobs()
    return project


def state(service, project, release=None):
    answer = service.ok("GET", f"{project}/readiness", params={"release": release} if release else {})
    return answer["verdict"], answer["stale"]


@pytest.mark.parametrize("ship_dates", [False, True])
def test_a_defect_refits_its_own_release_and_the_project_and_leaves_the_others(service, ship_dates):
    project = with_releases(service, 4, ship_dates=ship_dates)
    service.events(project, new_defect("late", release="1.0"))
    assert [state(service, project, release)[1] for release in (None, "1.0")] == [True, True]
    assert state(service, project, "1.3") == ("go", False)
    with service.database.read() as session:
        assert len(session.exec(select(Job.id).where(Job.follows_data, col(Job.due_at) <= now())).all()) == 2


def test_a_release_that_learns_from_another_takes_in_its_changes_within_minutes(sqlite_service, travel):
    project = with_releases(sqlite_service, 3, ship_dates=True)
    before = sqlite_service.ok("GET", f"{project}/forecast?release=1.2")["escapes"]["earlier"][-1]["escapes"]
    escaped = (now() - timedelta(days=360)).isoformat()
    sqlite_service.events(project, new_defect("escaped", release="1.1", found_at=escaped))
    sqlite_service.run_jobs()
    travel(minutes=6)
    sqlite_service.run_jobs()
    after = sqlite_service.ok("GET", f"{project}/forecast?release=1.2")
    assert (after["escapes"]["earlier"][-1]["escapes"], after["stale"]) == (before + 1, False)


def test_a_go_stands_through_a_minor_defect_for_a_minute_and_a_blocker_ends_it_at_once(service, travel):
    project = service.project()
    service.events(project, *settled_release())
    service.run_jobs()
    service.events(project, new_defect("minor"))
    assert state(service, project) == ("go", True)
    travel(seconds=61)
    assert state(service, project) == ("insufficient-evidence", True)
    service.run_jobs()
    assert state(service, project) == ("go", False)
    service.events(project, open_critical_defect())
    answer = service.ok("GET", f"{project}/readiness")
    assert (answer["verdict"], [each["reference"] for each in answer["blockers"]]) == ("no-go", ["critical"])


def test_the_verdict_comes_before_the_backtest_which_a_small_change_reuses(sqlite_service):
    service, project = sqlite_service, sqlite_service.project()
    service.events(project, *settled_release())
    runner.run_next(service.database, [jobs.COMPUTE])
    assert state(service, project) == ("go", False)
    first = service.ok("GET", f"{project}/forecast")
    assert (first["stale"], first["backtest"]) == (True, None)
    assert service.run_jobs() == 1
    backtest = service.ok("GET", f"{project}/forecast")["backtest"]
    service.events(project, new_defect("minor"))
    assert service.run_jobs() == 1
    latest = service.ok("GET", f"{project}/forecast")
    assert backtest["cases"] and (latest["stale"], latest["backtest"], latest["observed"]["defects"]) == (
        False,
        backtest,
        121,
    )


def test_a_result_from_another_version_is_not_served_and_is_renewed_at_the_start(service):
    project = service.project()
    service.events(project, *settled_release())
    service.run_jobs()
    with service.database.write() as session:
        session.exec(update(StoredResult).values(computed_by="0.9"))
    prepare(service.database.settings).close()
    assert service.run_jobs() > 0
    assert state(service, project) == ("go", False)
    with service.database.write() as session:
        session.exec(update(StoredResult).values(computed_by="0.9"))
    assert service.get(f"{project}/readiness").status_code == 202


def test_a_flood_of_questions_keeps_no_gate_from_its_answer(sqlite_service):
    project = sqlite_service.project()
    sqlite_service.events(project, *settled_release(release="2.0"))
    statuses = {sqlite_service.get(f"{project}/forecast?horizon={days}").status_code for days in range(1, 60)}
    assert statuses == {202, 429}
    assert sqlite_service.get(f"{project}/readiness?release=2.0").status_code == 202


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_in_any_interleaving_a_go_is_what_a_refit_would_say(sqlite_service, seed):
    """Changes, refits and reads come in random order. Whenever a read says go, a refit on the same data must too."""
    service, rng = sqlite_service, random.Random(seed)
    project, start = service.project(), now() - timedelta(days=200)
    for release, ships_in in (("1.0", -150), ("1.1", 20)):
        dates = {"ships_at": (now() + timedelta(days=ships_in)).isoformat()} if seed % 2 else {}
        service.ok("PUT", f"{project}/releases/{release}", json=dates)
        for first, severity in enumerate(("low", "high")):
            found = {"prefix": release + severity, "release": release, "severity": severity}
            service.events(project, *defect_events(range(first, 198, 2), start, **found))
    service.events(project, {"type": "observed", "until": now().isoformat()})
    # The limit leaves room for a few more defects, which the walk uses up.
    forecast = {"kind": "escapes" if seed % 2 else "new-defects", "at_most": 10_000}
    service.ok("PUT", f"{project}/policy", json={"criteria": [forecast]})
    bound = service.fresh(f"{project}/readiness", release="1.1")["criteria"][0]["bound"]
    limits = [
        {"kind": "open-defects", "at_most": 2, "min_severity": "high"},
        forecast | {"at_most": round((1.2 if seed % 2 else 1.6) * bound)},
    ]
    service.ok("PUT", f"{project}/policy", json={"criteria": limits})
    service.run_jobs()
    service.events(project, new_defect("first", release="1.1"))
    assert state(service, project, "1.1") == ("go", True), "the walk starts from a go that stands"
    names = ["first"]
    for step in range(12):
        for part in range(rng.choice((1, 1, 2, 3))):
            severity, release = rng.choice(("low", "low", "high")), rng.choice(("1.0", "1.1", "1.1"))
            changes = [
                {"fixed_at": now().isoformat()},
                {"fixed_at": None},
                {"severity": severity},
                {"release": release},
            ]
            if names and rng.random() < 0.5:
                service.events(project, {"type": "defect", "id": rng.choice(names), **rng.choice(changes)})
            else:
                names.append(f"{step}-{part}")
                service.events(project, new_defect(names[-1], severity=severity, release=release))
        if state(service, project, "1.1")[0] == "go":
            # A question of its own is computed afresh, and leaves the standing result as it is.
            asked = {"release": "1.1", "mission": step + 1}
            with service.database.write() as session:
                session.exec(update(Job).values(due_at=None))
            assert service.fresh(f"{project}/readiness", **asked)["verdict"] == "go", step
        if rng.random() < 0.5:
            with service.database.write() as session:
                session.exec(update(Job).where(col(Job.follows_data)).values(due_at=now()))
            service.run_jobs()
    service.events(project, *(new_defect(f"last-{number}", severity="high", release="1.1") for number in range(3)))
    assert state(service, project, "1.1")[0] != "go"
