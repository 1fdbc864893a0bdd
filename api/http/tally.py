"""Counts of this process's requests. Only the event loop touches them, so they need no lock."""

from bisect import bisect_left
from collections import Counter, defaultdict

BUCKET_SECONDS = (0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0)

# Anything else is the caller's own word, and would make a new series.
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"})


class Tally:
    """Plain counters, which cost a fraction of what the Prometheus client's locked ones do."""

    def __init__(self) -> None:
        self.answers: Counter[tuple[str, str, int]] = Counter()
        """By method, route and status."""
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.buckets: defaultdict[str, list[int]] = defaultdict(lambda: [0] * (len(BUCKET_SECONDS) + 1))

    def add(self, method: str, route: str, status: int, seconds: float) -> None:
        """Count one answered request."""
        self.answers[method if method in _METHODS else "other", route, status] += 1
        self.seconds[route] += seconds
        self.buckets[route][bisect_left(BUCKET_SECONDS, seconds)] += 1
