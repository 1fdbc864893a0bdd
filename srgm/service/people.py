"""Inviting and removing people, and giving them roles. All of it needs the admin role in all projects."""

import secrets
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field
from sqlalchemy import delete
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.errors import InputError
from srgm.service import audit, tokens
from srgm.service.access import Actor, require_site_admin
from srgm.service.fields import Body, Name
from srgm.store.database import Database
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.tables import Login, Project, Token
from srgm.store.tables.access import LOCAL, Person, ProjectRole
from srgm.store.tokens import Role, digest, has_administrator, lock_access

INVITATION_LIFETIME = timedelta(days=7)
RESET_LIFETIME = timedelta(days=1)

Roles = Mapping[str | None, Role | None]
"""Roles by a project's slug, and under None the role in all projects. A role of None is taken away."""


def _email(text: str) -> str:
    name, _, domain = text.partition("@")
    if not name or not domain or "@" in domain or len(text.split()) > 1:
        raise ValueError("Give an e-mail address, like name@example.org")
    return text.lower()


Email = Annotated[Name, AfterValidator(_email)]


class RoleChanges(Body):
    """The roles to change; the rest stay. Null takes a role away."""

    role: Role | None = Field(default=None, description="The role in all projects.")
    projects: dict[Name, Role | None] = Field(default_factory=dict, description="Roles in single projects, by slug.")

    def by_project(self) -> Roles:
        """The roles that were given."""
        roles: dict[str | None, Role | None] = {None: self.role} if "role" in self.model_fields_set else {}
        roles.update(self.projects.items())
        return roles


class NewPerson(RoleChanges):
    """A person to invite, with a role in all projects or in chosen ones."""

    email: Email = Field(description="What they sign in with. No mail is sent to it.")
    name: Name | None = None


class PersonInfo(BaseModel):
    """A person's account."""

    id: int
    name: str
    email: str | None
    status: Literal["invited", "active", "removed"]
    single_sign_on: bool
    role: str | None = Field(description="The role in all projects.")
    projects: dict[str, str] = Field(description="Roles in single projects, by slug.")
    created_at: datetime
    signed_in_at: datetime | None


class PersonWithLink(PersonInfo):
    """A person, with the link at which they choose their password."""

    link: str = Field(description="Shown this once, and works once. Pass it on yourself.")
    link_expires_at: datetime


def invite(database: Database, actor: Actor, new: NewPerson, server: str) -> PersonWithLink:
    """Make an account, or open a removed one again, and give the link that sets its password."""
    with _changing(database, actor) as session:
        person = add_local(session, actor, new)
        return with_new_link(session, person, server)


def everyone(database: Database, actor: Actor) -> list[PersonInfo]:
    """All accounts by name, those of removed people last."""
    require_site_admin(actor)
    with database.snapshot() as session:
        roles = _project_roles(session)
        found = [_info(person, roles[person.id]) for person in session.exec(select(Person))]
    return sorted(found, key=lambda person: (person.status == "removed", person.name.casefold(), person.id))


def get(database: Database, actor: Actor, person_id: int) -> PersonInfo:
    """One account: anyone's for an admin, and otherwise the actor's own."""
    if not (actor.is_person and actor.person_id == person_id):
        require_site_admin(actor)
    with database.snapshot() as session:
        return _info_of(session, _find(session, person_id))


def change_roles(database: Database, actor: Actor, person_id: int, roles: Roles) -> PersonInfo:
    """Give or take roles, with effect from the person's next request."""
    with _changing(database, actor) as session:
        person = _find_local(session, person_id, "Their roles come from their groups there.")
        set_roles(session, actor, person, roles)
        return _info_of(session, person)


def renew_link(database: Database, actor: Actor, person_id: int, server: str) -> PersonWithLink:
    """A new link that sets the password. The earlier link stops working; the password works until this one is used."""
    with _changing(database, actor) as session:
        person = _find_local(session, person_id, "They have no password here.")
        audit.record(session, actor, None, "password.link-made", person.label)
        return with_new_link(session, person, server)


def remove(database: Database, actor: Actor, person_id: int) -> PersonInfo:
    """End a person's roles, logins and personal tokens at once. What they recorded keeps their name."""
    with _changing(database, actor) as session:
        person = _find(session, person_id)
        if person.removed_at is None:
            set_roles(session, actor, person, no_roles(session, person))
            person.removed_at = now()
            person.password_hash = person.link_hash = person.link_expires_at = None
            end_logins(session, person)
            audit.record(session, actor, None, "person.removed", person.label)
        return _info_of(session, person)


def readmit(database: Database, actor: Actor, person_id: int) -> PersonInfo:
    """Undo a removal. A local account then needs roles and a link; single sign-on brings its own roles."""
    with _changing(database, actor) as session:
        person = _find(session, person_id)
        if person.removed_at is not None:
            person.removed_at = None
            audit.record(session, actor, None, "person.readmitted", person.label)
        return _info_of(session, person)


def known_as(session: Session, issuer: str, subject: str) -> Person | None:
    """The account with this identity."""
    return session.exec(select(Person).where(Person.issuer == issuer, Person.subject == subject)).first()


def add_local(session: Session, actor: Actor, new: NewPerson) -> Person:
    """Add an account that has no password yet."""
    if not any(new.by_project().values()):
        raise InputError("Give the person a role in all projects, or in at least one.", field="projects")
    person = known_as(session, LOCAL, new.email)
    if person is not None and person.removed_at is None:
        raise ConflictError(f"{new.email} has an account already. Make a new link for it instead.", field="email")
    person = person or Person(issuer=LOCAL, subject=new.email, email=new.email)
    person.name, person.removed_at = new.name or new.email, None
    session.add(person)
    session.flush()
    audit.record(session, actor, None, "person.added", person.label, after={"id": person.id})
    set_roles(session, actor, person, new.by_project())
    return person


def with_new_link(session: Session, person: Person, server: str) -> PersonWithLink:
    """Replace the link that sets a person's password."""
    key = secrets.token_urlsafe(32)
    expires_at = now() + (RESET_LIFETIME if person.password_hash else INVITATION_LIFETIME)
    person.link_hash, person.link_expires_at = digest(key), expires_at
    return PersonWithLink(**dict(_info_of(session, person)), link=f"{server}/welcome/{key}", link_expires_at=expires_at)


def no_roles(session: Session, person: Person) -> Roles:
    """The change that takes all a person's roles away."""
    return dict.fromkeys([None, *_project_roles(session, person)[person.id]])


def set_roles(session: Session, actor: Actor, person: Person, roles: Roles) -> None:
    """Change roles, and revoke the personal tokens that could then do more than their owner."""
    for slug, role in roles.items():
        project = None if slug is None else _project(session, slug)
        if project is None:
            before, person.role = person.role, role
        else:
            held = session.get(ProjectRole, (person.id, project.id))
            before = held.role if held else None
            if role is not None:
                session.merge(ProjectRole(person_id=person.id, project_id=project.id, role=role))
            elif held is not None:
                session.delete(held)
        if role != before:
            audit.record(
                session, actor, project, "role.changed", person.label, before={"role": before}, after={"role": role}
            )
    owner = Actor.of_person(session, person)
    for token in session.exec(select(Token).where(Token.person_id == person.id)).all():
        if not owner.may(token.role, token.project_id):  # type: ignore[arg-type]
            tokens.withdraw(session, actor, token)


def end_logins(session: Session, person: Person) -> None:
    """Sign a person out of every browser."""
    session.exec(delete(Login).where(col(Login.person_id) == person.id))


@contextmanager
def _changing(database: Database, actor: Actor) -> Iterator[Session]:
    require_site_admin(actor)
    with database.write() as session:
        lock_access(session)
        had_administrator = has_administrator(session)
        yield session
        if had_administrator and not has_administrator(session):
            raise ConflictError("Nobody would be left to administer all projects. Make another admin first.")


def _find(session: Session, person_id: int) -> Person:
    if (person := session.get(Person, person_id)) is None:
        raise NotFoundError(f"There is no person {person_id}. Check it against the list of people.", field="person_id")
    return person


def _find_local(session: Session, person_id: int, otherwise: str) -> Person:
    person = _find(session, person_id)
    if person.removed_at is not None:
        raise ConflictError(f"{person.name} was removed. Let them back in first.")
    if person.issuer != LOCAL:
        raise ConflictError(f"{person.name} signs in through {person.issuer}. {otherwise}")
    return person


def _project(session: Session, slug: str) -> Project:
    if (project := session.exec(select(Project).where(Project.slug == slug)).first()) is None:
        raise NotFoundError(f"There is no project {slug!r}. Check it against the list of projects.", field="projects")
    return project


def _project_roles(session: Session, only: Person | None = None) -> dict[int, dict[str, str]]:
    query = select(ProjectRole.person_id, Project.slug, ProjectRole.role).join(Project).order_by(Project.slug)
    roles: dict[int, dict[str, str]] = defaultdict(dict)
    for person_id, slug, role in session.exec(query.where(ProjectRole.person_id == only.id) if only else query):
        roles[person_id][slug] = role
    return roles


def _info_of(session: Session, person: Person) -> PersonInfo:
    return _info(person, _project_roles(session, person)[person.id])


def _info(person: Person, projects: dict[str, str]) -> PersonInfo:
    is_local = person.issuer == LOCAL
    return PersonInfo(
        **person.model_dump(),
        status="removed" if person.removed_at else "invited" if is_local and not person.password_hash else "active",
        single_sign_on=not is_local,
        projects=projects,
    )
