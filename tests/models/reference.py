"""Each model as its textbook formula in the public parameters, written without srgm's own mathematics."""

import numpy as np
from scipy import stats

from srgm import History

DISTRIBUTIONS = {
    "goel-okumoto": lambda b: stats.expon(scale=1 / b),
    "delayed-s": lambda b: stats.gamma(2, scale=1 / b),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "pareto": lambda shape, scale: stats.lomax(shape, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "log-normal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "log-logistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
    "truncated-normal": lambda location, scale: stats.norm(location, scale),
    "inflection-s": lambda location, scale: stats.logistic(location, scale),
    "gompertz": lambda location, scale: stats.gumbel_r(location, scale),
    "truncated-extreme-min": lambda location, scale: stats.gumbel_l(location, scale),
}

# The mean, its slope and its inverse.
OTHER_CURVES = {
    "constant-rate": lambda a: (lambda t: a * t, lambda t: a + 0 * t, lambda m: m / a),
    "power-law": lambda a, b: (lambda t: a * t**b, lambda t: a * b * t ** (b - 1), lambda m: (m / a) ** (1 / b)),
    "musa-okumoto": lambda a, b: (
        lambda t: a * np.log1p(b * t),
        lambda t: a * b / (1 + b * t),
        lambda m: np.expm1(m / a) / b,
    ),
    "musa-basic": lambda N, MTTF_0, C=1.0: curve("goel-okumoto", {"a": N, "b": C / (N * MTTF_0)}),
}

# Before failure i, after one at time t: the hazard is first + second x u, with u the time since.
HAZARDS = {
    "jelinski-moranda": lambda i, t, N, phi: (phi * (N - i + 1), 0),
    "shooman": lambda i, t, N, C: (C * (N - i + 1), 0),
    "schick-wolverton": lambda i, t, N, phi: (0, phi * (N - i + 1)),
    "lipow": lambda i, t, N, phi: (phi * (N - i + 1) * t, phi * (N - i + 1) / 2),
    "geometric": lambda i, t, D, k: (D * k ** (i - 1), 0),
    "discrete-growth": lambda i, t, mu: (1 / (i * mu), 0),
}

END = 100.0
# Each gives some hundreds of failures by END.
TRUE_PARAMS = {
    "goel-okumoto": {"a": 900, "b": 0.02},
    "delayed-s": {"a": 900, "b": 0.04},
    "gamma": {"a": 900, "shape": 2.5, "rate": 0.05},
    "pareto": {"a": 950, "shape": 1.2, "scale": 6},
    "weibull": {"a": 900, "shape": 1.6, "scale": 60},
    "log-normal": {"a": 900, "mu": 3.4, "sigma": 0.8},
    "log-logistic": {"a": 900, "shape": 2, "scale": 35},
    "frechet": {"a": 900, "shape": 1.3, "scale": 20},
    "truncated-normal": {"a": 900, "location": 35, "scale": 35},
    "inflection-s": {"a": 900, "location": 40, "scale": 20},
    "gompertz": {"a": 900, "location": 30, "scale": 25},
    "truncated-extreme-min": {"a": 900, "location": 55, "scale": 40},
    "constant-rate": {"a": 7},
    "power-law": {"a": 40, "b": 0.6},
    "musa-okumoto": {"a": 300, "b": 0.1},
    "musa-basic": {"N": 900, "MTTF_0": 0.05},
    "jelinski-moranda": {"N": 900, "phi": 0.02},
    "shooman": {"N": 900, "C": 0.02},
    "schick-wolverton": {"N": 900, "phi": 0.3},
    "lipow": {"N": 900, "phi": 0.0004},
    "geometric": {"D": 25, "k": 0.997},
    "discrete-growth": {"mu": 0.0004},
    "sukert-weibull": {"lambda": 8, "m": 0.8},
}


def curve(name, params):
    if name in OTHER_CURVES:
        return OTHER_CURVES[name](**params)
    law = DISTRIBUTIONS[name](**{key: value for key, value in params.items() if key != "a"})
    height = params["a"] / law.sf(0)
    return (
        lambda t: height * (law.sf(0) - law.sf(t)),
        lambda t: height * law.pdf(t),
        lambda m: law.isf(law.sf(0) - m / height),
    )


def log_likelihood(name, params, history):
    if history.times is None:
        return stats.poisson.logpmf(history.counts, _period_means(name, params, history)).sum()
    starts = np.append(0.0, history.times)
    gaps = np.diff(starts, append=history.end)
    if name == "sukert-weibull":
        law = stats.weibull_min(params["m"], scale=1 / params["lambda"])
        return law.logpdf(gaps[:-1]).sum() + law.logsf(gaps[-1])
    if name in HAZARDS:
        first, second = HAZARDS[name](np.arange(1, len(gaps) + 1), starts, **params)
        return np.log((first + second * gaps)[:-1]).sum() - (first * gaps + second * gaps**2 / 2).sum()
    mean, rate, _ = curve(name, params)
    return np.log(rate(history.times)).sum() - mean(history.end)


def _period_means(name, params, history):
    edges = np.append(0.0, history.ends)
    if name not in HAZARDS:
        return np.diff(curve(name, params)[0](edges))
    lengths, before = np.diff(edges), np.cumsum(history.counts) - history.counts
    if name == "discrete-growth":
        return lengths / ((before + history.counts / 2 + 1) * params["mu"])
    if name == "lipow":
        return params["phi"] * (params["N"] - before) * lengths * (edges[:-1] + lengths / 2)
    first, second = HAZARDS[name](before + 1, edges[:-1], **params)
    return first * lengths + second * lengths**2 / 2


def simulate(name, seed, params=None):
    """A simulated history of exact times, up to END."""
    params, random = params or TRUE_PARAMS[name], np.random.default_rng(seed)
    if name == "sukert-weibull":
        times = np.cumsum(random.weibull(params["m"], 5000) / params["lambda"])
    elif name in HAZARDS:
        times = [0.0]
        while times[-1] <= END and len(times) <= params.get("N", np.inf):
            first, second = HAZARDS[name](len(times), times[-1], **params)
            wait = random.exponential()
            times.append(times[-1] + 2 * wait / (first + np.sqrt(first**2 + 2 * second * wait)))
        times = np.array(times[1:])
    else:
        mean, _, inverse = curve(name, params)
        times = inverse(random.uniform(0, mean(END), random.poisson(mean(END))))
    return History.from_times(times[times <= END], END)


def counted(history, periods):
    counts, edges = np.histogram(history.times, periods, range=(0, history.end))
    return History.from_counts(edges[1:], counts)
