"""Metrics in Prometheus's text format."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import starmap
from typing import Any

from fastapi import Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

AS_TEXT: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {"text/plain": {}}}}}
"""For the decorator of a route that answers with `exposition`."""


@dataclass
class _Collected(Collector):
    metrics: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


def exposition(metrics: Iterable[Metric]) -> Response:
    """The answer to a scrape."""
    return Response(generate_latest(_Collected(metrics)), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def gauge_exposition(gauges: Iterable[Metric]) -> Response:
    """The same for very many gauges, whose labels repeat. The library would check and escape each one every time."""

    @cache
    def label(name: str, value: str) -> str:
        escaped = value.replace("\\", "\\\\").replace("\n", "\\n").replace('"', '\\"')
        return f'{name}="{escaped}"'

    lines = []
    for gauge in gauges:
        lines += [f"# HELP {gauge.name} {gauge.documentation}\n", f"# TYPE {gauge.name} gauge\n"]
        for sample in gauge.samples:
            labels = ",".join(starmap(label, sorted(sample.labels.items())))
            lines.append(f"{sample.name}{{{labels}}} {floatToGoString(sample.value)}\n")
    return Response("".join(lines), media_type=CONTENT_TYPE_PLAIN_0_0_4)
