"""Ordinary slips, none of which may give a go."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy.exc import OperationalError

from srgm import clock
from srgm.service import deliveries
from srgm.store.deliveries import unrecorded
from srgm.store.observations import observe
from srgm.store.scopes import Scope
from srgm.store.tables import Project
from tests.support import github
from tests.support.pages import Visitor
from tests.support.service import defect_events

NOW = datetime.now(UTC).replace(second=0, microsecond=0)
HEADER = ("Issue key", "Issue Type", "Priority", "Status", "Created", "Resolved", "Affects versions", "Component")
GO, NO_GO, WITHHELD = "go", "no-go", "insufficient-evidence"
IN_2062 = datetime(2062, 1, 5, tzinfo=UTC)
PING = {"zen": "Made up.", "hook_id": 1}


@pytest.fixture
def service(sqlite_service):
    return sqlite_service


@pytest.fixture
def shop(service):
    return service.project()


def ago(days):
    return NOW - timedelta(days=float(days))


def issues(days_ago, key="SHOP", first=1, kind="Bug", priority="Medium", is_open=False, release="", component=""):
    return [
        [
            f"{key}-{n}",
            kind,
            priority,
            "Open" if is_open else "Done",
            ago(day),
            None if is_open else ago(day - 0.01),
            release,
            component,
        ]
        for n, day in enumerate(days_ago, first)
    ]


def csv_of(rows):
    def cell(value):
        return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else value or ""

    return "\n".join(",".join(map(cell, row)) for row in [HEADER, *rows])


def daily(**fields):
    """Ninety daily defects that end 200 days ago."""
    return issues(range(289, 199, -1), **fields)


def settled(key="SHOP", **fields):
    """Sixty defects that died away, and stories up to today, which show that the export reaches that far."""
    found = 400 + 20 * np.log1p(-(np.arange(60) + 0.5) / 60)
    return issues(found, key, **fields) + issues(np.linspace(400, 0.5, 81), key, first=1000, kind="Story", is_open=True)


def changed(rows, row, **cells):
    rows = [list(each) for each in rows]
    for name, value in cells.items():
        rows[row][[title.split()[-1].lower() for title in HEADER].index(name)] = value
    return rows


def send(service, project, rows, **params):
    return service.ok("POST", f"{project}/imports", content=csv_of(rows), params=params)


def judge(service, project, **scope):
    return service.fresh(f"{project}/readiness", **scope)


def verdict(service, project, **scope):
    return judge(service, project, **scope)["verdict"]


def length(service, project, **scope):
    return service.fresh(f"{project}/forecast", **scope)["end"]


def confirm(service, project):
    service.events(project, {"type": "observed", "until": clock.now().isoformat()})


def test_a_cell_dated_2062_is_set_aside_and_a_corrected_file_mends_it(service, shop):
    send(service, shop, changed(daily(), 40, created=IN_2062, resolved=IN_2062))
    readiness = judge(service, shop)
    assert (readiness["verdict"], length(service, shop)) == (NO_GO, pytest.approx(89))
    assert "SHOP-41 of 2062-01-05" in " ".join(readiness["data_notes"])
    send(service, shop, changed(daily(), 3, priority="Highest"))
    readiness = judge(service, shop)
    assert (readiness["scope_holds"]["defects"], readiness["scope_holds"]["set_aside"]) == (90, 0)
    assert service.ok("GET", f"{shop}/defects", params={"min_severity": "critical"})["total"] == 1


@pytest.mark.parametrize("field", ["found_at", "fixed_at", "updated_at"])
def test_an_event_dated_2062_vouches_for_nothing_and_blocks_no_later_update(service, shop, field):
    service.events(shop, *defect_events(range(90), ago(289)))
    service.events(shop, {"type": "defect", "id": "late", "found_at": ago(201).isoformat(), field: "2062-01-05"})
    assert (verdict(service, shop), length(service, shop)) == (NO_GO, pytest.approx(89))
    service.events(shop, {"type": "defect", "id": "late", "found_at": ago(201).isoformat(), "severity": "critical"})
    assert judge(service, shop)["scope_holds"]["set_aside"] == 0
    assert service.ok("GET", f"{shop}/defects/late")["severity"] == "critical"


@pytest.mark.parametrize(
    ("rows", "params"),
    [
        (issues(range(200, 0, -3), key="OPS", kind="Story"), {}),
        (issues(range(200, 0, -3), key="OPS", kind="Story"), {"until": "now"}),
        (issues(range(200, 0, -3), first=500, kind="Story"), {}),
        (settled(key="OPS"), {}),
        (settled(key="OPS"), {"until": "now"}),
        (issues([250, 1], first=500, priority="Highest") + issues(range(280, 0, -3), first=600, kind="Story"), {}),
        (issues([2], first=500), {}),
    ],
    ids=["no defects", "and until", "only stories", "its own defects", "and until too", "only criticals", "one row"],
)
def test_a_file_of_other_issues_earns_no_quiet_time(service, shop, rows, params):
    send(service, shop, daily())
    result = send(service, shop, rows, **params)
    assert result["looks_foreign"] == rows[0][0].startswith("OPS")
    assert verdict(service, shop) != GO
    service.ok("DELETE", f"{shop}/imports/{result['id']}")
    assert (verdict(service, shop), length(service, shop)) == (NO_GO, pytest.approx(89))


def test_an_export_of_one_component_does_not_vouch_for_another(service, shop):
    send(service, shop, daily(component="search"))
    send(service, shop, settled(first=200, component="cart"), until="now")
    assert (verdict(service, shop, component="cart"), verdict(service, shop, component="search")) == (GO, NO_GO)


@pytest.mark.parametrize("then", ["nothing", "pause", "disconnect"])
@pytest.mark.parametrize("event", ["ping", "issue"])
def test_connecting_a_source_earns_no_past_quiet_time(service, shop, event, then):
    send(service, shop, daily())
    source = github.connect(service, shop)
    path = f"{shop}/sources/{source['id']}"
    if event == "ping":
        github.deliver(service, source, PING, "ping")
    else:
        github.deliver(service, source, github.issue_event(1, NOW, closed_at=NOW))
    assert service.ok("GET", path)["state"] == ("no-issue-events" if event == "ping" else "connected")
    if then != "nothing":
        service.ok(
            *(("DELETE", path) if then == "disconnect" else ("PATCH", path)),
            params={},
            **({"json": {"paused": True}} if then == "pause" else {}),
        )
    assert verdict(service, shop) == (NO_GO if event == "ping" else WITHHELD)


def test_after_a_move_to_another_tracker_one_confirmation_is_enough(service, shop, travel):
    send(service, shop, settled()[:60])
    source = github.connect(service, shop)
    github.deliver(service, source, github.issue_event(1, NOW, labels=["docs"]))
    assert verdict(service, shop) == WITHHELD
    confirm(service, shop)
    for number in (2, 3):
        travel(days=10)
        github.deliver(service, source, github.issue_event(number, clock.now(), labels=["docs"]))
    assert verdict(service, shop) == GO


@pytest.mark.parametrize("year", [1970, 1980, NOW.year - 3])
def test_a_date_long_before_the_rest_is_set_aside(service, shop, year):
    service.events(shop, *defect_events(range(200), ago(200)))
    before = service.fresh(f"{shop}/forecast")
    service.events(shop, {"type": "defect", "id": "old", "found_at": f"{year}-01-01", "fixed_at": f"{year}-01-02"})
    after = service.fresh(f"{shop}/forecast")
    assert (verdict(service, shop), after["end"], after["new_defects"]) == (NO_GO, before["end"], before["new_defects"])
    assert f"old of {year}-01-01" in " ".join(after["data_notes"])


def test_a_defect_that_is_set_aside_still_blocks_while_open(service, shop):
    send(service, shop, settled() + issues([20_000], first=900, priority="Highest", is_open=True))
    assert verdict(service, shop) == NO_GO


def test_fix_dates_after_the_last_creation_add_no_quiet_days(service, shop):
    rows = issues(range(152, 62, -1))
    for row in range(18):
        rows = changed(rows, -1 - row, resolved=ago(1 + 3 * row))
    send(service, shop, rows)
    forecast = service.fresh(f"{shop}/forecast")
    assert (forecast["end"], forecast["observed"]["open"]) == (pytest.approx(89), 0)


def test_a_bulk_edit_of_an_export_filtered_by_creation_date_adds_no_quiet_days(service, shop):
    header, *lines = csv_of(daily()).splitlines()
    content = "\n".join([f"{header},Updated", *(f"{line},{ago(1):%Y-%m-%d %H:%M}" for line in lines)])
    service.ok("POST", f"{shop}/imports", content=content)
    assert (verdict(service, shop), length(service, shop)) == (NO_GO, pytest.approx(89))


def test_a_newer_export_without_an_updated_column_wins(service, shop):
    rows = settled() + issues([300], first=900, is_open=True)
    send(service, shop, rows)
    assert verdict(service, shop) == GO
    for cells, expected in [
        ({"priority": "Highest"}, NO_GO),
        ({"priority": "Highest", "status": "Done", "resolved": ago(3)}, GO),
        ({"priority": "Highest", "type": "Story"}, GO),
        ({"priority": "Highest"}, NO_GO),
    ]:
        send(service, shop, changed(rows, -1, **cells))
        assert verdict(service, shop) == expected, cells


@pytest.mark.parametrize("cure", ["whole export", "accept", "confirm"])
def test_an_export_that_is_cut_off_withholds_go_until_that_is_answered(service, shop, cure):
    rows = settled() + issues(np.linspace(399, 1, 860), first=2000, kind="Story")
    confirm(service, shop)
    send(service, shop, rows[:1000])
    readiness = judge(service, shop)
    assert (readiness["verdict"], "cut off" in readiness["withheld"][0]) == (WITHHELD, True)
    if cure == "confirm":
        confirm(service, shop)
    else:
        send(service, shop, rows[: 1000 + (cure != "accept")], accept_warnings=cure == "accept")
    assert verdict(service, shop) == GO


def test_a_failure_log_does_not_take_over_unasked_and_can_be_removed(service, shop):
    send(service, shop, issues(range(90, 0, -1)))
    gaps = np.diff(-20 * np.log1p(-np.arange(61) / 60.5))
    log = {"content": "\n".join(["hours", *map(str, gaps)]), "params": {"layout": "gaps", "until": 400}}
    result = service.ok("POST", f"{shop}/imports", **log)
    assert (result["before"]["clock"], result["after"]["clock"]) == ("calendar", "failure log")
    assert "takes the place of 90 dated defects" in result["warnings"][0]
    assert verdict(service, shop) == WITHHELD
    log["params"]["accept_warnings"] = True
    service.ok("POST", f"{shop}/imports", **log)
    assert verdict(service, shop) == GO
    service.ok("DELETE", f"{shop}/records/{service.ok('GET', f'{shop}/records')['items'][0]['id']}")
    assert verdict(service, shop) == NO_GO


@pytest.mark.parametrize("spelt", ["V2", "v2.0.1"])
def test_a_release_holds_its_defects_however_they_spell_it(service, shop, spelt):
    service.ok("PUT", f"{shop}/releases/v2", json={"includes": ["V2.*"]})
    send(service, shop, settled(release="v2", component="Größe"))
    assert verdict(service, shop, release="v2") == GO
    service.events(
        shop, *defect_events([0], ago(0.5), fixed_after=None, severity="critical", release=spelt, component="GRÖSSE")
    )
    assert service.ok("GET", f"{shop}/readiness", params={"release": "v2"})["verdict"] != GO
    assert verdict(service, shop, release="v2") == verdict(service, shop, component="größe") == NO_GO


@pytest.fixture
def listening(service, shop):
    """The source of a project that is ready."""
    source = github.connect(service, shop)
    send(service, shop, settled(), until="now")
    github.deliver(service, source, github.issue_event(1, NOW, labels=["docs"]))
    assert verdict(service, shop) == GO
    return source


@pytest.mark.parametrize("cure", ["redelivery", "confirmation"])
def test_a_delivery_that_could_not_be_stored_raises_a_doubt_at_once(service, shop, listening, monkeypatch, cure):
    def full(*_):
        raise OperationalError("INSERT", {}, OSError("database or disk is full"))

    event = github.issue_event(2, NOW, labels=["docs"])
    with monkeypatch.context() as patch:
        patch.setattr(deliveries, "record", full)
        assert github.deliver(service, listening, event).status_code == 503
    assert service.ok("GET", f"{shop}/readiness")["verdict"] == WITHHELD
    unrecorded(service.database).write()
    assert "could not be stored" in judge(service, shop)["withheld"][0]
    github.deliver(service, listening, event) if cure == "redelivery" else confirm(service, shop)
    assert verdict(service, shop) == GO


def test_an_unreadable_delivery_raises_a_doubt_that_only_a_fresh_export_ends(service, shop, listening):
    github.deliver(service, listening, b'{"action": "opened", "issue": {')
    assert "could not be read" in judge(service, shop)["withheld"][0]
    assert "has lost deliveries" in Visitor(service).read("/projects/shop/data")
    rows = [
        {
            "number": 1,
            "url": "https://github.example/shop/app/issues/1",
            "state": "CLOSED",
            "createdAt": ago(2).isoformat(),
        }
    ]
    for updated_at, expected in [(ago(2), WITHHELD), (clock.now(), GO)]:
        service.ok(
            "POST",
            f"{shop}/imports",
            content=json.dumps(
                [rows[0] | {"number": 5, "url": rows[0]["url"][:-1] + "5", "updatedAt": updated_at.isoformat()}]
            ),
        )
        assert verdict(service, shop) == expected, judge(service, shop)["withheld"]


def test_a_wrong_signature_is_shown_but_lets_no_stranger_block_the_gate(service, shop, listening, travel):
    assert github.deliver(service, listening | {"secret": "wrong"}, github.issue_event(2, NOW)).status_code == 401
    assert "is refusing deliveries" in Visitor(service).read("/projects/shop/data")
    readiness = service.ok("GET", f"{shop}/readiness")
    assert (readiness["verdict"], readiness["stale"]) == (GO, False)
    assert "wrong signature" in " ".join(judge(service, shop)["data_notes"])
    github.deliver(service, listening, PING, "ping")
    assert service.ok("GET", f"{shop}/sources/{listening['id']}")["state"] == "connected"


@pytest.mark.parametrize("slip", ["fixed_at", "updated_at", "file"])
def test_a_time_ahead_does_not_fix_an_open_critical(service, shop, travel, slip):
    critical = {"type": "defect", "id": "c", "found_at": ago(350).isoformat(), "severity": "critical"}
    rows = settled()
    if slip == "file":
        rows += changed(issues([350], first=900, priority="Highest"), 0, resolved=ago(-30))
    elif slip == "fixed_at":
        service.events(shop, critical | {"fixed_at": ago(-30).isoformat()})
    else:
        service.events(shop, critical | {"fixed_at": ago(1).isoformat(), "updated_at": ago(-1 / 24).isoformat()})
        service.events(shop, {"type": "defect", "id": "c", "fixed_at": None})
    send(service, shop, rows)
    assert verdict(service, shop) == NO_GO
    travel(days=31)
    confirm(service, shop)
    assert verdict(service, shop) == NO_GO


def test_an_unknown_word_that_could_hide_a_defect_withholds_go_until_the_rules_answer(service, shop):
    send(service, shop, settled() + issues([350], first=900, kind="Zorp", is_open=True))
    assert "Zorp" in judge(service, shop)["withheld"][0]
    service.ok("PUT", f"{shop}/rules", json={"words": {"type": {"Zorp": "not a defect"}}})
    assert verdict(service, shop) == GO


def test_an_export_vouches_once_the_rules_find_its_defects(service, shop):
    send(service, shop, settled(kind="Zorp"))
    service.ok("PUT", f"{shop}/rules", json={"words": {"type": {"Zorp": "defect"}}})
    assert verdict(service, shop) == GO


def test_an_answer_says_what_its_scope_holds_and_a_start_is_time_zero(service, shop):
    send(service, shop, issues(range(60, 0, -2), release="2.0") + issues(range(59, 0, -2), first=100))
    assert judge(service, shop, release="2.0")["scope_holds"]["defects"] == 30
    service.ok("PUT", f"{shop}/releases/2.0", json={"starts_at": ago(40.5).isoformat()})
    forecast = service.fresh(f"{shop}/forecast", release="2.0")
    holds = forecast["scope_holds"]
    assert (holds["by_name"], holds["by_date"], holds["before_start"], forecast["end"]) == (
        30,
        20,
        10,
        pytest.approx(39.5),
    )
    assert "30 naming 2.0, and 20 naming no release" in forecast["data_notes"][0]


def test_failure_events_do_not_take_over_from_a_longer_history_unasked(service, shop):
    send(service, shop, issues(range(90, 0, -1)))
    times = -20 * np.log1p(-np.arange(1, 61) / 60.5)
    failures = [{"type": "failure", "id": number, "time": time} for number, time in enumerate(times)]
    service.events(shop, *failures, {"type": "observed", "time": 400})
    assert "taken the place of 90" in judge(service, shop)["withheld"][0]
    confirm(service, shop)
    assert verdict(service, shop) == GO


def test_another_projects_export_with_plain_numbers_is_doubted(service, shop):
    later = issues(np.cumsum(np.linspace(1, 12, 30))[::-1] - 1)
    for rows in (daily(), later):
        result = send(service, shop, [[row[0].removeprefix("SHOP-"), *row[1:]] for row in rows])
    assert result["looks_foreign"] and verdict(service, shop) != GO
    with service.database.snapshot() as session:
        doubts = observe(session, session.get(Project, 1), Scope()).doubts
    assert [doubt.code for doubt in doubts] == ["shared-numbers"]


def test_a_critical_in_a_file_that_records_no_fixes_blocks_the_command_and_the_server(service, shop, run, tmp_path):
    lines = [line.split(",") for line in csv_of(changed(settled(), 5, priority="Highest")).splitlines()]
    (tmp_path / "export.csv").write_text(content := "\n".join(",".join([*cells[:3], cells[4]]) for cells in lines))
    service.ok("POST", f"{shop}/imports", content=content)
    assert (
        json.loads(run("gate", tmp_path / "export.csv", "--json").stdout)["verdict"] == verdict(service, shop) == NO_GO
    )


FILES = {
    "blank type": (settled() + issues([350], first=900, kind="", priority="Highest", is_open=True), NO_GO),
    "settled": (settled(), GO),
    "steady": (issues(range(90, 0, -1)), NO_GO),
    "cut off": ((settled() + issues(np.linspace(399, 1, 860), first=2000, kind="Story"))[:1000], WITHHELD),
    "future": (changed(settled(), 9, created=IN_2062, resolved=IN_2062), WITHHELD),
    "1970": (issues([*range(90, 0, -1), 20_000]), NO_GO),
    "one recent row": (daily() + issues([2], first=500), WITHHELD),
    "future fix": (settled() + changed(issues([9], first=900, priority="Highest"), 0, resolved=ago(-30)), NO_GO),
    "unknown word": (settled() + issues([9], first=900, kind="Zorp", is_open=True), WITHHELD),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_gets_the_same_verdict_from_the_command_and_the_server(service, shop, run, tmp_path, name):
    rows, expected = FILES[name]
    (tmp_path / "export.csv").write_text(csv_of(rows))
    send(service, shop, rows)
    (tmp_path / "archive.jsonl").write_bytes(service.get(f"{shop}/export", params={"format": "jsonl"}).content)
    served = judge(service, shop)
    assert served["verdict"] == expected
    for file in ("export.csv", "archive.jsonl"):
        judged = json.loads(run("gate", tmp_path / file, "--json").stdout)
        assert (judged["verdict"], judged["criteria"]) == (expected, served["criteria"]), file
