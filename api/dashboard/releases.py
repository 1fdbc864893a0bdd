"""A project's releases: their dates, the versions they gather, and their names."""

from datetime import timedelta
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from starlette.datastructures import UploadFile

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import releases_of, standing_of
from api.dashboard.visitors import Admin, Fields, Reader, Writer
from srgm import clock
from srgm.errors import InputError
from srgm.ingest.ship_dates import MAX_SHIP_DATES_MIB, parse_ship_dates, split_patterns
from srgm.messages import Terms
from srgm.release import wording
from srgm.service import releases
from srgm.service.access import Access
from srgm.service.fields import Name
from srgm.service.releases import ReleaseChanges, ReleaseSettings

router = page_router("/projects/{slug}/releases")

_ROWS_A_PAGE = 50
_SUGGESTIONS_SHOWN = 3
# For this long after its ship date, a release that is not finished may simply be late.
_MAYBE_LATE = timedelta(days=30)
_FIELDS = ("name", "ships_at", "includes", "starts_at", "ends_at", "finished")
_TERMS = Terms("page", {"ships_at": "Ship date", "starts_at": "Testing began", "ends_at": "Ends before"})


class _NamedRelease(ReleaseSettings):
    name: Name


@router.get("")
def show_releases(request: Request, access: Reader, number: PageNumber = 1, edit: str = "") -> Response:
    everything, today = releases_of(access), clock.now().date()
    listed = [each for each in everything if each.included_in is None or (each.declared and not each.finished)]
    # Those being worked on, then those that have a ship date, then the rest, each in the order they have.
    listed.sort(key=lambda each: (each.finished or not each.declared, each.ships_at is None))
    paging = Paging(number, _ROWS_A_PAGE)
    dated = [each for each in listed if each.ships_at and not each.finished]
    return page(
        request,
        "releases.html",
        project=access.project,
        standings=[standing_of(access, release) for release in listed[paging.offset : paging.end]],
        edited=next((release for release in everything if release.name == edit), None),
        passed=[each for each in dated if each.ships_at and today - _MAYBE_LATE <= each.ships_at.date() < today][:3],
        suggestions=releases.suggestions(everything)[::-1],
        suggestions_shown=_SUGGESTIONS_SHOWN,
        today=today,
        paging=paging,
        total=len(listed),
    )


@router.post("")
def declare_release(request: Request, access: Writer, fields: Fields) -> Response:
    request.state.terms = _TERMS
    new = parsed(_NamedRelease, _values(fields))
    releases.create(access, new.name, ReleaseSettings(**new.model_dump(exclude={"name"})))
    return _back(request, access, f"Declared release {new.name}.")


@router.post("/change")
def change_release(request: Request, access: Writer, fields: Fields, release: Name) -> Response:
    request.state.terms = _TERMS
    # Only what was edited is sent on, so that a tracker's date or a colleague's change is not overwritten.
    edited = {name: fields.get(name) for name in _FIELDS if fields.get(name) != fields.get(f"was.{name}")}
    changed = releases.change(access, release, parsed(ReleaseChanges, _values(edited)))
    return _back(request, access, f"Saved release {changed.name}.")


@router.post("/delete")
def delete_release(request: Request, access: Admin, release: Name) -> Response:
    releases.remove(access, release)
    return _back(request, access, f"Deleted release {release}. Its defects stay.")


@router.post("/gather")
def gather_versions(request: Request, access: Writer, release: Name | None = None) -> Response:
    suggested = [each for each in releases.suggestions(releases_of(access)) if release in (None, each.release)]
    releases.gather(access, suggested)
    count = sum(len(each.versions) for each in suggested)
    return _back(request, access, f"Gathered {wording.amount(f'{count:,}', 'versions')}.")


async def _chosen_file(request: Request, _access: Writer) -> object:
    """A File parameter would be read before the login is checked."""
    return (await request.form()).get("file")


@router.post("/dates")
def upload_dates(request: Request, access: Writer, file: Annotated[object, Depends(_chosen_file)]) -> Response:
    if not isinstance(file, UploadFile) or not file.filename:
        raise InputError("Choose a file of ship dates.", field="file")
    given = parse_ship_dates(file.file.read(MAX_SHIP_DATES_MIB * 2**20 + 1), file.filename)
    return _back(request, access, releases.upload_ship_dates(access, given).summary())


def _values(fields: dict[str, Any]) -> dict[str, Any]:
    values = dict(fields)
    if "includes" in values:
        values["includes"] = list(split_patterns(values["includes"] or ""))
    if "finished" in values:
        values["finished"] = values["finished"] or False
    return values


def _back(request: Request, access: Access, done: str) -> Response:
    return go_to(request, address(access.project, "releases"), done=done)
