"""The distributions that gaps and repair times are fitted to."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from srgm.history import Floats

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class DurationDistribution(ABC):
    """A distribution of durations. `scale` is a typical duration, and `shape` a pure number."""

    scale: float
    shape: float = 1.0

    name: ClassVar[str]
    has_shape: ClassVar[bool] = True

    @abstractmethod
    def log_density(self, times: Floats) -> Floats: ...

    @abstractmethod
    def log_survival(self, times: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, shares: Floats) -> Floats: ...

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def params(self) -> dict[str, float]: ...


class WeibullDuration(DurationDistribution):
    name = "weibull"

    def log_density(self, times: Floats) -> Floats:
        return np.log(self.shape / times) + self.shape * np.log(times / self.scale) + self.log_survival(times)

    def log_survival(self, times: Floats) -> Floats:
        return -((times / self.scale) ** self.shape)

    def quantile(self, shares: Floats) -> Floats:
        return self.scale * (-np.log1p(-shares)) ** (1 / self.shape)

    def mean(self) -> float:
        return self.scale * special.gamma(1 + 1 / self.shape)

    def params(self) -> dict[str, float]:
        return {"shape": self.shape, "scale": self.scale}


class ExponentialDuration(WeibullDuration):
    name = "exponential"
    has_shape = False

    def params(self) -> dict[str, float]:
        return {"rate": 1 / self.scale}


class NormalDuration(DurationDistribution):
    """The mean is `scale`, and the standard deviation `scale / shape`."""

    name = "normal"

    def log_density(self, times: Floats) -> Floats:
        return np.log(self.shape / self.scale) - _LOG_ROOT_TWO_PI - (self.shape * (times / self.scale - 1)) ** 2 / 2

    def log_survival(self, times: Floats) -> Floats:
        return special.log_ndtr(self.shape * (1 - times / self.scale))

    def quantile(self, shares: Floats) -> Floats:
        return self.scale * (1 + special.ndtri(shares) / self.shape)

    def mean(self) -> float:
        return self.scale

    def params(self) -> dict[str, float]:
        return {"mean": self.scale, "sd": self.scale / self.shape}


class LogNormalDuration(DurationDistribution):
    """The median is `scale`, and the standard deviation of the logarithm `1 / shape`."""

    name = "log-normal"

    def log_density(self, times: Floats) -> Floats:
        return np.log(self.shape / times) - _LOG_ROOT_TWO_PI - (self.shape * np.log(times / self.scale)) ** 2 / 2

    def log_survival(self, times: Floats) -> Floats:
        return special.log_ndtr(-self.shape * np.log(times / self.scale))

    def quantile(self, shares: Floats) -> Floats:
        return self.scale * np.exp(special.ndtri(shares) / self.shape)

    def mean(self) -> float:
        return self.scale * np.exp(0.5 / self.shape**2)

    def params(self) -> dict[str, float]:
        return {"mu": math.log(self.scale), "sigma": 1 / self.shape}


class GammaDuration(DurationDistribution):
    """The mean is `scale`."""

    name = "gamma"

    def log_density(self, times: Floats) -> Floats:
        reduced = times * self.shape / self.scale
        return self.shape * np.log(reduced) - reduced - np.log(times) - special.gammaln(self.shape)

    def log_survival(self, times: Floats) -> Floats:
        return np.log(special.gammaincc(self.shape, times * self.shape / self.scale))

    def quantile(self, shares: Floats) -> Floats:
        return special.gammaincinv(self.shape, shares) * self.scale / self.shape

    def mean(self) -> float:
        return self.scale

    def params(self) -> dict[str, float]:
        return {"shape": self.shape, "scale": self.scale / self.shape}


DISTRIBUTIONS: tuple[type[DurationDistribution], ...] = (
    ExponentialDuration,
    WeibullDuration,
    NormalDuration,
    LogNormalDuration,
    GammaDuration,
)
