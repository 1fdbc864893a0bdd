"""The options that every command with a FILE shares, and the loading of that file."""

import functools
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import click

from srgm.cli.output import with_flags
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest import files
from srgm.ingest.files.limits import MAX_BYTES
from srgm.ingest.files.options import ROLES, DateOrder, Layout, parse_columns
from srgm.ingest.files.selection import load_rules
from srgm.ingest.rules import MEANINGS, Rules
from srgm.severity import SEVERITIES, Severity
from srgm.text import printable

Command = Callable[..., Any]

_STANDARD_INPUT = "-"
_SCOPE = {
    "until": {
        "metavar": "DATE|NUMBER",
        "help": "End the history here: a date, 'now', or a time on its clock. A later end adds quiet time.",
    },
    "release": {"metavar": "NAME", "help": "Count only this release's defects."},
    "component": {"metavar": "NAME", "help": "Count only this component's defects."},
    "min_severity": {"type": click.Choice(SEVERITIES), "help": "Count only defects at least this severe."},
    "rules": {"metavar": "FILE", "help": "A JSON or TOML file of rules for what counts as a defect."},
    "word": {
        "multiple": True,
        "metavar": "FIELD:WORD=MEANING",
        "help": "Say what a word means, as in status:Parked=open, type:Incident=defect or severity:A=critical.",
    },
}
_MEANING = {
    "layout": {"type": click.Choice(get_args(Layout)), "help": "What the file's rows are."},
    "column": {
        "multiple": True,
        "metavar": "ROLE=HEADER",
        "help": f"Name a column by header or number. Roles: {', '.join(ROLES)}.",
    },
    "unit": {"metavar": "NAME", "help": "The unit of a failure log's times, such as hours."},
    "effort": {"metavar": "HEADER", "help": "Use this effort column as the clock."},
    "date_order": {"type": click.Choice(get_args(DateOrder)), "help": "How to read dates like 03/04/26."},
    "timezone": {"metavar": "ZONE", "help": "The zone of times that name none.  [default: UTC]"},
}
_TABLE = {
    "sheet": {"metavar": "NAME", "help": "The workbook's sheet, by name or number."},
    "encoding": {"metavar": "NAME", "help": "The file's encoding, such as cp1251."},
    "separator": {"metavar": "CHARACTER", "help": "The character between cells, or 'tab' or 'space'."},
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark."},
}


@dataclass(frozen=True)
class FileOptions:
    """How to read a command's FILE, and which part of it to use."""

    read_options: files.ReadOptions
    until: str | None = None
    release: str | None = None
    component: str | None = None
    min_severity: Severity | None = None
    rules: str | None = None
    word: Sequence[str] = ()

    def table(self, file: str) -> files.Table:
        """The file's cells, with no meaning given to them."""
        return files.read_table(_load(file), str(file), self.read_options)

    def reading(self, file: str) -> files.Reading:
        """What the file holds. Prints nothing."""
        return files.read_bytes(_load(file), str(file), self.read_options)

    def rules_for(self, reading: files.Reading) -> Rules:
        """The rules of --rules, or else the file's own, with the answers of --word."""
        return functools.reduce(_with_word, self.word, load_rules(reading.rules if self.rules is None else self.rules))

    def selection(self, reading: files.Reading) -> files.Selection:
        """The part of a reading that the options ask for. Prints nothing."""
        return files.select(
            reading,
            until=self.until,
            release=self.release,
            component=self.component,
            min_severity=self.min_severity,
            rules=self.rules_for(reading),
        )

    def history(self, file: str | files.Reading) -> History:
        """The history that the options ask for. Says on standard error how the file was read."""
        return self.announced(file).history

    def announced(self, file: str | files.Reading) -> files.Selection:
        """As `selection`, saying on standard error how the file was read."""
        reading = file if isinstance(file, files.Reading) else self.reading(file)
        selection = self.selection(reading)
        click.echo(printable(" ".join([f"Read as {reading.description}.", *map(with_flags, reading.notes)])), err=True)
        for warning in selection.warnings:
            click.echo(printable(f"Warning: {with_flags(warning)}"), err=True)
        return selection


def file_options(command: Command) -> Command:
    """Adds the options for reading a history, and passes them on as one argument, `options`."""
    return _with_options(command, _SCOPE | _MEANING | _TABLE)


def table_options(command: Command) -> Command:
    """Adds the options for reading a plain table, and passes them on as one argument, `options`."""
    return _with_options(command, _TABLE)


def _with_options(command: Command, declared: dict[str, Any]) -> Command:
    @functools.wraps(command)
    def gathering(*arguments: Any, **keywords: Any) -> Any:
        given = {name: keywords.pop(name) for name in declared}
        scope = {name: given.pop(name) for name in _SCOPE if name in given}
        columns: Sequence[str] = given.pop("column", ())
        read_options = files.ReadOptions.of(columns=parse_columns(columns), **given)
        return command(*arguments, options=FileOptions(read_options, **scope), **keywords)

    for name, settings in reversed(declared.items()):
        gathering = click.option(f"--{name.replace('_', '-')}", **settings)(gathering)
    return gathering


def _with_word(rules: Rules, answer: str) -> Rules:
    field, _, rest = answer.partition(":")
    word, _, meaning = rest.rpartition("=")
    try:
        return rules.with_words({field.strip().lower(): {word.strip(): meaning.strip().lower().replace("-", " ")}})
    except ValueError:
        choices = "; ".join(f"{name}: {', '.join(meanings)}" for name, meanings in MEANINGS.items())
        cure = f"Write FIELD:WORD=MEANING. The fields and their meanings are {choices}."
        raise InputError(printable(f"--word cannot be {answer!r}. {cure}"), field="word") from None


def _load(file: str) -> bytes:
    return sys.stdin.buffer.read(MAX_BYTES + 1) if file == _STANDARD_INPUT else files.load(file)
