"""The service's own health: whether it can store data, and metrics on its jobs and sources."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection, func, select

from srgm.clock import now
from srgm.service.access import Actor
from srgm.store import jobs
from srgm.store.database import Database
from srgm.store.errors import AccessError
from srgm.store.tables import Job, Project, Source, table_of

_job, _project, _source = table_of(Job), table_of(Project), table_of(Source)


_PER_KIND = {
    "srgm_queue_age_seconds": "How long the oldest due job has waited for a worker.",
    "srgm_jobs_waiting": "Jobs that are due, and that no worker has.",
    "srgm_jobs_running": "Jobs that a worker has.",
    "srgm_job_runs": "Runs of the jobs that still exist. It falls when a scope or a project is deleted.",
    "srgm_job_run_seconds": "The time that those runs took. For the kind compute, this is fit time.",
    "srgm_slowest_job_seconds": "The mean run time of the slowest job.",
}


def check_writable(database: Database) -> None:
    """Commit a small change. Raises one of the database's outages if it is down, read-only or full."""
    with database.write() as session:
        jobs.touch(session, jobs.EXPIRE, "all")


def metrics(database: Database, actor: Actor) -> list[Metric]:
    """Queue age, fit time, failed jobs and source silence."""
    if actor.role is None:
        raise AccessError("The metrics cover every project. Use a read token that is not limited to one.")
    moment = now()
    with database.snapshot() as session:
        connection = session.connection()
        return [*_jobs(connection, moment), _failed_jobs(connection), *_sources(connection, moment)]


def _jobs(connection: Connection, moment: datetime) -> Iterator[Metric]:
    due = _job.c.due_at <= moment
    figures = select(
        _job.c.kind,
        func.min(_job.c.due_at).filter(due),
        func.count().filter(due),
        func.count().filter(~due, _job.c.lease.is_not(None)),
        func.sum(_job.c.runs),
        func.sum(_job.c.run_seconds),
        func.max(_job.c.run_seconds / func.nullif(_job.c.runs, 0)),
    )
    by_kind = {kind: [0.0] * len(_PER_KIND) for kind in jobs.KINDS}
    for kind, oldest, *others in connection.execute(figures.group_by(_job.c.kind)):
        by_kind[kind] = [(moment - (oldest or moment)).total_seconds(), *(float(each or 0) for each in others)]
    for index, (name, meaning) in enumerate(_PER_KIND.items()):
        family = GaugeMetricFamily(name, meaning, labels=["kind"])
        for kind, values in by_kind.items():
            family.add_metric([kind], values[index])
        yield family


def _failed_jobs(connection: Connection) -> Metric:
    family = GaugeMetricFamily("srgm_jobs_failed", "Jobs that were given up.", labels=["project", "kind"])
    given_up = (
        select(_project.c.slug, _job.c.kind, func.count())
        .outerjoin_from(_job, _project)
        .where(_job.c.error.is_not(None), _job.c.due_at.is_(None))
        .group_by(_project.c.slug, _job.c.kind)
    )
    for slug, kind, count in connection.execute(given_up):
        family.add_metric([slug or "", kind], count)
    return family


def _sources(connection: Connection, moment: datetime) -> Iterator[Metric]:
    # Names need not be unique, so the id tells sources apart.
    labels = ["project", "source", "source_id"]
    silence = GaugeMetricFamily(
        "srgm_source_silence_seconds",
        "Time since an unpaused source's latest delivery about an issue or sync, or else since it was made.",
        labels=labels,
    )
    failing = GaugeMetricFamily("srgm_source_sync_failed", "1 while a source's latest sync has failed.", labels=labels)
    times = (_source.c.created_at, _source.c.reported_at, _source.c.synced_at)
    sources = select(_project.c.slug, _source.c.name, _source.c.id, _source.c.sync_state["status"].as_string(), *times)
    expected = sources.join_from(_source, _project).where(~_source.c.paused)
    for slug, name, source_id, sync_status, *moments in connection.execute(expected):
        silence.add_metric([slug, name, source_id], (moment - max(filter(None, moments))).total_seconds())
        if sync_status is not None:
            failing.add_metric([slug, name, source_id], sync_status == "failed")
    yield from (silence, failing)
