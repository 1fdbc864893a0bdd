"""The actor behind a request, and the projects and roles that it has."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Self

from sqlalchemy import ColumnElement, true
from sqlmodel import Session, col, select

from srgm.store import projects
from srgm.store.database import Database
from srgm.store.errors import AccessError, NotFoundError
from srgm.store.tables import Project, Token
from srgm.store.tables.access import Person, ProjectRole
from srgm.store.tokens import ROLES, Role


@dataclass(frozen=True)
class Actor:
    """Whoever calls the service. Decisions, imports and the audit trail record its name."""

    name: str
    role: str | None
    """Its role in every project; None if it reaches only those in `project_roles`."""
    project_roles: Mapping[int, str] = field(default_factory=dict)
    token_id: int | None = None
    person_id: int | None = None

    @classmethod
    def of_token(cls, token: Token) -> Self:
        """The actor that a token stands for."""
        name = token.recorded_as or token.name
        if token.project_id is None:
            return cls(name, token.role, {}, token.id, token.person_id)
        return cls(name, None, {token.project_id: token.role}, token.id, token.person_id)

    @classmethod
    def of_person(cls, session: Session, person: Person) -> Self:
        """A person, with the roles that they have now."""
        held = select(ProjectRole.project_id, ProjectRole.role).where(ProjectRole.person_id == person.id)
        return cls(person.label, person.role, dict(session.exec(held).all()), person_id=person.id)

    @property
    def is_person(self) -> bool:
        """Whether it signed in to an account, and not with a token."""
        return self.person_id is not None and self.token_id is None

    def role_in(self, project_id: int | None) -> str | None:
        """Its role in a project, or for None the role that it has in all of them."""
        own = None if project_id is None else self.project_roles.get(project_id)
        return max(filter(None, (self.role, own)), key=ROLES.index, default=None)

    @property
    def highest_role(self) -> str | None:
        """The highest role that it has in any project."""
        return max(filter(None, (self.role, *self.project_roles.values())), key=ROLES.index, default=None)

    def may(self, role: Role, project_id: int | None) -> bool:
        """Whether it has this role or a higher one in a project, or for None in all of them."""
        return includes(self.role_in(project_id), role)

    def reaches(self) -> ColumnElement[bool]:
        """The condition that picks the projects it may read."""
        return true() if self.role else col(Project.id).in_(self.project_roles)


@dataclass(frozen=True)
class Access:
    """An actor who has been let into a project, and that project as it stood then."""

    database: Database
    actor: Actor
    project: Project

    def may(self, role: Role) -> bool:
        """Whether the actor has this role or a higher one in the project."""
        return self.actor.may(role, self.project.id)

    def changing(self) -> AbstractContextManager[tuple[Session, Project]]:
        """A transaction that holds the project's lock."""
        return projects.changing(self.database, self.project.id)


def includes(held: str | None, needed: Role) -> bool:
    """Whether a role allows all that another does."""
    return held in ROLES[ROLES.index(needed) :]


def require(held: str | None, needed: Role) -> None:
    """Refuse a role that is too low."""
    if not includes(held, needed):
        raise AccessError(f"This needs the {needed} role, and you have {held or 'none'}. Ask an administrator.")


def require_site_admin(actor: Actor) -> None:
    """Refuse whoever does not administer all projects."""
    if not actor.may("admin", None):
        raise AccessError("This needs the admin role in all projects. Ask an administrator.")


def authorize(actor: Actor, project: Project | None, slug: str, role: Role) -> Project:
    """The project, if the actor has that role in it."""
    held = actor.role_in(project.id if project else None)
    # Whether another project exists is none of a limited actor's business.
    if held is None:
        raise AccessError("Your access is limited to another project. Ask an administrator for access to this one.")
    require(held, role)
    if project is None:
        raise NotFoundError(f"There is no project {slug!r}. Check it against the list of projects.", field="slug")
    return project


def enter(database: Database, actor: Actor, slug: str, role: Role) -> Access:
    """Access to a project by its short name, if the actor has that role in it."""
    with database.read() as session:
        project = session.exec(select(Project).where(Project.slug == slug)).first()
    return Access(database, actor, authorize(actor, project, slug, role))
