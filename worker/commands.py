"""`srgm worker` and `srgm scheduler`."""

import os
import signal
import threading

import click


@click.command()
@click.option("--concurrency", type=click.IntRange(1), help="How many jobs to run at once.  [default: one a core]")
def worker(concurrency: int | None) -> None:
    """Run forecasts and syncs for servers that use Redis.

    Needs the same SRGM_DATABASE_URL and SRGM_REDIS_URL as `srgm serve`.
    """
    from celery import signals

    import srgm.service.assessments as _preloaded  # noqa: F401  Loaded before the fork, so the children share it.
    from srgm import logs
    from srgm.settings import Settings
    from srgm.store.migrate import open_database
    from worker.broker import celery_app

    settings = Settings.load()
    app = celery_app(settings)
    signals.setup_logging.connect(lambda **_: logs.configure(settings), weak=False)
    open_database(settings).close()
    os.environ.setdefault("C_FORCE_ROOT", "1")  # Celery's objection to root concerns pickle, and messages are JSON.
    app.worker_main(
        [
            "--quiet",
            "worker",
            f"--concurrency={concurrency or os.cpu_count() or 1}",
            "--without-gossip",
            "--without-heartbeat",
            "--without-mingle",
        ]
    )


@click.command()
def scheduler() -> None:
    """Hand due jobs to the workers.

    Every `srgm serve` does this too, unless SRGM_SCHEDULER is false.
    """
    from srgm import logs
    from srgm.settings import Settings
    from srgm.store.migrate import open_database
    from worker.broker import celery_app
    from worker.scheduler import sweep_until

    settings = Settings.load()
    app = celery_app(settings, publisher=True)
    logs.configure(settings)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    sweep_until(open_database(settings), app, stopping)
