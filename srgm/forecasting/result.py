"""The forecast, and the questions it answers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from srgm.errors import InputError, TooLargeError
from srgm.forecasting.backtest import Backtest, run_backtest
from srgm.forecasting.combined import CombinedPredictor
from srgm.forecasting.distributions import Distribution, PoissonMixture, Sampled
from srgm.forecasting.ensemble import weigh
from srgm.forecasting.parts import PartPredictor
from srgm.forecasting.paths import Paths, draw_paths
from srgm.forecasting.predictor import Predictor
from srgm.forecasting.prior import DefectPrior
from srgm.forecasting.tables import Row, frame_of, html_of, number
from srgm.forecasting.tuning import TUNINGS
from srgm.history import Floats, History
from srgm.severity import SEVERITIES, Severity

if TYPE_CHECKING:
    import pandas as pd

MAX_PATH_TIMES = 1_000
"""The most times at which one call of `Forecast.paths` gives the futures."""
MAX_DURATION = 1e100
"""The longest time that a forecast can be asked about."""

_BACKLOG_STEPS = 24
_BACKLOG_DRAWS = 800
_YEAR = 365.0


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
    """The failures predicted after a history; see `forecast`. Times are on the history's clock, from its end.

    Every method answers in every `status`, but only an `ok` forecast is evidence for a release.
    """

    def __init__(self, predictor: Predictor) -> None:
        self.history = predictor.history
        self.prior = predictor.prior
        self.model = predictor.model
        """The one model that was asked for; None for the combined forecast."""
        self.status, self.reason = predictor.status, predictor.reason
        self._predictor = predictor

    def new_defects(self, horizon: float, after: float = 0.0) -> Distribution:
        """The defects that will be found in a time of length `horizon`, starting `after` the end."""
        return PoissonMixture(self._expected(self._predictor.rhythm.average_days(_window(after, horizon))))

    def residual_defects(self, after: float = 0.0) -> Distribution:
        """The defects not yet found. The upper quantiles are infinite when the data put no bound on them."""
        found = self._expected(self._predictor.rhythm.average_days(_window(0.0, after, "after")))
        return PoissonMixture(self._predictor.futures.total - found)

    @property
    def default_life(self) -> float:
        """The next year, or on a test clock as long again as the testing so far."""
        return _YEAR if self.history.clock == "calendar" else self.history.end or 1.0

    def residual_within(self, life: float | None = None) -> Distribution:
        """The defects still to be found within the software's `life`, counted from now. The range is always finite."""
        return self.new_defects(self.default_life if life is None else _amount(life, "life"))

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
        return Sampled(self._predictor.futures.time_to(_amount(target, "target")))

    @property
    def probability_falling(self) -> float:
        """The probability that the rate is now below the history's average, with recent times counting more."""
        return self._predictor.futures.falling

    def open_defects(self, after: float) -> Distribution | None:
        """The defects found and not fixed at that time, new ones included; None when fixes are not recorded."""
        times = np.linspace(0, _amount(after, "after"), _BACKLOG_STEPS + 1)[1:]
        backlog = None if self.history.fix_times is None else self.paths(times, draws=_BACKLOG_DRAWS).open
        return None if backlog is None else Sampled(backlog[:, -1])

    def past_intensity(self, times: ArrayLike) -> Floats:
        """The estimated failure rate during the history, at times since its start."""
        return self._predictor.past_intensity(_times(times))

    def part(self, history: History) -> Forecast:
        """The forecast of some of these failures, such as one component's, given their history up to the same end.

        It is a share of each of this forecast's futures, so it never exceeds them, and it has the same `status`.
        """
        if history.failures == self.history.failures and history.clock == self.history.clock:
            return self
        return Forecast(PartPredictor(history, self._predictor))

    def at_least(self, severity: Severity) -> Forecast:
        """The `part` that has this severity or above. It never exceeds the part for a lower severity."""
        if severity not in SEVERITIES:
            raise InputError(f"severity is {severity!r}. Use one of {', '.join(SEVERITIES)}.", field="severity")
        part = self
        for step in SEVERITIES[1 : SEVERITIES.index(severity) + 1]:
            part = part.part(self.history.at_least(step))
        return part

    @cached_property
    def models(self) -> tuple[ModelForecast, ...]:
        """Each model's own answer and weight, heaviest first. The weights add up to 1."""
        return tuple(
            ModelForecast(name, status, reason, weight, None if alone is None else Forecast(alone))
            for name, status, reason, weight, alone in sorted(self._predictor.models(), key=lambda each: -each.weight)
        )

    def backtest(self, horizon: float | None = None) -> Backtest:
        """Forecasts from earlier cutoffs beside what happened. The horizon is at most a quarter of the history."""

        def predict(earlier: History, span: float) -> Distribution | None:
            past = Forecast(self._predictor.refit(earlier))
            return past.new_defects(span) if past.status == "ok" else None

        end = self.history.end
        return run_backtest(
            self.history, end / 10 if horizon is None else min(_amount(horizon, "horizon"), end / 4), predict
        )

    def paths(self, times: ArrayLike, pace: float = 1.0, *, draws: int | None = None, backlog: bool = True) -> Paths:
        """Joint draws of the future at these times. At a `pace` of 2, defects are found, not fixed, twice as fast.

        To save time, `draws` keeps only about that many futures, and `backlog=False` leaves out the open defects.
        """
        if draws is not None and draws < 1:
            raise InputError(f"draws is {draws}. Give at least 1.", field="draws")
        grid = _times(times)
        if len(grid) > MAX_PATH_TIMES:
            raise TooLargeError(f"times has {len(grid):,} values. Give at most {MAX_PATH_TIMES:,}.", field="times")
        if not len(grid) or np.any(np.diff(grid) < 0):
            raise InputError("times must hold at least one time, in increasing order.", field="times")
        futures = self._predictor.futures if draws is None else self._predictor.futures.sample(draws)
        return draw_paths(self.history, futures, self._predictor.rhythm, grid, _amount(pace, "pace"), backlog)

    def to_frame(self) -> pd.DataFrame:
        """The main answers as a DataFrame, each with its median and 90% interval."""
        return frame_of(self._rows())

    def __repr__(self) -> str:
        start = f"Forecast({self.status}, after {self.history!r}"
        if self.status == "too-few-data":
            return f"{start})"
        label, residual = self._rows()[1]
        return f"{start}; {label}: {residual.summary()})"

    def _repr_html_(self) -> str:
        history = self.history
        title = f"Forecast after {history.failures:,} failures in {number(history.end)} {history.unit}."
        return html_of(f"{title} {self.reason or ''}", [] if self.status == "too-few-data" else self._rows())

    def _rows(self) -> list[Row]:
        unit, life = self.history.unit, self.default_life
        horizon = 30.0 if self.history.clock == "calendar" else life / 10
        return [
            (f"new defects in the next {number(horizon)} {unit}", self.new_defects(horizon)),
            (f"defects still to be found within {number(life)} {unit}", self.residual_within()),
            ("defects still to be found, without a time limit", self.residual_defects()),
            (f"failure intensity (failures / {unit})", self.failure_intensity()),
            (f"MTBF ({unit})", self.mtbf()),
        ]

    def _expected(self, window: Floats) -> Floats:
        return np.diff(self._predictor.futures.expected_at(window))[:, 0].clip(0)

    def _intensity(self, after: float) -> Floats:
        return self._predictor.futures.intensity_at(np.array([_amount(after, "after")]))[:, 0]


def forecast(history: History, *, prior: DefectPrior | None = None, model: str | None = None) -> Forecast:
    """Forecast the failures that follow a history. The same input gives the same output.

    Several models are combined, unless `model` names one, such as "shooman". A named model does not use `prior`.
    """
    if not isinstance(history, History):
        raise InputError(
            "history must be a History. Build one with History.from_times, History.from_counts or srgm.read.",
            field="history",
        )
    if model is not None:
        from srgm.forecasting.single_model import SingleModelPredictor  # The fitting code is slow to import.

        return Forecast(SingleModelPredictor(history, model))
    return Forecast(CombinedPredictor(history, weigh(history, prior, TUNINGS[history.clock])))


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
