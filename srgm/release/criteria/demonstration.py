"""A demand that a sequential demonstration of MTBF has been passed."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AwareDatetime, Field, ValidationError, field_validator, model_validator

from srgm.errors import InputError
from srgm.history import History
from srgm.messages import Message
from srgm.release import wording
from srgm.release.acceptance import AcceptanceTest, Demonstration, demonstrate
from srgm.release.acceptance.hypotheses import Risk
from srgm.release.acceptance.progress import part_from
from srgm.release.acceptance.schema import LARGEST, Positive
from srgm.release.criteria.base import Criterion, Unit, unit_length, unit_obstacle
from srgm.release.documents import CriterionResult
from srgm.release.gate_input import GateInput


class PassedDemonstration(Criterion):
    """Wald's sequential test of a good MTBF against a bad one has accepted."""

    kind: Literal["demonstration"] = "demonstration"
    start: Annotated[float, Field(ge=0, le=LARGEST, strict=True)] | date | AwareDatetime = Field(
        union_mode="left_to_right"
    )
    """When the test began: a date, or a time since the history's start. State it before looking at the failures."""
    good: Positive
    """The MTBF that should pass."""
    bad: Positive
    """The shorter MTBF that should not."""
    alpha: Risk = 0.1
    """The chance of rejecting a good build."""
    beta: Risk = 0.1
    """The chance of accepting a bad build."""
    unit: Unit = None

    needs_defects: ClassVar[bool] = False

    @field_validator("start", mode="wrap")
    @classmethod
    def _date_or_time(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        with suppress(ValidationError):
            start = validate(given)
            # Pydantic would take a stray number as seconds since 1970.
            if isinstance(start, float) or "-" in str(given)[1:5]:
                return start
        raise ValueError("Give a date like 2026-03-01, a time like 2026-03-01T09:30:00Z, or a number of 0 or more")

    @model_validator(mode="after")
    def _can_be_tested(self) -> Self:
        self._test()
        return self

    @property
    def moment(self) -> float | datetime:
        """The start, with a plain date taken as its midnight in UTC."""
        if isinstance(self.start, date) and not isinstance(self.start, datetime):
            return datetime.combine(self.start, time(), UTC)
        return self.start

    def starting_at(self, time: float, history: History) -> Self:
        """The same test, begun at this time on the history's clock."""
        return self.model_copy(update={"start": time / (unit_length(self.unit, history) or 1.0)})

    def run(self, history: History) -> Demonstration:
        """The test on this history. Raises InputError when the history cannot be used for it."""
        if mismatch := unit_obstacle(self.unit, history):
            raise InputError(mismatch)
        if self.unit and unit_length(self.unit, history) != 1:
            history = history.in_unit(self.unit)
        return demonstrate(self._test(), part_from(history, self.moment))

    def judge(self, case: GateInput) -> CriterionResult:
        try:
            state = self.run(case.history)
        except InputError as obstacle:
            return self._result(status="unknown", reason=obstacle.message)
        status = {"accept": "met", "reject": "not-met", "continue": "unknown"}[state.decision]
        reason = Message(
            f"demonstration-{state.decision}",
            "The demonstration of an MTBF of {mtbf} is {state}.",
            mtbf=wording.exact(self.good),
            state=wording.clause(state.summary),
        )
        if state.contradicted:
            status, reason = "unknown", Message("demonstration-contradicted", "{note}", note=state.notes[0])
        return self._result(status=status, value=state.demonstrated_mtbf, reason=reason)

    def _test(self) -> AcceptanceTest:
        return AcceptanceTest.given(measure="time", good=self.good, bad=self.bad, alpha=self.alpha, beta=self.beta)

    def _result(self, **findings: Any) -> CriterionResult:
        return CriterionResult(
            kind=self.kind,
            name="Demonstrated MTBF",
            comparison="at-least",
            limit=self.good,
            confidence=1 - self.beta,
            **findings,
        )
