"""The charts of acceptance tests, pass/fail growth and steady operation."""

from srgm.release import wording
from srgm.release.acceptance import Demonstration
from srgm.release.passfail import Growth
from srgm.report.axes import ChartAxis, length_axis, number_axis, share_axis
from srgm.report.chart import Chart, Layer, horizontal, steps
from srgm.system import Steady
from srgm.system.lifetimes import Lifetimes

_STAGES_LABELLED = 8
# Past this many, ranges and dots would run into one another.
_STAGES_MARKED = 60


def demonstration_chart(test: Demonstration) -> Chart:
    """The course of a sequential test between its two regions."""
    chart = test.chart
    right, top = chart.max_length, chart.max_failures
    stop = test.stopped_at
    layers = [
        Layer("area", "accept-region", [*chart.accept, (right, top), (right, 0)]),
        Layer("area", "reject-region", [*chart.reject, (0, top), (0, 0)]),
        Layer("line", "seen", chart.path, "This test"),
        Layer("line", "accept", _edge(chart.accept, right), "Accept to the right"),
        Layer("line", "reject", _edge(chart.reject, right), "Reject to the left"),
        Layer("dots", "seen", [(stop.length, stop.failures)] if stop else [], "Decided here"),
    ]
    counts = number_axis(0, top, whole=True)
    y = ChartAxis(0, top, {count: label for count, label in counts.labels.items() if count <= top})
    x = length_axis(0, right, f"Test length in {test.unit}")
    return Chart("demonstration", "Demonstration chart", "Failures", x, y, layers, test.summary)


def growth_chart(growth: Growth) -> Chart:
    """Each stage's reliability, with the best curve through them."""
    stages = [(stage.number, stage.reliability) for stage in growth.stages]
    estimates = [(number, bounds.estimate or 0) for number, bounds in stages]
    marked = stages if len(stages) <= _STAGES_MARKED else []
    best = next((model for model in growth.models if model.name == growth.best_model), None)
    numbers = [number for number, _ in stages]
    labels = {float(number): f"{number:,}" for number in numbers[:: len(numbers) // _STAGES_LABELLED + 1]}
    x = ChartAxis(numbers[0] - 0.5, numbers[-1] + 0.5, labels, "Stage")
    layers = [
        *(Layer("line", "whisker", [(at, each.low or 0), (at, each.high or 1)], "Range") for at, each in marked),
        Layer("line", "fitted", list(zip(numbers, best.fitted, strict=True)) if best else [], growth.best_model),
        Layer("dots" if marked else "line", "seen", estimates, "Passed"),
        horizontal(growth.target, x, f"Target: {wording.percent(growth.target or 0)}"),
    ]
    lowest = min(growth.target or 1, *(bounds.low or 0 for _, bounds in stages))
    readings = [(number, f"Stage {number}: {wording.reliability(estimate)}") for number, estimate in estimates]
    y = share_axis(lowest)
    return Chart("growth", "Reliability by stage", "Share of runs that pass", x, y, layers, readings=readings)


def steady_charts(operation: Steady) -> list[Chart]:
    """How long gaps and repairs last, each with the law that fits it best."""
    kinds = (("gaps", "Gaps between failures", operation.gaps), ("repairs", "Repair times", operation.repairs))
    return [_survival(name, title, lifetimes, operation.unit) for name, title, lifetimes in kinds if lifetimes]


def _survival(name: str, title: str, lifetimes: Lifetimes, unit: str) -> Chart:
    best = lifetimes.fit(lifetimes.best_fit)
    layers = [
        Layer("line", "seen", steps([(0, 1), *lifetimes.survival]), "Observed"),
        Layer("line", "forecast", best.survival if best else [], f"Best fit: {lifetimes.best_fit}"),
    ]
    longest = max((duration for duration, _ in lifetimes.survival), default=0)
    x = length_axis(0, longest, f"Length in {unit}")
    return Chart(name, title, "Share that lasts longer", x, share_axis(), layers)


def _edge(boundary: list[tuple[float, float]], right: float) -> list[tuple[float, float]]:
    """A region's boundary, without the stretches in which it only runs along the frame."""
    inside = [index for index, (length, _) in enumerate(boundary) if 0 < length < right]
    return boundary[max(inside[0] - 1, 0) : inside[-1] + 2] if inside else boundary
