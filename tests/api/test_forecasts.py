from datetime import UTC, datetime, timedelta
from itertools import accumulate

import pytest

from srgm.store import stored_results
from tests.support import NTDS_GAPS
from tests.support.service import defect_events

NOW = datetime.now(UTC).replace(microsecond=0)
START = NOW - timedelta(days=255)
NTDS_DAYS = list(accumulate(NTDS_GAPS))


def ntds_project(service):
    project = service.project()
    service.events(project, *defect_events(NTDS_DAYS, START))
    return project


def test_the_first_read_is_202_and_later_ones_are_served_by_etag(service):
    project = ntds_project(service)
    assert service.get(f"{project}/forecast").status_code == 202
    assert service.run_jobs() == 2, "the verdict, and then its backtest"

    first = service.get(f"{project}/forecast")
    assert first.json()["observed"]["defects"] == 26
    assert {"stale", "computed_at", "new_defects", "residual_defects", "failure_intensity", "models"} <= set(
        first.json()
    )
    unchanged = {"If-None-Match": first.headers["ETag"]}
    assert service.get(f"{project}/forecast", headers=unchanged).status_code == 304
    assert service.get(f"{project}/readiness", headers=unchanged).status_code == 200
    assert service.run_jobs() == 0

    service.events(project, *defect_events([252], START, prefix="late"))
    stale = service.get(f"{project}/forecast", headers=unchanged).json()
    assert (stale["stale"], stale["observed"]["defects"]) == (True, 26)
    assert service.fresh(f"{project}/forecast")["observed"]["defects"] == 27


def test_scopes_count_only_their_own_defects(service):
    project = service.project()
    service.events(
        project,
        *defect_events(range(5), START, prefix="a", release="2.0", component="Cart", severity="high"),
        *defect_events(range(7), START, prefix="b", release="2.0", component="cart", severity="low"),
        *defect_events(range(11), START, prefix="c", release="2.0.1", component="100%_", severity="critical"),
    )
    expected = [
        ({}, 23),
        ({"release": "2.0"}, 12),
        ({"component": "Cart"}, 12),  # Names are matched whatever their case, as in a file.
        ({"component": "100%_"}, 11),
        ({"min_severity": "high"}, 16),
        ({"release": "2.0", "min_severity": "medium"}, 5),
        ({"as_of": (START + timedelta(days=2)).date().isoformat()}, 9),
    ]
    for scope, count in expected:
        assert service.fresh(f"{project}/forecast", **scope)["observed"]["defects"] == count
        assert service.ok("GET", f"{project}/defects", params=scope)["total"] == count


def test_as_of_knows_only_the_fixes_made_by_then(sqlite_service):
    project = sqlite_service.project()
    sqlite_service.events(project, *defect_events(range(0, 100, 5), START, fixed_after=12))
    past = sqlite_service.fresh(f"{project}/forecast", as_of=(START + timedelta(days=51)).isoformat())
    assert (past["observed"]["defects"], past["observed"]["open"], past["end"]) == (11, 3, pytest.approx(51))


def test_defects_without_a_release_belong_to_the_one_whose_dates_they_fall_in(service):
    project = service.project()
    service.events(project, *defect_events(range(20), START), *defect_events([6], START, prefix="x", release="other"))
    dates = {"starts_at": (START + timedelta(days=5)).isoformat(), "ends_at": (START + timedelta(days=15)).isoformat()}
    service.ok("PUT", f"{project}/releases/line/3", json=dates)
    forecast = service.fresh(f"{project}/forecast", release="line/3")
    assert (forecast["observed"]["defects"], forecast["end"]) == (10, pytest.approx(10))
    listed = service.ok("GET", f"{project}/releases")["items"]
    assert [(each["name"], each["declared"]) for each in listed] == [("line/3", True), ("other", False)]


def test_a_misspelt_release_is_refused_and_queues_nothing(service):
    project = service.project()
    service.events(project, *defect_events(range(3), START, release="2.0"))
    service.run_jobs()
    refusal = service.get(f"{project}/readiness", params={"release": "2.O"})
    assert (refusal.status_code, refusal.json()["field"]) == (404, "release")
    assert "2.0" in refusal.json()["detail"]
    assert service.run_jobs() == 0


def test_a_reader_cannot_queue_or_keep_unbounded_work(service, monkeypatch):
    monkeypatch.setattr(stored_results, "MAX_WAITING", 3)
    monkeypatch.setattr(stored_results, "MAX_STORED_QUESTIONS", 4)
    project = service.project()
    reader = service.token("read", "shop")

    def ask(*horizons):
        return [service.get(f"{project}/forecast?horizon={h}", headers=reader).status_code for h in horizons]

    assert ask(1, 2, 3, 4, 1) == [202, 202, 202, 429, 202]
    assert service.run_jobs() == 3
    assert ask(4, 5) == [202, 202]
    service.run_jobs()
    assert ask(5, 2, 1) == [200, 200, 202]
    service.run_jobs()

    service.events(project, *defect_events([1], START))
    assert service.run_jobs() == 2, "only the project's own forecast follows the data unasked"


def test_the_model_comparison_is_served_like_a_forecast(sqlite_service):
    project = sqlite_service.project()
    failures = [{"type": "failure", "id": i, "time": day, "unit": "days"} for i, day in enumerate(NTDS_DAYS)]
    sqlite_service.events(project, *failures)
    models = {row["model"]: row for row in sqlite_service.fresh(f"{project}/fits")["comparison"]["models"]}
    assert models["jelinski-moranda"]["log_likelihood"] == pytest.approx(-81.8958, abs=1e-4)
    part = sqlite_service.fresh(f"{project}/fits", start=100, models="constant-rate", level=0.5)["comparison"]
    assert (part["failures"], part["level"], len(part["models"])) == (8, 0.5, 1)


def test_a_question_that_cannot_be_answered_says_why(sqlite_service):
    project = sqlite_service.project()
    sqlite_service.events(project, {"type": "failure", "id": 1, "time": 5})
    sqlite_service.get(f"{project}/forecast?as_of=2020-01-01")
    sqlite_service.run_jobs()
    refusal = sqlite_service.get(f"{project}/forecast?as_of=2020-01-01")
    assert (refusal.status_code, refusal.json()["field"]) == (422, "as_of")


def test_an_empty_project_has_too_little_evidence(service):
    readiness = service.fresh(f"{service.project()}/readiness")
    assert (readiness["verdict"], readiness["default_policy"]) == ("insufficient-evidence", True)
