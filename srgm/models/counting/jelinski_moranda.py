"""Models whose hazard is in proportion to the defects left."""

import numpy as np
from scipy.special import erfcx

from srgm.history import Floats, History
from srgm.models.counting.hazard import ZERO_GAPS, HazardLikelihood
from srgm.models.extrapolation import Extrapolation, depletion
from srgm.models.likelihood import NO_GROWTH, SearchAxis, quiet_time, step_edges

_ALL_FOUND = (
    "The best fit puts N at its least possible value, as this model often does late in testing. "
    "That does not mean that no defects are left."
)
_NO_DEPLETION = "Failures do not thin out as this model expects, so the best fit has N at infinity and gives no total."


class JelinskiMoranda(HazardLikelihood):
    """Hazard `phi` (`N` - i + 1) before failure i (Jelinski and Moranda, 1972).

    The search is over found / (N - found + 1), where N cannot be below the defects found. It is 0 for an infinite N.
    """

    parameters = ("N", "phi")
    total = "N"
    time_power = 1
    """The power of time in the unit of 1 / `phi`."""

    def __init__(self, history: History, found: float | None = None) -> None:
        super().__init__(history)
        self.found = max(self.failures if found is None else found, 1.0)
        starts = (0.0, 0.3, 1.0, 3.0, 10.0, 30.0, 300.0, 1e4)
        endless = NO_GROWTH if self.time_power == 1 else _NO_DEPLETION
        self.axes = (SearchAxis(starts, at_low=endless, at_high=_ALL_FOUND, high=self.found),)

    def level(self, shape: Floats, removed: Floats) -> Floats:
        return np.maximum(self._defects(shape) - removed, 0.0) * (shape[0] / self.found)

    def params(self, shape: Floats, log_scale: Floats) -> tuple[Floats, ...]:
        return self._defects(shape), np.exp(log_scale - self.time_power * np.log(self.span)) * shape[0] / self.found

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        return depletion(*self._residual_and_phi(shape, log_scale))

    def log_prior(self, shape: Floats) -> Floats:
        """In proportion to 1 / N^2. A flat prior in the search space would lean towards no defect being left."""
        return (np.log1p(shape[0] ** 2) / 2 - 2 * np.log1p(shape[0]))[:, 0]

    def removed_by_end(self) -> float:
        """The defects that can no longer cause a failure."""
        return self.failures

    def _residual_and_phi(self, shape: Floats, log_scale: Floats) -> tuple[Floats, Floats]:
        defects, phi = JelinskiMoranda.params(self, shape, log_scale)
        return defects - self.removed_by_end(), phi

    def _defects(self, shape: Floats) -> Floats:
        unfound = self.found / shape[0] - 1
        return self.found + np.where(unfound < 1e-12, 0.0, unfound)


class SchickWolverton(JelinskiMoranda):
    """Hazard `phi` (`N` - i + 1) u, with u the time since the last failure (Schick and Wolverton, 1973)."""

    time_power = 2

    def __init__(self, history: History) -> None:
        super().__init__(history)
        if history.times is not None and not np.diff(step_edges(history))[:-1].all():
            self.notes.append(ZERO_GAPS)
            self.comparable = False

    def pace(self, start: Floats, gap: Floats) -> Floats:
        return gap

    def gap_exposure(self, start: Floats, gap: Floats) -> Floats:
        return gap * gap / 2

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        residual, phi = self._residual_and_phi(shape, log_scale)
        if self.history.times is None:
            # With counts the hazard restarts in each period, so periods to come are taken to be like those so far.
            return depletion(residual, phi * np.square(np.diff(step_edges(self.history))).sum() / self.span / 2)
        # The hazard restarts at each failure, so the intensity is taken as one over the mean gap.
        pace, root, quiet = np.sqrt(phi / (2 * np.pi)), np.sqrt(residual), quiet_time(self.history)

        def fall(times: Floats) -> Floats:
            return np.minimum(pace * times, root)

        return Extrapolation(
            expected=lambda times: fall(times) * (2 * root - fall(times)),
            intensity=lambda times: 2 * pace * (root - fall(times)),
            residual=residual,
            first_failure_hazard=lambda times: phi * residual * times * (quiet + times / 2),
            mean_gaps=lambda found: (
                np.where(found, 1.0, erfcx(quiet * np.sqrt(phi * residual / 2)))
                / (2 * pace * np.sqrt(np.maximum(residual - found, 0.0)))
            ),
        )


class Lipow(JelinskiMoranda):
    """Hazard `phi` (`N` - i + 1) (t + u / 2), t being the last failure's time and u the time since (Lipow, 1974)."""

    time_power = 2

    def __init__(self, history: History) -> None:
        super().__init__(history)
        if history.times is not None and not history.times[:1].all():
            self.notes.append(
                "This model cannot have a failure at time 0, so it is placed half the shortest gap later."
            )

    def pace(self, start: Floats, gap: Floats) -> Floats:
        return start + gap / 2

    def gap_exposure(self, start: Floats, gap: Floats) -> Floats:
        return gap * (start + gap / 4)

    def period_exposure(self, start: Floats, length: Floats) -> Floats:
        return length * (start + length / 2)

    def extrapolate(self, shape: Floats, log_scale: Floats) -> Extrapolation:
        residual, phi = self._residual_and_phi(shape, log_scale)
        # The hazard's clock runs at half speed within a gap, and catches up at the next failure.
        counted = self.history.times is None
        now, speed = (self.span, 1.0) if counted else (self.span - quiet_time(self.history) / 2, 0.5)

        def hazard(times: Floats) -> Floats:
            return phi * times * (now + times / 2)

        return Extrapolation(
            expected=lambda times: residual * -np.expm1(-hazard(times)),
            intensity=lambda times: residual * phi * (now + times) * np.exp(-hazard(times)),
            residual=residual,
            first_failure_hazard=lambda times: residual * phi * times * (now + speed * times / 2),
        )
