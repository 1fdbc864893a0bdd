"""`srgm design`: estimates from before the first bug report."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args
from urllib.parse import quote

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from srgm import examples
from srgm.cli import design_text
from srgm.cli.client import Command, ProjectClient, server_options
from srgm.cli.output import json_option, print_json
from srgm.design import DesignEstimate, Scan, congruent, debugging_curves, evaluate, from_interface, read_design, scan
from srgm.design.curves import DEFAULT_SHAPE
from srgm.design.halstead import HIGH_LEVEL
from srgm.design.reading import DESIGN_SUFFIXES, design_from_scan
from srgm.design.schema import Design
from srgm.design.source.categories import Category
from srgm.design.writing import write_design
from srgm.errors import InputError, ServiceError

_LOG_PROGRESS_EVERY = 500


@click.group()
def design() -> None:
    """Estimate defects and reliability before testing, from code or from a design."""


def _scan_options(command: Command) -> Command:
    for option in (
        click.option("--exclude", multiple=True, metavar="PATTERN", help="Also leave this out, as in .gitignore."),
        click.option(
            "--include", multiple=True, type=click.Choice(get_args(Category)), help="Count this after all. Repeatable."
        ),
        click.option("--since", metavar="REV", help="Count only lines added or changed since this Git revision."),
    ):
        command = option(command)
    return command


@design.command(short_help="Expected defects, from source or from inputs and outputs.")
@click.argument("path", required=False, type=click.Path(path_type=Path))
@_scan_options
@click.option("--inputs", type=int, help="Without PATH: the module's independent inputs.")
@click.option("--outputs", type=int, help="Without PATH: its independent outputs.")
@click.option("--language-level", type=float, help="Without PATH: 2.16 (the default), or 0.88 for assembler.")
@click.option("--volume-per-defect", type=float, help="Your own figure, in place of 3,000.")
@click.option("--write-design", "design_file", metavar="FILE", help="Write a TOML design with the modules filled in.")
@click.option("--all", "show_all", is_flag=True, help="List every module and every file left out.")
@json_option
def halstead(
    path: Path | None,
    inputs: int | None,
    outputs: int | None,
    language_level: float | None,
    volume_per_defect: float | None,
    design_file: str | None,
    show_all: bool,
    as_json: bool,
    **selection: Any,
) -> None:
    """Expected defects in the source at PATH, or in a module with so many inputs and outputs.

    Reads Python, C, C++, Java, C#, JavaScript, TypeScript, Go and Rust. Leaves out tests, vendored and generated
    files, and untracked files that .gitignore names. linguist-vendored and linguist-generated in .gitattributes
    overrule the guesses.
    """
    if (path is None) == (inputs is None and outputs is None):
        raise InputError("Give either a PATH to scan, or --inputs and --outputs.")
    if path is None:
        _refuse_scan_options(selection)
        if design_file is not None:
            raise InputError("--write-design writes the modules of a scan. Give a PATH to scan, or drop it.")
        level = HIGH_LEVEL if language_level is None else language_level
        estimate = from_interface(inputs or 0, outputs or 0, language_level=level, volume_per_defect=volume_per_defect)
        _answer(estimate, design_text.interface(estimate), as_json)
        return
    if language_level is not None:
        raise InputError("--language-level goes with --inputs and --outputs. For source, use --volume-per-defect.")
    if volume_per_defect is not None:
        selection["volume_per_defect"] = volume_per_defect
    scanned = _scan(path, **selection)
    if design_file is not None:
        write_design(scanned, design_file)
        click.echo(f"Wrote {design_file}. State each module's test there, then run `srgm design evaluate`.", err=True)
    _answer(scanned, design_text.scan(scanned, show_all), as_json)


def _shares(_context: click.Context, _option: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(share) for share in text.split(",")]
    except ValueError:
        raise click.BadParameter("Give numbers with commas between them, such as 0.5,0.3,0.2.") from None


@design.command("congruent", short_help="Evaluate or plan a systematic test of binary inputs.")
@click.option("--inputs", type=int, required=True, help="The module's binary inputs, up to 1,000.")
@click.option("--defects", type=float, help="Defects before the test, as `srgm design halstead` gives them.")
@click.option("--series", type=float, help="Stop after this series. 8.5 is series 0 to 8 and half of series 9.")
@click.option("--test-length", type=int, help="Stop after this many vectors.")
@click.option("--target-efficiency", type=float, help="Stop once this share of the defects is found.")
@click.option("--target-none-left", type=float, help="Stop once this is the probability that no defect is left.")
@click.option(
    "--rank-shares", callback=_shares, metavar="S1,S2,...", help="The share of defects that depend on 1, 2, ... inputs."
)
@click.option("--vectors", is_flag=True, help="Print the test's input vectors, one a line, in place of the figures.")
@json_option
def congruent_command(vectors: bool, as_json: bool, **question: Any) -> None:
    """What a congruent-set test finds, or the shortest one that meets a target.

    Series j holds every input vector with j ones. Give one rule for when to stop.
    """
    plan = congruent(**question)
    if vectors:
        _stream(map(('"{}"\n' if as_json else "{}\n").format, plan.vectors()))
    else:
        _answer(plan, design_text.plan(plan), as_json)


@design.command(short_help="Extend one known point of a test with simple curves.")
@click.option("--tested", type=float, required=True, help="The share of the full test that was run.")
@click.option("--found", type=float, required=True, help="The share of the defects that it found.")
@click.option("--at", type=float, required=True, help="The share of the full test to ask about.")
@click.option("--shape", type=float, default=DEFAULT_SHAPE, show_default=True, help="The m of the Weibull curve.")
@json_option
def curves(as_json: bool, **question: float) -> None:
    """The share of defects left after more testing, by three simple curves through one known point."""
    result = debugging_curves(**question)
    _answer(result, design_text.curves(result), as_json)


@design.command("evaluate", short_help="Follow a design file to failure rate, MTBF and survival.")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--test-budget", type=int, help="Test vectors to split among the modules, in place of the file's.")
@click.option("--mission-hours", type=float, help="The time to state survival for, in place of the file's.")
@click.option("--all", "show_all", is_flag=True, help="List every part.")
@json_option
def evaluate_command(file: Path, show_all: bool, as_json: bool, **changes: float | None) -> None:
    """Follow a TOML or JSON design from its initial defects to failure rate, MTBF and survival.

    `srgm design example` prints a file to start from.
    """
    stated = {field: value for field, value in changes.items() if value is not None}
    estimate = evaluate(Design.of(dict(read_design(file, scanner=_scan)) | stated))
    _answer(estimate, design_text.estimate(estimate, show_all), as_json)


@design.command(short_help="Print a design file to start from.")
@click.argument("name", type=click.Choice(["template", "worked"]), default="template")
def example(name: str) -> None:
    """Print a sample design file: a template with every kind of part, or a worked example."""
    click.echo((examples.DIRECTORY / f"design-{name}.toml").read_text(), nl=False)


@design.command(short_help="Store a release's design on the server.")
@click.argument("path", type=click.Path(path_type=Path))
@click.option("--release", required=True, help="The release that the design belongs to.")
@_scan_options
@server_options
@click.option("--dry-run", is_flag=True, help="Print what would be sent, and send nothing.")
@json_option
def push(
    path: Path,
    release: str,
    server: str | None,
    token: str | None,
    project: str | None,
    dry_run: bool,
    as_json: bool,
    **selection: Any,
) -> None:
    """Store a release's design on the server, in place of any it had. PATH is a design file or source.

    Source is counted here. Only folder names and their volumes are sent.
    """
    client = None if dry_run else ProjectClient(server, token, project)
    if path.suffix.lower() in DESIGN_SUFFIXES and not path.is_dir():
        stored = read_design(path, scanner=lambda source: _scan(source, **selection))
    else:
        stored = design_from_scan(_scan(path, **selection))
    body = stored.model_dump(mode="json", exclude_unset=True)
    if client is None:
        print_json(body)
        return
    reply = client.request("PUT", f"/releases/{quote(release, safe='')}/design", json=body)
    try:
        estimate = DesignEstimate.model_validate(reply.json()["estimate"])
    except (ValueError, LookupError, TypeError):
        raise ServiceError("The reply is not from an srgm server. Check --server.") from None
    _answer(estimate, design_text.stored(estimate, release), as_json)


def _answer(result: object, lines: Iterator[str], as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        click.echo("\n".join(lines))


def _stream(lines: Iterator[str]) -> None:
    try:
        sys.stdout.writelines(lines)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has all it wants. Python flushes once more on exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _refuse_scan_options(selection: dict[str, Any]) -> None:
    for name, value in selection.items():
        if value:
            raise InputError(f"--{name} selects source. Give a PATH to scan, or drop it.", field=name)


def _scan(path: Path, **options: Any) -> Scan:
    with _progress() as progress:
        scanned = scan(path, progress=progress, **options)
    for line in design_text.warnings(scanned):
        click.echo(line, err=True)
    return scanned


@contextmanager
def _progress() -> Iterator[Any]:
    """A bar on a terminal, and an occasional line in a log."""
    if not sys.stderr.isatty():

        def log(done: int, total: int) -> None:
            if done % _LOG_PROGRESS_EVERY == 0:
                click.echo(f"Counted {done:,} of {total:,} files.", err=True)

        yield log
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Counting", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
