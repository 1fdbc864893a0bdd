"""What is killed, stopped or frozen while webhooks arrive."""

import os
import signal
import socket

import pytest
import redis

from srgm.store import jobs
from tests.support.processes import eventually, relatives, signal_all
from worker.broker import QUEUE

on_celery = pytest.mark.parametrize("deployment", ["celery"], indirect=True)


def test_a_killed_server_loses_nothing_and_leaves_no_orphan(deployment):
    project, server = deployment.project(), deployment.server
    with project.streaming():
        server.kill()
        project.wait_for(None)
        eventually(lambda: not relatives(server))
        deployment.start()
    project.check_nothing_is_lost()


def test_a_job_process_killed_mid_fit_is_replaced_and_its_job_taken_over(deployment):
    project = deployment.project()
    with project.streaming():
        victim = project.hold_mid_fit()
        processes = len(relatives(deployment.runner))
        os.kill(victim, signal.SIGKILL)
        eventually(lambda: set(project.caught()) - {victim})
        assert "worker stopped" in project.stored()[2].error
        project.lift_trap()
    project.check_nothing_is_lost()
    assert set(project.statuses) == {200}
    eventually(lambda: len(relatives(deployment.runner)) == processes)


def test_a_whole_worker_killed_mid_fit_loses_no_refit(deployment):
    project = deployment.project()
    with project.streaming():
        project.hold_mid_fit()
    # No delivery follows the kill, so only the lapse of the lease can bring the refit.
    signal_all(deployment.runner, signal.SIGKILL)
    deployment.runner.wait()
    project.lift_trap()
    assert not project.is_fresh()
    deployment.start()
    project.check_nothing_is_lost()


@on_celery
@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["stopped", "frozen"])
def test_without_redis_hooks_are_taken_and_the_same_worker_catches_up_later(deployment, fault):
    project, worker = deployment.project(), deployment.worker
    with project.streaming():
        before = deployment.logged("Cannot hand out jobs")
        deployment.redis.send_signal(fault)
        eventually(lambda: deployment.logged("Cannot hand out jobs") >= before + 2)
        assert deployment.client.get("/readyz").is_success
    assert set(project.statuses) == {200}
    assert not project.is_fresh()
    deployment.start()
    project.check_nothing_is_lost()
    assert deployment.worker is worker


@on_celery
def test_a_job_whose_message_is_flushed_from_redis_is_sent_again(deployment):
    project = deployment.project()
    with redis.Redis.from_url(deployment.processes.environment["SRGM_REDIS_URL"]) as broker:
        with project.streaming():
            broker.flushall()
            deployment.worker.send_signal(signal.SIGSTOP)
            eventually(lambda: broker.llen(QUEUE) and project.stored()[2].queued_at)
        broker.flushall()
    deployment.worker.send_signal(signal.SIGCONT)
    project.check_nothing_is_lost()
    assert set(project.statuses) == {200}


@on_celery
@pytest.mark.parametrize("fault", ["restart", "crash", "freeze"])
def test_without_the_database_hooks_get_503_and_all_recovers_when_it_returns(deployment, fault):
    project, postgres = deployment.project(), deployment.postgres
    survivors = deployment.server, deployment.worker
    with project.streaming():
        project.hold_mid_fit()
        if fault == "freeze":
            postgres.freeze()
        else:
            postgres.stop(crash=fault == "crash")
        project.lift_trap()
        project.wait_for(503, times=3)
        refusal = deployment.client.get("/readyz")
        assert (refusal.status_code, "Retry-After" in refusal.headers) == (503, True)
        assert deployment.client.get("/healthz").is_success
        deployment.start()
    project.check_nothing_is_lost()
    assert set(project.statuses) == {200, 503}
    assert (deployment.server, deployment.worker) == survivors


@on_celery
def test_outages_never_use_up_a_jobs_attempts(deployment):
    project = deployment.project()
    project.hold_mid_fit()
    for _ in range(jobs.MAX_ATTEMPTS):
        before = deployment.logged("the job will be sent again")
        deployment.postgres.stop()
        project.lift_trap()
        eventually(lambda n=before: deployment.logged("the job will be sent again") > n)
        caught = len(project.caught())
        project.set_trap("hang")
        deployment.start()
        eventually(lambda n=caught: len(project.caught()) > n)
    project.lift_trap()
    project.check_nothing_is_lost()


def test_hanging_jobs_of_one_project_leave_a_worker_for_the_others(deployment):
    hanging, other = deployment.project(), deployment.project()
    hanging.hold_mid_fit()
    for severity in ("low", "medium", "high"):
        assert hanging.get("forecast", min_severity=severity).status_code == 202
    assert other.send() == 200
    other.check_nothing_is_lost()
    assert len(hanging.caught()) == 1
    hanging.lift_trap()
    hanging.check_nothing_is_lost()


def test_a_job_that_keeps_failing_or_killing_its_worker_is_given_up_with_its_cause(deployment):
    failing, killing, other = (deployment.project() for _ in range(3))
    killing.send()
    killing.check_nothing_is_lost()
    killing.set_trap("kill")
    killing.send()
    failing.set_trap("fail")
    assert failing.get("forecast").status_code == 202
    other.send()
    other.check_nothing_is_lost()

    refusal = eventually(lambda: (answer := failing.get("forecast")).status_code == 503 and answer.json())
    assert "ArithmeticError: the fit broke" in refusal["detail"]
    readiness = eventually(lambda: (answer := killing.get("readiness").json())["error"] and answer)
    assert ("worker stopped" in readiness["error"], readiness["stale"]) == (True, True)
    for project in (failing, killing):
        assert len(project.caught()) == jobs.MAX_ATTEMPTS
        project.lift_trap()
        project.send()
        project.check_nothing_is_lost()


def test_sigterm_finishes_the_request_and_the_fit_in_hand_and_leaves_no_orphan(deployment):
    project, other = deployment.project(), deployment.project()
    stopped = {deployment.server, deployment.runner}
    project.hold_mid_fit()
    with other.half_sent() as finish:
        for process in stopped:
            signal_all(process, signal.SIGTERM)
        eventually(lambda: not is_listening(deployment.port))
        assert finish() == 200
    assert deployment.runner.poll() is None
    project.lift_trap()
    for process in stopped:
        assert process.wait(90) == 0
        assert relatives(process) == []
    row, result, job = project.stored()
    assert (result.data_version, job.lease) == (row.data_version, None), "only the backtest may be left for later"
    assert other.stored()[0].last_item_number == 1


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
