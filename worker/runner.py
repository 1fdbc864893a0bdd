"""Running one job. Celery and the embedded runner both come through here."""

import faulthandler
import logging
import os
import pkgutil
import sys
import threading
import time
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from srgm.store import jobs
from srgm.store.database import OUTAGES, Database, cause_of
from srgm.store.tables import Job

log = logging.getLogger(__name__)

HANDLERS = {
    jobs.COMPUTE: "srgm.service.assessments:compute",
    jobs.EXPIRE: "srgm.service.expiry:expire",
    jobs.IMPORT: "srgm.service.imports:run_import",
    jobs.NOTIFY: "srgm.service.outbox:deliver",
    jobs.WATCH: "srgm.service.history:watch",
    jobs.SYNC: "srgm.service.sync:sync",
}
"""Each takes the database and the job, is safe to repeat, and returns when it should run again, if at all."""

_IMPORT_TIME_FACTOR = 10
_LONGEST_ERROR = 500
_OUTAGE_SECONDS = 1.0
_LAST_RESORT_SECONDS = 30
_STDERR = 2
_FRAMES_LOGGED = 10
# The drivers class these with outages, but waiting cures none: a bad statement, a limit passed, a statement timed out.
_OWN_FAULTS = ("SQLITE_ERROR", "54", "57014")


def run(database: Database, job_id: int) -> None:
    """Run a job if it is due and nobody else has it. One that overruns its time ends this process."""
    job = None
    try:
        with database.write() as session:
            if (claimed := jobs.claim(session, job_id)) is not None:
                # A copy, since a failed commit would leave the session's own object unreadable.
                job = Job(**claimed.model_dump())
        if job is not None:
            _attempt(database, job)
    except OUTAGES:
        if job is not None:
            # In a thread, so that a database that stays down does not keep the worker from stopping.
            threading.Thread(target=_refund_after_outage, args=(database, job), name="refund", daemon=True).start()
        raise


def run_next(database: Database, kinds: Collection[str] = tuple(HANDLERS), *, late_by: timedelta = timedelta()) -> bool:
    """Run the job of these kinds that has been due longest, and say whether there was one."""
    with database.read() as session:
        job_id = jobs.next_due(session, kinds, late_by=late_by)
    if job_id is not None:
        run(database, job_id)
    return job_id is not None


def _attempt(database: Database, job: Job) -> None:
    started = time.perf_counter()
    next_at: datetime | None = None
    error = None
    try:
        with _keeping_lease(database, job):
            handler = pkgutil.resolve_name(HANDLERS[job.kind])
            with _time_limit(database, job):
                next_at = handler(database, job)
    except Exception as failure:
        if _is_outage(failure):
            raise
        log.exception("Job failed", extra=_about(job, attempt=job.attempts))
        error = f"{type(failure).__name__}: {cause_of(failure)}"[:_LONGEST_ERROR]
    seconds = time.perf_counter() - started
    with database.write() as session:
        jobs.finish(session, job, seconds, next_at=next_at, error=error)
        if error is not None and job.kind == jobs.COMPUTE:
            # A refit that is given up ends a go, which the history and the alerts must learn of.
            pkgutil.resolve_name("srgm.service.history:check_soon")(session, int(job.subject))
    if error is None:
        log.info("Job done", extra=_about(job, seconds=round(seconds, 3)))


def _about(job: Job, **more: object) -> dict[str, object]:
    return {"fields": {"job": job.id, "kind": job.kind, "project": job.project_id, **more}}


def _is_outage(failure: Exception) -> bool:
    original = getattr(failure, "orig", None)
    code = getattr(original, "sqlstate", None) or getattr(original, "sqlite_errorname", "")
    return isinstance(failure, OUTAGES) and not str(code).startswith(_OWN_FAULTS)


def _refund_after_outage(database: Database, job: Job) -> None:
    while True:
        with suppress(*OUTAGES):
            with database.write() as session:
                jobs.refund_attempt(session, job)
            return
        time.sleep(_OUTAGE_SECONDS)


@contextmanager
def _keeping_lease(database: Database, job: Job) -> Iterator[None]:
    done = threading.Event()

    def renew_until_done() -> None:
        while not done.wait(database.settings.lease_seconds / 4):
            try:
                with database.write() as session:
                    jobs.renew(session, job)
            except OUTAGES as outage:
                log.warning("Cannot renew a job's lease: %s", cause_of(outage))

    thread = threading.Thread(target=renew_until_done, name="lease", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def _time_limit(database: Database, job: Job) -> Iterator[None]:
    """Nothing short of ending the process stops a job that hangs. Whoever started the process starts another."""
    setting, working = database.settings.job_timeout_seconds, threading.get_ident()
    limit = setting * (_IMPORT_TIME_FACTOR if job.kind == jobs.IMPORT else 1)

    def end_process() -> None:
        error = f"It ran for longer than SRGM_JOB_TIMEOUT_SECONDS, which is {setting:g}, allows."
        stack = traceback.extract_stack(sys._current_frames()[working], _FRAMES_LOGGED)
        where = " > ".join(f"{frame.name}:{frame.lineno}" for frame in stack)
        log.error("Job timed out", extra=_about(job, attempt=job.attempts, at=where))
        try:
            with database.write() as session:
                jobs.finish(session, job, limit, error=error)
        finally:
            os._exit(1)

    timer = threading.Timer(limit, end_process)
    timer.daemon = True
    timer.start()
    # The timer cannot act while the job holds the interpreter's lock, or the database's.
    faulthandler.dump_traceback_later(limit + _LAST_RESORT_SECONDS, file=_STDERR, exit=True)
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        faulthandler.cancel_dump_traceback_later()
