"""The outbox, with the whole service killed in the middle of sending."""

import signal

from tests.support.pages import open_critical_defect, settled_release
from tests.support.processes import eventually, fresh, signal_all
from tests.support.receivers import http_receiver

SHOP = "/v1/projects/shop"


def test_a_message_cut_short_by_kill_9_is_sent_again_under_the_same_id(processes, database_url):
    environment = {"SRGM_DATABASE_URL": database_url, "SRGM_LEASE_SECONDS": "2"}
    server, client = processes.serve(**environment)
    with http_receiver() as receiver:
        client.post("/v1/projects", json={"slug": "shop"}).raise_for_status()
        client.post(f"{SHOP}/events", json=settled_release()).raise_for_status()
        assert fresh(client, f"{SHOP}/readiness")["verdict"] == "go"
        channel = client.post(f"{SHOP}/notifications", json={"kind": "webhook", "url": receiver.url}).json()
        receiver.may_answer.clear()
        client.post(f"{SHOP}/events", json=[open_critical_defect()]).raise_for_status()
        eventually(lambda: receiver.received)
        signal_all(server, signal.SIGKILL)
        server.wait()
        receiver.may_answer.set()

        _, client = processes.serve(**environment)
        sent = f"{SHOP}/notifications/{channel['id']}/messages"
        eventually(lambda: client.get(sent).json()["items"][0]["status"] == "delivered")
    (message,) = client.get(sent).json()["items"]
    assert [attempt["delivered"] for attempt in message["attempts"]] == [None, True]
    assert [each.headers["webhook-id"] for each in receiver.received] == [message["message_id"]] * 2
    assert receiver.received[0].body == receiver.received[1].body
    changes = [line for line in client.get(f"{SHOP}/history").json()["items"] if line["verdict"] == "no-go"]
    assert [line["previous_verdict"] for line in changes if line["cause"] == "verdict"] == ["go"]
