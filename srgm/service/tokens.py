"""Making, listing and revoking access tokens: those of machines, and personal ones that end with their owner's role."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.errors import InputError
from srgm.service import audit
from srgm.service.access import Actor, authorize
from srgm.service.fields import Body, Moment, Name
from srgm.store import token_use, tokens
from srgm.store.database import Database
from srgm.store.errors import AccessError, ConflictError, NotFoundError
from srgm.store.tables import Project, Token
from srgm.store.tables.access import Person


class NewToken(Body):
    """A token to make."""

    name: Name = Field(description="What will use it. Decisions and the audit trail carry this name.")
    role: tokens.Role = "read"
    project: Name | None = Field(default=None, description="A slug. Left out, it reaches what the caller's does.")
    expires_at: Moment | None = Field(default=None, description="Left out, it works until it is revoked.")


class TokenInfo(BaseModel):
    """A token, without its secret."""

    id: int
    name: str
    role: str
    project: str | None
    created_at: datetime
    revoked_at: datetime | None
    expires_at: datetime | None
    last_used_at: datetime | None
    owner: str | None = Field(description="The person whose personal token it is.")


class IssuedToken(TokenInfo):
    """A new token."""

    token: str = Field(description="Shown this once; only its hash is stored.")


def issue(
    database: Database, actor: Actor, new: NewToken, *, personal: bool = False, unique_name: bool = False
) -> IssuedToken:
    """Make a token for a project that the actor administers, or a personal one within the actor's own roles."""
    if personal and not actor.is_person:
        raise AccessError("Only a person has personal tokens. Sign in to your account.")
    if new.expires_at is not None and new.expires_at <= now():
        raise InputError("The expiry has passed already. Give a later one, or none.", field="expires_at")
    with database.write() as session:
        tokens.lock_access(session)
        owner = session.get_one(Person, actor.person_id) if personal else None
        if owner is not None:
            # Their roles may have been taken since the request began.
            actor = Actor.of_person(session, owner)
        project = _project_for(session, actor, new.project, new.role if personal else "admin")
        project_id, owner_id = project.id if project else None, owner.id if owner else None
        namesakes = session.exec(
            select(Token).where(tokens.IN_FORCE, Token.name == new.name, Token.person_id == owner_id)
        ).all()
        rivals = [each for each in namesakes if None in (project_id, each.project_id) or each.project_id == project_id]
        if unique_name and any(personal or actor.may("admin", each.project_id) for each in rivals):
            raise ConflictError(
                f"A token is called “{new.name}” already. Revoke it, or choose another name.", field="name"
            )
        token, secret = tokens.issue(session, new.name, new.role, project_id)
        token.expires_at, token.person_id = new.expires_at, owner_id
        if owner is not None:
            token.recorded_as = f"{owner.label} with the token {token.name}"
        elif rivals:
            token.recorded_as = f"{token.name} (token {token.id})"
        audit.record(session, actor, project, "token.created", _subject(token), after=_terms(token))
    return IssuedToken(**dict(_info(database, token, project, owner)), token=secret)


def administered_by(database: Database, actor: Actor) -> list[TokenInfo]:
    """The tokens that the actor administers, oldest first."""
    if actor.may("admin", None):
        return _listed(database)
    return _listed(database, col(Token.project_id).in_(_administered(actor)))


def owned_by(database: Database, actor: Actor) -> list[TokenInfo]:
    """A person's own tokens, oldest first."""
    return _listed(database, Token.person_id == actor.person_id) if actor.is_person else []


def revoke(database: Database, actor: Actor, token_id: int, *, personal: bool = False) -> TokenInfo:
    """Revoke a token that the actor administers, or a personal one of their own, with effect from its next request."""
    with database.write() as session:
        tokens.lock_access(session)
        token = session.get(Token, token_id)
        is_own = token is not None and actor.is_person and token.person_id == actor.person_id
        if token is None or not (is_own if personal else actor.may("admin", token.project_id)):
            raise NotFoundError(f"There is no token {token_id}. Check it against the list of tokens.", field="token_id")
        was_administrator = token in tokens.administrators(session)
        withdraw(session, actor, token)
        if was_administrator and not tokens.has_administrator(session):
            raise ConflictError(
                "This is the last token that administers all projects. First make an admin account, "
                "or another such token without an expiry."
            )
        return _info(database, token, _project_of(session, token), None)


def withdraw(session: Session, actor: Actor, token: Token) -> None:
    """Revoke a token within a transaction that has checked the actor's right to."""
    if token.revoked_at is None:
        token.revoked_at = now()
        audit.record(
            session, actor, _project_of(session, token), "token.revoked", _subject(token), before=_terms(token)
        )


def _project_for(session: Session, actor: Actor, slug: str | None, needed: tokens.Role) -> Project | None:
    if slug is not None:
        return authorize(actor, session.exec(select(Project).where(Project.slug == slug)).first(), slug, needed)
    if actor.may(needed, None):
        return None
    own = _administered(actor)
    if actor.is_person or len(own) != 1:
        raise AccessError(f"You do not have the {needed} role in all projects. Choose one in which you do.")
    return session.get_one(Project, own[0])


def _project_of(session: Session, token: Token) -> Project | None:
    return session.get(Project, token.project_id) if token.project_id else None


def _administered(actor: Actor) -> list[int]:
    return [project_id for project_id in actor.project_roles if actor.may("admin", project_id)]


def _listed(database: Database, *among: Any) -> list[TokenInfo]:
    query = select(Token, Project, Person).select_from(Token).outerjoin(Project).outerjoin(Person).where(*among)
    with database.read() as session:
        return [_info(database, *row) for row in session.exec(query.order_by(col(Token.id)))]


def _info(database: Database, token: Token, project: Project | None, owner: Person | None) -> TokenInfo:
    return TokenInfo(
        **token.model_dump(exclude={"last_used_at"}),
        last_used_at=token_use.latest(database, token),
        project=project.slug if project else None,
        owner=owner.label if owner else None,
    )


def _subject(token: Token) -> str:
    return Actor.of_token(token).name


def _terms(token: Token) -> dict[str, Any]:
    return token.model_dump(include={"id", "role", "expires_at"}, exclude_none=True)
