from datetime import timedelta

import redis

from srgm import clock
from srgm.settings import Settings
from srgm.store import jobs
from worker import scheduler
from worker.broker import QUEUE, celery_app


def test_the_queue_in_redis_stops_growing_while_no_worker_runs(sqlite_service, processes, monkeypatch):
    processes.redis()
    url = processes.environment["SRGM_REDIS_URL"]
    app = celery_app(Settings(redis_url=url), publisher=True)
    with app.connection_for_write() as broker, redis.Redis.from_url(url) as client:
        for minutes in range(scheduler._MOST_WAITING + 20):
            monkeypatch.setattr(jobs, "now", lambda minutes=minutes: clock.now() + timedelta(minutes=minutes))
            scheduler._sweep(sqlite_service.database, app, broker)
        assert client.llen(QUEUE) == scheduler._MOST_WAITING
