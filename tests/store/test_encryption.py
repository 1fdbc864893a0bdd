import json
import logging
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pytest
from sqlmodel import select

from srgm.errors import InputError
from srgm.settings import Settings
from srgm.store import jobs
from srgm.store.database import Database
from srgm.store.encryption import KEY_FILE, is_encrypted
from srgm.store.tables import Source
from tests.store.make_released import FOLDER, read
from tests.support import dumps, github
from tests.support.pages import Visitor, settled_release
from tests.support.service import Service

KEY, OTHER_KEY = "k" * 32, "o" * 32
SHOP = "/v1/projects/shop"
SYNC = {"url": "http://127.0.0.1:9", "projects": ["shop/app"], "token": "the-trackers-token"}
CHANNEL = {"kind": "webhook", "url": "http://127.0.0.1:9/the-private-path"}


@contextmanager
def restarted(service, **settings):
    url = service.database.settings.database_url.get_secret_value()
    with Service(url, **settings) as again, closing(again.database):
        yield again


def store_secrets(service):
    """A source, and one secret of each kind."""
    source = github.connect(service, service.project())
    first = source["secret"]
    source |= service.ok("POST", f"{SHOP}/sources/{source['id']}/secret", json={"overlap_hours": 24})
    service.ok("PUT", f"{SHOP}/sources/{source['id']}/sync", json=SYNC)
    signing = service.ok("POST", f"{SHOP}/notifications", json=CHANNEL)["secret"]
    return source, [first, source["secret"], SYNC["token"], "the-private-path", signing]


def deliver(service, source):
    return github.deliver(service, source, github.issue_event(1, datetime.now(UTC)))


def legible(service, secrets):
    dump = json.dumps(dumps.rows_of(service.database))
    return [secret for secret in secrets if secret in dump]


def test_the_embedded_default_makes_a_private_key_and_no_file_holds_a_secret(sqlite_service, tmp_path):
    source, secrets = store_secrets(sqlite_service)
    assert deliver(sqlite_service, source).status_code == 200
    assert (tmp_path / KEY_FILE).stat().st_mode & 0o077 == 0
    content = b"".join(file.read_bytes() for file in tmp_path.iterdir())
    assert b"shop/app" in content and [secret for secret in secrets if secret.encode() in content] == []


def test_postgresql_works_without_a_key_and_is_encrypted_once_it_has_one(postgresql_service, caplog):
    with restarted(postgresql_service) as service:
        assert "stored unencrypted. Set SRGM_SECRET_KEY" in caplog.text
        source, secrets = store_secrets(service)
        assert deliver(service, source).status_code == 200 and legible(service, secrets) == secrets
    caplog.clear()
    with restarted(postgresql_service, secret_key=KEY) as service:
        assert deliver(service, source).status_code == 200 and legible(service, secrets) == []
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_the_plain_secrets_of_a_released_database_leave_its_file(tmp_path):
    rows, url = read(FOLDER / "1.0.0.jsonl")[0], f"sqlite:///{tmp_path}/srgm.db"
    with closing(Database(Settings(database_url=url))) as database:
        dumps.load(database, rows)
    columns = ("secret", "previous_secret", "sync_credential")
    secrets = {source[name] for source in rows["source"] for name in columns} - {None}
    with Service(url) as service, closing(service.database), service.database.read() as session:
        assert {getattr(each, name) for each in session.exec(select(Source)) for name in columns} - {None} == secrets
        content = b"".join(file.read_bytes() for file in tmp_path.iterdir())
    assert secrets and [secret for secret in secrets if secret.encode() in content] == []


def test_after_a_rotation_the_old_key_is_not_needed(service):
    with restarted(service, secret_key=KEY) as before:
        source, secrets = store_secrets(before)
    with restarted(service, secret_key=OTHER_KEY, old_secret_keys=f"{'x' * 32} {KEY}"):
        pass
    with restarted(service, secret_key=OTHER_KEY) as after:
        assert deliver(after, source).status_code == 200 and legible(after, secrets) == []
        assert not after.database.keys.has_met_locked


def test_the_command_rotates_the_key_file_under_a_running_server(sqlite_service, run, tmp_path):
    source, secrets = store_secrets(sqlite_service)
    old = (tmp_path / KEY_FILE).read_text()
    done = run("rotate-key", "--json", env={"SRGM_DATA_DIR": str(tmp_path), "SRGM_DATABASE_URL": None})
    assert json.loads(done.stdout) == {"encrypted": len(secrets), "unreadable": 0}
    new, kept = (tmp_path / KEY_FILE).read_text().split()
    assert kept == old.strip() != new
    (tmp_path / KEY_FILE).write_text(new)
    assert deliver(sqlite_service, source).status_code == 200


def test_a_lost_key_is_explained_stops_nothing_else_and_may_come_back(service, caplog):
    with restarted(service, secret_key=KEY) as before:
        source, _ = store_secrets(before)
        before.events(SHOP, *settled_release())
    with restarted(service) as without:
        assert "No key decrypts 5 of the stored secrets" in caplog.text
        assert without.fresh(f"{SHOP}/readiness")["verdict"]
        admin = Visitor(without)
        for tab in ("", "/data", "/alerts", f"/sources/{source['id']}"):
            assert "the webhook secret of github" in admin.read(f"/projects/shop{tab}")
        assert "key to some stored" not in Visitor(without, "read").read("/projects/shop")
        refusal = deliver(without, source)
        assert (refusal.status_code, "SRGM_SECRET_KEY" in refusal.text) == (503, True)
        stored = dumps.rows_of(without.database)["source"][0]["secret"]
        assert is_encrypted(stored) and not deliver(without, source | {"secret": stored}).is_success
        without.run_jobs(jobs.SYNC)
        assert "SRGM_SECRET_KEY" in without.get(f"{SHOP}/sources/{source['id']}").text
        channel = without.ok("GET", f"{SHOP}/notifications")["items"][0]
        assert "SRGM_SECRET_KEY" in without.post(f"{SHOP}/notifications/{channel['id']}/test").text
        renewed = without.ok("POST", f"{SHOP}/sources/{source['id']}/secret", json={"overlap_hours": 24})
        assert deliver(without, renewed).status_code == 200
    with restarted(service, secret_key=KEY) as found:
        assert [deliver(found, each).status_code for each in (source, renewed)] == [200, 200]
        assert "key to some stored" not in Visitor(found).read("/projects/shop")


def test_a_short_key_is_refused_without_being_repeated(monkeypatch):
    monkeypatch.setenv("SRGM_SECRET_KEY", "hunter2")
    with pytest.raises(InputError, match="SRGM_SECRET_KEY is not valid: give 32 or more") as refusal:
        Settings.load()
    assert "hunter2" not in str(refusal.value)
