"""Local accounts: signing in with a password, choosing one by link, and the first admin account."""

import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.errors import InputError
from srgm.service import audit, people, sign_in_limits
from srgm.service.access import Actor, require_site_admin
from srgm.store.database import Database
from srgm.store.errors import AccessError, ConflictError, NotFoundError, NotSignedInError
from srgm.store.tables.access import LOCAL, Person
from srgm.store.tokens import digest, lock_access

MIN_PASSWORD_LENGTH = 12
MAX_PASSWORD_LENGTH = 256
"""Characters in a password."""

_HASHER = PasswordHasher()
# Each hash takes 64 MiB.
_HASHING = threading.Semaphore(2)


def sign_in(database: Database, email: str, password: str, client: str) -> Actor:
    """The person with this address and password. The refusal and its timing do not tell whether the account exists."""
    email = email.strip().lower()
    with sign_in_limits.attempt(database, email, client):
        with database.read() as session:
            person = people.known_as(session, LOCAL, email)
        if not _matches(person, password) or person is None:
            raise NotSignedInError(
                "The e-mail address or the password is wrong. If you forgot it, ask an administrator for a reset link."
            )
    with database.read() as session:
        return Actor.of_person(session, person)


def holder_of_link(database: Database, key: str) -> Person:
    """The person whose password a link sets. Looking does not use it up, since chat programs open links too."""
    with database.read() as session:
        return _holder(session, key)


def set_by_link(database: Database, key: str, password: str) -> Actor:
    """Use a link up to set a password."""
    hashed = _hash(password, holder_of_link(database, key).subject)
    with database.write() as session:
        lock_access(session)
        return _store(session, _holder(session, key), hashed)


def change(database: Database, actor: Actor, current: str, password: str, client: str) -> None:
    """Change one's own password."""
    with database.read() as session:
        person = session.get(Person, actor.person_id) if actor.is_person else None
    if person is None or person.issuer != LOCAL:
        raise AccessError("You did not sign in with a password, so there is none to change.")
    with sign_in_limits.attempt(database, person.subject, client):
        if not _matches(person, current):
            raise InputError("The current password is wrong. Type it again.", field="current")
    hashed = _hash(password, person.subject)
    with database.write() as session:
        lock_access(session)
        stored = session.get_one(Person, person.id)
        if stored.password_hash != person.password_hash:
            raise ConflictError("Your account was changed meanwhile. Sign in again.")
        _store(session, stored, hashed)


def reset_link(database: Database, email: str, server: str) -> people.PersonWithLink:
    """A link that sets a password, for whoever can run commands on the server."""
    with database.read() as session:
        person = people.known_as(session, LOCAL, email.strip().lower())
    if person is None:
        raise NotFoundError(f"No account signs in as {email} with a password. Check the address.", field="email")
    return people.renew_link(database, Actor("srgm reset-password", "admin"), person.id, server)


def has_accounts(database: Database) -> bool:
    """Whether anyone has a local account."""
    with database.read() as session:
        return _has_accounts(session)


def make_first_admin(database: Database, actor: Actor, new: people.NewPerson, password: str) -> Actor:
    """Make the first account, on the word of an admin token."""
    require_site_admin(actor)
    hashed = _hash(password, new.email)
    with database.write() as session:
        lock_access(session)
        if _has_accounts(session):
            raise ConflictError("The first account has been made. Sign in, and invite others on the People page.")
        return _store(session, people.add_local(session, actor, new), hashed)


def _has_accounts(session: Session) -> bool:
    local = select(Person.id).where(Person.issuer == LOCAL, col(Person.removed_at).is_(None))
    return session.exec(local.limit(1)).first() is not None


def _holder(session: Session, key: str) -> Person:
    holder = select(Person).where(Person.link_hash == digest(key), col(Person.link_expires_at) > now())
    if (person := session.exec(holder).first()) is None:
        raise NotFoundError("This link has been used, replaced or has expired. Ask an administrator for a new one.")
    return person


def _store(session: Session, person: Person, hashed: str) -> Actor:
    """Whoever knew the old password or held a link is shut out."""
    actor = Actor.of_person(session, person)
    audit.record(session, actor, None, "password.changed" if person.password_hash else "password.set", person.label)
    person.password_hash, person.link_hash, person.link_expires_at = hashed, None, None
    people.end_logins(session, person)
    sign_in_limits.forgive(session, person.subject)
    return actor


def _hash(password: str, email: str) -> str:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise InputError(
            f"A password needs {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters. Try a few unrelated words.",
            field="password",
        )
    if password.strip().lower() == email or len(set(password)) < 5:
        raise InputError("That password is too easy to guess. Try a few unrelated words.", field="password")
    with _HASHING:
        return _HASHER.hash(_normalized(password))


def _matches(person: Person | None, password: str) -> bool:
    try:
        with _HASHING:
            return _HASHER.verify((person and person.password_hash) or _decoy(), _normalized(password))
    except VerificationError:
        return False


def _normalized(password: str) -> bytes:
    """Keyboards differ in how they compose accented letters."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_bytes(32))
