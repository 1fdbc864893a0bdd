"""`srgm fit`: the table of growth models."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import click

from srgm import models
from srgm.cli.chart_files import ChartFiles, chart_options
from srgm.cli.file_options import FileOptions, file_options
from srgm.cli.output import Exit, json_option, print_json
from srgm.cli.table import paragraph, table
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest.files.dates import parse_date
from srgm.models.comparison import ComparedModel, Comparison, ParameterRange

_TRENDS = {
    "growth": "failures are slowing down",
    "decay": "failures are speeding up",
    "no-trend": "no clear trend",
}
_KEY = (
    "Total is defects found and still to be found. Fit p below 0.05 rejects a model. Prequential and u-plot score its "
    "one-step predictions: higher and lower are better. Predictions take the fitted values as exact; for a release "
    "decision use `srgm forecast`."
)


@click.command()
@click.argument("file")
@click.option("--model", "names", multiple=True, metavar="NAME", help="Show this model in detail. Repeat for several.")
@click.option("--start", default="0", metavar="DATE|NUMBER", help="Fit only what came after this date or time.")
@click.option(
    "--covariate", "covariates", multiple=True, metavar="HEADER", help="Let this effort column scale the hazard."
)
@click.option("--level", type=float, default=0.9, show_default=True, help="The confidence level of the intervals.")
@click.option("--horizon", type=float, help="Predict the failures in this much more time.  [default: a tenth more]")
@click.option("--mission", type=float, help="Predict the probability of no failure in a mission this long.")
@click.option("--target-mtbf", type=float, help="Predict the test time until the MTBF reaches this.")
@click.option("--instructions", type=float, help="For shooman: the program's size.  [default: 1]")
@click.option("--corrected", metavar="HEADER", help="For shooman: the column of defects corrected before each stage.")
@click.option("--compression", type=float, help="For musa-basic: hours of use that a test hour is worth.  [default: 1]")
@file_options
@chart_options
@json_option
def fit(
    file: str,
    names: Sequence[str],
    start: str,
    covariates: Sequence[str],
    level: float,
    options: FileOptions,
    charts: ChartFiles,
    as_json: bool,
    **model_options: Any,
) -> None:
    """Fit every growth model to FILE, compare them, and show what each predicts.

    Times are in the unit of FILE.

    Exits with 3 when the history is too short for any model.
    """
    given = {name: value for name, value in model_options.items() if value is not None}
    history = (_reading_column(options, given["corrected"]) if "corrected" in given else options).history(file)
    comparison = models.compare(
        history, models=names, start=_start(start, history, options), covariates=covariates, level=level, **given
    )
    charts.save(comparison)
    if as_json:
        print_json(comparison)
    else:
        click.echo("\n".join(_lines(comparison, in_detail=bool(names))))
    if all(row.log_likelihood is None for row in comparison.models):
        raise click.exceptions.Exit(Exit.NOT_ENOUGH_EVIDENCE)


def _reading_column(options: FileOptions, header: str) -> FileOptions:
    """The options, made to keep this column, which the reader would not take for a measure per period."""
    columns = {"effort": header, **options.read_options.columns}
    return replace(options, read_options=options.read_options.model_copy(update={"columns": columns}))


def _start(text: str, history: History, options: FileOptions) -> float:
    with suppress(ValueError):
        return float(text)
    try:
        date = parse_date(text, options.read_options)
    except InputError:
        raise InputError(f"--start is {text!r}. Give a number, or a date like 2026-03-01.", field="start") from None
    return max(history.time_of(date), 0.0)


def _lines(comparison: Comparison, in_detail: bool) -> Iterator[str]:
    yield from paragraph(_summary(comparison))
    yield ""
    remarks = list(dict.fromkeys(remark for row in comparison.models for remark in _remarks(row)))
    header = ["Model", "Status", "Total", f"{_percent(comparison)} interval", "log L", "AIC", "BIC", "Fit p"]
    rows = [[*_cells(row), _footnotes(row, remarks)] for row in comparison.models]
    yield from table([*header, "Preq.", "u-plot", "Notes"], rows, left=(0, 1, 10))
    if remarks:
        yield ""
    for number, remark in enumerate(remarks, start=1):
        yield from paragraph(remark, f"{number:>2}. ")
    yield from _predictions(comparison)
    for row in comparison.models:
        if row.parameters and (in_detail or row.model == comparison.best):
            yield ""
            yield from _details(row, comparison)
    yield ""
    yield from paragraph(_KEY)


def _summary(comparison: Comparison) -> str:
    after = f", from {comparison.start:g} on" if comparison.start else ""
    sentences = [f"Failures: {comparison.failures:,} in {_figure(comparison.end)} {comparison.unit}{after}."]
    if comparison.covariates:
        sentences.append(f"Covariates: {', '.join(comparison.covariates)}.")
    if comparison.trend.laplace is not None:
        sentences.append(f"Laplace trend: {comparison.trend.laplace:.2f}, {_TRENDS[comparison.trend.verdict]}.")
    return " ".join([*sentences, *comparison.notes])


def _remarks(row: ComparedModel) -> list[str]:
    return [row.reason, *row.notes] if row.reason else row.notes


def _footnotes(row: ComparedModel, remarks: list[str]) -> str:
    return ",".join(str(number) for number, remark in enumerate(remarks, start=1) if remark in _remarks(row))


def _cells(row: ComparedModel) -> list[str]:
    total = next((p for p in row.parameters if p.name == row.total_parameter), None)
    score = row.prequential
    criteria = [_fixed(value, 1) for value in (row.aic, row.bic)]
    return [
        row.model,
        row.status,
        _fixed(row.total, 1),
        _range(total.interval, 3) if total else "-",
        _fixed(row.log_likelihood, 2),
        *(f"({text})" if row.aic is not None and row.delta_aic is None else text for text in criteria),
        _fixed(row.goodness_of_fit.p_value if row.goodness_of_fit else None, 3),
        "-inf" if score and score.log_likelihood is None else _fixed(score.log_likelihood if score else None, 1),
        _fixed(score.u_plot.distance if score else None, 2),
    ]


def _predictions(comparison: Comparison) -> Iterator[str]:
    predictions = {row.model: row.prediction for row in comparison.models if row.prediction}
    if not predictions:
        return
    asked = next(iter(predictions.values()))
    header = ["Prediction", "Defects left", "Intensity", "MTBF", f"Failures in {asked.horizon:g}"]
    header += [f"Reliability over {asked.mission:g}"] if asked.mission else []
    header += [f"Time to MTBF {asked.target_mtbf:g}"] if asked.target_mtbf else []
    rows = []
    for model, each in predictions.items():
        figures = [each.residual_defects, each.failure_intensity, each.mtbf, each.expected_failures]
        cells = [_figure(value, 4) for value in figures + ([each.mission_reliability] if asked.mission else [])]
        if asked.target_mtbf:
            cells.append("never" if each.mtbf and each.time_to_target is None else _figure(each.time_to_target, 4))
        rows.append([model, *cells])
    yield ""
    yield from table(header, rows)


def _details(row: ComparedModel, comparison: Comparison) -> Iterator[str]:
    yield f"{row.model} (lowest AIC)" if row.model == comparison.best and len(comparison.models) > 1 else row.model
    correlation = row.correlation if row.correlation and len(row.correlation) > 1 else []
    header = ["Parameter", "Estimate", "Std. error", f"{_percent(comparison)} interval"]
    header += [f"Corr. {parameter.name}" for parameter in row.parameters[: len(correlation)]]
    rows = [
        [parameter.name, _figure(parameter.estimate), _figure(parameter.standard_error), _range(parameter.interval)]
        + [f"{values[i]:.2f}" if i < len(values) else "-" for values in correlation]
        for i, parameter in enumerate(row.parameters)
    ]
    yield from table(header, rows)
    for name, value in row.details.items():
        yield f"{name.replace('_', ' ').capitalize()}: {_figure(value)}"
    if row.prediction and (times := row.prediction.next_failure_times):
        yield f"Next failures expected after: {'; '.join(_figure(time, 4) for time in times)} {comparison.unit}"


def _percent(comparison: Comparison) -> str:
    return f"{100 * comparison.level:g}%"


def _range(interval: ParameterRange | None, digits: int = 5) -> str:
    if interval is None:
        return "-"
    if interval.high is None:
        return "any" if interval.low is None else f"{_figure(interval.low, digits)} or more"
    if interval.low is None:
        return f"up to {_figure(interval.high, digits)}"
    return f"{_figure(interval.low, digits)} to {_figure(interval.high, digits)}"


def _figure(value: float | None, digits: int = 5) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if digits - 1 <= math.log10(abs(value) or 1) < 10 else f"{value:.{digits}g}"


def _fixed(value: float | None, places: int) -> str:
    if value is None:
        return "-"
    return f"{value:.{places}f}" if abs(value) < 1e8 else f"{value:.1e}"
