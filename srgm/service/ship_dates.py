"""Recording the ship dates that trackers, git tags and files give."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta

from sqlmodel import Session, select

from srgm import clock
from srgm.release import wording
from srgm.release.versions import MAX_INCLUDES, DeclaredRelease, belongs, feature_of
from srgm.store import projects, stored_results
from srgm.store.tables import Project, Release
from srgm.text import printable

MAX_RELEASES = 5_000
"""Declared releases in one project."""
MAX_UNFINISHED_RELEASES = 200
"""Declared releases in one project that are not finished, and so are kept fresh."""

UPLOAD = "upload"
"""The source of dates from a file or from git tags. Someone chose to send those, so no tracker overrides them."""

_WATCHED_AFTER_SHIPPING = timedelta(days=90)
_LONGEST_NAME = 200
_YEARS = range(1950, 2201)


@dataclass
class RecordedDates:
    """What became of a batch of ship dates, by release name."""

    changed: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    """Those that keep another date, because a person set it."""
    skipped: list[str] = field(default_factory=list)
    """Those with an impossible name or date, or past the limit on releases."""

    def summary(self) -> str:
        """The outcome in a few sentences."""
        changed = wording.amount(f"{len(self.changed):,}", "releases")
        sentences = [f"Updated {changed}." if self.changed else "No release changed."]
        for names, what in ((self.kept, "Kept the date that someone had typed for"), (self.skipped, "Could not store")):
            if names:
                sentences.append(f"{what} {', '.join(names[:5])}{' and others' if len(names) > 5 else ''}.")
        return " ".join(sentences)


def record_ship_dates(session: Session, project: Project, dates: Mapping[str, date | None], source: str) -> list[str]:
    """Store a tracker's dates in a locked project, and give the names that changed. None takes its date back."""
    return record(
        session,
        project,
        [DeclaredRelease(name, day.date() if isinstance(day, datetime) else day) for name, day in dates.items()],
        source,
    ).changed


def record(session: Session, project: Project, given: Iterable[DeclaredRelease], source: str) -> RecordedDates:
    """Declare these releases in a locked project. A date that a person set stays, and patterns are only added."""
    stored = {
        each.name.casefold(): each for each in session.exec(select(Release).where(Release.project_id == project.id))
    }
    room = MAX_UNFINISHED_RELEASES - sum(not each.finished for each in stored.values())
    # A renamed release includes its old name, which the tracker still uses. A patch version is no such name.
    former_names = {
        pattern.casefold(): each
        for each in stored.values()
        for pattern in each.includes or ()
        if feature_of(pattern) is None or feature_of(pattern) != feature_of(each.name)
    }
    outcome, before = RecordedDates(), {key: (each.ships_at, each.includes) for key, each in stored.items()}
    # Newest first, so that a limit leaves out the old ones. Tags come last: a milestone gives the name, a tag the date.
    for entry in sorted(given, key=lambda each: (each.name[:1] in "vV", date.max - (each.ships_at or date.max))):
        name, ships_at = printable(entry.name).strip(), _midnight(entry.ships_at)
        release = next(filter(None, map(stored.get, _spellings(name))), former_names.get(name.casefold()))
        if release is None and ships_at is None and not entry.includes:
            continue
        is_full = release is None and len(stored) >= MAX_RELEASES
        if is_full or not 0 < len(name) <= _LONGEST_NAME or (ships_at and ships_at.year not in _YEARS):
            outcome.skipped.append(name)
            continue
        if release is None:
            is_over = room <= 0 or (ships_at is not None and ships_at < clock.now() - _WATCHED_AFTER_SHIPPING)
            release = stored[name.casefold()] = Release(project_id=project.id, name=name, finished=is_over)
            if not is_over:
                room -= 1
                stored_results.set_standing(session, project, name, True)
        if _may_set(release, source, ships_at):
            release.ships_at, release.ship_date_source = ships_at, source if ships_at else None
        elif ships_at and release.ships_at and ships_at.date() != release.ships_at.date():
            outcome.kept.append(release.name)
        other_names = [name] if ships_at and not belongs(name, release.name, release.includes) else []
        patterns = [*(release.includes or ()), *entry.includes, *other_names]
        release.includes = list(dict.fromkeys(patterns))[:MAX_INCLUDES] or None
        session.add(release)
    outcome.changed = [each.name for key, each in stored.items() if before.get(key) != (each.ships_at, each.includes)]
    if outcome.changed:
        projects.mark_changed(session, project)
    return outcome


def declaration_of(release: Release) -> DeclaredRelease:
    """A stored release's name, ship date and patterns."""
    return DeclaredRelease(release.name, release.ships_at and release.ships_at.date(), tuple(release.includes or ()))


def _spellings(name: str) -> list[str]:
    """The names that mean the same release, as the tag v2.3.0 and the milestone 2.3 do. Its own comes first."""
    own = name.casefold()
    if not (number := re.fullmatch(r"v?(\d+\.\d+)((?:\.\d+)*)", own)):
        return [own]
    numbers = [number[1], f"{number[1]}.0"] if number[2] in ("", ".0") else [number[1] + number[2]]
    return [own, *(prefix + each for each in numbers for prefix in ("", "v"))]


def _may_set(release: Release, source: str, ships_at: datetime | None) -> bool:
    if release.ships_at is None:
        return True
    if ships_at is None:
        return release.ship_date_source == source != UPLOAD
    return release.ship_date_source is not None and (release.ship_date_source != UPLOAD or source == UPLOAD)


def _midnight(day: date | None) -> datetime | None:
    return None if day is None else datetime.combine(day, time(), UTC)
