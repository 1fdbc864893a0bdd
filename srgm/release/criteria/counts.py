"""Limits on the number of defects still to be found."""

from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import betainc, pdtr

from srgm.forecasting import Distribution
from srgm.forecasting.escapes.arguments import MAX_RELEASE_DAYS
from srgm.history import Floats, History
from srgm.release import wording
from srgm.release.criteria.base import (
    PICKING_UP,
    Count,
    ForecastCriterion,
    Unit,
    fall_not_shown,
    unit_length,
    unit_obstacle,
)
from srgm.release.criteria.open_defects import ASSUMED_FIXED, SUPPLY_FIXES, IfUnrecorded
from srgm.release.documents import CriterionResult
from srgm.release.evidence import Positive, default_horizon
from srgm.release.gate_input import Flags, GateInput, SimulatedTesting

_SHIPPING_RAISES = "reports rise when a release ships, and the forecast from ship dates does not keep the limit"


class ResidualDefects(ForecastCriterion):
    """At most so many defects still to be found."""

    kind: Literal["residual-defects"] = "residual-defects"
    at_most: Count
    life: Positive | None = None
    """Count only those found within this life, such as 365 days. By default the policy's, or else without limit."""
    unit: Unit = None

    def name(self, case: GateInput) -> str:
        if (life := self.life or case.life) is None:
            return f"{self._noun()} not yet found"
        release = case.dated_forecast
        unit = (self.life and self.unit) or case.history.unit
        return f"{self._noun()} still to be found in {wording.life(life, unit, bool(release and release.age < life))}"

    def claim(self, case: GateInput) -> str:
        return f"the {self.name(case)} number at most {self.at_most:,}"

    def limit(self, case: GateInput) -> float:
        return self.at_most

    def obstacle(self, case: GateInput) -> str | None:
        return unit_obstacle(self.unit, case.history) if self.life else None

    def rests_on_ship_dates(self, case: GateInput) -> bool:
        return bool(self._life(case) and case.dated_forecast)

    def shortage(self, case: GateInput) -> str | None:
        return case.release_shortage if self.rests_on_ship_dates(case) else case.shortage

    def distribution(self, case: GateInput) -> Distribution:
        if (life := self._life(case)) is None:
            return case.forecast.residual_defects()
        if release := case.dated_forecast:
            return release.residual_defects(min(life, MAX_RELEASE_DAYS), case.visible_severity)
        return case.forecast.residual_within(life)

    def doubt(self, case: GateInput) -> str | None:
        if self.rests_on_ship_dates(case):
            return None
        if case.recent.has_risen.item():
            return PICKING_UP
        if life := self._life(case):
            steady_mean = case.recent.steady_rate(self.confidence) * life
            holds = _fits(np.array([self.at_most]), steady_mean, case.recent.scatter, self.confidence)
            return None if holds.all() else fall_not_shown(case)
        return _SHIPPING_RAISES if self._broken_by_shipping(case) else None

    def span(self, history: History, waits: Floats | float) -> float:
        return self.life * (unit_length(self.unit, history) or 1.0) if self.life else 0.0

    def passes(self, futures: SimulatedTesting) -> Flags | None:
        case, life = futures.case, self._life(futures.case)
        if case.dated_forecast and (life or self._broken_by_shipping(case)):
            return None
        left = futures.new_within(life) if life else futures.residual
        steady_mean = futures.recent.steady_rate(self.confidence) * (life or 0)
        holds = _fits(np.array([self.at_most]), steady_mean, futures.recent.scatter, self.confidence)
        return (futures.bound(left, self.confidence) <= self.at_most) & ~futures.recent.has_risen & holds

    def _life(self, case: GateInput) -> float | None:
        """The life on the history's clock."""
        return self.span(case.history, 0.0) or case.life

    def _broken_by_shipping(self, case: GateInput) -> bool:
        if (release := case.dated_forecast) is None:
            return False
        return release.residual_defects(min_severity=case.visible_severity).cdf(self.at_most) < self.confidence


def _fits(room: Floats, mean: Floats, scatter: float, confidence: float) -> Flags:
    """Whether a negative binomial count with this mean and scatter is likely enough to fit the room."""
    return (mean == 0) | (betainc(mean / (scatter - 1), room + 1, 1 / scatter) >= confidence)


class _WithinHorizon(ForecastCriterion):
    horizon: Positive | None = None
    """How far ahead to count. By default 30 days, or on a test clock a tenth of the time so far."""
    unit: Unit = None

    def span(self, history: History, waits: Floats | float) -> Any:
        return self.horizon * self._length(history) if self.horizon else default_horizon(history, waits)

    def obstacle(self, case: GateInput) -> str | None:
        return unit_obstacle(self.unit, case.history) if self.horizon or self.unit else None

    def distribution(self, case: GateInput) -> Distribution:
        return case.forecast.new_defects(self.span(case.history, 0.0))

    def doubt(self, case: GateInput) -> str | None:
        span, room = self.span(case.history, 0.0), np.array([self.limit(case) - self.known_part(case)])
        recent, high_mean = (
            case.recent,
            np.quantile(case.forecast.paths([span], backlog=False).expected, self.confidence),
        )
        if not _fits(room, recent.steady_rate(self.confidence) * span, recent.scatter, self.confidence).all():
            return fall_not_shown(case)
        if not self._holds_at_high_rate(room, high_mean, recent.failures).all():
            return "the rate is too uncertain to rely on that"
        return _SHIPPING_RAISES if self._broken_by_shipping(case) else None

    def _length(self, history: History) -> float:
        return unit_length(self.unit, history) or 1.0

    def _broken_by_shipping(self, case: GateInput) -> bool:
        """Whether the release forecast would miss a limit that the history's own forecast keeps."""
        if (release := case.dated_forecast) is None:
            return False
        span, room = min(self.span(case.history, 0.0), MAX_RELEASE_DAYS), self.limit(case) - self.known_part(case)
        dated = release.new_defects(span, case.visible_severity)
        return dated.cdf(room) < self.confidence <= self.distribution(case).cdf(room)

    def _holds_at_high_rate(self, room: Floats, high_mean: Any, recent_failures: Floats) -> Flags:
        # The probability is an average over the rates that the data allow, and on it alone a process that narrowly
        # misses would pass up to half the time. A long silence is itself rare in such a process.
        return (recent_failures == 0) | (pdtr(room, high_mean) >= self.confidence)

    def _period(self, case: GateInput) -> str:
        length = wording.exact(self.horizon or self.span(case.history, 0.0) / self._length(case.history))
        return f"in the next {wording.amount(length, self.unit or case.history.unit)}"

    def _leaves_room(self, futures: SimulatedTesting, room: Floats | int) -> Flags | None:
        """The checks of `judge` and `doubt`, in every future. Each is made only where those before it passed."""
        if self._broken_by_shipping(futures.case):
            return None
        span, recent = self.span(futures.case.history, futures.waits), futures.recent
        room = np.broadcast_to(room, futures.found.shape)
        steady_mean = recent.steady_rate(self.confidence) * span
        high_mean = futures.bound(futures.expected_within(span), self.confidence)
        passes = futures.bound(futures.new_within(span), self.confidence) <= room
        passes[passes] = _fits(room[passes], steady_mean[passes], recent.scatter, self.confidence)
        passes[passes] = self._holds_at_high_rate(room[passes], high_mean[passes], recent.failures[passes])
        return passes


class NewDefects(_WithinHorizon):
    """At most so many new defects within a horizon."""

    kind: Literal["new-defects"] = "new-defects"
    at_most: Count

    def name(self, case: GateInput) -> str:
        return f"new {self._noun()} {self._period(case)}"

    def limit(self, case: GateInput) -> float:
        return self.at_most

    def passes(self, futures: SimulatedTesting) -> Flags | None:
        return self._leaves_room(futures, self.at_most)


class OpenAndNewDefects(_WithinHorizon):
    """The open defects plus the new ones within a horizon come to at most a share of all found so far."""

    kind: Literal["open-and-new-defects"] = "open-and-new-defects"
    at_most_share: float = Field(gt=0, le=1)
    """The share of all defects found, such as 0.1."""
    if_unrecorded: IfUnrecorded = "withhold"

    def name(self, case: GateInput) -> str:
        return f"open {self._noun()} plus new ones {self._period(case)}"

    def claim(self, case: GateInput) -> str:
        share = f"{wording.percent(self.at_most_share)} of the {case.history.failures:,} found"
        return f"{self.name(case)} come to at most {self.limit(case):,.0f} ({share})"

    def limit(self, case: GateInput) -> float:
        return float(self._allowed(case.history.failures))

    def known_part(self, case: GateInput) -> int:
        return case.evidence.count_open(case.min_severity) or 0

    def judge(self, case: GateInput) -> CriterionResult:
        result = super().judge(case).model_copy(update={"open_defects": case.evidence.count_open(case.min_severity)})
        if case.evidence.open_by_severity is not None or result.probability is None:
            return result
        # A miss with nothing open is a miss whatever is open.
        if self.if_unrecorded == "assume-none" or result.status == "not-met":
            return result.model_copy(update={"assumption": ASSUMED_FIXED})
        return self._result(case, status="unknown", reason=SUPPLY_FIXES)

    def passes(self, futures: SimulatedTesting) -> Flags | None:
        # Without fix times the backlog cannot be forecast, so it is held where it is.
        backlog = self.known_part(futures.case) if futures.open is None else futures.open
        return self._leaves_room(futures, self._allowed(futures.case.history.failures + futures.found) - backlog)

    def _allowed(self, found: Floats | int) -> Floats:
        # The nudge keeps 0.29 of 100 from rounding down to 28.
        return np.floor(self.at_most_share * found + 1e-9)
