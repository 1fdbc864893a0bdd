from datetime import UTC, datetime

import pytest

from tests.support import NTDS_GAPS, ROOT, github

SAMPLES = ROOT / "tests/ingest/files/samples"
JIRA = (SAMPLES / "jira-en.csv").read_bytes()
NTDS = "days\n" + "".join(f"{gap}\n" for gap in NTDS_GAPS)


def upload(service, project, content, **params):
    return service.ok("POST", f"{project}/imports", content=content, params=params)


def total(service, project, **params):
    return service.ok("GET", f"{project}/defects", params=params)["total"]


def test_an_export_is_stored_once_however_often_it_is_sent(service):
    project = service.project()
    first = upload(service, project, JIRA)
    assert (first["defects"], first["open"], first["added"], first["changed"]) == (10, 2, 13, True)
    forecast = service.fresh(f"{project}/forecast")
    assert forecast["observed"]["defects"] == 10

    again = service.ok("POST", f"{project}/imports", files={"file": ("jira.csv", JIRA)})
    assert (again["added"], again["updated"], again["changed"]) == (0, 0, False)
    assert service.ok("GET", f"{project}/forecast")["data_version"] == forecast["data_version"]
    assert (total(service, project), total(service, project, state="open")) == (10, 2)


def test_a_later_export_updates_and_an_earlier_one_does_not(service):
    project = service.project()
    later = JIRA.replace(b"To Do,High,,user,18/Mar/26 9:00 AM,18/Mar", b"Done,High,Done,user,18/Mar/26 9:00 AM,19/Mar")
    assert [upload(service, project, content)["updated"] for content in (JIRA, later, JIRA)] == [0, 1, 0]
    assert total(service, project, state="open") == 1


def test_rows_without_ids_count_once_and_ties_stay_apart(service):
    project = service.project()
    dates = "2026-02-02\n2026-02-02\n2026-02-05\n"
    assert [upload(service, project, text)["added"] for text in (dates, dates, "2026-02-09\n" + dates)] == [3, 0, 1]


def test_an_issue_from_a_webhook_and_from_a_file_is_one(service):
    project = service.project()
    event = github.issue_event(101, datetime(2026, 2, 2, 9, tzinfo=UTC))
    assert github.deliver(service, github.connect(service, project), event).status_code == 200
    assert upload(service, project, (SAMPLES / "gh-issues-powershell.json").read_bytes())["added"] == 12
    assert total(service, project) == 10


def test_a_dry_run_tells_all_and_stores_nothing(service):
    project = service.project()
    for content in (JIRA, NTDS):
        tried = upload(service, project, content, dry_run=True)
        assert upload(service, project, content, dry_run=True) == tried
        stored = upload(service, project, content)
        assert (tried["id"], stored) == (None, tried | {"dry_run": False, "id": stored["id"]})
        assert tried["added"] > 0


def test_one_bad_row_stores_nothing(service):
    project = service.project()
    refused = service.post(f"{project}/imports", content=JIRA.replace(b"02/Feb/26", b"30/Feb/26"))
    assert refused.status_code == 422
    assert "Line 15, 'Created'" in refused.json()["detail"]
    assert total(service, project, include_excluded=True) == 0


def test_a_refusal_names_the_parameter_that_settles_it(sqlite_service):
    project, content = sqlite_service.project(), (SAMPLES / "ambiguous-dates.csv").read_bytes()
    problem = sqlite_service.post(f"{project}/imports", content=content).json()
    assert problem["field"] == "date_order" and "Give date_order=dmy or date_order=mdy" in problem["detail"]
    assert upload(sqlite_service, project, content, date_order="dmy", dry_run=True)["last"][:10] == "2026-04-06"
    as_form = sqlite_service.ok("POST", f"{project}/imports", files={"file": content}, data={"date_order": "mdy"})
    assert as_form["last"][:10] == "2026-06-04"


def test_a_failure_log_may_grow_but_is_replaced_only_on_request(service):
    project = service.project()
    assert upload(service, project, NTDS, release="1.0")["added"] == 1
    assert not upload(service, project, NTDS, release="1.0")["changed"]
    assert upload(service, project, NTDS + "87\n", release="1.0", until=400)["updated"] == 1
    assert service.post(f"{project}/imports", content=NTDS, params={"release": "1.0"}).status_code == 409
    assert service.fresh(f"{project}/forecast", release="1.0")["observed"]["defects"] == 27
    assert upload(service, project, NTDS, release="1.0", replace=True)["updated"] == 1
    assert service.fresh(f"{project}/forecast", release="1.0")["observed"]["defects"] == 26


def test_a_log_in_another_unit_than_the_events_is_refused_whole(service):
    project = service.project()
    service.events(project, {"type": "failure", "id": 1, "time": 3, "unit": "hours"})
    assert service.post(f"{project}/imports", content=NTDS).json()["field"] == "unit"
    assert service.fresh(f"{project}/forecast")["observed"]["defects"] == 1


def test_the_project_s_rules_and_the_given_release_apply(sqlite_service):
    project = sqlite_service.project()
    sqlite_service.ok("PUT", f"{project}/rules", json={"defect": {"type": ["Incident"]}})
    text = "id,type,Seen,release\n1,Incident,2026-02-02,\n2,Bug,2026-02-03,\n3,Incident,2026-02-04,1.0"
    assert upload(sqlite_service, project, text, release="2.0", column="created=Seen")["defects"] == 2
    assert total(sqlite_service, project, release="2.0") == 1


def test_awkward_text_is_stored(service):
    project = service.project()
    upload(service, project, '[{"id": "a\\u0000", "title": "\\ud800<b>", "created": "2026-02-02", "\\ud800": "x"}]')
    upload(service, project, '[{"week": 1, "count": 2, "e\\u0000\\ud800": 3}]', release="1", unit="a\0")
    assert service.ok("GET", f"{project}/defects")["items"][0]["title"] == "\ufffd<b>"


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"content": b""}, 422),
        ({"content": JIRA, "params": {"dryrun": "true"}}, 422),
        ({"content": JIRA, "params": {"timezone": "../x"}}, 422),
        ({"content": JIRA, "params": {"column": "created"}}, 422),
        ({"content": JIRA, "params": {"until": "12"}}, 422),
        ({"files": {"file": JIRA}, "data": {"layout": "rows"}}, 422),
        ({"files": {"note": (None, "no file")}}, 422),
        ({"files": {"a": JIRA, "b": JIRA}}, 400),
        ({"content": b"torn", "headers": {"Content-Type": "multipart/form-data; boundary=x"}}, 400),
        ({"content": b"[" * 500 + b"]" * 500}, 413),
        ({"content": b"", "headers": {"Content-Length": "200000000"}}, 413),
    ],
)
def test_a_bad_request_gets_a_problem_document(sqlite_service, request_, status):
    response = sqlite_service.post(f"{sqlite_service.project()}/imports", **request_)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")


def test_a_table_past_the_cell_limit_is_refused_before_it_is_queued(sqlite_service, monkeypatch):
    monkeypatch.setattr("srgm.ingest.files.limits.MAX_CELLS", 1000)
    path = f"{sqlite_service.project()}/imports?wait=false"
    assert [sqlite_service.post(path, content="1,2\n" * rows).status_code for rows in (500, 501)] == [202, 413]


def test_importing_needs_the_write_role(sqlite_service):
    path = f"{sqlite_service.project()}/imports"
    tokens = [sqlite_service.token(role, "shop") for role in ("read", "write")]
    assert [sqlite_service.post(path, content=JIRA, headers=token).status_code for token in tokens] == [403, 200]
