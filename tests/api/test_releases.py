from datetime import UTC, date, datetime

from srgm.service import releases
from srgm.service.ship_dates import record_ship_dates
from srgm.store import projects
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
        # A refit is two jobs: the verdict, and then the details.
        assert sqlite_service.run_jobs() == 2 * refits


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


def from_tracker(service, dates):
    with projects.changing(service.database, 1) as (session, project):
        return record_ship_dates(session, project, dates, "jira")


def test_patch_changes_single_fields_and_checks_them_against_the_rest(service):
    project = service.project()
    path = f"{project}/releases/ui%2Fdesign"
    assert service.patch(path, json={"finished": True}).status_code == 404
    service.ok("PUT", path, json={"starts_at": "2026-02-01", "includes": ["ui/*"]})
    changed = service.ok("PATCH", path, json={"ships_at": "2026-03-01"})
    assert (changed["starts_at"][:10], changed["ships_at"][:10], changed["includes"]) == (
        "2026-02-01",
        "2026-03-01",
        ["ui/*"],
    )
    for slip in ({"ends_at": "2026-01-01"}, {"ships_at": "2025-03-01"}, {"includes": "ui/*"}, {"finished": None}):
        assert service.patch(path, json=slip).status_code == 422
    assert listed(service, project)["ui/design"] == changed
    assert service.ok("PATCH", path, json={"ships_at": None})["ships_at"] is None


def test_a_typed_date_comes_before_an_uploaded_one_and_that_before_a_trackers(service):
    project, day = service.project(), date(2020, 1, 1)
    service.ok("PUT", f"{project}/releases/1.0", json={"ships_at": "2020-05-05"})
    items = [{"name": name, "ships_at": "2020-04-04"} for name in ("1.0", "2.0")]
    outcome = service.ok("POST", f"{project}/ship-dates", json={"items": items})
    assert outcome == {"changed": ["2.0"], "kept": ["1.0"], "skipped": []}
    assert from_tracker(service, {"1.0": day, "2.0": day, "3.0": day, "4.0": None, "x" * 999: day}) == ["3.0"]
    assert from_tracker(service, {"1.0": None, "2.0": None, "3.0": day}) == []
    service.ok("PUT", f"{project}/releases/3.0", json={"finished": True})
    found = {name: (each["ships_at"][:10], each["ship_date_source"]) for name, each in listed(service, project).items()}
    assert found == {"1.0": ("2020-05-05", None), "2.0": ("2020-04-04", "upload"), "3.0": ("2020-01-01", "jira")}
    assert from_tracker(service, {"3.0": None}) == ["3.0"]


def test_a_milestone_and_its_tag_are_one_release_and_a_repeated_sync_changes_nothing(sqlite_service):
    project, dates = sqlite_service.project(), {"2.3": date(2020, 1, 1), "v2.3.0": date(2020, 1, 3)}
    assert len(from_tracker(sqlite_service, dates)) == 1
    assert from_tracker(sqlite_service, dates) == []
    assert list(listed(sqlite_service, project)) == ["2.3"]


def test_a_renamed_release_keeps_its_defects_and_its_policy(service):
    project = service.project()
    service.events(project, *defect_events([0, 1], START, release="next"))
    service.ok("PUT", f"{project}/policy", params={"release": "next"}, json={"min_defects": 3})
    service.ok("PUT", f"{project}/releases/1.0", json={})
    assert service.patch(f"{project}/releases/next", json={"name": "1.0"}).status_code == 409
    service.ok("PATCH", f"{project}/releases/next", json={"name": "2.0"})
    assert service.ok("GET", f"{project}/defects", params={"release": "2.0"})["total"] == 2
    assert service.ok("GET", f"{project}/policy", params={"release": "2.0"})["min_defects"] == 3
    assert listed(service, project)["next"]["included_in"] == "2.0"


def test_a_trackers_dates_reach_a_renamed_release_and_one_that_gathers_its_versions(sqlite_service):
    project = sqlite_service.project()
    from_tracker(sqlite_service, {"next": date(2030, 1, 1), "1.4.0": date(2020, 2, 1), "1.4.1": date(2020, 3, 1)})
    sqlite_service.ok("PATCH", f"{project}/releases/next", json={"name": "2.0"})
    sqlite_service.ok("PUT", f"{project}/releases/1.4", json={"includes": ["1.4.*"]})
    assert from_tracker(sqlite_service, {"next": date(2030, 2, 2)}) == ["2.0"]
    found = listed(sqlite_service, project)
    assert (found["2.0"]["ships_at"][:10], found["1.4"]["ships_at"][:10]) == ("2030-02-02", "2020-02-01")
