"""A project's data as a file: a table for spreadsheets, or an archive of everything but secrets."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field
from pydantic_core import to_json
from sqlmodel import Session, col, select

from srgm import clock
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest.coverage import coverage_of
from srgm.ingest.files.archive import pack_keys, statements_of
from srgm.service import meeting
from srgm.service.access import Access
from srgm.service.fields import Body, Name
from srgm.store import coverage, facts, failure_logs, issues, scopes
from srgm.store.errors import NotFoundError
from srgm.store.observations import observe
from srgm.store.tables import Issue, Project, Release, Source
from srgm.store.tables.evidence import EvidenceRecord

_RELEASE_FIELDS = ("name", "starts_at", "ends_at", "finished", "ships_at", "includes", "policy")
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


def export(access: Access, asked: ExportParameters) -> bytes:
    """The stored data, in a form that an import and the commands read back."""
    scope = scopes.Scope(asked.release, asked.component)
    if asked.format == "jsonl" and scope != scopes.Scope():
        raise InputError("An archive holds the whole project. Leave out release and component.", field="format")
    with access.database.snapshot() as session:
        project = session.get(Project, access.project.id) or access.project
        if asked.format == "jsonl":
            return b"".join(to_json(record) + b"\n" for record in _archive(session, project))
        scopes.check_exists(session, project.id, scope)
        return _as_csv(_table(session, project, scope))


def _archive(session: Session, project: Project) -> Iterator[dict[str, Any]]:
    sources = session.exec(select(Source).where(Source.project_id == project.id).order_by(col(Source.created_at))).all()
    yield _heading(session, project, {source.id: source for source in sources})
    for source in sources:
        if source.rules is not None:
            yield {"record": "source", "tracker": source.tracker, "name": source.name, "rules": source.rules}
    for release in session.exec(select(Release).where(Release.project_id == project.id).order_by(col(Release.id))):
        yield {"record": "release", **{name: getattr(release, name) for name in _RELEASE_FIELDS}}
    for issue in issues.rows(session, issues.current(project.id)):
        said = {"keys": issue.keys, "counted": not issue.excluded, "statements": statements_of(issue.state)}
        yield {"record": "issue", **said, **({"correction": issue.correction} if issue.correction else {})}
    records = select(EvidenceRecord).where(EvidenceRecord.project_id == project.id)
    for record in session.exec(records.order_by(EvidenceRecord.kind, col(EvidenceRecord.id))):
        # A stage without a date of its own is dated by its arrival, which an import would renew.
        is_undated = record.kind == facts.STAGE and not record.payload.get("at")
        payload = record.payload | {"at": record.recorded_at} if is_undated else record.payload
        yield {
            "record": "fact",
            **record.model_dump(include={"kind", "key", "release", "component"}),
            "payload": payload,
        }
    for part, each in meeting.export(session, project.id).items():
        yield from ({"record": part.removesuffix("s"), **fields} for fields in each)


def _heading(session: Session, project: Project, sources: dict[str, Source]) -> dict[str, Any]:
    # An import makes no sources, so rules of their own carry over only where all issues share them.
    reporters = session.exec(select(Issue.sources).where(issues.current(project.id)).distinct())
    first = [next((sources[id] for id in ids if id in sources), None) for ids in reporters]
    rulebooks = [project.rules if source is None or source.rules is None else source.rules for source in first]
    is_shared = bool(rulebooks) and all(rules == rulebooks[0] for rules in rulebooks)
    vouching = coverage.vouching_of(session, project)
    stretches = {stretch.model_dump_json(): stretch for stretch in vouching.all_stretches()}
    return {
        "srgm_archive": 1,
        "heard_at": min((each.at for each in coverage_of({}, vouching.stretches, vouching.feeds)), default=None),
        "complete_until": max((each.end for each in stretches.values() if each.start is None), default=None),
        "rules": rulebooks[0] if is_shared else project.rules,
        "policy": project.policy,
        "stretches": [stretches[text] for text in sorted(stretches)],
        "omissions": vouching.unmended(),
    }


def _table(session: Session, project: Project, scope: scopes.Scope) -> Iterator[Sequence[Any]]:
    """What the scope's forecast rests on: its failure log if it has one, else its defects."""
    logs = failure_logs.by_place(session, project.id)
    if log := logs.get((scope.release, scope.component)):
        yield from _log_rows(failure_logs.history_of(log))
        return
    observed = observe(session, project, scope)
    if logs and not observed.defects:
        raise NotFoundError("This scope has no defects and no failure log. Name a log's release and component.")
    # The table cannot carry a doubt, so under one it vouches for no quiet time.
    last_found = max((defect.found_at for defect in observed.on_calendar), default=clock.now())
    as_of = last_found if observed.doubts_at(observed.end_date) else observed.end_date or last_found
    yield (*_DEFECT_HEADER, "srgm keys")
    for issue in issues.rows(session, col(Issue.excluded).is_(None), *scopes.issue_filter(session, project.id, scope)):
        names = ["; ".join(issue.components), "; ".join(issue.releases)]
        dates = [date and date.isoformat() for date in (issue.found_at, issue.fixed_at, as_of)]
        texts = [issue.reference, issue.title, issue.url, issue.severity]
        yield (*texts, *names, "closed" if issue.fixed_at else "open", *dates, pack_keys(issue.keys))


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
