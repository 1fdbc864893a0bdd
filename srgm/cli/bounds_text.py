"""What the accept, growth, steady and system commands share when they print."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import click
from pydantic import BaseModel

from srgm.cli.output import print_json
from srgm.cli.table import paragraph
from srgm.release import wording
from srgm.release.acceptance.schema import Bounds

confidence_option = click.option(
    "--confidence", type=float, default=0.9, show_default=True, help="The confidence of the bounds."
)


def show(result: BaseModel, lines: Iterable[str], as_json: bool) -> None:
    """Print a result in the form that was asked for."""
    if as_json:
        print_json(result)
    else:
        click.echo("\n".join(lines))


def figure(value: float | None) -> str:
    """A number to four digits, or a dash."""
    return "-" if value is None else wording.number(value, 4)


def with_range(bounds: Bounds | None, written: Callable[[float], str] = figure) -> str:
    """An estimate, followed by its interval where it has one."""
    if bounds is None:
        return "-"
    estimate = "no estimate" if bounds.estimate is None else written(bounds.estimate)
    if bounds.low is None or bounds.low == bounds.high:
        return estimate
    if bounds.high is None:
        return f"{estimate} (at least {written(bounds.low)})"
    if written is figure:
        return f"{estimate} ({figure(bounds.low)} to {wording.upper(bounds.high, 4)})"
    return f"{estimate} ({written(bounds.low)} to {written(bounds.high)})"


def parameters(params: Mapping[str, float | None]) -> str:
    return ", ".join(f"{name} {figure(value)}" for name, value in params.items())


def note_lines(notes: list[str]) -> Iterator[str]:
    if notes:
        yield ""
    for note in notes:
        yield from paragraph(note, "- ")
