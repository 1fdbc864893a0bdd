"""Writes released/VERSION.jsonl: a database made by this version from made-up data, and what it answered.

Run `python -m tests.store.make_released` just before a release. Never change the file of a version that is out.
"""

import hmac
import json
import tomllib
from contextlib import contextmanager
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from srgm import examples
from srgm.ingest.trackers import TRACKERS
from srgm.service import imports, single_sign_on
from srgm.service.access import Actor, enter
from srgm.service.importing import ImportParameters
from srgm.store import jobs, ledger
from tests.support import dumps, senders, stand_ins
from tests.support.furnished import CHANNEL
from tests.support.people import Person
from tests.support.senders import Issue, day
from tests.support.service import Service, defect_events

FOLDER = Path(__file__).with_name("released")
SHOP = "/v1/projects/shop"
SECRET = "webhook-secret-for-tests"
SECRET_KEY = "the-key-that-encrypts-the-released-databases"

_EXPORT = """Summary,Issue key,Issue id,Issue Type,Status,Priority,Created,Resolved,Affects versions,Component/s
Basket empties,EXP-1,1,Bug,Done,High,2025-03-11 09:00,2025-03-13 09:00,2.0,cart
Größe fehlt,EXP-2,2,Bug,To Do,Low,2025-03-15 09:00,,2.0,search
Add vouchers,EXP-3,3,Story,To Do,Low,2025-03-16 09:00,,,
"""
_EVENTS = [
    *defect_events([0, 2, 5, 9, 20], day(0), component="cart", severity="high", updated_at=day(30).isoformat()),
    {"type": "effort", "id": "march", "start": "2025-03-01", "end": "2025-05-01", "amount": 80, "release": "2.0"},
    {"type": "failure", "id": "late", "time": 70, "unit": "minutes", "severity": "low", "release": "0.9"},
    {"type": "observed", "time": 90, "unit": "minutes", "release": "0.9"},
    {"type": "observed", "until": day(40).isoformat()},
    {"type": "stage", "id": "alpha", "runs": 50, "failures": 9, "at": day(10).isoformat()},
    {"type": "stage", "id": "beta", "runs": 60, "failures": 2, "at": day(20).isoformat()},
]
_CRITERIA = [
    {"kind": "open-defects", "at_most": 2, "min_severity": "high"},
    {"kind": "residual-defects", "at_most": 5},
    {"kind": "new-defects", "at_most": 3, "horizon": 30},
    {"kind": "open-and-new-defects", "at_most_share": 0.2},
    {"kind": "failure-intensity", "at_most": 0.1},
    {"kind": "mtbf", "at_least": 10},
    {"kind": "mission-reliability", "mission": 2, "at_least": 0.8},
    {"kind": "falling-trend"},
    {"kind": "escapes", "at_most": 4},
    {"kind": "demonstration", "start": "2025-03-20", "good": 20, "bad": 10},
    {"kind": "run-reliability", "at_least": 0.9},
]
_PASSING = {"last_used_at"}
_RULES = {
    "not_defect": {"label": ["flaky-test"]},
    "severity": {"critical": {"title": ["*data loss*"]}},
    "component_from": {"label": ["team/*"]},
}
_DESIGN = tomllib.loads((examples.DIRECTORY / "design-worked.toml").read_text())
_SYSTEM = {
    "mission": 48,
    "target": 0.8,
    "parts": {"cart": {"component": "cart"}, "disk": {"reliability": 0.9}, "mirror": {"reliability": 0.9}},
    "structure": {"or": ["cart", {"at_least": 1, "of": ["disk", "mirror"]}]},
}


def send_issues(service, sources):
    """Issues by webhook from every tracker, by file and by events. Gives what became of each webhook."""
    outcomes = []
    for number, source in enumerate(sorted(sources, key=lambda source: source["tracker"]), 101):
        issue = Issue(number, created=day(number - 100), updated=day(number - 100))
        for said in (issue, issue.then("closed", issue.created + timedelta(days=2))):
            outcomes.append(senders.deliver(service, source | {"secret": SECRET}, said).json()["outcome"])
    service.ok("POST", f"{SHOP}/imports", content=_EXPORT.encode())
    service.events(SHOP, *_EVENTS)
    return outcomes


def fill(service):
    """Put a row in every table, and something in every column of JSON."""
    service.project("shop")
    service.project("busy")
    service.ok("PUT", f"{SHOP}/rules", json=_RULES)
    service.ok("PUT", f"{SHOP}/policy", json={"criteria": _CRITERIA, "min_defects": 5})
    service.ok("PUT", f"{SHOP}/releases/2.0", json={"starts_at": "2025-03-01", "finished": True})
    service.ok("PUT", f"{SHOP}/policy", params={"release": "2.0"}, json={"criteria": _CRITERIA[:1]})
    service.ok("PUT", f"{SHOP}/releases/2.0/design", json=_DESIGN)
    service.ok("PUT", f"{SHOP}/system", json=_SYSTEM)
    for release, log in [("0.9", "Minutes\n4\n2\n9\n15\n30\n"), ("1.0", "T,FC,E\n1,7,3.5\n2,9,6\n3,4,5\n4,1,5\n")]:
        service.ok("POST", f"{SHOP}/imports", content=log, params={"release": release})

    sources = dict(senders.connect(service, SHOP, tracker, secret=SECRET) for tracker in TRACKERS)
    github = next(path for path, source in sources.items() if source["tracker"] == "github")
    service.ok("PATCH", github, json={"rules": {"count_dismissed": True}})
    send_issues(service, sources.values())
    with stand_ins.serving("github", stand_ins.history(5)) as site:
        service.ok("PUT", f"{github}/sync", json=site.settings())
        service.run_jobs(jobs.SYNC)

    _fill_ledger(service, github)
    service.token("read", "shop")
    service.post("/sign-in", data={"token": service.headers["Authorization"].split()[1]}, follow_redirects=False)
    service.fresh(f"{SHOP}/fits", release="1.0")
    _fill_meeting(service)
    _fill_people(service)
    return github


def _fill_ledger(service, github):
    """Repeats, a file taken back, corrections, doubts and a lost delivery."""
    service.ok("POST", f"{SHOP}/imports", content=_EXPORT + "Odd one,EXP-4,4,Bug,Pondering,Spicy,2025-03-17 09:00,,,\n")
    service.events(SHOP, *_EVENTS, {"type": "observed", "until": day(39).isoformat()})
    mistake = service.ok("POST", f"{SHOP}/imports", content="id,title,found_at\nOLD-1,Wrong file,2025-03-02\n")
    service.ok("DELETE", f"{SHOP}/imports/{mistake['id']}")
    service.ok("PUT", f"{SHOP}/defects/EXP-2/correction", json={"severity": "critical", "reason": "It hides all sizes"})
    body = b"no JSON"
    signed = {
        "X-GitHub-Event": "issues",
        "X-Hub-Signature-256": f"sha256={hmac.digest(SECRET.encode(), body, 'sha256').hex()}",
    }
    service.ok("POST", service.ok("GET", github)["webhook_url"], content=body, headers=signed)


def _fill_meeting(service):
    """Ship dates, waivers, the history, alerts and decisions."""
    service.ok("PUT", f"{SHOP}/releases/2.1", json={"ships_at": "2025-09-01", "includes": ["2.1.*"]})
    service.ok("PUT", f"{SHOP}/policy", params={"release": "2.1"}, json={"criteria": _CRITERIA[:1]})
    channel = service.ok("POST", f"{SHOP}/notifications", json=CHANNEL)
    service.ok("POST", f"{SHOP}/notifications/{channel['id']}/test")
    revoked = service.ok("POST", f"{SHOP}/waivers", json={"defect": "EXP-2", "release": "2.0", "reason": "Rare"})
    service.ok("DELETE", f"{SHOP}/waivers/{revoked['id']}")
    service.ok("POST", f"{SHOP}/waivers", json={"defect": "EXP-2", "reason": "Known", "expires_at": "2199-01-01"})
    blockers = defect_events([3, 4, 6], day(0), prefix="open", fixed_after=None, severity="critical")
    service.events(SHOP, *blockers)
    service.fresh(f"{SHOP}/readiness")
    service.ok("POST", f"{SHOP}/decisions", json={"decision": "hold", "note": "One more week of testing"})


def _fill_people(service):
    """An account with a login and a personal token, an invitation, single sign-on, and a failed sign-in."""
    person = Person(service, "lead@example.org", role="read", projects={"shop": "admin"})
    assert person.submit("/account/tokens", name="script", role="write", project="shop", days="3650").is_success
    service.ok("POST", "/v1/people", json={"email": "invited@example.org", "role": "write"})
    single_sign_on.admit(service.database, {"iss": "https://id.example", "sub": "tester", "groups": ["qa"]})
    person.post("/sign-in/password", data={"email": person.email, "password": "a wrong password"})


@contextmanager
def interrupted_work(service):
    """A second project with a file that waits and a change under way, as a server that was killed leaves them."""
    access = enter(service.database, Actor("pipeline", "admin"), "busy", "write")
    waiting = imports.queue(access, _EXPORT.encode(), "export.csv", ImportParameters())
    with ledger.large_change(service.database, access.project.id) as change:
        change.begin(adding=[waiting.id])
        yield


def answers(service, github):
    """What must read the same for ever. Computed figures may improve, so they are not among it."""
    routes = ["", "/rules", "/policy", "/policy?release=2.0", "/releases", "/system", "/sources", "/decisions"]
    routes += ["/imports", "/ledger", "/records", "/defects/EXP-2", "/waivers", "/history", "/notifications", "/audit"]
    routes += ["/notifications/1/messages"]
    paths = [f"{SHOP}{route}" for route in (*routes, "/defects?include_excluded=true")]
    answered = {path: service.ok("GET", path) for path in (*paths, "/v1/tokens", "/v1/people", f"{github}/deliveries")}
    design = f"{SHOP}/releases/2.0/design"
    answered[design] = {"design": service.ok("GET", design)["design"]}
    return _timeless(answered)


def _timeless(answer):
    """Without the fields that the passing of time or a later request changes."""
    if isinstance(answer, dict):
        return {name: _timeless(value) for name, value in answer.items() if name not in _PASSING}
    return [_timeless(each) for each in answer] if isinstance(answer, list) else answer


def observed(service):
    """The data behind the forecast of each kind of scope, as they are counted when it is computed."""
    scopes = ["", "?release=0.9", "?release=1.0", "?release=2.0", "?component=cart&min_severity=high"]
    paths = [f"{SHOP}/forecast{scope}" for scope in scopes]
    for path in paths:
        service.get(path)
    service.run_jobs()
    return {path: {"observed": service.ok("GET", path)["observed"], "stale": False} for path in paths}


def write(path, rows, answered, forecasts):
    lines = [{"table": table, "row": row} for table, its_rows in rows.items() for row in its_rows]
    lines += [{"get": get, "answer": answer} for get, answer in answered.items()]
    lines += [{"get": get, "computed": answer} for get, answer in forecasts.items()]
    path.write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines))


def read(path):
    """The rows by table, the answers by path, and the forecasts' data by path."""
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    rows = {}
    for line in lines:
        if "table" in line:
            rows.setdefault(line["table"], []).append(line["row"])
    return rows, *({line["get"]: line[part] for line in lines if part in line} for part in ("answer", "computed"))


def make(path):
    settings = {"secret_key": SECRET_KEY, "oidc_issuer": "https://id.example", "oidc_client_id": "srgm"}
    with (
        TemporaryDirectory() as folder,
        Service(f"sqlite:///{folder}/srgm.db", **settings, oidc_roles="qa=write:shop") as service,
    ):
        answered = answers(service, fill(service))
        with interrupted_work(service):
            rows = dumps.rows_of(service.database)
        write(path, rows, answered, observed(service))
        service.database.close()


if __name__ == "__main__":
    make(target := FOLDER / f"{version('srgm')}.jsonl")
    print(f"Wrote {target}")
