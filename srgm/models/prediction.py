"""What a fitted model predicts, taking its fitted parameters as exact."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from srgm.display import cell_text, data_frame, html_table
from srgm.errors import InputError
from srgm.history import Floats, durations
from srgm.models.optimum import Optimum
from srgm.models.options import positive
from srgm.models.schema import Described

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_NEXT_FAILURES = 1_000
"""The most failures whose times one prediction gives."""

# Solutions are bracketed on this grid, in lengths of the history. What lies beyond it counts as never.
_GRID = np.append(0.0, np.geomspace(1e-9, 1e6, 301))
_FRAME_ROWS = 51
_NO_UNCERTAINTY = "These figures take the fitted parameters as exact. srgm.forecast allows for their uncertainty."


@dataclass(frozen=True)
class PredictionSummary(Described):
    """What the model predicts at its fitted values, without their uncertainty. Times count from the history's end."""

    residual_defects: float | None
    """Defects left. Null when the model has no total or the data give no estimate of it."""
    failure_intensity: float | None
    """Failures per unit of time, now. Null when the best fit says that every defect is found."""
    mtbf: float | None
    """Mean time between failures: one over the intensity."""
    next_failure_times: list[float]
    """When the next five failures are expected; fewer where the model expects fewer."""
    horizon: float
    """The time ahead that `expected_failures` covers."""
    expected_failures: float | None
    """Failures expected within the horizon."""
    mission: float | None
    """The mission's length, where one was asked about."""
    mission_reliability: float | None
    """The probability of no failure in the mission."""
    target_mtbf: float | None
    """The MTBF to reach, where one was asked about."""
    time_to_target: float | None
    """Further test time until the target is reached. Null for never, or without a target."""


class Prediction:
    """A model's predictions at its fitted values, as made by `Fit.predict`.

    Times are in the history's unit and count from its end; `math.inf` is never. Where the best fit says that every
    defect is found, which is no estimate, the attributes are None, `reason` says why, and the methods raise InputError.
    """

    def __init__(self, model: str, optimum: Optimum, has_total: bool, reason: str | None) -> None:
        self.model = model
        self.unit = optimum.likelihood.history.unit
        self.reason = reason
        """Why the fit lies at a boundary, if it does."""
        self._span = optimum.likelihood.span
        with np.errstate(all="ignore"):
            self._ahead = optimum.likelihood.extrapolate(optimum.shape, np.full((1, 1), optimum.log_scale))
            intensity = self._ahead.intensity(np.zeros(1)).item()
        known = 1e-300 < intensity < 1e300
        self.residual_defects: float | None = self._ahead.residual.item() if known and has_total else None
        """Defects left. None when the model has no total or the data give no estimate of it."""
        self.failure_intensity: float | None = intensity if known else None
        """Failures per unit of time, now."""
        self.mtbf: float | None = 1 / intensity if known else None
        """Mean time between failures: one over the intensity."""

    @overload
    def expected_failures(self, horizon: float) -> float: ...
    @overload
    def expected_failures(self, horizon: ArrayLike) -> float | Floats: ...
    def expected_failures(self, horizon: ArrayLike) -> float | Floats:
        """The further failures expected within a horizon, or within each of several."""
        return self._at(self._ahead.expected, horizon, "horizon")

    def mission_reliability(self, length: float) -> float:
        """The probability of no failure in a mission of this length that starts now."""
        return math.exp(-self._at(self._ahead.first_failure_hazard or self._ahead.expected, length, "length"))

    def next_failure_times(self, count: int = 5) -> list[float]:
        """When each of the next failures is expected.

        A defect-counting model adds up its mean gaps. A curve gives the times at which it has risen by 1, 2, and so on.
        """
        if not (isinstance(count, Integral) and 1 <= count <= MAX_NEXT_FAILURES):
            raise InputError(f"count is {count!r}. Give a whole number from 1 to {MAX_NEXT_FAILURES:,}.", field="count")
        found = np.arange(count, dtype=float)
        if self._ahead.mean_gaps is not None:
            return np.cumsum(self._at(self._ahead.mean_gaps, found, "count")).tolist()
        return [self._time_until(lambda times: -self._ahead.expected(times), -(k + 1)) for k in found]

    def time_to_intensity(self, target: float) -> float:
        """The further test time until the expected intensity is at most `target` and stays so."""
        return self._time_until(self._ahead.intensity, positive(target, "target"))

    def time_to_mtbf(self, target: float) -> float:
        """The further test time until the MTBF is at least `target` and stays so."""
        return self._time_until(self._ahead.intensity, 1 / positive(target, "target"))

    def to_frame(self, times: ArrayLike | None = None) -> "DataFrame":
        """The future curve, with a row for each time; by default, as far ahead as the history is long."""
        grid = np.linspace(0, self._span, _FRAME_ROWS) if times is None else durations(times, "times").ravel()
        intensity = self._at(self._ahead.intensity, grid, "times")
        with np.errstate(divide="ignore", over="ignore"):
            columns = {
                "time": grid,
                "expected_failures": self.expected_failures(grid),
                "failure_intensity": intensity,
                "mtbf": 1 / intensity,
                "mission_reliability": [self.mission_reliability(length) for length in grid],
            }
        return data_frame(columns)

    def __repr__(self) -> str:
        figures = ", ".join(f"{name} {cell_text(value)}" for name, value in self._figures() if value is not None)
        return f"Prediction({self.model}: {figures or self.reason})"

    def _repr_html_(self) -> str:
        return html_table(f"{self.model} predicts", (), self._figures(), (self.reason, _NO_UNCERTAINTY))

    def _figures(self) -> list[tuple[str, float | None]]:
        return [
            ("residual defects", self.residual_defects),
            (f"failure intensity (1/{self.unit})", self.failure_intensity),
            (f"MTBF ({self.unit})", self.mtbf),
        ]

    def _at(self, curve: Callable[[Floats], Floats], times: ArrayLike, name: str) -> Any:
        grid = durations(times, name)
        if self.failure_intensity is None:
            raise InputError(
                f"{self.model} predicts nothing at its fitted values. {self.reason or 'Its rate has fallen to 0.'} "
                f"srgm.forecast(history, model={self.model!r}) weighs the other values that fit."
            )
        with np.errstate(all="ignore"):
            values = curve(grid.ravel())[0].reshape(grid.shape)
        return values if grid.ndim else float(values)

    def _time_until(self, curve: Callable[[Floats], Floats], level: float) -> float:
        """The time from which a curve stays at or below a level."""
        from scipy.optimize import brentq

        times = _GRID * self._span
        (above,) = np.nonzero(self._at(curve, times, "times") > level)
        if not len(above):
            return 0.0
        if above[-1] == len(times) - 1:
            return math.inf
        low, high = times[above[-1] : above[-1] + 2]
        return brentq(lambda time: self._at(curve, time, "times") - level, low, high, xtol=1e-12 * high)


def summarise(
    prediction: Prediction, horizon: float, mission: float | None, target_mtbf: float | None
) -> PredictionSummary:
    """A prediction's figures in a form that goes to JSON."""
    known = prediction.failure_intensity is not None
    return PredictionSummary(
        residual_defects=prediction.residual_defects,
        failure_intensity=prediction.failure_intensity,
        mtbf=prediction.mtbf,
        next_failure_times=list(filter(math.isfinite, prediction.next_failure_times())) if known else [],
        horizon=horizon,
        expected_failures=_finite(prediction.expected_failures(horizon)) if known else None,
        mission=mission,
        mission_reliability=prediction.mission_reliability(mission) if known and mission else None,
        target_mtbf=target_mtbf,
        time_to_target=_finite(prediction.time_to_mtbf(target_mtbf)) if known and target_mtbf else None,
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
