"""Calculators for acceptance tests, and the sections that stand beside a scope's forecast."""

from typing import Annotated, Self

from fastapi import APIRouter, Request, Response
from pydantic import Field, model_validator

from api.http.access import Poller
from api.http.results import RESPONSES, Asked, respond
from api.http.work_queue import CALCULATION
from srgm.history import History
from srgm.release.acceptance import (
    AcceptanceTest,
    Claim,
    Demonstration,
    ExactBounds,
    FailureFreeLength,
    FinishedTest,
    Plans,
    Progress,
    compare_plans,
    demonstrate,
)
from srgm.release.acceptance.schema import LARGEST, Count, Name
from srgm.service.results import Provenance, Result
from srgm.service.sections import Sections

router = APIRouter(prefix="/v1", tags=["Acceptance"])

MAX_FAILURE_TIMES = 100_000
"""Failure times of a running acceptance test."""

Length = Annotated[float, Field(ge=0, le=LARGEST)]


class RunningTest(AcceptanceTest):
    """An acceptance test, and what it has seen."""

    length: Length = Field(description="The runs or the time so far.")
    failures: Count | None = Field(default=None, description="How many there have been. Give this or `failures_at`.")
    failures_at: list[Length] | None = Field(
        default=None,
        max_length=MAX_FAILURE_TIMES,
        description="The time, or the number of the run, of each failure. The test then stops at its first crossing.",
    )
    unit: Name = Field(default="hours", description="Of a test measured in time.")

    @model_validator(mode="after")
    def _one_record(self) -> Self:
        if len(self.stated("failures", "failures_at")) != 1:
            raise ValueError("Give either failures or failures_at")
        moments = self.failures_at or []
        if max(moments, default=0) > self.length:
            raise ValueError("A failure lies beyond length. Give the whole length of the test")
        if self.measure == "runs" and len({run for run in moments if run >= 1 and not run % 1}) < len(moments):
            raise ValueError("Give each failed run once, by its number from 1")
        return self


class StoredSections(Sections, Provenance):
    """A scope's latest demonstration, pass/fail growth, steady operation and system reliability."""


@router.post("/accept/decide", dependencies=[CALCULATION])
def decide_acceptance(test: RunningTest) -> Demonstration:
    """Accept, reject or continue, with the demonstration chart."""
    unit = "runs" if test.measure == "runs" else test.unit
    if test.failures_at is None:
        return demonstrate(test, Progress.of_totals(test.failures or 0, test.length, unit))
    return demonstrate(test, History.from_times(test.failures_at, test.length, unit=unit))


@router.post("/accept/plan", dependencies=[CALCULATION])
def plan_acceptance(test: AcceptanceTest) -> Plans:
    """Plans with their true risks, operating curve and expected length: the one named, or one of each kind."""
    return compare_plans(test)


@router.post("/accept/bounds", dependencies=[CALCULATION])
def bound_finished_test(test: FinishedTest) -> ExactBounds:
    """Exact bounds on a failure probability or a failure rate."""
    return test.bounds()


@router.post("/accept/failure-free", dependencies=[CALCULATION])
def size_failure_free_test(claim: Claim) -> FailureFreeLength:
    """How long a test without a failure must be to show a reliability or an MTBF."""
    return claim.failure_free_length()


def _sections_of(result: Result) -> StoredSections:
    return StoredSections.model_validate(result.parts["sections"] | result.provenance)


@router.get("/projects/{slug}/sections", response_model=StoredSections, responses=RESPONSES)
def get_sections(request: Request, poll: Poller, asked: Asked) -> Response:
    """The demonstration, pass/fail growth, steady operation and system reliability, from the stored data."""
    return respond(request, poll, asked.query(), _sections_of)
