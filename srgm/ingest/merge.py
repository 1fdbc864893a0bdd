"""Joining snapshots of an issue so that neither their order nor their repetition matters.

A state is stored, so its form must not change. It is plain JSON, with times in microseconds since 1970:

    said     [[version, rank, {field: value}], ...]  the latest word on each field, grouped by when it was said
    created  [is from the tracker, version, rank, time]
    open     [version, rank]                         when it was last seen open
    closed   [[version, rank, time, is exact], ...]  sightings as closed since then
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any, cast

from srgm.ingest.identity import sought
from srgm.ingest.records import IssueFields, Snapshot
from srgm.text import storable

State = dict[str, Any]
_Stamp = tuple[int, int]

FILE_RANK = -1
"""The rank of a row in a file, whose times may be rounded or lack their zone."""

MAX_TEXT = 500
MAX_NAME = 200
MAX_NAMES = 100

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_LIFE_CYCLE = frozenset({"created_at", "closed", "closed_at", "closed_by"})


class EventFields(IssueFields, total=False):
    """What only an event can add."""

    closed_by: datetime
    """A time at which it was closed already, where the version does not tell."""
    labels_removed: list[str]
    """Settles which labels stand when several events share a version."""


def state_of(snapshot: Snapshot) -> State:
    """The state of an issue of which only this snapshot is known."""
    fields = cast(EventFields, snapshot.fields)
    stamp = [_microseconds(snapshot.version), snapshot.rank]
    said = {name: _stored(name, value) for name, value in fields.items() if name not in _LIFE_CYCLE}
    state: State = {"said": [[*stamp, said]] if said else []}
    if created_at := fields.get("created_at"):
        state["created"] = [int(snapshot.rank > FILE_RANK), *stamp, _microseconds(created_at)]
    closed_at = fields.get("closed_at")
    if fields.get("closed", closed_at is not None):
        time = closed_at or fields.get("closed_by") or snapshot.version
        state["closed"] = [[*stamp, _microseconds(time), int(closed_at is not None)]]
    elif "closed" in fields:
        state["open"] = stamp
    return state


def join(a: State, b: State) -> State:
    """All that two states know. Commutative, associative and idempotent."""
    state: State = {"said": _latest_words(a["said"] + b["said"])}
    for part in ("created", "open"):
        if known := [side[part] for side in (a, b) if part in side]:
            state[part] = max(known)
    # A tie between open and closed goes to open, which can only delay a release.
    since_open = {tuple(seen) for side in (a, b) for seen in side.get("closed", ()) if seen[:2] > state.get("open", [])}
    exact = [seen for seen in since_open if seen[3]]
    if since_open:
        state["closed"] = [list(seen) for seen in sorted(since_open) if not seen[3] or seen == max(exact)]
    return state


def fields_of(state: State) -> IssueFields:
    """The issue as it now stands."""
    fields: dict[str, Any] = {}
    for _, _, said in state["said"]:
        fields |= said
        if "labels" in said and "labels_removed" in said:
            fields["labels"] = [label for label in said["labels"] if label not in said["labels_removed"]]
    fields.pop("labels_removed", None)
    if "created" in state:
        fields["created_at"] = _time(state["created"][-1])
    if sightings := state.get("closed"):
        times = [seen[2] for seen in sightings if seen[3]] or [seen[2] for seen in sightings]
        fields |= {"closed": True, "closed_at": _time(min(times))}
    elif "open" in state:
        fields |= {"closed": False, "closed_at": None}
    return cast(IssueFields, fields)


def group(snapshots: Iterable[Snapshot]) -> list[tuple[tuple[str, ...], State]]:
    """The keys and state of each issue among the snapshots."""
    items: dict[int, tuple[dict[str, None], State]] = {}
    bearers: dict[str, int] = {}
    merged_into: list[int] = []

    def current(number: int) -> int:
        while merged_into[number] != number:
            number = merged_into[number]
        return number

    for number, snapshot in enumerate(snapshots):
        merged_into.append(number)
        keys, state = dict.fromkeys(snapshot.keys), state_of(snapshot)
        same = sorted({current(bearers[key]) for key in sought(keys) if key in bearers})
        home = same[0] if same else number
        for other in same:
            other_keys, other_state = items[other] if other == home else items.pop(other)
            keys, state = other_keys | keys, join(other_state, state)
            merged_into[other] = home
        items[home] = keys, state
        for key in snapshot.keys:
            bearers.setdefault(key, home)
    return [(tuple(keys), state) for keys, state in items.values()]


def combine(snapshots: Iterable[Snapshot]) -> list[IssueFields]:
    """Each issue among the snapshots, once."""
    return [fields_of(state) for _, state in group(snapshots)]


def _latest_words(layers: list[list[Any]]) -> list[list[Any]]:
    latest: dict[str, tuple[_Stamp, Any]] = {}
    for version, rank, said in layers:
        stamp = (version, rank)
        for name, value in said.items():
            rival = latest.get(name)
            if rival is None or stamp > rival[0]:
                latest[name] = stamp, value
            elif stamp == rival[0] and value != rival[1]:
                latest[name] = stamp, _settle_tie(value, rival[1])
    by_stamp: dict[_Stamp, dict[str, Any]] = {}
    for name, (stamp, value) in latest.items():
        by_stamp.setdefault(stamp, {})[name] = value
    return [[*stamp, by_stamp[stamp]] for stamp in sorted(by_stamp)]


def _settle_tie(a: Any, b: Any) -> Any:
    if a is None or b is None:
        return b if a is None else a
    if isinstance(a, list):
        return sorted({*a, *b})[:MAX_NAMES]
    if isinstance(a, dict):
        return max(a, b, key=lambda custom: sorted(custom.items()))
    return max(a, b)


def _stored(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return storable(value[: MAX_TEXT if name in ("title", "url") else MAX_NAME])
    if isinstance(value, list):
        return _stored_names(value)
    if isinstance(value, dict):
        return {storable(field[:MAX_NAME]): _stored_names(value[field]) for field in sorted(value)[:MAX_NAMES]}
    return value


def _stored_names(names: list[str]) -> list[str]:
    return sorted({storable(name[:MAX_NAME]) for name in names})[:MAX_NAMES]


def _microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def _time(microseconds: int) -> datetime:
    return _EPOCH + microseconds * _MICROSECOND
