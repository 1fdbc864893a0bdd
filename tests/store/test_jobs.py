from datetime import timedelta

import pytest
from sqlalchemy import event, text
from sqlalchemy.exc import OperationalError
from sqlmodel import Session, select

from api.server import prepare
from srgm.clock import now
from srgm.settings import Settings
from srgm.store import jobs, projects, stored_results
from srgm.store.migrate import open_database
from srgm.store.tables import Job, Project, ResultBody, StoredResult
from tests.support.processes import eventually
from worker import runner


class Queue:
    """One project with its standing result, and a clock that the test moves."""

    def __init__(self, database, monkeypatch):
        self.database = database
        self.now = now()
        monkeypatch.setattr(jobs, "now", lambda: self.now)
        with database.write() as session:
            project = Project(slug="shop", name="shop")
            session.add(project)
            session.flush()
            stored_results.set_standing(session, project, None, True)
            self.project_id, self.job_id = project.id, session.exec(select(Job.id)).one()

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)

    def change(self):
        with projects.changing(self.database, self.project_id) as (session, project):
            projects.mark_changed(session, project, settle=True)

    def call(self, function, *arguments, **options):
        with self.database.write() as session:
            return function(session, *arguments, **options)

    def claim(self):
        return self.call(jobs.claim, self.job_id)

    def sweep(self):
        return self.call(jobs.take_for_broker, most=10, resend_after=timedelta(seconds=10))

    @property
    def job(self):
        return self.call(lambda session: session.get(Job, self.job_id))


@pytest.fixture
def queue(database_url, monkeypatch):
    database = open_database(
        Settings(database_url=database_url, settle_seconds=1, max_wait_seconds=15, lease_seconds=20)
    )
    yield Queue(database, monkeypatch)
    database.close()


def test_a_burst_costs_one_run_for_each_longest_wait_and_one_when_it_ends(queue):
    runs = 0
    for tick in range(100):
        if tick < 80:
            queue.change()
        queue.wait(0.5)
        if job := queue.claim():
            runs += 1
            queue.call(jobs.finish, job, 0.1)
    assert runs == 3, "at 15 s, at 30 s, and a second after the burst's end at 40 s"


def test_a_change_during_a_run_brings_one_more_run_and_never_a_second_worker(queue):
    queue.change()
    queue.wait(1)
    running = queue.claim()
    queue.change()
    queue.wait(2)
    assert queue.claim() is None
    queue.call(jobs.finish, running, 0.1)
    queue.call(jobs.finish, queue.claim(), 0.1)
    queue.wait(100)
    assert queue.claim() is None


def test_a_dead_workers_job_is_taken_over_and_a_live_workers_is_not(queue):
    queue.change()
    queue.wait(1)
    first = queue.claim()
    queue.wait(15)
    queue.call(jobs.renew, first)
    queue.wait(15)
    assert queue.claim() is None
    queue.wait(10)
    second = queue.claim()
    queue.call(jobs.finish, first, 0.1)
    assert queue.job.lease == second.lease


@pytest.mark.parametrize(("error", "cause"), [("ZeroDivisionError", "ZeroDivisionError"), (None, "worker stopped")])
def test_a_job_that_keeps_failing_is_given_up_until_the_data_change(queue, error, cause):
    queue.change()
    attempts = 0
    for _ in range(10):
        queue.wait(30)
        if job := queue.claim():
            attempts += 1
            if error:
                queue.call(jobs.finish, job, 0.1, error=error)
    assert attempts == jobs.MAX_ATTEMPTS
    assert jobs.has_given_up(queue.job)
    assert cause in queue.job.error
    queue.change()
    queue.wait(1)
    queue.call(jobs.finish, queue.claim(), 0.1)
    assert queue.job.error is None


def test_a_job_is_sent_to_the_broker_again_only_if_nobody_took_it(queue):
    queue.change()
    assert queue.sweep() == []
    queue.wait(1)
    assert [queue.sweep(), queue.sweep()] == [[queue.job_id], []]
    queue.wait(10)
    assert queue.sweep() == [queue.job_id]
    queue.claim()
    queue.wait(15)
    assert queue.sweep() == []


def test_a_job_put_off_while_its_message_is_under_way_is_sent_as_soon_as_it_is_due(queue):
    queue.change()
    queue.wait(1)
    assert queue.sweep() == [queue.job_id]
    queue.change()
    assert queue.claim() is None
    queue.wait(1)
    assert queue.sweep() == [queue.job_id]


def test_a_project_gets_one_worker_at_a_time_for_each_kind_of_job(queue):
    queue.change()
    queue.wait(1)
    for kind in (jobs.COMPUTE, jobs.SYNC):
        queue.wait(0.1)
        queue.call(jobs.request, kind, "later", queue.project_id)
    second, sync = (queue.call(jobs.find, kind, "later").id for kind in (jobs.COMPUTE, jobs.SYNC))
    assert [queue.sweep(), queue.sweep()] == [[queue.job_id, sync], []]
    first = queue.claim()
    assert (queue.sweep(), queue.call(jobs.next_due, [jobs.COMPUTE])) == ([], None)
    queue.call(jobs.finish, first, 0.1)
    assert (queue.sweep(), queue.call(jobs.next_due, [jobs.COMPUTE])) == ([second], second)


@pytest.mark.parametrize("cure", ["outage", "start"])
def test_a_job_given_up_returns_when_an_outage_proves_the_cause_or_a_server_starts(queue, cure):
    queue.change()
    last = None
    while not jobs.has_given_up(queue.job):
        queue.wait(30)
        last = queue.claim() or last
    if cure == "outage":
        queue.call(jobs.refund_attempt, last)
    else:
        prepare(queue.database.settings).close()
    queue.wait(30)
    assert queue.claim() is not None


def test_a_bad_statement_is_the_jobs_own_fault_and_no_outage(queue, monkeypatch):
    def bad_statement(database, _job):
        with database.write() as session:
            if not database.is_sqlite:
                session.exec(text("SET LOCAL statement_timeout = 10"))
            session.exec(text("SELECT pg_sleep(60)"))

    monkeypatch.setattr("srgm.service.expiry.expire", bad_statement)
    queue.call(jobs.request, jobs.EXPIRE, "all", None)
    while runner.run_next(queue.database):
        queue.wait(30)
    assert jobs.has_given_up(queue.call(jobs.find, jobs.EXPIRE, "all"))


def test_a_late_worker_never_replaces_the_result_that_overtook_it(queue):
    def store(session, seen, version):
        new = stored_results.NewResult({"version": version})
        return stored_results.store(session, projects.lock(session, queue.project_id), seen, version, queue.now, new)

    seen = queue.call(lambda session: session.exec(select(StoredResult)).one())
    assert [queue.call(store, seen, version) for version in (5, 3)] == [True, False]
    assert queue.call(lambda session: session.exec(select(ResultBody.documents)).one()) == {"version": 5}


def test_verdicts_go_first_and_projects_take_turns(queue):
    def other_project(session):
        session.add(project := Project(slug="other", name="other"))
        session.flush()
        return project.id

    other = queue.call(other_project)
    asked = [("a1", queue.project_id), ("a2", queue.project_id), ("a3", queue.project_id), ("b1", other), ("b2", other)]
    for subject, project_id in asked:
        queue.wait(0.1)
        queue.call(jobs.request, jobs.COMPUTE, subject, project_id, priority=jobs.ASKED)
    queue.call(jobs.request, jobs.COMPUTE, "verdict", other)
    order = []
    while job_id := queue.call(jobs.next_due, [jobs.COMPUTE]):
        queue.wait(0.1)
        job = queue.call(jobs.claim, job_id)
        queue.call(jobs.finish, job, 0.1)
        order.append(job.subject)
    assert order == ["verdict", "a1", "b1", "a2", "b2", "a3"]


def test_a_claim_that_cannot_be_committed_is_an_outage_and_nothing_else(queue, monkeypatch):
    def disk_full(_session):
        raise OperationalError("COMMIT", None, Exception("database or disk is full"))

    queue.change()
    queue.wait(1)
    refunded = []
    monkeypatch.setattr(jobs, "refund_attempt", lambda _session, job: refunded.append((job.id, job.lease)))
    event.listen(Session, "before_commit", disk_full, once=True)
    with pytest.raises(OperationalError):
        runner.run(queue.database, queue.job_id)
    eventually(lambda: refunded)
    assert refunded[0][0] == queue.job_id and queue.job.lease is None
