"""A project whose verdict a test can turn."""

from datetime import timedelta

import pytest
from sqlmodel import select

from srgm import clock
from srgm.release import assessment
from srgm.store import jobs
from srgm.store.tables import AuditEntry
from tests.support.pages import settled_release


@pytest.fixture(autouse=True)
def without_model_tables(monkeypatch):
    """For a module to import. Backtests and model tables take most of a refit, and no verdict needs them."""
    monkeypatch.setattr(assessment, "_detailed", lambda assessed, *_evidence: assessed)


class Shop:
    """It starts as a go. Each change is followed by the jobs that it makes due."""

    def __init__(self, service, **fields):
        self.service, self.path, self.fields = service, service.project(), fields
        if "release" in fields:
            self.call("PUT", f"/releases/{fields['release']}", json={})
        self.send(*settled_release(**fields), {"type": "observed", "until": clock.now().isoformat()})

    def call(self, method, path, **options):
        answer = self.service.ok(method, self.path + path, **options)
        self.work()
        return answer

    def get(self, path, **params):
        return self.service.ok("GET", self.path + path, params=params)

    def send(self, *events):
        return self.call("POST", "/events", json={"events": list(events)})

    def defect(self, reference, severity="critical", days_ago=300, **fields):
        found_at = (clock.now() - timedelta(days=days_ago)).replace(hour=0, minute=0, second=0, microsecond=0)
        event = {"type": "defect", "id": reference, "found_at": found_at.isoformat(), "severity": severity}
        return self.send(self.fields | event | {"updated_at": clock.now().isoformat()} | fields)

    def fix(self, reference, **fields):
        return self.defect(reference, fixed_at=clock.now().isoformat(), **fields)

    def waive(self, defect, **fields):
        return self.call("POST", "/waivers", json={"defect": defect, "reason": "An old chore", **fields})

    def readiness(self, **params):
        return self.service.fresh(f"{self.path}/readiness", **params)

    def verdict(self, **params):
        return self.readiness(**params)["verdict"]

    def history(self, **params):
        """The verdict and cause of each line, oldest first."""
        return [(line["verdict"], line["cause"]) for line in reversed(self.get("/history", **params)["items"])]

    def work(self):
        self.service.run_jobs(jobs.COMPUTE, jobs.WATCH, jobs.NOTIFY)

    def audited(self):
        """The audit trail's actions, each with its whole entry as text."""
        with self.service.database.read() as session:
            return {entry.action: repr(entry) for entry in session.exec(select(AuditEntry))}
