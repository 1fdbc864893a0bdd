"""The main paths, in Chromium against a real server."""

import itertools
import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.support import ROOT, github
from tests.support.browser import HOSTILE, PATIENCE_MS, watched_page
from tests.support.pages import open_critical_defect, settled_release
from tests.support.processes import Processes
from tests.support.service import ADMIN_TOKEN

expect.set_options(timeout=PATIENCE_MS)

_numbers = itertools.count()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    processes = Processes(tmp_path_factory.mktemp("demo"))
    try:
        # Nothing answers at these, so the demo starts only if it ignores them.
        unusable = {"SRGM_DATABASE_URL": "not a database", "SRGM_REDIS_URL": "not a broker"}
        _, client = processes.serve(command="demo", **unusable)
        client.log = processes.log
        yield client
    finally:
        processes.close()


@pytest.fixture
def signed_out(browser, demo):
    with watched_page(browser, str(demo.base_url)) as page:
        yield page


@pytest.fixture
def page(signed_out):
    signed_out.request.post("/sign-in", form={"token": ADMIN_TOKEN})
    return signed_out


def project_with(demo, *events, **fields):
    slug = f"test-{next(_numbers)}"
    demo.post("/v1/projects", json={"slug": slug, **fields}).raise_for_status()
    send(demo, slug, *events)
    return slug


def send(demo, slug, *events):
    demo.post(f"/v1/projects/{slug}/events", json=list(events)).raise_for_status()


def verdict(page):
    return page.locator(".verdict h2")


def settle(page):
    expect(page.locator("[data-busy]")).to_have_count(0)


def expect_refusal(page, words, status):
    expect(page.get_by_role("alert").filter(has_text=words)).to_be_visible()
    assert f"status of {status}" in page.errors.pop()


def test_the_demos_link_signs_in_and_shows_each_verdict(signed_out, demo):
    page, printed = signed_out, demo.log.read_text()
    assert ADMIN_TOKEN not in printed
    page.goto(re.search(r"Open the demo: (\S+)", printed)[1])
    for name, expected in (("Mobile app", "No-go"), ("Storefront", "Go"), ("Plant monitor", "Not enough evidence")):
        expect(page.locator("tr", has_text=f"{name} (simulated)").locator(".pill")).to_have_text(expected)
    assert "srgm_" not in page.url
    assert page.evaluate("document.cookie") == ""
    assert not (demo.log.parent / "srgm-data").exists()


def test_a_newcomer_gets_from_a_token_to_a_verdict_on_a_file(signed_out):
    page = signed_out
    page.goto("/new-project")
    page.get_by_label("Access token").fill("a wrong token")
    page.keyboard.press("Enter")
    expect_refusal(page, "unknown or revoked", 401)
    page.get_by_label("Access token").fill(ADMIN_TOKEN)
    page.keyboard.press("Enter")

    page.get_by_label("Name", exact=True).fill("Café Orders")
    page.get_by_role("button", name="Make the project").click()
    page.wait_for_url("/projects/cafe-orders/data")
    page.locator("[type=file]").set_input_files({"name": "x.csv", "mimeType": "text/csv", "buffer": b""})
    expect_refusal(page, "no rows", 422)

    log = (ROOT / "srgm" / "examples" / "ntds.csv").read_text()
    dropped = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'ntds.csv')); return d; }", log
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.locator("[data-answer] .figures")).to_contain_text(re.compile(r"Failures\s*26.*250 days", re.DOTALL))
    assert "Found so far" not in page.request.get("/projects/cafe-orders").text()

    page.get_by_role("button", name="Import it").click()
    expect(page.get_by_role("rowheader", name="ntds.csv")).to_be_visible()
    page.get_by_role("navigation", name="Project").get_by_role("link", name="Verdict").click()
    expect(page.locator(".figures div", has_text="Found so far").locator("b")).to_have_text("26")
    expect(page.get_by_role("img", name="U-plot")).to_be_visible()


def test_a_trackers_first_delivery_appears_beside_its_secret(page, demo):
    slug = project_with(demo)
    page.goto(f"/projects/{slug}/data")
    page.get_by_role("button", name="Connect").click()
    expect(page.get_by_text("Waiting for the first delivery")).to_be_visible()
    address, secret = page.locator(".handover code").all_inner_texts()

    issue = github.issue_event(7, datetime.now(UTC), title=HOSTILE, html_url="javascript:alert(3)")
    github.deliver(demo, {"webhook_url": address, "secret": secret}, issue).raise_for_status()
    expect(page.locator("#sources")).to_contain_text(re.compile(r"Connected.*#7 stored", re.DOTALL))
    expect(page.get_by_text(secret)).to_be_visible()

    page.get_by_role("link", name="Defects").click()
    expect(page.get_by_role("cell", name=HOSTILE, exact=True)).to_be_visible()
    (link,) = page.locator("tbody a").all()
    assert link.get_attribute("href").startswith(f"/projects/{slug}/defects/"), "the script's address is no link"


def test_editing_the_policy_changes_the_verdict(page, demo):
    slug = project_with(demo, *settled_release(), open_critical_defect())
    page.goto(f"/projects/{slug}/policy")
    page.get_by_role("button", name="Remove Open and new defects").click()
    page.get_by_label("At most").fill("1")
    page.get_by_label("Kind of criterion").select_option(label="Demonstration")
    page.get_by_role("button", name="Add this criterion").click()
    for label, text in (("Start", "300"), ("Good MTBF", "5"), ("Bad MTBF", "10")):
        page.get_by_label(re.compile(f"^{label}")).fill(text)
    page.get_by_role("button", name="Save the policy").click()
    expect_refusal(page, "Demonstration: good must be better than bad", 422)

    page.get_by_label(re.compile("^Good MTBF")).fill("20")
    page.get_by_role("button", name="Save the policy").click()
    expect(verdict(page)).to_have_text("Go")
    expect(page.get_by_role("img", name="Demonstration chart")).to_be_visible()


def test_polling_follows_the_data_and_leaves_a_half_written_decision_alone(page, demo):
    slug = project_with(demo, *settled_release())
    page.goto(f"/projects/{slug}")
    expect(verdict(page)).to_have_text("Go")
    settle(page)
    page.wait_for_event("response", lambda response: response.status == 304)
    page.get_by_label("Hold", exact=True).check()
    note = page.get_by_label("Because")
    note.fill("Half a")

    send(demo, slug, open_critical_defect())
    expect(verdict(page)).to_have_text("No-go")
    expect(page.get_by_role("status")).to_contain_text("No-go")
    settle(page)
    expect(note).to_be_focused()
    page.keyboard.type(f" thought {HOSTILE}")
    page.keyboard.press("Enter")
    expect(page.locator("#recorded li")).to_contain_text(f"Half a thought {HOSTILE}")
    expect(page.locator("#recorded li")).to_contain_text("No-go")


def test_a_silent_source_holds_the_go_until_someone_vouches_for_it(page, demo):
    page.goto(f"/projects/{project_with(demo, *settled_release(quiet_until_days_ago=30))}")
    expect(verdict(page)).to_have_text("Not enough evidence")
    page.get_by_role("button", name="Nothing is missing up to now").click()
    expect(verdict(page)).to_have_text("Go")


def test_a_page_says_when_it_has_lost_the_server(page):
    page.goto("/")
    page.context.set_offline(True)
    expect(page.get_by_text("What you see may be out of date")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator("#offline")).to_be_hidden()
    page.errors[:] = [error for error in page.errors if "ERR_INTERNET_DISCONNECTED" not in error]


def test_filters_and_what_ifs_work_by_keyboard(page):
    page.goto("/projects/mobile-app")
    page.get_by_label("Component").select_option("camera")
    page.get_by_role("button", name="Apply").press("Enter")
    page.wait_for_url(re.compile("component=camera"))
    page.get_by_label("We test at a pace of").fill("2")
    page.keyboard.press("Enter")
    expect(page.locator("#what-if-answers")).to_contain_text("At that pace")
    expect(page.get_by_label("Component")).to_have_value("camera")


def test_hostile_names_stay_text_and_no_page_is_wider_than_a_phone(page, demo):
    long_name = HOSTILE + "w" * 100
    defects = settled_release(title=long_name, release=long_name, component=long_name)
    slug = project_with(demo, *defects, name=long_name, description=long_name)
    source = demo.post(f"/v1/projects/{slug}/sources", json={"tracker": "jira", "name": long_name}).json()
    page.set_viewport_size({"width": 360, "height": 740})

    def fits():
        settle(page)
        return page.evaluate("document.documentElement.scrollWidth") <= 360

    page.goto("/")
    assert fits()
    page.locator("tbody", has_text=long_name).locator(".release a").click()
    for tab in ("Verdict", "Defects", "Policy", "Share", "Releases", "Data"):
        page.get_by_role("navigation", name="Project").get_by_role("link", name=tab).click()
        expect(page.locator("[aria-current]")).to_have_text(tab)
        expect(page.get_by_role("heading", level=1)).to_contain_text(long_name)
        assert fits(), tab
    for path in (f"/projects/{slug}/sources/{source['id']}", "/tokens", "/projects/storefront?release=2.4"):
        page.goto(path)
        assert fits(), path


def test_the_downloaded_report_stands_alone_and_prints(page, browser, tmp_path):
    page.goto("/projects/storefront?release=2.4")
    expect(page.get_by_role("img", name="U-plot")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    file = tmp_path / download.value.suggested_filename
    download.value.save_as(file)
    assert file.name == "storefront-2.4-report.html"

    with watched_page(browser, file.as_uri(), color_scheme="dark") as report:
        report.goto(file.as_uri())
        expect(verdict(report)).to_have_text("Go")
        for heading in ("Acceptance test", "Pass/fail growth", "The whole system", "Steady operation", "U-plot"):
            expect(report.get_by_role("heading", name=heading)).to_be_visible()

        def ink_is_dark():
            return int(re.search(r"\d+", report.evaluate("getComputedStyle(document.body).color"))[0]) < 128

        assert not ink_is_dark()
        report.emulate_media(media="print")
        assert ink_is_dark()


def test_the_api_docs_load_nothing_from_other_hosts(signed_out):
    signed_out.goto("/docs")
    expect(signed_out.get_by_text("/v1/gauges")).to_be_visible()
