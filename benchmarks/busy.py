"""A busy project: how fresh verdicts stay, what one webhook costs, and what a large import does to everyone else.

python -m benchmarks.busy [--database sqlite] [--checkout DIR] [SITUATION...]     # Linux only: it reads /proc

It uses only the HTTP API, so `--checkout` can measure another version's source.
"""

import statistics
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import count
from subprocess import Popen

import click
import httpx
import numpy as np

from benchmarks.traffic import cpu_seconds, deployment, megabytes, simulated_project
from tests.support import github
from tests.support.processes import eventually, fresh
from tests.support.service import defect_events

DEFECTS_A_RELEASE = 100
POLLING_SECONDS = 40
WEBHOOK_EVERY_SECONDS = 3


@dataclass
class Stage:
    client: httpx.Client
    processes: list[Popen]
    numbers: Iterator[int] = field(default_factory=lambda: count(1))

    def cpu(self) -> float:
        return sum(map(cpu_seconds, self.processes))

    def job_metric(self, name: str) -> float:
        lines = self.client.get("/metrics").text.splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(f'{name}{{kind="compute"'))

    def wait_until_idle(self) -> None:
        quiet = 0
        while quiet < 2:
            time.sleep(1.5)
            quiet = 0 if self.job_metric("srgm_jobs_waiting") + self.job_metric("srgm_jobs_running") else quiet + 1

    def webhook(self, source: dict, release: str | None = None, label: str = "bug") -> float:
        """Send one new issue, and give the seconds that the answer took."""
        milestone = {"milestone": {"title": release}} if release else {}
        event = github.issue_event(next(self.numbers), datetime.now(UTC), labels=(label,), **milestone)
        started = time.perf_counter()
        github.deliver(self.client, source, event).raise_for_status()
        return time.perf_counter() - started

    def project_of_releases(self, slug: str, releases: int, *, ship_dates: bool = False) -> dict:
        """Open releases whose simulated defects have died out, so that each is a go. Gives the GitHub source."""
        path, today = f"/v1/projects/{slug}", datetime.now(UTC)
        self.client.post("/v1/projects", json={"slug": slug}).raise_for_status()
        rng, events = np.random.default_rng(0), [{"type": "observed", "until": today.isoformat()}]
        for number in range(releases):
            start = today - timedelta(days=300 + 60 * (releases - number) * ship_dates)
            days = np.minimum(rng.exponential(25, DEFECTS_A_RELEASE), 290)
            events += defect_events(days, start, prefix=f"r{number}-", release=f"1.{number}")
            dates = {"ships_at": (start + timedelta(days=40)).isoformat()} if ship_dates else {}
            self.client.put(f"{path}/releases/1.{number}", json=dates).raise_for_status()
        for first in range(0, len(events), 5000):
            self.client.post(f"{path}/events", json=events[first : first + 5000]).raise_for_status()
        source = github.connect(self.client, path)
        self.webhook(source, "1.0")
        self.wait_until_idle()
        return source


@contextmanager
def repeating(action: Callable[[], float], every: float) -> Iterator[list[float]]:
    """Run an action again and again in a thread, and collect what it gives."""
    results: list[float] = []
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(every):
            results.append(action())

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(repeat)
        try:
            yield results
        finally:
            stop.set()
        running.result()


def _polls_beside_webhooks(stage: Stage, slug: str, *, ship_dates: bool) -> str:
    source = stage.project_of_releases(slug, 10, ship_dates=ship_dates)
    path = f"/v1/projects/{slug}/readiness"
    before = fresh(stage.client, path, release="1.9")["verdict"]

    def stands() -> bool:
        answer = stage.client.get(path, params={"release": "1.9"}).json()
        return answer["verdict"] == before and not answer["stale"]

    with repeating(lambda: stage.webhook(source, "1.0"), WEBHOOK_EVERY_SECONDS), repeating(stands, 0.5) as polls:
        time.sleep(POLLING_SECONDS)
    return f"another release's {before} stands in {sum(polls)} of {len(polls)} polls"


def other_release(stage: Stage) -> Iterator[str]:
    yield _polls_beside_webhooks(stage, "other", ship_dates=False)


def other_shipped_release(stage: Stage) -> Iterator[str]:
    yield _polls_beside_webhooks(stage, "shipped", ship_dates=True) + ", with ship dates"


def webhook_cost(stage: Stage) -> Iterator[str]:
    for releases in (10, 100):
        source = stage.project_of_releases(f"cost-{releases}", releases)
        before, started = stage.cpu(), time.perf_counter()
        stage.wait_until_idle()
        idle_rate = (stage.cpu() - before) / (time.perf_counter() - started)
        for label, name in (("bug", "a defect"), ("question", "no defect")):
            before, started = stage.cpu(), time.perf_counter()
            stage.webhook(source, "1.0", label)
            stage.wait_until_idle()
            used = stage.cpu() - before - idle_rate * (time.perf_counter() - started)
            yield f"one webhook, {name}, {releases} releases: {max(used, 0):.2f} CPU s"


def refit(stage: Stage) -> Iterator[str]:
    source, seconds = simulated_project(stage.client, "refit", 1000), []
    stage.webhook(source)
    stage.wait_until_idle()
    for _ in range(5):
        before = stage.job_metric("srgm_job_run_seconds")
        stage.webhook(source)
        stage.wait_until_idle()
        seconds.append(stage.job_metric("srgm_job_run_seconds") - before)
    yield f"one refit of 1,000 defects: median {statistics.median(seconds):.2f} s"


def past_reads(stage: Stage) -> Iterator[str]:
    sources = {slug: simulated_project(stage.client, slug, 1000) for slug in ("asked", "neighbour")}
    stage.wait_until_idle()
    for days in range(1, 51):
        day = (datetime.now(UTC) - timedelta(days=days)).date().isoformat()
        stage.client.get("/v1/projects/asked/readiness", params={"as_of": day}).raise_for_status()
    started = time.perf_counter()
    for source in sources.values():
        stage.webhook(source)

    def seconds_stale(slug: str) -> float:
        fresh(stage.client, f"/v1/projects/{slug}/readiness")
        return time.perf_counter() - started

    with ThreadPoolExecutor(2) as pool:
        own, other = pool.map(seconds_stale, sources)
    yield f"after 50 reads of the past, a webhook: stale for {own:.1f} s, and another project for {other:.1f} s"
    stage.client.delete("/v1/projects/asked")


def _export(rows: int) -> bytes:
    start, lines = datetime.now(UTC) - timedelta(days=1000), ["Issue key,Summary,Issue Type,Status,Created,Resolved"]
    for number, days in enumerate(np.sort(np.random.default_rng(0).beta(1, 2, rows)) * 990):
        found, fixed = (f"{start + timedelta(days=days + more):%Y-%m-%d %H:%M}" for more in (0, 3))
        lines.append(f"SHOP-{number},Simulated fault number {number} in the cart,Bug,Closed,{found},{fixed}")
    return "\n".join(lines).encode()


def _import(stage: Stage, slug: str, content: bytes) -> httpx.Response:
    return stage.client.post(f"/v1/projects/{slug}/imports", files={"file": ("export.csv", content)}, timeout=900)


def import_delay(stage: Stage) -> Iterator[str]:
    sources = {slug: simulated_project(stage.client, slug, 100) for slug in ("importing", "bystander")}
    stage.wait_until_idle()

    def slowest() -> float:
        started = time.perf_counter()
        stage.client.get("/v1/projects/importing/readiness").raise_for_status()
        return max(time.perf_counter() - started, *map(stage.webhook, sources.values()))

    content, started = _export(100_001), time.perf_counter()
    with repeating(slowest, 0.2) as waits:
        _import(stage, "importing", content).raise_for_status()
    seconds = time.perf_counter() - started
    yield f"importing 100,000 rows takes {seconds:.0f} s; the slowest webhook or poll {max(waits):.2f} s"
    stage.client.delete("/v1/projects/importing", timeout=300)


def import_memory(stage: Stage) -> Iterator[str]:
    simulated_project(stage.client, "memory", 100)
    _import(stage, "memory", _export(101)).raise_for_status()
    stage.wait_until_idle()
    too_many_cells = b"\n".join([b"1," * 39 + b"1"] * 510_000)
    for name, content in (("a file past the cell limit", too_many_cells), ("200,000 rows", _export(200_001))):
        before, started = sum(map(megabytes, stage.processes)), time.perf_counter()
        with repeating(lambda: sum(map(megabytes, stage.processes)), 0.2) as sizes:
            status = _import(stage, "memory", content).status_code
        grown, seconds = max(sizes, default=before) - before, time.perf_counter() - started
        yield f"{name} ({len(content) / 1e6:.0f} MB): {status} in {seconds:.1f} s, {grown:.0f} MB more in all processes"
    stage.client.delete("/v1/projects/memory", timeout=300)


SITUATIONS = {
    each.__name__.replace("_", "-"): each
    for each in (other_release, other_shipped_release, webhook_cost, refit, past_reads, import_delay, import_memory)
}


@click.command()
@click.argument("situations", nargs=-1, type=click.Choice(list(SITUATIONS)))
@click.option("--database", "databases", multiple=True, default=("sqlite", "postgresql"))
@click.option("--checkout", help="The source of the version to measure.")
def main(situations: tuple[str, ...], databases: tuple[str, ...], checkout: str | None) -> None:
    for database in databases:
        for name in situations or SITUATIONS:
            with deployment(database) as processes:
                processes.environment |= {"PYTHONPATH": checkout} if checkout else {}
                server, client = processes.serve()
                workers = [processes.srgm("worker", "--concurrency", 2)] if database == "postgresql" else []
                stage = Stage(client, [server, *workers])
                eventually(
                    lambda stage=stage: 'srgm_job_runs{kind="expire"} 0.0' not in stage.client.get("/metrics").text
                )
                for line in SITUATIONS[name](stage):
                    print(f"{database:10} {line}", flush=True)


if __name__ == "__main__":
    main()
