"""A stage: one batch of pass/fail runs on one build."""

from typing import Annotated, Self

from pydantic import AwareDatetime, Field, model_validator

from srgm.release.acceptance.schema import Count, Name, Positive, Probability, Record, check_shares

MAX_CLASSES = 200
"""Classes of input in one stage."""


class RunCounts(Record):
    """So many failures in so many runs."""

    runs: Annotated[Count, Field(ge=1, description="Runs that passed or failed. Skipped tests are not runs.")]
    failures: Count

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.failures > self.runs:
            raise ValueError(f"There are {self.failures} failures in {self.runs} runs. Count failed runs as runs too")
        return self


class InputClass(RunCounts):
    """The runs that were drawn from one class of inputs."""

    name: Name
    share: Probability = Field(description="The class's share of real use.")


class Stage(RunCounts):
    """One batch of pass/fail runs on one build. Fixes are made between stages."""

    name: Name | None = Field(default=None, description="What people call it, such as a build number.")
    at: AwareDatetime | None = Field(default=None, description="When it ran. Stages are ordered by this.")
    unexplained: Count = Field(default=0, description="How many of the failures have no known, fixable cause.")
    run_seconds: Positive | None = Field(default=None, description="How long a run takes on average.")
    suite: Name | None = Field(
        default=None, description="Names the set of tests. Stages with the same suite are reruns of each other."
    )
    classes: list[InputClass] = Field(
        default=[], max_length=MAX_CLASSES, description="The same runs, split by class of input."
    )

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if self.unexplained > self.failures:
            raise ValueError("unexplained counts a part of the failures, so it cannot exceed them")
        if self.classes:
            check_shares([group.share for group in self.classes])
            runs, failures = sum(group.runs for group in self.classes), sum(group.failures for group in self.classes)
            if (runs, failures) != (self.runs, self.failures):
                raise ValueError(f"The classes hold {failures} failures in {runs} runs. Give the stage the same totals")
        return self
