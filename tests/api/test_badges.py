from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from fastapi.testclient import TestClient

from api.routes import badges
from tests.support.browser import HOSTILE
from tests.support.pages import open_critical_defect, settled_release


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(badges, "_PAUSES", ())


def says(service, url, **params):
    response = TestClient(service.app).get(url, params=params)
    assert response.headers["content-type"] == "image/svg+xml" and "no-cache" in response.headers["cache-control"]
    return ElementTree.fromstring(response.text).get("aria-label")


def test_the_badge_follows_the_verdict_and_is_never_go_when_stale_or_silent(service, travel):
    shop = service.project()
    url = service.ok("GET", f"{shop}/badge")["url"]
    service.events(shop, *settled_release())
    assert says(service, url) == "release: computing"
    service.run_jobs()
    assert says(service, url) == "release: go"
    unchanged = {"If-None-Match": service.get(url).headers["etag"]}
    assert service.get(url, headers=unchanged).status_code == 304

    travel(days=15)
    assert says(service, url) == "release: not enough evidence"
    assert service.get(url, headers=unchanged).status_code == 200
    travel(days=-15)
    service.events(shop, open_critical_defect())
    assert says(service, url) == "release: no-go", "a new blocker needs no forecast"
    service.run_jobs()
    assert says(service, url) == "release: no-go"


def test_a_release_name_stays_text_and_an_unknown_one_reveals_nothing(sqlite_service):
    shop = sqlite_service.project()
    url = sqlite_service.ok("GET", f"{shop}/badge")["url"]
    sqlite_service.events(shop, open_critical_defect(release=HOSTILE))
    assert says(sqlite_service, url, release=HOSTILE) == f"{HOSTILE[:39]}…: computing"
    assert says(sqlite_service, url, release="go") == "release: not found"


def test_only_an_admin_replaces_the_address_and_the_old_one_dies(sqlite_service):
    shop = sqlite_service.project()
    old = sqlite_service.ok("GET", f"{shop}/badge", headers=sqlite_service.token("read"))["url"]
    assert sqlite_service.post(f"{shop}/badge", headers=sqlite_service.token("write")).status_code == 403
    new = sqlite_service.ok("POST", f"{shop}/badge")["url"]
    assert (sqlite_service.get(old).status_code, sqlite_service.get(new).status_code) == (404, 200)


def test_the_first_viewer_of_an_undeclared_releases_badge_gets_its_verdict(sqlite_service, monkeypatch):
    async def sleep(pause):
        if pause:
            sqlite_service.run_jobs()

    monkeypatch.setattr(badges, "_PAUSES", (1,))
    monkeypatch.setattr(badges, "asyncio", SimpleNamespace(sleep=sleep))
    shop = sqlite_service.project()
    url = sqlite_service.ok("GET", f"{shop}/badge")["url"]
    sqlite_service.events(shop, *settled_release(release="2.0", component="cart"))
    assert says(sqlite_service, url, release="2.0") == "2.0: go"
    sqlite_service.ok("PUT", f"{shop}/policy", json={})
    assert says(sqlite_service, url, release="2.0") == "2.0: go"
    assert says(sqlite_service, url, release="2.0", component="cart") == "cart in 2.0: go"
    assert sqlite_service.head(url).status_code == 200
