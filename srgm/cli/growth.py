"""`srgm growth`: reliability per run from stages of pass/fail tests."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from srgm.cli.bounds_text import confidence_option, figure, note_lines, parameters, show, with_range
from srgm.cli.chart_files import ChartFiles, chart_options
from srgm.cli.file_options import FileOptions, table_options
from srgm.cli.output import json_option
from srgm.cli.settings_file import read_setting
from srgm.cli.table import paragraph, table
from srgm.errors import InputError
from srgm.ingest import files
from srgm.ingest.files.limits import MAX_BYTES
from srgm.ingest.stages import is_junit, junit_stage, table_stages
from srgm.release import wording
from srgm.release.acceptance.schema import Bounds, near_one
from srgm.release.passfail import Growth, Program, Stage, pass_fail_growth
from srgm.release.passfail.results import STAGE_HORIZON
from srgm.text import printable

_STAGES_SHOWN = 12


@click.command()
@click.argument("sources", metavar="FILE...", nargs=-1)
@click.option("--target", type=float, help="The reliability per run to reach, such as 0.99.")
@confidence_option
@click.option(
    "--paths",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="In place of stages, work from a program's paths and elements, in TOML or JSON.",
)
@chart_options
@json_option
@table_options
def growth(
    sources: Sequence[str],
    target: float | None,
    confidence: float,
    paths: Path | None,
    charts: ChartFiles,
    as_json: bool,
    options: FileOptions,
) -> None:
    """Fit pass/fail growth models to stages of test runs.

    Each FILE, oldest first, is a table with the columns runs and failures, one build's JUnit XML, or a folder of one
    build's JUnit reports.
    """
    if bool(sources) == (paths is not None):
        raise InputError("Give either files of stages, or --paths.", field="file")
    if paths is not None:
        program = read_setting(Program, paths).reliability()
        rows = [[str(number), near_one(chance)] for number, chance in enumerate(program.paths, 1)]
        show(program, table(["Path", "Reliability"], [*rows, ["Program", near_one(program.reliability)]]), as_json)
        return
    result = pass_fail_growth(read_stages(sources, options), target=target, confidence=confidence)
    charts.save(result)
    show(result, _lines(result), as_json)


def read_stages(sources: Sequence[str], options: FileOptions) -> list[Stage]:
    """The stages in tables, JUnit reports and folders of reports, in the order given."""
    stages = []
    for source in sources:
        path = Path(source)
        name = path.stem[:200] or None
        if path.is_dir():
            if not (reports := sorted(path.rglob("*.xml"))):
                raise InputError(
                    printable(f"{source} holds no .xml file. Give a folder of JUnit reports."), field="file"
                )
            stages.append(junit_stage(((str(report), files.load(report)) for report in reports), name))
            continue
        data = sys.stdin.buffer.read(MAX_BYTES + 1) if source == "-" else files.load(source)
        if is_junit(data):
            stages.append(junit_stage([(source, data)], name))
        else:
            stages += table_stages(files.read_table(data, source, options.read_options))
    return stages


def _lines(result: Growth) -> Iterator[str]:
    level = wording.percent(result.confidence)
    yield f"Reliability per run at the latest stage: {with_range(result.reliability, near_one)}, at {level}."
    if result.failures_per_hour:
        yield f"Failures per hour of running: {with_range(result.failures_per_hour)}."
    if comparison := result.comparison:
        change = "shows no difference from" if comparison.change == "none" else f"is {comparison.change} than"
        pooled = f" Both pooled: {with_range(comparison.pooled, near_one)}." if comparison.pooled else ""
        yield from paragraph(f"It {change} the stage before (Fisher's p = {comparison.p_value:.2g}).{pooled}")
    if result.target:
        needed = _stages(result.stages_to_target) if result.stages_to_target else "too few stages to tell"
        yield f"More stages to reach {result.target:.12g}: {needed}."
        yield f"The lower bound gets there with {result.failure_free_runs:,} distinct runs and no failure in one stage."
    yield ""
    stages = [
        [
            stage.name or str(stage.number),
            f"{stage.runs:,}",
            f"{stage.failures:,}",
            with_range(stage.reliability, near_one),
        ]
        for stage in result.stages[-_STAGES_SHOWN:]
    ]
    yield from table(["Stage", "Runs", "Failures", "Reliability"], stages, left=(0, 3))
    yield ""
    models = [
        [
            model.name + " *" * (model.name == result.best_model),
            model.status,
            figure(model.aic),
            with_range(model.reliability, near_one),
            *([_stages(model.stages_to_target) if model.stages_to_target else "-"] if result.target else []),
            parameters(model.params),
        ]
        for model in result.models
    ]
    header = ["Model", "Status", "AIC", "Reliability now", *(["More stages"] if result.target else []), "Parameters"]
    yield from table(header, models, left=(0, 1, 3, 4, 5))
    yield from note_lines(result.notes)


def _stages(needed: Bounds) -> str:
    estimate, low, high = (
        f"over {STAGE_HORIZON:,}" if count is None else f"{count:,.0f}"
        for count in (needed.estimate, needed.low, needed.high)
    )
    return estimate if low == high else f"{estimate} ({low} to {high})"
