import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import UTC, datetime

from api.http import work_queue
from api.routes import acceptance
from srgm.errors import InputError
from tests.support import github

PLAN = "/v1/accept/plan"
TEST = {"measure": "time", "good": 200, "bad": 100}


def test_calculations_go_one_at_a_time_past_a_short_queue_while_webhooks_flow(sqlite_service, monkeypatch):
    monkeypatch.setattr(work_queue, "MAX_WAITING_TURNS", 2)
    source = github.connect(sqlite_service, sqlite_service.project())
    began, may_end, running = threading.Event(), threading.Event(), threading.Lock()

    def slow(_test):
        assert running.acquire(blocking=False), "two calculations ran at once"
        began.set()
        may_end.wait(120)
        running.release()
        raise InputError("A calculation that fails must give up its turn too.")

    monkeypatch.setattr(acceptance, "compare_plans", slow)
    with ThreadPoolExecutor(4) as pool:
        try:
            answers = as_completed([pool.submit(sqlite_service.post, PLAN, json=TEST) for _ in range(4)])
            refused = next(answers).result()
            assert (refused.status_code, refused.headers.get("retry-after")) == (429, "5"), refused.text
            assert began.wait(120)
            assert sqlite_service.post(PLAN, json=TEST, headers={"Authorization": ""}).status_code == 401
            assert github.deliver(sqlite_service, source, github.issue_event(1, datetime.now(UTC))).status_code == 200
        finally:
            may_end.set()
        assert ["give up its turn" in answer.result().text for answer in answers] == [True] * 3
    assert "give up its turn" in sqlite_service.post(PLAN, json=TEST).text
