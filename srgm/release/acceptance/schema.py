"""The base of the inputs and results of acceptance tests, pass/fail growth and system reliability."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ConfigDict, Field

from srgm.errors import InputError
from srgm.schema import Setting
from srgm.text import printable

MAX_COUNT = 10**12
"""Runs or failures in an acceptance test or a stage."""
LARGEST = 1e12

Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Positive = Annotated[float, Field(ge=1 / LARGEST, le=LARGEST)]
Probability = Annotated[float, Field(ge=0, le=1)]
Confidence = Annotated[float, Field(gt=0, le=0.999999, description="The confidence of every two-sided interval.")]
Reliability = Annotated[float, Field(ge=1e-6, le=1 - 1e-12)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(printable)]
Point = tuple[float, float]


class Record(Setting):
    """An immutable record that holds no unknown field, NaN or infinity."""

    model_config = ConfigDict(use_attribute_docstrings=False)

    @classmethod
    def given(cls, **values: Any) -> Self:
        """Like the constructor, but None means "not given" and a bad value raises InputError."""
        return cls.of({name: value for name, value in values.items() if value is not None})


class Bounds(Record):
    """An estimate with its two-sided interval."""

    estimate: float | None = Field(description="Null when the data give no finite estimate.")
    low: float | None = Field(description="Null when even the lower end is out of reach.")
    high: float | None = Field(description="Null when there is no upper bound.")

    @classmethod
    def around(cls, estimate: float, low: float, high: float) -> Self:
        """Bounds in which infinity and NaN have become null."""
        return cls(estimate=finite(estimate), low=finite(low), high=finite(high))


def finite(value: float) -> float | None:
    """The value as a plain float, or None for infinity and NaN."""
    return float(value) if math.isfinite(value) else None


def tail(confidence: float) -> float:
    """The chance on each side of a two-sided interval."""
    if not 0 <= confidence < 1:
        raise InputError("confidence must be at least 0 and below 1, such as 0.9.", field="confidence")
    return (1 - confidence) / 2


def check_shares(shares: Sequence[float]) -> None:
    """Refuse shares of use that do not make up the whole, allowing for rounding."""
    if abs(sum(shares) - 1) > 0.011:
        raise ValueError(f"The shares of use add up to {sum(shares):g}. Make them add up to 1")


def near_one(reliability: float) -> str:
    """A reliability with enough digits to give its shortfall from 1 to three figures."""
    if not 0.5 < reliability < 1:
        return f"{reliability:.3g}"
    return f"{reliability:.{min(15, 2 - math.floor(math.log10(1 - reliability)))}f}".rstrip("0")
