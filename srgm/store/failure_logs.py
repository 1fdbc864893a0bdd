"""Failures timed on a test clock, from imported logs and from `failure` events."""

from datetime import datetime
from typing import Any

import numpy as np
from sqlmodel import Session

from srgm.errors import InputError
from srgm.history import History
from srgm.store import facts
from srgm.store.tables.evidence import EvidenceRecord

Place = tuple[str | None, str | None]
"""A release and a component. Each place has a test clock of its own."""

_KINDS = (facts.FAILURE_LOG, facts.FAILURE, facts.TEST_TIME)


def as_fact(history: History, release: str | None, component: str | None) -> facts.NewRecord:
    """A whole log, ready to store. A place holds one."""
    payload: dict[str, Any] = {
        "clock": history.clock,
        "unit": history.unit,
        "start": history.start.isoformat() if history.start else None,
    }
    if history.times is not None:
        fixes = None if history.fix_times is None else [t if t < np.inf else None for t in history.fix_times.tolist()]
        severities = None if history.severities is None else list(history.severities)
        payload |= {"times": history.times.tolist(), "end": history.end, "fix_times": fixes, "severities": severities}
    else:
        assert history.ends is not None and history.counts is not None
        effort = {name: values.tolist() for name, values in history.effort.items()}
        payload |= {"ends": history.ends.tolist(), "counts": history.counts.tolist(), "effort": effort}
    return facts.NewRecord(facts.FAILURE_LOG, facts.key_of(release, component), payload, release, component)


def from_payload(payload: dict[str, Any]) -> History:
    """The log that `as_fact` stored."""
    fields: dict[str, Any] = payload | {"start": datetime.fromisoformat(payload["start"]) if payload["start"] else None}
    if "counts" in fields:
        return History.from_counts(**fields)
    if fields["fix_times"] is not None:
        fields["fix_times"] = [np.inf if time is None else time for time in fields["fix_times"]]
    return History.from_times(**fields)


def by_place(session: Session, project_id: int) -> dict[Place, list[EvidenceRecord]]:
    """A project's logs, failures and test times, grouped by whose clock they are on."""
    places: dict[Place, list[EvidenceRecord]] = {}
    for fact in facts.of_kind(session, project_id, *_KINDS):
        places.setdefault((fact.release, fact.component), []).append(fact)
    return places


def history_of(stored: list[EvidenceRecord]) -> History:
    """One place's log, with the failures and the quiet time that events have added to it."""
    log = next((from_payload(fact.payload) for fact in stored if fact.kind == facts.FAILURE_LOG), None)
    events = [fact for fact in stored if fact.kind != facts.FAILURE_LOG]
    if log is not None and not events:
        return log
    units = {fact.payload["unit"] for fact in events} | ({log.unit} if log else set())
    stated = sorted(units - {None, History.from_times([]).unit})
    if len(stated) > 1:
        raise InputError(f"Test time is given in {' and '.join(stated)}. Send it all in one unit.", field="unit")
    failures = [fact.payload for fact in events if fact.kind == facts.FAILURE]
    times = [failure["time"] for failure in failures]
    log = log or History.from_times([])
    end = max(log.end, *(fact.payload["time"] for fact in events))
    unit = stated[0] if stated else None
    if log.times is None:
        log = log.until(end)
        assert log.ends is not None and log.counts is not None
        added = np.bincount(np.searchsorted(log.ends, times), minlength=len(log.ends))
        return History.from_counts(
            log.ends, log.counts + added, log.clock, unit=unit, start=log.start, effort=log.effort
        )
    severities = [*(log.severities or [None] * log.failures), *(failure["severity"] for failure in failures)]
    return History.from_times(
        [*log.times, *times],
        end,
        log.clock,
        unit=unit,
        start=log.start,
        fix_times=None if log.fix_times is None else [*log.fix_times, *[np.inf] * len(times)],
        severities=[severity or "medium" for severity in severities] if any(severities) else None,
    )
