"""`srgm steady`: lifetime fits, availability and operational readiness."""

from collections.abc import Iterator
from typing import Any

import click

from srgm.cli.bounds_text import confidence_option, figure, note_lines, parameters, show, with_range
from srgm.cli.chart_files import ChartFiles, chart_options
from srgm.cli.file_options import FileOptions, file_options
from srgm.cli.output import json_option
from srgm.cli.table import table
from srgm.errors import InputError
from srgm.ingest.timeline import DatedDefect, history_of
from srgm.release import wording
from srgm.release.acceptance.schema import near_one
from srgm.system import Operation, Steady, steady_operation
from srgm.system.lifetimes import Lifetimes
from srgm.text import printable

_BARS = "▁▂▃▄▅▆▇█"


@click.command()
@click.argument("file", required=False)
@click.option("--mtbf", type=float, help="The mean time between failures, in place of FILE.")
@click.option("--repair-time", type=float, help="The mean repair time, in place of the one in FILE.")
@click.option("--mission", type=float, help="Give the chance of being up and then running this long.")
@confidence_option
@chart_options
@json_option
@file_options
def steady(
    file: str | None, mtbf: float | None, charts: ChartFiles, as_json: bool, options: FileOptions, **question: Any
) -> None:
    """Fit gaps and repair times, and give availability.

    FILE is a tracker export or failure log, and all times are in its unit. Repair times run from opening to closing,
    and defects still open count as censored.
    """
    if (file is None) == (mtbf is None):
        raise InputError("Give either a FILE or --mtbf.", field="file")
    if file is None:
        result = Operation.given(mtbf=mtbf, unit=options.read_options.unit, **question).steady()
    else:
        selection = options.announced(file)
        history, fixes = selection.history, None
        defects = [
            DatedDefect(each.found_at, each.fixed_at, each.severity) for _, each in selection.defects() if each.found_at
        ]
        if history.fix_times is not None and defects and (end := history.date_of(history.end)):
            fixes = history_of(defects, max(end, *(each.fixed_at or end for each in defects)))
        result = steady_operation(history, fixes=fixes, **question)
    charts.save(result)
    show(result, _lines(result), as_json)


def _lines(result: Steady) -> Iterator[str]:
    unit = printable(result.unit)
    yield f"Times are in {unit}, and ranges at {wording.percent(result.confidence)} confidence."
    yield f"MTBF                   {with_range(result.mtbf)}"
    if result.availability:
        yield f"Mean repair time       {figure(result.mean_repair_time)}"
        yield f"Availability           {with_range(result.availability, near_one)}"
    if result.operational_readiness:
        readiness = with_range(result.operational_readiness, near_one)
        yield f"Operational readiness  {readiness} for a mission of {figure(result.mission)}"
    for title, durations in (("Gaps between failures", result.gaps), ("Repair times", result.repairs)):
        if durations:
            yield ""
            yield from _durations(title, durations)
    yield from note_lines(result.notes)


def _durations(title: str, durations: Lifetimes) -> Iterator[str]:
    yield (
        f"{title}: {durations.completed:,} completed, {durations.censored:,} censored, "
        f"coefficient of variation {figure(durations.coefficient_of_variation)}"
    )
    counts, edges = durations.histogram.counts, durations.histogram.edges
    bars = "".join(2 * (_BARS[(count * len(_BARS) - 1) // max(counts)] if count else " ") for count in counts)
    yield f"0 |{bars}| {figure(edges[-1])}"
    rows = [["observed", "", "", *map(figure, (durations.mean, *durations.percentiles.values())), ""]]
    for fit in durations.fits:
        figures = [
            fit.aic,
            fit.chi_square.p_value if fit.chi_square else None,
            fit.mean,
            *map(fit.percentiles.get, durations.percentiles),
        ]
        name = fit.name + " *" * (fit.name == durations.best_fit)
        rows.append([name, *map(figure, figures), parameters(fit.params) or fit.status])
    percentiles = [f"{share}%" for share in durations.percentiles]
    yield from table(["Law", "AIC", "Chi-square p", "Mean", *percentiles, "Parameters"], rows, left=(0, 7))
