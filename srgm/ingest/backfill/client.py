"""The one HTTP client for trackers' APIs. It speaks to the configured host and no other."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from datetime import datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple
from urllib.request import getproxies, proxy_bypass

import httpx

from srgm import clock
from srgm.errors import InputError
from srgm.ingest.backfill import addresses
from srgm.ingest.trackers.payload import MAX_BODY_BYTES, Node, load_json

_TIMEOUT = httpx.Timeout(45, connect=10).as_dict()
_DEADLINE_SECONDS = 60
_MAX_REDIRECTS = 3
_SHORTEST_WAIT, _USUAL_WAIT, _LONGEST_WAIT = timedelta(seconds=1), timedelta(minutes=1), timedelta(hours=2)
_CURES = {
    401: "Check the token, and for Jira Cloud the username.",
    403: "Give the token the right to read issues.",
    404: "Check the address and the project's name, and that the token may see the project.",
}


class SyncError(Exception):
    """A sync that cannot go on. The message never quotes the tracker, whose reply might repeat a credential."""

    def __init__(self, message: str, *, temporary: bool = False) -> None:
        super().__init__(message)
        self.temporary = temporary


class RateLimitError(SyncError):
    """The tracker asks for a pause."""

    def __init__(self, until: datetime) -> None:
        super().__init__("The tracker's rate limit is reached.", temporary=True)
        self.until = until


class Reply(NamedTuple):
    body: Node
    """A reply that is a list is found under `items`."""
    headers: httpx.Headers
    next_link: str | None


class TrackerClient:
    """Gets JSON from one site, within a deadline and a size limit.

    It calls the transport directly, so that no address is logged and no cookie kept.
    """

    def __init__(
        self,
        url: str,
        *,
        transport: httpx.BaseTransport | None = None,
        resolve: Callable[[str], list[str]] = addresses.resolve,
    ) -> None:
        self._site = httpx.URL(url)
        self._resolve = resolve
        self._proxy = None if transport else _proxy_for(self._site)
        self._transport = transport or httpx.HTTPTransport(proxy=self._proxy)
        self._resume_at: datetime | None = None
        self.headers = {"Accept": "application/json", "Accept-Encoding": "gzip", "User-Agent": "srgm"}
        self.secret_params: dict[str, str] = {}

    def close(self) -> None:
        self._transport.close()

    def get(self, path: str, params: Mapping[str, str | int] | None = None) -> Reply:
        """Ask for a path under the site's address."""
        return self._get(httpx.URL(str(self._site).rstrip("/") + path, params=params))

    def follow(self, link: str) -> Reply:
        """Ask for a next link's path and query, at the configured host whichever host the link names."""
        return self._get(self._site.copy_with(raw_path=self._joined(self._site, link).raw_path))

    def _get(self, url: httpx.URL) -> Reply:
        for _ in range(1 + _MAX_REDIRECTS):
            if self._resume_at and self._resume_at > clock.now():
                raise RateLimitError(self._resume_at)
            response, body = self._fetch(url)
            self._resume_at = _pause_asked_for(response, body)
            if not response.has_redirect_location:
                return self._reply(response, body)
            url = self._joined(url, response.headers["location"])
            if (url.scheme, url.netloc) != (self._site.scheme, self._site.netloc):
                raise SyncError("The tracker redirects to another host or scheme. Configure the address it now has.")
        raise SyncError("The tracker keeps redirecting. Check the address.")

    def _fetch(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        deadline = time.monotonic() + _DEADLINE_SECONDS
        body = bytearray()
        try:
            with closing(self._send(url.copy_merge_params(self.secret_params) if self.secret_params else url)) as reply:
                if reply.headers.get("content-encoding", "gzip").lower() not in ("gzip", "identity"):
                    raise SyncError("The tracker's reply is packed in a way that was not asked for. Check the address.")
                for chunk in reply.iter_bytes():
                    body += chunk
                    if len(body) > MAX_BODY_BYTES:
                        raise SyncError(f"The tracker's reply is over {MAX_BODY_BYTES >> 20} MiB. Check the address.")
                    if time.monotonic() > deadline:
                        raise SyncError(f"The tracker's reply took over {_DEADLINE_SECONDS} s.", temporary=True)
        except (httpx.HTTPError, OSError, UnicodeError) as error:
            # Only a failure to connect is worded by this machine alone.
            cause = error if isinstance(error, httpx.ConnectError | OSError) else type(error).__name__
            raise SyncError(f"{self._site.host} cannot be read ({cause}). Check the address.", temporary=True) from None
        return reply, bytes(body)

    def _send(self, url: httpx.URL) -> httpx.Response:
        host = url.raw_host.decode()
        headers = self.headers | {"Host": url.netloc.decode()}

        def send_to(address: str, **extensions: str) -> httpx.Response:
            target = url.copy_with(host=address)
            request = httpx.Request("GET", target, headers=headers, extensions={"timeout": _TIMEOUT, **extensions})
            return self._transport.handle_request(request)

        if self._proxy:
            return send_to(host)
        *others, last = found = self._resolve(host)
        if not all(map(addresses.is_allowed, found)):
            raise SyncError(f"{host} is a link-local or metadata address, where no tracker lives. Check the address.")
        # Connecting to the very address that was checked leaves a second look-up no chance to give another.
        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return send_to(address, sni_hostname=host)
        return send_to(last, sni_hostname=host)

    def _reply(self, response: httpx.Response, body: bytes) -> Reply:
        status = response.status_code
        if not response.is_success:
            if self._resume_at:
                raise RateLimitError(self._resume_at)
            temporary = response.is_server_error or status == httpx.codes.REQUEST_TIMEOUT
            cure = "It will be asked again." if temporary else _CURES.get(status, "Check the sync settings.")
            raise SyncError(f"The tracker answered {status}. {cure}", temporary=temporary)
        try:
            data: Any = load_json(body)
        except InputError:
            raise SyncError("The reply is not the JSON of a tracker's API. Check the address.") from None
        node = Node(data if isinstance(data, dict) else {"items": data})
        return Reply(node, response.headers, response.links.get("next", {}).get("url"))

    @staticmethod
    def _joined(base: httpx.URL, link: str) -> httpx.URL:
        try:
            return base.join(link)
        except (httpx.InvalidURL, ValueError):
            raise SyncError("The tracker gave a link that is no address. Check the address.") from None


def _proxy_for(site: httpx.URL) -> str | None:
    """Only HTTPS goes by proxy, which then cannot read the credentials."""
    return getproxies().get("https") if site.scheme == "https" and not proxy_bypass(site.host) else None


def _pause_asked_for(response: httpx.Response, body: bytes) -> datetime | None:
    """When the next request may be made, if the tracker wants it to wait."""
    headers, now = response.headers, clock.now()
    used_up = "0" in (headers.get("x-ratelimit-remaining"), headers.get("ratelimit-remaining"))
    # GitHub's secondary limit is a 403 that may say so in its text alone.
    limited = response.status_code == 429 or (response.status_code == 403 and b"rate limit" in body.lower())
    retry_after = headers.get("retry-after") if response.is_error else None
    if not (used_up or limited or retry_after):
        return None
    named = retry_after or headers.get("x-ratelimit-reset") or headers.get("ratelimit-reset") or ""
    wait = _wait_in(named, now)
    return now + (_USUAL_WAIT if wait is None else min(max(wait, _SHORTEST_WAIT), _LONGEST_WAIT))


def _wait_in(header: str, now: datetime) -> timedelta | None:
    """Trackers give seconds to wait, seconds since 1970, an ISO time or an HTTP date."""
    with suppress(ValueError, OverflowError):
        seconds = float(header)
        return timedelta(seconds=seconds - now.timestamp() if seconds > 1e9 else seconds)
    for read in (datetime.fromisoformat, parsedate_to_datetime):
        with suppress(ValueError, TypeError, OverflowError):
            return read(header) - now
    return None
