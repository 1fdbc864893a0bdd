"""The ready date: the forecast of when the gate will say go."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from srgm.history import Floats
from srgm.release import wording
from srgm.release.documents import INTERVAL, CostWhatIf, Moment, Readiness, ReadyDate
from srgm.release.evidence import Evidence
from srgm.release.gate_input import GateInput, SimulatedTesting
from srgm.release.policy import Policy

# No history says much about a time this many of its own lengths away, but a release plan may well span a year.
_REACH = 4
_LEAST_REACH_DAYS = 365
_STEPS = np.linspace(0, 1, 49) ** 2.5
_MAY_BE_LATE = "It could be any day now, or far later"


@dataclass(frozen=True)
class TestingSchedule:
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
            then = None if now is None or days is None else (now + timedelta(days=days)).replace(microsecond=0)
        except OverflowError:
            then = None
        return Moment(testing=testing, days=days, date=then)


@dataclass(frozen=True)
class ReadyOutlook:
    """The ready date, and the chance of a go by each of the schedule's waits where that can be forecast."""

    ready: ReadyDate
    chances: Floats | None = None


def prospect_of(case: GateInput, policy: Policy, readiness: Readiness, schedule: TestingSchedule) -> ReadyOutlook:
    """Follow simulated futures until the gate would say go in each."""
    waits = schedule.waits
    if readiness.verdict == "go":
        return ReadyOutlook(readiness.ready, np.ones_like(waits))
    if case.shortage or not any(result.falls_short for result in readiness.criteria):
        return ReadyOutlook(readiness.ready)
    spans = [case.life or 0.0, *(each.span(case.history, waits) for each in policy.criteria)]
    futures = SimulatedTesting(case, waits, spans, schedule.speed)
    go = np.ones(futures.found.shape, dtype=bool)
    unforeseen, any_miss_foreseen = [], False
    for criterion, result in zip(policy.criteria, readiness.criteria, strict=True):
        is_measured = result.status == "met" or result.falls_short
        passes = criterion.passes(futures.counting(criterion.counted_severity)) if is_measured else None
        if passes is not None:
            go &= passes
            any_miss_foreseen |= result.falls_short
        elif result.status != "met":
            unforeseen.append(result.name)
    if not any_miss_foreseen:
        sentence = f"No ready date can be given: the data cannot tell when {_quoted(unforeseen)} will be met."
        return ReadyOutlook(ReadyDate(status="unknown", sentence=sentence, left_out=unforeseen))
    go[:, 0] = False
    chances = np.logical_or.accumulate(go, axis=1).mean(axis=0)
    # A chance that leaves out a failed criterion, or a doubt about the data, is not the chance of a go.
    return ReadyOutlook(
        _ready_date(schedule, chances, unforeseen), None if unforeseen or readiness.withheld else chances
    )


def without_past_dates(readiness: Readiness, today: date) -> Readiness:
    """The same with no ready date or cheapest date before today. Data that end some time ago can give such dates."""
    if readiness.end_date is None or readiness.end_date.date() >= today:
        return readiness
    unit, what_if = readiness.unit, readiness.what_if
    passed = (
        f"counted from the end of the data on {wording.day(readiness.end_date)}. "
        "That time has passed, so bring the data up to date."
    )

    def is_past(moment: Moment | None) -> bool:
        return moment is not None and moment.date is not None and moment.date.date() < today

    def undated(moment: Moment | None) -> Moment | None:
        return moment and (moment.model_copy(update={"date": None}) if is_past(moment) else moment)

    def present(ready: ReadyDate) -> ReadyDate:
        if not is_past(ready.early):
            return ready
        moments = {"early": undated(ready.early), "expected": undated(ready.expected), "late": undated(ready.late)}
        if (expected := moments["expected"]) is None:
            return ready.model_copy(update=moments)
        if expected.date is None:
            sentence = f"Expected to be ready {wording.when(expected, unit)}, {passed}{_caveat(ready.left_out)}"
            return ready.model_copy(update={**moments, "sentence": sentence, "detail": None})
        spread = f"90% range: any day now to {wording.briefly(ready.late, unit)}" if ready.late else _MAY_BE_LATE
        return _expected(spread, unit, ready.left_out, **moments)

    cost = what_if.cost
    if cost is not None and is_past(cost.when) and (when := undated(cost.when)):
        after = wording.when(when, unit) if when.testing else "with no more testing"
        cost = CostWhatIf(sentence=f"It is cheapest to ship {after}, {passed}", when=when, saving=cost.saving)
    what_if = what_if.model_copy(update={"pace": what_if.pace and present(what_if.pace), "cost": cost})
    return readiness.model_copy(update={"ready": present(readiness.ready), "what_if": what_if})


def _ready_date(schedule: TestingSchedule, chances: Floats, left_out: list[str]) -> ReadyDate:
    waits, unit = schedule.waits, schedule.evidence.history.unit
    steps = np.searchsorted(chances, INTERVAL)
    early, expected, late = (schedule.moment(waits[step]) if step < len(waits) else None for step in steps)
    furthest = schedule.moment(waits[-1])
    within = f"{'by' if furthest.date else 'within'} {wording.briefly(furthest, unit)}"
    if early is None or expected is None:
        chance = f"chance of a go {within} is {wording.chance(chances[-1])}{' at best' if left_out else ''}."
        return ReadyDate(
            status="not-in-sight",
            sentence=f"No ready date is in sight: the {chance}{_caveat(left_out)}",
            detail=f"The {chance}{_caveat(left_out)}",
            early=early,
            left_out=left_out,
        )
    if late is None:
        risk = wording.chance(1 - chances[-1])
        spread = f"{wording.briefly(early, unit)} at best; {risk} likely not to be ready {within}"
    else:
        spread = f"90% range: {wording.briefly(early, unit)} to {wording.briefly(late, unit)}"
    return _expected(spread, unit, left_out, early=early, expected=expected, late=late)


def _expected(spread: str, unit: str, left_out: list[str], **moments: Moment | None) -> ReadyDate:
    assert moments["expected"] is not None
    return ReadyDate(
        status="expected",
        sentence=f"Expected to be ready {wording.when(moments['expected'], unit)} ({spread}).{_caveat(left_out)}",
        detail=f"{spread}.{_caveat(left_out)}",
        left_out=left_out,
        **moments,
    )


def _caveat(left_out: list[str]) -> str:
    return f" That leaves out {_quoted(left_out)}." if left_out else ""


def _quoted(names: list[str]) -> str:
    return " and ".join(f'"{name}"' for name in names)
