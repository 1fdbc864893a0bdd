"""`srgm accept`: demonstration tests, their plans, and exact bounds."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from srgm.cli.accept_text import bounds_lines, demonstration_lines, plans_lines
from srgm.cli.bounds_text import confidence_option, show
from srgm.cli.file_options import FileOptions, file_options, table_options
from srgm.cli.growth import read_stages
from srgm.cli.output import Exit, json_option
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest.files.dates import parse_date
from srgm.release import wording
from srgm.release.acceptance import AcceptanceTest, Claim, FinishedTest, Progress, compare_plans, demonstrate
from srgm.release.acceptance.bounds import Measure
from srgm.release.acceptance.plan import PlanKind
from srgm.release.acceptance.progress import part_from

Command = Callable[..., Any]

_EXIT_CODES = {"accept": Exit.DONE, "reject": Exit.NO_GO, "continue": Exit.NOT_ENOUGH_EVIDENCE}

_failures_option = click.option("--failures", type=int, help="How many failures there have been.")
_runs_option = click.option("--runs", type=int, help="How many runs there have been.")
_time_option = click.option("--time", type=float, help="How long the test has run.")
_chart_option = click.option(
    "--chart",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="OUT.svg",
    help="Draw the chart to an SVG or PNG file.",
)


def _test_options(level: str) -> Callable[[Command], Command]:
    """The options that make an AcceptanceTest, given what its levels are."""
    options = [
        click.option("--good", type=float, required=True, help=f"The {level} that should be accepted."),
        click.option("--bad", type=float, required=True, help=f"The {level} that should be rejected."),
        click.option("--alpha", type=float, default=0.1, show_default=True, help="The risk of rejecting a good build."),
        click.option("--beta", type=float, default=0.1, show_default=True, help="The risk of accepting a bad build."),
        click.option("--plan", type=click.Choice(get_args(PlanKind)), help="The kind of plan."),
        click.option("--max-length", type=float, help="Truncate the sequential test here."),
        click.option(
            "--checkpoint",
            "checkpoints",
            multiple=True,
            metavar="LENGTH:ACCEPT[:REJECT]",
            callback=lambda _context, _option, texts: [_checkpoint(text) for text in texts],
            help="A step of your own plan, such as 110:2. Repeat it for double sampling.",
        ),
    ]
    return lambda command: functools.reduce(lambda wrapped, option: option(wrapped), reversed(options), command)


def _checkpoint(text: str) -> dict[str, float]:
    try:
        length, accept, *reject = text.split(":", 2)
        return {"length": float(length), "accept": int(accept), "reject": int(reject[0]) if reject else int(accept) + 1}
    except ValueError:
        raise click.BadParameter("Write it as 110:2, or as 60:0:3 to go on with 1 or 2 failures.") from None


@click.group()
def accept() -> None:
    """Show that a build meets its target, or plan a test that would.

    \b
    `runs` and `time` exit with 0 for accept, 1 for reject and 3 for continue.
    """


@accept.command("runs")
@click.argument("file", required=False)
@_test_options("failure probability per run")
@_failures_option
@_runs_option
@_chart_option
@json_option
@table_options
def accept_runs(
    file: str | None,
    failures: int | None,
    runs: int | None,
    chart: Path | None,
    as_json: bool,
    options: FileOptions,
    **stated: Any,
) -> None:
    """Judge pass/fail runs, from --failures and --runs or from FILE.

    FILE is a table of batches or JUnit XML. The test is sequential unless --plan says otherwise, and stops after the
    first batch that crosses a line.
    """
    test = AcceptanceTest.given(measure="runs", **stated)
    progress = _totals(file, failures, runs, "--runs", "runs")
    if progress is None:
        stages = read_stages([str(file)], options)
        suites = [stage.suite for stage in stages if stage.suite]
        if len(set(suites)) < len(suites):
            raise InputError("Some batches rerun one suite, which is not independent evidence. Keep one.", field="file")
        progress = Progress.of_batches([stage.failures for stage in stages], [stage.runs for stage in stages], "runs")
    _judge(test, progress, chart, as_json)


@accept.command("time")
@click.argument("file", required=False)
@_test_options("MTBF")
@_failures_option
@_time_option
@click.option("--start", metavar="DATE|NUMBER", help="When in FILE the test began.")
@_chart_option
@json_option
@file_options
def accept_time(
    file: str | None,
    failures: int | None,
    time: float | None,
    start: str | None,
    chart: Path | None,
    as_json: bool,
    options: FileOptions,
    **stated: Any,
) -> None:
    """Judge MTBF, from --failures and --time or from FILE.

    FILE is a failure log or tracker export, and --good and --bad are in its unit. The test is sequential unless --plan
    says otherwise, and stops at the first crossing.
    """
    test = AcceptanceTest.given(measure="time", **stated)
    if file is None and (start or options.until):
        raise InputError("--start and --until are for a FILE. Leave them out.", field="start")
    totals = _totals(file, failures, time, "--time", options.read_options.unit or "hours")
    _judge(test, totals or _from_start(options.history(str(file)), start, options), chart, as_json)


@accept.command()
@click.argument("measure", type=click.Choice(get_args(Measure)))
@_test_options("failure probability per run, or MTBF,")
@json_option
def plan(as_json: bool, **stated: Any) -> None:
    """Compare plans: their length, true risks and operating curve."""
    result = compare_plans(AcceptanceTest.given(**stated))
    show(result, plans_lines(result), as_json)


@accept.command()
@_failures_option
@_runs_option
@_time_option
@click.option("--ended-at-failure", is_flag=True, help="The test stopped at its last failure, not at a set time.")
@confidence_option
@click.option("--one-sided", is_flag=True, help="Bound only the side of more failures.")
@json_option
def bounds(as_json: bool, **stated: Any) -> None:
    """Give exact bounds from a finished test."""
    result = FinishedTest.given(**stated).bounds()
    show(result, bounds_lines(result), as_json)


@accept.command("failure-free")
@click.option("--reliability", type=float, help="The chance that a run passes, to be shown.")
@click.option("--mtbf", type=float, help="The MTBF to be shown.")
@confidence_option
@json_option
def failure_free(as_json: bool, **stated: Any) -> None:
    """Say how long a test without a failure must be."""
    result = Claim.given(**stated).failure_free_length()
    length = wording.exact(result.length)
    show(
        result,
        [f"{f'{length} runs' if result.measure == 'runs' else f'A time of {length}'} without a failure."],
        as_json,
    )


def _totals(file: str | None, failures: int | None, length: float | None, flag: str, unit: str) -> Progress | None:
    """The stated totals; None when a file is given instead."""
    if file is None and failures is not None and length is not None:
        return Progress.of_totals(failures, length, unit)
    if file is None or failures is not None or length is not None:
        raise InputError(f"Give either a FILE, or both --failures and {flag}.", field="file")
    return None


def _from_start(history: History, start: str | None, options: FileOptions) -> History:
    if start is None:
        return history
    try:
        time = float(start)
    except ValueError:
        return part_from(history, parse_date(start, options.read_options))
    return part_from(history, time)


def _judge(test: AcceptanceTest, data: History | Progress, chart: Path | None, as_json: bool) -> None:
    state = demonstrate(test, data)
    if chart:
        # Only drawing needs the templates, and a pipeline that wants the exit code should not wait for them.
        from srgm.report.section_charts import demonstration_chart

        demonstration_chart(state).save(chart, "png" if chart.suffix.lower() == ".png" else "svg")
    show(state, demonstration_lines(state), as_json)
    raise click.exceptions.Exit(_EXIT_CODES[state.decision])
