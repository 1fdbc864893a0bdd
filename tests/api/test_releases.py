from datetime import UTC, datetime

from api.routes import releases
from tests.support.service import defect_events

START = datetime(2026, 1, 1, tzinfo=UTC)


def listed(service, project):
    return {each["name"]: each for each in service.ok("GET", f"{project}/releases")["items"]}


def test_declared_releases_are_listed_beside_those_that_the_data_name(service):
    project = service.project()
    service.events(project, *defect_events([0], START, release="1.0"))
    declared = service.ok("PUT", f"{project}/releases/app/2.0", json={"starts_at": "2026-02-01T01:00:00+01:00"})
    assert (declared["name"], declared["starts_at"]) == ("app/2.0", "2026-02-01T00:00:00Z")
    found = listed(service, project)
    assert list(found) == ["1.0", "app/2.0"] and not found["1.0"]["declared"] and found["app/2.0"] == declared


def test_a_release_takes_the_unnamed_defects_in_its_dates_until_they_are_replaced(service):
    project = service.project()
    service.events(project, *defect_events([0, 1, 2, 3], START), *defect_events([1], START, prefix="n", release="1.0"))

    def defects_with(**settings):
        service.ok("PUT", f"{project}/releases/2.0", json=settings)
        return service.ok("GET", f"{project}/defects", params={"release": "2.0"})["total"]

    assert defects_with(starts_at="2026-01-02", ends_at="2026-01-04") == 2
    assert defects_with(starts_at="2026-01-02") == 3
    assert defects_with() == 0


def test_dates_out_of_order_and_unprintable_names_are_refused(sqlite_service):
    project = sqlite_service.project()
    response = sqlite_service.put(f"{project}/releases/2.0", json={"starts_at": "2026-02-01", "ends_at": "2026-02-01"})
    assert response.status_code == 422 and "ends_at must be after" in response.text
    assert sqlite_service.put(f"{project}/releases/a%1Bb", json={}).json()["field"] == "release"
    assert listed(sqlite_service, project) == {}


def test_only_unfinished_releases_are_refitted_unasked(sqlite_service):
    project = sqlite_service.project()
    for finished, refits in ((False, 2), (True, 1)):
        sqlite_service.ok("PUT", f"{project}/releases/2.0", json={"finished": finished})
        assert sqlite_service.run_jobs() == refits


def test_unfinished_releases_are_limited_and_finishing_one_makes_room(service, monkeypatch):
    monkeypatch.setattr(releases, "MAX_UNFINISHED_RELEASES", 1)
    project = service.project()
    service.ok("PUT", f"{project}/releases/1.0", json={})
    assert service.put(f"{project}/releases/2.0", json={}).status_code == 413
    assert list(listed(service, project)) == ["1.0"]
    service.ok("PUT", f"{project}/releases/1.0", json={"finished": True})
    service.ok("PUT", f"{project}/releases/2.0", json={})


def test_deleting_a_release_forgets_its_policy_and_keeps_its_defects(service):
    project = service.project()
    service.events(project, *defect_events([0], START, release="2.0"))
    assert service.delete(f"{project}/releases/2.0").status_code == 404
    service.ok("PUT", f"{project}/policy", params={"release": "2.0"}, json={"min_defects": 3})
    assert listed(service, project)["2.0"]["has_policy"]
    service.ok("DELETE", f"{project}/releases/2.0")
    assert not listed(service, project)["2.0"]["has_policy"]
    assert service.ok("GET", f"{project}/defects", params={"release": "2.0"})["total"] == 1
