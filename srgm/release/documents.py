"""The answers of an assessment, as the API serves them and the commands print them."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Literal

from pydantic import Field

from srgm.design import DesignEstimate
from srgm.forecasting import Distribution
from srgm.history import Clock
from srgm.schema import Document
from srgm.severity import Severity

Number = int | float
Verdict = Literal["go", "no-go", "insufficient-evidence"]
Direction = Literal["falling", "rising", "unclear"]

INTERVAL = (0.05, 0.5, 0.95)


def figure(value: float) -> Number | None:
    """A number fit for JSON: whole where it is whole, otherwise to six digits, and None for infinity."""
    if math.isinf(value):
        return None
    return int(value) if value == int(value) and abs(value) < 2**53 else float(f"{value:.6g}")


class Estimate(Document):
    """A median with its 90% interval. A null figure is one that the data put no bound on."""

    low: Number | None
    median: Number | None
    high: Number | None
    unbounded: bool
    """True when the data give no upper bound, so `high` is null."""

    @classmethod
    def between(cls, low: float, median: float, high: float) -> Estimate:
        return cls(low=figure(low), median=figure(median), high=figure(high), unbounded=math.isinf(high))

    @classmethod
    def of(cls, distribution: Distribution) -> Estimate:
        return cls.between(*(distribution.quantile(q) for q in INTERVAL))


class Observed(Document):
    """What has happened so far."""

    defects: int
    """Defects or failures found."""
    open: int | None
    """Found and still open; null when fixes are not recorded."""
    open_by_severity: dict[Severity, int] | None


class Trend(Document):
    """Whether defects are turning up more slowly than before."""

    direction: Direction
    probability_falling: float


class ModelAnswer(Document):
    """One model's own answer, and its share in the combined one."""

    name: str
    status: str
    reason: str | None
    """Why the model has no answer."""
    weight: float
    new_defects: Estimate | None
    residual_defects: Estimate | None


class PastForecast(Document):
    """A forecast of new defects made from the data up to `time`, beside what then happened."""

    time: float
    date: datetime | None
    horizon: float
    low: Number | None
    median: Number | None
    high: Number | None
    observed: int


class BacktestRecord(Document):
    """How the method would have done on this very history."""

    cases: list[PastForecast]
    inside: int
    """Outcomes within the 90% interval."""
    above: int
    """Outcomes over it: the way a wrong go happens."""
    below: int


class ForecastSummary(Document):
    """What is to come. Figures are null when there is too little data for them."""

    status: Literal["ok", "too-few-data", "prior-only"]
    reason: str | None
    """Why the status is not ok."""
    clock: Clock
    unit: str
    """The unit of every time and rate here."""
    start: datetime | None
    """The date of time 0; null on a clock without dates."""
    end: float
    """How long the history is."""
    end_date: datetime | None
    """The date that the data reach to, where known."""
    horizon: float
    mission: float | None
    observed: Observed
    new_defects: Estimate | None = None
    """Expected to be found within the horizon. They are part of the residual defects."""
    residual_defects: Estimate | None = None
    """Not yet found. Open defects are not among them."""
    open_at_horizon: Estimate | None = None
    """The open backlog at the end of the horizon; null when fixes are not recorded."""
    failure_intensity: Estimate | None = None
    """Failures per unit, now."""
    mtbf: Estimate | None = None
    """Mean time between failures, now."""
    mission_reliability: Estimate | None = None
    """The chance of no failure during the mission, when one was asked about."""
    trend: Trend | None = None
    models: list[ModelAnswer] = Field(default_factory=list)
    backtest: BacktestRecord | None = None
    design: DesignEstimate | None = None
    """What the release's design says, when it has one."""


class CriterionResult(Document):
    """How one criterion of the policy stands."""

    kind: str
    name: str
    """What is measured, in words."""
    status: Literal["met", "not-met", "unknown"]
    """Unknown when the data cannot tell, or when the result is too close to call."""
    comparison: Literal["at-most", "at-least"]
    limit: Number | None
    value: Number | None = None
    """The count, or the median forecast; null when unknown or without bound."""
    bound: Number | None = None
    """The worst the value is, at the stated confidence; null when that has no bound or nothing is forecast."""
    probability: float | None = None
    """The chance that the value is within the limit."""
    confidence: float | None = None
    """The probability that the policy asks for; null for a plain count."""
    reason: str
    assumption: str | None = None
    """What had to be assumed for want of data."""

    @property
    def falls_short(self) -> bool:
        """Whether it was measured and is not met yet: missed, or too close to call."""
        return self.status == "not-met" or (self.status == "unknown" and self.probability is not None)


class Moment(Document):
    """A point ahead."""

    testing: float
    """How much more testing it takes, in the history's unit."""
    days: float | None
    """Calendar days from the end of the data; null when the pace of testing is unknown."""
    date: datetime | None


class ReadyDate(Document):
    """When the gate is expected to say go, with a 90% interval. A null moment is beyond what can be foreseen."""

    status: Literal["ready", "expected", "not-in-sight", "unknown"]
    sentence: str
    early: Moment | None = None
    expected: Moment | None = None
    late: Moment | None = None


class ShipWhatIf(Document):
    """What to expect if testing goes on until a given moment, and the release ships then."""

    sentence: str
    when: Moment
    probability_ready: float | None
    """The chance that the gate has said go by then; null when that cannot be forecast."""
    found_before: Estimate
    """Found between now and then."""
    open_defects: Estimate | None
    """Open then; null when fixes are not recorded."""
    new_defects: Estimate
    """Found within the horizon after shipping."""
    residual_defects: Estimate
    failure_intensity: Estimate


class CostWhatIf(Document):
    """The release date with the least expected cost of testing plus escaped defects. It ignores the policy."""

    sentence: str
    when: Moment | None
    """Null when testing still pays as far ahead as can be foreseen."""
    saving: float | None
    """The expected saving against shipping now."""


class WhatIfs(Document):
    """Answers to the what-ifs that were asked."""

    ship: ShipWhatIf | None = None
    pace: ReadyDate | None = None
    cost: CostWhatIf | None = None
    unanswered: list[str] = Field(default_factory=list)
    """Why a what-if that was asked has no answer."""


class Readiness(Document):
    """Go or no-go, and why."""

    verdict: Verdict
    sentence: str
    """The verdict and its main reason, in plain words."""
    default_policy: bool
    """True when the criteria are the default ones."""
    criteria: list[CriterionResult]
    withheld: list[str]
    """Reasons not to trust the data. While there is one, the verdict is never go."""
    notes: list[str]
    """What the verdict rests on: the default policy, filters and assumptions."""
    unit: str
    end_date: datetime | None
    """The date that the data reach to, where known."""
    ready: ReadyDate
    what_if: WhatIfs = WhatIfs()


class Point(Document):
    """A value at a time since the history's start."""

    time: float
    date: datetime | None
    value: Number


class Band(Document):
    """A median and 90% interval at a time since the history's start."""

    time: float
    date: datetime | None
    low: Number
    median: Number
    high: Number


class Series(Document):
    """Everything to chart. A series that the data cannot give is empty."""

    unit: str
    found: list[Point]
    """Cumulative defects so far."""
    found_forecast: list[Band] = Field(default_factory=list)
    intensity: list[Point]
    """Failures per unit as counted in stretches of the history, each placed at its middle."""
    intensity_fitted: list[Point] = Field(default_factory=list)
    intensity_forecast: list[Band] = Field(default_factory=list)
    intensity_target: float | None = None
    """The highest intensity that the policy allows, when it sets one."""
    backlog: list[Point]
    """Open defects so far."""
    backlog_forecast: list[Band] = Field(default_factory=list)
    ready_by: list[Point] = Field(default_factory=list)
    """The chance that the gate has said go by each time. Empty after a go, and when it cannot be forecast."""
    backtest: list[PastForecast] = Field(default_factory=list)


class Assessment(Document):
    """The forecast, the verdict and the charts' data for one body of evidence."""

    forecast: ForecastSummary
    readiness: Readiness
    series: Series
