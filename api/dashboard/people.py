"""The pages on which an admin invites people, gives them roles and removes them."""

from fastapi import Request, Response

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.tokens import ALL_PROJECTS, badge_reminder, chosen_project, project_choices
from api.dashboard.visitors import Fields, SiteAdmin
from api.http.access import Db
from api.http.addresses import server_address
from srgm.service import people
from srgm.service.fields import RowId

router = page_router("/people")

_PEOPLE_A_PAGE = 100
_TICKED = "in:"


@router.get("")
def show_people(request: Request, database: Db, actor: SiteAdmin, number: PageNumber = 1) -> Response:
    return page(
        request,
        "people.html",
        people=people.everyone(database, actor),
        reach=project_choices(database, actor, "admin"),
        paging=Paging(number, _PEOPLE_A_PAGE),
    )


@router.post("")
def invite(request: Request, database: Db, actor: SiteAdmin, fields: Fields) -> Response:
    ticked = [name.removeprefix(_TICKED) for name in fields if name.startswith(_TICKED)]
    roles = dict.fromkeys(ticked, fields.get("role"))
    named: dict[str, str] = {name: fields[name] for name in ("email", "name") if name in fields}
    everywhere = roles.pop(ALL_PROJECTS, None)
    new = parsed(people.NewPerson, {**named, "role": everywhere, "projects": roles})
    return page(request, "person_link.html", person=people.invite(database, actor, new, server_address(request)))


@router.get("/{person_id}")
def show_person(request: Request, person_id: RowId, database: Db, actor: SiteAdmin) -> Response:
    person = people.get(database, actor, person_id)
    return page(request, "person.html", person=person, reach=project_choices(database, actor, "admin"))


@router.post("/{person_id}/role")
def set_role(request: Request, person_id: RowId, database: Db, actor: SiteAdmin, fields: Fields) -> Response:
    people.get(database, actor, person_id)
    slug, role = chosen_project(fields), fields.get("role")
    changes = parsed(people.RoleChanges, {"role": role} if slug is None else {"projects": {slug: role}})
    person = people.change_roles(database, actor, person_id, changes.by_project())
    reminder = "" if role or person.role else badge_reminder(database, actor, [slug])
    is_still_admin = person.id != actor.person_id or person.role == "admin"
    return go_to(request, f"/people/{person.id}" if is_still_admin else "/", f"Saved the role. {reminder}")


@router.post("/{person_id}/link")
def make_link(request: Request, person_id: RowId, database: Db, actor: SiteAdmin) -> Response:
    person = people.renew_link(database, actor, person_id, server_address(request))
    return page(request, "person_link.html", person=person)


@router.post("/{person_id}/remove")
def remove(request: Request, person_id: RowId, database: Db, actor: SiteAdmin) -> Response:
    person = people.get(database, actor, person_id)
    people.remove(database, actor, person_id)
    reminder = badge_reminder(database, actor, [None] if person.role else person.projects)
    return go_to(request, "/people", f"Removed {person.name}. {reminder}")


@router.post("/{person_id}/readmit")
def readmit(request: Request, person_id: RowId, database: Db, actor: SiteAdmin) -> Response:
    person = people.readmit(database, actor, person_id)
    then = "They can sign in again." if person.single_sign_on else "Now give them a role and a new link."
    return go_to(request, f"/people/{person.id}", f"Let {person.name} back in. {then}")
