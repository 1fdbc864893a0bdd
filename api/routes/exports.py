"""A project's data as a file: a table for spreadsheets, or an archive of everything."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Query, Response
from pydantic import Field
from pydantic_core import to_json
from sqlmodel import Session, col, select

from api.http.access import Reader
from api.http.work_queue import EXPORT
from srgm.clock import now
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest import merge
from srgm.ingest.files.archive import pack_keys, statements_of
from srgm.service.fields import Body, Name
from srgm.store import coverage, facts, failure_logs, issues, scopes
from srgm.store.errors import NotFoundError
from srgm.store.tables import Fact, Issue, Project, Release, Source

router = APIRouter(prefix="/v1/projects/{slug}/export", tags=["Files"])

_MEDIA_TYPES = {"csv": "text/csv", "jsonl": "application/jsonl"}
_DEFECT_HEADER = ("ID", "Title", "URL", "Severity", "Components", "Releases", "Status", "Created", "Closed", "As of")
# The apostrophe is among them so that one added here can be told from one that was there.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


class ExportParameters(Body):
    """What to export."""

    format: Literal["csv", "jsonl"] = Field(
        default="csv", description="`csv` is a table of the defects or of a failure log; `jsonl` is all the data."
    )
    release: Name | None = Field(default=None, description="For `csv`: only this release.")
    component: Name | None = Field(default=None, description="For `csv`: only this component.")


@router.get(
    "",
    dependencies=[EXPORT],
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
def export_data(access: Reader, asked: Annotated[ExportParameters, Query()]) -> Response:
    """The stored data, in a form that the import route and `srgm forecast` read back."""
    scope = scopes.Scope(asked.release, asked.component)
    if asked.format == "jsonl" and scope != scopes.Scope():
        raise InputError("An archive holds the whole project. Leave out release and component.", field="format")
    with access.database.snapshot() as session:
        project = session.get(Project, access.project.id) or access.project
        if asked.format == "jsonl":
            content = b"".join(to_json(record) + b"\n" for record in _archive(session, project))
        else:
            scopes.check_exists(session, project.id, scope)
            content = _as_csv(_table(session, project, scope))
    disposition = f'attachment; filename="{project.slug}.{asked.format}"'
    return Response(content, media_type=_MEDIA_TYPES[asked.format], headers={"Content-Disposition": disposition})


def _archive(session: Session, project: Project) -> Iterator[dict[str, Any]]:
    stored = list(issues.all_with_keys(session, project.id))
    # Sources are not exported, so rules of their own survive only where all issues share them.
    sources = [session.get(Source, id) if id else None for id in {item.source_id for item, _ in stored}]
    rulebooks = [project.rules if source is None or source.rules is None else source.rules for source in sources]
    is_shared = bool(rulebooks) and all(rules == rulebooks[0] for rules in rulebooks)
    yield {
        "srgm_archive": 1,
        "heard_at": _listened_until(session, project),
        "complete_until": project.complete_until,
        "rules": rulebooks[0] if is_shared else project.rules,
    }
    for release in session.exec(select(Release).where(Release.project_id == project.id).order_by(col(Release.id))):
        yield {"record": "release", **release.model_dump(include={"name", "starts_at", "ends_at", "finished"})}
    for item, keys in stored:
        yield {"record": "issue", "keys": keys, "counted": not item.excluded, "statements": statements_of(item.state)}
    for fact in session.exec(select(Fact).where(Fact.project_id == project.id).order_by(Fact.kind, col(Fact.id))):
        # A stage without a date of its own is dated by its arrival, which an import would renew.
        is_undated = fact.kind == facts.STAGE and not fact.payload.get("at")
        payload = fact.payload | {"at": fact.recorded_at} if is_undated else fact.payload
        yield {"record": "fact", **fact.model_dump(include={"kind", "key", "release", "component"}), "payload": payload}


def _listened_until(session: Session, project: Project) -> datetime | None:
    return min((source.at for source in coverage.heard_from(session, project)), default=None)


def _table(session: Session, project: Project, scope: scopes.Scope) -> Iterable[Sequence[Any]]:
    """What the scope's forecast rests on: its failure log if it has one, else its defects."""
    logs = failure_logs.by_place(session, project.id)
    if log := logs.get((scope.release, scope.component)):
        return _log_rows(failure_logs.history_of(log))
    counted = select(Issue.number).where(
        col(Issue.excluded).is_(None), *scopes.issue_filter(session, project.id, scope)
    )
    numbers = set(session.exec(counted))
    if logs and not numbers:
        raise NotFoundError("This scope has no defects and no failure log. Name a log's release and component.")
    return _defect_rows(session, project, numbers)


def _defect_rows(session: Session, project: Project, numbers: set[int]) -> Iterator[Sequence[Any]]:
    yield (*_DEFECT_HEADER, "srgm keys")
    as_of = _listened_until(session, project) or now()
    for item, keys in issues.all_with_keys(session, project.id):
        if item.number in numbers:
            fields = merge.fields_of(item.state)
            names = ["; ".join(item.components), "; ".join(item.releases)]
            dates = [date and date.isoformat() for date in (item.found_at, item.fixed_at, as_of)]
            texts = [fields.get("reference"), fields.get("title"), fields.get("url"), item.severity]
            yield (*texts, *names, "closed" if item.fixed_at else "open", *dates, pack_keys(keys))


def _log_rows(log: History) -> Iterator[Sequence[Any]]:
    if log.times is not None:
        yield (f"Time since start ({log.unit})", "Indicator")
        yield from ((time, 1) for time in log.times.tolist())
        if log.end > log.times.max(initial=0):
            yield (log.end, 0)
        return
    assert log.ends is not None and log.counts is not None
    if log.start:
        starts = (log.date_of(time) for time in np.append(0, log.ends[:-1]).tolist())
        name, periods = "Period start", [start and start.isoformat() for start in starts]
    else:
        name, periods = f"Cumulative time ({log.unit})", log.ends.tolist()
    yield (name, "Failures per period", *log.effort)
    yield from zip(periods, log.counts.tolist(), *(values.tolist() for values in log.effort.values()), strict=True)


def _as_csv(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    # Quoted throughout, so that a spreadsheet set to split at semicolons cannot start a cell in mid-title.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_harmless, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _harmless(cell: Any) -> Any:
    """The cell in a form that no spreadsheet runs as a formula."""
    if not isinstance(cell, str):
        return cell
    return f"'{cell.strip()}" if cell.strip().startswith(_FORMULA_STARTS) else cell.strip()
