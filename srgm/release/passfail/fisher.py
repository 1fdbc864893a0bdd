"""Fisher's exact test for two stages."""

import math

import numpy as np
from scipy import special

from srgm.release.passfail.stage import RunCounts

# Beyond this variance the hypergeometric law is normal to more digits than a p-value needs.
_NORMAL_VARIANCE = 1e7


def fisher_p_value(before: RunCounts, after: RunCounts) -> float:
    """The chance of a split of the failures at least as unlikely as this one, were both stages alike.

    Only the splits near the mean are summed, so the work stays small for any number of runs.
    """
    runs, failures = before.runs + after.runs, before.failures + after.failures
    mean = failures * after.runs / runs
    variance = mean * (before.runs / runs) * (runs - failures) / (runs - 1)
    if variance > _NORMAL_VARIANCE:
        return float(2 * special.ndtr(-abs(after.failures - mean) / math.sqrt(variance)))
    reach = 100 + 40 * math.sqrt(variance)
    fewest = max(0, failures - before.runs, math.floor(mean - reach))
    most = min(failures, after.runs, math.ceil(mean + reach))
    if not fewest <= after.failures <= most:
        return 0.0
    split = np.arange(fewest, most, dtype=float)
    ratios = (failures - split) * (after.runs - split) / ((split + 1) * (before.runs - failures + split + 1))
    logs = np.append(0.0, np.cumsum(np.log(ratios)))
    chances = np.exp(logs - logs.max())
    return min(1.0, float(chances[logs <= logs[after.failures - fewest] + 1e-9].sum() / chances.sum()))
