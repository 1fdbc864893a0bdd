"""What a script can send to the events route."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from srgm.release.passfail import Stage
from srgm.service.fields import Body, Moment, Name, Prose
from srgm.severity import Severity

MAX_EVENTS = 10_000
"""Events in one batch."""

EventId = Annotated[
    Name,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    Field(description="Your own name for it. Sending the same id again updates it."),
]
TestTime = Annotated[float, Field(ge=0, le=1e15)]


class Placed(Body):
    """An event that may belong to one release or component."""

    release: Name | None = None
    component: Name | None = None


class DefectEvent(Placed):
    """A defect, found on a date. An update need give only the id and what changed."""

    type: Literal["defect"]
    id: EventId
    found_at: Moment | None = Field(default=None, description="Needed the first time.")
    fixed_at: Moment | None = Field(default=None, description="Null reopens it.")
    updated_at: Moment | None = Field(
        default=None, description="When it was in this state; the latest wins. By default, when it arrives."
    )
    title: Prose | None = None
    url: Annotated[str, StringConstraints(pattern=r"^https?://\S+$", max_length=2000)] | None = None
    severity: Severity | None = None
    deleted: bool = Field(default=False, description="True takes it out of the count.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.found_at and self.fixed_at and self.fixed_at < self.found_at:
            raise ValueError("fixed_at must not be before found_at")
        return self


class FailureEvent(Placed):
    """A failure, timed on a test clock."""

    type: Literal["failure"]
    id: EventId
    time: TestTime = Field(description="Test time since testing began.")
    unit: Name | None = None
    severity: Severity | None = None


class EffortEvent(Placed):
    """Test effort spent between two dates. Once any is recorded, effort is the clock for dated defects."""

    type: Literal["effort"]
    id: EventId
    start: Moment
    end: Moment
    amount: TestTime
    unit: Name = "hours"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.end - self.start).total_seconds() < 1:
            raise ValueError("end must be at least a second after start")
        return self


class StageEvent(Placed, Stage):
    """A stage of pass/fail test runs."""

    type: Literal["stage"]
    id: EventId


class ObservedEvent(Placed):
    """Your word that nothing is missing up to a date, or up to a time on the test clock. It adds quiet time."""

    type: Literal["observed"]
    until: Moment | None = Field(default=None, description="For the whole project's dated defects.")
    time: TestTime | None = Field(default=None, description="For the test clock of this release and component.")
    unit: Name | None = None

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if (self.until is None) == (self.time is None):
            raise ValueError("Give either until or time")
        if self.until is not None and (self.release or self.component or self.unit):
            raise ValueError("until covers the whole project, so leave out release, component and unit")
        return self


Event = Annotated[DefectEvent | FailureEvent | EffortEvent | StageEvent | ObservedEvent, Field(discriminator="type")]


class EventBatch(Body):
    """Events, stored all or none. A bare list of them is taken too."""

    events: list[Event] = Field(max_length=MAX_EVENTS)

    @model_validator(mode="before")
    @classmethod
    def _wrap_list(cls, value: Any) -> Any:
        return {"events": value} if isinstance(value, list) else value
