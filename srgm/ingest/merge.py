"""Merging snapshots of an issue. For each field the latest tracker time wins, and then the later arrival.

A state is stored, so its form must not change. It is plain JSON, with times in microseconds since 1970:

    said     [[version, rank, {field: value}], ...]  the latest value of each field, grouped by tracker time
    created  [is from the tracker, version, rank, time]
    open     [version, rank]                         when it was last seen open
    closed   [[version, rank, time, is exact], ...]  sightings as closed since then
"""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import Any, cast

from srgm.ingest.identity import sought
from srgm.ingest.outliers import CLOCK_SKEW
from srgm.ingest.records import IssueFields, Snapshot
from srgm.text import storable

State = dict[str, Any]
_Stamp = tuple[int, int]

FILE_RANK = -1
"""The rank of a row in a file, whose times may be rounded or lack their zone."""

ON_ARRIVAL = datetime(2300, 1, 1, tzinfo=UTC)
"""The version of a snapshot that states none. Like any future version, it counts as the time of arrival."""

FUTURE_FIX = "future_fix"
"""The field that `as_received` sets on an issue whose fix date lay in the future."""

MAX_TEXT = 500
"""Characters kept of an issue's title or address."""
MAX_NAME = 200
"""Characters kept of a label, a status or another name in an issue."""
MAX_NAMES = 100
"""Labels, components, releases or custom fields kept for one issue."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_LIFE_CYCLE = frozenset({"created_at", "closed", "closed_at", "closed_by"})


class EventFields(IssueFields, total=False):
    """What only an event can add."""

    closed_by: datetime
    """A time at which it was closed already, where the version does not tell."""
    labels_removed: list[str]
    """Settles which labels stand when several events share a version."""
    last_label_removed: bool
    """The event shows no labels, which is believed only of an issue that had one."""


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
    state: State = {"said": _latest_values(a["said"] + b["said"])}
    for part in ("created", "open"):
        if known := [side[part] for side in (a, b) if part in side]:
            state[part] = max(known)
    # A tie between open and closed goes to open, which can only delay a release.
    since_open = {tuple(seen) for side in (a, b) for seen in side.get("closed", ()) if seen[:2] > state.get("open", [])}
    exact = [seen for seen in since_open if seen[3]]
    if since_open:
        state["closed"] = [list(seen) for seen in sorted(since_open) if not seen[3] or seen == max(exact)]
    return state


def update(earlier: State, later: State) -> State:
    """As `join`, but where both speak of the same tracker time and rank, the later arrival wins."""
    restated = {(version, rank): said for version, rank, said in later["said"]}
    closings = [seen[:2] for seen in later.get("closed", ())]
    kept: State = {"said": [], "closed": [seen for seen in earlier.get("closed", ()) if seen[:2] not in closings]}
    # A closing that comes again without its date does not take that date away.
    if not any(seen[3] for seen in later.get("closed", ())):
        kept["closed"] = earlier.get("closed", [])
    for version, rank, said in earlier["said"]:
        if new := restated.get((version, rank)):
            replaced = {*new, "labels_removed", "last_label_removed"} if "labels" in new else new
            kept["said"].append([version, rank, {name: said[name] for name in said if name not in replaced}])
        else:
            kept["said"].append([version, rank, said])
    if "created" in earlier and earlier["created"][:3] != later.get("created", [])[:3]:
        kept["created"] = earlier["created"]
    if "open" in earlier and earlier["open"] not in closings:
        kept["open"] = earlier["open"]
    return join(kept, later)


def stamps_of(state: State) -> list[_Stamp]:
    """Every tracker time and rank in a state."""
    stamps = [layer[:2] for layer in (*state["said"], *state.get("closed", ()))]
    stamps += [state["open"]] if "open" in state else []
    stamps += [state["created"][1:3]] if "created" in state else []
    return [(version, rank) for version, rank in stamps]


def restamped(state: State, change: Callable[[int, int], _Stamp]) -> State:
    """A state with each tracker time and rank changed."""
    new: State = {"said": [[*change(version, rank), said] for version, rank, said in state["said"]]}
    if "created" in state:
        _, version, rank, time = state["created"]
        new["created"] = [state["created"][0], *change(version, rank), time]
    if "open" in state:
        new["open"] = list(change(*state["open"]))
    if "closed" in state:
        new["closed"] = [[*change(*seen[:2]), *seen[2:]] for seen in state["closed"]]
    return join(new, {"said": []})


def as_received(state: State, received_at: datetime, slack: timedelta = timedelta()) -> State:
    """A state without the times that had not come when it arrived, give or take `slack`.

    A future version would outrank every true update until that day, so it becomes the time of arrival. A fix that lay
    more than a day ahead had not been made, so the issue is open.
    """
    arrival, limit = _microseconds(received_at), _microseconds(received_at + slack)
    if any(version > limit for version, _ in stamps_of(state)):
        state = restamped(state, lambda version, rank: (arrival if version > limit else version, rank))
    sightings = state.get("closed", ())
    if all(seen[2] <= limit for seen in sightings):
        return state
    if ahead := [seen[:2] for seen in sightings if seen[3] and seen[2] > arrival + CLOCK_SKEW // _MICROSECOND]:
        return join(state, {"said": [[*max(ahead), {FUTURE_FIX: True}]], "open": max(ahead)})
    return state | {"closed": [[*seen[:2], min(seen[2], arrival), seen[3]] for seen in sightings]}


def fields_of(state: State) -> IssueFields:
    """The issue as it now stands."""
    fields: dict[str, Any] = {}
    for _, _, said in state["said"]:
        fields |= said
        if "labels" in said and "labels_removed" in said:
            fields["labels"] = [label for label in said["labels"] if label not in said["labels_removed"]]
        if said.get("last_label_removed") and len(fields.get("labels", ())) == 1:
            fields["labels"] = []
    fields.pop("labels_removed", None)
    fields.pop("last_label_removed", None)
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


def _latest_values(layers: list[list[Any]]) -> list[list[Any]]:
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
