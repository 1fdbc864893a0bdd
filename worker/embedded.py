"""The embedded runner: child processes that take jobs straight from the database, so a fit never slows a webhook."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from pydantic import SecretStr

from srgm import logs
from srgm.settings import Settings
from srgm.store import jobs
from srgm.store.database import OUTAGES, Database, cause_of
from worker import runner

log = logging.getLogger("worker.embedded")

# Each lane has a process. Syncs and imports take long, and must hold up neither a forecast nor an alert.
_LANES = ([jobs.COMPUTE], [jobs.SYNC, jobs.IMPORT], [jobs.NOTIFY, jobs.WATCH, jobs.EXPIRE])
_POLL_SECONDS = 0.1
_SPARE_POLL_SECONDS = 0.25
_OUTAGE_SECONDS = 1.0
_RESTART_SECONDS = 0.5
_GRACE_SECONDS = 10
_NICENESS = 5


@contextmanager
def running(settings: Settings) -> Iterator[None]:
    """Keep the runner's processes alive for as long as this is open."""
    stopping = threading.Event()
    threads = [threading.Thread(target=_supervise, args=(settings, kinds, stopping), daemon=True) for kinds in _LANES]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join()


def _supervise(settings: Settings, kinds: list[str], stopping: threading.Event) -> None:
    values = {name: v.get_secret_value() if isinstance(v, SecretStr) else v for name, v in settings}
    # -P keeps a folder named `worker` or `api` in the user's directory from being imported in place of ours.
    command = [sys.executable, "-P", "-m", "worker.embedded", *kinds]
    while not stopping.is_set():
        try:
            child = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0)
        except OSError as error:
            log.warning("Cannot start a job process, and will try again: %s", error)
            stopping.wait(_OUTAGE_SECONDS)
            continue
        assert child.stdin is not None
        with suppress(BrokenPipeError):
            child.stdin.write(json.dumps(values, default=str).encode() + b"\n")
        while not stopping.wait(_RESTART_SECONDS) and child.poll() is None:
            pass
        child.stdin.close()
        try:
            child.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
        if not stopping.is_set():
            log.warning("A job process ended with code %s; starting another", child.returncode)


def _work(kinds: list[str]) -> None:
    # Ctrl-C and service managers signal the whole process group. The parent decides when this one stops.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    settings = Settings(**json.loads(sys.stdin.readline()))
    logs.configure(settings)
    database = Database(settings)
    # The pipe closes when the parent stops, however it stops, so no orphan is left behind.
    parent = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    parent.start()
    late_by = timedelta(seconds=settings.lease_seconds / 2)
    while parent.is_alive():
        try:
            if runner.run_next(database, kinds):
                continue
            # One process stands in for the first, so that a fit that hangs there stops no other project.
            if not (jobs.SYNC in kinds and runner.run_next(database, [jobs.COMPUTE], late_by=late_by)):
                parent.join(_POLL_SECONDS if jobs.COMPUTE in kinds else _SPARE_POLL_SECONDS)
        except OUTAGES as outage:
            log.warning("The database is unavailable: %s", cause_of(outage))
            parent.join(_OUTAGE_SECONDS)
    database.close()


if __name__ == "__main__":
    _work(sys.argv[1:])
