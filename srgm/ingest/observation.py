"""From classified defects to the evidence for one scope, with its doubts. Files and the server both come this way."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from srgm.history import History
from srgm.ingest.coverage import (
    Coverage,
    Feed,
    SourceCoverage,
    Stretch,
    SuspectedOmission,
    coverage_of,
    stretch_of_dates,
)
from srgm.ingest.deciding_words import DecidingWord, describe_questions
from srgm.ingest.identity import EVENTS
from srgm.ingest.outliers import CLOCK_SKEW, usual_range
from srgm.ingest.records import Effort
from srgm.ingest.spellings import loose_name
from srgm.ingest.timeline import DatedDefect, history_of
from srgm.messages import Message, by_surface
from srgm.release import Policy
from srgm.release.versions import belongs
from srgm.severity import SEVERITIES, Severity
from srgm.text import printable

_PACE_DAYS = 14
_MOST_NAMED = 3
_SHARE_OF_A_WHOLE_EXPORT = 0.8
_SHARE_BEFORE_THE_EFFORT = 0.1
_ODD_PACE = 20


@dataclass(frozen=True)
class ResolvedScope:
    """A scope, with all that decides which defects it holds."""

    release: str | None = None
    includes: Sequence[str] = ()
    starts_at: datetime | None = None
    ends_at: datetime | None = None
    is_whole_product: bool = False
    """True for a release with a ship date where no defect names any release."""
    component: str | None = None
    min_severity: Severity | None = None
    as_of: datetime | None = None

    def names_release(self, names: Iterable[str]) -> bool:
        return self.release is None or any(belongs(name, self.release, self.includes) for name in names)

    def names_component(self, names: Iterable[str]) -> bool:
        return self.component is None or self.component.casefold() in map(str.casefold, names)

    def in_release(self, names: Sequence[str], found_at: datetime) -> bool:
        """Whether a defect belongs to the release: by name, or without any name by its date."""
        if self.release is None or names:
            return self.names_release(names)
        if self.starts_at is None:
            return self.is_whole_product
        return self.starts_at <= found_at and (self.ends_at is None or found_at < self.ends_at)


@dataclass
class Vouching:
    """What says that no defect is missing, and what says that some may be."""

    stretches: list[Stretch] = field(default_factory=list)
    feeds: list[Feed] = field(default_factory=list)
    omissions: list[SuspectedOmission] = field(default_factory=list)
    questions: list[DecidingWord] = field(default_factory=list)
    """The unknown words that could hide an open or critical defect."""
    criticals: list[DatedDefect] = field(default_factory=list)
    """The whole project's critical defects that may be open and are not waived. Some may be misfiled."""

    def all_stretches(self) -> list[Stretch]:
        return [*self.stretches, *(stretch for feed in self.feeds for stretch in feed.stretches)]

    def unmended(self) -> list[SuspectedOmission]:
        """The omissions that no stretch makes up for."""
        stretches = self.all_stretches()
        return [omission for omission in self.omissions if not any(map(omission.is_mended_by, stretches))]


class ScopeContents(BaseModel):
    """Which defects an answer rests on."""

    defects: int = Field(description="All that the scope holds.")
    by_name: int | None = Field(description="Those that name the release; null without a release.")
    by_date: int | None = Field(description="Those that name no release, and belong to this one by their dates.")
    names: list[str] = Field(description="The version names by which they belong to the release.")
    before_start: int = Field(description="Found before the release's start. They count only if open.")
    set_aside: int = Field(description="Dated far outside the rest. They count only if open.")


@dataclass
class Observation:
    """One scope's history, and what is known beside it."""

    history: History
    heard: list[SourceCoverage]
    """The sources whose silence would make its quiet time doubtful."""
    end_date: datetime | None = None
    open_defects: dict[Severity, int] | None = None
    """In place of the history's own, where that is a failure log or leaves some defects out."""
    pace: float | None = None
    """Recent test effort a day, where effort is the clock."""
    notes: list[str] = field(default_factory=list)
    doubts: list[Message] = field(default_factory=list)
    """Reasons to withhold go that hold at any time. `doubts_at` adds those about silence."""
    contents: ScopeContents | None = None
    defects: list[DatedDefect] = field(default_factory=list)
    """The scope's dated defects as they stood at its end, those left out of the history too."""
    on_calendar: list[DatedDefect] = field(default_factory=list)
    """Those of them that the history holds."""
    all_defects: list[DatedDefect] = field(default_factory=list)
    """For a file: all its defects, whatever the scope."""

    @classmethod
    def of_log(cls, history: History, now: datetime) -> Self:
        """The evidence in a failure log."""
        observation = cls(history, [], history.date_of(history.end))
        # A log of counts may end with a week or a month that is still running.
        running = history.ends[-1] - history.ends[-2] if history.ends is not None and len(history.ends) > 1 else 0
        last_begun = history.date_of(history.end - running)
        if last_begun and last_begun > now + CLOCK_SKEW:
            template = "The failure log runs to {day}, so it counts time that has not passed. Correct its dates."
            observation.doubts.append(Message("log-in-future", template, day=last_begun.date().isoformat()))
        return observation

    def coverage(self, max_silence_days: float) -> Coverage:
        return Coverage(heard=self.heard, max_silence_days=max_silence_days, standing=self.doubts)

    def doubts_at(self, at: datetime | None, max_silence_days: float | None = None) -> list[Message]:
        """All the reasons to withhold go at a moment."""
        return self.coverage(max_silence_days or Policy().max_silence_days).doubts(at) if at else self.doubts


def observe_defects(
    defects: Sequence[DatedDefect],
    part: ResolvedScope,
    vouching: Vouching,
    now: datetime,
    effort: Sequence[Effort] = (),
) -> Observation:
    """The evidence in a scope's defects. The history ends where the last vouched time does, or with its last defect."""
    present = min(now, part.as_of or now)
    known = [_as_at(defect, part.as_of, now) for defect in defects if not part.as_of or defect.found_at <= part.as_of]
    future = [defect for defect in known if defect.found_at > now + CLOCK_SKEW]
    dated = [defect for defect in known if defect.found_at <= now + CLOCK_SKEW]
    low, high = usual_range(np.array([defect.found_at.timestamp() for defect in dated]))
    early = [defect for defect in dated if defect.found_at.timestamp() < low]
    dated = [defect for defect in dated if defect.found_at.timestamp() >= low]

    heard = _heard([defect for defect in dated if defect.found_at.timestamp() <= high], part, vouching, now)
    vouched_until = min((source.at for source in heard), default=present)
    # A late defect in vouched time is no slip, however long the silence before it.
    last = max([high, *(source.at.timestamp() for source in heard)])
    late = future + [defect for defect in dated if defect.found_at.timestamp() > last]
    dated = [defect for defect in dated if defect.found_at.timestamp() <= last]

    start = _start_of(part, dated)
    counted = [defect for defect in dated if start is None or defect.found_at >= start]
    # After its last day no defect can fall in a release by date, so that time is not quiet but unwatched.
    end = min(max([min(vouched_until, part.ends_at or vouched_until), *(d.found_at for d in counted)]), present)
    effort = [period for period in effort if start is None or period.end > start]
    within = (DatedDefect(min(d.found_at, end), d.fixed_at and min(d.fixed_at, end), d.severity) for d in counted)
    observation = Observation(
        history_of(within, end, start=start, effort=effort), heard, end, defects=known, on_calendar=counted
    )
    if len(counted) < len(known):
        observation.open_defects = count_open(known)
    observation.contents = _contents(known, part, len(dated) - len(counted), len(early) + len(late))
    observation.notes += _describe(observation.contents, part)
    if early:
        observation.notes.append(_set_aside(early, "long before the rest"))
    if late:
        observation.notes.append(note := _set_aside(late, "in the future" if future else "long after the rest"))
        cure = by_surface("Correct or exclude them, or take their import back.", cli="Correct the dates.")
        observation.doubts.append(Message("dates-set-aside", "{note} They may be recent. {cure}", note=note, cure=cure))
    if start != part.starts_at:
        observation.notes.append("The release's start lies long before its defects, so it is not used. Correct it.")
    found = _dates_by_family(dated if vouching.omissions else ())
    mending = [stretch for stretch in vouching.stretches if _is_unfiltered(stretch, found)]
    observation.doubts += _doubts(replace(vouching, stretches=mending), part)
    criticals = [_as_at(each, part.as_of, now) for each in vouching.criticals if each.found_at <= present + CLOCK_SKEW]
    observation.doubts += _misfiled(criticals, part, min((defect.found_at for defect in counted), default=present))
    if observation.history.clock == "test":
        observation.doubts += _effort_doubts(counted, effort, end, vouching)
        _add_pace(observation, counted, effort, end)
    return observation


def count_open(defects: Iterable[DatedDefect]) -> dict[Severity, int]:
    """The open defects by severity."""
    counts = Counter(defect.severity for defect in defects if defect.fixed_at is None)
    return {severity: counts[severity] for severity in SEVERITIES}


def _as_at(defect: DatedDefect, as_of: datetime | None, now: datetime) -> DatedDefect:
    """A fix that had not been made by then is none. One made on a future date of finding has only that date wrong."""
    fixed_at = defect.fixed_at
    if fixed_at and (fixed_at > as_of if as_of else fixed_at > max(now + CLOCK_SKEW, defect.found_at)):
        return defect._replace(fixed_at=None)
    return defect


def _heard(
    defects: Sequence[DatedDefect], part: ResolvedScope, vouching: Vouching, now: datetime
) -> list[SourceCoverage]:
    # A source tells of an old defect whenever that is edited, so its dates show nothing about the others.
    found, listed = _dates_by_family(defects), _dates_by_family(defect for defect in defects if not defect.sources)
    # A sync would have read again the defects of its own tracker. If it left out most, they are another's.
    reported = len(defects) - sum(map(len, listed.values()))
    unread = {family for family in ("", EVENTS) if len(listed.get(family, ())) > reported}
    stretches = [
        _without(stretch, unread) if stretch.kind == "sync" else _if_partial(stretch, found)
        for stretch in vouching.stretches
        if _is_about(stretch, part, found)
    ]
    feeds = [
        feed._replace(families=feed.families - unread, stretches=[_without(each, unread) for each in feed.stretches])
        if any(each.kind == "sync" for each in feed.stretches)
        else feed
        for feed in vouching.feeds
    ]
    for family, dates in listed.items():
        if own := stretch_of_dates(dates, now):
            stretches.append(own.model_copy(update={"families": [family]}))
    return coverage_of({family: dates[-1] for family, dates in found.items()}, stretches, feeds)


def _dates_by_family(defects: Iterable[DatedDefect]) -> dict[str, list[datetime]]:
    dates: dict[str, list[datetime]] = defaultdict(list)
    for defect in defects:
        dates[defect.family].append(defect.found_at)
    return {family: sorted(each) for family, each in dates.items()}


def _without(stretch: Stretch, families: set[str]) -> Stretch:
    return stretch.model_copy(update={"families": [each for each in stretch.families or () if each not in families]})


def _if_partial(stretch: Stretch, found: dict[str, list[datetime]]) -> Stretch:
    """An export that adds to a longer history may be a filtered one, so its own spacing excuses no silence."""
    known = sum(bisect_right(found.get(family, []), stretch.end) for family in stretch.families or ())
    is_partial = stretch.defects is not None and stretch.defects < _SHARE_OF_A_WHOLE_EXPORT * known
    return stretch.model_copy(update={"gaps": stretch.silences or stretch.gaps}) if is_partial else stretch


def _is_about(stretch: Stretch, part: ResolvedScope, found: dict[str, list[datetime]]) -> bool:
    """Whether a stretch can speak for a scope. An export of one part, or a filtered one, cannot for the rest."""
    if stretch.release is not None and not part.names_release([stretch.release]):
        return False
    if stretch.component is not None and not part.names_component([stretch.component]):
        return False
    return _is_unfiltered(stretch, found)


def _is_unfiltered(stretch: Stretch, found: dict[str, list[datetime]]) -> bool:
    """Whether an export holds nearly all the defects that are known from its time."""
    if stretch.defects is None or stretch.start is None:
        return True
    of_its_kind = (found.get(family, []) for family in stretch.families or ())
    known = sum(bisect_right(dates, stretch.end) - bisect_left(dates, stretch.start) for dates in of_its_kind)
    return stretch.defects >= _SHARE_OF_A_WHOLE_EXPORT * known


def _start_of(part: ResolvedScope, defects: Sequence[DatedDefect]) -> datetime | None:
    if part.starts_at is None:
        return None
    low, _ = usual_range(np.array([part.starts_at.timestamp(), *(defect.found_at.timestamp() for defect in defects)]))
    is_stray = part.starts_at.timestamp() < low <= min((d.found_at.timestamp() for d in defects), default=low)
    return None if is_stray else part.starts_at


def _doubts(vouching: Vouching, part: ResolvedScope) -> list[Message]:
    standing = {
        (omission.code, omission.name): omission.message()
        for omission in vouching.unmended()
        if part.as_of is None or omission.code == "cut-off" or omission.start <= part.as_of
    }
    doubts = list(standing.values())
    if words := describe_questions(vouching.questions):
        cure = by_surface(
            "Say what it means in the rules' words.",
            cli="Say what it means with --word FIELD:WORD=MEANING.",
            page="Say what it means in the rules, on the Data tab.",
        )
        doubts.append(Message("unknown-words", "{words} {cure}", words=words, cure=cure))
    return doubts


def _misfiled(criticals: Sequence[DatedDefect], part: ResolvedScope, since: datetime) -> list[Message]:
    """The doubt about open critical defects that the scope leaves out, though they may well be meant for it."""

    def is_alike(wanted: str | None, names: Sequence[str]) -> bool:
        return wanted is not None and loose_name(wanted) in map(loose_name, names)

    suspects = []
    for defect in criticals:
        in_release = part.in_release(defect.releases, defect.found_at)
        in_component = part.names_component(defect.components)
        is_unplaced = not defect.releases and part.starts_at is None and defect.found_at >= since
        if (
            defect.fixed_at is None
            and not (in_release and in_component)
            and (in_release or is_unplaced or is_alike(part.release, defect.releases))
            and (in_component or is_alike(part.component, defect.components))
        ):
            names = ", ".join(defect.components if in_release else defect.releases) or "no release"
            suspects.append(printable(f"{(defect.reference or 'one')[:40]} ({names[:60]})"))
    cure = by_surface(
        "Correct or waive them, or give the release their version names or a start date.",
        cli="Correct them, add their version names with --includes, or give --accept-warnings.",
    )
    template = "Open critical defects are outside this scope, but may be meant for it: {named}. {cure}"
    return [Message("criticals-outside", template, named=_some(suspects, "and"), cure=cure)] if suspects else []


def _effort_doubts(
    defects: Sequence[DatedDefect], effort: Sequence[Effort], end: datetime, vouching: Vouching
) -> list[Message]:
    """Effort that begins late or is overstated crowds the defects into the start, which looks like growth."""
    spent, doubts = [period for period in effort if period.start < end and period.amount > 0], []
    first = min(period.start for period in spent)
    before = sum(defect.found_at < first - CLOCK_SKEW for defect in defects)
    if before > _SHARE_BEFORE_THE_EFFORT * len(defects):
        template = (
            "{count:,} defects were found before the recorded effort begins on {day}, which looks like growth. Send "
            "the earlier effort too, give the release a start date, or remove the effort."
        )
        doubts.append(Message("effort-begins-late", template, count=before, day=first.date().isoformat()))
    paces = [period.amount / max((period.end - period.start) / timedelta(days=1), 1) for period in spent]
    pace, largest = max(zip(paces, spent, strict=True), key=lambda each: each[1].amount)
    is_confirmed = any(each.kind == "confirmed" and each.end >= largest.end for each in vouching.stretches)
    is_most = 2 * largest.amount > sum(period.amount for period in spent)
    if is_most and pace > _ODD_PACE * np.median(paces) and not is_confirmed:
        template = (
            "The effort of {amount:,g} {unit} from {day} is far above the rest. Correct it, or confirm the data with "
            "an `observed` event."
        )
        day = largest.start.date().isoformat()
        doubts.append(Message("effort-far-above", template, amount=largest.amount, unit=largest.unit, day=day))
    return doubts


def _contents(defects: Sequence[DatedDefect], part: ResolvedScope, before_start: int, set_aside: int) -> ScopeContents:
    named = [defect for defect in defects if defect.releases] if part.release else []
    names = {name for defect in named for name in defect.releases}
    return ScopeContents(
        defects=len(defects),
        by_name=len(named) if part.release else None,
        by_date=len(defects) - len(named) if part.release else None,
        names=sorted(name for name in names if part.names_release([name])),
        before_start=before_start,
        set_aside=set_aside,
    )


def _describe(contents: ScopeContents, part: ResolvedScope) -> list[str]:
    """What a narrowed scope holds, in words."""
    if not (part.release or part.component or part.min_severity):
        return []
    sentence = f"This scope holds {contents.defects:,} {'defect' if contents.defects == 1 else 'defects'}"
    sentence += f" of component {part.component}" if part.component else ""
    sentence += f" of {part.min_severity} severity or worse" if part.min_severity else ""
    if part.release:
        sentence += f": {contents.by_name:,} naming {_some(contents.names or [part.release], 'or')}"
        if part.starts_at:
            dates = f"from {part.starts_at:%Y-%m-%d}" + (f" to {part.ends_at:%Y-%m-%d}" if part.ends_at else " on")
            sentence += f", and {contents.by_date:,} naming no release but found {dates}"
        elif part.is_whole_product:
            sentence += ", and all the others since none names a release"
    notes = [f"{sentence}."]
    if contents.before_start:
        notes.append(
            f"The release's start is time zero. The {contents.before_start:,} found before it are left out of the "
            "forecast, and count only while open."
        )
    return notes


def _set_aside(defects: Sequence[DatedDefect], when: str) -> str:
    named = _some(
        [f"{printable(d.reference or 'one')[:40]} of {d.found_at.date().isoformat()}" for d in defects], "and"
    )
    return f"Defects dated {when} are set aside, and count only while open: {named}."


def _some(names: Sequence[str], conjunction: str) -> str:
    shown = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else list(names)
    return f"{', '.join(shown[:-1])} {conjunction} {shown[-1]}" if len(shown) > 1 else shown[0]


def _add_pace(observed: Observation, defects: Sequence[DatedDefect], effort: Sequence[Effort], end: datetime) -> None:
    first, last = min(period.start for period in effort), max(period.end for period in effort)
    if outside := sum(not first <= defect.found_at <= last for defect in defects):
        note = f"{outside} of the defects were found outside the recorded effort, and are counted at its edges."
        observed.notes.append(note)
    earlier = history_of([], end - timedelta(days=_PACE_DAYS), effort=effort)
    observed.pace = (observed.history.end - earlier.end) / min(_PACE_DAYS, (end - first) / timedelta(days=1))
