import json
import time

import httpx

from tests.support.meeting import Shop, without_model_tables  # noqa: F401
from tests.support.service import ADMIN_TOKEN

SERVER = ("--server", "http://testserver", "--token", ADMIN_TOKEN, "--project", "shop")


def test_it_waits_for_the_verdict_and_lists_what_moved_since_the_decision(run, sqlite_service, monkeypatch):
    monkeypatch.setattr(httpx, "request", lambda *where, timeout, **rest: sqlite_service.request(*where, **rest))
    monkeypatch.setattr(time, "sleep", lambda _seconds: sqlite_service.run_jobs())
    shop = Shop(sqlite_service)
    shop.call("POST", "/decisions", json={"decision": "ship"})
    reopened = {"type": "defect", "id": "d1", "fixed_at": None, "severity": "critical", "title": "Crash\x1b[2J"}
    sqlite_service.events(shop.path, reopened)
    sqlite_service.ok("PUT", f"{shop.path}/policy", json={"min_defects": 3})

    text = run("changes", *SERVER).stdout
    assert "0 defects found, 0 fixed, 1 reopened, 1 regraded. The verdict went from go to no-go." in text
    assert "Open critical defects: met (0) -> not met (1)" in text and "Now: Defects needed to judge by (3)." in text
    assert "d1 Crash" in text and "\x1b" not in text
    assert json.loads(run("changes", *SERVER, "--json").stdout)["counts"]["reopened"] == 1
    refused = run("changes", *SERVER, "--since", "yesterday")
    assert refused.exit_code == 2 and "last-week" in refused.stderr
