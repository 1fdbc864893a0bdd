"""The demonstration chart as plain polylines, of bounded size for any number of failures."""

import math

import numpy as np
from pydantic import Field

from srgm.history import Floats
from srgm.release.acceptance.plan import Plan
from srgm.release.acceptance.progress import Progress
from srgm.release.acceptance.schema import Point, Record

_MAX_PATH_POINTS = 1_000


class DecisionChart(Record):
    """Failures against length. Every point is [length, failures]."""

    max_length: float
    max_failures: float
    accept: list[Point] = Field(description="From bottom to top. The region to its right accepts.")
    reject: list[Point] = Field(description="From bottom to top. The region to its left rejects.")
    path: list[Point] = Field(description=f"The course of the test, thinned to {_MAX_PATH_POINTS:,} points.")


def chart_of(plan: Plan, progress: Progress) -> DecisionChart:
    """A chart that holds the whole path and a part of both regions."""
    seen = progress.failures[-1]
    if plan.checkpoints:
        width, height = plan.checkpoints[-1].length, plan.failure_limit
    else:
        assert plan.accept_line and plan.reject_line
        width = plan.accept_line.length_at_zero + plan.accept_line.length_per_failure * max(seen, 2)
        height = plan.reject_line.intercept + 1
    width, height = 1.1 * max(width, progress.lengths[-1]), math.ceil(1.1 * max(height, seen) + 1)

    # A boundary bends only at a checkpoint's limits, or where a line meets a checkpoint or the frame.
    bends = [0.0, height]
    for checkpoint in plan.checkpoints:
        bends += [checkpoint.accept, checkpoint.reject]
    for line in filter(None, (plan.accept_line, plan.reject_line)):
        bends += [line.intercept + line.slope * edge for edge in (0, width, *(c.length for c in plan.checkpoints))]
    levels = np.unique(np.clip(bends, 0, height))
    either_side = np.clip(np.add.outer(levels, [-1e-9, 0, 1e-9]).ravel(), 0, height)

    def boundary(lengths: Floats) -> list[Point]:
        points = zip(np.clip(lengths, 0, width), np.repeat(levels, 3), strict=True)
        return list(dict.fromkeys((float(f"{length:.6g}"), float(failures)) for length, failures in points))

    kept = np.unique(np.linspace(0, len(progress.lengths) - 1, _MAX_PATH_POINTS).round().astype(int))
    return DecisionChart(
        max_length=float(f"{width:.6g}"),
        max_failures=height,
        accept=boundary(plan.accept_from(either_side)),
        reject=boundary(plan.reject_until(either_side)),
        path=list(zip(progress.lengths[kept], progress.failures[kept], strict=True)),
    )
