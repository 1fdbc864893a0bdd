"""An upgrade that is killed, and one that rebuilds a table."""

import signal
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import text

from srgm.errors import ServiceError
from srgm.settings import Settings
from srgm.store.database import Database
from tests.store.make_released import FOLDER, SHOP, read
from tests.support import dumps
from tests.support.service import Service

KILLED_AFTER = """
import os, signal, sys
from sqlalchemy import Engine, event
from srgm.settings import Settings
from srgm.store.migrate import open_database

@event.listens_for(Engine, "after_cursor_execute")
def kill(_connection, _cursor, statement, *_):
    if sys.argv[2] in statement:
        os.kill(os.getpid(), signal.SIGKILL)

open_database(Settings(database_url=sys.argv[1]))
"""


def test_a_migration_killed_at_any_stage_leaves_the_old_database_and_runs_again(database_url):
    rows, answers, _ = read(FOLDER / "1.0.0.jsonl")
    with closing(Database(Settings(database_url=database_url))) as database:
        dumps.load(database, rows)
        before = dumps.rows_of(database)
        for statement in ("CREATE TABLE result_body", "version_num='0004'", "version_num='0008'"):
            killed = subprocess.run([sys.executable, "-c", KILLED_AFTER, database_url, statement], check=False)
            assert killed.returncode == -signal.SIGKILL, statement
            assert dumps.rows_of(database) == before, statement
    with Service(database_url) as service, closing(service.database):
        path = f"{SHOP}/defects?include_excluded=true"
        assert service.ok("GET", path)["total"] == answers[path]["total"]


def test_rebuilding_a_table_keeps_the_rows_that_refer_to_it_and_reuses_no_id(sqlite_service):
    service, database = sqlite_service, sqlite_service.database
    service.ok("PUT", f"{service.project()}/releases/1.0", json={})
    service.ok("DELETE", service.project("gone"))
    before = dumps.rows_of(database)
    with database.migrating() as connection:
        operations = Operations(MigrationContext.configure(connection))
        with operations.batch_alter_table("project", recreate="always", table_kwargs={"sqlite_autoincrement": True}):
            pass
    assert dumps.rows_of(database) == before
    service.project("new")
    assert [row["id"] for row in dumps.rows_of(database)["project"]] == [1, 3]

    with pytest.raises(ServiceError, match="would refer to a missing project"), database.migrating() as connection:
        connection.execute(text("DELETE FROM project"))
    service.ok("DELETE", "/v1/projects/shop")
    assert dumps.rows_of(database)["release"] == [], "foreign keys are on again"
