"""Bringing stored secrets under the current key, rotating it, and finding those that no key decrypts."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from sqlite3 import OperationalError
from typing import Any, NamedTuple

from sqlalchemy import Column, Text, type_coerce, update
from sqlmodel import Session, select

from srgm.errors import InputError
from srgm.service import audit
from srgm.service.access import Actor
from srgm.store.database import Database
from srgm.store.encryption import EncryptedText, LockedSecret, is_encrypted
from srgm.store.tables import Project, Source
from srgm.store.tables.notifications import Channel

log = logging.getLogger(__name__)


class SecretCounts(NamedTuple):
    """How many secrets are in each state."""

    rewritten: int = 0
    current: int = 0
    locked: int = 0


def encrypt_stored(database: Database) -> SecretCounts:
    """Store every secret that can be read under the current key. One that cannot is left as it is."""
    keys, counts, had_plain = database.keys, Counter[str](), False
    with database.write() as session:
        has_key = keys.current() is not None
        for column in _encrypted_columns():
            row_id, raw = column.table.c.id, type_coerce(column, Text)
            for key, stored in session.exec(select(row_id, raw).where(column.is_not(None))).all():
                secret = keys.decrypt(stored)
                if isinstance(secret, LockedSecret):
                    counts["locked"] += 1
                elif keys.is_current(stored) or not has_key:
                    counts["current"] += 1
                else:
                    session.exec(update(column.table).where(row_id == key, raw == stored).values({column: secret}))
                    counts["rewritten"] += 1
                    had_plain = had_plain or not is_encrypted(stored)
    if had_plain and database.is_sqlite:
        _wipe_free_pages(database)
    return SecretCounts(**counts)


def prepare(database: Database) -> None:
    """At a server's start: encrypt what is not encrypted yet, and warn of what cannot be."""
    counts = encrypt_stored(database)
    if counts.rewritten:
        log.info("Stored secrets encrypted with the current key: %d", counts.rewritten)
    if warning := warning_about(database, counts):
        log.warning(warning)


def warning_about(database: Database, counts: SecretCounts) -> str | None:
    """What an operator should know about the stored secrets."""
    if counts.locked:
        return (
            f"No key decrypts {counts.locked} of the stored secrets, so their webhooks, syncs and alerts fail. Nothing "
            f"else is lost. Put the key back in {database.keys.file or 'SRGM_SECRET_KEY'}, or in SRGM_OLD_SECRET_KEYS, "
            "or enter those secrets again."
        )
    if database.keys.current() is None:
        return (
            "Webhook secrets, tracker credentials and alert addresses are stored unencrypted. Set SRGM_SECRET_KEY for "
            "the server and its workers, for instance to what `openssl rand -hex 32` prints."
        )
    return None


def rotate(database: Database) -> SecretCounts:
    """Add a new key to the key file, unless the key is in the environment, and encrypt every secret with it."""
    keys = database.keys
    if keys.configured is None and keys.file is None:
        raise InputError(
            "Set SRGM_SECRET_KEY to the new key, and SRGM_OLD_SECRET_KEYS to any before it.", field="SRGM_SECRET_KEY"
        )
    with database.write() as session:
        if keys.configured is None:
            keys.add_key()
        audit.record(session, Actor("srgm rotate-key", "admin"), None, "key.rotated")
    return encrypt_stored(database)


def locked_in(database: Database, project: Project) -> list[str]:
    """The secrets of a project that must be entered again, unless their key is found."""
    with database.read() as session:
        return [name for name, secret in _secrets_of(session, project) if isinstance(secret, LockedSecret)]


def _secrets_of(session: Session, project: Project) -> Iterator[tuple[str, str | None]]:
    of_sources = select(Source.name, Source.secret, Source.sync_credential).where(Source.project_id == project.id)
    for name, secret, credential in session.exec(of_sources):
        yield f"the webhook secret of {name}", secret
        yield f"the sync token of {name}", credential
    for name, address in session.exec(select(Channel.name, Channel.address).where(Channel.project_id == project.id)):
        yield f"the alert channel {name}", address


def _encrypted_columns() -> list[Column[Any]]:
    tables = Project.metadata.sorted_tables
    return [column for table in tables for column in table.c if isinstance(column.type, EncryptedText)]


def _wipe_free_pages(database: Database) -> None:
    """SQLite would keep the plain text in the file until it needs that space."""
    with closing(database.engine.raw_connection()) as connection, suppress(OperationalError):
        connection.cursor().execute("VACUUM")
        connection.cursor().execute("PRAGMA wal_checkpoint(TRUNCATE)")
