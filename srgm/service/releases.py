"""Declaring, changing, renaming and deleting releases."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, time
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, model_validator
from sqlalchemy import func
from sqlmodel import Session, col, select

from srgm.errors import InputError, TooLargeError
from srgm.messages import Message
from srgm.release.versions import (
    MAX_INCLUDES,
    DeclaredRelease,
    belongs,
    patterns_for,
    release_key,
    ship_dates_of,
    suggest_includes,
)
from srgm.service import audit, meeting, ship_dates
from srgm.service.access import Access
from srgm.service.fields import Body, Moment, Name
from srgm.service.ship_dates import MAX_RELEASES, MAX_UNFINISHED_RELEASES, RecordedDates, declaration_of
from srgm.store import facts, projects, scopes, stored_results
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.scopes import declared_release
from srgm.store.tables import Project, Release

Includes = Annotated[
    list[Name],
    Field(max_length=MAX_INCLUDES, description='Patterns for the version names that belong to it, such as ["2.3.*"].'),
]

_OUT_OF_ORDER = Message("dates-out-of-order", "`ends_at` must be after `starts_at`.")
_AUDITED = {"name", "starts_at", "ends_at", "ships_at", "includes", "finished"}


class ReleaseSettings(Body):
    """What a team declares about a release."""

    starts_at: Moment | None = Field(
        default=None, description="When its testing began. Defects that name no release belong to it from then on."
    )
    ends_at: Moment | None = Field(default=None, description="When such defects stop belonging to it.")
    ships_at: Moment | None = Field(
        default=None, description="Its ship date, planned or past. No tracker overrides a date that is set here."
    )
    includes: Includes = Field(default_factory=list)
    finished: bool = Field(
        default=False, description="A finished release recalibrates designs, and is refitted only when asked about."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.starts_at and self.ends_at and self.ends_at <= self.starts_at:
            raise ValueError(_OUT_OF_ORDER)
        return self


class ReleaseChanges(ReleaseSettings):
    """What to change; the rest stays. Null clears a date."""

    name: Name | None = Field(default=None, description="A new name. Defects that name the old one stay with it.")


class ShipDate(Body):
    """One release's ship date."""

    name: Name
    ships_at: Moment | None = None
    includes: Includes = Field(default_factory=list)


class ShipDates(Body):
    """Ship dates from a file or from git tags."""

    items: list[ShipDate] = Field(min_length=1, max_length=MAX_RELEASES)

    def declarations(self) -> list[DeclaredRelease]:
        return [DeclaredRelease(e.name, e.ships_at and e.ships_at.date(), tuple(e.includes)) for e in self.items]


class ReleaseInfo(BaseModel):
    """A release."""

    name: str
    declared: bool = Field(description="False for one that only the data name.")
    starts_at: datetime | None = None
    ends_at: datetime | None = None
    ships_at: datetime | None = Field(default=None, description="Once it has passed, the release counts as shipped.")
    ship_date_source: str | None = Field(
        default=None, description="The tracker or upload that gave the ship date; null when a person set it."
    )
    includes: list[str] = []
    included_in: str | None = Field(default=None, description="The release whose `includes` gather this name.")
    finished: bool = False
    has_policy: bool = Field(default=False, description="Whether it has a policy of its own.")


class ReleaseList(BaseModel):
    """Releases, by name."""

    items: list[ReleaseInfo]


class Suggestion(BaseModel):
    """Version names that look like parts of one release, and the patterns that would gather them."""

    release: str
    versions: list[str]
    includes: list[str]


def list_releases(access: Access) -> ReleaseList:
    """The releases that were declared, and those that the data name."""
    with access.database.read() as session:
        declared = declared_in(session, access.project.id)
        named = scopes.release_names(session, access.project.id)
    found = {release_key(name): ReleaseInfo(name=name, declared=False) for name in named}
    found |= {release_key(each.name): _info(each) for each in declared}
    # Two declared names that differ only in case, which 1.0.0 allowed, are both listed.
    items = {each.name: each for each in (*found.values(), *map(_info, declared))}
    gathering = [each for each in declared if each.includes]
    for name, info in items.items():
        info.included_in = next(
            (e.name for e in gathering if e.name != name and belongs(name, e.name, e.includes)), None
        )
    for name, day in ship_dates_of([declaration_of(each) for each in declared]).items():
        if (info := items[name]).ships_at is None:
            info.ships_at, info.ship_date_source = datetime.combine(day, time(), UTC), "its first version"
    return ReleaseList(items=[items[name] for name in sorted(items)])


def suggestions(releases: Iterable[ReleaseInfo]) -> list[Suggestion]:
    """The `includes` that the names of these releases suggest."""
    listed = list(releases)
    declared = [DeclaredRelease(each.name, None, tuple(each.includes)) for each in listed if each.declared]
    return [
        Suggestion(release=name, versions=versions, includes=list(patterns_for(name, versions)))
        for name, versions in suggest_includes(declared, [each.name for each in listed]).items()
    ]


def declared_in(session: Session, project_id: int) -> list[Release]:
    """A project's declared releases, in the order they were declared."""
    return list(session.exec(select(Release).where(Release.project_id == project_id).order_by(col(Release.id))))


def has_earlier_release(session: Session, project_id: int, name: str, shipped_by: datetime) -> bool:
    """Whether the release has a ship date, and another one shipped before it and by then."""
    release = declared_release(session, project_id, name)
    dates = ship_dates_of(
        [declaration_of(each) for each in declared_in(session, project_id)], release.name if release else None
    )
    own = dates.get(release.name) if release else None
    return own is not None and any(day < own and day <= shipped_by.date() for day in dates.values())


def declare(session: Session, project: Project, name: str, settings: ReleaseSettings | None = None) -> Release:
    """A locked project's release of that name, made if need be, with all of any settings applied."""
    release = declared_release(session, project.id, name) or Release(project_id=project.id, name=name)
    _apply(session, project, release, {} if settings is None else settings.model_dump())
    return release


def create(access: Access, name: str, settings: ReleaseSettings) -> ReleaseInfo:
    """Declare a release that is not declared yet."""
    with access.changing() as (session, project):
        if known := declared_release(session, project.id, name):
            raise _taken(known.name)
        return _change(session, access, project, name, settings.model_dump())


def replace(access: Access, name: str, settings: ReleaseSettings) -> ReleaseInfo:
    """Declare a release, or replace its settings. What a tracker or an upload gave stays unless it is mentioned."""
    with access.changing() as (session, project):
        known = declared_release(session, project.id, name)
        unsaid = {"ships_at", "includes"} - settings.model_fields_set if known and known.ship_date_source else set()
        return _change(session, access, project, name, settings.model_dump(exclude=unsaid))


def change(access: Access, name: str, changes: ReleaseChanges) -> ReleaseInfo:
    """Change single fields of a release, which is declared if only the data named it."""
    values = changes.model_dump(exclude_unset=True)
    with access.changing() as (session, project):
        if declared_release(session, project.id, name) is None:
            scopes.check_exists(session, project.id, scopes.Scope(release=name))
        return _change(session, access, project, name, values)


def gather(access: Access, suggested: Sequence[Suggestion]) -> None:
    """Add each suggestion's patterns to its release. A new release is kept fresh if one of its versions is."""
    with access.changing() as (session, project):
        for each in suggested:
            known = declared_release(session, project.id, each.release)
            values: dict[str, Any] = {"includes": [*((known and known.includes) or ()), *each.includes]}
            if known is None:
                versions = [found for name in each.versions if (found := declared_release(session, project.id, name))]
                # Of many that only the data name, most are long over.
                values["finished"] = all(each.finished for each in versions) if versions else len(suggested) > 1
            _change(session, access, project, each.release, values)


def remove(access: Access, name: str) -> None:
    """Forget a release's dates and policy. Its defects, waivers and decisions stay."""
    with access.changing() as (session, project):
        if (release := declared_release(session, project.id, name)) is None:
            raise NotFoundError(f"No release {name!r} was declared. Check it against the list.", field="release")
        audit.record(session, access.actor, project, "release.deleted", release.name, before=_audited(release))
        session.delete(release)
        stored_results.set_standing(session, project, release.name, False)
        projects.mark_changed(session, project)


def upload_ship_dates(access: Access, given: list[DeclaredRelease]) -> RecordedDates:
    """Store the dates from a file or from git tags. One that a person set stays."""
    with access.changing() as (session, project):
        outcome = ship_dates.record(session, project, given, ship_dates.UPLOAD)
        if changed := set(outcome.changed):
            dates = {each.name: each.ships_at for each in declared_in(session, project.id) if each.name in changed}
            audit.record(session, access.actor, project, "ship-dates.uploaded", after=dates)
    return outcome


def _change(session: Session, access: Access, project: Project, name: str, values: dict[str, Any]) -> ReleaseInfo:
    known = declared_release(session, project.id, name)
    release, before = known or Release(project_id=project.id, name=name), known and _audited(known)
    new_name = values.pop("name", None)
    _apply(session, project, release, values)
    if new_name and new_name != release.name:
        _rename(session, project, release, new_name)
    if (after := _audited(release)) != before:
        action = "release.changed" if known else "release.declared"
        audit.record(session, access.actor, project, action, release.name, before=before, after=after)
        projects.mark_changed(session, project)
    return _info(release)


def _apply(session: Session, project: Project, release: Release, values: dict[str, Any]) -> None:
    release.sqlmodel_update(values)
    if "ships_at" in values:
        release.ship_date_source = None
    release.includes = list(dict.fromkeys(release.includes or ())) or None
    if release.starts_at and release.ends_at and release.ends_at <= release.starts_at:
        raise InputError(_OUT_OF_ORDER, field="ends_at")
    if release.starts_at and release.ships_at and release.ships_at.date() < release.starts_at.date():
        raise InputError(
            Message("ships-before-start", "`ships_at` is before `starts_at`. Check the year."), field="ships_at"
        )
    if len(release.includes or ()) > MAX_INCLUDES:
        raise TooLargeError(f"A release can include {MAX_INCLUDES} patterns. Use * to cover several.", field="includes")
    session.add(release)
    if _count(session, project, ~col(Release.finished)) > MAX_UNFINISHED_RELEASES:
        raise TooLargeError(
            f"A project can have {MAX_UNFINISHED_RELEASES} unfinished releases. Mark older ones as finished.",
            field="release",
        )
    if _count(session, project) > MAX_RELEASES:
        raise TooLargeError(f"A project can have {MAX_RELEASES:,} releases. Delete older ones.", field="release")
    stored_results.set_standing(session, project, release.name, not release.finished)


def _rename(session: Session, project: Project, release: Release, new: str) -> None:
    old = release.name
    if (other := declared_release(session, project.id, new)) and other is not release:
        raise _taken(other.name)
    # The tracker goes on using the old name, and its defects must not drop out of the release.
    defects = {release_key(name): count for name, count in scopes.release_names(session, project.id).items()}
    if (defects.get(release_key(old)) or release.ship_date_source) and not belongs(old, new, release.includes):
        release.includes = [*(release.includes or ()), old]
    release.name = new
    facts.rename_release(session, project, old, new)
    meeting.rename_release(session, project, old, new)
    stored_results.set_standing(session, project, old, False)
    stored_results.set_standing(session, project, new, not release.finished)


def _count(session: Session, project: Project, *conditions: Any) -> int:
    return session.exec(select(func.count()).where(Release.project_id == project.id, *conditions)).one()


def _taken(name: str) -> ConflictError:
    return ConflictError(f"There is already a release {name!r}. Edit that one, or choose another name.", field="name")


def _audited(release: Release) -> dict[str, Any]:
    return {field: getattr(release, field) for field in sorted(_AUDITED)}


def _info(release: Release) -> ReleaseInfo:
    fields = {**_audited(release), "includes": release.includes or [], "ship_date_source": release.ship_date_source}
    return ReleaseInfo(**fields, declared=True, has_policy=release.policy is not None)
