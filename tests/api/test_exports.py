import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest

from srgm.ingest import files
from tests.support import ROOT, github
from tests.support.service import defect_events

SAMPLES = ROOT / "tests/ingest/files/samples"
START = datetime(2026, 2, 2, 9, 0, 7, 123456, tzinfo=UTC)
TITLES = ["=1+1", "+cmd", "-2", "@SUM(A1)", "\t=1", "'=kept", 'a;=1,"b"\nc']


def send(service, project, content, headers=None, **params):
    return service.ok("POST", f"{project}/imports", content=content, params=params, headers=headers)


def export(service, project, **params):
    response = service.get(f"{project}/export", params=params)
    assert response.status_code == 200, response.text
    return response.content


def records(archive):
    return [json.loads(line) for line in archive.splitlines()]


def defects(service, project, **params):
    return sorted(service.ok("GET", f"{project}/defects", params=params)["items"], key=json.dumps)


def filled(service):
    """A project with issues from a file, from events and from webhooks."""
    project = service.project()
    send(service, project, (SAMPLES / "jira-en.csv").read_bytes())
    events = defect_events(range(len(TITLES)), START, component="cart", release="2.1", severity="critical")
    service.events(project, *(event | {"title": title} for event, title in zip(events, TITLES, strict=True)))
    source = github.connect(service, project)
    for event in (
        github.issue_event(1, START),
        github.issue_event(1, START, closed_at=START + timedelta(1)),
        github.issue_event(2, START, labels=["question"]),
    ):
        assert github.deliver(service, source, event).status_code == 200
    return project


def test_an_archive_brings_everything_back(service):
    project = filled(service)
    service.ok("PUT", f"{project}/rules", json={"not_defect": {"priority": ["Low"]}})
    service.ok("PUT", f"{project}/releases/2.0", json={"starts_at": "2026-02-01"})
    service.ok("PUT", f"{project}/releases/3.0/design", json={"modules": [{"name": "cart", "defects": 4}]})
    send(service, project, (SAMPLES / "counts-with-effort.csv").read_bytes(), release="1.0")
    service.events(
        project,
        {"type": "effort", "id": 1, "start": "2026-02-01", "end": "2026-03-01", "amount": 80, "release": "2.1"},
        {"type": "failure", "id": 1, "time": 3, "release": "0.9"},
        {"type": "observed", "time": 9, "release": "0.9"},
        {"type": "stage", "id": 1, "runs": 20, "failures": 2},
    )
    archive = export(service, project, format="jsonl")
    assert {record.get("kind") for record in records(archive)} >= {"design", "stage", "test-time"}

    copy = service.project("copy")
    assert send(service, copy, archive)["warnings"] == []
    assert records(export(service, copy, format="jsonl")) == records(archive)
    assert defects(service, copy, include_excluded=True) == defects(service, project, include_excluded=True)
    for release in ("2.0", "1.0"):
        here, there = (service.fresh(f"{path}/forecast", release=release)["observed"] for path in (project, copy))
        assert here == there
    assert not send(service, copy, archive)["changed"]
    assert send(service, project, archive)["added"] == 0
    read = files.select(files.read_bytes(archive, "shop.jsonl")).history
    assert read.failures == len(defects(service, project))


def test_an_archive_holds_settings_and_decisions_but_no_secret_and_can_be_taken_back(service):
    project = filled(service)
    source = github.connect(service, project)
    policy = {"criteria": [{"kind": "open-defects", "at_most": 3}]}
    service.ok("PUT", f"{project}/rules", json={"not_defect": {"priority": ["Low"]}})
    service.ok("PUT", f"{project}/releases/2.1", json={"ships_at": "2027-03-01", "includes": ["2.1.*"]})
    for scope in ({}, {"release": "2.1"}):
        service.ok("PUT", f"{project}/policy", json=policy, params=scope)
    service.ok("PUT", f"{project}/defects/d0/correction", json={"severity": "low", "reason": "Cosmetic"})
    service.events(project, *defect_events([0], START, prefix="open", fixed_after=None))
    service.ok("POST", f"{project}/waivers", json={"defect": "open0", "reason": "Rare"})
    service.fresh(f"{project}/readiness")
    service.ok("POST", f"{project}/decisions", json={"decision": "hold", "note": "One more week"})
    archive = export(service, project, format="jsonl")
    assert source["secret"].encode() not in archive
    assert {record.get("record") for record in records(archive)} >= {"release", "waiver", "decision"}

    copy = service.project("copy")
    empty = export(service, copy, format="jsonl")
    entry = send(service, copy, archive)["id"]
    without_ids = [
        [record | {"id": None} for record in records(each)] for each in (archive, export(service, copy, format="jsonl"))
    ]
    assert without_ids[0] == without_ids[1]
    assert service.ok("GET", f"{copy}/defects/d0")["correction"]["reason"] == "Cosmetic"
    assert service.delete(f"{copy}/imports/{entry}", headers=service.token("write", "copy")).status_code == 403
    service.ok("DELETE", f"{copy}/imports/{entry}")
    assert export(service, copy, format="jsonl") == empty


def test_only_an_administrator_s_import_takes_over_the_rules(sqlite_service):
    project = filled(sqlite_service)
    sqlite_service.ok("PUT", f"{project}/rules", json={"count_all": True})
    archive, copy = export(sqlite_service, project, format="jsonl"), sqlite_service.project("copy")
    result = send(sqlite_service, copy, archive, sqlite_service.token("write", "copy"))
    assert result["warnings"][0].startswith("3 of the issues count differently")


@pytest.mark.parametrize(
    "line",
    [
        {"record": "fact", "kind": "effort", "key": "k", "payload": {"amount": "many"}},
        {"record": "fact", "kind": "failure-log", "key": "k", "payload": {"start": 7}},
        {"record": "fact", "kind": "other", "key": "k", "payload": {}},
        {"record": "issue", "keys": ["k"], "counted": True, "statements": [{"version": "2026-02-02"}]},
        {"record": "release", "name": "9", "starts_at": "2026-02-02T00:00Z", "ends_at": "2026-01-01T00:00Z"},
    ],
)
def test_a_damaged_archive_stores_nothing(sqlite_service, line):
    archive = export(sqlite_service, filled(sqlite_service), format="jsonl") + json.dumps(line).encode()
    copy = sqlite_service.project("copy")
    assert sqlite_service.post(f"{copy}/imports", content=archive).status_code == 422
    assert defects(sqlite_service, copy) == []


def test_the_table_of_defects_is_safe_in_a_spreadsheet_and_reads_back(service):
    project = filled(service)
    table = export(service, project)
    cells = [cell for row in csv.reader(io.StringIO(table.decode("utf-8-sig"))) for cell in row]
    assert "'=1+1" in cells and not any(cell.startswith(("=", "+", "-", "@", "\t", "\r")) for cell in cells)

    copy = service.project("copy")
    send(service, copy, table)
    original = [defect | {"title": defect["title"].strip()} for defect in defects(service, project)]
    assert defects(service, copy) == sorted(original, key=json.dumps)
    again = send(service, project, table)
    assert (again["added"], again["updated"]) == (0, 0)
    assert files.read_bytes(export(service, project, component="cart"), "cart.csv").rows == len(TITLES)


@pytest.mark.parametrize(
    "content",
    [
        *((SAMPLES / name).read_bytes() for name in ("pysrat-times.csv", "casre-counts.DAT", "counts-with-effort.csv")),
        b"month,bugs\n2026-01,4\n2026-02,2\n2026-03,3",
    ],
    ids=["times", "counts", "effort", "dated"],
)
def test_a_failure_log_reads_back(sqlite_service, content):
    project = sqlite_service.project()
    send(sqlite_service, project, content)
    before, after = (files.read_bytes(data, "log").log for data in (content, export(sqlite_service, project)))
    assert repr(vars(after)) == repr(vars(before))


def test_an_unknown_release_is_not_exported_as_empty(sqlite_service):
    assert sqlite_service.get(f"{filled(sqlite_service)}/export", params={"release": "9"}).status_code == 404
