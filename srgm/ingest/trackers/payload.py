"""Reading JSON from outside, with errors that name the place."""

import json
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import Any, cast
from urllib.parse import unquote_to_bytes, urlsplit

from srgm import clock
from srgm.errors import InputError, TooLargeError
from srgm.ingest.merge import EventFields
from srgm.text import printable

MAX_BODY_BYTES = 25 * 2**20
"""The size of a webhook delivery or of a reply from a tracker's API."""
MAX_NESTING = 200
"""How deep a JSON document may be nested."""
MAX_CONTAINERS = 500_000
"""The objects and lists in one JSON document."""
MAX_LIST = 10_000
"""The entries of a list that is read from a tracker."""
# Gitea's forms are decoded before their signature can be checked, and decoding takes many times their size.
MAX_FORM_BYTES = 2**20
"""The size of a webhook delivery that is sent as a form."""

_EARLIEST = datetime(1970, 1, 2, tzinfo=UTC)
# A later version would outrank every true update until that day came.
_CLOCK_DOUBT = timedelta(days=2)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_ONE_BRACKET = bytes.maketrans(b"{}", b"[]")
_CHECK_TRACKER = "Check that the source is set to the tracker that sends this."
_ABSENT: Any = object()


class Node:
    """A JSON object. Paths are dotted, unless the whole path is a key. What is missing or null reads as None."""

    __slots__ = ("_place", "data")

    def __init__(self, data: dict[str, Any], place: str = "") -> None:
        self.data = data
        self._place = place

    def has(self, path: str) -> bool:
        """Whether the path is present, even if its value is null."""
        return self._find(path) is not _ABSENT

    def get(self, path: str) -> Any:
        value = self._find(path)
        return None if value is _ABSENT else value

    def child(self, path: str) -> "Node":
        """The object at the path, or an empty one."""
        return self._node(self.get(path) or {}, path)

    def children(self, path: str) -> list["Node"]:
        return [self._node(value, f"{path}[{index}]") for index, value in enumerate(self._list(path))]

    def text(self, path: str) -> str | None:
        value = self.get(path)
        if value is None:
            return None
        if not isinstance(value, str | int | float):
            raise self.unreadable(path, "should be text")
        return str(value).strip() or None

    def required(self, path: str) -> str:
        if text := self.text(path):
            return text
        raise self.unreadable(path, "is missing")

    def name(self, path: str) -> str | None:
        """Text, or the name of an object."""
        value = self.get(path)
        return name_of(value) if isinstance(value, dict) else self.text(path)

    def names(self, path: str) -> list[str]:
        return [name for value in self._list(path) if (name := name_of(value))]

    def time(self, path: str) -> datetime | None:
        """An ISO time, in UTC unless it says otherwise. The years 1 and 9999 are placeholders for none."""
        text = self.text(path)
        if text is None or text.startswith(("0001-", "9999-")):
            return None
        try:
            moment = datetime.fromisoformat(text.replace(" UTC", "Z").replace(" +", "+").replace(" -", "-"))
        except ValueError:
            raise self.unreadable(path, f"is not an ISO time: {printable(text[:40])}") from None
        moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        if not _EARLIEST <= moment <= clock.now() + _CLOCK_DOUBT:
            raise self.unreadable(path, f"is {printable(text[:40])}, which cannot be", "Check both servers' clocks.")
        return moment.astimezone(UTC)

    def day(self, path: str) -> date | None:
        """The date that an ISO date or time starts with, which may be years ahead. Anything else reads as None."""
        try:
            day = date.fromisoformat(str(self.get(path))[:10])
        except ValueError:
            return None
        return day if _EARLIEST.year < day.year < 9999 else None

    def epoch_time(self, path: str) -> datetime | None:
        """A time in milliseconds since 1970, if it is a credible one."""
        value = self.get(path)
        latest = (clock.now() + _CLOCK_DOUBT).timestamp() * 1000
        return datetime.fromtimestamp(value / 1000, UTC) if type(value) is int and 0 < value <= latest else None

    def link(self, path: str) -> str | None:
        """A web address. Any other kind, such as javascript:, is dropped."""
        text = self.text(path)
        return text if text and text.startswith(("https://", "http://")) else None

    def host(self, *paths: str) -> str | None:
        """The host in the first of these addresses that has one."""
        for link in filter(None, map(self.link, paths)):
            try:
                if host := urlsplit(link).netloc.rpartition("@")[2]:
                    return host
            except ValueError:
                continue
        return None

    def fields(self, **paths: str) -> EventFields:
        """An issue's fields, each from its path. An absent one is left out, so that it erases nothing."""
        said = {field: _READERS.get(field, Node.name)(self, path) for field, path in paths.items() if self.has(path)}
        return cast(EventFields, {f: value for f, value in said.items() if value is not None or f not in _NEVER_NULL})

    def unreadable(self, path: str, fault: str, cure: str = _CHECK_TRACKER) -> InputError:
        return InputError(f"{self._place}{path} {fault}. {cure}", field=self._place + path)

    def _find(self, path: str) -> Any:
        if path in self.data:
            return self.data[path]
        value: Any = self.data
        for key in path.split("."):
            if not isinstance(value, dict) or key not in value:
                return _ABSENT
            value = value[key]
        return value

    def _list(self, path: str) -> list[Any]:
        value = self.get(path) or []
        if not isinstance(value, list):
            raise self.unreadable(path, "should be a list")
        if len(value) > MAX_LIST:
            raise self.unreadable(path, f"has over {MAX_LIST:,} entries")
        return value

    def _node(self, value: Any, path: str) -> "Node":
        if not isinstance(value, dict):
            raise self.unreadable(path, "should be an object")
        return Node(value, f"{self._place}{path}.")


_READERS: dict[str, Callable[[Node, str], Any]] = {
    "created_at": Node.time,
    "closed_at": Node.time,
    "url": Node.link,
    "labels": Node.names,
    "components": Node.names,
    "affects": Node.names,
}
_NEVER_NULL = frozenset({"reference", "title", "created_at", "url"})


def name_of(value: Any) -> str | None:
    """A label, version or option as text, whether it came as text or as an object."""
    if isinstance(value, dict):
        value = value.get("name") or value.get("title") or value.get("value")
    return (str(value).strip() or None) if isinstance(value, str | int | float) else None


def json_text(body: bytes) -> bytes:
    """The body, or its `payload` field if it is a form within the limit."""
    if not body.startswith(b"payload=") or len(body) > MAX_FORM_BYTES:
        return body
    return unquote_to_bytes(body.removeprefix(b"payload=").partition(b"&")[0].replace(b"+", b" "))


def document(body: bytes) -> Node:
    """The object in a webhook's body."""
    data = load_json(json_text(body))
    if not isinstance(data, dict):
        raise InputError("The body is not a JSON object. Set the webhook's content type to application/json.")
    return Node(data)


def load_json(text: bytes) -> Any:
    """The value in UTF-8 JSON text that keeps within the limits."""
    if len(text) > MAX_BODY_BYTES:
        raise TooLargeError(f"The body is larger than {MAX_BODY_BYTES >> 20} MiB. Have the tracker send fewer fields.")
    check_structure(text, "Have the tracker send fewer fields.")
    try:
        return json.loads(text.decode("utf-8-sig", errors="replace"), strict=False)
    except ValueError as error:
        raise InputError(
            f"The body is not JSON ({error}). Set the webhook's content type to application/json."
        ) from None


def check_structure(text: bytes, cure: str) -> None:
    """Refuse JSON text that is too deep or has too many parts, without parsing it."""
    if text.count(b"{") + text.count(b"[") <= MAX_NESTING:
        return
    marks = text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(_ONE_BRACKET, _NOT_STRUCTURE).replace(b'""', b"")
    if len(marks) > 2 * MAX_CONTAINERS:
        raise TooLargeError(f"The body holds over {MAX_CONTAINERS:,} objects and lists. {cure}")
    depth = 0
    for bracket in b"".join(marks.split(b'"')[::2]):
        depth += 1 if bracket == ord("[") else -1
        if depth > MAX_NESTING:
            raise TooLargeError(f"The body is nested over {MAX_NESTING} deep. {cure}")
