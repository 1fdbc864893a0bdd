import pytest

from srgm.ingest.trackers import TRACKERS
from tests.support.senders import Issue, connect, day, deliver


def test_each_tracker_delivers_a_life_out_of_order_and_twice(service):
    for tracker in TRACKERS:
        project = service.project(tracker)
        _, source = connect(service, project, tracker)
        closed = Issue(1).then("closed", day(1))
        for said in [closed.then("edited", day(5)), closed, Issue(2), Issue(3, bug=False), Issue(1), closed, Issue(2)]:
            assert deliver(service, source, said).status_code == 200
        assert deliver(service, source | {"secret": "wrong"}, Issue(4)).status_code == 401
        fixed = [
            defect["fixed_at"] and defect["fixed_at"][:19]
            for defect in service.ok("GET", f"{project}/defects")["items"]
        ]
        assert sorted(fixed, key=bool) == [None, "2025-03-11T09:07:21"], tracker


def test_an_issue_by_webhook_and_by_file_counts_once_in_either_order(service):
    export = (
        "Issue key,Issue Type,Status,Created\nSHOP-7,Bug,Open,10/Mar/25 2:37 PM\nSHOP-8,Bug,Open,10/Mar/25 2:37 PM\n"
    )
    project = service.project()
    _, source = connect(service, project, "jira")
    deliver(service, source, Issue(7).then("closed", day(1)))
    service.ok("POST", f"{project}/imports", content=export, headers={"Content-Type": "text/csv"})
    deliver(service, source, Issue(8))
    listed = service.ok("GET", f"{project}/defects")["items"]
    assert [defect["found_at"] for defect in listed] == ["2025-03-10T09:07:21Z"] * 2


def test_two_sites_with_the_same_ids_stay_apart(service):
    project = service.project()
    for site in ("one.example.com", "two.example.com"):
        deliver(service, connect(service, project, "jira")[1], Issue(site=site))
    assert service.ok("GET", f"{project}/defects")["total"] == 2


def test_a_secret_is_shown_only_when_set(service):
    project = service.project()
    path, source = connect(service, project, "linear", secret="issued-by-the-tracker", name="Web team")
    assert source["webhook_url"] == f"http://testserver/v1/hooks/{source['id']}"
    assert deliver(service, source, Issue()).status_code == 200
    replies = [service.get(path), service.get(f"{project}/sources"), service.patch(path, json={"paused": False})]
    assert all("Web team" in reply.text and "issued-by" not in reply.text for reply in replies)


def test_changing_the_rules_reclassifies_what_is_stored(service):
    project = service.project()
    path, source = connect(service, project, "github")
    for issue in (Issue(1), Issue(2, bug=False), Issue(3, bug=False)):
        deliver(service, source, issue)
    assert service.fresh(f"{project}/forecast")["observed"]["defects"] == 1
    rules = {"defect": {"label": ["question"]}, "severity": {"critical": {"reference": ["#3"]}}}
    service.ok("PATCH", path, json={"rules": rules})
    service.ok("PATCH", path, json={"name": "Renamed"})
    assert service.fresh(f"{project}/forecast")["observed"]["defects"] == 2
    assert service.ok("GET", f"{project}/defects", params={"min_severity": "critical"})["total"] == 1
    service.ok("PATCH", path, json={"rules": None})
    assert service.ok("GET", f"{project}/defects")["total"] == 1


def test_the_old_secret_works_until_the_overlap_ends(service, travel):
    path, old = connect(service, service.project(), "github")
    new = service.ok("POST", f"{path}/secret")
    service.ok("POST", f"{path}/secret", json={"secret": new["secret"]})
    assert [deliver(service, source, Issue()).status_code for source in (old, new)] == [200, 200]
    travel(hours=25)
    assert [deliver(service, source, Issue()).status_code for source in (old, new)] == [401, 200]


def test_a_leaked_secret_can_be_cut_off_at_once(service):
    path, old = connect(service, service.project(), "gitlab")
    new = service.ok("POST", f"{path}/secret", json={"overlap_hours": 0})
    assert [deliver(service, source, Issue()).status_code for source in (old, new)] == [401, 200]


@pytest.mark.parametrize(("delete_issues", "left"), [(False, 2), (True, 1)])
def test_deleting_a_source_keeps_its_issues_unless_asked(service, delete_issues, left):
    project = service.project()
    path, source = connect(service, project, "github", rules={"count_all": True})
    for issue in (Issue(1), Issue(2, bug=False)):
        deliver(service, source, issue)
    deliver(service, connect(service, project, "jira")[1], Issue())
    service.ok("DELETE", path, params={"delete_issues": delete_issues})
    assert service.fresh(f"{project}/forecast")["observed"]["defects"] == left
    assert deliver(service, source, Issue()).status_code == service.get(path).status_code == 404


def test_a_source_is_out_of_another_projects_reach(service):
    _, source = connect(service, service.project(), "github")
    elsewhere = f"{service.project('other')}/sources/{source['id']}"
    assert service.post(f"{elsewhere}/secret").status_code == service.get(f"{elsewhere}/deliveries").status_code == 404


def test_awkward_text_is_stored_on_either_database(service):
    project = service.project()
    _, source = connect(service, project, "jira")
    deliver(service, source, Issue(title="a\x00b\ud800", site="\x00" + "x" * 9000))
    assert service.ok("GET", f"{project}/defects")["items"][0]["title"] == "a\ufffdb\ufffd"
    assert service.get(f"{project}/sources/%00").status_code in (404, 422)


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"tracker": "trac"}, "tracker"),
        ({"tracker": "github", "secret": ""}, "secret"),
        ({"tracker": "github", "rules": {"labels": ["bug"]}}, "rules.labels"),
    ],
)
def test_a_mistaken_source_is_refused_by_field(sqlite_service, body, field):
    reply = sqlite_service.post(f"{sqlite_service.project()}/sources", json=body)
    assert (reply.status_code, reply.json()["field"]) == (422, field)
