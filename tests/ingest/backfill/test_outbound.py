"""The transport over real connections, to servers of the tests' own on loopback."""

import gzip
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

import httpx
import pytest

from srgm.outbound import CheckedTransport, OutboundError


@contextmanager
def answering(chunks):
    """The address of a server that sends these bytes, and what it was sent."""
    received = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            head = b"".join(iter(self.rfile.readline, b"\r\n")).lower()
            length = head.partition(b"content-length: ")[2].partition(b"\r")[0]
            received.append((head, self.rfile.read(int(length or 0))))
            with suppress(OSError):
                for chunk in chunks:
                    self.wfile.write(chunk)
                    time.sleep(0.02)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}", received
        finally:
            server.shutdown()


def test_a_post_is_sent_whole_and_a_redirect_is_not_followed():
    with answering([b"HTTP/1.0 302 Found\r\nLocation: /elsewhere\r\n\r\n"]) as (url, received):
        reply = CheckedTransport().request("POST", f"{url}/hook", headers={"X-Sign": "abc"}, content=b"news")
    ((head, body),) = received
    assert (reply.status_code, body, b"x-sign: abc" in head) == (302, b"news", True)


def test_it_serves_as_the_transport_of_an_httpx_client():
    reply = b"HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n" + gzip.compress(b'{"a": 1}')
    with answering([reply]) as (url, received), httpx.Client(transport=CheckedTransport()) as client:
        assert client.post(url, data={"code": "x"}).json() == {"a": 1}
    assert received[0][1] == b"code=x"


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nX-Slow: ", b"HTTP/1.0 200 OK\r\n\r\n"])
def test_headers_or_a_body_that_trickle_meet_the_deadline(start):
    sent = iter([start, *[b"a"] * 1000])
    with answering(sent) as (url, _), pytest.raises(OutboundError, match="took over") as failure:
        CheckedTransport(deadline_seconds=0.3).request("GET", url)
    assert failure.value.temporary
    assert next(sent, None), "the server was heard to the end"


@pytest.mark.parametrize("url", ["ftp://tracker.example/secret", "secret", "https://tracker.example/\nsecret"])
def test_what_is_no_web_address_is_refused_without_quoting_it(url):
    transport = CheckedTransport(network=httpx.MockTransport(pytest.fail), resolve=pytest.fail)
    with pytest.raises(OutboundError) as failure:
        transport.request("GET", url)
    assert (failure.value.temporary, "secret" in str(failure.value)) == (False, False)
