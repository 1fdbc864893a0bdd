"""Gauges, overview and daily history line at scale: python -m benchmarks.many_projects [PROJECTS] [postgresql]

One project of simulated defects is computed, and its stored result is copied to the others. The clock then moves on a
day, and the timer's jobs run as a worker would run them. The first 300 are timed, while the queue is longest.
"""

import sys
import tempfile
import time
from contextlib import nullcontext
from datetime import timedelta
from unittest import mock

from sqlalchemy import Table, func, insert, select

from srgm import clock
from srgm.store import jobs
from srgm.store.tables import Job, Project, StoredResult, table_of, unguessable
from srgm.store.tables.meeting import AlertState, VerdictRecord
from srgm.store.tables.results import ResultBody
from tests.support.pages import Visitor, settled_release
from tests.support.service import Service, scratch_postgresql
from worker import runner

_TIMED = 300


def copy_project(service: Service, copies: int) -> None:
    """Repeat the first project's result, history and timer under other ids."""
    with service.database.write() as session:
        connection = session.connection()

        def copy(table: Table, *conditions: object, **changes: object) -> None:
            row = dict(connection.execute(select(table).where(*conditions)).mappings().first())
            row.pop("id", None)
            numbers = range(2, copies + 2)
            connection.execute(insert(table), [row | {k: make(n) for k, make in changes.items()} for n in numbers])

        copy(table_of(Project), slug=lambda n: f"copy-{n}", badge_key=lambda _: unguessable())
        copy(table_of(StoredResult), project_id=int, result_id=str)
        copy(table_of(ResultBody), id=int, result_id=str)
        copy(table_of(VerdictRecord), project_id=int)
        copy(table_of(AlertState), project_id=int, result_id=int)
        copy(table_of(Job), Job.kind == jobs.WATCH, project_id=int, subject=str)


def main(projects: int, url: str) -> None:
    with Service(url) as service:
        service.events(service.project(), *settled_release())
        service.run_jobs()
        visitor = Visitor(service)
        copy_project(service, projects - 1)
        for name, client, path in 2 * [("gauges", service, "/v1/gauges"), ("overview", visitor, "/")]:
            wall, cpu = time.perf_counter(), time.process_time()
            client.get(path).raise_for_status()
            print(f"{name}: {time.perf_counter() - wall:.1f} s, {time.process_time() - cpu:.1f} CPU s")
        tomorrow = clock.now() + timedelta(days=1, hours=1)
        with mock.patch.object(clock, "datetime", now=lambda _zone: tomorrow):
            wall, cpu = time.perf_counter(), time.process_time()
            runs = sum(runner.run_next(service.database, [jobs.WATCH]) for _ in range(_TIMED))
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            refits = service.run_jobs()
        with service.database.read() as session:
            lines = session.scalar(select(func.count()).where(VerdictRecord.cause == "daily"))
    assert lines == runs, "the jobs failed, so their time says nothing"
    print(f"{projects:,} projects: {runs:,} jobs wrote {lines:,} daily lines and caused {refits} refits")
    print(f"{1000 * cpu / runs:.1f} CPU ms a project, so {cpu / runs * projects:.0f} CPU s a day; {wall:.1f} s passed")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        database = scratch_postgresql() if "postgresql" in sys.argv else nullcontext(f"sqlite:///{folder}/srgm.db")
        with database as address:
            main(int(sys.argv[1]) if sys.argv[1:] else 10_000, address)
