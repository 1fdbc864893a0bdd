"""`srgm ship-dates`, and the options that give `srgm forecast` and `srgm gate` the same dates."""

import functools
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click

from srgm import clock
from srgm.cli.client import ProjectClient, server_options
from srgm.cli.output import json_option, print_json
from srgm.cli.table import table
from srgm.errors import InputError, ServiceError
from srgm.ingest.release_plan import DateOptions
from srgm.ingest.ship_dates import split_patterns
from srgm.release.versions import release_key

Command = Callable[..., Any]

_PATH = click.Path(path_type=Path)
_git_tags_option = click.option(
    "--git-tags", type=_PATH, metavar="FOLDER", help="Take ship dates from the version tags of this git checkout."
)


def date_options(command: Command) -> Command:
    """Adds the options for ship dates, and passes them on as one argument, `dates`."""

    @click.option("--ship-dates", type=_PATH, metavar="FILE", help="The releases' ship dates, in CSV or TOML.")
    @_git_tags_option
    @click.option("--ships-at", metavar="YYYY-MM-DD", help="The ship date of --release, planned or past, or 'today'.")
    @click.option(
        "--includes", multiple=True, metavar="PATTERN", help="Other version names of --release, such as '2.3.*'."
    )
    @functools.wraps(command)
    def gathering(*arguments: Any, ships_at: str | None, includes: tuple[str, ...], **keywords: Any) -> Any:
        patterns = split_patterns(",".join(includes))
        dates = DateOptions(keywords.pop("ship_dates"), keywords.pop("git_tags"), _day(ships_at), patterns)
        return command(*arguments, dates=dates, **keywords)

    return gathering


@click.command("ship-dates")
@click.argument("file", type=_PATH, required=False)
@_git_tags_option
@server_options
@click.option("--dry-run", is_flag=True, help="Only show the dates, even if a server is set.")
@json_option
def ship_dates(
    file: Path | None,
    git_tags: Path | None,
    server: str | None,
    token: str | None,
    project: str | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Show the ship dates in FILE or in git tags, and send them to a server if one is given.

    FILE is a table with the columns release and date, or TOML with lines such as "2.3" = 2026-03-01. A date that
    someone typed on the server stays as it is.
    """
    if file is None and git_tags is None:
        raise InputError("Give a FILE of ship dates, or a checkout with --git-tags.", field="file")
    releases, _ = DateOptions(file, git_tags).read()
    items = [each._asdict() | {"ships_at": each.ships_at and each.ships_at.isoformat()} for each in releases]
    outcome = {}
    if (server or project) and not dry_run:
        response = ProjectClient(server, token, project).request("POST", "/ship-dates", json={"items": items})
        try:
            outcome = {name: list(response.json()[name]) for name in ("changed", "kept", "skipped")}
        except (ValueError, LookupError, TypeError):
            raise ServiceError("The reply is not from an srgm server. Check --server.") from None
    if as_json:
        print_json({"items": items, **outcome})
        return
    states = {"changed": "stored", "kept": "not stored: someone typed another date", "skipped": "cannot be stored"}
    on_server = {release_key(name): states[state] for state, names in outcome.items() for name in names}
    rows = [
        [each.name, str(each.ships_at or ""), ", ".join(each.includes)]
        + ([on_server.get(release_key(each.name), "known")] if outcome else [])
        for each in releases
    ]
    header = ["Release", "Ship date", "Includes", *(["On the server"] if outcome else [])]
    click.echo("\n".join(table(header, rows, left=range(len(header)))))


def _day(text: str | None) -> date | None:
    try:
        return None if text is None else clock.now().date() if text == "today" else date.fromisoformat(text)
    except ValueError:
        raise InputError("--ships-at needs a date such as 2026-03-01, or 'today'.", field="ships_at") from None
