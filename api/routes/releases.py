"""Releases and their dates."""

from fastapi import APIRouter

from api.http.access import Admin, Reader, Writer
from srgm.service import releases
from srgm.service.fields import Name
from srgm.service.releases import ReleaseChanges, ReleaseInfo, ReleaseList, ReleaseSettings, ShipDates
from srgm.service.ship_dates import RecordedDates

router = APIRouter(prefix="/v1/projects/{slug}", tags=["Releases"])


@router.get("/releases")
def list_releases(access: Reader) -> ReleaseList:
    """The releases that were declared, and those that the data name."""
    return releases.list_releases(access)


@router.put("/releases/{release:path}")
def set_release(release: Name, settings: ReleaseSettings, access: Writer) -> ReleaseInfo:
    """Declare a release, or replace its settings. Its forecast is then kept fresh until it is finished.

    A ship date and `includes` that came from a tracker or an upload stay, unless the request mentions them.
    In a name that ends in /design, write that slash as %2F.
    """
    return releases.replace(access, release, settings)


@router.patch("/releases/{release:path}")
def change_release(release: Name, changes: ReleaseChanges, access: Writer) -> ReleaseInfo:
    """Change single fields of a release, or rename it."""
    return releases.change(access, release, changes)


@router.delete("/releases/{release:path}", status_code=204)
def delete_release(release: Name, access: Admin) -> None:
    """Forget a release's dates and policy. Its defects and decisions stay."""
    releases.remove(access, release)


@router.post("/ship-dates")
def upload_ship_dates(dates: ShipDates, access: Writer) -> RecordedDates:
    """Give many releases their ship dates, declaring them if need be. A date that a person set stays."""
    return releases.upload_ship_dates(access, dates.declarations())
