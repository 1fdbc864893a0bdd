"""Copying an SQLite database into an empty database of either kind."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, Table, exc, func, insert, select, text

from srgm.errors import InputError, ServiceError
from srgm.settings import Settings
from srgm.store.database import OUTAGES, Database, cause_of
from srgm.store.encryption import KEY_FILE, keys_in
from srgm.store.errors import ConflictError
from srgm.store.migrate import migrate, open_database
from srgm.store.tables import Project

# Few, because a delivery's body can take megabytes.
_ROWS_AT_ONCE = 200


def copy_database(file: Path, settings: Settings) -> dict[str, int]:
    """Copy all of a file into the database that the settings name, or nothing. Gives each table's number of rows."""
    tables = Project.metadata.sorted_tables
    try:
        with (
            _migrated_copy(file, settings) as source,
            closing(Database(settings)) as database,
            database.migrating() as target,
        ):
            migrate(target)
            _refuse_unless_empty(target, tables)
            rows = {table.name: _copy_rows(source, target, table) for table in tables}
            last_ids = {row.name: row.seq for row in source.execute(text("SELECT name, seq FROM sqlite_sequence"))}
            continue_ids(target, tables, last_ids)
    except (exc.DBAPIError, *OUTAGES) as error:
        raise ServiceError(f"Nothing was copied: {cause_of(error)}. Check SRGM_DATABASE_URL and the file.") from None
    except ServiceError as error:
        raise ServiceError(f"Nothing was copied. {error}") from None
    return rows


def continue_ids(connection: Connection, tables: Iterable[Table], last_ids: Mapping[str, int]) -> None:
    """Have new rows numbered after those inserted with their ids, and after `last_ids`, which counts deleted rows."""
    for table in tables:
        if (column := table.autoincrement_column) is None:
            continue
        last = max(connection.scalar(select(func.max(column))) or 0, last_ids.get(table.name, 0))
        if connection.dialect.name == "postgresql":
            sequence = func.pg_get_serial_sequence(table.name, column.name)
            connection.execute(select(func.setval(sequence, last + 1, False)))
        elif table.name in last_ids:
            values = {"name": table.name, "last": last}
            connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
            connection.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), values)


@contextmanager
def _migrated_copy(file: Path, settings: Settings) -> Iterator[Connection]:
    """One moment of the file in this version's tables. The file itself stays as it is, to go back to."""
    with TemporaryDirectory() as folder:
        try:
            with (
                closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as original,
                closing(sqlite3.connect(Path(folder, "srgm.db"))) as copy,
            ):
                original.execute("SELECT 1 FROM alembic_version, project, token, decision LIMIT 1").fetchall()
                original.backup(copy)
        except sqlite3.Error as error:
            cure = "Give the srgm.db in the server's data folder, or a backup of it."
            raise InputError(f"{file} cannot be read as an srgm database: {error}. {cure}") from None
        # Secrets are read with the keys of both sides, and written with the target's.
        Path(folder, KEY_FILE).write_text("\n".join(keys_in(file.with_name(KEY_FILE))))
        database = open_database(settings.model_copy(update={"data_dir": Path(folder), "database_url": None}))
        with closing(database), database.snapshot() as session:
            yield session.connection()


def _refuse_unless_empty(target: Connection, tables: Iterable[Table]) -> None:
    used = [table.name for table in tables if target.scalar(select(select(table).exists()))]
    if used:
        raise ConflictError(
            f"The database to copy into already has rows, in: {', '.join(used)}. "
            "Set SRGM_DATABASE_URL to a new database, and copy before any server starts on it.",
            field="SRGM_DATABASE_URL",
        )


def _copy_rows(source: Connection, target: Connection, table: Table) -> int:
    copied = 0
    for rows in source.execute(select(table)).mappings().partitions(_ROWS_AT_ONCE):
        target.execute(insert(table), [dict(row) for row in rows])
        copied += len(rows)
    return copied
