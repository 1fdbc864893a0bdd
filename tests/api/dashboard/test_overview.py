import re

from sqlalchemy import event, func
from sqlmodel import select

from srgm.store.tables import Project, StoredResult
from tests.support.pages import Visitor, open_critical_defect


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
    assert re.findall(r'value="(2026.*?)"', visitor.get("/projects/shop/releases?edit=1.7").text) == [*dates.values()]
    with sqlite_service.database.read() as session:
        assert session.exec(select(func.count()).select_from(StoredResult)).one() == 2

    visitor.get("/projects/shop?release=1.299")
    sqlite_service.run_jobs()
    assert "1.299 No-go" in visitor.read("/") and "1.298 On request" in visitor.read("/")
