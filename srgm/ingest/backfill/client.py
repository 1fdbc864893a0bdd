"""The JSON client for trackers' APIs. It speaks to the configured host and no other, and honours rate limits."""

import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

import httpx

from srgm import clock
from srgm.errors import InputError
from srgm.ingest.trackers.payload import MAX_BODY_BYTES, Node, load_json
from srgm.outbound import CheckedTransport, OutboundError, is_temporary

MAX_REPLY_SECONDS = 60
"""The time that one reply from a tracker's API may take."""

LONGEST_WAIT = timedelta(hours=2)
_SHORTEST_WAIT, _USUAL_WAIT = timedelta(seconds=1), timedelta(minutes=1)
_SLEEP_SECONDS = 3
_REDIRECTS = 3
NETWORK = CheckedTransport(MAX_REPLY_SECONDS, MAX_BODY_BYTES)
# What comes before `-remaining` and `-reset` in the headers of each kind of quota.
_QUOTAS = ("x-ratelimit", "ratelimit", "x-sentry-rate-limit", "x-ratelimit-requests", "x-ratelimit-complexity")
_CURES = {
    203: "Check the token.",
    401: "Check the token, and for Jira Cloud the username.",
    403: "Give the token the right to read issues.",
    404: "Check the address and the project's name, and that the token may see the project.",
}


class SyncError(Exception):
    """A sync that cannot go on. The message never quotes the tracker, whose reply might repeat a credential."""

    def __init__(self, message: str, *, temporary: bool = False) -> None:
        super().__init__(message)
        self.temporary = temporary


class RefusedError(SyncError):
    """The tracker answered with a status other than success."""

    def __init__(self, status: int, body: Node) -> None:
        cure = "It will be asked again." if is_temporary(status) else _CURES.get(status, "Check the sync settings.")
        super().__init__(f"The tracker answered {status}. {cure}", temporary=is_temporary(status))
        self.status, self.body = status, body


class RateLimitError(SyncError):
    """The tracker asks for a pause."""

    def __init__(self, until: datetime | None) -> None:
        super().__init__("The tracker's rate limit is reached.", temporary=True)
        self.until = until or clock.now() + _USUAL_WAIT
        self.is_guess = until is None
        """Whether the tracker named no time, so that the pause should grow if the limit is met again."""


class Reply(NamedTuple):
    """A successful reply."""

    body: Node
    """A reply that is a list is found under `items`."""
    headers: httpx.Headers
    next_url: str | None
    """Where the Link header puts the next page, if there is one."""


class TrackerClient:
    """Asks one site for JSON. Every method raises SyncError."""

    def __init__(self, url: str, *, transport: CheckedTransport = NETWORK) -> None:
        self.site = httpx.URL(url)
        self._transport = transport
        self._pause: RateLimitError | None = None
        self.headers = {"Accept": "application/json"}
        self.secret_params: dict[str, str] = {}

    def get(self, path: str, params: Mapping[str, Any] | None = None) -> Reply:
        """Ask for a path under the site's address."""
        return self._ask("GET", self._under_site(path, params))

    def post(self, path: str, query: Mapping[str, Any], params: Mapping[str, Any] | None = None) -> Reply:
        """Send a query that the API takes as JSON."""
        return self._ask("POST", self._under_site(path, params), json=query)

    def follow(self, link: str) -> Reply:
        """Ask for a next link's path and query, at the configured host whichever host the link names."""
        return self._ask("GET", self.site.copy_with(raw_path=_joined(self.site, link).raw_path))

    def _under_site(self, path: str, params: Mapping[str, Any] | None) -> httpx.URL:
        return httpx.URL(str(self.site).rstrip("/") + path, params=params)

    def _ask(self, method: str, url: httpx.URL, **body: Any) -> Reply:
        for _ in range(1 + _REDIRECTS):
            self._wait_for_quota()
            target = url.copy_merge_params(self.secret_params) if self.secret_params else url
            try:
                response = self._transport.request(method, target, headers=self.headers, **body)
            except OutboundError as error:
                raise SyncError(str(error), temporary=error.temporary) from None
            if _is_rate_limited(response):
                raise RateLimitError(_resume_time(response.headers))
            self._pause = RateLimitError(_resume_time(response.headers)) if _spent_quota(response.headers) else None
            if not response.has_redirect_location:
                return _reply(response)
            url = _joined(url, response.headers["location"])
            if (url.scheme, url.netloc) != (self.site.scheme, self.site.netloc):
                raise SyncError("The tracker redirects to another host or scheme. Configure the address it now has.")
        raise SyncError("The tracker keeps redirecting. Check the address.")

    def _wait_for_quota(self) -> None:
        """Sit out a short pause: under a small quota, signing in anew after each would leave nothing for issues."""
        if self._pause:
            seconds = (self._pause.until - clock.now()).total_seconds()
            if seconds > _SLEEP_SECONDS:
                raise self._pause
            time.sleep(max(seconds, 0))


def _reply(response: httpx.Response) -> Reply:
    try:
        data = load_json(response.content)
        body = Node(data if isinstance(data, dict) else {"items": data})
    except InputError:
        body = None
    # Azure DevOps answers a bad token with 203 and its sign-in page.
    if not response.is_success or (response.status_code == 203 and body is None):
        raise RefusedError(response.status_code, body or Node({}))
    if body is None:
        raise SyncError("The reply is not the JSON of a tracker's API. Check the address.")
    link = response.links.get("next", {})
    # Sentry always links to a next page, and says beside the link whether that holds anything.
    return Reply(body, response.headers, None if link.get("results") == "false" else link.get("url"))


def _joined(base: httpx.URL, link: str) -> httpx.URL:
    try:
        return base.join(link)
    except (httpx.InvalidURL, ValueError):
        raise SyncError("The tracker gave a link that is no address. Check the address.") from None


def _is_rate_limited(response: httpx.Response) -> bool:
    """The status decides, because Jira Data Center can put `retry-after` on any answer."""
    headers = response.headers
    match response.status_code:
        case 400:  # Linear
            return b'"RATELIMITED"' in response.content
        case 403:  # GitHub, whose secondary limit may show in the text alone
            return bool(_retry_after(headers) or _spent_quota(headers) or b"rate limit" in response.content.lower())
        case 503:
            return _retry_after(headers) is not None
    return response.status_code == 429


def _spent_quota(headers: httpx.Headers) -> str | None:
    return next((quota for quota in _QUOTAS if headers.get(f"{quota}-remaining") == "0"), None)


def _retry_after(headers: httpx.Headers) -> timedelta | None:
    wait = _wait_in(headers.get("retry-after", ""))
    return wait if wait and wait > timedelta(0) else None


def _resume_time(headers: httpx.Headers) -> datetime | None:
    """When the tracker will answer again, if it says. The reset of a quota that is not spent is beside the point."""
    resets = [headers.get(f"{quota}-reset", "") for quota in _QUOTAS if headers.get(f"{quota}-remaining", "0") == "0"]
    waits = [wait for wait in map(_wait_in, resets) if wait is not None]
    wait = _retry_after(headers) or max(waits, default=None)
    return None if wait is None else clock.now() + min(max(wait, _SHORTEST_WAIT), LONGEST_WAIT)


def _wait_in(header: str) -> timedelta | None:
    """Trackers give seconds to wait, seconds or milliseconds since 1970, an ISO time or an HTTP date."""
    now = clock.now()
    with suppress(ValueError, OverflowError):
        seconds = float(header) / 1000 if float(header) > 1e12 else float(header)
        return timedelta(seconds=seconds - now.timestamp() if seconds > 1e9 else seconds)
    for read in (datetime.fromisoformat, parsedate_to_datetime):
        with suppress(ValueError, TypeError, OverflowError):
            return read(header) - now
    return None
