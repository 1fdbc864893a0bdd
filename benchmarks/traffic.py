"""What the service benchmarks share: a deployment on loopback, simulated defects, and a load generator."""

import asyncio
import os
import re
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from subprocess import Popen
from typing import Any, NamedTuple

import httpx
import numpy as np

from tests.support import github
from tests.support.processes import Processes, relatives
from tests.support.service import defect_events, scratch_postgresql

_HISTORY_DAYS = 365
_EVENTS_AT_ONCE = 10_000
# Real GitHub deliveries are about 10 KB, most of it fields that srgm does not read.
_PADDING = {f"field_{number}_url": f"https://github.example/{'path/' * 12}{number}" for number in range(100)}


@contextmanager
def deployment(database: str) -> Iterator[Processes]:
    """A place to start srgm processes with the default timing, on SQLite or on PostgreSQL and Redis."""
    with ExitStack() as stack:
        processes = Processes(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        del processes.environment["SRGM_SETTLE_SECONDS"]
        if database == "postgresql":
            processes.environment["SRGM_DATABASE_URL"] = stack.enter_context(scratch_postgresql())
            processes.redis()
        stack.callback(processes.close)
        yield processes


def simulated_project(client: httpx.Client, slug: str, defects: int, seed: int = 0) -> dict[str, Any]:
    """Make a project with a year of slowly decaying defects, and give its GitHub source."""
    client.post("/v1/projects", json={"slug": slug}).raise_for_status()
    days = np.sort(np.random.default_rng(seed).beta(1, 2, defects)) * (_HISTORY_DAYS - 1)
    events = defect_events(days, datetime.now(UTC) - timedelta(days=_HISTORY_DAYS))
    for start in range(0, defects, _EVENTS_AT_ONCE):
        client.post(f"/v1/projects/{slug}/events", json=events[start : start + _EVENTS_AT_ONCE]).raise_for_status()
    return github.connect(client, f"/v1/projects/{slug}")


def new_defect(source: dict[str, Any], number: int) -> dict[str, Any]:
    """The body and headers of a signed delivery that opens an issue."""
    return github.signed(source, github.issue_event(number, datetime.now(UTC), **_PADDING))


def raw_request(method: str, path: str, *, headers: dict[str, str], content: bytes = b"") -> bytes:
    """A request as it goes on the wire."""
    fields = {"Host": "127.0.0.1", "Content-Length": str(len(content)), **headers}
    lines = [f"{method} {path} HTTP/1.1", *(f"{name}: {value}" for name, value in fields.items()), "", ""]
    return "\r\n".join(lines).encode() + content


class Sent(NamedTuple):
    seconds: float
    latencies: list[float]


def send(client: httpx.Client, requests: Sequence[bytes], connections: int) -> Sent:
    """Send prepared requests over keep-alive connections. An HTTP library would take the CPU from the server."""
    pending = iter(requests)
    latencies = []

    async def converse() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", client.base_url.port)
        for request in pending:
            asked = time.perf_counter()
            writer.write(request)
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            body = await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
            if not head.startswith(b"http/1.1 200"):
                raise RuntimeError(f"The server answered {head[9:12].decode()}: {body.decode()}")
            latencies.append(time.perf_counter() - asked)
        writer.close()

    async def converse_on_all() -> None:
        await asyncio.gather(*(converse() for _ in range(connections)))

    started = time.perf_counter()
    asyncio.run(converse_on_all())
    return Sent(time.perf_counter() - started, latencies)


def megabytes(process: Popen) -> float:
    """The memory of a process and its children, with shared pages counted once."""
    return sum(int(re.findall(r"(?m)^Pss: +(\d+)", text)[0]) for text in _proc(process, "smaps_rollup") if text) / 1024


def cpu_seconds(process: Popen) -> float:
    """The CPU time that a process and its living children have used."""
    ticks = sum(int(each) for text in _proc(process, "stat") for each in text.rpartition(")")[2].split()[11:13])
    return ticks / os.sysconf("SC_CLK_TCK")


def _proc(process: Popen, name: str) -> Iterator[str]:
    for pid in relatives(process):
        with suppress(OSError):
            yield Path(f"/proc/{pid}/{name}").read_text()
