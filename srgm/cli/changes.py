"""`srgm changes`: what moved on a server, for a pipeline's log or a meeting's notes."""

import time

import click
from pydantic import ValidationError

from srgm.cli.client import ProjectClient, server_options
from srgm.cli.output import json_option, print_json
from srgm.errors import ServiceError
from srgm.release.meeting import Changes
from srgm.report import changes_text, presenter
from srgm.severity import SEVERITIES
from srgm.text import printable

_WAIT_SECONDS, _POLL_SECONDS = 120, 0.5


@click.command()
@server_options
@click.option("--since", metavar="WHEN", help="A date, a time, last-week or last-decision.")
@click.option("--release", help="Only this release.")
@click.option("--component", help="Only this component.")
@click.option("--min-severity", type=click.Choice(SEVERITIES), help="Only the defects at least this severe.")
@click.option("--as-of", metavar="DATE", help="Stop at the end of this day.")
@json_option
def changes(server: str | None, token: str | None, project: str | None, as_json: bool, **asked: str | None) -> None:
    """List what changed in a project on a server: defects, criteria, policy and waivers.

    Without --since it counts from the last decision, or if there is none from a week ago.
    """
    client, deadline = ProjectClient(server, token, project), time.monotonic() + _WAIT_SECONDS
    while (moved := _fetch(client, asked)).pending and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    if as_json:
        print_json(moved)
    else:
        click.echo("\n".join(map(printable, (presenter.scope_words(asked), *changes_text.changes_lines(moved)))))


def _fetch(client: ProjectClient, asked: dict[str, str | None]) -> Changes:
    try:
        return Changes.model_validate_json(client.request("GET", "/changes", params=asked).content)
    except ValidationError:
        raise ServiceError("The reply holds no changes that this srgm can read. Check --server.") from None
