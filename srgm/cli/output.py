"""What all commands share when they answer."""

import json
from enum import IntEnum
from typing import Any

import click
from pydantic_core import to_jsonable_python

from srgm.messages import Terms, worded


class Exit(IntEnum):
    """The exit codes."""

    DONE = 0
    NO_GO = 1
    BAD_INPUT = 2
    NOT_ENOUGH_EVIDENCE = 3
    SERVICE_FAILING = 4


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def print_json(result: Any) -> None:
    """Print a model, dataclass or dict. NaN and infinity are not JSON, so the caller must have said what they mean."""
    click.echo(json.dumps(to_jsonable_python(result), indent=2, allow_nan=False))


def flags_of(command: click.Command | None) -> Terms:
    """The terms of a command and its subcommands: an input is named by its flag, if it has one."""
    names: dict[str, str] = {}
    for subcommand in getattr(command, "commands", {}).values():
        names |= flags_of(subcommand).names
    for option in command.params if command else ():
        flag = max(option.opts, key=len)
        if flag.startswith("--"):
            names |= {option.name or flag: flag, flag[2:].replace("-", "_"): flag}
    return Terms("cli", names)


def running_terms() -> Terms:
    """The terms of the command that is running."""
    context = click.get_current_context(silent=True)
    return flags_of(context.command if context else None)


def with_flags(message: str) -> str:
    """A message in the terms of the command that is running."""
    return worded(message, running_terms())
