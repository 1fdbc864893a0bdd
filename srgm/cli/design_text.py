"""Design estimates as lines for a terminal."""

from collections import Counter
from collections.abc import Iterator

from srgm.cli.table import table
from srgm.design import CongruentPlan, DesignEstimate, Scan
from srgm.design.curves import DebuggingCurves
from srgm.design.halstead import InterfaceEstimate
from srgm.design.results import BudgetSplit
from srgm.design.source.scanner import Metrics
from srgm.text import printable

_ROWS = 15
_CAUTION = "Halstead's constants are from the 1970s. Read the count as a prior that may be ten times off."


def interface(result: InterfaceEstimate) -> Iterator[str]:
    yield f"Potential volume  {_number(result.potential_volume)}"
    yield f"Volume            {_number(result.volume)} at language level {result.language_level:g}"
    yield f"Expected defects  {_number(result.defects)} at a volume of {_number(result.volume_per_defect)} each"
    yield ""
    yield _CAUTION


def scan(result: Scan, show_all: bool) -> Iterator[str]:
    def row(name: str, each: Metrics) -> list[str]:
        operators = f"{each.operators:,} ({each.distinct_operators:,})"
        operands = f"{each.operands:,} ({each.distinct_operands:,})"
        return [name, f"{each.lines:,}", operators, operands, f"{each.volume:,.0f}", f"{each.defects:,.2f}"]

    header = ["Module", "Lines", "Operators (distinct)", "Operands (distinct)", "Volume", "Defects"]
    rows = _shortened([row(module.name, module) for module in result.modules], show_all)
    yield from table(header, [*rows, row(f"Total of {len(result.modules):,}", result)])
    yield ""
    scope = "" if result.since is None else f" in what changed since {printable(result.since)}"
    yield f"Expected defects{scope}: {_number(result.defects)} ({_number(result.measured_defects)} by measured length)."
    yield _CAUTION
    if partly_parsed := sum(module.syntax_errors for module in result.modules):
        yield f"Files with syntax that the parser did not understand, counted all the same: {partly_parsed:,}."
    if result.left_out:
        reasons = Counter(omission.reason for omission in result.left_out)
        yield f"Files and folders left out: {', '.join(f'{count:,} {reason}' for reason, count in reasons.items())}."
    if show_all:
        for title, omissions in (("Left out", result.left_out), ("Not read", result.unreadable)):
            yield from (f"{title}: {printable(omission.name)} ({omission.reason})" for omission in omissions)


def warnings(result: Scan) -> Iterator[str]:
    yield from (f"Warning: {warning}" for warning in result.warnings)
    for omission in result.unreadable[:_ROWS]:
        yield f"Warning: could not read {printable(omission.name)} ({omission.reason})."
    if (more := len(result.unreadable) - _ROWS) > 0:
        yield f"Warning: could not read {more:,} more. `srgm design halstead --all` lists them."


def plan(result: CongruentPlan) -> Iterator[str]:
    series = "" if result.series is None else f", to series {result.series:g} of {result.inputs}"
    yield f"Test length            {result.test_length:,} vectors{series}"
    yield f"Efficiency             {result.efficiency:.6g} (share left {result.share_left:.5g})"
    if result.defects is None:
        yield "Give --defects for the residual defects and the probability that none is left."
    else:
        yield f"Residual defects       {result.residual_defects:.5g} of {result.defects:g}"
        yield f"Probability none left  {result.probability_none_left:.5g}"


def curves(result: DebuggingCurves) -> Iterator[str]:
    rows = [
        [
            curve.formula,
            ", ".join(f"{key} = {value:.3g}" for key, value in curve.params.items()),
            _number(curve.share_left),
        ]
        for _, curve in result
    ]
    return table(["Curve", "Parameters", "Share left"], rows)


def estimate(result: DesignEstimate, show_all: bool) -> Iterator[str]:
    parts = [[f"{part.name} ({part.kind})", *(_number(count) for _, count in part.defects)] for part in result.parts]
    total = ["Total", *(_number(count) for _, count in result.defects)]
    header = ["Defects", "Initial", "After modules", "After integration"]
    yield from table(header, [*_shortened(parts, show_all), total])
    if result.subsystems:
        yield ""
        yield from _subsystems(result)
    if worst := result.biggest_contributor:
        measure = worst.measure.replace("_", " ")
        yield ""
        yield f"Biggest contributor: {printable(worst.name)} ({worst.kind}), with {worst.share:.0%} of the {measure}."
    if result.budget:
        yield ""
        yield from _budget(result.budget, result.defects.after_integration, show_all)


def stored(result: DesignEstimate, release: str) -> Iterator[str]:
    yield f"Stored the design of release {printable(release)}."
    yield from prior_lines(result)


def prior_lines(result: DesignEstimate) -> Iterator[str]:
    """What a design adds to a forecast."""
    initial, left = _number(result.defects.initial), _number(result.defects.after_integration)
    yield f"Design: {initial} defects before debugging, {left} after the tests it plans."
    if prior := result.prior:
        interval = f"{_number(prior.low)} to {_number(prior.high)}"
        yield f"Prior on the total: {_number(prior.median)} defects (90%: {interval})."
    if calibration := result.calibration:
        releases = printable(", ".join(calibration.releases))
        yield f"Volume per defect: {_number(calibration.volume_per_defect)}, recalibrated from {releases}."
        yield f"The estimate follows their defects. Volume has a weight of {calibration.volume_weight:.2f}, out of 1."


def _subsystems(result: DesignEstimate) -> Iterator[str]:
    def reliability(rate: float | None, mtbf: float | None, survival: float | None) -> list[str]:
        return [f"{rate:.4g}", "no failures" if mtbf is None else _number(mtbf), f"{survival:.4f}"]

    rows = [
        [
            each.name,
            _number(each.integration.residual_defects or 0.0),
            *reliability(each.failure_rate, each.mtbf, each.survival),
        ]
        for each in result.subsystems
    ]
    header = ["Subsystem", "Defects left", "Failures an hour", "MTBF (hours)", f"Survives {result.mission_hours:,g} h"]
    return table(header, [*rows, ["All", "", *reliability(result.failure_rate, result.mtbf, result.survival)]])


def _budget(budget: BudgetSplit, planned_residual: float, show_all: bool) -> Iterator[str]:
    rows = [
        [
            each.module,
            f"{each.test.test_length:,}",
            "none" if each.test.series is None else f"{each.test.series:.2f}",
            f"{each.test.efficiency:.4f}",
        ]
        for each in budget.allocations
    ]
    header = [f"Best split of {budget.test_budget:,} vectors", "Vectors", "To series", "Efficiency"]
    yield from table(header, _shortened(rows, show_all))
    yield (
        f"It leaves {_number(budget.residual_defects)} defects after integration. "
        f"The design's own {budget.planned_test_length:,} vectors leave {_number(planned_residual)}."
    )
    if budget.unspent:
        yield f"{budget.unspent:,} vectors are not needed."


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1_000 <= value < 1e12 else f"{value:.4g}"


def _shortened(rows: list[list[str]], show_all: bool) -> list[list[str]]:
    if show_all or len(rows) <= _ROWS + 1:
        return rows
    return [*rows[:_ROWS], [f"and {len(rows) - _ROWS:,} more (--all)", *[""] * (len(rows[0]) - 1)]]
