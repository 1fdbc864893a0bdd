"""Who may use each route. The routes are read from the application, so a new one fails here until it is listed."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient
from sqlalchemy import update

from srgm.service import imports
from srgm.service.access import Actor, enter
from srgm.service.importing import ImportParameters
from srgm.store import jobs, tokens
from srgm.store.tables import Delivery, Login, Token
from tests.support import github, stand_ins
from tests.support.furnished import CHANNEL, all_rows, furnish
from tests.support.pages import Visitor
from tests.support.people import Person, cheap_hashes  # noqa: F401
from tests.support.service import ADMIN_TOKEN, bearer

pytestmark = pytest.mark.usefixtures("cheap_hashes")


def both(*names):
    """A caller with a token, and a person of the same role. On the API, the person uses a personal token."""
    return {*names, *(f"person: {name}" for name in names)}


SITE_ADMINS = both("admin everywhere")
EVERYWHERE = SITE_ADMINS | both("read everywhere", "write everywhere")
ADMINS = SITE_ADMINS | both("admin")
# This person reads shop and administers another project, and must not carry the higher role over.
MIXED = {"person: read, admin elsewhere"}
ELSEWHERE = both("admin elsewhere")
WRITERS = ADMINS | both("write", "write everywhere")
READERS = WRITERS | both("read", "read everywhere") | MIXED
KNOWN = READERS | ELSEWHERE
PEOPLE = {name for name in KNOWN if name.startswith("person")}
ANYONE = KNOWN | {"no token", "unknown token", "revoked token", "expired token", "removed person"}

# "~" stands for /v1/projects/{slug}, and "@" for the dashboard's /projects/{slug}.
TABLE = [
    (
        ANYONE,
        """GET /healthz, GET /readyz, GET /openapi.json, HEAD /openapi.json, GET /docs, GET /docs/oauth2-redirect,
        GET /docs/static, GET /static/{name}, GET /v1/badges/{key}.svg, HEAD /v1/badges/{key}.svg,
        GET /sign-in, POST /sign-in, POST /sign-in/password, GET /sign-in/sso, GET /sign-in/sso/callback,
        GET /welcome/{link}, POST /welcome/{link}, GET /first-account, POST /first-account""",
    ),
    (set(), "POST /v1/hooks/{source}"),  # Only the source's own secret will do.
    (
        KNOWN,
        """GET /v1/projects, GET /v1/gauges, POST /v1/accept/decide, POST /v1/accept/plan, POST /v1/accept/bounds,
        POST /v1/accept/failure-free, POST /v1/design/halstead, POST /v1/design/congruent, POST /v1/design/curves,
        POST /v1/design/evaluate, POST /v1/growth, POST /v1/growth/paths, POST /v1/steady, POST /v1/system,
        GET /, POST /sign-out""",
    ),
    (PEOPLE, "GET /account, POST /account/password, POST /account/tokens, POST /account/tokens/{token_id}/revoke"),
    (EVERYWHERE, "GET /metrics"),
    (ADMINS | ELSEWHERE, "GET /v1/tokens, POST /v1/tokens, DELETE /v1/tokens/{token_id}"),
    (ADMINS | ELSEWHERE | MIXED, "GET /tokens, POST /tokens, POST /tokens/{token_id}/revoke, GET /new-project"),
    (
        SITE_ADMINS,
        """POST /v1/projects, GET /v1/audit, GET /v1/people, POST /v1/people, PATCH /v1/people/{person_id},
        DELETE /v1/people/{person_id}, POST /v1/people/{person_id}/link, POST /v1/people/{person_id}/readmit,
        POST /new-project, GET /audit, GET /people, POST /people, GET /people/{person_id},
        POST /people/{person_id}/role, POST /people/{person_id}/link, POST /people/{person_id}/remove,
        POST /people/{person_id}/readmit""",
    ),
    (
        READERS,
        """GET ~, GET ~/forecast, GET ~/readiness, GET ~/fits, GET ~/sections, GET ~/series, GET ~/series.csv,
        GET ~/defects, GET ~/defects/{defect}, GET ~/export, GET ~/badge, GET ~/policy, GET ~/rules, GET ~/rules/words,
        GET ~/system, GET ~/decisions, GET ~/decisions/{decision_id}, GET ~/releases, GET ~/releases/{release}/design,
        GET ~/sources, GET ~/sources/{source}, GET ~/components, GET ~/history, GET ~/changes, GET ~/imports,
        GET ~/imports/{id}, GET ~/ledger, GET ~/records, GET ~/waivers, GET ~/waivers/{waiver_id},
        GET @, GET @/report.html, GET @/series.csv, GET @/chart, GET @/defects, GET @/defects/{defect}, GET @/releases,
        GET @/data, GET @/policy, GET @/rules, GET @/share, GET @/sources/{source}, GET @/decisions/{decision_id},
        GET @/history, GET @/waivers""",
    ),
    (
        WRITERS,
        """POST ~/events, POST ~/imports, DELETE ~/imports/{id}, DELETE ~/ledger/{id}, DELETE ~/records/{id},
        POST ~/stages, DELETE ~/stages, POST ~/decisions, PUT ~/system, DELETE ~/system, PUT ~/releases/{release},
        PATCH ~/releases/{release}, PUT ~/releases/{release}/design, DELETE ~/releases/{release}/design,
        POST ~/ship-dates, POST ~/sources/{source}/sync, PUT ~/defects/{defect}/correction,
        DELETE ~/defects/{defect}/correction, POST ~/waivers, DELETE ~/waivers/{waiver_id},
        POST @/decisions, POST @/releases, POST @/releases/change, POST @/releases/gather, POST @/releases/dates,
        POST @/imports, POST @/observed, POST @/sources/{source}/sync-now, POST @/ledger/{entry}/take-back,
        POST @/records/remove, POST @/defects/{defect}, POST @/defects/{defect}/undo, POST @/waivers,
        POST @/waivers/{waiver_id}/revoke""",
    ),
    (
        ADMINS,
        """PATCH ~, DELETE ~, PUT ~/rules, POST ~/rules/preview, PUT ~/policy, DELETE ~/policy, POST ~/badge,
        DELETE ~/releases/{release}, GET ~/audit,
        POST ~/sources, PATCH ~/sources/{source}, DELETE ~/sources/{source}, POST ~/sources/{source}/secret,
        PUT ~/sources/{source}/sync, DELETE ~/sources/{source}/sync, GET ~/sources/{source}/deliveries,
        POST ~/sources/{source}/deliveries/replay, GET ~/sources/{source}/deliveries/{delivery},
        POST ~/sources/{source}/deliveries/{delivery}/replay,
        GET ~/notifications, POST ~/notifications, GET ~/notifications/{channel_id}, PATCH ~/notifications/{channel_id},
        DELETE ~/notifications/{channel_id}, POST ~/notifications/{channel_id}/test,
        GET ~/notifications/{channel_id}/messages,
        POST @/policy, POST @/policy/reset, POST @/rules, POST @/rules/reset, POST @/share/badge, POST @/sources,
        POST @/sources/{source}, POST @/sources/{source}/secret, POST @/sources/{source}/sync,
        POST @/sources/{source}/disconnect, POST @/releases/delete, GET @/audit, GET @/settings, POST @/settings,
        POST @/delete, GET @/alerts, POST @/alerts, POST @/alerts/{channel_id}, POST @/alerts/{channel_id}/test,
        POST @/alerts/{channel_id}/delete""",
    ),
]
WHO_MAY = {
    route.strip().replace("~", "/v1/projects/{slug}").replace("@", "/projects/{slug}"): callers
    for callers, routes in TABLE
    for route in routes.split(",")
}

# What a request needs in order to get past validation, to the checks that a route makes itself.
SOUND = {
    "POST /v1/projects": {"slug": "by-api"},
    "POST /new-project": {"slug": "by-form"},
    "POST /projects/{slug}/alerts/{channel_id}": {"verdict-changed": "true"},
    "POST /v1/people": {"email": "new@example.org", "role": "read"},
    "PUT /v1/projects/{slug}/defects/{defect}/correction": {"severity": "low", "reason": "Cosmetic"},
    "PUT /v1/projects/{slug}/sources/{source}/sync": {"url": "https://tracker.invalid", "projects": ["shop/app"]},
    "POST /projects/{slug}/sources/{source}/sync": {"url": "https://tracker.invalid", "projects": "shop/app"},
}
HOOK = "POST /v1/hooks/{source}"
SIGN_OUT, DELETE_PROJECT = "POST /sign-out", "DELETE /v1/projects/{slug}"


def routes_of(app):
    return [
        f"{method} {route.path.replace(':path', '')}"
        for route in iter_route_contexts(app.routes)
        for method in route.methods or ["GET"]
    ]


def is_page(route):
    return not route.split()[1].startswith(("/v1/", "/metrics"))


@dataclass
class Caller:
    """Sends a token to the API, and the login that it bought to the pages."""

    script: TestClient
    browser: TestClient
    csrf: str = "none"

    @classmethod
    def holding(cls, service, role, project):
        visitor = Visitor(service, role, project)
        return cls(TestClient(service.app, headers=bearer(visitor.secret)), visitor, visitor.csrf)

    @classmethod
    def person(cls, service, role, project, **others):
        roles = {"role": role} if project is None else {"projects": {project: role, **others}}
        person = Person(service, f"{uuid4().hex}@example.org", **roles)
        return cls(TestClient(service.app, headers=bearer(person.token(role, project or "*"))), person, person.csrf)

    def send(self, route, names):
        method, path = route.format(**names, name="icon.svg").split()
        body = None if method in ("GET", "HEAD") else SOUND.get(route, {})
        if is_page(route):
            form = None if body is None else {"csrf": self.csrf, **body}
            return self.browser.request(method, path, data=form, follow_redirects=False)
        return self.script.request(method, path, json=body)


def is_refusal(route, response):
    sent_to_sign_in = response.headers.get("location", "").startswith("/sign-in") and route != SIGN_OUT
    return response.status_code in (401, 403) or sent_to_sign_in


@pytest.fixture
def shop(sqlite_service):
    return furnish(sqlite_service, "shop")


@pytest.fixture
def callers(sqlite_service, shop):
    service = sqlite_service
    service.project("other")
    nobody = TestClient(service.app)
    guesser = TestClient(service.app, headers=bearer("srgm_guess"), cookies={"srgm_login": "guess"})
    found = {"no token": Caller(nobody, nobody), "unknown token": Caller(guesser, guesser)}
    for role in tokens.ROLES:
        for name, project in ((role, "shop"), (f"{role} everywhere", None)):
            found[name] = Caller.holding(service, role, project)
            found[f"person: {name}"] = Caller.person(service, role, project)
    found["admin elsewhere"] = Caller.holding(service, "admin", "other")
    found["person: admin elsewhere"] = Caller.person(service, "admin", "other")
    found["person: read, admin elsewhere"] = Caller.person(service, "read", "shop", other="admin")
    found["removed person"] = Caller.person(service, "admin", None)
    service.ok("DELETE", f"/v1/people/{found['removed person'].browser.id}")
    found["expired token"] = Caller.holding(service, "admin", None)
    with service.database.write() as session:
        its = Token.hash == tokens.digest(found["expired token"].browser.secret)
        session.exec(update(Token).where(its).values(expires_at=datetime.now(UTC)))
    found["revoked token"] = Caller.holding(service, "admin", None)
    service.ok("DELETE", f"/v1/tokens/{service.ok('GET', '/v1/tokens')['items'][-1]['id']}")
    assert set(found) == ANYONE
    return found


def test_the_table_lists_every_route_once(sqlite_service):
    assert sorted(routes_of(sqlite_service.app)) == sorted(WHO_MAY)
    assert len(WHO_MAY) == sum(len(routes.split(",")) for _, routes in TABLE)


def test_every_route_refuses_all_but_those_listed_and_changes_nothing(sqlite_service, shop, callers):
    before = all_rows(sqlite_service.database)
    wrong = []
    for route in sorted(set(routes_of(sqlite_service.app)) - {HOOK}):
        for name in sorted(ANYONE - WHO_MAY[route]):
            response = callers[name].send(route, shop)
            if is_page(route):
                as_expected = is_refusal(route, response)
            else:
                as_expected = response.status_code == (403 if name in KNOWN else 401)
            if not as_expected:
                wrong.append((route, name, response.status_code))
    assert wrong == []
    assert all_rows(sqlite_service.database) == before
    # A source counts the deliveries that it refuses, so that route does change something.
    assert {caller.send(HOOK, shop).status_code for caller in callers.values()} == {401}


def test_every_route_admits_those_listed(sqlite_service, shop, callers):
    def harm(route):
        removes = route.startswith("DELETE") or route.endswith(("/disconnect", "/delete", "/remove", "/take-back"))
        return route == DELETE_PROJECT, route == SIGN_OUT, removes, not route.startswith("GET")

    wrong = []
    for route in sorted(routes_of(sqlite_service.app), key=harm):
        # The first to delete the project takes with it the tokens that reach only that one.
        for name in sorted(WHO_MAY[route] - ({"person: admin"} if route == DELETE_PROJECT else set())):
            response = callers[name].send(route, shop)
            if is_refusal(route, response) or response.status_code >= 500:
                wrong.append((route, name, response.status_code))
    assert wrong == []


def test_a_login_opens_no_api_route_and_no_form_works_without_its_page(sqlite_service, shop):
    visitor = Visitor(sqlite_service)
    cookie_alone = Caller(visitor, visitor, csrf="guess")
    for route, who in WHO_MAY.items():
        if who != ANYONE and not (is_page(route) and route.startswith("GET")):
            assert cookie_alone.send(route, shop).status_code == (403 if is_page(route) else 401), route


def test_a_lapsed_login_opens_nothing(sqlite_service):
    visitor = Visitor(sqlite_service)
    with sqlite_service.database.write() as session:
        session.exec(update(Login).values(expires_at=datetime.now(UTC)))
    assert visitor.get("/").headers["location"] == "/sign-in"


def test_another_projects_ids_are_not_found_under_ones_own_slug(service):
    own, other = furnish(service, "shop"), furnish(service, "other")
    caller = Caller.holding(service, "admin", "shop")
    before = all_rows(service.database)
    tried = set()
    for route in routes_of(service.app):
        for name in set(re.findall(r"{(\w+)}", route)) - {"slug", "release", "defect", "key", "name", "link"}:
            if "admin" in WHO_MAY[route]:
                assert caller.send(route, own | {name: other[name]}).status_code == 404, (route, name)
                tried.add(name)
    assert tried == {"source", "delivery", "decision_id", "token_id", "id", "entry", "channel_id", "waiver_id"}
    assert all_rows(service.database) == before


@pytest.mark.parametrize("make_caller", [Caller.holding, Caller.person])
def test_a_limited_caller_learns_nothing_of_other_projects(sqlite_service, make_caller):
    sqlite_service.project("shop")
    sqlite_service.project("hidden")
    sqlite_service.token("read", "hidden")
    caller = make_caller(sqlite_service, "admin", "shop")
    for route in ("GET /v1/projects", "GET /v1/tokens", "GET /v1/gauges", "GET /", "GET /tokens"):
        text = caller.send(route, {}).text
        assert "shop" in text and not re.search(r"[/\">]hidden[/\"<]", text.replace('type="hidden"', "")), route
    existing, missing = (caller.script.get(f"/v1/projects/{slug}") for slug in ("hidden", "missing"))
    assert (existing.status_code, existing.json()) == (403, missing.json())


def test_one_sources_secret_opens_no_other_source(sqlite_service):
    own, other = (github.connect(sqlite_service, sqlite_service.project(slug)) for slug in ("shop", "other"))
    event = github.issue_event(1, datetime.now(UTC))
    assert github.deliver(sqlite_service, other | {"secret": own["secret"]}, event).status_code == 401
    assert github.deliver(sqlite_service, other, event).status_code == 200


def test_no_page_or_route_shows_a_stored_secret_again(sqlite_service, shop):
    sync = {"url": "https://tracker.invalid", "projects": ["shop/app"], "token": "the-trackers-token"}
    sqlite_service.ok("PUT", f"/v1/projects/shop/sources/{shop['source']}/sync", json=sync)
    Person(sqlite_service, role="read")
    caller = Caller.holding(sqlite_service, "admin", None)
    shown = "".join(
        caller.send(route, shop).text for route in WHO_MAY if route.startswith("GET") and "{link}" not in route
    )
    shown += sqlite_service.get("/v1/projects/shop/export", params={"format": "jsonl"}).text
    assert "tracker.invalid" in shown
    stored = (shop["secret"], sync["token"], CHANNEL["secret"], "the-private-path", shop["link"], "$argon2")
    for secret in (*stored, ADMIN_TOKEN, tokens.digest(ADMIN_TOKEN), caller.browser.secret):
        assert secret not in shown


def test_tokens_and_logins_are_stored_only_as_hashes(service):
    visitor = Visitor(service, "read")
    stored = repr(all_rows(service.database))
    for secret in (ADMIN_TOKEN, visitor.secret, visitor.cookies["srgm_login"]):
        assert secret not in stored and tokens.digest(secret) in stored
    assert service.get("/v1/projects", headers=bearer(tokens.digest(ADMIN_TOKEN))).status_code == 401


def test_raw_deliveries_expire_and_their_defects_stay(service):
    project = service.project()
    source = github.connect(service, project)
    for number, days_ago in ((1, 30.01), (2, 29.99)):
        event = github.issue_event(number, datetime.now(UTC), body=f"Private remark {number}")
        assert github.deliver(service, source, event).is_success
        with service.database.write() as session:
            then = datetime.now(UTC) - timedelta(days=days_ago)
            session.exec(update(Delivery).where(Delivery.id == number).values(received_at=then))
    assert service.run_jobs(jobs.EXPIRE) == 1
    stored = repr(all_rows(service.database))
    assert "Private remark 1" not in stored and "Private remark 2" in stored
    assert service.ok("GET", f"{project}/defects")["total"] == 2
    with service.database.read() as session:
        assert jobs.find(session, jobs.EXPIRE, "all").due_at < datetime.now(UTC) + timedelta(hours=1)


def test_deleting_a_project_leaves_no_row_of_it_in_any_table(service):
    furnish(service, "other")
    without = all_rows(service.database)
    shop = furnish(service, "shop")
    Visitor(service, "read", "shop")
    with stand_ins.serving("github", stand_ins.history(2)) as site:
        service.ok("PUT", f"/v1/projects/shop/sources/{shop['source']}/sync", json=site.settings())
        service.run_jobs(jobs.SYNC)
    service.ok("POST", f"/v1/projects/shop/notifications/{shop['channel_id']}/test")
    service.ok("PUT", f"/v1/projects/shop/defects/{shop['defect']}/correction", json={"exclude": True, "reason": "x"})
    imports.queue(enter(service.database, Actor("ci", "admin"), "shop", "write"), b"a file", "", ImportParameters())
    owned = without.keys() - {"audit_entry", "person", "sign_in_attempt"}
    stored = all_rows(service.database)
    untouched = [table for table in owned if stored[table] == without[table]]
    assert untouched == [], "the project must have a row in every table, or this proves nothing about the table"
    service.ok("DELETE", "/v1/projects/shop")
    left = all_rows(service.database)
    assert [table for table in owned if left[table] != without[table]] == []
    assert set(stored["audit_entry"]) < set(left["audit_entry"])
