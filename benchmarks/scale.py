"""1,000 projects and a million simulated defects on PostgreSQL: freshness, refits a second, and memory.

python -m benchmarks.scale [PROJECTS]     # Linux only: it reads memory from /proc
"""

import statistics
import sys
import time
from urllib.parse import urlsplit

import httpx
import psycopg

from benchmarks.traffic import deployment, megabytes, new_defect, raw_request, send, simulated_project
from tests.support.processes import eventually, fresh

DEFECTS_EACH = 1000
TIMED_SECONDS = 30
SAMPLES = 10
BURST = 1000


def refits(database: psycopg.Connection) -> int:
    return int(database.execute("SELECT sum(runs) FROM job WHERE kind = 'compute'").fetchone()[0])


def refits_a_second(database: psycopg.Connection) -> float:
    """While every project waits for one."""
    warm = refits(database) + 10
    eventually(lambda: refits(database) >= warm)
    before, started = refits(database), time.perf_counter()
    time.sleep(TIMED_SECONDS)
    if not database.execute("SELECT count(*) FROM job WHERE kind = 'compute' AND due_at <= now()").fetchone()[0]:
        raise SystemExit("The workers ran out of work while they were timed. Use more projects.")
    return (refits(database) - before) / (time.perf_counter() - started)


def seconds_to_fresh(client: httpx.Client, slug: str, source: dict) -> float:
    started = time.perf_counter()
    client.post(source["webhook_url"], **new_defect(source, 1)).raise_for_status()
    assert fresh(client, f"/v1/projects/{slug}/forecast")["observed"]["defects"] == DEFECTS_EACH + 1
    return time.perf_counter() - started


def main(projects: int) -> None:
    with deployment("postgresql") as processes:
        server, client = processes.serve()
        with psycopg.connect(processes.environment["SRGM_DATABASE_URL"], autocommit=True) as database:
            started = time.perf_counter()
            sources = [simulated_project(client, f"p{number}", DEFECTS_EACH, number) for number in range(projects)]
            pace = projects * DEFECTS_EACH / (time.perf_counter() - started)
            print(f"loaded {projects:,} projects of {DEFECTS_EACH:,} defects, {pace:,.0f} a second", flush=True)

            first = processes.srgm("worker", "--concurrency", 1)
            one = refits_a_second(database)
            processes.srgm("worker", "--concurrency", 1)
            time.sleep(10)  # It takes a few seconds to start.
            two = refits_a_second(database)
            print(f"refits a second: {one:.1f} with one worker, {two:.1f} with two, {two / one:.2f} times", flush=True)
            unanswered = "SELECT count(*) FROM view WHERE result_id IS NULL"
            eventually(lambda: database.execute(unanswered).fetchone()[0] == 0, seconds=3600)

            delays = [seconds_to_fresh(client, f"p{number}", sources[number]) for number in range(SAMPLES)]
            print(f"webhook to fresh forecast: median {statistics.median(delays):.1f} s, longest {max(delays):.1f} s")

            before, path = refits(database), urlsplit(sources[-1]["webhook_url"]).path
            burst = [raw_request("POST", path, **new_defect(sources[-1], number)) for number in range(BURST)]
            sent = send(client, burst, 16)
            forecast = fresh(client, f"/v1/projects/p{projects - 1}/forecast")
            assert forecast["observed"]["defects"] == DEFECTS_EACH + BURST
            time.sleep(3)
            print(f"a burst of {BURST:,} webhooks in {sent.seconds:.1f} s: {refits(database) - before} refits")

            size = database.execute("SELECT pg_database_size(current_database())").fetchone()[0] / 2**20
            print(
                f"memory: API {megabytes(server):.0f} MB, a worker {megabytes(first):.0f} MB; database {size:,.0f} MB"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
