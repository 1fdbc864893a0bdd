"""What `srgm forecast` and `srgm gate` share: their options, and the assessment of a file."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import click

from srgm import clock
from srgm.cli.design_option import design_option
from srgm.cli.file_options import FileOptions
from srgm.cli.growth import read_stages
from srgm.design import DesignEstimate
from srgm.errors import InputError
from srgm.ingest.files import ReadOptions
from srgm.release import Assessment, Evidence, Policy, Question, Readiness, assess, withhold, wording
from srgm.setting_files import read_values
from srgm.text import printable

Command = Callable[..., Any]

MAX_POLICY_MIB = 1

# The end of today, in any time zone.
_CLOCK_SLACK = timedelta(days=2)

_QUESTION = {
    "horizon": ("TIME", "How far ahead to count new defects.  [default: 30 days, or a tenth of the test time so far]"),
    "mission": ("TIME", "Give the chance of running this long without a failure."),
    "ship_date": ("YYYY-MM-DD", "What if testing goes on until this date, and you ship then?"),
    "ship_in": ("TIME", "What if you ship after this much more testing?"),
    "pace": ("NUMBER", "What if this much testing is done a day? On a calendar clock, 2 is twice the present pace."),
    "test_cost": ("NUMBER", "What one more unit of testing costs. With --escape-cost, gives the cheapest date."),
    "escape_cost": ("NUMBER", "How much more a defect costs when it is found after release."),
}


@dataclass(frozen=True)
class Request:
    """What to ask of a history, and how to judge it."""

    question: Question
    policy: Policy | None
    design: DesignEstimate | None
    stages: tuple[str, ...]
    accept_warnings: bool


@dataclass(frozen=True)
class Assessed:
    """A file's assessment, and what it was made from."""

    assessment: Assessment
    evidence: Evidence
    policy: Policy
    data_notes: list[str]


def request_options(command: Command) -> Command:
    """Adds the policy, design and what-if options, and passes them on as one argument, `request`."""

    @functools.wraps(command)
    def gathering(*arguments: Any, policy: Path | None, **keywords: Any) -> Any:
        question = _question({name: keywords.pop(name) for name in _QUESTION})
        as_given = {name: keywords.pop(name) for name in ("design", "stages", "accept_warnings")}
        request = Request(question, read_policy(policy) if policy else None, **as_given)
        return command(*arguments, request=request, **keywords)

    options = [
        click.option(
            "--policy", type=click.Path(path_type=Path), metavar="FILE", help="Release criteria, in TOML or JSON."
        ),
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
    return functools.reduce(lambda wrapped, option: option(wrapped), reversed(options), gathering)


def read_policy(file: Path) -> Policy:
    """The policy in a TOML or JSON file."""
    try:
        if not (values := read_values(file, MAX_POLICY_MIB)):
            raise InputError("It is empty. Add criteria, or leave out --policy for the default ones.")
        return Policy.of(values)
    except InputError as error:
        raise type(error)(printable(f"{file}: {error}"), field=error.field or "policy") from None


def assess_file(file: str, options: FileOptions, request: Request) -> Assessed:
    """Forecast and judge a file as of its end, withholding go where the file cannot be trusted."""
    reading = options.reading(file)
    # A design counts the defects of a whole release, so it is no prior for a part of them.
    is_part = options.component is not None or options.min_severity not in (None, "low")
    if request.design and is_part:
        raise InputError("A design covers the whole release. Leave out --design, or the filter.", field="design")
    evidence = Evidence(
        options.history(reading),
        design=request.design,
        stages=read_stages(request.stages, FileOptions(ReadOptions())),
        min_severity=options.min_severity,
    )
    policy = request.policy or Policy()
    assessment = assess(evidence, policy, request.question)
    if assessment.forecast.status == "ok" and (unanswered := assessment.readiness.what_if.unanswered):
        raise InputError(unanswered[0], field="ship_date")
    readiness = _weigh_age(assessment.readiness, policy)
    if reading.looks_cut_off and not request.accept_warnings:
        readiness = withhold(readiness, ["The export looks cut off. Export all of it, or pass --accept-warnings."])
    data_notes = [f"Read as {reading.description}.", *reading.notes, *reading.warnings]
    return Assessed(assessment.model_copy(update={"readiness": readiness}), evidence, policy, data_notes)


def _weigh_age(readiness: Readiness, policy: Policy) -> Readiness:
    # Old files are often studied on purpose, so age withholds go only where the policy itself sets a limit.
    has_limit = "max_silence_days" in policy.model_fields_set
    if readiness.end_date is None:
        unchecked = ["The file has no dates, so its age cannot be held against max_silence_days."] if has_limit else []
        return readiness.model_copy(update={"notes": [*readiness.notes, *unchecked]})
    age = clock.now() - readiness.end_date
    if age < -_CLOCK_SLACK:
        future = f"The data run to {wording.day(readiness.end_date)}, so they count quiet time that has not happened."
        return withhold(readiness, [f"{future} Correct the date, or give an earlier --until."])
    if age <= timedelta(days=policy.max_silence_days):
        return readiness
    old = f"The data end on {wording.day(readiness.end_date)}, {wording.amount(f'{age.days:,}', 'days')} ago"
    if has_limit:
        limit = wording.amount(wording.exact(policy.max_silence_days), "days")
        return withhold(readiness, [f"{old}, and the policy allows {limit} of silence."])
    return readiness.model_copy(update={"notes": [f"Warning: {wording.clause(old)}.", *readiness.notes]})


def _question(given: dict[str, str | None]) -> Question:
    try:
        return Question.of(given)
    except InputError as error:
        message = str(error)
        for name in _QUESTION:
            message = message.replace(name, _flag(name))
        raise InputError(message, field=error.field) from None


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
