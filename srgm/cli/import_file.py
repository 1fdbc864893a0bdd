"""`srgm import`: send a file to a server, and follow its progress."""

import time
from pathlib import Path
from typing import Any

import click

from srgm.cli.client import ProjectClient, server_options
from srgm.cli.file_options import FileOptions, file_options
from srgm.cli.output import json_option, print_json
from srgm.errors import InputError
from srgm.ingest import files
from srgm.text import printable

_POLL_SECONDS = 0.3
_SHOWN_EVERY = 0.1
_COUNTS = {"defects": "Dated defects", "open": "Open", "open_critical": "Open and critical"}


@click.command("import")
@click.argument("file")
@server_options
@click.option("--dry-run", is_flag=True, help="Say what would change, and store nothing.")
@click.option("--replace", is_flag=True, help="Replace a stored failure log that this one does not continue.")
@click.option("--accept-warnings", is_flag=True, help="Allow a go although the export looks cut off.")
@json_option
@file_options
def import_file(
    file: str,
    server: str | None,
    token: str | None,
    project: str | None,
    as_json: bool,
    options: FileOptions,
    **flags: bool,
) -> None:
    """Send a file to a server, and follow its progress.

    It is stored whole or not at all, and stopping this command does not stop the import. --release and --component say
    where a failure log belongs, and the rows that name none. --until vouches that nothing before it is missing.
    """
    for name in ("min_severity", "rules", "word"):
        if getattr(options, name):
            flag = name.replace("_", "-")
            raise InputError(f"A server stores every row and has its own rules. Leave out --{flag}.", field=name)
    client, reading = ProjectClient(server, token, project), options.read_options.model_dump(exclude_defaults=True)
    columns = [f"{role}={header}" for role, header in reading.pop("columns", {}).items()]
    place = {"release": options.release, "component": options.component, "until": options.until}
    asked = {**reading, **place, **flags, "column": columns, "wait": False}
    entry = client.request("POST", "/imports", params=asked, files={"file": (Path(file).name, files.load(file))}).json()
    entry = _follow(client, entry)
    if entry["error"]:
        client.request("DELETE", f"/imports/{entry['id']}")
        raise InputError(printable(entry["error"]), field="file")
    if as_json:
        print_json(entry["result"])
    else:
        click.echo("\n".join(map(printable, _lines(entry["result"]))))


def _follow(client: ProjectClient, entry: dict[str, Any]) -> dict[str, Any]:
    shown = None
    while entry["status"] in ("waiting", "running"):
        step = (entry["status"], entry["rows"] and int(entry["rows_done"] / entry["rows"] / _SHOWN_EVERY))
        if step != shown:
            doing = "Waiting for a worker" if entry["status"] == "waiting" else "Reading the file"
            click.echo(f"{entry['rows_done']:,} of {entry['rows']:,} rows" if entry["rows"] else doing, err=True)
            shown = step
        time.sleep(_POLL_SECONDS)
        entry = client.request("GET", f"/imports/{entry['id']}").json()
    return entry


def _lines(result: dict[str, Any]) -> list[str]:
    before, after = result["before"], result["after"]
    outcome = "Nothing was stored. It would bring" if result["dry_run"] else f"Stored as import {result['id']}:"
    covered = [(held["covered_until"] or "none")[:10] for held in (before, after)]
    return [
        " ".join([f"Read as {result['description']}.", *result["notes"]]),
        *(f"Warning: {warning}" for warning in result["warnings"]),
        f"{outcome} {result['added']:,} new, {result['updated']:,} updated, {result['removed']:,} removed.",
        *(f"  {title:<18} {before[name]:,} -> {after[name]:,}" for name, title in _COUNTS.items()),
        f"  {'Covered until':<18} {covered[0]} -> {covered[1]}",
        f"  {'Clock':<18} {before['clock']} -> {after['clock']}",
    ]
