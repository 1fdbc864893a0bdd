import re
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient
from sqlmodel import select

from api.dashboard.visitors import COOKIE
from srgm.clock import now
from srgm.discovery import modules_in
from srgm.store.tables import Login
from tests.support import github
from tests.support.pages import Visitor
from tests.support.service import ADMIN_TOKEN

_OPEN_TO_ALL = ("/sign-in", "/static/", "/welcome/", "/first-account")
_MODULES = [module for module in modules_in("api.dashboard").values() if hasattr(module, "router")]
ROUTES = sorted(
    (method, route.path)
    for module in _MODULES
    for route in module.router.routes
    for method in route.methods
    if not route.path.startswith(_OPEN_TO_ALL)
)
ACTIONS = [path for method, path in ROUTES if method == "POST"]


@pytest.fixture
def at(sqlite_service):
    """Turns a route's pattern into an address in the project `shop`."""
    source = github.connect(sqlite_service, sqlite_service.project())
    names = {"slug": "shop", "source": source["id"]}
    return lambda path: re.sub(r"{(\w+)(:path)?}", lambda name: names.get(name[1], "1"), path)


def stranger(service, **options):
    return TestClient(service.app, follow_redirects=False, **options)


def test_the_cookie_is_hidden_from_scripts_and_stored_only_as_a_hash(service):
    response = stranger(service).post("/sign-in", data={"token": f" {ADMIN_TOKEN}\n"})
    attributes = response.headers["set-cookie"].lower().split("; ")
    assert {"httponly", "samesite=lax"} <= set(attributes) and "secure" not in attributes
    with service.database.read() as session:
        (login,) = session.exec(select(Login))
    assert response.cookies[COOKIE] not in login.hash and ADMIN_TOKEN not in response.headers["set-cookie"]


@pytest.mark.parametrize(
    "options", [{"base_url": "https://testserver"}, {"headers": {"Origin": "https://testserver"}}], ids=["tls", "proxy"]
)
def test_the_cookie_is_secure_on_https(sqlite_service, options):
    response = stranger(sqlite_service, **options).post("/sign-in", data={"token": ADMIN_TOKEN})
    assert "Secure" in response.headers["set-cookie"]


def test_signing_out_revoking_and_expiry_each_end_a_login(service):
    leaving, revoked, expired = (Visitor(service, "read") for _ in range(3))
    copy = stranger(service, cookies={COOKIE: leaving.cookies[COOKIE]})
    assert copy.get("/").status_code == 200
    leaving.submit("/sign-out")
    assert copy.get("/").status_code == 303

    service.ok("DELETE", f"/v1/tokens/{service.ok('GET', '/v1/tokens')['items'][-2]['id']}")
    assert (revoked.get("/").status_code, expired.get("/").status_code) == (303, 200)
    assert revoked.post("/sign-in", data={"token": revoked.secret}).status_code == 401

    with service.database.write() as session:
        for login in session.exec(select(Login)):
            login.expires_at = now() - timedelta(seconds=1)
    assert expired.get("/").status_code == 303


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [
        ("/projects/shop?release=1.0", "/projects/shop?release=1.0"),
        *((wanted, "/") for wanted in ("https://other.example", "//other.example", "/\\other.example", "/a\r\nX: y")),
    ],
)
def test_signing_in_leads_only_to_pages_of_this_site(sqlite_service, wanted, reached):
    response = stranger(sqlite_service).post("/sign-in", data={"token": ADMIN_TOKEN, "wanted": wanted})
    assert response.headers["location"] == reached


def test_every_page_and_action_needs_a_login(sqlite_service, at):
    assert len(ROUTES) > 25
    for method, path in ROUTES:
        response = sqlite_service.request(method, at(path), follow_redirects=False)
        assert response.status_code == (303 if method == "GET" else 401), path


def test_the_cookie_is_no_key_to_the_api(sqlite_service):
    assert Visitor(sqlite_service).get("/v1/projects").status_code == 401


def test_every_action_needs_the_logins_own_csrf_token(sqlite_service, at):
    visitor, other = Visitor(sqlite_service), Visitor(sqlite_service)
    for path in ACTIONS:
        for data in ({}, {"csrf": other.csrf}, {"csrf": "é"}):
            assert visitor.post(at(path), data=data).status_code == 403, path


@pytest.mark.parametrize(
    "headers",
    [
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "http://a.example"},
        {"Origin": "null"},
    ],
)
def test_forms_from_other_sites_are_refused(sqlite_service, headers):
    visitor = Visitor(sqlite_service)
    for path in ("/sign-in", "/sign-in/password", "/first-account", "/welcome/link"):
        assert visitor.post(path, data={"token": ADMIN_TOKEN}, headers=headers).status_code == 403
    assert visitor.post("/sign-out", data={"csrf": visitor.csrf}, headers=headers).status_code == 403


def test_a_reader_is_offered_no_action(sqlite_service, at):
    reader = Visitor(sqlite_service, "read")
    reader.get(at("/projects/{slug}"))
    sqlite_service.run_jobs()
    for tab in ("", "/releases", "/data", "/share", "/sources/{source}"):
        page = reader.get(at("/projects/{slug}" + tab)).text
        assert re.findall(r'method="post" action="([^"]*)"', page) == ["/sign-out"], tab
    assert "Save the policy" not in reader.read(at("/projects/{slug}/policy"))


def test_a_limited_token_sees_and_changes_only_its_project(sqlite_service, at):
    sqlite_service.project("own")
    visitor = Visitor(sqlite_service, "admin", "own")
    assert "/projects/own" in visitor.get("/").text and "shop" not in visitor.get("/").text
    for method, path in ROUTES:
        if "{slug}" in path:
            response = visitor.get(at(path)) if method == "GET" else visitor.submit(at(path))
            assert response.status_code == 403, path
    assert visitor.submit("/new-project", slug="more").status_code == 403
    assert visitor.submit("/tokens/1/revoke").status_code == 404
    assert visitor.get(at("/projects/own/sources/{source}")).status_code == 404


def test_pages_and_refusals_forbid_inline_and_foreign_content(sqlite_service):
    visitor = Visitor(sqlite_service)
    for path, status in (("/", 200), ("/projects/none", 404), ("/?page=0", 422)):
        response = visitor.get(path)
        policy = response.headers["content-security-policy"]
        assert (response.status_code, response.headers["content-type"]) == (status, "text/html; charset=utf-8")
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy


def test_pages_are_not_part_of_the_api_document(sqlite_service):
    paths = sqlite_service.ok("GET", "/openapi.json")["paths"]
    assert "/v1/gauges" in paths and not {path for _, path in ROUTES} & set(paths)
