"""Correcting defects and editing rules, in Chromium against a real server, at a desk and on a phone."""

import itertools
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from srgm import clock
from tests.support import github
from tests.support.browser import HOSTILE, PATIENCE_MS, chromium, watched_page
from tests.support.pages import open_critical_defect, settled_release
from tests.support.processes import Processes
from tests.support.service import ADMIN_TOKEN

expect.set_options(timeout=PATIENCE_MS)

_numbers = itertools.count()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    processes = Processes(tmp_path_factory.mktemp("corrections"))
    try:
        yield processes.serve()[1]
    finally:
        processes.close()


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(params=[1280, 360], ids=["desk", "phone"])
def page(request, browser, server):
    with watched_page(browser, str(server.base_url), viewport={"width": request.param, "height": 800}) as page:
        page.request.post("/sign-in", form={"token": ADMIN_TOKEN})
        yield page


@pytest.fixture
def shop(server):
    slug = f"shop-{next(_numbers)}"
    server.post("/v1/projects", json={"slug": slug}).raise_for_status()
    return f"/projects/{slug}"


def send(server, shop, *events):
    server.post(f"/v1{shop}/events", json={"events": list(events)}).raise_for_status()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def confirms(page, text):
    expect(page.locator(".done")).to_contain_text(text)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_defect_is_found_regraded_excluded_restored_and_waived(page, server, shop):
    send(server, shop, *settled_release(), open_critical_defect(id="SHOP-7", title=f"Kasse stürzt ab {HOSTILE}"))
    page.goto(f"{shop}/defects")
    page.get_by_label("Key or title").fill("STÜRZT kasse")
    page.keyboard.press("Enter")
    expect(page.locator("#defects h2")).to_contain_text("1 defect,")
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.locator("#defect")).to_contain_text("It counts as an open defect")
    expect(page.locator("#reports li")).to_contain_text("Severity: critical")

    page.get_by_label("Because").fill(HOSTILE)
    page.locator("[name=correction]").select_option("low")
    press(page, "Correct")
    confirms(page, "Regraded SHOP-7 as low.")
    expect(page.locator("#defect")).to_contain_text(f"regraded it as low: {HOSTILE}")

    page.get_by_label("Because").fill("A test record")
    page.locator("[name=correction]").select_option("exclude")
    press(page, "Correct")
    confirms(page, "Excluded SHOP-7.")
    assert server.get(f"/v1{shop}/defects", params={"state": "open"}).json()["total"] == 0

    press(page, "Undo the exclusion")
    confirms(page, "Undid the correction to SHOP-7.")
    assert server.get(f"/v1{shop}/defects/SHOP-7").json()["severity"] == "critical"

    page.get_by_role("link", name="Waive it").click()
    page.get_by_label("Because").fill("Behind a flag")
    press(page, "Waive")
    confirms(page, "Waived SHOP-7.")
    page.goto(f"{shop}/defects/shop-7")
    expect(page.locator("#defect")).to_contain_text("for all releases: Behind a flag")


def test_an_open_tab_follows_new_defects_while_a_search_is_typed(page, server, shop):
    page.goto(f"{shop}/defects")
    page.get_by_label("Key or title").fill("half a wo")
    send(server, shop, open_critical_defect(title="Cart crashes"))
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(page.get_by_role("link", name="Cart crashes")).to_be_visible()
    expect(page.get_by_label("Key or title")).to_have_value("half a wo")


def test_a_team_with_its_own_label_gets_from_the_verdict_to_its_defects(page, server, shop):
    source = github.connect(server, f"/v1{shop}")
    for number, label in enumerate(["Kaputt", "Kaputt", HOSTILE], 1):
        event = github.issue_event(number, clock.now() - timedelta(days=number), labels=[label])
        github.deliver(server, source, event).raise_for_status()
    page.goto(shop)
    page.get_by_role("link", name="Choose what counts as a defect").click()
    expect(page.locator("li", has_text="Kaputt")).to_contain_text("2 issues: none counted")
    page.get_by_label(HOSTILE).select_option(label="Marks a defect")
    press(page, "Preview the counts")
    expect(page.get_by_role("row", name="Defects 0 1")).to_be_in_viewport()

    page.get_by_label(HOSTILE).select_option(label="Marks no defect")
    page.get_by_label("Kaputt").select_option(label="Marks a defect")
    press(page, "Preview the counts")
    expect(page.get_by_role("row", name="Defects 0 2")).to_be_in_viewport()
    press(page, "Save the rules")
    confirms(page, "Saved the rules. 2 issues came out differently.")
    assert server.get(f"/v1{shop}/defects").json()["total"] == 2


def test_the_doubt_about_a_word_leads_to_its_answer_and_a_second_admin_is_told(page, server, shop):
    send(server, shop, *settled_release())
    found = (clock.now() - timedelta(days=390)).date()
    export = f"Key,Type,Priority,Status,Created\nSHOP-1,Bug,Zorp,Open,{found}\n"
    server.post(f"/v1{shop}/imports", content=export, params={"accept_warnings": True}).raise_for_status()
    page.goto(shop)
    page.get_by_role("link", name="Say what they mean").click()
    second = page.context.new_page()
    second.goto(f"{shop}/rules")
    for each, answer in ((page, "Critical"), (second, "Low")):
        each.get_by_label("Priority Zorp").select_option(label=answer)
        press(each, "Preview the counts")
    press(page, "Save the rules")
    confirms(page, "Saved the rules.")
    expect(page.locator("#questions")).to_have_count(0)

    press(second, "Save the rules")
    expect(second.locator("#rules .refusal")).to_contain_text("Someone changed these rules")
    expect(second.locator("#rules .refusal")).to_be_in_viewport()
    assert server.get(f"/v1{shop}/defects/SHOP-1").json()["severity"] == "critical"
