import re
from datetime import timedelta

import pytest

from srgm.clock import now
from srgm.design import read_design
from srgm.examples import DIRECTORY
from srgm.service import assessments
from srgm.store import jobs
from tests.support.meeting import without_model_tables  # noqa: F401
from tests.support.pages import Visitor, open_critical_defect, settled_release, words_of
from worker import runner

PAGE = "/projects/shop"
GO = "Every criterion of the default policy is met"
SECTIONS = ("Acceptance test", "Pass/fail growth", "The whole system", "Design estimate")


@pytest.fixture
def shop(sqlite_service):
    return sqlite_service.project()


@pytest.fixture
def visitor(sqlite_service):
    return Visitor(sqlite_service)


@pytest.fixture
def computed(sqlite_service, visitor):
    """The words of the page once its verdict has been computed."""

    def read(**params):
        visitor.get(PAGE, params=params)
        sqlite_service.run_jobs()
        return visitor.read(PAGE, **params)

    return read


def test_each_state_says_what_to_do_and_only_a_fresh_one_says_go(service):
    shop, visitor = service.project(), Visitor(service)
    assert "The first forecast is on its way" in visitor.read(PAGE)
    assert visitor.get(f"{PAGE}/report.html").status_code == 409
    service.run_jobs()
    assert "No defects yet Drop in a tracker export" in visitor.read(PAGE)

    service.events(shop, *settled_release())
    service.run_jobs()
    assert GO in visitor.read(PAGE) and GO in visitor.read(f"{PAGE}/report.html")

    service.ok("PUT", f"{shop}/policy", json={"min_defects": 11})
    stale = visitor.read(PAGE)
    assert "New data have arrived" in stale and "Not enough evidence Whole project The data have changed" in stale
    assert GO not in stale and GO not in visitor.read(f"{PAGE}/report.html")
    assert "Not enough evidence" in visitor.read("/") and "updating" in visitor.read("/")

    service.run_jobs()
    service.events(shop, open_critical_defect())
    assert "No-go Whole project 1 critical defect is open" in visitor.read(PAGE)


def test_a_job_that_was_given_up_is_shown_and_never_go(sqlite_service, shop, visitor, computed, monkeypatch, travel):
    sqlite_service.events(shop, *settled_release())
    assert GO in computed()

    def fail(*_arguments):
        raise ArithmeticError("no convergence")

    monkeypatch.setattr(assessments, "assess", fail)
    monkeypatch.setattr(assessments, "compare", fail)
    sqlite_service.events(shop, open_critical_defect())
    visitor.get(PAGE, params={"min_severity": "high"})
    for _ in range(4):
        travel(minutes=1)
        while runner.run_next(sqlite_service.database, [jobs.COMPUTE]):
            pass
    page = visitor.read(PAGE)
    assert "could not be refreshed" in page and GO not in page
    assert "There is no forecast. Computing this was given up" in visitor.read(PAGE, min_severity="high")
    assert "refresh failed" in visitor.read("/")


def test_an_unchanged_page_is_not_sent_again_until_time_spoils_its_go(sqlite_service, shop, visitor, computed, travel):
    sqlite_service.events(shop, *settled_release())
    sqlite_service.ok("PUT", f"{shop}/policy", json={"max_silence_days": 0.02})
    computed()
    for path in (PAGE, "/"):
        assert visitor.get(path, headers={"If-None-Match": visitor.get(path).headers["etag"]}).status_code == 304
    tags = {path: visitor.get(path).headers["etag"] for path in (PAGE, "/")}
    travel(minutes=40)
    for path, tag in tags.items():
        assert "Not enough evidence" in words_of(visitor.get(path, headers={"If-None-Match": tag}).text)


def test_a_decision_is_refused_once_the_verdict_on_the_page_is_old(sqlite_service, shop, visitor, computed):
    sqlite_service.events(shop, *settled_release())
    computed()
    seen = sqlite_service.ok("GET", shop)["data_version"]
    before = visitor.get(PAGE)
    assert f'name="data_version" value="{seen}"' in before.text
    assert visitor.submit(f"{PAGE}/decisions", decision="ship", note="All clear", data_version=seen).status_code == 303
    after = visitor.get(PAGE, headers={"If-None-Match": before.headers["etag"]})
    assert re.search(
        "Ship Whole project All clear No. 1, by SRGM_ADMIN_TOKEN .*? Verdict then Go", words_of(after.text)
    )
    assert "All clear" in visitor.read(f"{PAGE}/report.html")

    sqlite_service.events(shop, open_critical_defect())
    sqlite_service.run_jobs()
    assert visitor.submit(f"{PAGE}/decisions", decision="ship", data_version=seen).status_code == 409


def test_sections_appear_only_with_their_data(sqlite_service, shop, computed):
    sqlite_service.events(shop, *settled_release(release="1.0"))
    assert not [heading for heading in SECTIONS if heading in computed(release="1.0")]
    sqlite_service.events(shop, {"type": "stage", "id": 1, "runs": 200, "failures": 3, "release": "1.0"})
    page = computed(release="1.0")
    assert [heading for heading in SECTIONS if heading in page] == ["Pass/fail growth"]
    assert "3 of 200 runs failed" in page and "not independent evidence" in page


def test_a_design_without_defects_is_shown_as_a_prior(sqlite_service, shop, computed):
    design = read_design(DIRECTORY / "design-template.toml").model_dump(mode="json", exclude_unset=True)
    sqlite_service.ok("PUT", f"{shop}/releases/a/b/design", json=design)
    page = computed(release="a/b")
    assert "Not enough evidence" in page and "design's estimate alone" in page
    assert "Defects by Halstead’s count 373" in page and "Still to be found" in page


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        ({"pace": 2}, "At that pace"),
        ({"ship_in": 20}, "If you ship"),
        ({"mission": 5, "horizon": 7}, "New in the next 7 days"),
    ],
)
def test_a_what_if_is_answered_below_a_verdict_that_stays(sqlite_service, shop, visitor, computed, question, answer):
    sqlite_service.events(shop, *settled_release())
    computed()
    waiting = visitor.read(PAGE, **question)
    assert GO in waiting and "Working it out" in waiting
    assert answer in computed(**question) and answer in visitor.read(f"{PAGE}/report.html", **question)


def test_a_bad_what_if_or_filter_is_explained(sqlite_service, shop, visitor, computed):
    sqlite_service.events(shop, *settled_release(component="cart"))
    page = computed(test_cost="5", horizon="", utm_source="mail")
    assert GO in page and "Give “Testing costs” and “An escaped defect costs” together" in page
    misspelt = visitor.get(PAGE, params={"component": "carts"})
    assert misspelt.status_code == 404 and "This project has: cart" in misspelt.text
    assert visitor.get(PAGE, params={"min_severity": "dire"}).status_code == 422


def test_as_of_shows_the_verdict_of_that_day(sqlite_service, shop, computed):
    sqlite_service.events(shop, *settled_release())
    page = computed(as_of=(now() - timedelta(days=380)).date().isoformat())
    assert "No-go" in page and "As it stood on" in page and "Record the decision" not in page


def test_only_web_addresses_become_links(sqlite_service, shop, visitor):
    rows = "id,created,url\n1,2026-01-01,https://tracker.example/1\n2,2026-01-02,javascript:alert(1)\n"
    sqlite_service.ok("POST", f"{shop}/imports", content=rows)
    page = visitor.get(f"{PAGE}/defects").text
    assert "2 defects" in page and 'href="https://tracker.example/1"' in page and "javascript:" not in page
