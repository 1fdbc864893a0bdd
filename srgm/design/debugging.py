"""Congruent-set debugging: how long a test is, what it finds, and the shortest one that meets a target."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from srgm.design.congruent_sets import CongruentSets, as_written
from srgm.design.quantities import Defects, Share
from srgm.schema import Document, Setting

# The longest test, 2^inputs, must still fit the floating-point numbers of those who read the JSON.
MAX_INPUTS = 1_000
"""The most binary inputs of one congruent-set test."""
_STOPPING_RULES = ("series", "test_length", "target_efficiency", "target_none_left")
_SHARE_SUM_TOLERANCE = 0.01

Target = Annotated[float, Field(gt=0, le=1)]


class Debugging(Setting):
    """A congruent-set test: the binary inputs, and at most one rule for when to stop. No rule means no test yet."""

    inputs: int = Field(ge=1, le=MAX_INPUTS)
    """Binary inputs."""
    series: float | None = Field(None, ge=0)
    """The last series to run. 8.5 means series 0 to 8 and half of series 9."""
    test_length: int | None = Field(None, ge=0)
    """How many vectors to run."""
    target_efficiency: Target | None = None
    """Stop once this share of the defects is found."""
    target_none_left: Target | None = None
    """Stop once this is the probability that no defect is left."""
    rank_shares: list[Share] | None = Field(None, max_length=MAX_INPUTS)
    """The share of defects that depend on 1, 2, ... inputs. Ranks past the end have none. Equal by default."""

    @model_validator(mode="after")
    def _is_a_possible_test(self) -> Self:
        if len(rules := self.stated(*_STOPPING_RULES)) > 1:
            raise ValueError(f"Give one stopping rule, not {' and '.join(rules)}")
        if (self.series or 0) > self.inputs:
            raise ValueError(f"series is {self.series:g}, but the last one is {self.inputs}. Give at most that")
        if (self.test_length or 0) > 2**self.inputs:
            raise ValueError(f"test_length is more than the 2^{self.inputs} vectors that exist. Give at most that")
        if self.rank_shares is not None:
            if len(self.rank_shares) > self.inputs:
                raise ValueError(f"rank_shares has more ranks than the {self.inputs} inputs. Give one for each at most")
            if abs((total := math.fsum(self.rank_shares)) - 1) > _SHARE_SUM_TOLERANCE + 1e-12:
                raise ValueError(f"rank_shares add up to {total:g}. Make them add up to 1")
        return self

    @cached_property
    def sets(self) -> CongruentSets:
        return CongruentSets(self.inputs, self.rank_shares)

    def length(self, defects: float | None) -> Fraction | int:
        """Where the stopping rule ends the test, for a module with so many defects."""
        if self.series is not None:
            return self.sets.length_at(self.series)
        if self.target_efficiency is not None:
            return self.sets.shortest_length(1 - as_written(self.target_efficiency))
        if self.target_none_left is not None and defects:
            allowed = -math.expm1(math.log(self.target_none_left) / defects)
            # The last digits are noise from the logarithm, and would add a vector to a target that is met exactly.
            return self.sets.shortest_length(Fraction(f"{allowed:.14g}"))
        return self.test_length or 0


class CongruentQuestion(Debugging):
    """A congruent-set test of one module, with exactly one stopping rule."""

    defects: Defects | None = None
    """Defects in the module before the test."""

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if not self.stated(*_STOPPING_RULES):
            raise ValueError(f"Say when the test stops: give one of {', '.join(_STOPPING_RULES)}")
        if self.target_none_left is not None and self.defects is None:
            raise ValueError("target_none_left depends on how many defects there are. Give defects too")
        return self


class CongruentPlan(Document):
    """A congruent-set test and what it achieves."""

    inputs: int
    """Binary inputs."""
    series: float | None
    """The last series run, with a fraction for a part of one; null when no vector is run."""
    test_length: int
    """Vectors to run, rounded up."""
    efficiency: float
    """The share of the defects that the test finds."""
    share_left: float
    """1 - efficiency, exact also where efficiency rounds to 1."""
    defects: float | None
    """Defects before the test; null when not given."""
    residual_defects: float | None
    """Expected defects after the test; null without `defects`."""
    probability_none_left: float | None
    """The probability that the test finds every defect; null without `defects`."""
    show_probability: float
    """The probability that one defect shows on one input vector afterwards."""

    def vectors(self) -> Iterator[str]:
        """The test's input vectors as strings of 0 and 1, made one at a time."""
        return CongruentSets(self.inputs).vectors(self.test_length)


def plan_of(sets: CongruentSets, length: Fraction | int, defects: float | None) -> CongruentPlan:
    missed = sets.missed(length)
    efficiency = float(1 - missed)
    return CongruentPlan(
        inputs=sets.inputs,
        series=float(sets.series_at(length)) if length else None,
        test_length=math.ceil(length),
        efficiency=efficiency,
        share_left=float(missed),
        defects=defects,
        residual_defects=None if defects is None else defects * float(missed),
        probability_none_left=None if defects is None else efficiency**defects,
        show_probability=sets.show_probability(length),
    )


def congruent(
    inputs: int,
    *,
    series: float | None = None,
    test_length: int | None = None,
    target_efficiency: float | None = None,
    target_none_left: float | None = None,
    defects: float | None = None,
    rank_shares: Sequence[float] | None = None,
) -> CongruentPlan:
    """Evaluate a congruent-set test of a module with so many binary inputs, or find the shortest that meets a target.

    Give exactly one of `series`, `test_length`, `target_efficiency` and `target_none_left`.
    """
    question = CongruentQuestion.of(
        {
            "inputs": inputs,
            "series": series,
            "test_length": test_length,
            "target_efficiency": target_efficiency,
            "target_none_left": target_none_left,
            "defects": defects,
            "rank_shares": rank_shares,
        }
    )
    return plan_of(question.sets, question.length(question.defects), question.defects)
