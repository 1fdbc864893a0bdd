"""Inviting and removing people, and giving them roles. These routes need the admin role in all projects."""

from fastapi import APIRouter, Request
from pydantic import BaseModel

from api.http.access import AnyAdmin, Db
from api.http.addresses import server_address
from srgm.service import people
from srgm.service.fields import RowId
from srgm.service.people import NewPerson, PersonInfo, PersonWithLink, RoleChanges

router = APIRouter(prefix="/v1/people", tags=["People"])


class PersonList(BaseModel):
    """People by name, removed ones last."""

    items: list[PersonInfo]


@router.post("", status_code=201)
def invite_person(request: Request, new: NewPerson, actor: AnyAdmin, database: Db) -> PersonWithLink:
    """Make an account, and get the one-time link at which its owner chooses a password."""
    return people.invite(database, actor, new, server_address(request))


@router.get("")
def list_people(actor: AnyAdmin, database: Db) -> PersonList:
    """Everyone who has or had an account."""
    return PersonList(items=people.everyone(database, actor))


@router.patch("/{person_id}")
def change_roles(person_id: RowId, changes: RoleChanges, actor: AnyAdmin, database: Db) -> PersonInfo:
    """Give or take roles. Personal tokens that could then do more than their owner are revoked."""
    return people.change_roles(database, actor, person_id, changes.by_project())


@router.post("/{person_id}/link")
def make_password_link(request: Request, person_id: RowId, actor: AnyAdmin, database: Db) -> PersonWithLink:
    """A new one-time link that sets the password, in place of any earlier link."""
    return people.renew_link(database, actor, person_id, server_address(request))


@router.delete("/{person_id}", status_code=204)
def remove_person(person_id: RowId, actor: AnyAdmin, database: Db) -> None:
    """End a person's roles, logins and personal tokens at once. Badge addresses that they know still work."""
    people.remove(database, actor, person_id)


@router.post("/{person_id}/readmit")
def readmit_person(person_id: RowId, actor: AnyAdmin, database: Db) -> PersonInfo:
    """Undo a removal. Roles, password and tokens do not come back."""
    return people.readmit(database, actor, person_id)
