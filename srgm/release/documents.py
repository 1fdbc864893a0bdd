"""The answers of an assessment, as the API serves them and the commands print them."""

from __future__ import annotations

import math
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from srgm.design import DesignEstimate
from srgm.display import data_frame
from srgm.forecasting import Distribution
from srgm.history import Clock
from srgm.messages import API, Message, worded
from srgm.schema import Document
from srgm.severity import Severity

if TYPE_CHECKING:
    from pandas import DataFrame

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
    def between(cls, low: float, median: float, high: float, **fields: object) -> Self:
        return cls(low=figure(low), median=figure(median), high=figure(high), unbounded=math.isinf(high), **fields)

    @classmethod
    def of(cls, distribution: Distribution, already: int = 0, **fields: object) -> Self:
        """The estimate of a distribution, plus what has been counted `already`."""
        low, median, high = (already + distribution.quantile(q) for q in INTERVAL)
        return cls.between(low, median, high, **fields)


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


class WithinLife(Estimate):
    """The defects still to be found within the software's life. The range is always finite."""

    life: float
    """How long the life is, in the forecast's unit."""
    counted_from: Literal["shipping", "now"]
    """When the life begins. Defects found between now and a coming ship date are included."""
    period: str
    """The life in words that can follow "in", such as "the first year after shipping"."""


class ResidualEstimate(Estimate):
    """The defects not yet found, however long the search goes on, and those within the software's life."""

    within_life: WithinLife | None = None


class EarlierRelease(Document):
    """What an earlier release really had, in the same number of days after it shipped."""

    release: str
    shipped_at: date
    escapes: int
    complete: bool
    """False while it has not been out for that many days, so that its count can still rise."""
    before_shipping: int
    """Defects found before it shipped."""


class ShipDayForecast(Document):
    """The escapes that were forecast from what was known on a release's ship day, beside what came."""

    release: str
    shipped_at: date
    days: float
    """The days after shipping that both figures cover."""
    forecast: Estimate
    observed: int
    outcome: Literal["below", "inside", "above"]
    """Where the observed count lies against the 90% interval."""


class Escapes(Estimate):
    """The defects still to be reported against a release in its first `days` days after shipping."""

    days: float
    release: str
    ships_at: date
    shipped: bool
    """Whether the ship date has passed."""
    counts: Literal["release", "product"]
    """`product` when no defect names a release, so that all the product's defects in those days are counted."""
    so_far: int
    """Already reported in those days; 0 before shipping."""
    total: Estimate
    """Those reported so far plus those to come. This is the figure to hold against earlier releases."""
    earlier: list[EarlierRelease]
    """The latest earlier releases, oldest first."""
    usual: Number | None
    """The mean of the last three earlier releases that have been out for that many days."""
    limit: Number | None = None
    """The policy's limit on `total`, where it has one."""
    since_shipping: ShipDayForecast | None = None
    """After shipping: the ship day's forecast for the days that have passed, against what has come."""
    on_ship_day: Estimate | None = None
    """After shipping: the ship day's forecast for all of `days`."""
    track_record: list[ShipDayForecast] = Field(default_factory=list)
    """The forecast replayed on the ship days of earlier releases, oldest first."""


class ListedDefect(Document):
    """A defect or another issue, as lists show it."""

    reference: str | None
    """What its tracker calls it."""
    title: str | None
    url: str | None
    severity: Severity
    components: list[str]
    releases: list[str]
    """The releases it names. Without any, it belongs to one by date."""
    found_at: datetime | None
    fixed_at: datetime | None = None
    excluded: str | None = None
    """Why it does not count as a defect."""


class WaivedDefect(Document):
    """An open defect that someone has accepted, so that no criterion counts it as open."""

    defect: ListedDefect
    reason: str
    waived_by: str | None = None
    release: str | None = None
    """The release it is accepted for; null for all."""
    expires_at: datetime | None = None
    id: int | None = None
    """The waiver's id on a server."""


class Observed(Document):
    """The defects found so far, and those still open."""

    defects: int
    """Defects or failures found."""
    open: int | None
    """Found and still open; null when fixes are not recorded."""
    open_by_severity: dict[Severity, int] | None


class RateTrend(Document):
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
    """Forecasts from earlier points of this history, scored against what happened."""

    cases: list[PastForecast]
    inside: int
    """Outcomes within the 90% interval."""
    above: int
    """Outcomes over it: the way a wrong go happens."""
    below: int


class FittedParameter(Document):
    """A model's parameter with its 90% interval. A null figure is one that the data do not determine."""

    name: str
    estimate: float | None
    low: float | None = None
    high: float | None = None


class NamedModel(Document):
    """One of the five named models, at its fitted values."""

    name: str
    title: str
    status: Literal["ok", "boundary", "too-few-data", "failed", "not-applicable"]
    reason: str | None = None
    """Why the status is not ok: for a model that cannot apply, what it needs."""
    notes: list[str] = Field(default_factory=list)
    parameters: list[FittedParameter] = Field(default_factory=list)
    residual_defects: Number | None = None
    failure_intensity: Number | None = None
    mtbf: Number | None = None
    curve: list[Point] = Field(default_factory=list)
    """Its cumulative failures over the history, and on to the horizon."""
    backtest: BacktestRecord | None = None
    """How it has predicted this history."""


class ForecastSummary(Document):
    """The forecast's figures. They are null when there is too little data for them."""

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
    escapes: Escapes | None = None
    """For a release with a ship date. It draws on earlier releases, so it is given in every status."""
    residual_defects: ResidualEstimate | None = None
    """Not yet found. Open defects are not among them."""
    open_at_horizon: Estimate | None = None
    """The open backlog at the end of the horizon; null when fixes are not recorded."""
    failure_intensity: Estimate | None = None
    """Failures per unit, now."""
    mtbf: Estimate | None = None
    """Mean time between failures, now."""
    mission_reliability: Estimate | None = None
    """The chance of no failure during the mission, when one was asked about."""
    trend: RateTrend | None = None
    models: list[ModelAnswer] = Field(default_factory=list)
    backtest: BacktestRecord | None = None
    design: DesignEstimate | None = None
    """What the release's design says, when it has one."""
    model: str | None = None
    """The model that was asked for; null for the combined forecast."""
    named_models: list[NamedModel] = Field(default_factory=list)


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
    message: Message = Message("text", "")
    """The reason with its code and values. It is filled in from `reason`."""
    assumption: str | None = None
    """What had to be assumed for want of data."""
    min_severity: Severity = "low"
    """The least severity that it counts."""
    open_defects: int | None = None
    """The open defects that it counted; null when it counts none."""
    headroom: int | None = 0
    """How many more defects can arrive before it has to be judged again; null for any number."""

    @model_validator(mode="before")
    @classmethod
    def _keep_the_code(cls, values: Any) -> Any:
        if isinstance(values, dict) and "message" not in values and "reason" in values:
            return {**values, "message": values["reason"], "reason": worded(values["reason"], API)}
        return values

    def to_frame(self) -> DataFrame:
        """The result as a DataFrame of one row."""
        return _criteria_frame([self])

    @property
    def falls_short(self) -> bool:
        """Whether it was measured and is not met yet: missed, or too close to call."""
        return self.status == "not-met" or (self.status == "unknown" and self.probability is not None)


_CRITERION_COLUMNS = ("kind", "name", "status", "comparison", "limit", "value", "bound", "probability", "confidence")


def _criteria_frame(results: list[CriterionResult]) -> DataFrame:
    return data_frame([{name: getattr(each, name) for name in (*_CRITERION_COLUMNS, "reason")} for each in results])


class Moment(Document):
    """A future time, as an amount of testing and as a date."""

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
    detail: str | None = None
    """The range and what it leaves out, without the expected date."""
    left_out: list[str] = Field(default_factory=list)
    """The criteria that are not met and cannot be forecast. The real date may be later, or never come."""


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
    failure_intensity: Estimate | None
    """Null when the release has too few defects of its own."""
    escapes: Estimate | None = None
    """Reported in the first `escape_days` days after shipping then, for a release that has ship dates to learn from."""
    escape_days: float | None = None
    caveat: str | None = None
    """What the data cannot show about the effect of a delay."""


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
    asked: dict[str, Any] = Field(default_factory=dict)
    """The inputs of the question, where they differ from the defaults."""


class Readiness(Document):
    """Go or no-go, and why."""

    verdict: Verdict
    sentence: str
    """The verdict and its main reason, in plain words."""
    reason: Message | None = None
    """The main reason alone, with its code and values."""
    default_policy: bool
    """True when the criteria are the default ones."""
    criteria: list[CriterionResult]
    withheld: list[str]
    """Reasons not to trust the data. While there is one, the verdict is never go."""
    doubts: list[Message] = Field(default_factory=list)
    """The same reasons, with their codes and values."""
    notes: list[str]
    """What the verdict rests on: the default policy, filters and assumptions."""
    unit: str
    end_date: datetime | None
    """The date that the data reach to, where known."""
    ready: ReadyDate
    what_if: WhatIfs = WhatIfs()
    blockers: list[ListedDefect] = Field(default_factory=list)
    """The open defects that break an `open-defects` criterion: the most severe first, then the oldest."""
    blocker_count: int = 0
    """How many there are. Only the first 100 are listed."""
    waived: list[WaivedDefect] = Field(default_factory=list)
    """Open defects that no criterion counts, because someone has accepted them."""
    model: str | None = None
    """The model that the policy names; null for the combined forecast."""
    combined_verdict: Verdict | None = None
    """When the policy names a model: the verdict that the combined forecast would give."""

    def to_frame(self) -> DataFrame:
        """The criteria as a DataFrame, one a row."""
        return _criteria_frame(self.criteria)


class ReleaseCurve(Document):
    """One release's cumulative defects. Times are days since it shipped, and values are 0 on that day."""

    release: str
    ships_at: date
    found: list[Point]
    """Negative before the ship day: minus the defects that were still to be found by then."""


class ReleaseOverlay(Document):
    """The releases aligned on their ship dates. Times are days since shipping, negative before it."""

    current: ReleaseCurve
    """Before it ships, its values are counted back from the median forecast for the ship day."""
    earlier: list[ReleaseCurve]
    """Oldest first."""
    forecast: list[Band]
    """The current release's escapes, from its ship day or from the end of the data if that is later."""
    ship_day_forecast: list[Band] = Field(default_factory=list)
    """After shipping: the same as it was forecast on the ship day."""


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
    releases: ReleaseOverlay | None = None
    """For a release with a ship date."""


class Assessment(Document):
    """The forecast, the verdict and the charts' data for one body of evidence."""

    forecast: ForecastSummary
    readiness: Readiness
    series: Series
