"""Acceptance tests as lines for a terminal."""

from collections.abc import Iterator

import numpy as np

from srgm.cli.bounds_text import figure, note_lines, with_range
from srgm.cli.table import paragraph, table
from srgm.history import Floats
from srgm.release import wording
from srgm.release.acceptance import Demonstration, ExactBounds, Plans
from srgm.release.acceptance.chart import DecisionChart
from srgm.release.acceptance.plan import Line, Plan
from srgm.release.acceptance.schema import Point, near_one
from srgm.text import printable

_WIDTH = 64
_HEIGHT = 16


def demonstration_lines(state: Demonstration) -> Iterator[str]:
    yield from paragraph(f"{state.decision.upper()}. {state.summary}")
    yield ""
    yield from _chart(state.chart, printable(state.unit))
    yield ""
    yield from _rule(state.plan, state.measure)
    quantity = "Failure probability" if state.measure == "runs" else "MTBF"
    yield f"{quantity} over all the data: {with_range(state.observed)}, at {wording.percent(state.confidence)}."
    if state.demonstrated_mtbf:
        yield from paragraph(
            f"Highest MTBF already demonstrated: {figure(state.demonstrated_mtbf)} {state.unit}, "
            f"which rules out {figure(state.ruled_out_mtbf)} or less."
        )
    yield from note_lines(state.notes)


def plans_lines(result: Plans) -> Iterator[str]:
    header = ["Plan", "Longest", "Mean if good", "Mean if bad", "True alpha", "True beta"]
    rows = [
        [
            plan.kind,
            wording.exact(plan.max_length) if plan.max_length else "no limit",
            *map(figure, (plan.expected_length_good, plan.expected_length_bad, plan.true_alpha, plan.true_beta)),
        ]
        for plan in result.plans
    ]
    yield from table(header, rows)
    for plan in result.plans:
        yield ""
        yield from _rule(plan, result.measure)
    yield ""
    yield "Chance to accept, and mean length, at each true level:"
    curves = [
        [figure(points[0].level), *(f"{p.acceptance:.3f} {wording.exact(p.expected_length):>7}" for p in points)]
        for points in zip(*(plan.operating_curve for plan in result.plans), strict=True)
    ]
    level = "Failure probability" if result.measure == "runs" else "MTBF"
    yield from table([level, *(plan.kind for plan in result.plans)], curves)


def bounds_lines(result: ExactBounds) -> Iterator[str]:
    yield f"Exact {'one' if result.one_sided else 'two'}-sided bounds at {wording.percent(result.confidence)}:"
    if result.reliability:
        yield f"Failure probability  {with_range(result.failure_probability)}"
        yield f"Reliability per run  {with_range(result.reliability, near_one)}"
    else:
        yield f"Failure rate  {with_range(result.failure_rate)}"
        yield f"MTBF          {with_range(result.mtbf)}"


def _rule(plan: Plan, measure: str) -> Iterator[str]:
    yield f"The {plan.kind} plan:"
    if plan.accept_line and plan.reject_line:
        yield f"  accept when {_line(plan.accept_line, measure, below=True)}"
        yield f"  reject when {_line(plan.reject_line, measure, below=False)}"
    for checkpoint in plan.checkpoints:
        length = wording.exact(checkpoint.length)
        where = f"after {length} runs" if measure == "runs" else f"at time {length}"
        allowed = wording.amount(str(checkpoint.accept), "failures")
        yield f"  {where}, accept with at most {allowed}; reject on reaching {checkpoint.reject} by then"


def _line(line: Line, measure: str, below: bool) -> str:
    if measure == "runs":
        return f"failures {'<=' if below else '>='} {line.intercept:.5g} + {line.slope:.5g} x runs"
    return f"time {'>=' if below else '<='} {line.length_at_zero:.6g} + {line.length_per_failure:.6g} x failures"


def _chart(chart: DecisionChart, unit: str) -> Iterator[str]:
    height = int(min(_HEIGHT, chart.max_failures + 1))
    failures = np.linspace(0, chart.max_failures, height)
    lengths = np.linspace(0, chart.max_length, _WIDTH)
    grid = np.full((height, _WIDTH), " ")
    for row, level in enumerate(failures):
        if (accept_from := _lengths_at(chart.accept, level).min()) < chart.max_length:
            grid[row, lengths >= accept_from] = "."
        if (reject_until := _lengths_at(chart.reject, level).max()) > 0:
            grid[row, lengths <= reject_until] = "x"
    cells = np.array(chart.path) / [chart.max_length, chart.max_failures] * [_WIDTH - 1, height - 1]
    for column, row in np.linspace(cells[:-1], cells[1:], _WIDTH).reshape(-1, 2).round().astype(int):
        grid[row, column] = "*"
    grid[round(cells[-1, 1]), round(cells[-1, 0])] = "@"

    margin = len(f"{chart.max_failures:,.0f}")
    yield "Failures:  x reject   . accept   * the test   @ now"
    for row in reversed(range(height)):
        label = f"{failures[row]:,.0f}" if row % 5 == 0 or row == height - 1 or height < _HEIGHT else ""
        yield f"{label:>{margin}} |{''.join(grid[row])}".rstrip()
    yield f"{'':>{margin}} +{'-' * _WIDTH}"
    yield f"{'':>{margin}}  0{f'{wording.exact(chart.max_length)} {unit}':>{_WIDTH - 1}}"


def _lengths_at(boundary: list[Point], level: float) -> Floats:
    """Where a boundary stands at this many failures: at several lengths where it runs level."""
    lengths, failures = np.array(boundary).T
    return lengths[failures == level] if level in failures else np.interp([level], failures, lengths)
