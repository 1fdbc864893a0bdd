"""Bringing a database up to this version's tables."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, func, select

from srgm.errors import ServiceError
from srgm.settings import Settings
from srgm.store.database import OUTAGES, Database, cause_of

_MIGRATION_LOCK = int.from_bytes(b"srgm")


def open_database(settings: Settings) -> Database:
    """Connect, and migrate if need be. Any number of processes may do so at once."""
    database = Database(settings)
    try:
        with database.migrating() as connection:
            migrate(connection)
    except OUTAGES as error:
        raise ServiceError(f"The database cannot be opened: {cause_of(error)}. Check SRGM_DATABASE_URL.") from None
    return database


def migrate(connection: Connection) -> None:
    """Migrate within a write transaction. Until it ends, no other process can open the database."""
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    try:
        command.upgrade(alembic_config(connection), "head")
    except CommandError as error:
        raise ServiceError(f"The database was written by a newer srgm ({error}). Upgrade srgm.") from None


def alembic_config(connection: Connection) -> Config:
    """Alembic's settings for running on an open connection."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    return config
