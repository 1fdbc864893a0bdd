"""Importing a tracker export, a failure log or an archive: all of it or nothing, and harmlessly twice."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from pydantic import Field, ValidationError
from sqlmodel import Session, col, select
from starlette.datastructures import UploadFile

from api.http.access import Writer, has_role
from api.http.middleware import body_limit
from api.routes.events import check_units
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest import files
from srgm.ingest.files import archive
from srgm.ingest.files.dates import parse_end
from srgm.ingest.files.limits import MAX_BYTES
from srgm.ingest.files.options import FormatOptions, parse_columns
from srgm.ingest.files.summary import FileSummary, summarise
from srgm.ingest.records import Snapshot
from srgm.service import archives
from srgm.service.fields import Body, Name
from srgm.store import coverage, facts, failure_logs, issues, projects
from srgm.store.batches import batches
from srgm.store.database import Database
from srgm.store.errors import ConflictError
from srgm.store.tables import IssueKey, Project

router = APIRouter(prefix="/v1/projects/{slug}/imports", tags=["Files"])

_FORM_OVERHEAD = 2**16
_FILE = {"type": "string", "format": "binary"}
_BODY = {
    "required": True,
    "content": {
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    },
}
_FLAG = re.compile(r"--([a-z][a-z-]+)(?: ([dmy]{3}\b|defects|gaps|times|counts|cumulative-counts|\w+=|[.,]))?")


class ImportParameters(FormatOptions, Body):
    """How to read a file, and where to put it."""

    column: list[str] = Field(default=[], description="ROLE=HEADER, such as `created=Opened on`. May be repeated.")
    release: Name | None = Field(default=None, description="The release of a failure log, or of rows that name none.")
    component: Name | None = Field(default=None, description="The same for the component.")
    until: str | None = Field(
        default=None, description="When the data end: a date, `now`, or for a failure log a time on its clock."
    )
    replace: bool = Field(default=False, description="Replace a stored failure log that this one does not continue.")
    dry_run: bool = Field(default=False, description="Say what would happen, and store nothing.")

    def read_options(self) -> files.ReadOptions:
        """The part of these that says how to read the file."""
        given = self.model_dump(include=set(FormatOptions.model_fields))
        return files.ReadOptions.of(columns=parse_columns(self.column), **given)


class ImportResult(FileSummary):
    """How a file was read, and what it did to the project."""

    added: int = Field(description="The issues, logs and other records that were new.")
    updated: int = Field(description="The stored ones that it changed.")
    changed: bool = Field(description="False when it could alter no result, as when it is a repeat.")
    dry_run: bool = Field(description="True when nothing was stored.")


@dataclass
class _Outcome:
    added: int = 0
    updated: int = 0
    changed: bool = False
    warnings: list[str] = field(default_factory=list)


class _DryRun(Exception):
    """Undoes the transaction."""


@router.post("", openapi_extra={"requestBody": _BODY})
@body_limit(MAX_BYTES + _FORM_OVERHEAD)
async def import_data(request: Request, access: Writer, asked: Annotated[ImportParameters, Query()]) -> ImportResult:
    """Store a tracker export, a failure log or an archive, sent as the body or as a form's one file."""
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        data, name, asked = await _from_form(request, asked)
    else:
        data, name = await request.body(), ""
    may_set_rules = has_role(access.token, "admin")
    async with request.app.state.files.take():
        return await run_in_threadpool(
            import_file, access.database, access.project, data, name, asked, may_set_rules=may_set_rules
        )


def import_file(
    database: Database,
    project: Project,
    data: bytes,
    name: str = "",
    asked: ImportParameters | None = None,
    *,
    may_set_rules: bool = False,
) -> ImportResult:
    """Read a file and store it in one transaction of its own."""
    asked = asked or ImportParameters()
    try:
        options = asked.read_options()
        archived = archive.parse(data) if archive.recognises(data) else None
        reading = replace(archived.reading(options), warnings=[]) if archived else files.read_bytes(data, name, options)
        _place(reading.snapshots, asked)
        # An export's rows are all stored, so there `until` only says how long its tracker was watched.
        is_log = reading.log is not None
        selection = files.select(reading, until=asked.until if is_log else None, rules=project.rules)
        end = reading.latest if is_log or asked.until is None else parse_end(asked.until, options)
    except InputError as error:
        raise type(error)(_with_parameter_names(str(error)), field=error.field) from None
    if isinstance(end, float):
        raise InputError("This file has dates, so give until as a date.", field="until")
    new_facts = archives.checked_facts(archived) if archived else []
    if is_log:
        new_facts.append(failure_logs.as_fact(selection.history, asked.release, asked.component))

    outcome = _Outcome(warnings=[] if archived else list(selection.warnings))
    try:
        with projects.changing(database, project.id) as (session, locked):
            if archived:
                outcome.changed = archives.store_settings(session, locked, archived, may_set_rules=may_set_rules)
            elif end is not None and not is_log:
                # A file that looks cut off shows that the tracker was alive, but not that nothing is missing.
                is_vouched_for = asked.until is not None or not reading.looks_cut_off
                outcome.changed = (coverage.note_complete if is_vouched_for else coverage.note_heard)(locked, end)
            _store_issues(session, locked, reading, archived, outcome)
            _store_facts(session, locked, new_facts, asked.replace, outcome)
            if asked.dry_run:
                raise _DryRun
            if outcome.changed:
                projects.mark_changed(session, locked)
    except _DryRun:
        pass
    summary = summarise(reading, selection).model_dump() | vars(outcome)
    remarks = {part: [_with_parameter_names(text) for text in summary[part]] for part in ("notes", "warnings")}
    return ImportResult(**summary | remarks, dry_run=asked.dry_run)


async def _from_form(request: Request, asked: ImportParameters) -> tuple[bytes, str, ImportParameters]:
    """A form's file and its name, and the parameters with the form's other fields added."""
    try:
        form = await request.form(max_files=1, max_fields=50)
    except ValueError:
        raise InputError("The form cannot be read. Send the file as the body instead.", field="file") from None
    try:
        upload = next((part for part in form.values() if isinstance(part, UploadFile)), None)
        if upload is None:
            raise InputError("The form holds no file. Attach one, as with curl -F file=@export.csv.", field="file")
        data = await upload.read()
    finally:
        await form.close()
    given: dict[str, Any] = {key: value for key, value in form.items() if isinstance(value, str) and value}
    given["column"] = [*asked.column, *filter(None, form.getlist("column"))]
    try:
        return data, upload.filename or "", ImportParameters.model_validate(asked.model_dump() | given)
    except ValidationError as error:
        raise RequestValidationError([fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()]) from None


def _with_parameter_names(message: str) -> str:
    """The reader's advice with this route's parameters in place of the command's flags."""

    def parameter(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        if name == "rules":
            return "the project's rules"
        return flag[0] if name not in ImportParameters.model_fields else f"{name}={flag[2]}" if flag[2] else name

    return _FLAG.sub(parameter, message)


def _place(snapshots: Sequence[Snapshot], asked: ImportParameters) -> None:
    """Puts the rows that name no release or component in those that were asked for."""
    for fields in (snapshot.fields for snapshot in snapshots if "created_at" in snapshot.fields):
        if asked.release and not (fields.get("affects") or fields.get("milestone")):
            fields["affects"] = [asked.release]
        if asked.component and not fields.get("components"):
            fields["components"] = [asked.component]


def _store_issues(
    session: Session, project: Project, reading: files.Reading, archived: archive.Archive | None, outcome: _Outcome
) -> None:
    snapshots = _not_yet_stored(session, project, reading.snapshots) if reading.is_copy else reading.snapshots
    applied = issues.apply(session, project, snapshots)
    outcome.added += applied.added
    outcome.updated += applied.updated
    outcome.changed |= applied.defects_changed
    if archived and (recounted := archives.count_recounted(archived, applied)):
        outcome.warnings.append(
            f"{recounted:,} of the issues count differently here than where they were exported. "
            "Give this project the same rules."
        )


def _not_yet_stored(session: Session, project: Project, snapshots: list[Snapshot]) -> list[Snapshot]:
    """srgm's own table gives the rules' verdicts, which must not take the place of the tracker's words."""
    stored: set[str] = set()
    for keys in batches([snapshot.keys[0] for snapshot in snapshots]):
        known = select(IssueKey.key).where(IssueKey.project_id == project.id, col(IssueKey.key).in_(keys))
        stored.update(session.exec(known))
    return [snapshot for snapshot in snapshots if snapshot.keys[0] not in stored]


def _store_facts(
    session: Session, project: Project, new_facts: list[facts.NewFact], may_replace: bool, outcome: _Outcome
) -> None:
    kinds = {fact.kind for fact in new_facts}
    stored = {(fact.kind, fact.key): fact.payload for fact in facts.of_kind(session, project.id, *kinds)}
    for fact in new_facts:
        old = stored.get((fact.kind, fact.key))
        if fact.kind == facts.FAILURE_LOG and old and not may_replace:
            _need_continuation(failure_logs.from_payload(old), failure_logs.from_payload(fact.payload))
    if changed := facts.put(session, project, new_facts):
        added = len({(fact.kind, fact.key) for fact in new_facts} - stored.keys())
        outcome.added += added
        outcome.updated += changed - added
        outcome.changed = True
        check_units(session, project, kinds | {facts.FAILURE})


def _need_continuation(old: History, new: History) -> None:
    """Refuses a log that would lose some of the stored one."""
    if (old.unit, old.start, old.times is None) == (new.unit, new.start, new.times is None) and new.end >= old.end:
        before, after = _course(old), _course(new)[: len(_course(old))]
        if before.shape == after.shape and np.allclose(before, after, rtol=1e-9, atol=0):
            return
    raise ConflictError(
        f"A failure log of {old.failures:,} failures in {old.end:g} {old.unit} is stored for this release and "
        "component, and this file does not continue it. Give replace=true, or another release or component.",
        field="replace",
    )


def _course(log: History) -> np.ndarray:
    return log.times if log.times is not None else np.array([log.ends, log.counts]).T
