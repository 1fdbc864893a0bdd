"""What `srgm forecast` and `srgm gate` share: their options, and the assessment of a file."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from srgm.cli.design_option import design_option
from srgm.cli.file_options import FileOptions
from srgm.cli.growth import read_stages
from srgm.cli.output import with_flags
from srgm.cli.ship_dates import date_options
from srgm.errors import InputError
from srgm.ingest.file_assessment import AssessedFile, FilePart, FileRequest, assess_reading
from srgm.ingest.files import ReadOptions
from srgm.messages import Message
from srgm.release import (
    Policy,
    Question,
)
from srgm.setting_files import read_values
from srgm.text import printable

Command = Callable[..., Any]

MAX_POLICY_MIB = 1
"""The size of a policy file."""

_QUESTION = {
    "horizon": ("TIME", "How far ahead to count new defects.  [default: 30 days, or a tenth of the test time so far]"),
    "escape_days": ("DAYS", "How many days after shipping to count escapes for.  [default: 90]"),
    "life": ("TIME", "The software's life, for the defects still to be found.  [default: a year]"),
    "model": ("NAME", "Forecast with this growth model alone, such as shooman. The policy decides the verdict."),
    "mission": ("TIME", "Give the chance of running this long without a failure."),
    "ship_date": ("YYYY-MM-DD", "What if testing goes on until this date, and you ship then?"),
    "ship_in": ("TIME", "What if you ship after this much more testing?"),
    "pace": ("NUMBER", "What if this much testing is done a day? On a calendar clock, 2 is twice the present pace."),
    "test_cost": ("NUMBER", "What one more unit of testing costs. With --escape-cost, gives the cheapest date."),
    "escape_cost": ("NUMBER", "How much more a defect costs when it is found after release."),
}


def request_options(command: Command) -> Command:
    """Adds the policy, design and what-if options, and passes them on as one argument, `request`."""

    @functools.wraps(command)
    def gathering(*arguments: Any, policy: Path | None, **keywords: Any) -> Any:
        question = Question.of({name: keywords.pop(name) for name in _QUESTION})
        as_given = {name: keywords.pop(name) for name in ("design", "accept_warnings", "dates")}
        stages = read_stages(keywords.pop("stages"), FileOptions(ReadOptions()))
        request = FileRequest(question, read_policy(policy) if policy else None, stages=stages, **as_given)
        return command(*arguments, request=request, **keywords)

    options: list[Callable[[Command], Command]] = [
        click.option(
            "--policy", type=click.Path(path_type=Path), metavar="FILE", help="Release criteria, in TOML or JSON."
        ),
        date_options,
        design_option,
        click.option(
            "--stages",
            multiple=True,
            metavar="FILE",
            help="Test runs for a run-reliability criterion: a table, or JUnit XML.",
        ),
        *(click.option(_flag(name), metavar=metavar, help=text) for name, (metavar, text) in _QUESTION.items()),
        click.option("--accept-warnings", is_flag=True, help="Allow a go although the export looks cut off."),
    ]
    wrapped: Command = gathering
    for option in reversed(options):
        wrapped = option(wrapped)
    return wrapped


def read_policy(file: Path) -> Policy:
    """The policy in a TOML or JSON file."""
    try:
        if not (values := read_values(file, MAX_POLICY_MIB)):
            raise InputError("It is empty. Add criteria, or leave out --policy for the default ones.")
        return Policy.of(values)
    except InputError as error:
        error.field = error.field or "policy"
        raise error.in_file(file) from None


def assess_file(file: str, options: FileOptions, request: FileRequest, *, details: bool = True) -> AssessedFile:
    """Forecast and judge a command's FILE, and say on standard error how it was read."""
    reading = options.reading(file)
    part = FilePart(options.until, options.release, options.component, options.min_severity, options.rules_for(reading))
    click.echo(printable(" ".join([f"Read as {reading.description}.", *map(with_flags, reading.notes)])), err=True)
    for warning in reading.warnings:
        click.echo(printable(f"Warning: {with_flags(warning)}"), err=True)
    assessed = assess_reading(reading, part, request, details=details)
    for note in assessed.scope_notes:
        click.echo(printable(with_flags(note)), err=True)
    if assessed.assessment.forecast.status == "ok" and (unanswered := assessed.assessment.readiness.what_if.unanswered):
        raise InputError(unanswered[0], field="ship_date")
    return assessed


def write_file(path: Path, text: str, what: str, *, field: str) -> None:
    """Write one of a command's extra outputs, and say so on standard error."""
    try:
        path.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(printable(f"{path} cannot be written: {error.strerror}."), field=field) from None
    click.echo(printable(f"Wrote {what} to {path}."), err=True)


def refuse_overwriting(outputs: Mapping[str, Path | None]) -> None:
    """Refuse an output, given by its option's name, that is one of the command's input files or another output."""
    given = click.get_current_context().params
    inputs = [given.get(name) for name in ("file", "policy", "ship_dates", "rules")] + list(given.get("stages", ()))
    taken = {Path(each).resolve() for each in inputs if each}
    for name, path in outputs.items():
        if path and path.resolve() in taken:
            template = "`{option}` would overwrite a file that this command uses. Give it another name."
            raise InputError(Message("would-overwrite", template, option=name), field=name)
        taken.update([path.resolve()] if path else [])


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
