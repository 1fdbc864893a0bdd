"""When srgm was known to be listening. A quiet week is evidence only if a defect would have been heard."""

from datetime import datetime, timedelta

from pydantic import BaseModel
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store.tables import Project, Source

_DAY = timedelta(days=1)
_GAPS_KEPT = 50
# Deliveries move the history's end only in steps, so that those that change no defect leave results fresh.
_STEP = timedelta(minutes=1)

_CURE = "Sync the source, import a fresh export, or confirm that nothing is missing with an `observed` event."


class SourceCoverage(BaseModel):
    """When one source, or the project's files and events, last showed that they were listening."""

    name: str
    at: datetime
    gaps: list[tuple[datetime, datetime]] = []
    cure: str = _CURE


class Coverage(BaseModel):
    """What a result's quiet time rests on. Time passing can spoil it, so it is judged whenever it is read."""

    heard: list[SourceCoverage]
    max_silence_days: float
    backfilling: list[str] = []
    """The sources whose first sync is unfinished, so that the history has holes."""

    def doubts(self, at: datetime) -> list[str]:
        """Why the quiet time up to a moment cannot be trusted, if it cannot."""
        holes = [
            f"The first sync of source “{name}” has not finished. Check its progress." for name in self.backfilling
        ]
        return holes + [doubt for source in self.heard if (doubt := self._doubt(source, at))]

    def _doubt(self, source: SourceCoverage, at: datetime) -> str | None:
        if (at - source.at) / _DAY > self.max_silence_days:
            return (
                f"Nothing has been heard from {source.name} since {source.at:%Y-%m-%d}, which is past the policy's "
                f"limit of {self.max_silence_days:g} days. {source.cure}"
            )
        for start, end in source.gaps:
            length = min(end, at) - start
            # Once as much time has been watched as was missed, the recent rate no longer rests on the gap.
            if length / _DAY > self.max_silence_days and at - end < length:
                return (
                    f"Defects may be missing from {start:%Y-%m-%d} to {end:%Y-%m-%d}, when nothing was heard from "
                    f"{source.name}. {source.cure}"
                )
        return None


def note_delivery(project: Project, source: Source, at: datetime) -> bool:
    """Record that a source spoke, and say whether that moves the end of the history."""
    if source.heard_at is not None and at - source.heard_at < _STEP:
        return False
    previous = _latest(source.heard_at, _complete_until(project, source))
    if previous is not None:
        _add_gap(source, previous, at)
    source.heard_at = _latest(source.heard_at, at)
    return True


def note_missed_history(source: Source, found_at: datetime) -> None:
    """Record that a defect from before the source was connected came to light, so there may be more of them."""
    _add_gap(source, found_at, source.created_at)


def note_complete(project: Project, until: datetime) -> bool:
    """Record that a file or a user vouches for everything up to a moment, and say whether that is news."""
    before = project.complete_until
    project.complete_until = _latest(before, min(until, now()))
    return project.complete_until != before


def note_heard(project: Project, at: datetime) -> bool:
    """Record an event's time stamp, and say whether it is the latest so far."""
    before = project.heard_at
    project.heard_at = _latest(before, min(at, now()))
    return project.heard_at != before


def heard_from(session: Session, project: Project) -> list[SourceCoverage]:
    """The sources that are expected to speak; failing any, the latest word from anywhere."""
    sources = session.exec(select(Source).where(Source.project_id == project.id).order_by(Source.name)).all()
    heard = []
    for source in sources:
        own_word = _latest(source.heard_at, source.synced_at)
        if own_word is not None and not source.paused:
            complete = _complete_until(project, source)
            at = max(own_word, complete or own_word)
            heard.append(SourceCoverage(name=f"source “{source.name}”", at=at, gaps=_unmended(source, complete)))
    if heard:
        return heard
    paused = [moment for source in sources for moment in (source.heard_at, source.synced_at)]
    latest = _latest(project.heard_at, project.complete_until, *paused)
    return [SourceCoverage(name="this project's files and events", at=latest)] if latest else []


def backfilling(session: Session, project: Project) -> list[str]:
    """The names of the sources that are meant to be synced, and have never been synced to the end."""
    unsynced = col(Source.sync_settings).is_not(None) & col(Source.synced_at).is_(None) & ~col(Source.paused)
    return sorted(session.exec(select(Source.name).where(Source.project_id == project.id, unsynced)))


def _complete_until(project: Project, source: Source) -> datetime | None:
    return _latest(project.complete_until, source.synced_at)


def _gaps(source: Source) -> list[tuple[datetime, datetime]]:
    return [(datetime.fromisoformat(start), datetime.fromisoformat(end)) for start, end in source.gaps]


def _add_gap(source: Source, start: datetime, end: datetime) -> None:
    if end - start < _DAY:
        return
    starts = {its_end: its_start for its_start, its_end in _gaps(source)}
    starts[end] = min(start, starts.get(end, start))
    # A gap matters until it is as old as it is long, so keep those that matter longest.
    kept = sorted(starts.items(), key=lambda gap: gap[0] - gap[1] + (gap[0] - end))[-_GAPS_KEPT:]
    source.gaps = [[its_start.isoformat(), its_end.isoformat()] for its_end, its_start in kept]


def _unmended(source: Source, complete: datetime | None) -> list[tuple[datetime, datetime]]:
    gaps = [(max(start, complete or start), end) for start, end in _gaps(source)]
    return [(start, end) for start, end in gaps if start < end]


def _latest(*moments: datetime | None) -> datetime | None:
    return max(filter(None, moments), default=None)
