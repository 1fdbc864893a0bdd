"""From a provider's claims to an account with roles."""

import re
from datetime import timedelta
from typing import Any, NamedTuple

from sqlmodel import Session, select

from srgm.errors import InputError
from srgm.service import audit, people
from srgm.service.access import Actor
from srgm.settings import Settings
from srgm.store.database import Database
from srgm.store.errors import AccessError
from srgm.store.tables import Project
from srgm.store.tables.access import Person
from srgm.store.tokens import ROLES, Role, lock_access
from srgm.text import printable

LOGIN_LIFETIME = timedelta(hours=12)
"""Short, because groups are read only at sign-in."""

_EVERYONE = "*"
_PROVIDER = Actor("single sign-on", None)
# A group may be an LDAP name, which holds commas and equals signs itself.
_RULE = re.compile(r"\s*(.+?)\s*=\s*(read|write|admin)(?::([a-z0-9._-]+))?\s*(?:,\s*|$)")
_GROUP = re.compile(r"[^=,]+|(?i:cn)=[^=,]+(,\s*(?i:cn|ou|o|dc|c|l|st)=[^=,]+)*")


class GroupRole(NamedTuple):
    """The role that a group's members have, in one project or in all."""

    group: str
    role: Any
    project: str | None


def check_settings(settings: Settings) -> None:
    """Refuse settings for single sign-on that are incomplete, so that the mistake shows at the start."""
    needed = {
        "SRGM_OIDC_ISSUER": settings.oidc_issuer,
        "SRGM_OIDC_CLIENT_ID": settings.oidc_client_id,
        "SRGM_OIDC_ROLES": settings.oidc_roles,
    }
    missing = [name for name, value in needed.items() if not value]
    if missing and (len(missing) < len(needed) or settings.oidc_client_secret):
        raise InputError(f"Single sign-on also needs {' and '.join(missing)}.", field=missing[0])
    group_roles(settings)


def group_roles(settings: Settings) -> list[GroupRole]:
    """The rules in SRGM_OIDC_ROLES."""
    text = settings.oidc_roles or ""
    rules = [GroupRole(*match.groups()) for match in _RULE.finditer(text)]
    if _RULE.sub("", text) or not all(_GROUP.fullmatch(rule.group) for rule in rules):
        raise InputError(
            "SRGM_OIDC_ROLES is not valid. Write GROUP=ROLE or GROUP=ROLE:PROJECT between commas, "
            "as in leads=admin,shop-team=write:shop. The roles are read, write and admin.",
            field="SRGM_OIDC_ROLES",
        )
    return rules


def admit(database: Database, claims: dict[str, Any]) -> Actor:
    """The person behind verified claims, with the roles that their groups give now. An address links no accounts."""
    issuer, subject = str(claims["iss"]), str(claims["sub"])
    with database.write() as session:
        lock_access(session)
        roles = _roles(session, database.settings, claims)
        person = people.known_as(session, issuer, subject)
        if person is not None and person.removed_at is not None:
            raise AccessError("Your account here was removed. Ask an administrator to let you back in.")
        if person is None and roles:
            person = Person(issuer=issuer, subject=subject, **_profile(claims))
            session.add(person)
            session.flush()
            identity = {"id": person.id, "issuer": issuer, "subject": subject}
            audit.record(session, _PROVIDER, None, "person.added", person.label, after=identity)
        if person is not None:
            person.sqlmodel_update(_profile(claims))
            people.set_roles(session, _PROVIDER, person, {**people.no_roles(session, person), **roles})
            if roles:
                return Actor.of_person(session, person)
            people.end_logins(session, person)
    raise AccessError("None of your groups has a role in srgm. Ask an administrator to add you to one that has.")


def _roles(session: Session, settings: Settings, claims: dict[str, Any]) -> dict[str | None, Role]:
    groups = {_EVERYONE, *_groups(claims, settings.oidc_groups_claim)}
    projects = {None, *session.exec(select(Project.slug))}
    lowest_first = sorted(group_roles(settings), key=lambda rule: ROLES.index(rule.role))
    return {rule.project: rule.role for rule in lowest_first if rule.group in groups and rule.project in projects}


def _groups(claims: dict[str, Any], name: str) -> list[str]:
    """A claim's name may hold dots itself, or lead into a nested one, as Keycloak's realm_access.roles does."""
    value: Any = claims
    for step in [name] if name in claims else name.split("."):
        value = value.get(step) if isinstance(value, dict) else None
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]


def _profile(claims: dict[str, Any]) -> dict[str, Any]:
    def text(name: str) -> str | None:
        return printable(str(claims.get(name) or "")).strip()[:200] or None

    email = text("email") if claims.get("email_verified") in (True, "true") else None
    return {"name": text("name") or email or text("preferred_username") or text("sub"), "email": email}
