"""All HTTP that the server sends: each request has a deadline, a size limit and an address check."""

import os
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any
from urllib.request import getproxies, proxy_bypass

import httpx

# Cloud metadata services, which hand the machine's credentials to whoever asks. Most are link-local; these are not.
_METADATA = [
    ip_network(n) for n in ("100.100.100.200", "168.63.129.16", "192.0.0.192", "fd00:ec2::/32", "fd20:ce::254")
]
_NAT64 = ip_network("64:ff9b::/96")
_CONNECT_SECONDS = 10


class OutboundError(Exception):
    """A request that got no usable reply. The message quotes neither the reply nor the path, which may be secret."""

    def __init__(self, message: str, *, temporary: bool = False) -> None:
        super().__init__(message)
        self.temporary = temporary


def is_allowed(text: str) -> bool:
    """Whether srgm may connect to this IP address. Private and loopback ones are usual for self-hosted tools."""
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        translated = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    special = address.is_link_local or address.is_multicast or address.is_unspecified
    return not (special or any(address in network for network in _METADATA))


def resolve(host: str) -> list[str]:
    """The host's IP addresses, best first."""
    return list(dict.fromkeys(str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)))


def checked_addresses(host: str, resolve: Callable[[str], list[str]] = resolve) -> list[str]:
    """The host's IP addresses, if all are allowed. Connect to these, since a second look-up might give others."""
    try:
        found = resolve(host)
    except (OSError, UnicodeError) as error:
        raise OutboundError(f"{host} cannot be found ({error}). Check the address.", temporary=True) from None
    if not all(map(is_allowed, found)):
        raise OutboundError(f"{host} is a link-local or metadata address, which srgm never calls. Check the address.")
    return found


def is_temporary(status: int) -> bool:
    """Whether a request that was answered with this status is worth sending again."""
    return (status >= 500 and status != 501) or status in (408, 425, 429)


@dataclass(frozen=True)
class CheckedTransport(httpx.BaseTransport):
    """Sends one request on a connection of its own, and reads the whole reply. Raises OutboundError.

    It follows no redirect, keeps no cookie and logs no address. Libraries built on httpx take it as `transport`.
    """

    deadline_seconds: float = 20
    max_bytes: int = 2**20
    """The largest reply, after decompression."""
    network: httpx.BaseTransport | None = None
    """Replaces the real network, in tests."""
    resolve: Callable[[str], list[str]] = resolve

    def request(
        self, method: str, url: httpx.URL | str, *, headers: Mapping[str, str] | None = None, **body: Any
    ) -> httpx.Response:
        """The reply, whatever its status. The body is `content`, `json` or `data`, as in httpx."""
        try:
            request = httpx.Request(method, url, headers={"User-Agent": "srgm", **(headers or {})}, **body)
        except (httpx.InvalidURL, UnicodeError):
            raise OutboundError("The address or a header holds characters that HTTP does not allow.") from None
        return self.handle_request(request)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        url = request.url
        if url.scheme not in ("http", "https") or not url.host:
            raise OutboundError("The address must start with https:// or http://, and name a host.")
        deadline = time.monotonic() + self.deadline_seconds
        # Only HTTPS goes by proxy, which then cannot read the credentials.
        by_proxy = not self.network and url.scheme == "https" and not proxy_bypass(url.host)
        proxy = getproxies().get("https") if by_proxy else None
        try:
            with (
                self.network or httpx.HTTPTransport(proxy=proxy, verify=_trusted_certificates()) as network,
                _hanging_up_after(self.deadline_seconds) as trace,
                closing(self._send(network, request, trace, by_proxy=bool(proxy))) as reply,
            ):
                body = self._read(reply, url.host, deadline)
        except (httpx.HTTPError, OSError, UnicodeError) as error:
            self._check_deadline(url.host, deadline)
            # Only a failure to connect is worded by this machine alone.
            cause = error if isinstance(error, httpx.ConnectError | OSError) else type(error).__name__
            raise OutboundError(f"{url.host} cannot be reached ({cause}). Check the address.", temporary=True) from None
        headers = [pair for pair in reply.headers.raw if pair[0].lower() != b"content-encoding"]
        return httpx.Response(reply.status_code, headers=headers, content=body, request=request)

    def _send(
        self, network: httpx.BaseTransport, request: httpx.Request, trace: Callable[..., None], *, by_proxy: bool
    ) -> httpx.Response:
        host, headers = request.url.raw_host.decode(), request.headers.copy()
        headers["Accept-Encoding"] = "gzip"
        timeout = httpx.Timeout(self.deadline_seconds, connect=min(_CONNECT_SECONDS, self.deadline_seconds)).as_dict()

        def send_to(address: str, **extensions: str) -> httpx.Response:
            options = {"timeout": timeout, "trace": trace, **extensions}
            url = request.url.copy_with(host=address)
            return network.handle_request(
                httpx.Request(request.method, url, headers=headers, content=request.read(), extensions=options)
            )

        if by_proxy:
            # The proxy looks names up, so only an address that is spelled out can be checked here.
            with suppress(ValueError):
                checked_addresses(host, lambda _: [str(ip_address(host))])
            return send_to(host)
        *others, last = checked_addresses(host, self.resolve)
        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return send_to(address, sni_hostname=host)
        return send_to(last, sni_hostname=host)

    def _read(self, reply: httpx.Response, host: str, deadline: float) -> bytes:
        if reply.headers.get("content-encoding", "gzip").lower() not in ("gzip", "identity"):
            raise OutboundError(f"The reply from {host} is compressed in a way that was not asked for.")
        body = bytearray()
        for chunk in reply.iter_bytes():
            body += chunk
            if len(body) > self.max_bytes:
                raise OutboundError(f"The reply from {host} is over {self.max_bytes / 2**20:g} MiB. Check the address.")
            self._check_deadline(host, deadline)
        # A reply without a stated length looks complete when the deadline cuts it off.
        self._check_deadline(host, deadline)
        return bytes(body)

    def _check_deadline(self, host: str, deadline: float) -> None:
        if time.monotonic() >= deadline:
            message = f"The reply from {host} took over {self.deadline_seconds:g} s."
            raise OutboundError(message, temporary=True) from None


@contextmanager
def _hanging_up_after(seconds: float) -> Iterator[Callable[[str, dict[str, Any]], None]]:
    """An httpx trace that cuts the connection off in time. Timeouts alone start again with every byte that comes."""
    deadline = time.monotonic() + seconds

    def hang_up(connection: socket.socket) -> None:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)

    def trace(event: str, details: dict[str, Any]) -> None:
        if event == "connection.connect_tcp.complete":
            # A copy, because TLS takes the original over.
            connection = cleanup.enter_context(details["return_value"].get_extra_info("socket").dup())
            timer = threading.Timer(deadline - time.monotonic(), hang_up, [connection])
            timer.daemon = True
            cleanup.callback(timer.cancel)
            timer.start()

    with ExitStack() as cleanup:
        yield trace


def _trusted_certificates() -> ssl.SSLContext:
    return _load_certificates(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@lru_cache(maxsize=1)
def _load_certificates(*_environment: str | None) -> ssl.SSLContext:
    """Loading takes far longer than a request, so it is done again only when the environment names others."""
    return httpx.create_ssl_context()
