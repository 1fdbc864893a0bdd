import json
import logging
from datetime import timedelta

import pytest
from aiosmtpd.smtp import AuthResult
from standardwebhooks import Webhook, WebhookVerificationError

from srgm import clock, outbound
from srgm.channels import webhook
from srgm.service import history
from srgm.store import jobs
from tests.support.meeting import Shop, without_model_tables  # noqa: F401
from tests.support.receivers import http_receiver, mail_receiver
from tests.support.service import Service, defect_events

LOUD = "<!channel> @here *now* [a](http://b.example) <at>all</at>\r\nBcc: other@example.com"


@pytest.fixture
def receiver():
    with http_receiver() as server:
        yield server


@pytest.fixture
def shop(sqlite_service):
    return Shop(sqlite_service)


def connect(shop, receiver, kind="webhook", **fields):
    return shop.call("POST", "/notifications", json={"kind": kind, "url": f"{receiver.url}/hush", **fields})


def messages(shop, channel):
    return shop.get(f"/notifications/{channel['id']}/messages")["items"]


def told(receiver, *fields):
    return [tuple(each.json[field] for field in fields) for each in receiver.received]


def test_one_change_is_one_signed_message(service, receiver):
    shop = Shop(service)
    channel = connect(shop, receiver)
    shop.defect("SHOP-1", title="Crash", url="https://tracker.example/1")
    shop.defect("SHOP-1", title="Crash on start")
    shop.defect("SHOP-2", "low")
    shop.defect("SHOP-3")
    shop.waive("SHOP-1")
    shop.fix("SHOP-3")
    assert told(receiver, "triggers", "previous_verdict", "verdict") == [
        (["verdict-changed", "new-blocker"], "go", "no-go"),
        (["new-blocker"], "no-go", "no-go"),
        (["verdict-changed"], "no-go", "go"),
    ]
    first, second, last = receiver.received
    assert Webhook(channel["secret"]).verify(first.body, first.headers)["title"] == "shop: no-go (was go)"
    with pytest.raises(WebhookVerificationError):
        Webhook(webhook.new_secret()).verify(first.body, first.headers)
    assert first.json["links"] == [{"label": "SHOP-1", "url": "https://tracker.example/1"}]
    assert [defect["reference"] for defect in second.json["new_blockers"]] == ["SHOP-3"]
    assert "Open but waived: SHOP-1." in last.json["paragraphs"]


def test_a_line_and_its_message_are_stored_together_or_not_at_all(service, receiver, monkeypatch, travel):
    shop = Shop(service)
    channel = connect(shop, receiver)
    with monkeypatch.context() as patch:
        patch.setattr(history, "_figures", lambda *_arguments: 1 / 0)
        shop.defect("SHOP-1")
    assert messages(shop, channel) == [] and shop.history() == [("go", "first")]
    travel(seconds=30)
    shop.work()
    assert told(receiver, "verdict") == [("no-go",)] and shop.history()[-1] == ("no-go", "verdict")


def test_failures_are_retried_with_growing_waits_in_order_and_under_one_id(service, receiver, travel):
    shop = Shop(service)
    channel = connect(shop, receiver)
    receiver.statuses = [503, 429, 500, 502]
    shop.defect("SHOP-1")
    waits = []
    for _ in range(3):
        (message,) = messages(shop, channel)
        due, tried = (
            clock.datetime.fromisoformat(at) for at in (message["next_attempt_at"], message["attempts"][-1]["at"])
        )
        waits.append((due - tried).total_seconds())
        travel(seconds=(due - clock.now()).total_seconds())
        shop.work()
    assert waits[0] < waits[1] < waits[2]
    assert "502" in shop.get(f"/notifications/{channel['id']}")["error"]
    shop.fix("SHOP-1")
    assert told(receiver, "verdict") == [("no-go",)] * 5 + [("go",)]
    assert len({each.headers["webhook-id"] for each in receiver.received}) == 2
    assert [each["delivered"] for each in messages(shop, channel)[1]["attempts"]] == [False] * 4 + [True]
    assert shop.get("/notifications")["items"][0] | {"secret": channel["secret"]} == channel


@pytest.mark.parametrize(("status", "hours", "attempts"), [(404, 1, 1), (302, 1, 1), (503, 25, 2)])
def test_a_refusal_or_a_day_of_failures_ends_a_message(shop, receiver, travel, status, hours, attempts):
    channel = connect(shop, receiver)
    receiver.statuses = [status] * 5
    shop.defect("SHOP-1")
    travel(hours=hours)
    shop.work()
    (message,) = messages(shop, channel)
    assert (message["status"], len(message["attempts"]), len(receiver.received)) == ("failed", attempts, attempts)


def test_a_silent_source_and_a_blocker_are_told_once_for_a_project_and_its_release(sqlite_service, receiver, travel):
    shop = Shop(sqlite_service, release="2.0")
    shop.defect("SHOP-1")
    connect(shop, receiver)
    shop.defect("SHOP-2")
    for _ in range(3):
        travel(days=8)
        shop.work()
    assert told(receiver, "type") == [("new-blocker",), ("source-silent",)]


def test_a_channel_gets_only_its_release_and_triggers(sqlite_service, receiver):
    shop = Shop(sqlite_service, release="2.0")
    channel = connect(shop, receiver, release="2.0", triggers=["verdict-changed"])
    shop.defect("SHOP-1")
    shop.defect("SHOP-2")
    shop.call("PATCH", f"/notifications/{channel['id']}", json={"triggers": ["new-blocker"]})
    shop.defect("SHOP-3")
    shop.call("DELETE", f"/notifications/{channel['id']}")
    shop.defect("SHOP-4")
    assert told(receiver, "release", "triggers") == [("2.0", ["verdict-changed"]), ("2.0", ["new-blocker"])]


def test_a_shipped_release_that_runs_above_its_forecast_is_told_once(sqlite_service, receiver):
    shop, present = Shop(sqlite_service), clock.now()
    for name, age in (("1.0", 330), ("1.1", 230), ("1.2", 130), ("2.0", 30)):
        shipped = present - timedelta(days=age)
        shop.send(*defect_events(range(-40, 30, 7), shipped, prefix=f"{name}-", release=name))
        shop.call("PUT", f"/releases/{name}", json={"ships_at": shipped.date().isoformat(), "finished": name != "2.0"})
    connect(shop, receiver, triggers=["above-forecast"])
    for batch in ("x", "y"):
        shop.send(*defect_events([n / 4 for n in range(80)], present - timedelta(days=25), prefix=batch, release="2.0"))
    (alert,) = (each.json for each in receiver.received)
    assert (alert["release"], alert["above_forecast"]["observed"]) == ("2.0", 84)
    assert alert["above_forecast"]["forecast"]["high"] < 84 and "84 defects came" in " ".join(alert["paragraphs"])


def test_the_digest_comes_once_a_week_on_its_day(service, receiver, travel):
    shop = Shop(service, release="2.0")
    connect(shop, receiver, triggers=["weekly-digest"], digest_day="thursday")
    travel(days=1)
    shop.defect("SHOP-1", days_ago=0)
    for _ in range(13):
        shop.work()
        travel(days=1)
    shop.work()
    assert told(receiver, "type", "verdict") == [("weekly-digest", "no-go")] * 2
    release, project = receiver.received[-1].json["paragraphs"]
    assert project.startswith("shop. No-go") and release.startswith("shop 2.0. No-go") and "• SHOP-1" in release
    assert "where the data end: " in project and "• SHOP-1 (critical, open under a day; in 2.0)" in project


def test_titles_stay_text_in_slack_and_teams(shop, receiver):
    connect(shop, receiver, "slack")
    connect(shop, receiver, "teams")
    shop.defect("<@U1>|x", title=LOUD, url="https://tracker.example/1|<!here>")
    slack, teams = sorted((each.json for each in receiver.received), key=lambda body: "attachments" in body)
    text = json.dumps(slack, ensure_ascii=False)
    assert "&lt;!channel&gt;" in text and not [word for word in ("<!", "<@", "@here") if word in text]
    *sections, links = slack["blocks"]
    assert {block["text"]["type"] for block in sections} == {"plain_text"}
    assert links["elements"][0]["text"].startswith("<https://tracker.example/1%7C%3C!here%3E|")
    card = teams["attachments"][0]["content"]
    runs = [run for block in card["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"} and "msteams" not in card
    assert any("[a](http://b.example)" in run["text"] for run in runs)


def test_mail_is_sent_with_a_login_retried_and_takes_no_headers_from_names(tmp_path, travel):
    def authenticate(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=(login.login, login.password) == (b"srgm", b"p@ss"))

    with mail_receiver(authenticator=authenticate, auth_required=True, auth_require_tls=False) as mailbox:
        smtp = {"smtp_url": f"smtp://srgm:p%40ss@127.0.0.1:{mailbox.port}", "smtp_from": "srgm@example.com"}
        with Service(f"sqlite:///{tmp_path}/srgm.db", **smtp) as service:
            shop = Shop(service)
            shop.call("PATCH", "", json={"name": "Café =?utf-8?q?=0D=0ABcc:_other@example.com?="})
            channel = shop.call("POST", "/notifications", json={"kind": "email", "to": ["qa@example.com"]})
            mailbox.replies = ["451 Try later"]
            shop.defect("SHOP-1", title=LOUD)
            travel(seconds=10)
            shop.work()
            assert [each["delivered"] for each in messages(shop, channel)[0]["attempts"]] == [False, True]
    ((recipients, mail),) = mailbox.received
    assert recipients == ["qa@example.com"] and mail["Bcc"] is None
    assert mail["Subject"].startswith("Café") and mail["Subject"].endswith("no-go (was go)")
    assert "<!channel> @here" in mail.get_content() and mail.get_content_type() == "text/plain"


def test_the_address_check_applies_at_each_connection(tmp_path, receiver, monkeypatch):
    with mail_receiver() as mailbox:
        smtp = {"smtp_url": f"smtp://127.0.0.1:{mailbox.port}", "smtp_from": "srgm@example.com"}
        with Service(f"sqlite:///{tmp_path}/srgm.db", **smtp) as service:
            shop = Shop(service)
            channels = [connect(shop, receiver, kind) for kind in ("webhook", "slack", "teams")]
            channels.append(shop.call("POST", "/notifications", json={"kind": "email", "to": ["qa@example.com"]}))
            monkeypatch.setattr(outbound, "is_allowed", lambda _address: False)
            for channel in channels:
                tried = shop.call("POST", f"/notifications/{channel['id']}/test")
                assert tried["status"] == "failed" and "never calls" in tried["attempts"][0]["detail"]
            refused = service.post(f"{shop.path}/notifications", json={"kind": "slack", "url": receiver.url})
            assert (refused.status_code, refused.json()["field"]) == (422, "url")
    assert receiver.received == mailbox.received == []


def test_a_test_is_sent_at_once_and_never_again(shop, receiver, travel):
    channel = connect(shop, receiver)
    receiver.statuses = [503]
    outcomes = [shop.call("POST", f"/notifications/{channel['id']}/test")["status"] for _ in range(2)]
    travel(hours=1)
    shop.work()
    assert outcomes == ["failed", "delivered"] and told(receiver, "type", "verdict") == [("test", "go")] * 2


def test_no_answer_log_or_audit_entry_holds_the_address_or_secret(shop, receiver, caplog):
    caplog.set_level(logging.INFO)
    secret = webhook.new_secret()
    channel = connect(shop, receiver, secret=secret)
    receiver.statuses = [404]
    shop.defect("SHOP-1")
    again = shop.service.post(f"{shop.path}/notifications", json={"kind": "webhook", "url": f"{receiver.url}/hush"})
    seen = repr([channel, again.text, shop.get("/notifications"), messages(shop, channel), shop.audited(), caplog.text])
    assert again.status_code == 409 and "channel.created" in seen and "hush" not in seen and secret[6:] not in seen
    assert Webhook(secret).verify(receiver.received[0].body, receiver.received[0].headers)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"kind": "pager"}, "kind"),
        ({"url": None}, "url"),
        ({"url": "hooks.example.com/a"}, "url"),
        ({"url": "https://me:word@hooks.example.com"}, "url"),
        ({"url": "https://hooks.example.com:99999"}, "url"),
        ({"secret": "too short"}, "secret"),
        ({"triggers": []}, "triggers"),
        ({"release": "9.9"}, "release"),
        ({"kind": "email", "url": None, "to": ["qa@example.com\nBcc: b@example.com"]}, "to"),
        ({"kind": "email", "url": None, "to": ["qa@example.com"]}, "kind"),
    ],
)
def test_a_channel_that_could_not_work_is_refused(sqlite_service, fields, field):
    project = sqlite_service.project()
    answer = sqlite_service.post(
        f"{project}/notifications", json={"kind": "webhook", "url": "https://a.example"} | fields
    )
    assert answer.is_client_error and answer.json()["field"].split(".")[0].split("[")[0] == field
    assert sqlite_service.ok("GET", f"{project}/notifications")["items"] == []


def test_a_message_for_a_channel_deleted_while_it_is_sent_is_dropped(shop, receiver, monkeypatch):
    channel = connect(shop, receiver)
    monkeypatch.setattr(
        webhook, "post_json", lambda *_: str(shop.service.delete(f"{shop.path}/notifications/{channel['id']}"))
    )
    shop.defect("SHOP-1")
    assert shop.get("/notifications")["items"] == [] and shop.service.run_jobs(jobs.NOTIFY) == 0
