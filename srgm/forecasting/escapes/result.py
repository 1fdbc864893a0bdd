"""The release forecast, and the questions it answers."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from srgm import clock
from srgm.errors import InputError
from srgm.forecasting.distributions import Distribution, PoissonMixture
from srgm.forecasting.escapes.arguments import (
    MAX_RELEASE_DAYS,
    checked_day,
    checked_days,
    checked_length,
    checked_moment,
)
from srgm.forecasting.escapes.constants import ModelConstants
from srgm.forecasting.escapes.defects import ProductDefects, end_of, severity_rank
from srgm.forecasting.escapes.doubts import doubts_about
from srgm.forecasting.escapes.fitted import FITTED
from srgm.forecasting.escapes.model import simulate
from srgm.forecasting.escapes.records import ReleaseActivity, ReleaseRecord, ReplayedRelease
from srgm.forecasting.escapes.shares import share_draws
from srgm.forecasting.escapes.timeline import Shipment, timeline_of
from srgm.forecasting.tables import Row, frame_of, html_of
from srgm.history import Floats
from srgm.messages import Message
from srgm.severity import Severity

if TYPE_CHECKING:
    import pandas as pd

_ACTIVITY_DAYS = 90.0
_COMPARED = 3
_SEED = 4


class ReleaseForecast:
    """The defects still to be reported against a release, as made by `forecast_release`.

    Days count from the end of the ship date, in UTC, and are negative before it.
    """

    def __init__(
        self,
        defects: ProductDefects,
        release: str,
        ship_dates: Mapping[str, date],
        until: date,
        component: str | None = None,
        constants: ModelConstants = FITTED,
    ) -> None:
        if not isinstance(release, str):
            raise InputError(f"release is {release!r}. Give its name as text, such as '2.10'.", field="release")
        if release not in ship_dates:
            raise InputError(
                f"ship_dates has no date for the release {release!r}. Add its past or planned date, under that name.",
                field="ship_dates",
            )
        self.release = release
        self.ship_date = ship_dates[release]
        self.until = until
        self.component = component
        self._defects = defects
        self._ship_dates = ship_dates
        self._timeline = timeline_of(defects, release, {r: end_of(d) for r, d in ship_dates.items()}, end_of(until))
        self._constants = constants
        if abs(self.age) > MAX_RELEASE_DAYS:
            raise InputError(
                f"The ship date {self.ship_date} is over {MAX_RELEASE_DAYS:,} days from {until}. Check the year.",
                field="ship_dates",
            )

    @property
    def age(self) -> float:
        """The days from the ship date to `until`; negative before shipping."""
        return self._timeline.now

    @property
    def names_releases(self) -> bool:
        """Whether defects name releases. If not, all the product's defects are counted."""
        return self._timeline.named

    @cached_property
    def doubts(self) -> tuple[Message, ...]:
        """Signs that the data do not show this release's defects, in which case the forecast is too low."""
        return tuple(doubts_about(self._defects, self._timeline, self.component))

    @cached_property
    def record(self) -> ReleaseRecord:
        """What has been reported against this release so far."""
        return self._record(self._timeline.own)

    @cached_property
    def earlier(self) -> tuple[ReleaseRecord, ...]:
        """The releases that shipped before this one and since the records began, oldest first."""
        return tuple(map(self._record, self._timeline.earlier))

    def escapes(self, days: float = 90, min_severity: Severity = "low") -> Distribution:
        """The defects to be reported from the ship date, or from `until` if later, to `days` after the ship date."""
        return self._between(0.0, checked_length(days, "days"), min_severity)

    def total_escapes(self, days: float = 90, min_severity: Severity = "low") -> Distribution:
        """`escapes`, plus those already reported in the first `days` after shipping."""
        return self._between(0.0, checked_length(days, "days"), min_severity, self.record.found(0, days, min_severity))

    def residual_defects(self, life: float = 365, min_severity: Severity = "low") -> Distribution:
        """The defects still to be found up to `life` days after shipping or, after that, in the next `life` days."""
        return self._between(
            self.age, checked_length(life, "life") + (self.age if life <= self.age else 0), min_severity
        )

    def new_defects(self, horizon: float, min_severity: Severity = "low") -> Distribution:
        """The defects to be reported in the `horizon` days after `until`, whether before or after shipping."""
        return self._between(self.age, self.age + checked_length(horizon, "horizon"), min_severity)

    def paths(self, days: ArrayLike, min_severity: Severity = "low") -> Floats:
        """Simulated counts from the first of `days` up to each, at [future, day]. Past counts are the real ones."""
        grid = checked_days(days)
        rng = np.random.default_rng(_SEED)
        new = rng.poisson(np.diff(self._expected(grid), prepend=self._expected(grid[:1])).clip(0))
        if severity_rank(min_severity) or self.component is not None:
            # Each defect of the whole is kept or dropped once, so that a narrower part never has more.
            for rank in range(severity_rank(min_severity) + 1):
                wider = self._share(rank - 1) if rank else 1.0
                new = rng.binomial(new, np.clip(self._share(rank) / np.maximum(wider, 1e-300), 0, 1)[:, None])
        return self.record.curve(np.minimum(grid, self.age), min_severity) + new.cumsum(axis=1)

    def last_escapes(self, days: float = 90, min_severity: Severity = "low", releases: int = 3) -> dict[str, int]:
        """The real escapes of the newest earlier releases that have been out for `days`, oldest first."""
        counts = [(each.name, each.escapes(days, min_severity)) for each in self.earlier]
        return dict([(name, count) for name, count in counts if count is not None][-releases:])

    def activity(self, min_severity: Severity = "low") -> ReleaseActivity:
        """This release's defects in the last 90 days, beside those of earlier releases at the same stage."""
        window = self.age - _ACTIVITY_DAYS, self.age, min_severity
        earlier = tuple(each.found(*window) for each in self.earlier[-_COMPARED:])
        return ReleaseActivity(_ACTIVITY_DAYS, self.record.found(*window), earlier)

    def shipping_on(self, ship_date: date) -> ReleaseForecast:
        """The forecast with another ship date. It rests on observed releases, and cannot show what a delay prevents."""
        moved = {**self._ship_dates, self.release: checked_day(ship_date, "ship_date")}
        return ReleaseForecast(self._defects, self.release, moved, self.until, self.component, self._constants)

    def as_of(self, until: date, release: str | None = None) -> ReleaseForecast:
        """The forecast of this or another release as it was on an earlier day, such as its ship date."""
        until, release = min(checked_moment(until, "until"), self.until, key=end_of), release or self.release
        known = {name: day for name, day in self._ship_dates.items() if name == release or end_of(day) <= end_of(until)}
        return ReleaseForecast(self._defects, release, known, until, self.component, self._constants)

    def replay(
        self, days: float = 90, min_severity: Severity = "low", releases: int = 8
    ) -> tuple[ReplayedRelease, ...]:
        """The track record: earlier releases forecast from their ship days, oldest first. Each costs one forecast."""
        cases = []
        for name, observed in self.last_escapes(days, min_severity, releases).items():
            shipped = self._ship_dates[name]
            past = self.as_of(shipped, name)
            # A forecast from before defects named releases counted all defects, so its outcome is another number.
            if past.names_releases == self.names_releases:
                escapes = past.escapes(days, min_severity)
                low, high = escapes.interval()
                cases.append(ReplayedRelease(name, shipped, days, low, escapes.median, high, observed))
        return tuple(cases)

    def to_frame(self) -> pd.DataFrame:
        """The main answers as a DataFrame, each with its median and 90% interval."""
        return frame_of(self._rows())

    def __repr__(self) -> str:
        label, escapes = self._rows()[0]
        return f"ReleaseForecast({self._title()}; {label}: {escapes.summary()})" + "".join(
            f"\n{each}" for each in self.doubts
        )

    def _repr_html_(self) -> str:
        return html_of(" ".join([f"Release {self._title()}.", *self.doubts]), self._rows())

    def _title(self) -> str:
        ships = "ships" if self.age < 0 else "shipped"
        return f"{self.release}, {ships} {self.ship_date}, data until {self.until:%Y-%m-%d}"

    def _rows(self) -> list[Row]:
        escapes = "further escapes" if self.age > 0 else "escapes"
        rows = [(f"{escapes} in the first {d} days", self.escapes(d)) for d in (90, 365) if d > self.age]
        life = "up to a year after shipping" if self.age < 365 else "in the next year"
        return [*rows, (f"still to be found {life}", self.residual_defects())]

    @cached_property
    def _futures(self) -> tuple[Floats, Floats]:
        return simulate(self._timeline, self._constants.product, self._constants.release)

    def _expected(self, days: Floats) -> Floats:
        edges, expected = self._futures
        place = np.interp(days, edges, np.arange(len(edges)))
        left = np.minimum(place.astype(int), len(edges) - 2)
        return expected[:, left] + (expected[:, left + 1] - expected[:, left]) * (place - left)

    @cached_property
    def _shares(self) -> Floats:
        return share_draws(self._defects, self._timeline, self.component, self._constants.share)

    def _share(self, rank: int) -> Floats:
        return self._shares[rank] if rank or self.component is not None else np.ones(len(self._futures[1]))

    def _between(self, start: float, end: float, min_severity: Severity, known: int = 0) -> Distribution:
        means = np.diff(self._expected(np.array([start, end])))[:, 0].clip(0)
        return PoissonMixture(means * self._share(severity_rank(min_severity)), known)

    def _record(self, shipment: Shipment) -> ReleaseRecord:
        kept: Any = slice(None)
        if self.component is not None:
            kept = np.isin(shipment.rows, self._defects.of_component(self.component))
        ranks = self._defects.ranks[shipment.rows[kept]]
        name = shipment.name
        return ReleaseRecord(name, self._ship_dates[name], self.age - shipment.day, shipment.ages[kept], ranks)


def forecast_release(
    defects: pd.DataFrame | ProductDefects,
    *,
    release: str,
    ship_dates: Mapping[str, date],
    until: date | None = None,
    component: str | None = None,
) -> ReleaseForecast:
    """Forecast the defects that will be reported against a release. The same input gives the same output.

    `defects` holds all the product's defects, of every release and severity. It needs `found_at`, and may have
    `severity`, and `releases` and `components` as lists. `ship_dates` gives the past or planned date of this release
    and of the others. `until` is the last day observed, whole, or a datetime; by default it is now. Later defects
    are ignored. With `component`, every answer is that component's part of the whole.
    """
    if not isinstance(ship_dates, Mapping):
        raise InputError("ship_dates must be a dict, such as {'2.3': date(2024, 3, 31)}.", field="ship_dates")
    dates = {str(name): checked_day(when, f"ship_dates[{name!r}]") for name, when in ship_dates.items()}
    product = defects if isinstance(defects, ProductDefects) else ProductDefects.from_frame(defects)
    return ReleaseForecast(
        product, release, dates, clock.now() if until is None else checked_moment(until, "until"), component
    )
