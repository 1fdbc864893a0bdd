"""What every criterion has, and the judging shared by those that rest on the forecast."""

import math
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from srgm.forecasting import Distribution
from srgm.history import Floats, History
from srgm.release import wording
from srgm.release.documents import CriterionResult, figure
from srgm.release.gate_input import Flags, GateInput, SimulatedTesting
from srgm.schema import Setting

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


class Criterion(Setting):
    """One condition for release."""

    kind: str

    needs_defects: ClassVar[bool] = True
    """Whether a go on this criterion needs the policy's `min_defects`. False where it brings its own evidence."""

    @abstractmethod
    def judge(self, case: GateInput) -> CriterionResult:
        """How the criterion stands now. What the data cannot tell is `unknown`, never `met`."""

    def span(self, history: History, waits: Floats | float) -> Floats | float:
        """How far the criterion looks ahead, when it is judged after each wait."""
        return 0.0

    def passes(self, futures: SimulatedTesting) -> Flags | None:
        """Whether it would be judged met, in each future after each wait; None when that cannot be forecast."""
        return None

    def highest_intensity(self) -> float | None:
        """The failure intensity that the criterion allows, where it sets one."""
        return None


class ForecastCriterion(Criterion):
    """A limit that a forecast quantity must keep to, with a stated confidence."""

    confidence: Confidence = 0.9

    comparison: ClassVar[Literal["at-most", "at-least"]] = "at-most"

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

    def known_part(self, case: GateInput) -> int:
        """What has been counted already, and adds to the forecast quantity."""
        return 0

    def doubt(self, case: GateInput) -> str | None:
        """Why a probability that is high enough still does not settle it, as a clause."""
        return None

    def judge(self, case: GateInput) -> CriterionResult:
        if problem := self.obstacle(case) or case.shortage:
            return self._result(case, status="unknown", reason=problem)
        outcome, known = self.distribution(case), self.known_part(case)
        room = self.limit(case) - known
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
            reason += " The data put no upper bound on them."
        return self._result(
            case,
            status=status,
            value=figure(known + outcome.median),
            bound=figure(known + bound),
            probability=probability,
            reason=reason,
        )

    def _result(self, case: GateInput, **findings: Any) -> CriterionResult:
        name = self.name(case)
        return CriterionResult(
            kind=self.kind,
            name=name[0].upper() + name[1:],
            comparison=self.comparison,
            limit=figure(self.limit(case)),
            confidence=self.confidence,
            **findings,
        )


def odds(claim: str, probability: float, confidence: float) -> str:
    """A sentence that sets the probability of a claim against the confidence asked for."""
    only = "only " if 0.01 <= probability < confidence else ""
    needed = wording.percent(confidence)
    return f"It is {only}{wording.chance(probability)} likely that {claim}, and the policy needs {needed}."


def too_close(claim: str, probability: float, doubt: str) -> str:
    """Sentences that say why a probability that is high enough does not settle a claim."""
    chance = wording.chance(probability)
    return f"It is too close to call whether {claim}. The forecast makes it {chance} likely, but {doubt}."


def fall_not_shown(case: GateInput) -> str:
    """The doubt when a limit does not hold at the recent rate."""
    why = PICKING_UP if case.recent.has_risen.item() else "the data show no clear fall yet"
    return f"it might not hold if the recent rate goes on, and {why}"


def unit_mismatch(unit: str | None, history: History) -> str | None:
    """Why times stated in `unit` cannot be read on this clock. Nothing is converted: a test hour is not 1/24 day."""
    if unit is None:
        if history.unit == UNNAMED_UNIT or _same_unit("days", history.unit):
            return None
        return f'The data are in {history.unit}, and the criterion names no unit. Give it the unit "{history.unit}".'
    if _same_unit(unit, history.unit):
        return None
    if history.unit == UNNAMED_UNIT:
        return f"The criterion is in {unit}, but the data name no unit. State their unit when reading them."
    return f"The criterion is in {unit}, but the data are in {history.unit}. State both in one unit."


def _same_unit(one: str, other: str) -> bool:
    return wording.singular(one.strip().casefold()) == wording.singular(other.strip().casefold())
