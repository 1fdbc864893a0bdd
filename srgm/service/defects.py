"""Finding stored issues, seeing where one came from and why it counts, and correcting it."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator
from sqlalchemy import func, or_
from sqlmodel import Session, col, select

from srgm import clock
from srgm.ingest import merge
from srgm.ingest.reports import Channel, Correction, Report, merge_reports
from srgm.ingest.rules import classify
from srgm.release.documents import ListedDefect
from srgm.service import audit
from srgm.service.access import Access
from srgm.service.fields import Body, Name
from srgm.service.meeting_fields import Reason
from srgm.service.queries import ScopeParameters
from srgm.severity import Severity
from srgm.store import issues, scopes
from srgm.store.buckets import LedgerChange, Workspace
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.rulebook import EXCLUDED_BY_HAND, Rulebook
from srgm.store.tables import Issue, Project, Source
from srgm.store.tables.evidence import LedgerEntry

_REPORTS_SHOWN = 100
_WHY_NOT = {
    "deleted": "Its tracker deleted it.",
    "excluded by a rule": "The rules' not_defect matches it.",
    "not a defect": "By the rules, none of its types and labels means a defect.",
    "duplicate": "It was closed as a duplicate.",
    "not a bug": "It was closed as not a bug.",
    "no creation date": "Nothing has said when it was found.",
}


class DefectParameters(ScopeParameters):
    """Which defects to list."""

    q: Name | None = Field(default=None, description="Only those whose key or title holds each of these words.")
    state: Literal["open", "fixed"] | None = None
    include_excluded: bool = Field(default=False, description="Also list the issues that do not count as defects.")
    limit: int = Field(default=100, ge=1, le=1000)
    offset: int = Field(default=0, ge=0, le=10**9)


class DefectPage(BaseModel):
    """One page of defects, newest first."""

    total: int = Field(description="How many there are on all pages.")
    items: list[ListedDefect]
    ids: list[str] = Field(description="For each item, what names it in the route of one defect.")


class ReportInfo(BaseModel):
    """What one import, source or batch of events said about an issue."""

    channel: Channel
    origin: str = Field(description="The name of the file, source or batch.")
    entry: int | None = Field(description="Its entry in the ledger, unless it came from a source.")
    sent_by: str | None
    received_at: datetime
    said: dict[str, Any]


class DefectDetail(ListedDefect):
    """An issue, with why it counts or not and where it came from."""

    id: str
    why: list[str] = Field(description="Why it counts or not, and how it came by its severity.")
    said: dict[str, Any] = Field(description="The issue as it now stands, in its tracker's words.")
    correction: Correction | None
    reports: list[ReportInfo] = Field(description=f"The latest {_REPORTS_SHOWN}, newest first.")


class NewCorrection(Body):
    """Excludes an issue or gives it another severity, in place of any earlier correction."""

    exclude: bool = False
    severity: Severity | None = Field(default=None, description="A lower one lapses if the tracker's own rises.")
    reason: Reason

    @model_validator(mode="after")
    def _corrects_something(self) -> Self:
        if not (self.exclude or self.severity):
            raise ValueError("Exclude it, or give a severity")
        return self


def list_page(access: Access, asked: DefectParameters) -> DefectPage:
    """What counts as a defect, from webhooks, syncs, exports and events."""
    with access.database.snapshot() as session:
        conditions = scopes.issue_filter(session, access.project.id, asked.scope())
        if not asked.include_excluded:
            conditions.append(col(Issue.excluded).is_(None))
        if asked.state is not None:
            fixed = issues.is_fixed(asked.as_of)
            conditions.append(fixed if asked.state == "fixed" else ~fixed)
        for word in (asked.q or "").split():
            # SQLite folds only ASCII letters, so the usual spellings of the others are tried too.
            spellings = dict.fromkeys((word, word.lower(), word.capitalize(), word.upper()))
            texts = (col(Issue.reference), col(Issue.title))
            conditions.append(or_(*(text.icontains(each, autoescape=True) for text in texts for each in spellings)))
        total = session.exec(select(func.count()).select_from(Issue).where(*conditions)).one()
        newest_first = (col(Issue.found_at).desc().nulls_last(), col(Issue.number).desc())
        page = select(Issue).where(*conditions).order_by(*newest_first).limit(asked.limit).offset(asked.offset)
        found = session.exec(page).all()
        return DefectPage(total=total, items=list(map(issues.listed, found)), ids=list(map(id_of, found)))


def id_of(issue: Issue) -> str:
    """What names an issue for certain. Its key does too, unless several issues have that key."""
    return f"~{issue.number}"


def get(access: Access, name: str) -> DefectDetail:
    """One issue, by its key or its id."""
    with access.database.snapshot() as session:
        project = session.get(Project, access.project.id) or access.project
        return _detail(session, project, _find(session, project, name))


def correct(access: Access, name: str, new: NewCorrection | None) -> DefectDetail:
    """Exclude or regrade an issue. None undoes that."""
    with access.changing() as (session, project):
        issue = _find(session, project, name)
        correction = None
        if new is not None:
            by_rules = classify(merge.fields_of(issue.state), Rulebook(session, project).rules(issue.sources))
            by = {"corrected_by": access.actor.name, "corrected_at": clock.now(), "severity_then": by_rules.severity}
            correction = Correction.model_validate(new.model_dump() | by)
        elif issue.correction is None:
            raise NotFoundError("This issue has no correction to undo.", field="defect")
        action = "defect.corrected" if new else "defect.correction-undone"
        audit.record(
            session, access.actor, project, action, issue.reference or name, before=issue.correction, after=new
        )
        issues.mark(session, project, issues.correct(session, project, issue, correction))
        return _detail(session, project, _find(session, project, id_of(issue)))


def _find(session: Session, project: Project, name: str) -> Issue:
    number = name.removeprefix("~")
    if name != number and number.isdecimal() and len(number) < 19:
        found = list(session.exec(select(Issue).where(issues.current(project.id), Issue.number == int(number))))
    else:
        found = issues.with_reference(session, project.id, name)
    if not found:
        raise NotFoundError("The project has no such issue. Search its defects for the key.", field="defect")
    if len(found) > 1:
        ids = ", ".join(f"{id_of(issue)} ({issue.url or issue.title or 'untitled'})" for issue in found[:5])
        raise ConflictError(f"{len(found)} issues have this key. Give one of their ids: {ids}.", field="defect")
    return found[0]


def _detail(session: Session, project: Project, issue: Issue) -> DefectDetail:
    change = LedgerChange.of(project)
    (bucket,) = Workspace(session, project).load([issue.bucket])
    merged = merge_reports(bucket.counting({*change.dead, *change.replaced, *change.adding}))
    reports = next((each.reports for each in merged if each.keys == issue.keys), [])
    return DefectDetail(
        **dict(issues.listed(issue)),
        id=id_of(issue),
        why=_why(session, project, issue),
        said=dict(merge.fields_of(issue.state)),
        correction=Correction.model_validate(issue.correction) if issue.correction else None,
        reports=[_report_info(session, report) for report in reversed(reports[-_REPORTS_SHOWN:])],
    )


def _why(session: Session, project: Project, issue: Issue) -> list[str]:
    fields = merge.fields_of(issue.state)
    kinds = ", ".join(filter(None, (fields.get("type"), *fields.get("labels", ()))))
    correction = Correction.model_validate(issue.correction) if issue.correction else None
    if issue.excluded == EXCLUDED_BY_HAND and correction:
        return [f"{correction.corrected_by} excluded it: {correction.reason}"]
    if issue.excluded:
        why = [f"It does not count. {_WHY_NOT.get(issue.excluded, issue.excluded.capitalize())}"]
    elif fields.get("defect_by_default"):
        why = ["It counts, since all that its file or script sends are defects."]
    else:
        why = ["It counts, since the rules take it for a defect."]
    why += [f"Its type and labels are {kinds}."] if kinds else []
    by_rules = classify(fields, Rulebook(session, project).rules(issue.sources)).severity
    graded = ", ".join(f"{name} {word}" for name in ("severity", "priority") if (word := fields.get(name)))
    why.append(f"By the rules its severity is {by_rules}" + (f", and its tracker says {graded}." if graded else "."))
    if correction and correction.severity:
        lapsed = "" if issue.severity == correction.severity else " That lapsed when the tracker's own severity rose."
        why.append(f"{correction.corrected_by} regraded it as {correction.severity}: {correction.reason}{lapsed}")
    cautions = issue.cautions or {}
    why += [
        f"Its {field} “{word}” is unknown, and was read as {read}." for field, word, read in cautions.get("words", ())
    ]
    return why + (["Its fix date lay in the future, so it counts as open."] if "future_fix" in cautions else [])


def _report_info(session: Session, report: Report) -> ReportInfo:
    entry = session.get(LedgerEntry, report.entry_id) if report.entry_id else None
    source = session.get(Source, report.source_id) if report.source_id else None
    unnamed = "a disconnected source" if entry is None else "a file"
    return ReportInfo(
        channel=report.channel,
        origin=(entry and entry.name) or (source and source.name) or unnamed,
        entry=report.entry_id,
        sent_by=entry.sent_by if entry else None,
        received_at=report.received_at,
        said=dict(merge.fields_of(report.state)),
    )
