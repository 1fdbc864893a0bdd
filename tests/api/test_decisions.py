from datetime import UTC, datetime

from tests.support.meeting import Shop, without_model_tables  # noqa: F401
from tests.support.service import defect_events

START = datetime(2026, 1, 1, tzinfo=UTC)
STRICT = {"criteria": [{"kind": "open-defects", "at_most": 0, "min_severity": "low"}]}


def test_a_decision_keeps_its_evidence_whatever_happens_later(service):
    project = service.project()
    service.events(project, *defect_events(range(12), START, fixed_after=None, release="2.0"))
    service.ok("PUT", f"{project}/policy?release=2.0", json=STRICT)
    seen = service.fresh(f"{project}/readiness", release="2.0")
    choice = {"decision": "ship", "release": "2.0", "note": "Risk accepted", "data_version": seen["data_version"]}
    recorded = service.ok("POST", f"{project}/decisions", json=choice, headers=service.token("write", "shop"))
    assert (recorded["verdict"], recorded["decided_by"], recorded["readiness"]) == ("no-go", "write", seen)
    assert recorded["policy"]["criteria"][0]["kind"] == "open-defects"

    service.events(project, *defect_events(range(30), START, release="2.0"))
    service.ok("DELETE", f"{project}/releases/2.0")
    service.run_jobs()
    address = f"{project}/decisions/{recorded['id']}"
    assert service.ok("GET", address) == recorded
    assert {service.request(method, address).status_code for method in ("PUT", "PATCH", "DELETE")} == {405}
    assert service.ok("GET", f"{project}/decisions?release=2.0")["total"] == 1
    assert service.get(f"{service.project('other')}/decisions/{recorded['id']}").status_code == 404


def test_a_decision_is_refused_on_a_verdict_that_is_out_of_date(service):
    project = service.project()
    seen = service.fresh(f"{project}/readiness")
    service.events(project, *defect_events([0], START))
    assert service.post(f"{project}/decisions", json={"decision": "ship"}).status_code == 409
    service.run_jobs()
    late = service.post(f"{project}/decisions", json={"decision": "ship", "data_version": seen["data_version"]})
    assert (late.status_code, late.json()["field"]) == (409, "data_version")


def test_a_decision_carries_its_whole_scope(service):
    shop = Shop(service, release="2.0", component="cart")
    shop.defect("SHOP-1", component="search")
    shop.verdict(release="2.0", component="cart")
    shop.call("POST", "/decisions", json={"decision": "ship", "release": "2.0", "component": "cart"})
    (listed,) = shop.get("/decisions", release="2.0")["items"]
    assert (listed["verdict"], listed["component"], listed["min_severity"]) == ("go", "cart", None)
    assert shop.get("/decisions", component="search")["total"] == 0
    assert shop.get("/changes", release="2.0")["decision_id"] is None
    assert shop.get("/changes", release="2.0", component="cart")["decision_id"] == listed["id"]


def test_shipping_against_a_no_go_needs_a_reason(sqlite_service):
    shop = Shop(sqlite_service)
    shop.defect("SHOP-1")
    refused = sqlite_service.post(f"{shop.path}/decisions", json={"decision": "ship", "note": " "})
    assert (refused.status_code, refused.json()["field"]) == (422, "note")
    shop.call("POST", "/decisions", json={"decision": "hold"})
    recorded = shop.call("POST", "/decisions", json={"decision": "ship", "note": "A hotfix follows"})
    assert [each["reference"] for each in recorded["readiness"]["blockers"]] == ["SHOP-1"]
    assert "A hotfix follows" in shop.audited()["decision.recorded"]


def test_a_mistaken_decision_is_superseded_once_and_stays_on_record(service):
    shop = Shop(service)
    mistaken = shop.call("POST", "/decisions", json={"decision": "hold"})
    correction = {"decision": "ship", "supersedes": mistaken["id"], "note": "Wrong button"}
    assert service.post(f"{shop.path}/decisions", json=correction | {"note": ""}).status_code == 422
    corrected = shop.call("POST", "/decisions", json=correction)
    assert shop.get(f"/decisions/{mistaken['id']}") == mistaken | {"superseded_by": corrected["id"]}
    assert service.post(f"{shop.path}/decisions", json=correction).status_code == 409
    other = service.project("other")
    service.fresh(f"{other}/readiness")
    assert service.post(f"{other}/decisions", json=correction | {"supersedes": corrected["id"]}).status_code == 404


def test_a_releases_policy_overrides_its_projects_which_overrides_the_default(service):
    project = service.project()
    service.events(project, *defect_events([0], START, release="2.0"))

    def limit():
        return service.ok("GET", f"{project}/policy?release=2.0")["max_silence_days"]

    service.ok("PUT", f"{project}/policy", json=STRICT | {"max_silence_days": 5})
    service.ok("PUT", f"{project}/policy?release=2.0", json=STRICT | {"max_silence_days": 3})
    assert limit() == 3
    assert not service.fresh(f"{project}/readiness", release="2.0")["default_policy"]
    service.ok("DELETE", f"{project}/policy?release=2.0")
    assert limit() == 5
    service.ok("DELETE", f"{project}/policy")
    assert limit() == 14
    assert service.fresh(f"{project}/readiness", release="2.0")["default_policy"]
