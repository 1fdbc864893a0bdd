"""Which stretches of time are vouched for. A quiet week is evidence only if a defect in it would have been reported."""

from collections import deque
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

import numpy as np
from pydantic import AwareDatetime, BaseModel

from srgm.ingest.identity import EVENTS
from srgm.ingest.outliers import CLOCK_SKEW, usual_range
from srgm.messages import Message, by_surface

Gap = tuple[AwareDatetime, AwareDatetime]

_DAY = timedelta(days=1)
_GAPS_KEPT = 50
# A silence this many times the recent spacing of the issues is more likely a wrong date or a filter than a lull.
_ODD_SILENCE = 20
_SPACINGS_COMPARED = 10
# An export's last change is stamped a little before the lost delivery of that change arrived.
_DELIVERY_DELAY = timedelta(minutes=5)

CURE = by_surface(
    "Sync the source, import a fresh export, or confirm that nothing is missing with an `observed` event.",
    page="On the Data tab, sync the source, import a fresh export, or confirm that nothing is missing.",
)


class Stretch(BaseModel):
    """A span of time in which one entry or source vouches that no defect is missing."""

    kind: Literal["export", "sync", "webhooks", "confirmed", "earlier", "dates"]
    """`confirmed` is a person's word, and `dates` is what the dates of the defects themselves show."""
    start: AwareDatetime | None = None
    """None for all earlier time."""
    end: AwareDatetime
    gaps: list[Gap] = []
    """Silences within it that it does not vouch for."""
    silences: list[Gap] = []
    """All its silences, odd or not. An export that holds only some of the known defects vouches for none of them."""
    families: list[str] | None = None
    """The tracker projects that it speaks of; None for all."""
    release: str | None = None
    """The one release that all its defects name, so that it says nothing of the others."""
    component: str | None = None
    defects: int | None = None
    """How many an export holds. If far more are known from its time, it is filtered or another project's."""
    issues: int | None = None
    """How many issues an export holds, defects or not."""
    last_change: AwareDatetime | None = None
    """The newest time stamp of any kind in an export."""
    recorded_at: AwareDatetime | None = None

    def speaks_of(self, families: Collection[str]) -> bool:
        return self.families is None or any(family in families for family in self.families)


class SuspectedOmission(BaseModel):
    """A sign that reports are missing. It withholds go until a later stretch covers it."""

    code: Literal["cut-off", "lost-delivery", "unreadable-delivery"]
    name: str
    """Of the file or the source."""
    start: AwareDatetime
    end: AwareDatetime
    families: list[str] = []
    issues: int = 0
    """How many a cut-off export holds. A smaller one is no more whole."""
    recorded_at: AwareDatetime

    def is_mended_by(self, stretch: Stretch) -> bool:
        if stretch.kind in ("webhooks", "dates") or (self.families and not stretch.speaks_of([*self.families, ""])):
            return False
        if stretch.issues is not None and stretch.issues < self.issues:
            return False
        # A source that was synced itself reports no omission. Another must have read the same tracker projects.
        if stretch.kind == "sync" and self.code != "cut-off":
            named = set(self.families) - {"", EVENTS}
            return bool(named) and named.issubset(stretch.families or ()) and stretch.end >= self.end
        is_later = stretch.recorded_at is not None and stretch.recorded_at >= self.recorded_at
        if stretch.kind == "export" and self.code != "cut-off":
            return is_later and max(stretch.end, stretch.last_change or stretch.end) >= self.end - _DELIVERY_DELAY
        covers = stretch.end >= self.end and (stretch.start is None or stretch.start <= self.start)
        return covers and (is_later or stretch.kind in ("export", "sync"))

    def message(self) -> Message:
        if self.code == "cut-off":
            template = (
                "The export{name} looks cut off. Use a whole one, or give `accept_warnings` if nothing is missing."
            )
            return Message(self.code, template, name=f" “{self.name}”" if self.name else "")
        return Message(
            self.code,
            "A delivery from source “{name}” on {day} {fate}, so a defect may be missing. {cure}",
            name=self.name,
            day=f"{self.end:%Y-%m-%d}",
            fate="could not be stored" if self.code == "lost-delivery" else "could not be read",
            cure=CURE,
        )


class SourceCoverage(BaseModel):
    """How far one source, or the files and events about one tracker project, are vouched for."""

    name: str
    at: datetime
    gaps: list[tuple[datetime, datetime]] = []
    cure: Message = CURE


class Coverage(BaseModel):
    """What a result's quiet time rests on. Time passing can spoil it, so it is judged whenever it is read."""

    heard: list[SourceCoverage]
    max_silence_days: float
    backfilling: list[str] = []
    """The sources whose first sync is unfinished, so that the history has holes."""
    standing: list[Message] = []
    """The doubts about the data that do not depend on the time."""

    def doubts(self, at: datetime) -> list[Message]:
        """Why the data up to a moment cannot earn a go, if they cannot."""
        unfinished = "The first sync of source “{name}” has not finished. Check its progress."
        holes = [Message("first-sync", unfinished, name=name) for name in self.backfilling]
        return [*holes, *self.standing, *(doubt for source in self.heard if (doubt := self._doubt(source, at)))]

    def silent(self, at: datetime) -> dict[str, Message]:
        """The doubt about each source that has been silent for too long at a moment, by its name."""
        doubts = {source.name: self._doubt(source, at) for source in self.heard}
        return {name: doubt for name, doubt in doubts.items() if doubt and doubt.code == "silent-source"}

    def _doubt(self, source: SourceCoverage, at: datetime) -> Message | None:
        if (at - source.at) / _DAY > self.max_silence_days:
            return Message(
                "silent-source",
                "Nothing has been heard from {name} since {since}, which is past the policy's limit of {limit:g} days. "
                "{cure}",
                name=source.name,
                since=f"{source.at:%Y-%m-%d}",
                limit=self.max_silence_days,
                cure=source.cure,
            )
        for start, end in source.gaps:
            length = min(end, at) - start
            # Once as much time has been watched as was missed, the recent rate no longer rests on the gap.
            if length / _DAY > self.max_silence_days and at - end < length:
                return Message(
                    "unvouched-silence",
                    "Defects may be missing from {start} to {end}, when nothing was heard from {name}. {cure}",
                    start=f"{start:%Y-%m-%d}",
                    end=f"{end:%Y-%m-%d}",
                    name=source.name,
                    cure=source.cure,
                )
        return None


class Feed(NamedTuple):
    """A connected source that has reported issues, with the stretches that it vouches for."""

    name: str
    families: frozenset[str]
    stretches: list[Stretch]
    is_paused: bool = False


def stretch_of_dates(dates: Iterable[datetime], now: datetime) -> Stretch | None:
    """What the creation dates of some issues vouch for: first to last, without stray dates and odd silences."""
    times = np.sort(np.fromiter((date.timestamp() for date in dates), float))
    times = np.minimum(times[times <= (now + CLOCK_SKEW).timestamp()], now.timestamp())
    low, high = usual_range(times)
    times = times[(low <= times) & (times <= high)]
    if not len(times):
        return None
    spacings = np.diff(times).tolist()
    recent = deque([float(np.median(spacings))] if spacings else [], maxlen=_SPACINGS_COMPARED)
    gaps = []
    for index, spacing in enumerate(spacings):
        longest_usual = max(_DAY.total_seconds(), _ODD_SILENCE * sum(recent) / len(recent))
        if spacing > longest_usual:
            gaps.append((_moment(times[index]), _moment(times[index + 1])))
        recent.append(min(spacing, longest_usual))
    long = np.flatnonzero(np.diff(times) >= _DAY.total_seconds())
    silences = weightiest((_moment(times[index]), _moment(times[index + 1])) for index in long)
    return Stretch(
        kind="dates", start=_moment(times[0]), end=_moment(times[-1]), gaps=weightiest(gaps), silences=silences
    )


def weightiest(gaps: Iterable[Gap]) -> list[Gap]:
    """The gaps worth keeping. One matters until it is as old as it is long, so keep those that matter longest."""
    long = [(start, end) for start, end in gaps if end - start >= _DAY]
    return sorted(sorted(long, key=lambda gap: 2 * gap[1].timestamp() - gap[0].timestamp())[-_GAPS_KEPT:])


def coverage_of(
    last_found: dict[str, datetime], stretches: Sequence[Stretch], feeds: Sequence[Feed]
) -> list[SourceCoverage]:
    """Each source that is expected to speak, and each family of defects that no source speaks of.

    `last_found` has the date of each family's latest defect. They are judged apart, so that reports of other issues
    cannot hide that these have stopped.
    """
    live = [feed for feed in feeds if not feed.is_paused]
    others = [*stretches, *(stretch for feed in feeds if feed.is_paused for stretch in feed.stretches)]
    heard = [
        _joined(
            f"source “{feed.name}”", feed.stretches + [s for s in others if s.speaks_of([*feed.families, "", EVENTS])]
        )
        for feed in live
    ]
    if not last_found:
        return heard or ([_joined("this project's files and events", others)] if others else [])
    spoken_for = {family for feed in (feeds if live else ()) for family in feed.families}
    everything = [*others, *(stretch for feed in live for stretch in feed.stretches)]
    retired: list[SourceCoverage] = []
    for family in sorted(last_found.keys() - spoken_for):
        own = [s for s in others if s.speaks_of([family])] or [Stretch(kind="dates", end=last_found[family])]
        is_named = family not in ("", EVENTS) and len(last_found) + len(live) > 1
        joined = _joined(f"the exports of {family}" if is_named else "this project's files and events", own)
        (retired if _is_retired(family, own, everything) else heard).append(joined)
    return heard or retired


def _is_retired(family: str, own: list[Stretch], everything: list[Stretch]) -> bool:
    """Whether a person confirmed that nothing is missing when other issues had taken over, as after a move."""
    end = max((s.end for s in own if s.kind != "confirmed"), default=None)
    successors = [
        s.recorded_at for s in everything if s.recorded_at and not s.speaks_of([family]) and end and s.end > end
    ]
    confirmed = [s.end for s in own if s.kind == "confirmed"]
    return bool(successors and confirmed) and max(confirmed) >= min(successors)


def _joined(name: str, stretches: Sequence[Stretch]) -> SourceCoverage:
    spans = []
    for stretch in stretches:
        start = stretch.start or datetime.min.replace(tzinfo=UTC)
        for gap_start, gap_end in sorted(stretch.gaps):
            if gap_start >= start:
                spans.append((start, gap_start))
            start = max(start, gap_end)
        spans.append((min(start, stretch.end), stretch.end))
    spans.sort()
    reached, gaps = spans[0][1], []
    for start, end in spans:
        gaps.append((reached, start))
        reached = max(reached, end)
    return SourceCoverage(name=name, at=reached, gaps=weightiest(gaps))


def _moment(timestamp: float) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=float(timestamp))
