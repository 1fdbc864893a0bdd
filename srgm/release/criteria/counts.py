"""Limits on the number of defects still to be found."""

from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import betainc, pdtr

from srgm.forecasting import Distribution
from srgm.history import Floats, History
from srgm.release import wording
from srgm.release.criteria.base import PICKING_UP, Count, ForecastCriterion, Unit, fall_not_shown, unit_mismatch
from srgm.release.criteria.open_defects import ASSUMED_FIXED, SUPPLY_FIXES, IfUnrecorded
from srgm.release.documents import CriterionResult
from srgm.release.evidence import Positive, default_horizon
from srgm.release.gate_input import Flags, GateInput, SimulatedTesting


class ResidualDefects(ForecastCriterion):
    """At most so many defects not yet found."""

    kind: Literal["residual-defects"] = "residual-defects"
    at_most: Count

    def name(self, case: GateInput) -> str:
        return "defects not yet found"

    def claim(self, case: GateInput) -> str:
        return f"the defects not yet found number at most {self.at_most:,}"

    def limit(self, case: GateInput) -> float:
        return self.at_most

    def distribution(self, case: GateInput) -> Distribution:
        return case.forecast.residual_defects()

    def doubt(self, case: GateInput) -> str | None:
        return PICKING_UP if case.recent.has_risen.item() else None

    def passes(self, futures: SimulatedTesting) -> Flags:
        return (futures.bound(futures.residual, self.confidence) <= self.at_most) & ~futures.recent.has_risen


class _WithinHorizon(ForecastCriterion):
    horizon: Positive | None = None
    """How far ahead to count. By default 30 days, or on a test clock a tenth of the time so far."""
    unit: Unit = None

    def span(self, history: History, waits: Floats | float) -> Any:
        return self.horizon or default_horizon(history, waits)

    def obstacle(self, case: GateInput) -> str | None:
        return unit_mismatch(self.unit, case.history) if self.horizon or self.unit else None

    def distribution(self, case: GateInput) -> Distribution:
        return case.forecast.new_defects(self.span(case.history, 0.0))

    def doubt(self, case: GateInput) -> str | None:
        span, room = self.span(case.history, 0.0), np.array([self.limit(case) - self.known_part(case)])
        recent, high_mean = case.recent, np.quantile(case.forecast.paths([span]).expected, self.confidence)
        if not self._holds_steadily(room, recent.steady_rate(self.confidence) * span, recent.scatter).all():
            return fall_not_shown(case)
        if not self._holds_at_high_rate(room, high_mean, recent.failures).all():
            return "the rate is too uncertain to rely on that"
        return None

    def _holds_steadily(self, room: Floats, mean: Floats, scatter: float) -> Flags:
        """Whether a negative binomial count with this mean and scatter is likely enough to fit the room."""
        return (mean == 0) | (betainc(mean / (scatter - 1), room + 1, 1 / scatter) >= self.confidence)

    def _holds_at_high_rate(self, room: Floats, high_mean: Any, recent_failures: Floats) -> Flags:
        # The probability is an average over the rates that the data allow, and on it alone a process that narrowly
        # misses would pass up to half the time. A long silence is itself rare in such a process.
        return (recent_failures == 0) | (pdtr(room, high_mean) >= self.confidence)

    def _period(self, case: GateInput) -> str:
        length = wording.exact(self.span(case.history, 0.0))
        return f"in the next {wording.amount(length, self.unit or case.history.unit)}"

    def _leaves_room(self, futures: SimulatedTesting, room: Floats | int) -> Flags:
        """The checks of `judge` and `doubt`, in every future. Each is made only where those before it passed."""
        span, recent = self.span(futures.case.history, futures.waits), futures.recent
        room = np.broadcast_to(room, futures.found.shape)
        steady_mean = recent.steady_rate(self.confidence) * span
        high_mean = futures.bound(futures.expected_within(span), self.confidence)
        passes = futures.bound(futures.new_within(span), self.confidence) <= room
        passes[passes] = self._holds_steadily(room[passes], steady_mean[passes], recent.scatter)
        passes[passes] = self._holds_at_high_rate(room[passes], high_mean[passes], recent.failures[passes])
        return passes


class NewDefects(_WithinHorizon):
    """At most so many new defects within a horizon."""

    kind: Literal["new-defects"] = "new-defects"
    at_most: Count

    def name(self, case: GateInput) -> str:
        return f"new defects {self._period(case)}"

    def limit(self, case: GateInput) -> float:
        return self.at_most

    def passes(self, futures: SimulatedTesting) -> Flags:
        return self._leaves_room(futures, self.at_most)


class OpenAndNewDefects(_WithinHorizon):
    """The open defects plus the new ones within a horizon come to at most a share of all found so far."""

    kind: Literal["open-and-new-defects"] = "open-and-new-defects"
    at_most_share: float = Field(gt=0, le=1)
    """The share of all defects found, such as 0.1."""
    if_unrecorded: IfUnrecorded = "withhold"

    def name(self, case: GateInput) -> str:
        return f"open defects plus new ones {self._period(case)}"

    def claim(self, case: GateInput) -> str:
        share = f"{wording.percent(self.at_most_share)} of the {case.history.failures:,} found"
        return f"{self.name(case)} come to at most {self.limit(case):,.0f} ({share})"

    def limit(self, case: GateInput) -> float:
        return float(self._allowed(case.history.failures))

    def known_part(self, case: GateInput) -> int:
        return case.evidence.count_open(case.min_severity) or 0

    def judge(self, case: GateInput) -> CriterionResult:
        result = super().judge(case)
        if case.evidence.open_by_severity is not None or result.probability is None:
            return result
        # A miss with nothing open is a miss whatever is open.
        if self.if_unrecorded == "assume-none" or result.status == "not-met":
            return result.model_copy(update={"assumption": ASSUMED_FIXED})
        return self._result(case, status="unknown", reason=SUPPLY_FIXES)

    def passes(self, futures: SimulatedTesting) -> Flags:
        # Without fix times the backlog cannot be forecast, so it is held where it is.
        backlog = self.known_part(futures.case) if futures.open is None else futures.open
        return self._leaves_room(futures, self._allowed(futures.case.history.failures + futures.found) - backlog)

    def _allowed(self, found: Floats | int) -> Floats:
        # The nudge keeps 0.29 of 100 from rounding down to 28.
        return np.floor(self.at_most_share * found + 1e-9)
