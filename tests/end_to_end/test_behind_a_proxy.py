"""A team's first day, in a browser: through nginx with HTTPS and a path prefix, and a real OpenID Connect provider."""

import re
import shutil
import ssl
import sys
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect

from tests.support import require
from tests.support.browser import HOSTILE, PATIENCE_MS, chromium, watched_page
from tests.support.certificates import self_signed
from tests.support.pages import settled_release
from tests.support.processes import Processes, eventually, free_port, fresh
from tests.support.service import ADMIN_TOKEN, bearer

PASSWORD = "four plain words here"
PHONE = {"viewport": {"width": 360, "height": 740}}
TARGETS = "all => all.map(it => new URL(it.getAttribute('href') ?? it.getAttribute('action'), location).href)"
NGINX = """daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{
  access_log off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {{
    listen 127.0.0.1:{port} ssl; ssl_certificate {pem}; ssl_certificate_key {pem};
    location /tools/srgm/ {{
      proxy_pass http://127.0.0.1:{inner}{path};
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-For $remote_addr;
      proxy_set_header X-Forwarded-Proto https;
    }}
  }}
}}"""

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module", params=["/", ""], ids=["stripped", "kept"])
def site(request, tmp_path_factory):
    """An admin's client that goes through the proxy, to a server that has one project."""
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    require(nginx, "nginx is not installed")
    with closing(Processes(tmp_path_factory.mktemp("proxy"))) as processes:
        port, inner, provider = free_port(), free_port(), free_port()
        pem, public = self_signed(processes.folder, "localhost"), f"https://localhost:{port}/tools/srgm"
        (processes.folder / "nginx.conf").write_text(NGINX.format(port=port, inner=inner, pem=pem, path=request.param))
        processes.start(nginx, "-p", processes.folder, "-c", "nginx.conf", "-e", "stderr")
        processes.start(sys.executable, "-m", "oidc_provider_mock", "--port", provider, "--require-nonce", "true")
        processes.serve(
            inner,
            SRGM_PUBLIC_URL=public,
            SRGM_OIDC_ISSUER=f"http://127.0.0.1:{provider}",
            SRGM_OIDC_CLIENT_ID="srgm",
            SRGM_OIDC_CLIENT_SECRET="client-secret",
            SRGM_OIDC_ROLES="qa=write:shop",
        )
        claims = {"name": "Bo", "email": "bo@example.org", "email_verified": True, "groups": ["qa"]}
        eventually(lambda: httpx.put(f"http://127.0.0.1:{provider}/users/bo", json=claims).is_success)
        trusted = ssl.create_default_context(cafile=pem)
        with httpx.Client(base_url=public, headers=bearer(ADMIN_TOKEN), verify=trusted, timeout=60) as client:
            client.post("/v1/projects", json={"slug": "shop", "name": "Web shop"}).raise_for_status()
            client.post("/v1/projects/shop/events", json=settled_release(release="1.0")).raise_for_status()
            fresh(client, "/v1/projects/shop/readiness")
            client.public, client.provider = public, f"http://127.0.0.1:{provider}"
            yield client


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def opened(browser, site, **options):
    """A page that fails its test on any request outside the prefix."""
    return watched_page(browser, site.public, ignore_https_errors=True, **options)


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_from_the_first_account_to_a_colleague_and_their_removal(browser, site):
    with opened(browser, site, **PHONE) as admin, opened(browser, site, **PHONE) as colleague:
        admin.goto(f"{site.public}/first-account")
        admin.get_by_label("Admin token").fill(ADMIN_TOKEN)
        admin.get_by_label("E-mail address").fill("ada@example.org")
        admin.get_by_label("Password").fill(PASSWORD)
        press(admin, "Make the account")
        follow(admin, "People")
        (cookie,) = admin.context.cookies()
        assert (cookie["path"], cookie["secure"], cookie["httpOnly"]) == ("/tools/srgm", True, True)
        admin.get_by_label("E-mail address").fill("cy@example.org")
        admin.get_by_label("Name").fill(HOSTILE)
        admin.get_by_label("Web shop").check()
        press(admin, "Make an invitation link")

        colleague.goto(admin.locator(".handover code").inner_text())
        colleague.get_by_label("Password").fill(PASSWORD)
        press(colleague, "Save and sign in")
        press(colleague, "Sign out")
        colleague.get_by_text("Use a token instead").wait_for()
        colleague.goto(f"{site.public}/account")
        colleague.get_by_label("E-mail address").fill("cy@example.org")
        colleague.get_by_label("Password").fill(PASSWORD)
        press(colleague, "Sign in")
        expect(colleague.get_by_role("heading", level=1)).to_have_text(HOSTILE)
        assert fits(colleague) and fits(admin)

        follow(admin, HOSTILE)
        press(admin, "Remove this person")
        expect(admin.locator(".done")).to_contain_text("The badge address of Web shop still works")
        follow(admin, "the audit trail")
        expect(admin.get_by_role("listitem").first).to_contain_text(f"Person removed: {HOSTILE}")
        assert fits(admin)
        colleague.reload()
        expect(colleague.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_single_sign_on_leads_back_to_the_page_that_was_asked_for(browser, site):
    with browser.new_context(ignore_https_errors=True) as context:
        # The provider's own page would load a stylesheet from the internet.
        context.route(lambda url: not url.startswith((site.public, site.provider)), lambda route: route.abort())
        page = context.new_page()
        page.goto(f"{site.public}/projects/shop/releases")
        follow(page, "Continue with single sign-on")
        page.locator("input[name=sub]").fill("bo")
        page.keyboard.press("Enter")
        expect(page.locator(".who")).to_have_text("Bo (bo@example.org) · write")
        assert page.url == f"{site.public}/projects/shop/releases"
        assert [each["secure"] for each in context.cookies(page.url) if each["name"].startswith("srgm")] == [True]


def test_a_double_click_makes_one_token_and_revoke_is_on_a_phones_screen(browser, site):
    with opened(browser, site, **PHONE) as page:
        page.goto(f"{site.public}/tokens")
        page.get_by_text("Use a token instead").click()
        page.get_by_label("Access token").fill(ADMIN_TOKEN)
        press(page, "Use the token")
        name = "the-nightly-pipeline-" * 5
        page.get_by_label("Who will use it").fill(name)
        page.get_by_label("Project").select_option(label="Web shop")
        page.get_by_role("button", name="Make the token").dblclick()
        revoke = page.get_by_role("button", name=f"Revoke {name}")
        box = revoke.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= PHONE["viewport"]["width"] and fits(page)
        assert [each["project"] for each in site.get("/v1/tokens").json()["items"] if each["name"] == name] == ["shop"]
        revoke.click()
        expect(page.locator(".done")).to_contain_text("badge address of Web shop")


def test_every_tab_link_and_the_api_page_stay_under_the_prefix(browser, site):
    with opened(browser, site) as page:
        page.request.post(f"{site.public}/sign-in", form={"token": ADMIN_TOKEN})
        page.goto(f"{site.public}/projects/shop")
        for tab in page.locator(".tabs a").evaluate_all("links => links.map(link => link.href)"):
            assert page.goto(tab).status == 200
            targets = page.locator("a[href], form[action]").evaluate_all(TARGETS)
            assert [each for each in targets if not each.startswith(f"{site.public}/")] == [], tab
        page.goto(f"{site.public}/docs")
        page.get_by_text("Healthz", exact=False).first.click()
        press(page, "Try it out")
        with page.expect_response(f"{site.public}/healthz") as answer:
            press(page, "Execute")
        assert answer.value.ok


def test_addresses_that_the_api_hands_out_work_through_the_proxy(site):
    badge = site.get("/v1/projects/shop/badge").json()["url"]
    assert badge.startswith(site.public) and site.get(badge).status_code == 200
    source = site.post("/v1/projects/shop/sources", json={"tracker": "github"}).json()
    assert re.fullmatch(rf"{site.public}/v1/hooks/\w+", source["webhook_url"])
    assert site.post(source["webhook_url"], json={}).status_code == 401
    assert site.get("/v1/projects/", follow_redirects=True).url == f"{site.public}/v1/projects"
