"""Prometheus counters of the requests that this process has answered."""

from functools import cache

from prometheus_client import Counter, Histogram, Metric

_BUCKET_SECONDS = (0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0)
# Anything else is the caller's own word, and would make a new series.
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"})
_WEBHOOK_REFUSALS = (400, 401, 404, 413, 429, 500, 503)


class RequestMetrics:
    """How many requests got each status, and how long they took, by route."""

    def __init__(self) -> None:
        self._answers = Counter("srgm_requests", "Requests answered.", ["method", "route", "status"], registry=None)
        self._seconds = Histogram(
            "srgm_request_seconds", "The time to answer a request.", ["route"], buckets=_BUCKET_SECONDS, registry=None
        )
        self._answers_of, self._seconds_of = cache(self._answers.labels), cache(self._seconds.labels)
        # An alert on the increase of a series misses the first burst, unless the series starts at 0.
        for status in _WEBHOOK_REFUSALS:
            self._answers_of("POST", "/v1/hooks/{source}", status)

    def add(self, method: str, route: str, status: int, seconds: float) -> None:
        """Count one answered request."""
        self._answers_of(method if method in _METHODS else "other", route, status).inc()
        self._seconds_of(route).observe(seconds)

    def collect(self) -> list[Metric]:
        """The metrics, without the times at which their series began."""
        metrics = [*self._answers.collect(), *self._seconds.collect()]
        for metric in metrics:
            metric.samples = [sample for sample in metric.samples if not sample.name.endswith("_created")]
        return metrics
