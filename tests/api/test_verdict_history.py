from datetime import timedelta

import pytest
from sqlmodel import select

from srgm import clock
from srgm.service import assessments
from srgm.store import jobs
from srgm.store.tables.meeting import VerdictRecord
from srgm.version import VERSION
from tests.support.meeting import Shop, without_model_tables  # noqa: F401
from tests.support.service import defect_events

LENIENT = {"criteria": [{"kind": "open-defects", "at_most": 5, "min_severity": "critical"}]}


@pytest.fixture(autouse=True)
def early_in_the_day(travel):
    """So that no test meets midnight, and its daily line, unless it means to."""
    travel(hours=(26 - clock.now().hour) % 24)


def references(changes, kind):
    return [defect["reference"] for defect in changes[kind]]


def test_each_change_of_verdict_or_policy_is_one_line_with_what_was_behind_it(service):
    shop = Shop(service)
    shop.defect("SHOP-1")
    shop.defect("SHOP-2", "low")
    shop.call("PUT", "/policy", json=LENIENT)
    shop.call("PUT", "/policy", json=LENIENT | {"min_defects": 3})
    assert shop.history() == [("go", "first"), ("no-go", "verdict"), ("go", "verdict"), ("go", "policy")]
    newest, _, blocked, _ = shop.get("/history")["items"]
    assert (blocked["previous_verdict"], blocked["blockers"], blocked["observed"]["open"]) == ("go", ["SHOP-1"], 1)
    assert (newest["policy"]["min_defects"], newest["srgm_version"]) == (3, VERSION)
    assert newest["data_version"] > blocked["data_version"] and blocked["new_defects"]["high"] is not None
    assert shop.history(as_of=blocked["at"]) == [("go", "first"), ("no-go", "verdict")]


def test_a_refit_in_progress_is_no_change(service, travel):
    shop = Shop(service)
    travel(days=1)
    service.ok("PUT", f"{shop.path}/rules", json={})
    service.events(shop.path, {"type": "observed", "until": clock.now().isoformat()})
    assert shop.get("/readiness")["verdict"] == "insufficient-evidence"
    assert service.run_jobs(jobs.WATCH) == 1
    shop.work()
    assert shop.history() == [("go", "first"), ("go", "daily")]


def test_a_refit_that_was_given_up_is_a_change(sqlite_service, travel, monkeypatch):
    shop = Shop(sqlite_service)
    monkeypatch.setattr(assessments, "assess", lambda *_arguments, **_options: 1 / 0)
    shop.call("PUT", "/policy", json=LENIENT)
    for _ in range(jobs.MAX_ATTEMPTS):
        travel(days=1)
        shop.work()
    assert shop.history()[:2] == [("go", "first"), ("insufficient-evidence", "verdict")]


def test_idle_days_get_a_short_line_each_and_silence_is_recorded_when_it_begins(service, travel):
    shop = Shop(service)
    shop.call("PUT", "/policy", json={"max_silence_days": 2.5})
    for _ in range(2):
        travel(days=1)
        assert (service.run_jobs(jobs.WATCH), service.run_jobs(jobs.COMPUTE)) == (1, 0)
    travel(hours=11, minutes=58)
    shop.work()
    assert shop.history()[-1][0] == "go"
    travel(minutes=3)
    assert service.run_jobs(jobs.WATCH) == 1
    assert shop.history()[2:] == [("go", "daily"), ("go", "daily"), ("insufficient-evidence", "verdict")]
    assert shop.get("/history", changes_only=True)["total"] == 3
    assert shop.get("/history", limit=1, offset=1)["items"][0]["observed"]["defects"] == 120
    with service.database.read() as session:
        assert session.exec(select(VerdictRecord.figures).where(VerdictRecord.cause == "daily")).all() == [None, None]


def test_each_scope_has_its_own_history_and_what_ifs_and_past_views_have_none(sqlite_service):
    shop = Shop(sqlite_service, release="2.0", component="cart")
    shop.defect("SHOP-1", component="search")
    shop.verdict(release="2.0", component="cart")
    shop.verdict(pace=2)
    shop.verdict(as_of=(clock.now() - timedelta(days=390)).date().isoformat())
    assert shop.history(release="2.0", component="cart") == [("go", "first")]
    assert [verdict for verdict, _ in shop.history()][-2:] == ["go", "no-go"]
    assert sqlite_service.get(f"{shop.path}/history?release=2.9").status_code == 404


def test_changes_list_what_moved_and_why(service, travel):
    shop = Shop(service)
    shop.defect("fixed", "medium")
    shop.defect("raised", "low")
    shop.defect("flapped", "low")
    shop.defect("dropped", "low")
    travel(days=1)
    shop.work()
    since = clock.now()
    travel(days=1)
    shop.defect("new", days_ago=0)
    shop.fix("fixed", severity="medium")
    shop.defect("raised", "critical")
    shop.defect("flapped", "high")
    shop.defect("flapped", "low")
    shop.send({"type": "defect", "id": "d3", "fixed_at": None}, {"type": "defect", "id": "dropped", "deleted": True})
    shop.waive("raised")
    shop.call("PUT", "/policy", json={"max_silence_days": 5})

    changes = service.ok("GET", f"{shop.path}/changes?since={since.isoformat()}")
    moved = {kind: references(changes, kind) for kind in changes["counts"]}
    assert moved == {
        "found": ["new"],
        "fixed": ["fixed"],
        "reopened": ["d3"],
        "regraded": ["raised"],
        "counted": [],
        "excluded": ["dropped"],
    }
    assert (changes["regraded"][0]["previous_severity"], changes["regraded"][0]["severity"]) == ("low", "critical")
    assert (changes["previous_verdict"], changes["verdict"], changes["baseline"]) == ("go", "no-go", "history")
    critical = changes["criteria"][0]
    assert [(critical[side]["status"], critical[side]["value"]) for side in ("before", "after")] == [
        ("met", 0),
        ("not-met", 1),
    ]
    assert [line["verdict"] for line in changes["verdict_changes"]] == ["no-go"]
    assert [(each["event"], each["waiver"]["defect"]) for each in changes["waiver_changes"]] == [("granted", "raised")]
    (policy,) = changes["policy_changes"]
    assert (policy["before"]["max_silence_days"], policy["after"]["max_silence_days"]) == (14, 5)

    hidden = shop.get("/changes", since=(since - timedelta(hours=1)).isoformat(), as_of=since.isoformat())
    assert not any(hidden["counts"].values()) and hidden["waiver_changes"] == hidden["policy_changes"] == []


def test_since_a_decision_includes_defects_that_its_data_did_not_yet_reach(sqlite_service, travel):
    shop = Shop(sqlite_service)
    assert sqlite_service.get(f"{shop.path}/changes?since=last-decision").status_code == 404
    travel(days=3)
    decision = shop.call("POST", "/decisions", json={"decision": "hold"})
    shop.defect("late", days_ago=1)
    changes = shop.get("/changes", since="last-decision")
    assert (changes["decision_id"], changes["baseline"], references(changes, "found")) == (
        decision["id"],
        "decision",
        ["late"],
    )
    assert shop.get("/changes")["decision_id"] == decision["id"]


def test_before_the_history_begins_the_earlier_verdict_is_recomputed(sqlite_service):
    shop = Shop(sqlite_service)
    since = (clock.now() - timedelta(days=380)).date().isoformat()
    assert shop.get("/changes", since=since)["pending"]
    shop.work()
    changes = shop.get("/changes", since=since)
    assert (changes["baseline"], changes["previous_verdict"], changes["verdict"]) == ("recomputed", "no-go", "go")
    assert not changes["pending"] and 20 < changes["counts"]["found"] < 70


@pytest.mark.parametrize("since", ["yesterday", "20260301", "2199-01-01"])
def test_a_start_that_cannot_be_used_is_refused(sqlite_service, since):
    answer = sqlite_service.get(f"{sqlite_service.project()}/changes", params={"since": since})
    assert (answer.status_code, answer.json()["field"]) == (422, "since")


def test_components_are_ranked_and_no_part_exceeds_the_whole(service):
    shop = Shop(service, component="cart")
    start = clock.now() - timedelta(days=100)
    rising = [*range(0, 60, 2), *range(60, 90, 6), *(90 + n * 0.4 for n in range(25))]
    shop.send(
        *defect_events(rising, start, prefix="s", component="search", fixed_after=0),
        *defect_events(range(4), start, prefix="p", component="pay", fixed_after=None, severity="high"),
    )
    shop.defect("stray", "low", days_ago=15_000, component="CART", fixed_at=start.isoformat())
    shop.waive("p0")
    ranking = service.fresh(f"{shop.path}/components")
    search, pay, cart = ranking["items"]
    assert [each["component"] for each in (search, pay, cart)] == ["search", "pay", "CART"]
    assert (search["trend"]["direction"], cart["trend"]["direction"], pay["trend"]) == ("rising", "falling", None)
    assert (pay["open"], pay["open_by_severity"]["high"], pay["waived"], cart["defects"]) == (3, 3, 1, 121)
    whole = service.fresh(f"{shop.path}/forecast")["new_defects"]
    assert all(each["new_defects"]["high"] <= whole["high"] for each in ranking["items"])
    assert sum(each["new_defects"]["median"] for each in ranking["items"]) == pytest.approx(whole["median"], rel=0.2)
