"""`srgm forecast`: the forecast and verdict for a file, with no server."""

from pathlib import Path

import click

from srgm.cli.assessing import assess_file, refuse_overwriting, request_options, write_file
from srgm.cli.chart_files import ChartFiles, chart_options
from srgm.cli.file_options import FileOptions, file_options
from srgm.cli.output import Exit, json_option, print_json, with_flags
from srgm.cli.terminal import assessment_lines
from srgm.ingest.file_assessment import FileRequest
from srgm.models import compare
from srgm.release.sections import demonstration_of, growth_of


@click.command()
@click.argument("file")
@request_options
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="OUT.html",
    help="Also write a self-contained report with charts.",
)
@chart_options
@json_option
@file_options
def forecast(
    file: str, request: FileRequest, report: Path | None, charts: ChartFiles, as_json: bool, options: FileOptions
) -> None:
    """Forecast the defects to come, and say whether to ship.

    FILE is a tracker export or a failure log, or - for standard input. Times are in the file's own unit, which is days
    for dated defects. To forecast what escapes when a release ships, name it with --release and give ship dates.

    Exits with 0 whatever the verdict, or with 3 when there is too little data to forecast. To stop a pipeline on a
    no-go, use `srgm gate`.
    """
    refuse_overwriting({"report": report})
    assessed = assess_file(file, options, request)
    assessment, evidence, policy = assessed.assessment, assessed.evidence, assessed.policy
    if report or charts:
        comparison = compare(evidence.history)
        sections = {"demonstration": demonstration_of(evidence.history, policy), "growth": growth_of(evidence, policy)}
        charts.save(assessment, comparison, *sections.values())
    if report:
        # Loaded here, since most runs draw no report.
        from srgm.report import render_report

        page = render_report(
            assessment,
            title="Standard input" if file == "-" else Path(file).name,
            scope=assessed.scope,
            comparison=comparison,
            sections=sections,
            notes=list(map(with_flags, assessed.data_notes)),
        )
        write_file(report, page, "the report", field="report")
    if as_json:
        beside = {
            "data_notes": list(map(with_flags, assessed.data_notes)),
            "readiness": assessment.readiness,
            "series": assessment.series,
        }
        print_json(dict(assessment.forecast) | beside)
    else:
        click.echo("\n".join(assessment_lines(assessment, assessed.scope)))
    escapes = assessment.forecast.escapes
    if assessment.forecast.status == "too-few-data" and not (escapes and escapes.earlier):
        raise click.exceptions.Exit(Exit.NOT_ENOUGH_EVIDENCE)
