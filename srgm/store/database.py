"""Connections and transactions, the same on SQLite and PostgreSQL."""

import json
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url
from sqlmodel import Session

from srgm.errors import InputError, ServiceError
from srgm.settings import Settings
from srgm.store.encryption import attach_keys

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""The errors that mean the database is down or overloaded, and that the same request may work later."""

_BUSY_SECONDS = 60
_ENGINE_OPTIONS: dict[str, Any] = {
    "json_serializer": partial(json.dumps, allow_nan=False, separators=(",", ":")),
    # Parameters hold secrets and people's words, and would otherwise be quoted in logged errors.
    "hide_parameters": True,
    "pool_size": 10,
    "max_overflow": 10,
    "pool_timeout": 10,
}


class Database:
    """Hands out sessions, and keeps the timing of the jobs that changes make due."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        url = _url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self.is_sqlite else _postgresql_engine(url)
        self.keys = attach_keys(self.engine, settings)
        # SQLite makes a waiting writer sleep and retry; a lock lets this process's threads take turns at once.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()
        self._reader = self._variant(None, "AUTOCOMMIT")
        self._snapshot = self._variant("BEGIN", "REPEATABLE READ")
        # A transaction that starts as a reader can fail at once when it turns to writing.
        self._writer = self._variant("BEGIN IMMEDIATE", None)

    def _variant(self, sqlite_begin: str | None, postgresql_isolation: str | None) -> Engine:
        if self.is_sqlite:
            return self.engine.execution_options(begin=sqlite_begin)
        if postgresql_isolation is None:
            return self.engine
        return self.engine.execution_options(isolation_level=postgresql_isolation)

    def read(self) -> Session:
        """A session in which each query sees the latest data."""
        return self._session(self._reader)

    def snapshot(self) -> Session:
        """A read-only session in which all queries see the same moment."""
        return self._session(self._snapshot)

    @contextmanager
    def write(self) -> Iterator[Session]:
        """A transaction: committed at the end, or undone whole by an error. Never nest two, nor fit inside one."""
        with self._turn, self._session(self._writer) as session, session.begin():
            yield session

    @contextmanager
    def migrating(self) -> Iterator[Connection]:
        """A transaction in which a table can be rebuilt, as SQLite needs for most changes to a column.

        With foreign keys on, dropping the old table would delete every row that refers to it. So they are off, and are
        checked before the commit.
        """
        with self._turn, self._writer.connect() as connection:
            if not self.is_sqlite:
                with connection.begin():
                    yield connection
                return
            driver: Any = connection.connection.driver_connection
            driver.execute("PRAGMA foreign_keys=OFF")
            try:
                with connection.begin():
                    changes, last_ids = driver.total_changes, _last_ids(driver)
                    yield connection
                    if driver.total_changes > changes:
                        _check_rebuilt(driver, last_ids)
            finally:
                driver.execute("PRAGMA foreign_keys=ON")

    def close(self) -> None:
        """Close the pooled connections."""
        self.engine.dispose()

    def _session(self, engine: Engine) -> Session:
        return Session(engine, expire_on_commit=False, info={"settings": self.settings})


def settings_of(session: Session) -> Settings:
    """The settings of the database that a session came from."""
    return session.info["settings"]


def cause_of(outage: Exception) -> str:
    """An outage in the driver's own first line."""
    return str(getattr(outage, "orig", None) or outage).strip().partition("\n")[0]


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir.absolute() / "srgm.db"))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (exc.ArgumentError, ValueError):
        url = None
    if url is not None and url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url is not None and url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise InputError(
        "SRGM_DATABASE_URL must look like postgresql://user:password@host/name or sqlite:///path/to/file.db.",
        field="SRGM_DATABASE_URL",
    )


def _postgresql_engine(url: URL) -> Engine:
    from srgm.store import postgresql  # Here, so that a server on SQLite never loads the driver.

    # The ping spares the first webhook after a database restart, which most trackers would never resend.
    engine = create_engine(url, pool_pre_ping=True, **_ENGINE_OPTIONS)
    event.listen(engine, "do_connect", lambda _dialect, _record, _args, options: postgresql.Connection.open(**options))
    return engine


def _sqlite_engine(url: URL) -> Engine:
    path = Path(str(url.database))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)  # It will hold webhook secrets.
    except OSError as error:
        raise ServiceError(f"Cannot create {path}: {error.strerror}. Set SRGM_DATA_DIR to a writable folder.") from None
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS, "isolation_level": None}, **_ENGINE_OPTIONS)
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # Switching to WAL ignores the busy timeout, so servers that start together on a new file must retry.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA foreign_keys=ON")


def _last_ids(connection: sqlite3.Connection) -> list[tuple[int, str]]:
    if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'").fetchone() is None:
        return []
    return connection.execute("SELECT seq, name FROM sqlite_sequence").fetchall()


def _check_rebuilt(connection: sqlite3.Connection, last_ids: list[tuple[int, str]]) -> None:
    if orphan := connection.execute("PRAGMA foreign_key_check").fetchone():
        raise ServiceError(f"The upgrade was undone: a row of {orphan[0]} would refer to a missing {orphan[2]}.")
    # A rebuilt table counts on from its highest id, and would hand out those of deleted rows again.
    if last_ids:
        connection.executemany("UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = ?", last_ids)


def _begin_sqlite(connection: Connection) -> None:
    if statement := connection.get_execution_options().get("begin"):
        connection.exec_driver_sql(statement)
