from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

from sqlalchemy import event

from srgm.clock import now
from srgm.store import token_use, tokens
from srgm.store.tables import Token
from tests.support.pages import Visitor
from tests.support.people import stranger
from tests.support.service import bearer


def issue(service, headers=None, **fields):
    return service.post("/v1/tokens", json={"name": "pipeline", **fields}, headers=headers)


def test_a_token_is_shown_once_reads_by_default_and_stops_when_revoked(service):
    made = issue(service).json()
    secret = made.pop("token")
    assert (made["role"], made["project"], made["revoked_at"]) == ("read", None, None)
    assert service.ok("GET", "/v1/tokens")["items"][-1] == made
    assert service.get("/v1/projects", headers=bearer(secret)).status_code == 200

    service.ok("DELETE", f"/v1/tokens/{made['id']}")
    refused = service.get("/v1/projects", headers=bearer(secret))
    assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")
    revoked = service.ok("GET", "/v1/tokens")["items"][-1]
    service.ok("DELETE", f"/v1/tokens/{made['id']}")
    assert revoked["revoked_at"] and service.ok("GET", "/v1/tokens")["items"][-1] == revoked


def test_a_projects_admin_makes_sees_and_revokes_only_that_projects_tokens(service):
    service.project("shop")
    service.project("other")
    admin = service.token("admin", "shop")
    assert issue(service, admin, role="admin").json()["project"] == "shop"
    assert issue(service, admin, project=None).json()["project"] == "shop"
    assert [issue(service, admin, project=slug).status_code for slug in ("other", "missing")] == [403, 403]
    assert [each["project"] for each in service.ok("GET", "/v1/tokens", headers=admin)["items"]] == ["shop"] * 3
    unlimited = issue(service).json()
    assert service.delete(f"/v1/tokens/{unlimited['id']}", headers=admin).status_code == 404


def test_a_token_needs_a_real_project_and_role(sqlite_service):
    assert issue(sqlite_service, project="missing").status_code == 404
    assert issue(sqlite_service, role="owner").json()["field"] == "role"
    assert len(sqlite_service.ok("GET", "/v1/tokens")["items"]) == 1


def test_the_last_token_that_administers_everything_cannot_be_revoked(service):
    service.project()
    service.token("admin", "shop")
    issue(service, role="admin", expires_at=(now() + timedelta(days=1)).isoformat())
    first = service.ok("GET", "/v1/tokens")["items"][0]["id"]
    assert service.delete(f"/v1/tokens/{first}").status_code == 409
    service.token("admin")
    assert service.delete(f"/v1/tokens/{first}").status_code == 204


def test_a_new_configured_token_revokes_only_the_one_configured_before(service):
    made = service.token("admin")
    with service.database.write() as session:
        assert tokens.ensure_admin(session, "the-next-admin-token") is None
    statuses = [
        service.get("/v1/tokens", headers=each).status_code for each in (None, made, bearer("the-next-admin-token"))
    ]
    assert statuses == [401, 200, 200]


def test_a_token_and_its_login_stop_at_its_expiry(service, travel):
    project = service.project()
    assert issue(service, expires_at="2020-01-01").json()["field"] == "expires_at"
    secret = issue(service, expires_at=(now() + timedelta(hours=1)).isoformat()).json()["token"]
    browser = stranger(service)
    browser.post("/sign-in", data={"token": secret})

    def is_refused():
        paths = ("/v1/projects", project, f"{project}/forecast")
        refusals = [service.get(path, headers=bearer(secret)).status_code == 401 for path in paths]
        return {*refusals, browser.get("/").status_code == 303}

    travel(minutes=59)
    assert is_refused() == {False}
    travel(minutes=2)
    assert is_refused() == {True}
    assert "pipeline Expired" in Visitor(service).read("/tokens")


def test_the_last_use_is_listed_at_once_and_saved_later(service, travel):
    made = issue(service).json()
    assert made["last_used_at"] is None
    travel(days=3)
    statements = []
    event.listen(service.database.engine, "before_cursor_execute", lambda *each: statements.append(each[2]))
    service.ok("GET", "/v1/projects", headers=bearer(made["token"]))
    assert statements and all(each.startswith("SELECT") for each in statements)
    used_at = datetime.fromisoformat(service.ok("GET", "/v1/tokens")["items"][-1]["last_used_at"])
    assert now() - timedelta(minutes=1) < used_at <= now()
    with token_use.saving(service.database):
        pass
    with service.database.read() as session:
        assert session.get(Token, made["id"]).last_used_at == used_at


def test_a_second_token_of_one_name_is_told_apart_in_what_it_does(sqlite_service):
    project = sqlite_service.project()
    first, second = (issue(sqlite_service, role="admin").json() for _ in range(2))
    for token in (first, second):
        sqlite_service.ok("POST", f"{project}/badge", headers=bearer(token["token"]))
    actors = [entry["actor"] for entry in sqlite_service.ok("GET", f"{project}/audit")["items"][:2]]
    assert actors == [f"pipeline (token {second['id']})", "pipeline"]


def test_the_form_offers_projects_by_name_and_no_choice_makes_no_token(sqlite_service):
    sqlite_service.ok("POST", "/v1/projects", json={"slug": "shop", "name": "Web shop"})
    admin, limited = Visitor(sqlite_service), Visitor(sqlite_service, "admin", "shop")
    assert "Choose… All projects Web shop" in admin.read("/tokens")
    assert "Project Web shop Expires" in limited.read("/tokens")
    assert admin.submit("/tokens", name="ci", project="").status_code == 422
    assert limited.submit("/tokens", name="ci", project="*").status_code == 403
    assert admin.submit("/tokens", name="ci", project="*", days="30").status_code == 200
    made = sqlite_service.ok("GET", "/v1/tokens")["items"][-1]
    assert made["project"] is None and (datetime.fromisoformat(made["expires_at"]) - now()).days == 29


def test_a_form_sent_twice_at_once_makes_one_token(service):
    admin = Visitor(service)
    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(lambda _: admin.submit("/tokens", name="ci", project="*").status_code, range(2))
    assert sorted(answers) == [200, 409]
