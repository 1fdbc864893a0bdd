"""A test plan as a stopping rule. Every kind is Wald's two lines, a list of checkpoints, or both."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from srgm.history import Floats
from srgm.release.acceptance.hypotheses import Hypotheses
from srgm.release.acceptance.schema import Positive, Record

PlanKind = Literal["failure-free", "single", "double", "sequential", "truncated"]

MAX_PLANNED_FAILURES = 1_000
"""Failures that a checkpoint of an acceptance test may allow."""


class Checkpoint(Record):
    """A length at which the failures so far are judged."""

    length: Positive = Field(description="Runs or time since the start of the test.")
    accept: int = Field(ge=0, le=MAX_PLANNED_FAILURES, description="Accept here with at most this many failures.")
    reject: int = Field(
        ge=1, le=MAX_PLANNED_FAILURES + 1, description="Reject on reaching this many failures by this length."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.reject <= self.accept:
            raise ValueError("A checkpoint must reject at more failures than it accepts")
        return self

    @classmethod
    def final(cls, length: float, accept: int) -> Self:
        """A checkpoint that leaves nothing undecided."""
        return cls.given(length=length, accept=accept, reject=accept + 1)


class Line(Record):
    """A line of the demonstration chart, in both of its usual forms."""

    intercept: float = Field(description="On the line, failures = intercept + slope x length.")
    slope: float
    length_at_zero: float = Field(description="On the line, length = length_at_zero + length_per_failure x failures.")
    length_per_failure: float

    @classmethod
    def where(cls, hypotheses: Hypotheses, ratio: float) -> Self:
        """The line on which the likelihood ratio of bad to good has this value."""
        per_failure, per_length = hypotheses.evidence_weights()
        return cls(
            intercept=math.log(ratio) / per_failure,
            slope=per_length / per_failure,
            length_at_zero=-math.log(ratio) / per_length,
            length_per_failure=per_failure / per_length,
        )

    def length_at(self, failures: Floats) -> Floats:
        return self.length_at_zero + self.length_per_failure * failures


class Plan(Record):
    """When a test stops, and with which decision."""

    kind: PlanKind | Literal["custom"]
    accept_line: Line | None = Field(default=None, description="Accept on or below this line; sequential plans only.")
    reject_line: Line | None = Field(default=None, description="Reject on or above this line; sequential plans only.")
    checkpoints: list[Checkpoint] = Field(default=[], description="In order; the last one ends the test.")

    def accept_from(self, failures: Floats) -> Floats:
        """For each number of failures, the least length that accepts; infinite where none does."""
        length = self.accept_line.length_at(failures) if self.accept_line else np.full(len(failures), np.inf)
        for checkpoint in self.checkpoints:
            length = np.where(failures <= checkpoint.accept, np.minimum(length, checkpoint.length), length)
        return np.where(failures < self.failure_limit, length, np.inf)

    def reject_until(self, failures: Floats) -> Floats:
        """For each number of failures, the greatest length that rejects; negative where none does."""
        length = self.reject_line.length_at(failures) if self.reject_line else np.full(len(failures), -np.inf)
        for checkpoint in self.checkpoints:
            length = np.where(failures >= checkpoint.reject, np.maximum(length, checkpoint.length), length)
        return np.where(failures < self.failure_limit, length, np.inf)

    @property
    def failure_limit(self) -> float:
        """The number of failures that rejects at any length."""
        return self.checkpoints[-1].reject if self.checkpoints else math.inf
