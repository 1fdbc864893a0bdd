"""The service in the test's own process, with jobs run when the test says."""

import os
import uuid
from contextlib import contextmanager
from datetime import timedelta

import psycopg
from fastapi.testclient import TestClient
from sqlalchemy import make_url

from api.app import create_app, use_database
from api.server import prepare
from srgm.settings import Settings
from srgm.store import jobs
from srgm.store.migrate import open_database
from tests.support import require
from worker import runner

ADMIN_TOKEN = "admin-token-for-tests"
POSTGRESQL = os.environ.get("SRGM_TEST_DATABASE_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


@contextmanager
def scratch_postgresql(template=None):
    """The address of a new database on the machine's PostgreSQL: empty, or a copy of the one at `template`."""
    try:
        server = psycopg.connect(POSTGRESQL, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        require(False, "no PostgreSQL answers at SRGM_TEST_DATABASE_URL")
    name = f"srgm_test_{uuid.uuid4().hex}"
    with server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {make_url(template).database if template else 'template1'}")
        try:
            yield make_url(POSTGRESQL).set(database=name).render_as_string(hide_password=False)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def migrated(database_url):
    """Migrate a database, to be copied for each test. Copying takes a fraction of the time."""
    open_database(Settings(database_url=database_url)).close()
    return database_url


_spare_apps = []
"""Building an application takes longer than most tests, so one that a test has finished with serves the next."""


class Service(TestClient):
    """A client that is the administrator unless a request brings its own Authorization header."""

    def __init__(self, database_url, **settings):
        fixed = {"database_url": database_url, "redis_url": None, "admin_token": ADMIN_TOKEN, "settle_seconds": 0}
        self.database = prepare(Settings(**fixed | settings))
        app = _spare_apps.pop() if _spare_apps else create_app(self.database)
        use_database(app, self.database)
        self._route_count = len(app.routes)
        super().__init__(app, headers=bearer(ADMIN_TOKEN))

    def __exit__(self, *error):
        super().__exit__(*error)
        if len(self.app.routes) == self._route_count:
            _spare_apps.append(self.app)

    def ok(self, method, path, **options):
        """The JSON of a request that must succeed."""
        response = self.request(method, path, **options)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def project(self, slug="shop"):
        """Make a project and give its path."""
        self.ok("POST", "/v1/projects", json={"slug": slug})
        return f"/v1/projects/{slug}"

    def token(self, role, project=None):
        """The headers of a new token."""
        return bearer(self.ok("POST", "/v1/tokens", json={"name": role, "role": role, "project": project})["token"])

    def events(self, project, *events):
        return self.ok("POST", f"{project}/events", json={"events": list(events)})

    def run_jobs(self, *kinds):
        """Run all the jobs that are due, by default only the computations, and say how many there were."""
        runs = 0
        while runner.run_next(self.database, kinds or [jobs.COMPUTE]):
            runs += 1
        return runs

    def fresh(self, path, **params):
        """Ask for a computed result, let the jobs run, and give its JSON."""
        self.get(path, params=params)
        self.run_jobs()
        response = self.get(path, params=params)
        assert response.status_code == 200, response.text
        assert not response.json().get("stale")
        return response.json()


def defect_events(days, start, *, prefix="d", fixed_after=1, **fields):
    """Defects found so many days after `start`, each fixed `fixed_after` days later, or never if that is None."""
    found = [start + timedelta(days=float(day)) for day in days]
    return [
        {
            "type": "defect",
            "id": f"{prefix}{number}",
            "found_at": at.isoformat(),
            "fixed_at": None if fixed_after is None else (at + timedelta(days=fixed_after)).isoformat(),
            **fields,
        }
        for number, at in enumerate(found)
    ]
