"""The commands in docs/operate/running.md, run as they are written."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import inspect

from srgm.settings import Settings
from srgm.store.database import Database
from tests.store.make_released import FOLDER, SECRET, SHOP, read
from tests.support import ROOT, dumps, require
from tests.support.postgres import postgres_programs
from tests.support.service import Service, scratch_postgresql

ROWS = read(FOLDER / "1.0.0.jsonl")[0]


def documented(heading):
    """The shell blocks under a heading."""
    section = (ROOT / "docs/operate/running.md").read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)


def shell(script, folder, url="", programs=None):
    path = os.pathsep.join([str(programs or Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "SRGM_DATABASE_URL": url}
    subprocess.run(["sh", "-ec", script], cwd=folder, env=environment, check=True)


def database_at(url):
    return closing(Database(Settings(database_url=url)))


def rows_of(database):
    """With secrets decrypted, since a copy encrypts them anew."""
    return {
        table: [
            {name: database.keys.decrypt(it) if isinstance(it, str) else it for name, it in row.items()} for row in rows
        ]
        for table, rows in dumps.rows_of(database).items()
    }


def serving(url):
    """A service with a row in every table, whose latest project and token were deleted."""
    with database_at(url) as database:
        dumps.load(database, ROWS)
    service = Service(url)
    service.project("deleted")
    service.token("read", "deleted")
    service.ok("DELETE", "/v1/projects/deleted")
    return service


def check_same_and_usable(url, expected):
    with database_at(url) as database:
        assert rows_of(database) == expected
    with Service(url) as service, closing(service.database):
        assert service.ok("GET", f"{SHOP}/defects")["total"] > 0
        project = service.project("new")
        service.ok("PUT", f"{project}/releases/1.0/design", json={"modules": [{"name": "cart", "defects": 4}]})
        assert rows_of(service.database)["project"][-1]["id"] == 3, "the deleted project had 2"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "srgm-data/srgm.db"


@pytest.fixture
def stored(file):
    """The rows of a stopped server's SQLite file."""
    with closing(serving(f"sqlite:///{file}").database) as database:
        return rows_of(database)


def test_sqlite_is_backed_up_while_in_use_and_restored(tmp_path, file):
    require(shutil.which("sqlite3"), "sqlite3 is not installed")
    back_up, restore = documented("SQLite")
    with serving(f"sqlite:///{file}") as service, closing(service.database):
        expected = rows_of(service.database)
        shell(back_up, tmp_path)
        service.ok("DELETE", SHOP)
    shell(restore, tmp_path)
    assert file.stat().st_mode & 0o077 == 0
    check_same_and_usable(f"sqlite:///{file}", expected)


def test_postgresql_is_backed_up_while_in_use_and_restored(tmp_path):
    back_up, restore = documented("PostgreSQL")
    with scratch_postgresql() as url, serving(url) as service, closing(service.database):
        expected = rows_of(service.database)
        shell(back_up, tmp_path, url, postgres_programs())
    with scratch_postgresql() as url:
        shell(restore, tmp_path, url, postgres_programs())
        check_same_and_usable(url, expected)


def test_a_copy_has_every_row_and_leaves_the_file_alone(tmp_path, file, stored, database_url):
    (copy,) = documented("Moving from SQLite to PostgreSQL")
    before = file.read_bytes()
    shell(copy, tmp_path, database_url)
    assert file.read_bytes() == before
    check_same_and_usable(database_url, stored)


def test_a_copy_is_encrypted_with_the_targets_key_or_warns_that_it_has_none(run, file, stored):
    for key in ("k" * 32, None):
        with scratch_postgresql() as url:
            done = run("copy-database", file, env={"SRGM_DATABASE_URL": url, "SRGM_SECRET_KEY": key})
            with closing(Database(Settings(database_url=url, secret_key=key))) as database:
                assert rows_of(database) == stored
                assert (SECRET in str(dumps.rows_of(database))) == ("unencrypted" in done.stderr) == (key is None)


def test_a_target_that_has_rows_is_refused(run, file, stored, service):
    database_url = service.database.settings.database_url.get_secret_value()
    before = rows_of(service.database)
    refusal = run("copy-database", file, env={"SRGM_DATABASE_URL": database_url})
    assert (refusal.exit_code, "already has rows" in refusal.stderr) == (2, True)
    assert rows_of(service.database) == before


def test_a_copy_that_fails_halfway_leaves_nothing(run, file, stored, database_url):
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("UPDATE login SET token_id = 999")
    failure = run("copy-database", file, env={"SRGM_DATABASE_URL": database_url})
    assert (failure.exit_code, "Nothing was copied" in failure.stderr) == (4, True)
    with database_at(database_url) as database:
        assert inspect(database.engine).get_table_names() == []


@pytest.mark.parametrize("content", ["", "id,found_at\n1,2026-03-02\n"])
def test_a_file_that_is_no_srgm_database_is_refused(run, tmp_path, content):
    (tmp_path / "other.db").write_text(content)
    refusal = run("copy-database", tmp_path / "other.db", env={"SRGM_DATABASE_URL": f"sqlite:///{tmp_path}/new.db"})
    assert (refusal.exit_code, "cannot be read as an srgm database" in refusal.stderr) == (2, True)
    assert not (tmp_path / "new.db").exists()


def test_a_copy_needs_a_target(run, file, stored):
    refusal = run("copy-database", file, env={"SRGM_DATABASE_URL": None})
    assert (refusal.exit_code, "Set SRGM_DATABASE_URL" in refusal.stderr) == (2, True)
