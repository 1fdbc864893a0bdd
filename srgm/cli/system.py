"""`srgm system`: a system's reliability from that of its parts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click

from srgm.cli.bounds_text import figure, note_lines, show, with_range
from srgm.cli.file_options import FileOptions, file_options
from srgm.cli.output import Exit, json_option
from srgm.cli.settings_file import read_setting
from srgm.cli.table import table
from srgm.errors import InputError
from srgm.forecasting import Forecast, forecast
from srgm.release import wording
from srgm.release.acceptance.schema import near_one
from srgm.system import System, SystemReliability, system_reliability
from srgm.system.reliability import PartResult
from srgm.text import printable

_CUT_SETS_SHOWN = 10


@click.command()
@click.argument("description", type=click.Path(path_type=Path))
@click.option("--defects", metavar="FILE", help="A tracker export from which to forecast the parts' components.")
@click.option("--log", "logs", multiple=True, metavar="COMPONENT=FILE", help="One component's own history.")
@json_option
@file_options
def system(description: Path, defects: str | None, logs: Sequence[str], as_json: bool, options: FileOptions) -> None:
    """Give a system's reliability, weakest parts and cut sets.

    DESCRIPTION is a TOML or JSON file of parts and their structure. The exit code is 3 when a part that names a
    component has no forecast.
    """
    if options.component is not None:
        raise InputError("The description names each part's component. Leave out --component.", field="component")
    described = read_setting(System, description)
    result = system_reliability(described, _forecasts(described.components, defects, logs, options))
    show(result, _lines(result), as_json)
    if result.reliability is None:
        raise click.exceptions.Exit(Exit.NOT_ENOUGH_EVIDENCE)


def _forecasts(
    components: list[str], defects: str | None, logs: Sequence[str], options: FileOptions
) -> dict[str, Forecast]:
    histories = {}
    for log in logs:
        component, _, file = log.partition("=")
        if component not in components or not file:
            raise InputError(f"--log {log!r} names no part's component. Write it as COMPONENT=FILE.", field="log")
        histories[component] = options.history(file)
    if defects is not None:
        reading = options.reading(defects)
        rest = [component for component in components if component not in histories]
        histories |= {component: replace(options, component=component).history(reading) for component in rest}
    return {component: forecast(history) for component, history in histories.items()}


def _lines(result: SystemReliability) -> Iterator[str]:
    over = f" over {wording.exact(result.mission)} {printable(result.unit)}" if result.mission else ""
    if result.reliability is None:
        yield f"System reliability{over}: not enough evidence."
    else:
        level = (
            "" if result.reliability.low == result.reliability.high else f", at {wording.percent(result.confidence)}"
        )
        yield f"System reliability{over}: {with_range(result.reliability, near_one)}{level}."
    if result.probability_of_target is not None:
        yield f"Chance that it reaches {result.target:.12g}: {wording.chance(result.probability_of_target)}."
    yield ""
    header = ["Part, weakest first", "Figure", "Reliability", "Importance", "Criticality"]
    if any(part.allocation for part in result.parts):
        header += ["Share", "Needs", "Met"]
    yield from table(header, [_part(part) for part in result.parts], left=(0, 1, 2))
    yield ""
    shown = result.cut_sets[:_CUT_SETS_SHOWN]
    count = "very many" if result.cut_set_count is None else f"{result.cut_set_count:,}"
    rows = [[" + ".join(cut_set.parts), figure(cut_set.probability)] for cut_set in shown]
    yield from table([f"Minimal cut sets ({len(shown)} of {count})", "Probability"], rows)
    yield from note_lines(result.notes)


def _part(part: PartResult) -> list[str]:
    cells = [
        part.name,
        part.source,
        with_range(part.reliability, near_one),
        figure(part.importance),
        figure(part.criticality),
    ]
    if allocation := part.allocation:
        met = {True: "yes", False: "no", None: "-"}[allocation.met]
        cells += [f"{allocation.share:.1%}", near_one(allocation.reliability), met]
    return cells
