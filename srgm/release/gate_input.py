"""The evidence as the criteria see it: now, and in simulated futures."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from srgm.forecasting import Forecast, ReleaseForecast, forecast
from srgm.history import Floats, History
from srgm.messages import Message
from srgm.release import wording
from srgm.release.evidence import Evidence
from srgm.release.recent import SHARES, RecentRate, start_of_last
from srgm.severity import SEVERITIES, Severity

Flags = NDArray[np.bool_]

FUTURES_FOLLOWED = 800
"""Enough for a ready date or a chart. The verdict itself uses all of a forecast's draws."""

_GROUPS = 12
_YEAR = 365
_rank = SEVERITIES.index


def forecast_of(evidence: Evidence, model: str | None = None) -> Forecast:
    """The forecast of the evidence's history. Under a filter it is a share of the whole's, which it cannot exceed."""
    prior = evidence.prior or (evidence.design.defect_prior() if evidence.design else None)
    whole, part = evidence.whole, evidence.history
    if whole is None or whole.clock != part.clock or whole.failures < part.failures:
        return forecast(part, prior=prior, model=model)
    combined = forecast(whole, prior=prior, model=model)
    # Thinned step by step, so that the critical defects cannot exceed the severe ones either.
    by_severity = combined.at_least(evidence.min_severity or "low")
    return (by_severity if by_severity.history.failures >= part.failures else combined).part(part)


@dataclass(frozen=True)
class GateInput:
    """What a criterion is judged on."""

    evidence: Evidence
    scope_forecast: Forecast
    """Of all the evidence's defects."""
    min_severity: Severity
    """The least severity that is counted."""
    min_defects: int
    life: float | None = None
    """The life that the policy sets."""
    evidence_severity: Severity | None = None
    """The least severity that counts towards `min_defects`, where it is not `min_severity`."""
    _by_severity: dict[Severity, "GateInput"] = field(default_factory=dict, compare=False)

    def counting(self, min_severity: Severity | None) -> "GateInput":
        """The same for a criterion with a severity of its own. It borrows strength from the defects it leaves out."""
        if min_severity is None or min_severity == self.min_severity:
            return self
        if min_severity not in self._by_severity:
            lower = min(min_severity, self.min_severity, key=_rank)
            self._by_severity[min_severity] = GateInput(
                self.evidence, self.scope_forecast, min_severity, self.min_defects, self.life, lower
            )
        return self._by_severity[min_severity]

    @cached_property
    def forecast(self) -> Forecast:
        """Of the defects that are counted."""
        return self.scope_forecast.at_least(self.min_severity)

    @property
    def history(self) -> History:
        return self.forecast.history

    @cached_property
    def recent(self) -> RecentRate:
        return RecentRate.of(self.history)

    @property
    def visible_severity(self) -> Severity:
        """The least severity that is counted and that no filter hides."""
        return max(self.min_severity, self.evidence.min_severity or "low", key=_rank)

    @property
    def dated_forecast(self) -> ReleaseForecast | None:
        """The release forecast, where it can stand in for the history's own: on the calendar, with no model named."""
        is_comparable = self.history.clock == "calendar" and self.forecast.model is None
        return self.evidence.release_forecast if is_comparable else None

    @cached_property
    def found(self) -> int:
        """The defects that count towards `min_defects`."""
        return self.evidence.history.at_least(self.evidence_severity or self.min_severity).failures

    @cached_property
    def found_earlier(self) -> int:
        """The same for the last three earlier releases."""
        release = self.evidence.release_forecast
        if release is None:
            return 0
        severity = max(self.evidence_severity or self.min_severity, self.evidence.min_severity or "low", key=_rank)
        return sum(each.found(-_YEAR, _YEAR, severity) for each in release.earlier[-3:])

    @property
    def shortage(self) -> str | None:
        """Why there is too little data to trust the history's own forecast; None when there is enough."""
        if self.found < self.min_defects:
            return self._too_few(self.found)
        return self.forecast.reason and Message(self.forecast.status, "{reason}", reason=self.forecast.reason)

    @property
    def release_shortage(self) -> str | None:
        """The same for the release forecast, for which earlier releases are evidence too."""
        if not self.found_earlier:
            return self.shortage
        found = self.found + self.found_earlier
        return self._too_few(found) if found < self.min_defects else None

    def _too_few(self, found: int) -> Message:
        few = (
            f"Only {wording.amount(str(found), 'defects')} {'have' if found > 1 else 'has'}"
            if found
            else "No defect has"
        )
        template = "{few} been found, and the policy needs {needed:,} to judge by."
        return Message("too-few-defects", template, few=few, found=found, needed=self.min_defects)


class SimulatedTesting:
    """Simulated continuations of testing. Arrays have a row for each future and a column for each of `waits`.

    `spans` are the lengths of the stretches after each wait that will be asked about. `speed` is the pace of testing
    against the present one; fixing keeps its own pace.
    """

    def __init__(self, case: GateInput, waits: Floats, spans: Iterable[Floats | float], speed: float) -> None:
        self.case = case
        self.waits = waits
        self._spans, self._speed = list(spans), speed
        starts = [start_of_last(share, case.history, waits) for share in SHARES]
        self._times = np.unique([*starts, *(waits + offset for offset in (0.0, -waits / 2, *self._spans))])
        self._paths = case.forecast.paths(self._times / speed, pace=speed, draws=FUTURES_FOLLOWED)
        self.found = self._at(self._paths.new)
        self.recent = RecentRate.of(case.history, waits, lambda times: self._paths.new[:, self._columns(times)])
        self.intensity = self._at(self._paths.intensity)
        self.residual = self._paths.residual[:, None] - self.found
        # Counts given from outside the history have no fix times to forecast from.
        tracked = case.evidence.open_defects is None
        self.open = self._at(self._paths.open) if tracked and self._paths.open is not None else None
        self.still_open = self._at(self._paths.still_open) if tracked and self._paths.still_open is not None else None

    def counting(self, min_severity: Severity | None) -> "SimulatedTesting":
        """The same for the defects of another severity or above."""
        case = self.case.counting(min_severity)
        return self if case is self.case else SimulatedTesting(case, self.waits, self._spans, self._speed)

    def new_within(self, span: Floats | float) -> Floats:
        """Defects found in the stretch after each wait."""
        return self._at(self._paths.new, span) - self.found

    def expected_within(self, span: Floats | float) -> Floats:
        """The Poisson mean of `new_within`."""
        return self._at(self._paths.expected, span) - self._at(self._paths.expected)

    def bound(self, values: Floats, confidence: float) -> Floats:
        """The upper bound that the gate would put on a hidden quantity, having watched each future until each wait.

        Refitting in every future would take hours. Instead, futures that lately found about as many defects stand in
        for one another: their spread is what is still unknown by then.
        """
        group = self._look_alikes
        sizes = (group[:, :, None] == np.arange(_GROUPS)).sum(axis=0).T
        ranks = sizes.cumsum(axis=0) - sizes + np.ceil(confidence * sizes).astype(int) - 1
        by_group = np.take_along_axis(values, np.lexsort((values, group), axis=0), axis=0)
        return np.take_along_axis(by_group, np.take_along_axis(ranks, group, axis=0), axis=0)

    @cached_property
    def _look_alikes(self) -> NDArray[np.intp]:
        """For each future and wait, its group among those that found about as many defects in the wait's later half."""
        lately = self.found - self._at(self._paths.new, -self.waits / 2)
        edges = np.quantile(lately, np.arange(1, _GROUPS) / _GROUPS, axis=0, method="inverted_cdf")
        return (edges[:, None, :] < lately).sum(axis=0)

    def _at(self, values: Floats, offset: Floats | float = 0.0) -> Floats:
        return values[:, self._columns(self.waits + offset)]

    def _columns(self, times: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self._times, times)
