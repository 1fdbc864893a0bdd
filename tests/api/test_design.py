import json
import math
import tomllib
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import pytest
from sqlmodel import select

from srgm import examples
from srgm.store.tables import AuditEntry
from tests.support.service import ADMIN_TOKEN, defect_events

TEMPLATE = tomllib.loads((examples.DIRECTORY / "design-template.toml").read_text())
WORKED = tomllib.loads((examples.DIRECTORY / "design-worked.toml").read_text())
LONG_AGO = datetime.now(UTC) - timedelta(days=400)


def sized(volume):
    return {"modules": [{"name": "all", "volume": volume}]}


def test_the_calculators_give_the_reference_values(sqlite_service):
    def ask(calculator, body):
        return sqlite_service.ok("POST", f"/v1/design/{calculator}", json=body)

    assert ask("halstead", {"inputs": 20, "outputs": 10})["defects"] == pytest.approx(3.951, abs=5e-4)
    plan = ask("congruent", {"inputs": 17, "series": 9, "defects": 3.95})
    assert (plan["test_length"], plan["residual_defects"]) == (89_846, pytest.approx(0.19859, abs=5e-6))
    assert ask("congruent", {"inputs": 1_000, "series": 1_000})["test_length"] == 2**1_000
    curves = ask("curves", {"tested": 6 / 32, "found": 0.55, "at": 0.5})
    assert curves["exponential"]["params"]["a"] == pytest.approx(4.26, abs=5e-3)
    survival = [subsystem["survival"] for subsystem in ask("evaluate", WORKED)["subsystems"]]
    assert survival == pytest.approx([0.9890, 0.9633], abs=5e-5)


@pytest.mark.parametrize(
    ("calculator", "body", "words"),
    [
        ("congruent", {"inputs": 10**6, "series": 3}, "inputs"),
        ("congruent", {"inputs": 5}, "when the test stops"),
        ("halstead", {"inputs": 3, "language_level": math.nan}, "language_level"),
        ("halstead", {}, "inputs"),
        ("evaluate", {"modules": [{"name": "m", "source": "src"}]}, "modules.0.source"),
        (
            "evaluate",
            {"modules": [{"name": str(n), "inputs": 1, "debugging": {"inputs": 999}} for n in range(51)]},
            "50,000",
        ),
    ],
)
def test_a_calculator_refuses_what_is_unsound_or_too_much_work(sqlite_service, calculator, body, words):
    headers = {"Content-Type": "application/json"}
    response = sqlite_service.post(f"/v1/design/{calculator}", content=json.dumps(body), headers=headers)
    assert response.status_code == 422
    assert words in response.json()["detail"]


def test_calculating_needs_a_token_and_storing_needs_the_write_role(sqlite_service):
    path = f"{sqlite_service.project()}/releases/2.0/design"
    reader = sqlite_service.token("read", "shop")
    assert sqlite_service.post("/v1/design/evaluate", json=WORKED, headers={"Authorization": ""}).status_code == 401
    assert sqlite_service.post("/v1/design/evaluate", json=WORKED, headers=reader).status_code == 200
    assert sqlite_service.put(path, json=WORKED, headers=reader).status_code == 403
    assert sqlite_service.delete(path, headers=reader).status_code == 403


def test_a_design_is_stored_read_back_replaced_and_deleted(service):
    project = service.project()
    path = f"{project}/releases/web/2.0/design"
    assert service.get(path).status_code == 404
    stored = service.ok("PUT", path, json=TEMPLATE)
    assert service.ok("GET", path) == stored
    assert service.ok("PUT", path, json=stored["design"]) == stored
    assert service.put(path, json={"modules": []}).status_code == 422
    assert service.fresh(f"{project}/forecast", release="web/2.0")["design"] == stored["estimate"]

    service.ok("PUT", path, json=sized(6_000))
    assert service.fresh(f"{project}/forecast", release="web/2.0")["design"]["defects"]["initial"] == 2
    service.ok("DELETE", path)
    assert service.fresh(f"{project}/forecast", release="web/2.0")["design"] is None
    assert service.delete(path).status_code == 404


def test_awkward_names_and_huge_test_lengths_are_stored(service):
    project = service.project()
    module = {"name": "a\0<b>", "defects": 1, "debugging": {"inputs": 900, "test_length": 2**899 + 1}}
    service.ok("PUT", f"{project}/releases/2.0/design", json={"modules": [module]})
    (part,) = service.fresh(f"{project}/forecast", release="2.0")["design"]["parts"]
    assert (part["name"], part["debugging"]["test_length"]) == ("a\ufffd<b>", 2**899 + 1)


def test_a_forecast_lists_only_the_worst_parts_of_a_large_design(sqlite_service):
    project = sqlite_service.project()
    modules = [{"name": f"m{count}", "defects": count} for count in range(1, 61)]
    sqlite_service.ok("PUT", f"{project}/releases/2.0/design", json={"modules": modules})
    design = sqlite_service.fresh(f"{project}/forecast", release="2.0")["design"]
    assert (design["part_count"], len(design["parts"]), design["parts"][0]["name"]) == (60, 50, "m60")
    assert design["defects"]["initial"] == 60 * 61 / 2


def test_a_release_without_failures_gets_the_prior_as_its_answer(sqlite_service):
    project = sqlite_service.project()
    sqlite_service.ok("PUT", f"{project}/releases/2.0/design", json=sized(300_000))
    forecast = sqlite_service.fresh(f"{project}/forecast", release="2.0")
    assert forecast["status"] == "prior-only"
    assert forecast["residual_defects"]["median"] == pytest.approx(100, rel=0.15)
    assert forecast["residual_defects"]["low"] < 12 < 900 < forecast["residual_defects"]["high"]


@pytest.mark.parametrize("quiet_hours", [0, 10_000])
def test_a_prior_alone_is_never_go_however_good_the_design_and_lax_the_policy(sqlite_service, quiet_hours):
    project = sqlite_service.project()
    sqlite_service.ok("PUT", f"{project}/releases/2.0/design", json=sized(30))
    policy = {"criteria": [{"kind": "residual-defects", "at_most": 1_000, "confidence": 0.5}], "min_defects": 0}
    sqlite_service.ok("PUT", f"{project}/policy", json=policy)
    sqlite_service.events(project, {"type": "observed", "release": "2.0", "time": quiet_hours})
    assert sqlite_service.fresh(f"{project}/forecast", release="2.0")["status"] == "prior-only"
    assert sqlite_service.fresh(f"{project}/readiness", release="2.0")["verdict"] == "insufficient-evidence"


def test_data_overrule_a_prior_that_is_ten_times_off_either_way(sqlite_service):
    # Simulated: 200 defects, each found after an exponential time with a mean of 100 hours, watched for 300 hours.
    times = np.random.default_rng(5).exponential(100, 200)
    project = sqlite_service.project()
    for release, believed in (("low", 20), ("high", 2_000)):
        sqlite_service.ok("PUT", f"{project}/releases/{release}/design", json=sized(3_000 * believed))

    def total_after(hours, release):
        found = [{"type": "failure", "id": f"{release}{n}", "time": t} for n, t in enumerate(times) if t <= hours]
        events = [event | {"release": release} for event in (*found, {"type": "observed", "time": hours})]
        sqlite_service.events(project, *events)
        left = sqlite_service.fresh(f"{project}/forecast", release=release)["residual_defects"]
        return [len(found) + (math.inf if left[point] is None else left[point]) for point in ("low", "median", "high")]

    assert total_after(3, "high")[1] > 2 * total_after(3, "low")[1], "early on, the prior must matter"
    for release in ("low", "high"):
        low, median, high = total_after(300, release)
        assert median == pytest.approx(200, rel=0.25)
        assert low <= 200 <= high


def test_a_narrowed_scope_shows_the_design_but_takes_no_prior_from_it(sqlite_service):
    project = sqlite_service.project()
    sqlite_service.ok("PUT", f"{project}/releases/2.0/design", json=sized(300_000))
    forecast = sqlite_service.fresh(f"{project}/forecast", release="2.0", min_severity="critical")
    assert (forecast["status"], forecast["design"]["prior"]) == ("too-few-data", None)
    assert sqlite_service.fresh(f"{project}/forecast")["design"] is None


def test_finished_releases_recalibrate_volume_per_defect(service):
    project, other = service.project(), service.project("other")
    for place, release, volume, defects in [
        (project, "1.0", 90_000, 8),
        (project, "1.1", 30_000, 4),
        (other, "1.0", 9, 9),
    ]:
        service.ok("PUT", f"{place}/releases/{release}/design", json=sized(volume))
        service.events(place, *defect_events(range(defects), LONG_AGO, prefix=release, release=release))
    service.ok("PUT", f"{other}/releases/1.0", json={"finished": True})
    service.ok("PUT", f"{project}/releases/2.0/design", json=sized(60_000))
    assert service.fresh(f"{project}/forecast", release="2.0")["design"]["prior"]["median"] == 20

    for release in ("1.0", "1.1"):
        service.ok("PUT", f"{project}/releases/{release}", json={"finished": True})
    design = service.fresh(f"{project}/forecast", release="2.0")["design"]
    assert design["calibration"]["volume_per_defect"] == pytest.approx(120_000 / 12)
    # Between the geometric mean of 8 and 4, and that mean scaled to this release's volume.
    assert 32**0.5 < design["prior"]["median"] < 32**0.5 * 60 / 2700**0.5
    assert service.ok("GET", f"{project}/releases/1.1/design")["estimate"]["calibration"]["releases"] == ["1.0"]


def test_push_stores_the_metrics_of_a_tree_and_sends_no_source(sqlite_service, run, tmp_path, monkeypatch):
    project = sqlite_service.project()
    (tmp_path / "core").mkdir()
    (tmp_path / "core" / "a.py").write_text("trade_secret = b + trade_secret\n")
    sent = []

    def through_the_service(method, url, *, timeout, **options):
        sent.append(options["json"])
        return sqlite_service.request(method, url, **options)

    monkeypatch.setattr(httpx, "request", through_the_service)
    server = ("--server", str(sqlite_service.base_url), "--token", ADMIN_TOKEN, "--project", "shop")
    result = run("design", "push", tmp_path, "--release", "web/2.0 #1", *server)
    assert "Stored the design of release web/2.0 #1" in result.stdout
    assert sent == [{"modules": [{"name": "core", "volume": 8}]}]
    assert sqlite_service.fresh(f"{project}/forecast", release="web/2.0 #1")["design"]["volume"] == 8


def test_changes_to_a_design_are_audited(sqlite_service):
    project = sqlite_service.project()
    for volume in (30_000, 30_000, 60_000):
        sqlite_service.ok("PUT", f"{project}/releases/2.0/design", json=sized(volume))
    sqlite_service.ok("DELETE", f"{project}/releases/2.0/design")
    with sqlite_service.database.read() as session:
        actions = session.exec(select(AuditEntry.action).order_by(AuditEntry.id.desc())).all()
    assert [each for each in actions if "design" in each] == ["design.deleted", "design.changed", "design.changed"]
