"""What every criterion has, and the judging shared by those that rest on the forecast."""

import math
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from srgm.forecasting import Distribution
from srgm.history import Floats, History
from srgm.messages import Message, joined
from srgm.release import wording
from srgm.release.documents import CriterionResult, figure
from srgm.release.gate_input import Flags, GateInput, SimulatedTesting
from srgm.schema import Setting
from srgm.severity import DEFAULT_SEVERITY, Severity, at_least
from srgm.units import conversion_factor

UNNAMED_UNIT = History.from_times([]).unit
PICKING_UP = "more defects turned up in the last tenth of the history than in the tenth before"

# The forecast is a few thousand draws, which cannot vouch for a rarer tail than this.
Confidence = Annotated[float, Field(ge=0.5, le=0.99, description="How sure the gate must be.")]
Count = Annotated[int, Field(ge=0, le=10**9, strict=True)]
Unit = Annotated[
    str | None,
    Field(
        min_length=1,
        max_length=100,
        pattern=r"^[^\x00-\x1f\x7f-\x9f]+$",
        description="The unit of this criterion's times and rates. Needed unless the clock runs in days or has none.",
    ),
]

OwnSeverity = Annotated[Severity | None, Field(description="The least severity that counts. By default the policy's.")]


class Criterion(Setting):
    """One condition for release."""

    kind: str

    needs_defects: ClassVar[bool] = True
    """Whether a go on this criterion needs the policy's `min_defects`. False where it brings its own evidence."""

    @property
    def counted_severity(self) -> Severity | None:
        """The least severity that its forecast counts, where that is not the policy's."""
        return None

    @abstractmethod
    def judge(self, case: GateInput) -> CriterionResult:
        """How the criterion stands now. What the data cannot tell is `unknown`, never `met`."""

    def rests_on_ship_dates(self, case: GateInput) -> bool:
        """Whether the release forecast decides it."""
        return False

    def span(self, history: History, waits: Floats | float) -> Floats | float:
        """How far the criterion looks ahead, when it is judged after each wait."""
        return 0.0

    def passes(self, futures: SimulatedTesting) -> Flags | None:
        """Whether it would be judged met, in each future after each wait; None when that cannot be forecast."""
        return None

    def highest_intensity(self, history: History) -> float | None:
        """The failures per unit of the history's clock that the criterion allows, where it sets that."""
        return None


class ForecastCriterion(Criterion):
    """A limit that a forecast quantity must keep to, with a stated confidence."""

    confidence: Confidence = 0.9
    min_severity: OwnSeverity = None

    comparison: ClassVar[Literal["at-most", "at-least"]] = "at-most"

    @property
    def counted_severity(self) -> Severity | None:
        return self.min_severity

    @abstractmethod
    def name(self, case: GateInput) -> str:
        """The quantity in words, in lower case."""

    @abstractmethod
    def limit(self, case: GateInput) -> float: ...

    @abstractmethod
    def distribution(self, case: GateInput) -> Distribution: ...

    def claim(self, case: GateInput) -> str:
        """That the limit is kept, in words."""
        return f"{self.name(case)} will be {self.comparison.replace('-', ' ')} {wording.stated(self.limit(case))}"

    def obstacle(self, case: GateInput) -> str | None:
        """Why the criterion cannot be judged on this evidence, apart from a shortage of data."""
        return None

    def shortage(self, case: GateInput) -> str | None:
        """Why there is too little data for the forecast that it rests on."""
        return case.shortage

    def scale(self, case: GateInput) -> float:
        """What turns the distribution's values into the criterion's unit."""
        return 1.0

    def known_part(self, case: GateInput) -> int:
        """What has been counted already, and adds to the forecast quantity."""
        return 0

    def doubt(self, case: GateInput) -> str | None:
        """Why a probability that is high enough still does not settle it, as a clause."""
        return None

    def judge(self, case: GateInput) -> CriterionResult:
        if problem := self.obstacle(case) or self.shortage(case) or ungraded(self.min_severity, case):
            return self._result(case, status="unknown", reason=problem)
        outcome, known, scale = self.distribution(case), self.known_part(case), self.scale(case)
        room = (self.limit(case) - known) / scale
        if self.comparison == "at-most":
            probability, bound = outcome.cdf(room), outcome.quantile(self.confidence)
        else:
            probability, bound = 1 - outcome.cdf(math.nextafter(room, 0)), outcome.quantile(1 - self.confidence)
        status = "met" if probability >= self.confidence else "not-met"
        reason = odds(self.claim(case), probability, self.confidence)
        if status == "met" and (doubt := self.doubt(case)):
            status = "unknown"
            reason = too_close(self.claim(case), probability, doubt)
        elif self.comparison == "at-most" and math.isinf(bound):
            reason = joined([reason, "The data put no upper bound on them."])
        return self._result(
            case,
            status=status,
            value=figure(known + scale * outcome.median),
            bound=figure(known + scale * bound),
            probability=probability,
            reason=reason,
        )

    def _noun(self, noun: str = "defects") -> str:
        return wording.graded(self.min_severity or "low", noun)

    def _result(self, case: GateInput, **findings: Any) -> CriterionResult:
        name = self.name(case)
        return CriterionResult(
            kind=self.kind,
            name=name[0].upper() + name[1:],
            comparison=self.comparison,
            limit=figure(self.limit(case)),
            confidence=self.confidence,
            min_severity=case.min_severity,
            **findings,
        )


def odds(claim: str, probability: float, confidence: float) -> Message:
    """A sentence that sets the probability of a claim against the confidence asked for."""
    return Message(
        "likely-enough" if probability >= confidence else "not-likely-enough",
        "It is {chance} likely that {claim}, and the policy needs {needed}.",
        chance=("only " if 0.01 <= probability < confidence else "") + wording.chance(probability),
        claim=claim,
        needed=wording.percent(confidence),
    )


def too_close(claim: str, probability: float, doubt: str) -> Message:
    """Sentences that say why a probability that is high enough does not settle a claim."""
    template = "It is too close to call whether {claim}. The forecast makes it {chance} likely, but {doubt}."
    return Message("too-close-to-call", template, claim=claim, chance=wording.chance(probability), doubt=doubt)


def fall_not_shown(case: GateInput) -> str:
    """The doubt when a limit does not hold at the recent rate."""
    why = PICKING_UP if case.recent.has_risen.item() else "the data show no clear fall yet"
    return f"it might not hold if the recent rate goes on, and {why}"


def ungraded(min_severity: Severity | None, case: GateInput) -> Message | None:
    """The obstacle when a limit on severe defects would be kept only because no defect has a severity."""
    if min_severity is None or DEFAULT_SEVERITY in at_least(min_severity):
        return None
    if case.evidence.history.severities is None or not case.evidence.is_ungraded:
        return None
    template = "The data do not tell severities apart, so {defects} cannot be forecast. Grade the defects."
    return Message("no-severities", template, defects=wording.graded(min_severity))


def unit_length(unit: str | None, history: History) -> float | None:
    """How long one `unit` is on the history's clock; None when it cannot be read on that clock.

    Seconds, minutes and hours convert on a test clock. Days never do: an hour of testing is not 1/24 day.
    """
    if unit is None:
        return 1.0 if history.unit == UNNAMED_UNIT or conversion_factor("days", history.unit) else None
    return conversion_factor(unit, history.unit)


def unit_obstacle(unit: str | None, history: History) -> Message | None:
    """Why times stated in `unit` cannot be read on this clock."""
    if unit_length(unit, history):
        return None
    if unit is None:
        code, template = (
            "no-unit",
            'The data are in {data}, and the criterion names no unit. Give it the unit "{data}".',
        )
    elif history.unit == UNNAMED_UNIT:
        code = "data-without-unit"
        template = "The criterion is in {unit}, but the data name no unit. State their unit when reading them."
    else:
        code, template = "other-unit", "The criterion is in {unit}, but the data are in {data}. State both in one unit."
    return Message(code, template, unit=unit, data=history.unit)
