"""A release meeting, in Chromium against a real server, at a desk and on a phone."""

import itertools
import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from srgm import clock
from tests.support.browser import HOSTILE, PATIENCE_MS, watched_page
from tests.support.pages import open_critical_defect, settled_release
from tests.support.processes import fresh
from tests.support.receivers import http_receiver
from tests.support.service import ADMIN_TOKEN

expect.set_options(timeout=PATIENCE_MS)

_numbers = itertools.count()


@pytest.fixture(params=[1280, 360], ids=["desk", "phone"])
def page(request, browser, server):
    with watched_page(browser, str(server.base_url), viewport={"width": request.param, "height": 800}) as page:
        page.request.post("/sign-in", form={"token": ADMIN_TOKEN})
        yield page


@pytest.fixture
def shop(server):
    """The address of a project whose cart is a go, and whose search has two blockers."""
    slug = f"shop-{next(_numbers)}"
    server.post("/v1/projects", json={"slug": slug}).raise_for_status()
    old = {"found_at": (clock.now() - timedelta(days=300)).isoformat(), "component": "search", "title": HOSTILE}
    blockers = [open_critical_defect(id=f"SHOP-{number}", **old) for number in (1, 2)]
    server.post(f"/v1/projects/{slug}/events", json=[*settled_release(component="cart"), *blockers]).raise_for_status()
    fresh(server, f"/v1/projects/{slug}/readiness")
    return f"/projects/{slug}"


def verdict(page):
    return page.locator(".verdict h2")


def assert_on_screen(page, *locators):
    width = page.viewport_size["width"]
    for locator in locators:
        expect(locator).to_be_visible()
        assert locator.evaluate("each => each.getBoundingClientRect().right") <= width
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def take_refusal(page):
    page.errors[:] = [error for error in page.errors if "status of 4" not in error]


def test_blockers_are_waived_together_and_one_is_revoked(page, shop):
    page.goto(shop)
    expect(page.locator("#components")).to_contain_text("search")
    assert_on_screen(page, page.locator("#components").get_by_text("Falling"))
    page.get_by_role("link", name="Waive SHOP-1").click()
    expect(page.get_by_label("SHOP-1")).to_be_checked()
    page.get_by_label("SHOP-2").check()
    page.get_by_label("Because").fill(HOSTILE)
    page.get_by_role("button", name="Waive").click()
    expect(verdict(page)).to_have_text("Go")
    expect(page.locator("#waived")).to_contain_text(f"for all releases: {HOSTILE}")

    page.get_by_role("link", name="Review the waiver of SHOP-2").click()
    revoke = page.get_by_role("button", name="Revoke the waiver of SHOP-2")
    assert_on_screen(page, revoke)
    revoke.click()
    expect(page.locator("#to-waive")).to_contain_text("SHOP-2")
    page.get_by_role("link", name="History").click()
    expect(page.locator("#changes")).to_contain_text("The waiver of SHOP-2 was revoked")
    expect(page.get_by_role("list", name="History")).to_contain_text("Go: every criterion")
    assert_on_screen(page, page.locator("#lines svg.chart"), page.locator(".moves .pill").last)
    with page.expect_download() as download:
        page.locator("#lines").get_by_role("link", name=re.compile("SVG")).click()
    assert download.value.suggested_filename.endswith("-history.svg")


def test_a_decision_needs_a_choice_and_a_reason_and_can_be_opened_and_superseded(page, shop):
    page.goto(shop)
    expect(verdict(page)).to_have_text("No-go")
    assert page.locator("[name=decision]:checked").count() == 0
    page.get_by_label("Ship", exact=True).check()
    page.get_by_role("button", name="Record the decision").click()
    expect(page.locator("#decisions .refusal")).to_contain_text("needs a reason. Give “Because”")
    take_refusal(page)
    reason = "The two blockers are behind a flag that stays off until the hotfix"
    page.get_by_label("Because").fill(reason)
    page.get_by_role("button", name="Record the decision").click()
    assert_on_screen(page, page.locator("#recorded").get_by_text(reason))

    page.locator("#recorded").get_by_role("link", name="Ship").click()
    expect(page.get_by_role("note")).to_contain_text("The evidence as it stood")
    expect(page.locator("#blockers")).to_contain_text("SHOP-2")
    assert_on_screen(page, page.get_by_text(reason))
    page.get_by_role("link", name="Supersede it").click()
    page.get_by_label("Hold", exact=True).check()
    page.get_by_label("Because").fill("The flag is on")
    page.get_by_role("button", name="Record the decision").click()
    expect(page.locator("#recorded")).to_contain_text("superseded by")
    expect(page.locator("#since")).to_contain_text("The flag is on")


def test_the_scope_survives_a_decision_the_tabs_and_the_back_button(page, shop):
    page.goto(shop)
    page.get_by_role("combobox", name="Component").select_option("cart")
    page.get_by_role("button", name="Apply").click()
    expect(verdict(page)).to_have_text("Go")
    page.get_by_label("Ship", exact=True).check()
    page.get_by_role("button", name="Record the decision").click()
    expect(page.locator("#since")).to_contain_text("Component cart only")
    for tab in ("History", "Waivers", "Defects", "Verdict"):
        page.get_by_role("navigation", name="Project").get_by_role("link", name=tab).click()
        expect(page).to_have_url(re.compile("component=cart"))
    page.get_by_role("combobox", name="Component").select_option("")
    page.get_by_role("button", name="Apply").click()
    expect(verdict(page)).to_have_text("No-go")
    expect(page.locator("#recorded")).to_contain_text("Component cart only")
    expect(page.locator("#since")).not_to_contain_text("Ship")
    page.go_back()
    expect(verdict(page)).to_have_text("Go")
    expect(page.get_by_role("combobox", name="Component")).to_have_value("cart")


def test_a_past_view_says_so_throughout_and_hides_what_came_later(page, server, shop):
    server.post(f"/v1{shop}/decisions", json={"decision": "hold", "note": "Decided today"}).raise_for_status()
    server.post(f"/v1{shop}/waivers", json={"defect": "SHOP-1", "reason": "Waived today"}).raise_for_status()
    page.goto(shop)
    page.get_by_label("As of").fill((clock.now() - timedelta(days=200)).date().isoformat())
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".verdict")).to_contain_text("as of")
    expect(page.locator("#blockers")).to_contain_text("2 blockers")
    for tab in ("History", "Waivers", "Verdict"):
        page.get_by_role("navigation", name="Project").get_by_role("link", name=tab).click()
        expect(page).to_have_title(re.compile(f"{tab}|as of"))
        page.mouse.wheel(0, 3000)
        expect(page.get_by_role("note")).to_be_in_viewport()
        expect(page.locator("main")).not_to_contain_text(re.compile("(Decided|Waived) today|Record the decision"))
    page.get_by_role("link", name="Show today’s").click()
    expect(page.locator("#recorded")).to_contain_text("Decided today")


def test_a_channel_is_added_tested_and_removed(page, shop):
    page.goto(f"{shop}/alerts")
    with http_receiver() as receiver:
        page.get_by_label("Address").fill(f"{receiver.url}/hush")
        page.get_by_role("button", name="Add the channel").click()
        expect(page.locator("[data-answer]")).to_contain_text("whsec_")
        receiver.statuses = [404]
        page.get_by_role("button", name="Send a test").click()
        expect(page.locator("#channels .notice")).to_contain_text("The receiver answered 404")
        page.get_by_role("button", name="Send a test").click()
        assert_on_screen(page, page.get_by_text("Delivered"), page.get_by_role("button", name="Remove"))
    assert "hush" not in page.content() and "whsec_" not in page.content()
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#channels")).to_contain_text("Nobody is told yet")
