"""`srgm sync`: have a server read a tracker's history, and follow its progress."""

import os
import time
from typing import Any
from urllib.parse import quote

import click

from srgm.cli.client import ProjectClient, server_options
from srgm.cli.output import json_option, print_json
from srgm.errors import InputError, ServiceError
from srgm.text import printable

SourceDocument = dict[str, Any]

_POLL_SECONDS = 0.5


@click.command()
@server_options
@click.option("--source", metavar="NAME", help="A source's name or id. By default, every source that has a sync.")
@click.option("--url", metavar="URL", help="Set the tracker's site, such as https://github.com.")
@click.option(
    "--from",
    "projects",
    metavar="PROJECT",
    multiple=True,
    help="Set what to read: a repository, project, project key, team key or product. Repeat it for several.",
)
@click.option("--username", help="Set the e-mail address that a Jira Cloud token belongs to.")
@click.option(
    "--every",
    type=click.IntRange(min=0),
    metavar="MINUTES",
    help="Set how often the server syncs by itself: 60 at first, 0 for never.",
)
@click.option(
    "--full", is_flag=True, help="Read every issue again and notice deleted ones, as the server does once a day."
)
@click.option(
    "--wait",
    type=click.IntRange(min=0),
    default=3600,
    show_default=True,
    metavar="SECONDS",
    help="How long to follow the progress; 0 only starts the sync.",
)
@json_option
def sync(
    server: str | None,
    token: str | None,
    project: str | None,
    source: str | None,
    url: str | None,
    projects: tuple[str, ...],
    username: str | None,
    every: int | None,
    full: bool,
    wait: int,
    as_json: bool,
) -> None:
    """Read a tracker's history and ship dates through its API.

    The server does the reading and keeps the settings, so stopping this command loses nothing. The first time, give
    --url and --from, with the tracker's token in SRGM_TRACKER_TOKEN, which is read only along with --url.

    \b
      srgm sync --url https://github.com --from example/shop
      srgm sync
    """
    client = ProjectClient(server, token, project)
    changes: dict[str, Any] = {"url": url, "projects": list(projects), "username": username}
    changes = {name: value for name, value in changes.items() if value}
    if every is not None:
        changes["every_minutes"] = every or None
    chosen = _choose(client.wait_for("/sources")["items"], source, to_configure=bool(changes))
    for each in chosen:
        if changes:
            client.request("PUT", f"{_path(each)}/sync", json=_settings(each, changes))
        if full or not changes:
            client.request("POST", f"{_path(each)}/sync", params={"full": full})
    deadline = time.monotonic() + wait
    followed = [_follow(client, each, deadline) for each in chosen]
    if as_json:
        print_json({"sources": followed})
    else:
        for each in followed:
            _report(each)
    _raise_for_trouble(followed, wait)


def _choose(sources: list[SourceDocument], wanted: str | None, *, to_configure: bool) -> list[SourceDocument]:
    if not sources:
        raise InputError("The project has no source. Connect a tracker on its Data tab first.", field="source")
    known = ", ".join(f"{printable(each['name'])} ({each['id']})" for each in sources)
    if wanted or to_configure:
        chosen = [each for each in sources if wanted in (None, each["id"], each["name"])]
        if len(chosen) != 1:
            raise InputError(f"Pass --source with the name or id of exactly one of: {known}.", field="source")
        return chosen
    chosen = [each for each in sources if each["sync"] and not each["paused"]]
    if not chosen:
        raise InputError("No source is set to sync. Pass --url and --from, or --source for a paused one.", field="url")
    return chosen


def _settings(source: SourceDocument, changes: dict[str, Any]) -> dict[str, Any]:
    stored = source["sync"] or {}
    settings = {name: stored[name] for name in ("url", "projects", "username", "every_minutes") if name in stored}
    settings |= changes
    if not {"url", "projects"} <= settings.keys():
        raise InputError("The first sync of a source needs both --url and --from.", field="url")
    # Only with --url, so that a token left in the environment goes to no site but one just named.
    if "url" in changes and (token := os.environ.get("SRGM_TRACKER_TOKEN")):
        settings["token"] = token
    return settings


def _follow(client: ProjectClient, source: SourceDocument, deadline: float) -> SourceDocument:
    shown = None
    while True:
        source = client.wait_for(_path(source))
        if source["sync"] is None:
            raise InputError("The source's sync was removed meanwhile. Pass --url and --from to set it again.")
        if source["sync"]["status"] in ("done", "failed") or time.monotonic() >= deadline:
            return source
        if (line := _progress(source)) != shown:
            click.echo(shown := line, err=True)
        time.sleep(_POLL_SECONDS)


def _progress(source: SourceDocument) -> str:
    state = source["sync"]
    line = f"{source['name']}: {state['status']}, {state['issues_read']:,} issues read"
    if state["status"] == "rate-limited" and state["next_at"]:
        line += f"; goes on at {state['next_at'][11:19]} UTC"
    elif state["status"] == "waiting" and state["error"]:
        line += f"; will try again after: {state['error']}"
    return printable(line)


def _report(source: SourceDocument) -> None:
    click.echo(_progress(source))
    for fault in source["sync"]["unreadable"]:
        click.echo(f"  passed over: {printable(fault)}")


def _raise_for_trouble(sources: list[SourceDocument], wait: int) -> None:
    for source in sources:
        name, state = printable(source["name"]), source["sync"]
        if state["status"] == "failed":
            raise ServiceError(f"The sync of {name} failed. {printable(state['error'])}")
        if wait and state["status"] != "done":
            raise ServiceError(f"The sync of {name} is not done after {wait} s. It goes on while a worker runs.")


def _path(source: SourceDocument) -> str:
    return f"/sources/{quote(source['id'], safe='')}"
