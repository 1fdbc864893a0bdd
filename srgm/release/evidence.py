"""What an assessment starts from: the evidence, and the question asked of it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from srgm.design import DesignEstimate
from srgm.forecasting import DefectPrior, ReleaseForecast
from srgm.history import History
from srgm.messages import Message
from srgm.models.registry import MODELS
from srgm.release.documents import ListedDefect, WaivedDefect
from srgm.release.passfail import Stage
from srgm.release.product import ProductHistory
from srgm.schema import Setting
from srgm.severity import DEFAULT_SEVERITY, Severity, at_least

Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
Days = Annotated[float, Field(ge=1, le=3650)]

ESCAPE_DAYS = 90.0


def _known_model(name: str) -> str:
    if name not in MODELS:
        raise ValueError(f"There is no such model. Choose one of {', '.join(MODELS)}")
    return name


ModelName = Annotated[str, AfterValidator(_known_model), Field(json_schema_extra={"enum": list(MODELS)})]


@dataclass(frozen=True)
class Evidence:
    """Everything known about one release."""

    history: History
    prior: DefectPrior | None = None
    """What is believed about the total number of defects. By default, what the design says."""
    design: DesignEstimate | None = None
    open_defects: Mapping[Severity, int] | None = None
    """Open defects by severity, in place of the history's own: for a failure log kept beside a tracker."""
    min_severity: Severity | None = None
    """The severity filter that was already applied, so that the gate knows what it cannot see."""
    as_of: datetime | None = None
    """The date of the history's end, for a clock without dates."""
    pace: float | None = None
    """Recent testing per calendar day on a test clock, which turns effort still needed into dates."""
    stages: Sequence[Stage] = ()
    """Stages of pass/fail test runs, oldest first."""
    product: ProductHistory | None = None
    """The whole product's defects and ship dates, when the evidence is about one of its releases."""
    whole: History | None = None
    """When `history` holds one component or only the severe defects: the same history without that filter."""
    open_list: Sequence[ListedDefect] = ()
    """The open defects, to name the blockers from. The most severe 100 that are not waived are enough."""
    waived: Sequence[WaivedDefect] = ()
    """Those of the open defects that a waiver accepts. They are among the open counts, and criteria leave them out."""

    @property
    def end_date(self) -> datetime | None:
        """The date that the evidence reaches to, where known."""
        return self.history.date_of(self.history.end) or self.as_of

    @property
    def present_pace(self) -> float | None:
        """How far the clock moves in a calendar day, where known."""
        return 1.0 if self.history.clock == "calendar" else self.pace or None

    @property
    def open_by_severity(self) -> Mapping[Severity, int] | None:
        """Defects found and not fixed; None when nothing records fixes."""
        return self.history.open_defects if self.open_defects is None else self.open_defects

    @property
    def release_forecast(self) -> ReleaseForecast | None:
        """The forecast that draws on ship dates, where the release has one."""
        return self.product.forecast if self.product else None

    @property
    def is_ungraded(self) -> bool:
        """Whether every defect has the severity that is given to those that have none."""
        counts = self.open_by_severity or {}
        seen = {*((self.whole or self.history).severities or ()), *(each for each in counts if counts[each])}
        others = self.product.defects if self.product and not seen else ()
        return seen <= {DEFAULT_SEVERITY} and all(each.severity == DEFAULT_SEVERITY for each in others)

    def as_part_of(self, whole: History, design: DesignEstimate | None = None) -> Self:
        """The same with its `whole`, unless that history is on another clock, as a component's own failure log is."""
        part = self.history
        if (whole.clock, whole.unit, whole.fix_times is None) != (part.clock, part.unit, part.fix_times is None):
            return self
        if whole.start is not None and (end := part.date_of(part.end)) and end >= whole.start:
            whole = whole.until(whole.time_of(end) + 1e-9) if whole.times is not None else whole
        elif not math.isclose(whole.end, part.end):
            return self
        # A design counts all of a release's defects, so it is a prior for the whole, once the part has a share of that.
        prior = self.prior or (design.defect_prior() if design and whole.failures else None)
        return replace(self, whole=whole, prior=prior) if whole.failures >= part.failures else self

    def count_open(self, min_severity: Severity) -> int | None:
        """Open defects of this severity or above that no waiver accepts; None when nothing records fixes."""
        return count_open(self.open_by_severity, self.waived, min_severity)

    def hides(self, min_severity: Severity) -> bool:
        """Whether the filter has removed defects of this severity."""
        return self.min_severity is not None and min_severity not in at_least(self.min_severity)


def count_open(
    counts: Mapping[Severity, int] | None, waived: Sequence[WaivedDefect], min_severity: Severity
) -> int | None:
    """The open defects of this severity or above, less the waived ones among them."""
    if counts is None:
        return None
    accepted = Counter(each.defect.severity for each in waived)
    return sum(max(counts.get(severity, 0) - accepted[severity], 0) for severity in at_least(min_severity))


class Question(Setting):
    """What to forecast, and the what-ifs. None of it changes the verdict. Times are in the history's unit."""

    horizon: Positive | None = None
    """How far ahead to count new defects. By default 30 days, or on a test clock a tenth of the time so far."""
    escape_days: Days | None = None
    """How many days after shipping to count escapes for. By default 90."""
    life: Positive | None = None
    """The software's life, for the defects still to be found. By default the policy's, or else a year."""
    model: ModelName | None = None
    """Forecast with this growth model alone. By default the policy's, or else all of them combined."""
    mission: Positive | None = None
    """Give the chance of running this long without a failure."""
    ship_date: date | None = None
    """What if testing goes on until this date, and the release ships then?"""
    ship_in: Positive | None = None
    """What if the release ships after this much more testing?"""
    pace: Positive | None = None
    """What if this much testing is done each day? On a calendar clock, 1 is the present pace and 2 is twice that."""
    test_cost: Positive | None = None
    """What one more unit of testing costs, delay included. With escape_cost, it gives the cheapest release date."""
    escape_cost: Positive | None = None
    """How much more a defect costs when it is found after release."""

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.ship_date is not None and self.ship_in is not None:
            raise ValueError(Message("two-ship-times", "Give `ship_date` or `ship_in`, not both."))
        if (self.test_cost is None) != (self.escape_cost is None):
            raise ValueError(Message("one-cost", "Give `test_cost` and `escape_cost` together."))
        return self


def default_horizon(history: History, more_testing: Any = 0.0) -> Any:
    """30 days, or on a test clock a tenth of the time so far. `more_testing` is a number or an array."""
    return 30.0 if history.clock == "calendar" else (history.end + more_testing) / 10
