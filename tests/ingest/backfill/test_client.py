"""The client over a mock transport and a mock resolver: nothing here opens a connection."""

import gzip
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest

from srgm.ingest.backfill.client import RateLimitError, SyncError, TrackerClient
from srgm.ingest.trackers import MAX_BODY_BYTES
from srgm.outbound import CheckedTransport, is_allowed


def mocked(*replies, addresses=("10.0.0.5",), seconds=60):
    sent, waiting = [], list(replies)

    def answer(request):
        sent.append(request)
        reply = waiting.pop(0)
        if isinstance(reply, Exception):
            raise reply
        return reply

    transport = CheckedTransport(seconds, MAX_BODY_BYTES, httpx.MockTransport(answer), lambda _: list(addresses))
    client = TrackerClient("https://tracker.example/api", transport=transport)
    client.headers["Authorization"] = "Bearer token"
    return client, sent


def ok(**options):
    return httpx.Response(200, json={"a": 1}, **options)


@pytest.mark.parametrize("address", ["10.1.2.3", "192.168.0.9", "127.0.0.1", "::1", "fd12::1", "203.0.113.7"])
def test_private_and_public_addresses_are_allowed(address):
    assert is_allowed(address)


@pytest.mark.parametrize(
    "address",
    [
        *("169.254.169.254", "::ffff:169.254.169.254", "64:ff9b::a9fe:a9fe", "2002:a9fe:a9fe::", "fe80::1%eth0"),
        *("fd00:ec2::254", "100.100.100.200", "0.0.0.0", "::", "224.0.0.1"),
    ],
)
def test_link_local_and_metadata_addresses_are_not(address):
    assert not is_allowed(address)


def test_nothing_is_sent_if_any_of_the_hosts_addresses_is_refused():
    client, sent = mocked(ok(), addresses=["10.0.0.5", "169.254.0.1"])
    with pytest.raises(SyncError, match="link-local"):
        client.get("/issues")
    assert sent == []


def test_requests_go_to_the_checked_addresses_in_turn_under_the_hosts_name():
    client, sent = mocked(httpx.ConnectError("refused"), ok(), addresses=["fd12::1", "10.0.0.5"])
    assert client.get("/issues", {"q": "a b"}).body.data == {"a": 1}
    assert [str(request.url) for request in sent] == [
        f"https://{at}/api/issues?q=a+b" for at in ("[fd12::1]", "10.0.0.5")
    ]
    assert sent[1].headers["host"] == sent[1].extensions["sni_hostname"] == "tracker.example"


def test_a_redirect_within_the_site_is_followed():
    client, sent = mocked(httpx.Response(301, headers={"location": "/api/renamed"}), ok())
    client.get("/issues")
    assert (sent[1].url.path, sent[1].headers["authorization"]) == ("/api/renamed", "Bearer token")


@pytest.mark.parametrize(
    "location",
    [
        "https://other.example/",
        "//other.example",
        "http://tracker.example/",
        "https://tracker.example:8443/",
        "https://[",
    ],
)
def test_a_redirect_elsewhere_is_not(location):
    client, sent = mocked(httpx.Response(302, headers={"location": location}), ok())
    with pytest.raises(SyncError):
        client.get("/issues")
    assert len(sent) == 1


def test_endless_redirects_end():
    client, _ = mocked(*(httpx.Response(302, headers={"location": "/again"}) for _ in range(9)))
    with pytest.raises(SyncError, match="keeps redirecting"):
        client.get("/issues")


@pytest.mark.parametrize("link", ["https://other.example/api/issues?page=2", "https://x//other.example/?page=2"])
def test_a_next_link_is_asked_of_the_configured_host(link):
    client, sent = mocked(ok())
    client.follow(link)
    assert (sent[0].url.host, sent[0].headers["host"], sent[0].url.query) == ("10.0.0.5", "tracker.example", b"page=2")


@pytest.mark.parametrize(
    ("status", "headers", "seconds"),
    [
        (429, lambda at: {"retry-after": "300"}, 300),
        (503, lambda at: {"retry-after": format_datetime(at, usegmt=True)}, 300),
        (403, lambda at: {"x-ratelimit-remaining": "0", "x-ratelimit-reset": str(int(at.timestamp()))}, 300),
        (429, lambda at: {"ratelimit-reset": str(int(at.timestamp()))}, 300),
        (429, lambda at: {"x-ratelimit-reset": at.isoformat()}, 300),
        (429, lambda at: {"x-sentry-rate-limit-remaining": "0", "x-sentry-rate-limit-reset": str(at.timestamp())}, 300),
        (429, lambda at: {}, 60),
        (429, lambda at: {"retry-after": "0"}, 60),
        (429, lambda at: {"retry-after": "nan"}, 60),
        (429, lambda at: {"retry-after": "999999"}, 7200),
    ],
)
def test_each_way_of_naming_a_pause_is_understood(status, headers, seconds):
    now = datetime.now(UTC)
    client, _ = mocked(httpx.Response(status, headers=headers(now + timedelta(seconds=300))))
    with pytest.raises(RateLimitError) as limit:
        client.get("/issues")
    assert (limit.value.until - now).total_seconds() == pytest.approx(seconds, abs=20)


def test_the_last_allowed_reply_is_used_and_no_more_are_asked_for():
    client, sent = mocked(ok(headers={"ratelimit-remaining": "0"}))
    assert client.get("/issues").body.data == {"a": 1}
    with pytest.raises(RateLimitError):
        client.get("/issues")
    assert len(sent) == 1


@pytest.mark.parametrize(
    ("reply", "temporary"),
    [
        (httpx.Response(502, text="Bearer token"), True),
        (httpx.RemoteProtocolError("illegal header: Bearer token"), True),
        (httpx.Response(403, text="Bearer token"), False),
        (httpx.Response(200, text="<html>Bearer token"), False),
    ],
)
def test_failures_say_whether_to_retry_and_never_quote_the_tracker(reply, temporary):
    with pytest.raises(SyncError) as failure:
        mocked(reply)[0].get("/issues")
    assert failure.value.temporary == temporary
    assert "Bearer" not in str(failure.value)


def test_the_size_limit_holds_after_unpacking():
    packed = httpx.ByteStream(gzip.compress(b" " * (MAX_BODY_BYTES + 1), 1))
    with pytest.raises(SyncError, match="MiB"):
        mocked(httpx.Response(200, headers={"content-encoding": "gzip"}, stream=packed))[0].get("/issues")


def test_a_reply_that_never_ends_meets_the_deadline():
    with pytest.raises(SyncError, match="took over"):
        mocked(httpx.Response(200, content=iter(lambda: b" ", None)), seconds=0.01)[0].get("/issues")


def test_githubs_secondary_limit_waits_a_minute_and_not_for_the_hourly_reset():
    now = datetime.now(UTC)
    headers = {"x-ratelimit-remaining": "4321", "x-ratelimit-reset": str(int(now.timestamp()) + 3000)}
    client, _ = mocked(httpx.Response(403, headers=headers, json={"message": "Exceeded a secondary rate limit"}))
    with pytest.raises(RateLimitError) as limit:
        client.get("/issues")
    assert ((limit.value.until - now).total_seconds(), limit.value.is_guess) == (pytest.approx(60, abs=20), True)


def test_linears_limit_is_a_400_with_a_reset_in_milliseconds():
    now = datetime.now(UTC)
    headers = {"x-ratelimit-requests-remaining": "0", "x-ratelimit-requests-reset": f"{now.timestamp() + 300:.0f}000"}
    client, _ = mocked(httpx.Response(400, headers=headers, json={"errors": [{"extensions": {"code": "RATELIMITED"}}]}))
    with pytest.raises(RateLimitError) as limit:
        client.post("/graphql", {})
    assert (limit.value.until - now).total_seconds() == pytest.approx(300, abs=20)


@pytest.mark.parametrize(("status", "wait"), [(404, "0"), (404, "5"), (401, "0"), (403, "0"), (400, "0"), (503, "0")])
def test_jiras_retry_after_on_another_failure_is_no_rate_limit(status, wait):
    with pytest.raises(SyncError, match=f"answered {status}"):
        mocked(httpx.Response(status, headers={"retry-after": wait}))[0].get("/issues")
