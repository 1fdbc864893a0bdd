"""Single sign-on against a provider whose every answer the test decides. A real one is in tests/end_to_end."""

import time
from base64 import b64encode
from contextlib import closing
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet, OctKey

from srgm.errors import InputError
from srgm.outbound import CheckedTransport
from srgm.service import oidc, single_sign_on
from srgm.settings import Settings
from tests.support.pages import words_of
from tests.support.people import csrf_of, stranger
from tests.support.service import Service

ISSUER = "https://id.example"
SETTINGS = {
    "oidc_issuer": ISSUER,
    "oidc_client_id": "srgm",
    "oidc_client_secret": "client-secret",
    "oidc_roles": "leads=admin, shop team=write:shop, CN=QA,OU=Groups,DC=example=read, gone=read:deleted",
}
KEY = ECKey.generate_key(auto_kid=True)


class FakeProvider:
    def __init__(self, service):
        self.service, self.userinfo, self.is_down = service, {}, False

    def answer(self, request):
        if self.is_down:
            raise httpx.ConnectError("refused")
        if request.url.path == "/token":
            verifier = dict(parse_qsl(request.content.decode()))["code_verifier"]
            assert create_s256_code_challenge(verifier) == self.asked["code_challenge"]
            assert request.headers["authorization"] == f"Basic {b64encode(b'srgm:client-secret').decode()}"
            return httpx.Response(200, json={"id_token": self.id_token, "access_token": "opaque"})
        endpoints = {f"{name}_endpoint": f"{ISSUER}/{name}" for name in ("authorization", "token", "userinfo")}
        documents = {"/keys": KeySet([KEY]).as_dict(private=False), "/userinfo": self.userinfo}
        discovery = {"issuer": ISSUER, "jwks_uri": f"{ISSUER}/keys", **endpoints}
        return httpx.Response(200, json=documents.get(request.url.path, discovery))

    def sign_in(self, key=KEY, alg="ES256", returned=None, wanted="/", **claims):
        """A browser after a round trip, and the answer that ended it."""
        browser = stranger(self.service)
        away = browser.get("/sign-in/sso", params={"next": wanted}).headers["location"]
        self.asked = dict(parse_qsl(urlsplit(away).query))
        sound = {"iss": ISSUER, "aud": "srgm", "sub": "u1", "nonce": self.asked["nonce"], "groups": ["leads"]}
        times = {"iat": int(time.time()), "exp": int(time.time()) + 300}
        stated = {name: value for name, value in (sound | times | claims).items() if value is not None}
        self.id_token = jwt.encode({"alg": alg, "kid": KEY.kid}, stated, key)
        query = {"state": self.asked["state"], "code": "granted", **(returned or {})}
        return browser, browser.get(self.asked["redirect_uri"], params=query)

    def people(self):
        return self.service.ok("GET", "/v1/people")["items"]


@pytest.fixture
def provider(sqlite_service, monkeypatch):
    with Service(str(sqlite_service.database.engine.url), **SETTINGS) as service, closing(service.database):
        fake = FakeProvider(service)
        network = CheckedTransport(network=httpx.MockTransport(fake.answer), resolve=lambda _: ["127.0.0.1"])
        monkeypatch.setattr(oidc, "_HTTP", network)
        oidc._provider.cache_clear()
        service.project()
        yield fake


def test_groups_give_roles_and_each_sign_in_renews_them(provider):
    first, answer = provider.sign_in(wanted="/projects/shop?release=1.0", groups=["leads", "shop team", "gone"])
    assert answer.headers["location"] == "/projects/shop?release=1.0"
    assert [(each["role"], each["projects"]) for each in provider.people()] == [("admin", {"shop": "write"})]
    form = {"csrf": csrf_of(first), "name": "script", "role": "admin", "project": "*"}
    assert first.post("/account/tokens", data=form).status_code == 200

    provider.sign_in(groups="CN=QA,OU=Groups,DC=example")
    assert [(each["role"], each["projects"]) for each in provider.people()] == [("read", {})]
    assert first.get("/people").status_code == 403
    assert provider.service.ok("GET", "/v1/tokens")["items"][-1]["revoked_at"]

    assert provider.sign_in(groups=["sales"])[1].status_code == 403
    assert first.get("/").status_code == 303


def test_someone_without_a_role_gets_no_account(provider):
    assert "None of your groups" in provider.sign_in(groups=["sales"])[1].text
    assert provider.people() == []


def test_an_address_never_leads_to_anothers_account(provider):
    provider.service.ok("POST", "/v1/people", json={"email": "ada@example.org", "name": "Local", "role": "admin"})
    same = {"email": "ada@example.org", "groups": ["shop team"]}
    provider.sign_in(sub="u1", name="Verified", email_verified=True, **same)
    provider.userinfo = {"sub": "ada@example.org", "email": "else@example.org", "email_verified": True}
    provider.sign_in(sub="ada@example.org", **same)
    provider.sign_in(sub="u1", name="Verified", email="new@example.org", email_verified=True, groups=["shop team"])
    assert [(each["name"], each["email"], each["role"]) for each in provider.people()] == [
        ("ada@example.org", None, None),
        ("Local", "ada@example.org", "admin"),
        ("Verified", "new@example.org", None),
    ]


def test_groups_come_from_userinfo_only_if_it_is_about_the_same_subject(provider):
    provider.userinfo = {"sub": "u1", "groups": ["leads"]}
    assert [provider.sign_in(sub=sub, groups=None)[1].status_code for sub in ("u1", "u2")] == [303, 403]


@pytest.mark.parametrize(
    "fault",
    [
        {"iss": "https://other.example"},
        {"aud": "other", "azp": "srgm"},
        {"nonce": "other"},
        {"nonce": None},
        {"sub": ""},
        {"exp": 1},
        {"key": ECKey.generate_key()},
        {"key": OctKey.import_key("client-secret" * 3), "alg": "HS256"},
        {"returned": {"state": "other"}},
        {"returned": {"error": "access_denied"}},
    ],
    ids=lambda fault: "-".join(fault),
)
def test_a_faulty_answer_signs_nobody_in(provider, fault):
    browser, answer = provider.sign_in(**fault)
    assert (answer.status_code, browser.get("/").status_code, provider.people()) == (401, 303, [])


def test_an_answer_works_only_in_the_browser_that_asked_and_only_once(provider):
    browser, answer = provider.sign_in(wanted="//other.example")
    assert answer.headers["location"] == "/"
    assert [each.get(answer.request.url).status_code for each in (stranger(provider.service), browser)] == [401, 401]


def test_a_removal_holds_until_it_is_undone_and_a_login_lasts_half_a_day(provider, travel):
    provider.sign_in()
    path = f"/v1/people/{provider.people()[0]['id']}"
    assert provider.service.patch(path, json={"role": "read"}).status_code == 409
    assert provider.service.post(f"{path}/link").status_code == 409
    provider.service.ok("DELETE", path)
    assert "was removed" in provider.sign_in()[1].text
    provider.service.ok("POST", f"{path}/readmit")
    browser, _ = provider.sign_in()
    assert browser.get("/people").status_code == 200
    travel(hours=12.1)
    assert browser.get("/people").status_code == 303


def test_a_provider_that_is_down_leaves_the_other_ways_in(provider):
    provider.is_down = True
    browser = stranger(provider.service)
    assert "id.example cannot be reached" in words_of(browser.get("/sign-in/sso").text)
    assert "Use a token instead" in browser.get("/sign-in").text


def test_a_nested_claim_and_a_role_for_everyone(sqlite_service):
    database = sqlite_service.database
    rules = {"oidc_groups_claim": "realm_access.roles", "oidc_roles": "qa=write,*=read"}
    database.settings = database.settings.model_copy(update=rules)
    claims = [{"iss": ISSUER, "sub": "u1", "realm_access": each} for each in ({"roles": ["qa"]}, None)]
    assert [single_sign_on.admit(database, each).role for each in claims] == ["write", "read"]


@pytest.mark.parametrize(
    "roles", [None, "leads", "leads=owner", "leads=owner,qa=read", "qa=read,leads", "a=read;b=admin"]
)
def test_faulty_rules_stop_the_start(roles):
    with pytest.raises(InputError, match="SRGM_OIDC_ROLES"):
        single_sign_on.check_settings(Settings(**SETTINGS | {"oidc_roles": roles}))


def test_a_provider_on_plain_http_is_refused(monkeypatch):
    monkeypatch.setenv("SRGM_OIDC_ISSUER", "http://localhost.example")
    with pytest.raises(InputError, match="https://"):
        Settings.load()
