"""The results of a pass/fail growth analysis."""

from typing import Literal

from pydantic import Field

from srgm.release.acceptance.schema import Bounds, Confidence, Record

STAGE_HORIZON = 1_000

_TO_TARGET = (
    "How many more stages like the past ones bring the curve to the target. "
    f"A null inside means not within {STAGE_HORIZON:,}."
)


class StageResult(Record):
    """One stage, judged alone."""

    number: int
    name: str | None
    runs: int
    failures: int
    reliability: Bounds


class GrowthModel(Record):
    """One model's fit to the stages."""

    name: str
    status: Literal["ok", "boundary", "too-few-data"]
    reason: str | None = Field(default=None, description="Why the status is not `ok`.")
    params: dict[str, float | None] = Field(default={}, description="A parameter that is infinite is null.")
    log_likelihood: float | None = Field(default=None, description="Binomial; for the curves only.")
    aic: float | None = None
    reliability: Bounds | None = Field(default=None, description="Per run, at the latest stage.")
    fitted: list[float] = Field(default=[], description="The model's reliability at each stage.")
    stages_to_target: Bounds | None = Field(default=None, description=_TO_TARGET)


class StageComparison(Record):
    """Fisher's exact test of the latest stage against the one before."""

    p_value: float = Field(description="Two-sided.")
    change: Literal["better", "worse", "none"] = Field(description="`none` when no difference has been shown.")
    pooled: Bounds | None = Field(description="The reliability over both; null when they differ or may share tests.")


class Growth(Record):
    """Reliability per run, and how it grows from stage to stage."""

    confidence: Confidence
    target: float | None
    reliability: Bounds = Field(description="Exact bounds from the latest stage alone. They assume no growth curve.")
    failures_per_hour: Bounds | None = Field(description="Of running time; null when the run time is unknown.")
    stages: list[StageResult]
    models: list[GrowthModel]
    best_model: str | None = Field(description="The curve with the lowest AIC.")
    stages_to_target: Bounds | None = Field(
        description=f"{_TO_TARGET} The estimate is from the best curve; the range spans all that fit about as well."
    )
    failure_free_runs: int | None = Field(
        description="How many distinct runs without a failure, in one stage, would put the lower bound at the target."
    )
    comparison: StageComparison | None
    notes: list[str]
