"""Taking entries back, replacing readings, ties, corrections, and imports that are large or cut short."""

import json
import random
from datetime import UTC, datetime, timedelta

import pytest
from sqlmodel import select

from srgm import clock
from srgm.service import importing, imports
from srgm.store import jobs, ledger
from srgm.store.observations import observe
from srgm.store.scopes import Scope
from srgm.store.tables import Project
from tests.support import dumps, github
from tests.support.pages import Visitor, words_of

START = datetime(2026, 1, 5, 9, tzinfo=UTC)
AMBIGUOUS = "Key,Created,Status\n" + "".join(
    f"SHOP-{n},0{n}/0{n + 1}/2026,{'Open' if n % 2 else 'Done'}\n" for n in range(1, 7)
)


def upload(service, project, content, **params):
    return service.ok("POST", f"{project}/imports", content=content, params=params)


def defects(service, project, **params):
    return service.ok("GET", f"{project}/defects", params={"limit": 1000, **params})["items"]


def export_of(rows, header="Key,Type,Priority,Status,Created"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def many(count, priority="Medium"):
    dates = (START + timedelta(hours=n) for n in range(count))
    return export_of(
        (f"SHOP-{n}", "Bug", priority, "Done" if n else "Open", f"{at:%Y-%m-%d %H:%M}") for n, at in enumerate(dates)
    )


def everything(service, project):
    """What a project holds and what a verdict would start from, without ids and times of arrival."""
    listed = sorted(map(json.dumps, defects(service, project, include_excluded=True)))
    records = sorted((each["id"], each["summary"]) for each in service.ok("GET", f"{project}/records")["items"])
    with service.database.snapshot() as session:
        stored = session.exec(select(Project).where(Project.slug == project.rpartition("/")[2])).one()
        seen = [observe(session, stored, Scope(release=release)) for release in (None, "1.0")]
    evidence = [
        (
            o.history.failures,
            round(o.history.end, 2),
            o.history.clock,
            o.contents,
            [d.code for d in o.doubts_at(clock.now())],
        )
        for o in seen
    ]
    return listed, records, evidence


def random_step(chance):
    """Something that reaches a project: a function of the service, project and source, and whether it is an entry."""
    numbers = chance.sample(range(1, 7), chance.randint(1, 4))

    def day():
        return START + timedelta(days=chance.choice([10, 10, 20, 60]))

    kind = chance.choice(["export", "export", "linked", "ambiguous", "log", "events", "observed", "webhook", "webhook"])
    if kind in ("export", "linked"):
        site = chance.choice(["shop/app", "shop/web"])
        rows = [
            {
                "number": n,
                "createdAt": (START + timedelta(days=n * chance.choice([1] * 9 + [9000]))).isoformat(),
                "title": f"Fault {n}",
            }
            | {
                "state": chance.choice(["OPEN", "CLOSED"]),
                "labels": [{"name": chance.choice(["bug", "bug", "critical bug", "docs"])}],
            }
            | {"updatedAt": day().isoformat()}
            | ({"url": f"https://github.example/{site}/issues/{n}"} if kind == "linked" else {})
            for n in numbers
        ]
        sent = {
            "content": json.dumps(rows),
            "params": chance.choice([{}, {}, {"release": "1.0"}, {"until": "2026-06-01"}]),
        }
    elif kind == "ambiguous":
        sent = {"content": AMBIGUOUS, "params": {"date_order": chance.choice(["dmy", "mdy"])}}
    elif kind == "log":
        sent = {
            "content": "hours\n" + "\n".join(map(str, [3, *numbers])),
            "params": {"replace": True, "layout": "gaps", "release": "0.9"},
        }
    elif kind == "webhook":
        closed_at = chance.choice([None, day()])
        labels = chance.choice([["bug"], ["bug", "critical"], ["docs"]])
        event = github.issue_event(
            numbers[0], START + timedelta(days=numbers[0]), closed_at=closed_at, updated_at=day(), labels=labels
        )
        return lambda service, _, source: github.deliver(service, source, event).raise_for_status(), False
    else:
        events = [
            {"type": "observed", "until": day().isoformat()},
            {"type": "observed", "time": numbers[0], "release": "0.8"},
        ]
        if kind == "events":
            events = [
                {
                    "type": "defect",
                    "id": n,
                    "found_at": START.isoformat(),
                    "fixed_at": chance.choice([None, day().isoformat()]),
                    "severity": chance.choice(["low", "critical"]),
                }
                for n in numbers
            ]
            events.append({"type": "stage", "id": 1, "runs": 10, "failures": numbers[0]})
        return lambda service, project, _: service.events(project, *events), True
    return lambda service, project, _: service.ok("POST", f"{project}/imports", **sent), True


def check_taking_back(service, seed):
    chance = random.Random(seed)
    steps = [random_step(chance) for _ in range(12)]
    slipped, clean = service.project(f"slipped-{seed}"), service.project(f"clean-{seed}")
    sources = {project: github.connect(service, project) for project in (slipped, clean)}
    mistakes = []
    for send, is_entry in steps:
        send(service, slipped, sources[slipped])
        if is_entry and chance.random() < 0.5:
            mistakes.append(service.ok("GET", f"{slipped}/ledger")["items"][0]["id"])
        else:
            send(service, clean, sources[clean])
        if mistakes and chance.random() < 0.25:
            service.ok("DELETE", f"{slipped}/ledger/{mistakes.pop(chance.randrange(len(mistakes)))}")
    for entry in chance.sample(mistakes, len(mistakes)):
        service.ok("DELETE", f"{slipped}/ledger/{entry}")
    assert everything(service, slipped) == everything(service, clean), seed


def test_whatever_is_taken_back_the_project_is_as_if_it_had_never_come(service):
    for seed in range(2 if service.database.is_sqlite else 1):
        check_taking_back(service, seed)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_that_holds_over_many_more_sequences(sqlite_service):
    for seed in range(2, 42):
        check_taking_back(sqlite_service, seed)


def test_taking_back_the_only_import_leaves_no_row_of_it(service):
    project = service.project()
    first = upload(service, project, many(450))
    (listed,) = service.ok("GET", f"{project}/imports")["items"]
    assert (listed["id"], listed["status"], listed["sent_by"], listed["result"]["added"]) == (
        first["id"],
        "stored",
        "SRGM_ADMIN_TOKEN",
        450,
    )
    service.ok("DELETE", f"{project}/imports/{first['id']}")
    rows = dumps.rows_of(service.database)
    assert (
        rows["issue"]
        == rows["issue_key"]
        == rows["issue_report"]
        == service.ok("GET", f"{project}/imports")["items"]
        == []
    )
    assert service.delete(f"{project}/imports/{first['id']}").status_code == 404
    assert [each["action"] for each in rows["audit_entry"]][-2:] == ["import.stored", "import.taken-back"]


def test_an_import_is_out_of_another_projects_reach(sqlite_service):
    entry = upload(sqlite_service, sqlite_service.project(), many(5))["id"]
    assert sqlite_service.delete(f"{sqlite_service.project('other')}/imports/{entry}").status_code == 404


@pytest.mark.parametrize("correction", [{"date_order": "mdy"}, {"timezone": "Asia/Tokyo"}, {"release": "2.0"}])
def test_a_file_read_again_with_other_options_replaces_its_reading(sqlite_service, correction):
    service, project, fresh = sqlite_service, sqlite_service.project(), sqlite_service.project("fresh")
    first = upload(service, project, AMBIGUOUS, date_order="dmy", release="1.0")
    as_first_read = defects(service, project)
    options = {"date_order": "dmy", "release": "1.0"} | correction
    second = upload(service, project, AMBIGUOUS, **options)
    upload(service, fresh, AMBIGUOUS, **options)
    assert (second["replaces"], second["after"]["defects"], second["looks_foreign"]) == ([first["id"]], 6, False)
    assert defects(service, project) == defects(service, fresh) != as_first_read
    service.ok("DELETE", f"{project}/imports/{second['id']}")
    assert defects(service, project) == as_first_read


def test_at_equal_tracker_times_the_later_delivery_wins_but_a_replay_is_not_later(service):
    project = service.project()
    source = github.connect(service, project)
    for labels, severity in [(["bug", "low"], "low"), (["bug", "critical"], "critical")] * 2:
        github.deliver(service, source, github.issue_event(1, START, labels=labels, action="edited"))
        assert defects(service, project)[0]["severity"] == severity
    log = f"{project}/sources/{source['id']}/deliveries"
    service.ok("POST", f"{log}/{service.ok('GET', log)['items'][1]['id']}/replay")
    assert defects(service, project)[0]["severity"] == "critical"


@pytest.mark.parametrize("removed", [0, 1])
def test_removing_a_source_removes_only_what_no_other_reported(service, removed):
    project = service.project()
    sources = [github.connect(service, project) for _ in range(2)]
    for own, source in enumerate(sources):
        for number in (own, 7):
            github.deliver(service, source, github.issue_event(number, START + timedelta(days=number)))
    service.ok("DELETE", f"{project}/sources/{sources[removed]['id']}", params={"delete_issues": True})
    assert [each["reference"] for each in defects(service, project)] == ["#7", f"#{1 - removed}"]
    service.ok("DELETE", f"{project}/sources/{sources[1 - removed]['id']}")
    assert len(defects(service, project)) == 2
    service.ok("DELETE", f"{project}/ledger/{service.ok('GET', f'{project}/ledger')['items'][0]['id']}")
    assert defects(service, project) == []


def test_a_record_can_be_removed_and_stays_so_when_its_entry_is_taken_back(service):
    project = service.project()
    for amount in (8, 80):
        service.events(
            project, {"type": "effort", "id": 1, "start": "2026-01-01", "end": "2026-01-02", "amount": amount}
        )
    (record,) = service.ok("GET", f"{project}/records")["items"]
    assert record["summary"] == "80 hours from 2026-01-01 to 2026-01-02"
    service.ok("DELETE", f"{project}/records/{record['id']}")
    service.ok("DELETE", f"{project}/ledger/{service.ok('GET', f'{project}/ledger')['items'][0]['id']}")
    assert service.ok("GET", f"{project}/records")["total"] == 0


def test_a_defect_is_found_explained_corrected_and_restored(service):
    project = service.project()
    rows = [
        ("SHOP-1", "Bug", "Highest", "Open", "2026-01-05", "Größe 100% wrong"),
        ("SHOP-2", "Story", "Low", "Done", "2026-01-06", "b"),
    ]
    content = export_of(rows, "Key,Type,Priority,Status,Created,Summary")
    entry = service.ok("POST", f"{project}/imports", files={"file": ("jira.csv", content)})["id"]
    assert [
        len(defects(service, project, q=q)) for q in ("shop-1", "GRÖßE wrong".lower(), "100%", "1_0", "SHOP-2")
    ] == [1, 1, 1, 0, 0]
    assert "does not count" in service.ok("GET", f"{project}/defects/shop-2")["why"][0]
    (report,) = service.ok("GET", f"{project}/defects/SHOP-1")["reports"]
    assert (report["origin"], report["entry"], report["said"]["priority"]) == ("jira.csv", entry, "Highest")

    correction = f"{project}/defects/SHOP-1/correction"
    assert service.put(correction, json={"exclude": True}).json()["field"] == "reason"
    assert service.ok("PUT", correction, json={"severity": "low", "reason": "Cosmetic"})["severity"] == "low"
    upload(service, project, content + "\n")
    assert defects(service, project)[0]["severity"] == "low"
    service.ok("PUT", correction, json={"exclude": True, "reason": "Test data"})
    assert service.fresh(f"{project}/forecast")["observed"]["defects"] == 0
    assert service.ok("DELETE", correction)["severity"] == "critical"
    assert service.fresh(f"{project}/readiness")["verdict"] == "no-go"
    assert service.delete(correction).status_code == 404


def test_a_lower_grade_lapses_when_the_trackers_own_rises(sqlite_service):
    service, project = sqlite_service, sqlite_service.project()
    service.events(project, {"type": "defect", "id": "a", "found_at": "2026-01-05", "severity": "high"})
    service.ok("PUT", f"{project}/defects/a/correction", json={"severity": "low", "reason": "Cosmetic"})
    service.events(project, {"type": "defect", "id": "a", "severity": "critical"})
    assert defects(service, project)[0]["severity"] == "critical"


def test_a_worker_imports_unseen_while_webhooks_are_seen_at_once(service, monkeypatch):
    project = service.project()
    source = github.connect(service, project)
    rows = [
        {"number": n, "createdAt": (START + timedelta(hours=n)).isoformat(), "state": "CLOSED" if n else "OPEN"}
        for n in range(450)
    ]
    queued = service.post(f"{project}/imports", content=json.dumps(rows), params={"wait": False})
    assert (queued.status_code, queued.json()["status"]) == (202, "waiting")
    reports, seen = importing.ReadFile.reports, []

    def interrupted(*arguments):
        for index, report in enumerate(reports(*arguments)):
            if index == 300:
                # One that the import has stored, one that it has yet to, and one that it lacks.
                for number in (1, 400, 999):
                    at = START + timedelta(hours=number)
                    github.deliver(
                        service,
                        source,
                        github.issue_event(number, at, updated_at=clock.now(), labels=["bug", "critical"]),
                    )
                seen.append(
                    (len(defects(service, project)), service.ok("GET", f"{project}/imports")["items"][0]["rows_done"])
                )
            yield report

    monkeypatch.setattr(importing.ReadFile, "reports", interrupted)
    service.run_jobs(jobs.IMPORT)
    assert len(seen) == 1 and seen[0][0] == 3 and 200 <= seen[0][1] <= 300
    assert len(defects(service, project)) == 451
    assert len(defects(service, project, min_severity="critical", state="open")) == 3
    assert dumps.rows_of(service.database)["upload_piece"] == []


class Killed(BaseException):
    pass


@pytest.mark.parametrize("step", ["staged", "commit", "end"])
def test_an_import_that_is_killed_is_whole_or_absent_and_is_taken_up_again(service, monkeypatch, travel, step):
    project = service.project()
    upload(service, project, many(100))
    service.post(f"{project}/imports", content=many(450, "Highest"), params={"wait": False})

    def die(*_arguments, **_keywords):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        for name in (step, "end"):
            patch.setattr(ledger.LargeChange, name, die)
        imports.run_next(service.database, 1)
    counts = [len(defects(service, project, **scope)) for scope in ({}, {"min_severity": "critical"})]
    assert counts == ([450, 450] if step == "end" else [100, 0])
    travel(minutes=1)
    service.run_jobs(jobs.IMPORT)
    assert (
        len(defects(service, project, min_severity="critical")) == len(dumps.rows_of(service.database)["issue"]) == 450
    )


def test_a_caller_who_waits_gets_the_answer_or_the_refusal_even_without_a_worker(sqlite_service, monkeypatch):
    monkeypatch.setattr(imports, "_QUICK_BYTES", 0)
    monkeypatch.setattr("api.http.uploads._SECONDS_FOR_A_WORKER", 0)
    service, project = sqlite_service, sqlite_service.project()
    refusal = service.post(f"{project}/imports", content=AMBIGUOUS).json()
    assert (refusal["status"], refusal["field"], "date_order=dmy" in refusal["detail"]) == (422, "date_order", True)
    assert upload(service, project, AMBIGUOUS, date_order="dmy", dry_run=True)["added"] == 6
    assert service.ok("GET", f"{project}/ledger")["total"] == len(defects(service, project)) == 0
    assert upload(service, project, AMBIGUOUS, date_order="dmy")["added"] == len(defects(service, project)) == 6


def test_the_data_page_previews_confirms_lists_and_takes_back(sqlite_service):
    project, visitor = sqlite_service.project(), Visitor(sqlite_service, "write")
    upload(sqlite_service, project, many(12))

    def send(**fields):
        file = {"file": ("ops.csv", many(5, "Highest").replace("SHOP", "OPS"))}
        return visitor.post("/projects/shop/imports", data={"csrf": visitor.csrf, **fields}, files=file)

    preview = words_of(send(dry_run="true").text)
    assert (
        "another project's file" in preview and "Dated defects 12 17" in preview and "Open and critical 0 1" in preview
    )
    assert "ops.csv is stored" in words_of(visitor.get(send().headers["location"]).text)
    visitor.submit(
        f"/projects/shop/ledger/{sqlite_service.ok('GET', f'{project}/imports')['items'][0]['id']}/take-back"
    )
    assert len(defects(sqlite_service, project)) == 12 and "ops.csv" not in visitor.read("/projects/shop/data")


def test_a_double_click_makes_one_source_which_can_be_renamed(sqlite_service):
    project, visitor = sqlite_service.project(), Visitor(sqlite_service)
    assert len({visitor.submit("/projects/shop/sources", tracker="github").text for _ in range(2)}) == 1
    (source,) = sqlite_service.ok("GET", f"{project}/sources")["items"]
    visitor.submit(f"/projects/shop/sources/{source['id']}", name="Web team")
    assert "Web team" in visitor.read("/projects/shop/data")
