"""The model in which a defect causes failures until it is corrected."""

import numpy as np
from numpy.typing import ArrayLike

from srgm.errors import InputError
from srgm.history import Floats, History
from srgm.models.counting.jelinski_moranda import JelinskiMoranda
from srgm.models.likelihood import step_edges
from srgm.models.options import column, positive


class Shooman(JelinskiMoranda):
    """Hazard `C` (`N` - c) / I, for a program of I instructions with c defects corrected (Shooman, 1972).

    c comes from the history's fix times, or for test stages from `corrected`: a number for each stage, or the name of
    such a column among the history's effort measures. With neither, fixes are instant.
    """

    parameters = ("N", "C")

    def __init__(
        self, history: History, *, instructions: float = 1.0, corrected: ArrayLike | str | None = None
    ) -> None:
        self._instructions = positive(instructions, "instructions")
        self._corrected = corrected
        # In stages one defect may fail many times, so the failures set no floor under N.
        super().__init__(history, None if corrected is None else _by_stage(corrected, history).max(initial=0.0))
        if corrected is None and history.fix_times is None:
            self.notes.append("No fixes are recorded, so each is taken as instant: this is jelinski-moranda.")
        else:
            self.notes.append("Its likelihood takes the fixes as given, so AIC does not rank it against the others.")
            self.comparable = False

    def lacks(self) -> str | None:
        reason = super().lacks()
        if reason is None and np.ptp(self.removed(self.history)[1]) == 0:
            return "This model learns from how the rate changes as defects are corrected, and none was in this time."
        return reason

    def removed(self, history: History) -> tuple[Floats, Floats]:
        if self._corrected is not None:
            by_stage = _by_stage(self._corrected, history)
            return by_stage, by_stage
        if history.times is None or history.fix_times is None:
            return super().removed(history)
        # Where a fix and a failure share a time stamp, the order of their defects decides which came first.
        n = history.failures
        is_fix = np.lexsort((np.tile(np.arange(n), 2), np.concatenate([history.times, history.fix_times]))) >= n
        fixes = np.sort(history.fix_times[np.isfinite(history.fix_times)])
        at_failures = np.append(np.cumsum(is_fix)[~is_fix], len(fixes)).astype(float)
        edges = step_edges(history)
        at_start = np.searchsorted(fixes, edges[:-1], side="right").astype(float)
        step = np.searchsorted(edges, fixes[fixes > 0]) - 1
        share_of_step = (edges[step + 1] - fixes[fixes > 0]) / np.diff(edges)[step]
        return at_failures, at_start + np.bincount(step, share_of_step, n + 1)

    def removed_by_end(self) -> float:
        """Only corrected defects. From here on, one more is taken to be corrected for each failure."""
        if self._corrected is not None:
            return float(_by_stage(self._corrected, self.history)[-1])
        fixes = self.history.fix_times
        return self.failures if fixes is None else int(np.isfinite(fixes).sum())

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        defects, rate_per_defect = super().params(shape, log_scale)
        return defects, rate_per_defect * self._instructions


def _by_stage(corrected: ArrayLike | str, history: History) -> Floats:
    if history.ends is None:
        raise InputError(
            "corrected goes with counts per test stage. For exact times, give fix times.", field="corrected"
        )
    if isinstance(corrected, str):
        corrected = column(history, corrected, "corrected")
    cure = f"corrected needs {len(history.ends)} numbers: the defects corrected before each stage, never falling."
    try:
        values = np.array(corrected, dtype=float)
    except (TypeError, ValueError):
        raise InputError(cure, field="corrected") from None
    if values.shape != history.ends.shape or not np.isfinite(values).all() or (np.diff(values, prepend=0) < 0).any():
        raise InputError(cure, field="corrected")
    return values
