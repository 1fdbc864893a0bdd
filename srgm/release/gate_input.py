"""The evidence as the criteria see it: now, and in simulated futures."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from srgm.forecasting import Forecast
from srgm.history import Floats, History
from srgm.release.evidence import Evidence
from srgm.release.recent import SHARES, Recent, start_of_last
from srgm.severity import Severity

Flags = NDArray[np.bool_]

_GROUPS = 12


@dataclass(frozen=True)
class GateInput:
    """What a criterion is judged on."""

    evidence: Evidence
    forecast: Forecast
    """Of the defects that the policy counts."""
    min_severity: Severity
    """The least severity that the policy counts."""
    shortage: str | None
    """Why there is too little data to trust the forecast; None when there is enough."""

    @property
    def history(self) -> History:
        return self.forecast.history

    @property
    def recent(self) -> Recent:
        return Recent.of(self.history)


class SimulatedTesting:
    """Simulated continuations of testing. Arrays have a row for each future and a column for each of `waits`.

    `spans` are the lengths of the stretches after each wait that will be asked about. `speed` is the pace of testing
    against the present one; fixing keeps its own pace.
    """

    def __init__(self, case: GateInput, waits: Floats, spans: Iterable[Floats | float], speed: float) -> None:
        self.case = case
        self.waits = waits
        starts = [start_of_last(share, case.history, waits) for share in SHARES]
        self._times = np.unique([*starts, *(waits + offset for offset in (0.0, -waits / 2, *spans))])
        self._paths = case.forecast.paths(self._times / speed, pace=speed)
        self.found = self._at(self._paths.new)
        self.recent = Recent.of(case.history, waits, lambda times: self._paths.new[:, self._columns(times)])
        self.intensity = self._at(self._paths.intensity)
        self.residual = self._paths.residual[:, None] - self.found
        # Counts given from outside the history have no fix times to forecast from.
        tracked = case.evidence.open_defects is None
        self.open = self._at(self._paths.open) if tracked and self._paths.open is not None else None
        self.still_open = self._at(self._paths.still_open) if tracked and self._paths.still_open is not None else None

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
        bounds = np.empty_like(values)
        for column, groups in enumerate(self._look_alikes):
            for rows in groups:
                rank = int(np.ceil(confidence * len(rows))) - 1
                bounds[rows, column] = np.partition(values[rows, column], rank)[rank]
        return bounds

    @cached_property
    def _look_alikes(self) -> list[list[NDArray[np.intp]]]:
        lately = self.found - self._at(self._paths.new, -self.waits / 2)
        columns = []
        for counts in lately.T:
            edges = np.unique(np.quantile(counts, np.arange(1, _GROUPS) / _GROUPS, method="inverted_cdf"))
            group = np.searchsorted(edges, counts)
            columns.append([np.flatnonzero(group == each) for each in np.unique(group)])
        return columns

    def _at(self, values: Floats, offset: Floats | float = 0.0) -> Floats:
        return values[:, self._columns(self.waits + offset)]

    def _columns(self, times: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self._times, times)
