"""Simple curves for the share of defects left after a share s of the full test, each drawn through one known point."""

import math
from typing import Annotated

from pydantic import Field

from srgm.design.quantities import Share
from srgm.schema import Document, Setting

DEFAULT_SHAPE = 0.5

_Inside = Annotated[float, Field(ge=1e-12, le=1 - 1e-12)]


class CurveQuestion(Setting):
    """One known point of a test, and the share of the test to read the curves at."""

    tested: _Inside
    """The share of the full test that was run."""
    found: _Inside
    """The share of the defects that it found."""
    at: Share
    """The share of the full test to ask about."""
    shape: float = Field(DEFAULT_SHAPE, ge=0.1, le=10)
    """The m of the Weibull curve, which one point cannot settle."""


class DebuggingCurve(Document):
    """One curve through the known point."""

    formula: str
    """The share of defects left, in terms of s."""
    params: dict[str, float]
    share_left: float
    """The curve's value at the share asked about."""


class DebuggingCurves(Document):
    """Three curves through the same point. How far they differ shows how much the choice of curve matters."""

    exponential: DebuggingCurve
    power: DebuggingCurve
    weibull: DebuggingCurve


def debugging_curves(tested: float, found: float, *, at: float, shape: float = DEFAULT_SHAPE) -> DebuggingCurves:
    """The share of defects left after the share `at` of the full test, given that `tested` of it found `found`."""
    CurveQuestion.of({"tested": tested, "found": found, "at": at, "shape": shape})
    depletion = -math.log1p(-found)
    rate = depletion / tested
    root = math.log(tested) / math.log(found)
    scale = depletion ** (1 / shape) / tested
    return DebuggingCurves(
        exponential=DebuggingCurve(formula="exp(-a s)", params={"a": rate}, share_left=math.exp(-rate * at)),
        power=DebuggingCurve(formula="1 - s^(1/m)", params={"m": root}, share_left=1 - at ** (1 / root)),
        weibull=DebuggingCurve(
            formula="exp(-(a s)^m)", params={"a": scale, "m": shape}, share_left=math.exp(-((scale * at) ** shape))
        ),
    )
