"""`srgm inspect`: how a file is read."""

import click

from srgm.cli.file_options import FileOptions, file_options
from srgm.cli.output import flags_of, json_option, print_json
from srgm.cli.table import paragraph
from srgm.ingest.deciding_words import IGNORED, DecidingWord
from srgm.ingest.files.summary import FileSummary, summarise

_WORD_LABELS = {
    "type": "Types",
    "label": "Labels",
    "status": "Statuses",
    "resolution": "Resolutions",
    "severity": "Severities",
    "priority": "Priorities",
}


@click.command()
@click.argument("file")
@file_options
@json_option
def inspect(file: str, options: FileOptions, as_json: bool) -> None:
    """Show how FILE is read: what counts, what is skipped, and what each column and word is taken for.

    FILE is a tracker export or a failure log, as CSV, text, JSON, a workbook, Parquet, XML or HTML; - is standard
    input.
    """
    reading = options.reading(file)
    summary = summarise(reading, options.selection(reading), flags_of(click.get_current_context().command))
    if as_json:
        print_json(summary)
        return
    click.echo(f"Read as {summary.description}.\n")
    lines = [line for label, text in _facts(summary) for line in paragraph(text, f"{label:<12}")]
    remarks = [line for note in summary.notes for line in paragraph(note)]
    remarks += [line for warning in summary.warnings for line in paragraph(warning, "Warning: ")]
    click.echo("\n".join([*lines, "", *remarks] if remarks else lines))


def _facts(summary: FileSummary) -> list[tuple[str, str]]:
    still_open = "" if summary.open is None else f", {summary.open:,} of them open"
    facts = {
        "Rows": f"{summary.rows:,}",
        "Defects": f"{summary.defects:,}{still_open}",
        "Severity": ", ".join(f"{count:,} {name}" for name, count in (summary.severities or {}).items() if count),
        "Skipped": ", ".join(f"{reason}: {count:,}" for reason, count in summary.skipped.items()),
        "Found": f"{summary.first:%Y-%m-%d} to {summary.last:%Y-%m-%d}" if summary.first else "",
        "Length": f"{round(summary.end, 2) or summary.end:,.12g} {summary.unit} on the {summary.clock} clock"
        + (f", until {summary.until:%Y-%m-%d %H:%M} UTC" if summary.until else ""),
        "Releases": _few(summary.releases),
        "Components": _few(summary.components),
        "Columns": ", ".join(f"{role}={header}" for role, header in summary.columns.items()),
        "Not used": _few(summary.unused_columns, 40),
    }
    for field in dict.fromkeys(word.field for word in summary.words):
        facts[_WORD_LABELS[field]] = _meanings([word for word in summary.words if word.field == field])
    return [(label, text) for label, text in facts.items() if text]


def _meanings(words: list[DecidingWord]) -> str:
    """The words of one field by what they were read as: "open: New (3), Parked? (1); closed: Done (8)"."""
    by_meaning: dict[str, list[str]] = {}
    for word in words:
        by_meaning.setdefault(word.read_as, []).append(f"{word.word}{'?' * (word.basis == 'guess')} ({word.issues:,})")
    return "; ".join(
        f"{meaning}: {_few(named, 6 if meaning == IGNORED else 40)}" for meaning, named in by_meaning.items()
    )


def _few(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
