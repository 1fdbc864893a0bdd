"""The keys by which one issue is recognised, whether it comes by webhook, by sync or in a file.

A tracker's own id is a sure key. A file often has only a name, such as 7 or SHOP-12, which other repositories and
sites use too. So a name is joined to the creation time, and marked with how well its bearer is known otherwise. A
name finds bearers known in another way, and never joins two that have different ids or different addresses.

Keys are stored, so their form must not change.
"""

import hashlib
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from srgm.text import storable

EVENT_PREFIX = "event:"
EVENTS = "events"
"""The family of the defects that scripts send as events."""

_HAS_ID, _HAS_ADDRESS, _NAME_ONLY = "+", "/", "?"
_FINDS = {
    _HAS_ID: (_HAS_ADDRESS, _NAME_ONLY),
    _HAS_ADDRESS: (_HAS_ID, _NAME_ONLY),
    _NAME_ONLY: (_HAS_ID, _HAS_ADDRESS, _NAME_ONLY),
}

# These number their issues across a whole site, and export times without a zone.
_SITE_WIDE_NUMBERS = frozenset({"azure-devops", "bugzilla", "redmine"})
_PROJECT_KEY = re.compile(r"[^\W\d_]\w*-\d+")
_ISSUE_ADDRESS = re.compile(r"https?://(.+?)(?:/-)?/(?:issues|work_items)/(?:incident/)?(\d+)/?")
_ZONE_DOUBT = timedelta(hours=26)
_LONGEST_PART = 100


def item_keys(
    tracker: str, id: str, *, site: str | None, source: str, names: Sequence[str] = (), created_at: datetime | None
) -> tuple[str, ...]:
    """The keys of an issue as its tracker gave it. Where the site is unknown, the source it came through stands in."""
    within_source = f"{tracker}:{_part(source)}:{_part(id)}"
    keys = [site_key(tracker, site, id), _HAS_ID + within_source] if site else [_NAME_ONLY + within_source]
    if created_at:
        if not site:
            keys.append(f"{tracker}:{_part(id)}@{_minute(created_at)}")
        keys += [_HAS_ID + name for name in _dated_names(tracker, names, id, created_at)]
    return tuple(dict.fromkeys(keys))


def site_key(tracker: str, site: str, id: str) -> str:
    """The sure key of an issue. Add it to another's keys to say that the two are one."""
    return f"{tracker}:{_part(site)}:{_part(id)}"


def row_keys(
    reference: str | None,
    created_at: datetime,
    *,
    tracker: str | None = None,
    id: str | None = None,
    url: str | None = None,
) -> tuple[str, ...]:
    """The keys of an issue in a file. Empty if it has no reference, id or address."""
    address = _ISSUE_ADDRESS.fullmatch(url) if url else None
    name = reference or (address[2] if address else id or url)
    if not name:
        return ()
    if address:
        own = f"url:{_part(address[1])}:{_part(address[2])}@{_minute(created_at)}"
        return (own, *(_HAS_ADDRESS + key for key in _dated_names(tracker, [name], id, created_at)))
    return tuple(_NAME_ONLY + key for key in _dated_names(tracker, [name], id, created_at))


def sought(keys: Iterable[str]) -> list[str]:
    """The keys under which an issue with these keys may already be known."""
    found: list[str] = []
    for key in keys:
        marks = _FINDS.get(key[:1])
        found += [mark + key[1:] for mark in marks] if marks else [key]
    return found


def misdated_key(name: str) -> str:
    """The extra key of a file's row whose creation date cannot be right, by which a corrected row finds it."""
    return f"misdated:{_part(name)}"


def family_of(keys: Sequence[str], reference: str | None, url: str | None) -> str:
    """The tracker project that an issue belongs to, such as SHOP or github.com/shop/app. Empty if nothing tells."""
    if keys and keys[0].startswith(EVENT_PREFIX):
        return EVENTS
    if reference and _PROJECT_KEY.fullmatch(reference):
        return reference.rpartition("-")[0].upper()
    address = _ISSUE_ADDRESS.fullmatch(url) if url else None
    return address[1].lower() if address and "/" in address[1] else ""


def _dated_names(tracker: str | None, names: Sequence[str], id: str | None, created_at: datetime) -> list[str]:
    dated = []
    for name in map(_part, names):
        if _PROJECT_KEY.fullmatch(name):
            dated += [f"{name}@{month}" for month in _possible_months(created_at)]
            if id and id.isdigit():
                # A move changes the key but not the id. Time zones differ by whole quarters of an hour.
                dated += [f"{_part(id)}@{month}~{created_at.minute % 15}" for month in _possible_months(created_at)]
        else:
            dated.append(f"{name}@{_minute(created_at)}")
            if tracker in _SITE_WIDE_NUMBERS:
                dated += [f"{tracker}:{name}@{month}" for month in _possible_months(created_at)]
    return dated


def _minute(moment: datetime) -> int:
    return int(moment.timestamp() // 60)


def _possible_months(moment: datetime) -> list[str]:
    utc = moment.astimezone(UTC)
    edges = (utc,) if 2 < utc.day < 27 else (utc - _ZONE_DOUBT, utc + _ZONE_DOUBT)
    return list(dict.fromkeys(f"{edge.year}-{edge.month}" for edge in edges))


def _part(text: str) -> str:
    part = storable(text).strip().removeprefix("#").lower()
    return part if len(part) <= _LONGEST_PART else hashlib.sha256(part.encode()).hexdigest()
