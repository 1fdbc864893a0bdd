"""The Releases and Policy pages, in Chromium against a real server."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.browser import HOSTILE, PATIENCE_MS, watched_page
from tests.support.service import ADMIN_TOKEN

expect.set_options(timeout=PATIENCE_MS)

TODAY = datetime.now(UTC).date()


@pytest.fixture
def page(browser, server):
    with watched_page(browser, str(server.base_url)) as opened:
        opened.request.post("/sign-in", form={"token": ADMIN_TOKEN})
        yield opened


def press(page, button, confirmation):
    page.get_by_role("button", name=button).click()
    expect(page.get_by_text(confirmation)).to_be_visible()


def refused(page, button, words, status):
    page.get_by_role("button", name=button).click()
    expect(page.get_by_role("alert").filter(has_text=words)).to_be_visible()
    assert f"status of {status}" in page.errors.pop()


def test_a_release_is_declared_moved_renamed_and_deleted(page, server):
    server.post("/v1/projects", json={"slug": "dated"}).raise_for_status()
    page.goto("/projects/dated/releases")
    page.get_by_label(re.compile("^Name")).fill("ui/design")
    page.get_by_label(re.compile("^Ship date")).fill(str(TODAY - timedelta(days=3)))
    page.get_by_label(re.compile("^Testing began")).fill("2020-02-01")
    page.get_by_label(re.compile("^Ends before")).fill("2020-01-01")
    refused(page, "Save the release", "“Ends before” must be after “Testing began”", 422)
    page.get_by_label(re.compile("^Ends before")).fill("")
    press(page, "Save the release", "Declared release ui/design.")

    page.get_by_label(re.compile("^Name")).fill("ui/design")
    refused(page, "Save the release", "There is already a release", 409)
    page.get_by_label("New ship date of ui/design").fill(str(TODAY + timedelta(days=7)))
    press(page, "Move the date", "Saved release ui/design.")
    expect(page.locator("#passed")).to_have_count(0)

    page.get_by_role("link", name="Edit ui/design").click()
    expect(page.get_by_role("heading", name="Edit ui/design")).to_be_visible()
    page.get_by_label(re.compile("^Name")).fill(HOSTILE)
    press(page, "Save the release", f"Saved release {HOSTILE}.")
    (release,) = server.get("/v1/projects/dated/releases").json()["items"]
    assert (release["name"], release["starts_at"][:10]) == (HOSTILE, "2020-02-01")

    page.get_by_role("link", name=re.compile("^Edit")).click()
    press(page, "Delete the release", "Deleted release")
    expect(page.get_by_text("No releases here")).to_be_visible()


def test_a_file_of_ship_dates_is_uploaded(page, server):
    server.post("/v1/projects", json={"slug": "uploaded"}).raise_for_status()
    page.goto("/projects/uploaded/releases")

    def choose(text):
        file = {"name": "dates.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.get_by_label("File of ship dates").set_input_files(file)

    choose("release,date\n2.2,2020-01-15\n2.3,soon")
    refused(page, "Upload the dates", "Line 3", 422)
    choose("release,date\n2.2,2020-01-15\n2.3,2020-05-20")
    press(page, "Upload the dates", "Updated 2 releases.")
    expect(page.locator("#releases")).to_contain_text("Shipped 20 May 2020")


def test_the_policy_form_catches_a_share_and_a_colleagues_change(page, server):
    server.post("/v1/projects", json={"slug": "strict"}).raise_for_status()
    page.goto("/projects/strict/policy")
    page.get_by_label("Kind of criterion").select_option(label="Reliability per run")
    page.get_by_role("button", name="Add this criterion").click()
    for typed, words in (("0.99", "For 99%, type 99"), ("150", "%")):
        page.get_by_label(re.compile("^At least")).fill(typed)
        refused(page, "Save the policy", words, 422)
        expect(page.get_by_label(re.compile("^At least"))).to_be_focused()
    page.get_by_label(re.compile("^At least")).fill("99")
    press(page, "Save the policy", "Saved the policy for the whole project.")
    assert server.get("/v1/projects/strict/policy").json()["criteria"][2]["at_least"] == 0.99

    page.goto("/projects/strict/policy")
    server.put("/v1/projects/strict/policy", json={"min_defects": 3}).raise_for_status()
    refused(page, "Save the policy", "Someone changed this policy", 409)
