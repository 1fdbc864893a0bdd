import json
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest
from argon2 import PasswordHasher

from srgm.service import sign_in_limits
from srgm.store import tokens
from tests.support.furnished import all_rows
from tests.support.pages import Visitor, words_of
from tests.support.people import PASSWORD, Person, cheap_hashes, stranger  # noqa: F401
from tests.support.service import ADMIN_TOKEN, bearer

pytestmark = pytest.mark.usefixtures("cheap_hashes")

NEW_PASSWORD = "some other plain words"


def sign_in(service, email="ada@example.org", password=PASSWORD, ip="127.0.0.1"):
    return stranger(service, client=(ip, 1)).post("/sign-in/password", data={"email": email, "password": password})


def invite(service, **fields):
    return service.post("/v1/people", json={"email": "ada@example.org", "role": "read", **fields})


def status_with(service, secret, path="/v1/projects"):
    return service.get(path, headers=bearer(secret)).status_code


def test_an_invitation_works_once_and_looking_does_not_use_it_up(service):
    invited = invite(service, email=" Ada@Example.org", name="Ada").json()
    assert (invited["status"], invited["email"]) == ("invited", "ada@example.org")
    assert sign_in(service).status_code == 401
    browser = stranger(service)
    assert "ada@example.org" in browser.get(invited["link"]).text
    for weak in ("too short", "a" * 20, "ada@example.org", "long enough" * 30):
        assert browser.post(invited["link"], data={"password": weak}).status_code == 422
    assert browser.post(invited["link"], data={"password": PASSWORD}).headers["location"] == "/"
    assert "Ada (ada@example.org) · read" in words_of(browser.get("/").text)
    assert browser.post(invited["link"], data={"password": NEW_PASSWORD}).status_code == 404
    assert sign_in(service, "ADA@example.org ", unicodedata.normalize("NFD", PASSWORD)).status_code == 303
    assert service.ok("GET", "/v1/people")["items"][0]["status"] == "active"


def test_passwords_are_stored_as_argon2id_and_links_as_hashes(sqlite_service, monkeypatch):
    monkeypatch.undo()
    person = Person(sqlite_service, role="read")
    key = sqlite_service.ok("POST", f"/v1/people/{person.id}/link")["link"].rpartition("/")[2]
    sign_in(sqlite_service, email=PASSWORD)
    stored = repr(all_rows(sqlite_service.database))
    assert f"$argon2id$v=19$m={PasswordHasher().memory_cost}," in stored and tokens.digest(key) in stored
    assert PASSWORD.strip() not in stored and key not in stored


def test_links_expire_and_a_new_one_replaces_the_old(sqlite_service, travel):
    first = invite(sqlite_service).json()
    second = sqlite_service.ok("POST", f"/v1/people/{first['id']}/link")
    travel(days=6.9)
    assert [sqlite_service.get(each["link"]).status_code for each in (first, second)] == [404, 200]
    travel(days=0.2)
    assert sqlite_service.get(second["link"]).status_code == 404


@pytest.mark.parametrize(
    ("fields", "status", "field"),
    [
        ({"email": "ada"}, 422, "email"),
        ({"role": None}, 422, "projects"),
        ({"role": "owner"}, 422, "role"),
        ({"projects": {"missing": "read"}}, 404, "projects"),
    ],
)
def test_a_faulty_invitation_stores_nothing(sqlite_service, fields, status, field):
    before = all_rows(sqlite_service.database)
    refusal = invite(sqlite_service, **fields)
    assert (refusal.status_code, refusal.json()["field"]) == (status, field)
    assert all_rows(sqlite_service.database) == before


def test_invitations_sent_together_make_one_account(service):
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(lambda _: invite(service).status_code, range(4))) == [201, 409, 409, 409]


def test_a_reset_ends_the_old_password_and_every_login(service, travel):
    person = Person(service, role="read")
    link = service.ok("POST", f"/v1/people/{person.id}/link")["link"]
    assert person.get("/").status_code == 200
    assert stranger(service).post(link, data={"password": NEW_PASSWORD}).status_code == 303
    assert person.get("/").status_code == 303
    assert (sign_in(service).status_code, sign_in(service, password=NEW_PASSWORD).status_code) == (401, 303)
    link = service.ok("POST", f"/v1/people/{person.id}/link")["link"]
    travel(hours=24.1)
    assert service.get(link).status_code == 404


def test_the_command_prints_a_reset_link(sqlite_service, run, tmp_path):
    Person(sqlite_service, role="read")
    settings = {"SRGM_DATA_DIR": str(tmp_path), "SRGM_DATABASE_URL": None, "SRGM_PUBLIC_URL": "http://testserver/"}
    link = json.loads(run("reset-password", "Ada@example.org", "--json", env=settings).stdout)["link"]
    assert stranger(sqlite_service).post(link, data={"password": NEW_PASSWORD}).status_code == 303
    assert run("reset-password", "nobody@example.org", env=settings).exit_code == 2
    elsewhere = run("reset-password", "ada@example.org", env=settings | {"SRGM_DATA_DIR": str(tmp_path / "typo")})
    assert "There is no database" in elsewhere.stderr and not (tmp_path / "typo").exists()


def test_changing_ones_password_needs_the_old_one_and_signs_out_other_browsers(sqlite_service):
    person = Person(sqlite_service, role="read")
    other = stranger(sqlite_service, cookies=dict(sign_in(sqlite_service).cookies))
    assert person.submit("/account/password", current="a wrong guess", password=NEW_PASSWORD).status_code == 422
    assert other.get("/").status_code == 200
    assert person.submit("/account/password", current=PASSWORD, password=NEW_PASSWORD).status_code == 303
    assert (person.get("/").status_code, other.get("/").status_code) == (200, 303)


def test_failures_lock_one_account_for_a_while_whether_or_not_it_exists(service, travel):
    Person(service, role="read")
    Person(service, "bo@example.org", role="read")
    answers = {}
    for email in ("ada@example.org", "nobody@example.org"):
        with ThreadPoolExecutor(4) as pool:
            tries = pool.map(lambda n, email=email: sign_in(service, email, "wrong", f"127.0.0.{n}"), range(1, 14))
            answers[email] = sorted((each.status_code, words_of(each.text)) for each in tries)
    assert answers["ada@example.org"] == answers["nobody@example.org"]
    assert [status for status, _ in answers["ada@example.org"]] == [401] * 10 + [429] * 3
    assert (sign_in(service).status_code, sign_in(service, "bo@example.org").status_code) == (429, 303)
    travel(minutes=14.5)
    assert "Try again in a minute" in sign_in(service).text
    travel(minutes=1)
    assert sign_in(service).status_code == 303


def test_one_client_is_limited_across_accounts_and_successes_do_not_count(sqlite_service, monkeypatch):
    monkeypatch.setattr(sign_in_limits, "MAX_FAILURES_PER_CLIENT", 3)
    Person(sqlite_service, role="read")
    assert [sign_in(sqlite_service).status_code for _ in range(4)] == [303] * 4
    assert [sign_in(sqlite_service, f"{n}@example.org").status_code for n in range(4)] == [401, 401, 401, 429]
    assert sign_in(sqlite_service, ip="127.0.0.2").status_code == 303


def test_wrong_tokens_are_limited_too_and_a_reset_lifts_a_lock(sqlite_service):
    browser, person = stranger(sqlite_service), Person(sqlite_service, role="read")
    assert [browser.post("/sign-in", data={"token": "wrong"}).status_code for _ in range(11)] == [401] * 10 + [429]
    assert [sign_in(sqlite_service, password="wrong").status_code for _ in range(11)][-1] == 429
    browser.post(sqlite_service.ok("POST", f"/v1/people/{person.id}/link")["link"], data={"password": NEW_PASSWORD})
    assert sign_in(sqlite_service, password=NEW_PASSWORD).status_code == 303


def test_the_first_account_needs_an_admin_token_and_is_made_once(service):
    browser, form = stranger(service), {"email": "ada@example.org", "name": "Ada", "password": PASSWORD}
    service.project()
    assert 'href="/first-account"' in browser.get("/sign-in").text
    limited = service.token("admin", "shop")["Authorization"].split()[1]
    statuses = [
        browser.post("/first-account", data=form | {"token": t}).status_code for t in ("x", limited, ADMIN_TOKEN)
    ]
    assert statuses == [401, 403, 303] and browser.get("/people").status_code == 200
    again = browser.post("/first-account", data=form | {"token": ADMIN_TOKEN, "email": "bo@example.org"})
    assert again.status_code == 409 and "first-account" not in stranger(service).get("/sign-in").text


def test_roles_change_at_once_and_take_stronger_personal_tokens_with_them(service):
    shop, other = service.project(), service.project("other")
    person = Person(service, role="read", projects={"shop": "write"})
    for role, project in (("admin", "shop"), ("write", "other"), ("write", "*")):
        assert person.submit("/account/tokens", name="x", role=role, project=project).status_code == 403
    writing, reading = person.token("write", "shop"), person.token("read", "other", "reports")
    changed = service.ok("PATCH", f"/v1/people/{person.id}", json={"projects": {"shop": None}})
    assert (changed["role"], changed["projects"]) == ("read", {})
    assert (status_with(service, writing, shop), status_with(service, reading, other)) == (401, 200)
    service.ok("PATCH", f"/v1/people/{person.id}", json={"role": None})
    assert (person.get("/projects/shop").status_code, status_with(service, reading, other)) == (403, 401)
    assert person.get("/").status_code == person.get("/account").status_code == 200


def test_removal_ends_logins_links_and_personal_tokens_but_not_those_of_machines(service):
    project = service.project()
    person = Person(service, name="Ada", role="admin")
    personal = person.token("write")
    machine = words_of(person.submit("/tokens", name="ci", role="read", project="shop").text).split()[-2]
    by_token = stranger(service)
    by_token.post("/sign-in", data={"token": personal})
    assert by_token.get("/account").status_code == 403
    service.run_jobs()
    service.ok("POST", f"{project}/decisions", json={"decision": "hold"}, headers=bearer(personal))
    link = service.ok("POST", f"/v1/people/{person.id}/link")["link"]

    service.ok("DELETE", f"/v1/people/{person.id}")
    assert [each.get("/").status_code for each in (person, by_token)] == [303, 303]
    assert (status_with(service, personal), status_with(service, machine)) == (401, 200)
    assert (sign_in(service).status_code, service.get(link).status_code) == (401, 404)
    (decision,) = service.ok("GET", f"{project}/decisions")["items"]
    assert decision["decided_by"] == "Ada (ada@example.org) with the token script"

    assert invite(service).json()["role"] == "read"
    assert (person.get("/").status_code, status_with(service, personal), sign_in(service).status_code) == (
        303,
        401,
        401,
    )


def test_nobody_revokes_anothers_personal_token_from_their_own_page(sqlite_service):
    ada, bo = Person(sqlite_service, role="read"), Person(sqlite_service, "bo@example.org", role="read")
    secret = ada.token("read")
    path = f"/account/tokens/{sqlite_service.ok('GET', '/v1/tokens')['items'][-1]['id']}/revoke"
    assert (bo.submit(path).status_code, status_with(sqlite_service, secret)) == (404, 200)
    assert (ada.submit(path).status_code, status_with(sqlite_service, secret)) == (303, 401)


def test_someone_is_always_left_to_administer(service):
    invite(service, email="never-came@example.org", role="admin")
    assert service.delete("/v1/tokens/1").status_code == 409
    admin = Person(service, role="admin")
    service.ok("DELETE", "/v1/tokens/1")
    admin.token("admin")
    assert admin.submit(f"/people/{admin.id}/remove").status_code == 409
    assert admin.submit(f"/people/{admin.id}/role", project="*", role="write").status_code == 409
    assert admin.get("/people").status_code == 200
    with service.database.write() as session:
        assert tokens.ensure_admin(session, None) is None


def test_ending_access_reminds_the_admin_of_the_badge(sqlite_service):
    sqlite_service.ok("POST", "/v1/projects", json={"slug": "shop", "name": "Web shop"})
    admin, reminder = Visitor(sqlite_service), "The badge address of Web shop still works"
    ada, bo = (Person(sqlite_service, f"{name}@example.org", projects={"shop": "read"}) for name in ("ada", "bo"))
    token = sqlite_service.ok("POST", "/v1/tokens", json={"name": "reader", "project": "shop"})
    for path in (f"/people/{ada.id}/remove", f"/people/{bo.id}/role", f"/tokens/{token['id']}/revoke"):
        assert reminder in admin.read(admin.submit(path, project="shop").headers["location"]), path


def test_the_page_invites_to_the_ticked_projects_only(sqlite_service):
    for slug in ("shop", "app", "other"):
        sqlite_service.project(slug)
    admin, form = Visitor(sqlite_service), {"email": "ada@example.org", "role": "write"}
    assert admin.submit("/people", **form).status_code == 422
    assert "/welcome/" in admin.submit("/people", **form, **{"in:shop": "true", "in:app": "true"}).text
    (person,) = sqlite_service.ok("GET", "/v1/people")["items"]
    assert (person["role"], person["projects"]) == (None, {"app": "write", "shop": "write"})
