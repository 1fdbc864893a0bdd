"""A project that holds one of everything, so that every route has something real behind its path."""

import tomllib
from datetime import UTC, datetime, timedelta

from sqlmodel import SQLModel, col, select

from srgm.store.tables import Job
from tests.support import NTDS_GAPS, ROOT, github
from tests.support.service import defect_events

RELEASE = "2.0"
COMPONENT = "checkout"
DEFECT = "blocker"
# Loopback's discard port: nothing listens there.
CHANNEL = {"kind": "webhook", "url": "http://127.0.0.1:9/the-private-path", "secret": "whsec_" + "c2VjcmV0" * 4}

_EXPORT = f"id,title,found_at\nFILE-1,From a file,{datetime.now(UTC) - timedelta(days=200):%Y-%m-%d}\n"


def furnish(service, slug):
    """Make the project, and give the values for path parameters by their names."""
    project = service.project(slug)
    start = datetime.now(UTC) - timedelta(days=260)
    days = [sum(NTDS_GAPS[: count + 1]) for count in range(len(NTDS_GAPS))]
    stage = {"type": "stage", "id": "first", "runs": 40, "failures": 3}
    service.events(project, *defect_events(days, start, release=RELEASE, component=COMPONENT), stage)
    service.ok("PUT", f"{project}/releases/{RELEASE}/design", json=example("design-worked.toml"))
    service.ok("PUT", f"{project}/releases/{RELEASE}", json={"finished": True})
    service.ok("PUT", f"{project}/system", json=example("system.toml"))
    source = github.connect(service, project)
    assert github.deliver(service, source, github.issue_event(1, datetime.now(UTC))).is_success
    channel = service.ok("POST", f"{project}/notifications", json=CHANNEL)
    blocker = {"type": "defect", "id": DEFECT, "found_at": start.isoformat(), "severity": "critical"}
    service.events(project, blocker)
    imported = service.ok("POST", f"{project}/imports", content=_EXPORT)
    waiver = service.ok("POST", f"{project}/waivers", json={"defect": DEFECT, "reason": "Never seen in use"})
    person = service.ok("POST", "/v1/people", json={"email": f"{slug}@example.org", "projects": {slug: "read"}})
    service.run_jobs()
    return {
        "defect": DEFECT,
        "id": imported["id"],
        "entry": imported["id"],
        "channel_id": channel["id"],
        "waiver_id": waiver["id"],
        "person_id": person["id"],
        "link": person["link"].rpartition("/")[2],
        "slug": slug,
        "release": RELEASE,
        "source": source["id"],
        "secret": source["secret"],
        "delivery": service.ok("GET", f"{project}/sources/{source['id']}/deliveries")["items"][0]["id"],
        "decision_id": service.ok("POST", f"{project}/decisions", json={"decision": "hold"})["id"],
        "token_id": service.ok("POST", "/v1/tokens", json={"name": "spare", "project": slug})["id"],
        "key": service.ok("GET", f"{project}/badge")["url"].rpartition("/")[2].removesuffix(".svg"),
    }


def all_rows(database):
    """Everything stored, by table."""
    with database.read() as session:
        return {
            name: sorted(map(repr, session.connection().execute(table.select())))
            for name, table in SQLModel.metadata.tables.items()
        }


def failed_jobs(database):
    """The errors of jobs whose latest attempt failed."""
    with database.read() as session:
        return session.exec(select(Job.error).where(col(Job.error).is_not(None))).all()


def example(name):
    return tomllib.loads((ROOT / "srgm" / "examples" / name).read_text())
