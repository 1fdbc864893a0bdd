"""A prior distribution for the total number of defects."""

import math
from dataclasses import dataclass

from srgm.errors import InputError

_LARGEST_MEDIAN = 1e9
_LARGEST_SPREAD = 10.0


@dataclass(frozen=True)
class DefectPrior:
    """A log-normal belief about the total number of defects, found or not."""

    median: float
    spread: float = 1.5
    """The standard deviation of the total's natural logarithm. At 1.5, ten times off is within the 90% interval."""

    def __post_init__(self) -> None:
        for name, largest in (("median", _LARGEST_MEDIAN), ("spread", _LARGEST_SPREAD)):
            value = getattr(self, name)
            if not (math.isfinite(value) and 0 < value <= largest):
                raise InputError(
                    f"The prior's {name} is {value:g}. Give a number above 0 and at most {largest:g}.", field=name
                )
