"""Telling dates that lie far outside the rest, such as a 1970 from an empty cell or a mistyped year."""

from datetime import timedelta

import numpy as np

from srgm.history import Floats

CLOCK_SKEW = timedelta(days=1)
"""How far ahead a date may be and still be taken for the present, as an export without a time zone needs."""

_YEAR = 365 * 86_400.0
_FEWEST_TO_JUDGE = 5
_LARGEST_SHARE = 0.1
_SPANS_AWAY = 2
# No tracker is this much older than its next issue, however many rows say so or how long its history is.
_DECADE = 10 * _YEAR


def usual_range(times: Floats) -> tuple[float, float]:
    """The first and last of some POSIX times, leaving out a few that lie far from the rest.

    Far means more than a year, and more than twice the span of the rest.
    """
    ordered = np.sort(times)
    if len(ordered) < 2:
        return -np.inf, np.inf
    ordered = ordered[_strays_at_start(ordered, any_number=True) :]
    return float(ordered[0]), float(ordered[-1 - _strays_at_start(-ordered[::-1], any_number=False)])


def _strays_at_start(ordered: Floats, *, any_number: bool) -> int:
    gaps, strays = np.diff(ordered), np.arange(1, len(ordered))
    rest = len(ordered) - strays
    # Measured to a late quantile, so that a stray date at the other end does not hide this one.
    span = ordered[strays + ((rest - 1) * (1 - _LARGEST_SHARE)).astype(int)] - ordered[1:]
    are_few = (strays <= max(1, _LARGEST_SHARE * len(ordered))) & (rest >= _FEWEST_TO_JUDGE)
    is_far = are_few & (gaps > np.maximum(_YEAR, _SPANS_AWAY * span))
    if any_number:
        is_far |= (gaps > _DECADE) & (are_few | (ordered[:-1] < _DECADE + _YEAR))
    return int(strays[is_far].max(initial=0))
