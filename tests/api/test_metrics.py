from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event, update

from srgm.store import jobs
from srgm.store.tables import Job, Source
from tests.support import ROOT, github


def scrape(service):
    """Each value by its name and then its label values, in the labels' alphabetical order."""
    response = service.get("/metrics")
    assert response.headers["content-type"].startswith("text/plain")
    samples = [sample for family in text_string_to_metric_families(response.text) for sample in family.samples]
    found = {(sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value for sample in samples}
    assert len(found) == len(samples), "Prometheus refuses a series that comes twice"
    return found


def ago(seconds):
    return datetime.now(UTC) - timedelta(seconds=seconds)


def test_the_queue_fit_time_and_failures_are_read_from_the_jobs(service):
    service.project()
    states = [
        {"due_at": ago(9000), "runs": 4, "run_seconds": 2.0},
        {"due_at": ago(10)},
        {"due_at": ago(10), "lease": "lapsed"},
        {"due_at": ago(-9000), "lease": "held", "runs": 2, "run_seconds": 7.0},
        {"due_at": ago(-9000), "error": "To be tried again."},
        {"error": "Given up."},
    ]
    with service.database.write() as session:
        for number, state in enumerate(states):
            session.add(Job(kind=jobs.COMPUTE, subject=f"test-{number}", project_id=1, **state))
    found = scrape(service)
    assert found["srgm_queue_age_seconds", "compute"] == pytest.approx(9000, abs=300)
    figures = ("jobs_waiting", "jobs_running", "job_runs", "job_run_seconds", "slowest_job_seconds")
    assert [found[f"srgm_{name}", "compute"] for name in figures] == [3, 1, 6, 9, 3.5]
    assert {key: value for key, value in found.items() if "failed" in key[0]} == {
        ("srgm_jobs_failed", "compute", "shop"): 1
    }
    assert found["srgm_queue_age_seconds", "sync"] == 0


def test_a_real_fit_moves_from_the_queue_to_the_fit_time(sqlite_service):
    sqlite_service.get(f"{sqlite_service.project()}/forecast")
    assert scrape(sqlite_service)["srgm_jobs_waiting", "compute"] == 1
    sqlite_service.run_jobs()
    found = scrape(sqlite_service)
    assert (found["srgm_jobs_waiting", "compute"], found["srgm_job_runs", "compute"]) == (0, 2)
    assert found["srgm_job_run_seconds", "compute"] > 0


def test_silence_runs_from_a_sources_last_word_and_leaves_out_paused_sources(service):
    project = service.project()
    name = 'the same "name" \\ for all'
    states = [
        {"heard_at": ago(10)},  # A ping says nothing of its issues.
        {"reported_at": ago(50_000), "synced_at": ago(70_000), "sync_state": {"status": "failed"}},
        {"reported_at": ago(50_000), "synced_at": ago(20_000), "sync_state": {"status": "done"}},
        {"paused": True},
    ]
    ids = [github.connect(service, project)["id"] for _ in states]
    with service.database.write() as session:
        for source, state in zip(ids, states, strict=True):
            session.exec(update(Source).where(Source.id == source).values(name=name, created_at=ago(90_000), **state))
    found = scrape(service)
    silences = [found.get(("srgm_source_silence_seconds", "shop", name, source)) for source in ids]
    assert silences[:3] == pytest.approx([90_000, 50_000, 20_000], abs=300) and silences[3] is None
    assert [found.get(("srgm_source_sync_failed", "shop", name, source)) for source in ids] == [None, 1, 0, None]


def test_requests_are_counted_by_pattern_so_that_callers_make_no_new_series(sqlite_service):
    for word in ("ONE", "TWO"):
        sqlite_service.get(f"/v1/projects/{word}")
        sqlite_service.request(word, f"/{word}")
    found = scrape(sqlite_service)
    assert {key[1:]: value for key, value in found.items() if key[0] == "srgm_requests_total" and value} == {
        ("GET", "/v1/projects/{slug}", "404"): 2,
        ("other", "unknown", "404"): 2,
    }


def test_refused_webhooks_are_counted_from_zero(sqlite_service):
    series = ("srgm_requests_total", "POST", "/v1/hooks/{source}", "404")
    assert scrape(sqlite_service)[series] == 0
    sqlite_service.post("/v1/hooks/unknown")
    assert scrape(sqlite_service)[series] == 1


def test_a_duration_counts_in_every_bucket_that_it_does_not_exceed(sqlite_service):
    for seconds in (0.001, 1.0, 1.5, 100):
        sqlite_service.app.state.request_metrics.add("GET", "/", 200, seconds)
    found = scrape(sqlite_service)
    assert [found["srgm_request_seconds_bucket", bound, "/"] for bound in ("0.005", "1.0", "5.0", "+Inf")] == [
        1,
        2,
        3,
        4,
    ]
    assert (found["srgm_request_seconds_count", "/"], found["srgm_request_seconds_sum", "/"]) == (4, 102.501)


def test_more_projects_cost_no_more_queries(sqlite_service):
    statements = []
    event.listen(sqlite_service.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    counts = []
    for number in range(3):
        github.connect(sqlite_service, sqlite_service.project(f"shop-{number}"))
        statements.clear()
        scrape(sqlite_service)
        counts.append(len(statements))
    assert 0 < counts[0] == counts[-1]


def test_the_manual_names_every_metric(sqlite_service):
    page = (ROOT / "docs/operate/running.md").read_text()
    names = [line.split()[2] for line in sqlite_service.get("/metrics").text.splitlines() if "# TYPE srgm" in line]
    assert names and [name for name in names if f"`{name}`" not in page] == []
