"""Celery on Redis. A message only names a job; the database says whether and how often it runs."""

import logging
import signal
import socket
import ssl
from functools import cache

from celery import Celery

from srgm.errors import InputError
from srgm.settings import Settings
from srgm.store.database import OUTAGES, Database, cause_of
from worker import runner

log = logging.getLogger(__name__)

QUEUE = "srgm"
RUN_TASK = "srgm.run"

# Without timeouts, publishing to a frozen Redis blocks for ever.
_PUBLISHING = {"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0}
# Without probes, a worker would wait for hours on a Redis host that has vanished.
_PROBES = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_CONSUMING = {
    "socket_timeout": 10,
    "socket_connect_timeout": 10,
    "socket_keepalive": True,
    "socket_keepalive_options": {getattr(socket, name): n for name, n in _PROBES.items() if hasattr(socket, name)},
}


def celery_app(settings: Settings, *, publisher: bool = False) -> Celery:
    """The Celery application, for a worker or for the scheduler that publishes to it."""
    url = settings.redis_url.get_secret_value() if settings.redis_url else ""
    if not url.startswith(("redis://", "rediss://")):
        raise InputError(
            "Set SRGM_REDIS_URL to an address like redis://host:6379/0. Without Redis, `srgm serve` runs jobs itself.",
            field="SRGM_REDIS_URL",
        )
    app = Celery("srgm", broker=url, set_as_current=False)
    if url.startswith("rediss://"):
        # Left alone, Celery accepts any certificate.
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}
    app.conf.update(
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options=dict(_PUBLISHING if publisher else _CONSUMING),
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
    )

    @cache
    def database() -> Database:
        """Opened on first use, so that no connection is shared across a fork."""
        return Database(settings)

    @app.task(name=RUN_TASK, shared=False)
    def run(job_id: int) -> None:
        # Service managers signal the whole process group. The parent then waits for this job, so it must go on.
        handler = signal.signal(signal.SIGTERM, signal.SIG_IGN)
        try:
            runner.run(database(), job_id)
        except OUTAGES as outage:
            log.warning("The database is unavailable; the job will be sent again: %s", cause_of(outage))
        finally:
            signal.signal(signal.SIGTERM, handler)

    return app
