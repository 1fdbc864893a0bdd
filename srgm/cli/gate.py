"""`srgm gate`: the verdict as an exit code, for a file or from a server."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource
from pydantic import ValidationError

from srgm.cli.assessing import assess_file, refuse_overwriting, request_options, write_file
from srgm.cli.client import ProjectClient, server_options
from srgm.cli.file_options import FileOptions, file_options
from srgm.cli.output import Exit, json_option, print_json, running_terms, with_flags
from srgm.cli.terminal import readiness_lines
from srgm.errors import InputError, ServiceError
from srgm.ingest.file_assessment import FileRequest
from srgm.messages import Message
from srgm.release import Question, Readiness, withhold
from srgm.report.ci import junit_xml, markdown_summary

_EXIT_CODES = {"go": Exit.DONE, "no-go": Exit.NO_GO, "insufficient-evidence": Exit.NOT_ENOUGH_EVIDENCE}
_SERVER_ONLY = {"server", "token", "project", "as_of", "wait", "record"}
_EITHER = {"file", "release", "component", "min_severity", "as_json", "junit", "markdown", *Question.model_fields}
_DATES = {"ship_dates", "git_tags", "ships_at", "includes"}
_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_LONGEST_WAIT = 86_400


@click.command()
@click.argument("file", required=False)
@server_options
@click.option("--as-of", metavar="DATE", help="Ask the server for the verdict as it stood at a past date.")
@click.option(
    "--wait",
    type=click.IntRange(0, _LONGEST_WAIT),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for the server's forecast to catch up with its data.",
)
@click.option("--record", metavar="NOTE", help="Record a decision on the server: ship on a go, otherwise hold.")
@request_options
@click.option("--junit", type=_OUTPUT, metavar="OUT.xml", help="Also write the verdict as JUnit XML, for a CI job.")
@click.option("--markdown", type=_OUTPUT, metavar="OUT.md", help="Also write a summary in Markdown, for a CI job.")
@json_option
@file_options
def gate(
    file: str | None,
    server: str | None,
    token: str | None,
    project: str | None,
    as_of: str | None,
    wait: int,
    record: str | None,
    request: FileRequest,
    junit: Path | None,
    markdown: Path | None,
    as_json: bool,
    options: FileOptions,
) -> None:
    """Say go or no-go, for FILE or for a project on a server.

    A file is judged as of its end, by --policy or the default policy. A server judges by the policy it holds.

    \b
    Exit codes: 0 go, 1 no-go, 2 bad input or usage,
    3 not enough evidence, 4 service unreachable or failing.
    """
    refuse_overwriting({"junit": junit, "markdown": markdown})
    reply: dict[str, Any]
    scope: dict[str, Any]
    if file is not None:
        _refuse(_SERVER_ONLY, "{} is for a server. Leave it out, or leave out FILE.")
        assessed = assess_file(file, options, request, details=False)
        readiness, reply = assessed.assessment.readiness, {"data_notes": list(map(with_flags, assessed.data_notes))}
        title, scope = "Standard input" if file == "-" else Path(file).name, assessed.scope
        forecast = assessed.assessment.forecast
    elif server is None:
        raise InputError("Give a FILE, or a server with --server, --token and --project.", field="file")
    else:
        _refuse(_DATES, "{} is for a FILE. A server holds its own ship dates: send them with srgm ship-dates.")
        file_only = set(click.get_current_context().params) - _SERVER_ONLY - _EITHER
        _refuse(file_only, "{} is for a FILE. A server uses its own data and policy, so leave it out.")
        if record is not None:
            _refuse({"as_of", *Question.model_fields}, "A decision is recorded on things as they are. Leave out {}.")
        client = ProjectClient(server, token, project)
        scope = {"release": options.release, "component": options.component, "min_severity": options.min_severity}
        query = {**scope, "as_of": as_of, **request.question.model_dump(mode="json")}
        reply = client.wait_for("/readiness", params=query, seconds=wait)
        readiness = _believed(reply)
        if record is not None:
            _record(client, scope, reply, record)
        title, scope, forecast = project or "", {**scope, "as_of": as_of}, None
    about = {"title": title, "scope": scope, "notes": reply.get("data_notes", ()), "terms": running_terms()}
    if junit:
        write_file(junit, junit_xml(readiness, **about), "the JUnit report", field="junit")
    if markdown:
        write_file(markdown, markdown_summary(readiness, **about, forecast=forecast), "the summary", field="markdown")
    if as_json:
        print_json({**reply, **dict(readiness)})
    else:
        # A file's notes went to standard error as it was read.
        click.echo("\n".join(readiness_lines(readiness, () if file else reply.get("data_notes", ()), scope, forecast)))
    raise click.exceptions.Exit(_EXIT_CODES[readiness.verdict])


def _refuse(names: Collection[str], message: str) -> None:
    """An option that would be ignored is an error: the user would trust a verdict on something else."""
    context = click.get_current_context()
    for parameter in context.command.params:
        if parameter.name in names and context.get_parameter_source(parameter.name) is ParameterSource.COMMANDLINE:
            raise InputError(message.format(parameter.opts[0]), field=parameter.name)


def _believed(reply: dict[str, Any]) -> Readiness:
    try:
        readiness = Readiness.model_validate(reply)
    except ValidationError:
        raise ServiceError("The reply holds no verdict that this srgm can read. Check --server.") from None
    if _awaits_refit(reply) and readiness.verdict == "go":
        return withhold(readiness, [Message("stale", "The server's forecast is older than its data.")])
    return readiness


def _awaits_refit(reply: dict[str, Any]) -> bool:
    """Whether data that the forecast lacks could turn the verdict. A 1.0.0 server says only that it is stale."""
    return bool(reply.get("awaits_refit", reply.get("stale")))


def _record(client: ProjectClient, scope: dict[str, Any], reply: dict[str, Any], note: str) -> None:
    if _awaits_refit(reply):
        raise ServiceError("The forecast did not catch up in time, so no decision was recorded. Check the workers.")
    decision = "ship" if reply["verdict"] == "go" else "hold"
    body = {**scope, "decision": decision, "note": note, "data_version": reply.get("data_version")}
    client.request("POST", "/decisions", json=body)
    click.echo(f"Recorded the decision to {decision}.", err=True)
