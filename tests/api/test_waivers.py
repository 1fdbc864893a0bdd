from datetime import timedelta

import pytest

from srgm import clock
from srgm.service import meeting
from srgm.store import projects
from tests.support.meeting import Shop, without_model_tables  # noqa: F401

NO_OPEN_HIGH = {"criteria": [{"kind": "open-defects", "at_most": 0, "min_severity": "high"}]}


def named(defects):
    return [defect["reference"] for defect in defects]


def test_a_waiver_takes_one_blocker_out_of_the_way_and_shows_beside_the_verdict(service):
    shop = Shop(service)
    shop.defect("SHOP-1", title="Old chore", url="https://tracker.example/1", component="cart")
    shop.defect("SHOP-2", days_ago=200)
    blocked = shop.readiness()
    assert (blocked["verdict"], named(blocked["blockers"])) == ("no-go", ["SHOP-1", "SHOP-2"])

    first = shop.waive("shop-1")
    assert (first["defect"], first["status"], first["waived_by"]) == ("SHOP-1", "active", "SRGM_ADMIN_TOKEN")
    assert named(shop.readiness()["blockers"]) == ["SHOP-2"]
    shop.waive("SHOP-2")
    cleared = shop.readiness()
    assert cleared["verdict"] == "go" and [each["reason"] for each in cleared["waived"]] == ["An old chore"] * 2

    shop.call("DELETE", f"/waivers/{first['id']}")
    assert named(shop.readiness()["blockers"]) == ["SHOP-1"]
    assert [each["defect"] for each in shop.get("/waivers")["items"]] == ["SHOP-2"]
    assert [each["status"] for each in shop.get("/waivers", include_ended=True)["items"]] == ["active", "revoked"]
    assert {"waiver.granted", "waiver.revoked"} <= set(shop.audited())


def test_a_waiver_for_one_release_counts_for_no_other_scope(service):
    shop = Shop(service, release="v2")
    shop.defect("SHOP-1")
    shop.waive("SHOP-1", release="V2")
    assert (shop.verdict(release="v2"), shop.verdict()) == ("go", "no-go")


def test_a_waiver_lapses_for_good_when_the_severity_rises(service):
    shop = Shop(service)
    shop.call("PUT", "/policy", json=NO_OPEN_HIGH)
    shop.defect("SHOP-1", "high")
    waiver = shop.waive("SHOP-1")
    shop.defect("SHOP-1", "medium")
    shop.defect("SHOP-1", "high")
    assert shop.verdict() == "go"

    service.events(shop.path, {"type": "defect", "id": "SHOP-1", "severity": "critical"})
    assert shop.get("/readiness")["verdict"] != "go"
    shop.defect("SHOP-1", "high")
    assert (shop.verdict(), shop.get(f"/waivers/{waiver['id']}")["status"]) == ("no-go", "lapsed")
    shop.waive("SHOP-1")
    assert shop.verdict() == "go"


def test_an_expired_waiver_ends_a_go_before_any_worker_runs(service, travel):
    shop = Shop(service)
    shop.defect("SHOP-1")
    shop.waive("SHOP-1", expires_at=(clock.now() + timedelta(hours=1)).isoformat())
    assert shop.verdict() == "go"
    travel(minutes=61)
    assert shop.get("/readiness")["verdict"] != "go"
    shop.work()
    assert shop.history()[-1] == ("no-go", "verdict")


def test_a_past_view_has_only_the_waivers_of_its_day(sqlite_service, travel):
    shop = Shop(sqlite_service)
    shop.defect("SHOP-1")
    before = clock.now().isoformat()
    waiver = shop.waive("SHOP-1")
    during = clock.now().isoformat()
    shop.call("DELETE", f"/waivers/{waiver['id']}")
    assert [shop.verdict(as_of=moment) for moment in (before, during)] + [shop.verdict()] == ["no-go", "go", "no-go"]


def test_waiving_twice_gives_one_waiver_and_new_terms_replace_it(sqlite_service):
    shop = Shop(sqlite_service)
    shop.defect("7")
    assert shop.waive("#7") == shop.waive(7)
    day = (clock.now() + timedelta(days=3)).date()
    longer = shop.waive("7", expires_at=day.isoformat())
    assert shop.get("/waivers")["items"] == [longer] and longer["expires_at"].startswith(f"{day}T23:59:59")


@pytest.mark.parametrize(
    ("fields", "status", "field", "words"),
    [
        ({"defect": "SHOP-9"}, 404, "defect", "no defect 'SHOP-9'"),
        ({"defect": "d1"}, 409, "defect", "is fixed"),
        ({"reason": "  "}, 422, "reason", ""),
        ({"expires_at": "2020-01-01"}, 422, "expires_at", "in the past"),
        ({"release": "3.0"}, 404, "release", "no release '3.0'"),
        ({"release": "1.0"}, 409, "release", "not a defect of release 1.0"),
    ],
)
def test_a_waiver_that_could_not_work_is_refused(sqlite_service, fields, status, field, words):
    shop = Shop(sqlite_service, release="1.0")
    shop.defect("SHOP-1", release="2.0")
    answer = sqlite_service.post(f"{shop.path}/waivers", json={"defect": "SHOP-1", "reason": "Old"} | fields)
    assert (answer.status_code, answer.json()["field"]) == (status, field) and words in answer.json()["detail"]
    assert shop.get("/waivers", include_ended=True)["items"] == []


def test_of_two_defects_with_one_reference_the_address_picks_one(sqlite_service):
    shop = Shop(sqlite_service)
    rows = [f"7,2026-01-0{n},https://github.com/acme/{name}/issues/7,critical,open" for n, name in ((1, "a"), (2, "b"))]
    shop.call("POST", "/imports", content="\n".join(["number,created,url,severity,state", *rows]))
    refused = sqlite_service.post(f"{shop.path}/waivers", json={"defect": "7", "reason": "Old"})
    assert refused.status_code == 409 and "acme/b/issues/7" in refused.json()["detail"]
    shop.waive("https://github.com/acme/b/issues/7")
    assert [each["url"] for each in shop.readiness()["blockers"]] == ["https://github.com/acme/a/issues/7"]


def test_waivers_and_decisions_travel_to_another_project_once(service):
    shop = Shop(service)
    shop.defect("SHOP-1")
    mistaken = shop.call("POST", "/decisions", json={"decision": "hold"})
    shop.waive("SHOP-1")
    shop.call("POST", "/decisions", json={"decision": "ship", "note": "Wrong button", "supersedes": mistaken["id"]})
    copy = service.project("copy")
    with service.database.read() as session:
        exported = meeting.export(session, 1)
    for _ in range(2):
        with projects.changing(service.database, 2) as (session, project):
            meeting.restore(session, project, exported)
    later, earlier = service.ok("GET", f"{copy}/decisions")["items"]
    assert (later["supersedes"], earlier["superseded_by"]) == (earlier["id"], later["id"])
    assert service.ok("GET", f"{copy}/decisions/{earlier['id']}")["readiness"] == mistaken["readiness"]
    assert [each["status"] for each in service.ok("GET", f"{copy}/waivers?include_ended=true")["items"]] == [
        "defect-gone"
    ]
