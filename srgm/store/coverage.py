"""What a project's entries and sources vouch for. `srgm.ingest.coverage` judges it."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta

from pydantic import BaseModel
from sqlmodel import Session, col, select

from srgm import clock
from srgm.ingest.coverage import (
    Coverage,
    Feed,
    Gap,
    SourceCoverage,
    Stretch,
    SuspectedOmission,
    stretch_of_dates,
    weightiest,
)
from srgm.ingest.identity import EVENTS
from srgm.ingest.observation import Vouching
from srgm.store import projects
from srgm.store.scopes import current
from srgm.store.tables import Issue, Project, Source
from srgm.store.tables.evidence import IssueReport, LedgerEntry

__all__ = ["Coverage", "SourceCoverage"]

_DAY = timedelta(days=1)
# A source's row is written only this often, so that a burst of deliveries costs fewer statements.
_STEP = timedelta(minutes=1)
_LOSSES_KEPT = 100
_CONFIRMATIONS_USED = 20


class EntryVouching(BaseModel):
    """What one entry of the ledger vouches for, and what it gives reason to doubt."""

    stretches: list[Stretch] = []
    omissions: list[SuspectedOmission] = []
    lacks_defects: bool = False
    """True for an export in which the rules found no defect. It vouches for nothing until they do."""


def note_delivery(session: Session, project: Project, source: Source, at: datetime) -> None:
    """Record that a source reported on an issue, which shows that it would have reported a defect."""
    previous = source.reported_at
    if previous is not None and at - previous < _STEP:
        return
    source.reported_since, source.reported_at = source.reported_since or at, at
    if previous is not None and at - previous < _DAY:
        projects.mark_quiet_time(session, project)
        return
    if previous is not None:
        _add_gap(source, previous, at)
    projects.mark_changed(session, project, settle=True)


def note_heard(source: Source, at: datetime) -> None:
    """Record a readable delivery of any kind, and that the source's secret is right."""
    if source.heard_at is None or at - source.heard_at >= _STEP:
        source.heard_at = at
    if source.refused and source.refused_at and at > source.refused_at:
        source.refused = 0


def note_missed_history(source: Source, found_at: datetime) -> bool:
    """Record that a defect from before the source first reported came to light, so that there may be more of them."""
    return _add_gap(source, found_at, source.reported_since or source.created_at)


def note_synced(session: Session, project: Project, source: Source, began_at: datetime) -> None:
    """Record a complete sync, which vouches for all time before it began."""
    previous, source.synced_at = source.synced_at, began_at
    mends = previous is None or began_at - previous >= _DAY or any(end > previous for _, end in _gaps(source))
    if mends or (previous and any(datetime.fromisoformat(loss["at"]) > previous for loss in source.losses or ())):
        projects.mark_changed(session, project)
    else:
        projects.mark_quiet_time(session, project)


def note_loss(source: Source, code: str, at: datetime, digest: str) -> None:
    """Record an authentic delivery that could not be stored or read."""
    losses = [*(source.losses or ()), {"code": code, "at": at.isoformat(), "digest": digest}]
    if len(losses) > _LOSSES_KEPT:
        # The two oldest become one that no redelivery can mend.
        losses[:2] = [losses[1] | {"digest": ""}]
    source.losses = losses


def note_recovered(source: Source, digests: Collection[str]) -> bool:
    """Record that deliveries with these bodies were stored, and say whether any had been lost."""
    before = source.losses or []
    source.losses = [loss for loss in before if loss["digest"] not in digests] or None
    return len(source.losses or ()) < len(before)


def vouching_of(session: Session, project: Project, *, without: Collection[int] = ()) -> Vouching:
    """All that a project's entries and sources vouch for, and the signs that something is missing."""
    vouching = Vouching()
    stored = (col(LedgerEntry.project_id) == project.id) & (col(LedgerEntry.status) == "stored")
    if without:
        stored &= col(LedgerEntry.id).not_in(without)
    for said in session.exec(select(LedgerEntry.vouching).where(stored, col(LedgerEntry.vouching).is_not(None))):
        entry = EntryVouching.model_validate(said)
        vouching.stretches += [] if entry.lacks_defects else entry.stretches
        vouching.omissions += entry.omissions
    until = col(LedgerEntry.confirmed_until)
    confirmed = select(until, LedgerEntry.created_at).where(stored, until.is_not(None))
    latest = session.exec(confirmed.order_by(until.desc(), col(LedgerEntry.id).desc()).limit(_CONFIRMATIONS_USED))
    vouching.stretches += [Stretch(kind="confirmed", end=end, recorded_at=at) for end, at in latest]

    # Scripts send defects one at a time, so it is all of them together that show how far they reach.
    sent = select(Issue.found_at).where(current(project.id), Issue.family == EVENTS, col(Issue.excluded).is_(None))
    if by_events := stretch_of_dates(filter(None, session.exec(sent)), clock.now()):
        vouching.stretches.append(by_events.model_copy(update={"families": [EVENTS]}))
    sources = session.exec(select(Source).where(Source.project_id == project.id).order_by(Source.name)).all()
    families = families_by_source(session, project.id) if sources else {}
    for source in sources:
        own = own_vouching(source, families.get(source.id, ()))
        vouching.omissions += own.omissions
        if own.stretches:
            vouching.feeds.append(
                Feed(source.name, frozenset(families.get(source.id, ())), own.stretches, source.paused)
            )
    return vouching


def own_vouching(source: Source, families: Collection[str]) -> EntryVouching:
    """What one source vouches for, given the families of issues that it has reported."""
    own, names = EntryVouching(), sorted(families)
    if source.reported_at is not None:
        gaps = _gaps(source)
        start = min([source.reported_since or source.reported_at, *(start for start, _ in gaps)])
        webhooks = Stretch(kind="webhooks", start=start, end=source.reported_at, gaps=gaps, families=names)
        own.stretches.append(webhooks.model_copy(update={"recorded_at": source.created_at}))
    if source.synced_at is not None:
        own.stretches.append(Stretch(kind="sync", end=source.synced_at, families=names, recorded_at=source.created_at))
    for loss in source.losses or ():
        at = datetime.fromisoformat(loss["at"])
        if source.synced_at is None or at > source.synced_at:
            when = {"start": at, "end": at, "recorded_at": at}
            own.omissions.append(
                SuspectedOmission.model_validate({"code": loss["code"], "name": source.name, "families": names} | when)
            )
    return own


def count_lost(session: Session, source: Source) -> int:
    """How many of a source's lost or unreadable deliveries nothing has made up for."""
    project = session.get(Project, source.project_id) if source.losses else None
    if project is None:
        return 0
    own = own_vouching(source, families_by_source(session, project.id)[source.id])
    return len(Vouching(vouching_of(session, project).stretches, omissions=own.omissions).unmended())


def families_by_source(session: Session, project_id: int) -> dict[str, set[str]]:
    """The families that each source speaks of. One that has reported a defect speaks for those of no family too."""
    families: dict[str, set[str]] = defaultdict(set)
    is_defect = col(Issue.excluded).is_(None)
    reported = select(Issue.sources, Issue.family, is_defect).where(current(project_id), col(Issue.sources) != ())
    for sources, family, counts in session.exec(reported.distinct()):
        for source_id in sources:
            families[source_id].update([family, "", EVENTS] if counts else filter(None, [family]))
    return families


def reconsider_exports(session: Session, project: Project) -> None:
    """After a change of rules, let each export vouch by the defects that there now are in it."""
    counted = Counter(session.exec(select(Issue.bucket).where(current(project.id), col(Issue.excluded).is_(None))))
    reports = select(IssueReport.bucket, IssueReport.entry_id, IssueReport.repeats)
    buckets = defaultdict(set)
    for bucket, entry_id, repeats in session.exec(reports.where(IssueReport.project_id == project.id)):
        for each in (entry_id, *(repeat[0] for repeat in repeats or ())) if bucket in counted else ():
            buckets[each].add(bucket)
    imports = select(LedgerEntry).where(LedgerEntry.project_id == project.id, LedgerEntry.kind == "import")
    for entry in session.exec(imports.where(col(LedgerEntry.vouching).is_not(None))).all():
        said = EntryVouching.model_validate(entry.vouching)
        defects = sum(counted[bucket] for bucket in buckets[entry.id])
        if defects and (said.lacks_defects or any(stretch.defects for stretch in said.stretches)):
            said.lacks_defects = False
            for stretch in said.stretches:
                stretch.defects = defects
            entry.vouching = said.model_dump(mode="json")


def backfilling(session: Session, project: Project) -> list[str]:
    """The names of the sources that are meant to be synced, and have never been synced to the end."""
    unsynced = col(Source.sync_settings).is_not(None) & col(Source.synced_at).is_(None) & ~col(Source.paused)
    return sorted(session.exec(select(Source.name).where(Source.project_id == project.id, unsynced)))


def _gaps(source: Source) -> list[Gap]:
    return [(datetime.fromisoformat(start), datetime.fromisoformat(end)) for start, end in source.gaps]


def _add_gap(source: Source, start: datetime, end: datetime) -> bool:
    before = _gaps(source)
    starts = {its_end: its_start for its_start, its_end in before}
    starts[end] = min(start, starts.get(end, start))
    gaps = weightiest((its_start, its_end) for its_end, its_start in starts.items())
    if gaps != before:
        source.gaps = [[its_start.isoformat(), its_end.isoformat()] for its_start, its_end in gaps]
    return gaps != before
