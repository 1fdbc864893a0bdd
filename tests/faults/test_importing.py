"""A large import under kill -9, with real processes."""

import signal
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.processes import eventually, signal_all

ROWS = 4001
SHOP = "/v1/projects/shop"


@pytest.mark.timeout(600)
def test_an_import_killed_halfway_shows_none_of_itself_and_then_finishes(processes, database_url):
    environment = {"SRGM_DATABASE_URL": database_url, "SRGM_LEASE_SECONDS": "8"}
    server, client = processes.serve(**environment)
    client.post("/v1/projects", json={"slug": "shop"}).raise_for_status()
    start = datetime(2026, 1, 1, tzinfo=UTC)
    content = "\n".join(
        ["id,created", *(f"SHOP-{n},{start + timedelta(minutes=n):%Y-%m-%d %H:%M}" for n in range(ROWS))]
    )
    entry = f"{SHOP}/imports/{client.post(f'{SHOP}/imports', content=content, params={'wait': False}).json()['id']}"
    done = eventually(lambda: client.get(entry).json()["rows_done"])
    signal_all(server, signal.SIGKILL)
    assert done < ROWS

    _, client = processes.serve(**environment)
    totals = set()

    def is_stored():
        status = client.get(entry).json()["status"]
        totals.add(client.get(f"{SHOP}/defects", params={"limit": 1}).json()["total"])
        return status == "stored"

    eventually(is_stored)
    assert totals == {0, ROWS}
    assert client.get(entry).json()["result"]["added"] == ROWS
