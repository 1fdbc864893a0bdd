"""When the gate will say go."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from srgm.history import Floats
from srgm.release import wording
from srgm.release.documents import INTERVAL, Moment, Readiness, ReadyDate
from srgm.release.evidence import Evidence
from srgm.release.gate_input import GateInput, SimulatedTesting
from srgm.release.policy import Policy

# No history says much about a time this many of its own lengths away, but a release plan may well span a year.
_REACH = 4
_LEAST_REACH_DAYS = 365
_STEPS = np.linspace(0, 1, 65) ** 2.5


@dataclass(frozen=True)
class Schedule:
    """Testing from the end of the evidence onwards, at its present pace or at another."""

    evidence: Evidence
    other_pace: float | None = None

    @property
    def pace(self) -> float | None:
        """Testing per calendar day, where known."""
        return self.other_pace or self.evidence.present_pace

    @property
    def speed(self) -> float:
        """The pace against the present one."""
        present = self.evidence.present_pace
        return self.other_pace / present if self.other_pace and present else 1.0

    @property
    def waits(self) -> Floats:
        """Amounts of further testing, from none to as much as can be foreseen."""
        history = self.evidence.history
        return _STEPS * max(_REACH * history.end, _LEAST_REACH_DAYS if history.clock == "calendar" else 0)

    def moment(self, testing: float) -> Moment:
        days = testing / self.pace if self.pace else None
        now = self.evidence.end_date
        try:
            date = None if now is None or days is None else (now + timedelta(days=days)).replace(microsecond=0)
        except OverflowError:
            date = None
        return Moment(testing=testing, days=days, date=date)


@dataclass(frozen=True)
class Prospect:
    """The ready date, and the chance of a go by each of the schedule's waits where that can be forecast."""

    ready: ReadyDate
    chances: Floats | None = None


def prospect_of(case: GateInput, policy: Policy, readiness: Readiness, schedule: Schedule) -> Prospect:
    """Follow simulated futures until the gate would say go in each."""
    waits = schedule.waits
    if readiness.verdict == "go":
        return Prospect(readiness.ready, np.ones_like(waits))
    if case.shortage or not any(result.falls_short for result in readiness.criteria):
        return Prospect(readiness.ready)
    futures = SimulatedTesting(
        case, waits, [each.span(case.history, waits) for each in policy.criteria], schedule.speed
    )
    go = np.ones(futures.found.shape, dtype=bool)
    unforeseen, any_miss_foreseen = [], False
    for criterion, result in zip(policy.criteria, readiness.criteria, strict=True):
        passes = criterion.passes(futures) if result.status == "met" or result.falls_short else None
        if passes is not None:
            go &= passes
            any_miss_foreseen |= result.falls_short
        elif result.status != "met":
            unforeseen.append(f'"{result.name}"')
    left_out = " and ".join(unforeseen)
    if not any_miss_foreseen:
        sentence = f"No ready date can be given: the data cannot tell when {left_out} will be met."
        return Prospect(ReadyDate(status="unknown", sentence=sentence))
    go[:, 0] = False
    chances = np.logical_or.accumulate(go, axis=1).mean(axis=0)
    return Prospect(_ready_date(schedule, chances, f" That leaves out {left_out}." if left_out else ""), chances)


def _ready_date(schedule: Schedule, chances: Floats, caveat: str) -> ReadyDate:
    waits, unit = schedule.waits, schedule.evidence.history.unit
    steps = np.searchsorted(chances, INTERVAL)
    early, expected, late = (schedule.moment(waits[step]) if step < len(waits) else None for step in steps)
    furthest = schedule.moment(waits[-1])
    within = f"{'by' if furthest.date else 'within'} {wording.briefly(furthest, unit)}"
    if early is None or expected is None:
        sentence = f"No ready date is in sight: the chance of a go {within} is {wording.chance(chances[-1])}."
        return ReadyDate(status="not-in-sight", sentence=sentence + caveat, early=early)
    if late is None:
        risk = wording.chance(1 - chances[-1])
        spread = f"{wording.briefly(early, unit)} at best; {risk} likely not to be ready {within}"
    else:
        spread = f"90% range: {wording.briefly(early, unit)} to {wording.briefly(late, unit)}"
    sentence = f"Expected to be ready {wording.when(expected, unit)} ({spread}).{caveat}"
    return ReadyDate(status="expected", sentence=sentence, early=early, expected=expected, late=late)
