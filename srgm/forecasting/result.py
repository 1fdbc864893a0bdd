"""The forecast, and the questions it answers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from srgm.errors import InputError, TooLargeError
from srgm.forecasting.backtest import Backtest, run_backtest
from srgm.forecasting.distributions import Distribution, PoissonMixture, Sampled
from srgm.forecasting.ensemble import Ensemble, weigh
from srgm.forecasting.futures import Futures
from srgm.forecasting.members import DESIGN, Member
from srgm.forecasting.paths import Paths, draw_paths
from srgm.forecasting.prior import DefectPrior
from srgm.forecasting.projection import project
from srgm.forecasting.tuning import TUNINGS
from srgm.history import Floats, History

Status = Literal["ok", "too-few-data", "prior-only"]

MIN_FAILURES = 5
MAX_PATH_TIMES = 1_000
MAX_DURATION = 1e100
DRAWS = 4_000
FEW_DRAWS = 1_000

_MIN_MOMENTS = 3
_BACKLOG_STEPS = 24


@dataclass(frozen=True)
class ModelForecast:
    """One model's own answer, and its share in the combined one."""

    name: str
    status: Literal["ok", "too-few-data", "failed"]
    reason: str | None
    weight: float
    forecast: Forecast | None
    """The forecast of this model alone; None unless the status is ok."""


class Forecast:
    """What comes after a history, as made by `forecast`. Times are on the history's clock and count from its end.

    Every method answers in every `status`, but only an `ok` forecast is evidence for a release.
    """

    def __init__(self, history: History, ensemble: Ensemble, member: Member | None = None, draws: int = DRAWS) -> None:
        self.history = history
        self.prior = ensemble.prior
        self.status, self.reason = _status(history, ensemble.prior)
        self._ensemble = ensemble
        self._member = member
        self._draws = draws

    def new_defects(self, horizon: float, after: float = 0.0) -> Distribution:
        """The defects that will be found in a time of length `horizon`, starting `after` the end."""
        return PoissonMixture(self._expected(self._ensemble.periods.rhythm.average_days(_window(after, horizon))))

    def residual_defects(self, after: float = 0.0) -> Distribution:
        """The defects not yet found. The upper quantiles are infinite when the data put no bound on them."""
        found = self._expected(self._ensemble.periods.rhythm.average_days(_window(0.0, after, "after")))
        return PoissonMixture(self._futures.total - found)

    def failure_intensity(self, after: float = 0.0) -> Distribution:
        """The failures per unit of time, leaving out passing bursts and the day of the week."""
        return Sampled(self._intensity(after))

    def mtbf(self, after: float = 0.0) -> Distribution:
        """The mean time between failures: one over the intensity."""
        with np.errstate(divide="ignore", over="ignore"):
            return Sampled(1 / self._intensity(after))

    def mission_reliability(self, length: float, after: float = 0.0) -> Distribution:
        """The chance of no failure in a mission. Its days are average ones: a quiet weekend earns no credit."""
        return Sampled(np.exp(-self._expected(_window(after, length, "length"))))

    def time_to_intensity(self, target: float) -> Distribution:
        """The time until the intensity is at most `target` and stays so; infinite for never."""
        return Sampled(self._futures.time_to(_amount(target, "target")))

    @property
    def probability_falling(self) -> float:
        """The probability that the rate is now below the history's average, with recent times counting more."""
        return self._futures.falling

    def open_defects(self, after: float) -> Distribution | None:
        """The defects found and not fixed at that time, new ones included; None when fixes are not recorded."""
        times = np.linspace(0, _amount(after, "after"), _BACKLOG_STEPS + 1)[1:]
        backlog = None if self.history.fix_times is None else self.paths(times).open
        return None if backlog is None else Sampled(backlog[:, -1])

    def past_intensity(self, times: ArrayLike) -> Floats:
        """The rate as the models followed it through the history, at times since its start."""
        periods = self._ensemble.periods
        rates = self._ensemble.track.rates @ self._ensemble.weights(self._member) / periods.span
        return np.interp(_times(times), self.history.end - (1 - periods.middles) * periods.span, rates)

    @cached_property
    def models(self) -> tuple[ModelForecast, ...]:
        """Each model's own answer and weight, heaviest first. The weights add up to 1."""
        members = self._ensemble.hypotheses.members if self._member is None else (self._member,)
        return tuple(sorted(map(self._model, members), key=lambda model: -model.weight))

    def backtest(self, horizon: float | None = None) -> Backtest:
        """Forecasts from earlier cutoffs beside what happened. The horizon is at most a quarter of the history."""

        def predict(earlier: History, span: float) -> Distribution | None:
            past = Forecast(earlier, weigh(earlier, self.prior, self._ensemble.tuning), self._member, self._draws)
            return past.new_defects(span) if past.status == "ok" else None

        end = self.history.end
        return run_backtest(
            self.history, end / 10 if horizon is None else min(_amount(horizon, "horizon"), end / 4), predict
        )

    def paths(self, times: ArrayLike, pace: float = 1.0) -> Paths:
        """Joint draws of the future at these times. At a `pace` of 2, defects are found, not fixed, twice as fast."""
        grid = _times(times)
        if len(grid) > MAX_PATH_TIMES:
            raise TooLargeError(f"times has {len(grid):,} values. Give at most {MAX_PATH_TIMES:,}.", field="times")
        if not len(grid) or np.any(np.diff(grid) < 0):
            raise InputError("times must hold at least one time, in increasing order.", field="times")
        return draw_paths(self.history, self._futures, self._ensemble.periods.rhythm, grid, _amount(pace, "pace"))

    def __repr__(self) -> str:
        return f"Forecast({self.status}, after {self.history!r})"

    @cached_property
    def _futures(self) -> Futures:
        return project(self._ensemble, self._member, self._draws)

    def _expected(self, window: Floats) -> Floats:
        return np.diff(self._futures.expected_at(window))[:, 0].clip(0)

    def _intensity(self, after: float) -> Floats:
        return self._futures.intensity_at(np.array([_amount(after, "after")]))[:, 0]

    def _model(self, member: Member) -> ModelForecast:
        weight = float(self._ensemble.weights(self._member)[self._ensemble.owns(member)].sum())
        if self.status != "ok" and member is not DESIGN:
            return ModelForecast(member.name, "too-few-data", self.reason, weight, None)
        if self._ensemble.failed(member):
            reason = "Its predictions could not be computed for this history, so the other models share its weight."
            return ModelForecast(member.name, "failed", reason, weight, None)
        alone = Forecast(self.history, self._ensemble, member, FEW_DRAWS)
        return ModelForecast(member.name, "ok", None, weight, alone)


def forecast(history: History, *, prior: DefectPrior | None = None) -> Forecast:
    """Forecast the failures that follow a history. The same input gives the same output."""
    if not isinstance(history, History):
        raise InputError(
            "history must be a History. Build one with History.from_times, History.from_counts or srgm.read.",
            field="history",
        )
    return Forecast(history, weigh(history, prior, TUNINGS[history.clock]))


def _status(history: History, prior: DefectPrior | None) -> tuple[Status, str | None]:
    failures = history.failures
    if prior is not None and not failures:
        return "prior-only", "No failure has been seen yet, so this rests on the design's estimate alone."
    if failures < MIN_FAILURES:
        return "too-few-data", f"A forecast needs at least {MIN_FAILURES} failures, and this history has {failures}."
    if history.times is not None and np.count_nonzero(np.diff(history.times)) + 1 < _MIN_MOMENTS:
        return "too-few-data", "The failures all bear one or two time stamps, as after a bulk import, and show no rate."
    if history.ends is not None and len(history.ends) < _MIN_MOMENTS:
        return "too-few-data", f"A forecast needs at least {_MIN_MOMENTS} periods to see how the rate changes."
    return "ok", None


def _amount(value: float, name: str) -> float:
    if not (math.isfinite(value) and 0 <= value <= MAX_DURATION):
        raise InputError(f"{name} is {value:g}. Give a number from 0 to {MAX_DURATION:g}.", field=name)
    return float(value)


def _window(after: float, length: float, name: str = "horizon") -> Floats:
    return _amount(after, "after") + np.array([0.0, _amount(length, name)])


def _times(times: ArrayLike) -> Floats:
    grid = np.array(times, dtype=np.float64, ndmin=1)
    if grid.ndim != 1 or not np.all((grid >= 0) & (grid <= MAX_DURATION)):
        raise InputError(f"times must be a flat list of numbers from 0 to {MAX_DURATION:g}.", field="times")
    return grid
