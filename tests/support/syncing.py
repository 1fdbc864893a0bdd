"""A source that syncs from a stand-in tracker."""

from srgm import clock
from srgm.store import jobs
from tests.support.senders import connect


class Synced:
    """A new project whose source is set to sync from the site."""

    def __init__(self, service, site, slug="shop"):
        self.service, self.site, self.project = service, site, service.project(slug)
        self.path, self.source = connect(service, self.project, site.tracker)
        self.configure()

    def configure(self, *without, **changes):
        settings = {name: value for name, value in self.site.settings(**changes).items() if name not in without}
        return self.service.ok("PUT", f"{self.path}/sync", json=settings)["sync"]

    def run(self):
        self.service.run_jobs(jobs.SYNC)
        return self.service.ok("GET", self.path)["sync"]

    def run_when_due(self):
        with self.service.database.write() as session:
            job = jobs.find(session, jobs.SYNC, self.source["id"])
            job.due_at = job.due_at and clock.now()
        return self.run()

    def run_full(self):
        self.service.ok("POST", f"{self.path}/sync", params={"full": True})
        return self.run()

    def defects(self, **filters):
        return self.service.ok("GET", f"{self.project}/defects", params=filters)["total"]

    def ship_dates(self):
        releases = self.service.ok("GET", f"{self.project}/releases")["items"]
        return {release["name"]: release["ships_at"][:10] for release in releases if release["ships_at"]}
