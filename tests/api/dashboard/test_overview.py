import re
from datetime import timedelta

import pytest
from sqlalchemy import event, func
from sqlmodel import select

from srgm.clock import now
from srgm.store.tables import Project, StoredResult
from tests.support.pages import Visitor, open_critical_defect, settled_release


def links_in(response):
    return re.findall(r'<a href="/projects/([^"]+)">(?!No defects)', response.text)


def test_an_empty_server_says_how_to_begin(sqlite_service):
    assert "Make the first project" in Visitor(sqlite_service).read("/")
    assert "Ask an administrator" in Visitor(sqlite_service, "write").read("/")


def test_a_thousand_projects_cost_no_more_queries_than_one_page_of_them(service):
    def add(numbers):
        with service.database.write() as session:
            session.add_all(Project(slug=f"p{number:04}", name=f"Product {number}") for number in numbers)

    def queries_to_poll():
        visitor.get("/")
        statements.clear()
        visitor.get("/")
        return len(statements)

    visitor, statements = Visitor(service), []
    event.listen(service.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    add(range(20))
    for_one_page = queries_to_poll()
    add(range(20, 1000))
    assert 0 < queries_to_poll() == for_one_page
    assert links_in(visitor.get("/?page=50")) == [f"p{number:04}" for number in range(980, 1000)]
    assert links_in(visitor.get("/?search=PRODUCT+777")) == ["p0777"]
    assert "No project here" in visitor.read("/", search="%")


def test_releases_that_only_the_data_name_are_listed_but_not_computed(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    sqlite_service.events(shop, *(open_critical_defect(id=minor, release=f"1.{minor}") for minor in range(300)))
    dates = {"starts_at": "2026-01-05", "ends_at": "2026-02-01T09:30:15"}
    assert visitor.submit("/projects/shop/releases", name="1.7", **dates).status_code == 303

    overview = visitor.get("/")
    assert links_in(overview) == ["shop", *(f"shop?release=1.{minor}" for minor in (7, 299, 298, 297))]
    assert "296 more releases" in overview.text
    assert "Page 6 of 6" in visitor.read("/projects/shop/releases", page=6)
    form = visitor.get("/projects/shop/releases?edit=1.7").text
    assert set(re.findall(r'value="(2026.*?)"', form)) == {"2026-01-05", "2026-02-01"}
    untouched = {f"{mark}{name}": day[:10] for name, day in dates.items() for mark in ("", "was.")}
    assert visitor.submit("/projects/shop/releases/change?release=1.7", **untouched).status_code == 303
    (saved,) = [each for each in sqlite_service.ok("GET", f"{shop}/releases")["items"] if each["declared"]]
    assert saved["ends_at"] == "2026-02-01T09:30:15Z", "a form that shows only the day leaves the time as it is"
    with sqlite_service.database.read() as session:
        assert session.exec(select(func.count()).select_from(StoredResult)).one() == 2

    visitor.get("/projects/shop?release=1.299")
    sqlite_service.run_jobs()
    assert "1.299 No-go" in visitor.read("/") and "1.298 On request" in visitor.read("/")


def test_what_needs_attention_comes_first_and_the_counts_filter(sqlite_service, travel):
    service, visitor = sqlite_service, Visitor(sqlite_service)
    service.events(service.project("a-go"), *settled_release())
    service.project("b-empty")
    service.events(service.project("c-silent"), *settled_release(quiet_until_days_ago=30))
    service.events(service.project("z-blocked"), *settled_release(), open_critical_defect())
    service.run_jobs()
    assert links_in(visitor.get("/")) == ["z-blocked", "c-silent", "b-empty", "a-go"]
    assert "4 All 1 No-go 1 Data in doubt 1 Not enough evidence 1 Go" in visitor.read("/")
    assert links_in(visitor.get("/?state=go")) == ["a-go"]
    travel(days=15)
    visitor = Visitor(service)
    assert links_in(visitor.get("/?state=in-doubt")) == ["a-go", "c-silent"]


def test_a_known_no_go_is_never_folded_away_or_put_on_request(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    sqlite_service.events(shop, *(open_critical_defect(id=minor, release=f"1.{minor}") for minor in range(10)))
    sqlite_service.fresh(f"{shop}/readiness", release="1.0")
    sqlite_service.ok("PUT", f"{shop}/policy", json={})
    assert "1.0 No-go" in visitor.read("/") and "5 more releases" in visitor.read("/")


def test_the_next_ship_dates_are_listed_soonest_first(sqlite_service):
    for slug, days in (("late", 30), ("past", -3), ("soon", 2)):
        ships_at = (now() + timedelta(days=days)).isoformat()
        sqlite_service.ok("PUT", f"{sqlite_service.project(slug)}/releases/1.0", json={"ships_at": ships_at})
    planned = Visitor(sqlite_service).read("/").split("Next to ship")[1].split("Project and release")[0]
    assert re.findall(r"(\w+) 1\.0", planned) == ["soon", "late"]


def test_a_page_past_the_last_leads_to_the_last(sqlite_service):
    for number in range(21):
        sqlite_service.project(f"p{number}")
    assert Visitor(sqlite_service).get("/?search=p&page=9").headers["location"] == "/?search=p&page=2"


@pytest.mark.parametrize(("path", "status"), [("/nowhere", 404), ("/projects/shop/nowhere", 404), ("/sign-out", 405)])
def test_a_browser_gets_a_page_where_an_address_leads_nowhere(sqlite_service, path, status):
    visitor = Visitor(sqlite_service)
    response = visitor.get(path, headers={"Accept": "text/html"})
    assert (response.status_code, "Go to the projects" in response.text) == (status, True)
    assert visitor.get(f"/v1{path}", headers={"Accept": "text/html"}).json()["status"] in (401, 404)


def test_a_project_is_renamed_with_a_confirmation_and_deleted_only_on_purpose(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    visitor.submit("/projects/shop/settings", name="Störe <b>")
    assert sqlite_service.ok("GET", shop)["name"] == "Störe <b>"
    assert ["Saved the project." in visitor.read("/projects/shop/settings") for _ in range(2)] == [True, False]
    assert visitor.submit("/projects/shop/delete", confirmation="yes").status_code == 422
    assert sqlite_service.get(shop).status_code == 200
    visitor.submit("/projects/shop/delete", confirmation="shop")
    assert "Deleted Störe <b>." in visitor.read("/") and sqlite_service.get(shop).status_code == 404
