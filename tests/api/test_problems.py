import pytest
from sqlalchemy import event
from sqlalchemy.exc import OperationalError

from api.http.bodies import MAX_ANONYMOUS_JSON_BYTES
from api.http.problems import MEDIA_TYPE
from srgm.errors import InputError, ServiceError, TooLargeError
from srgm.store.errors import BusyError, ConflictError, NotFoundError
from tests.support.pages import Visitor

JSON = {"Content-Type": "application/json"}


def problem_in(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, MEDIA_TYPE), response.text
    document = response.json()
    assert document["status"] == status and document["title"] and document["type"] == "about:blank"
    return document


def test_each_kind_of_error_has_its_status_and_says_whether_to_retry(sqlite_service):
    kinds = {422: InputError, 404: NotFoundError, 409: ConflictError, 413: TooLargeError, 429: BusyError}

    @sqlite_service.app.get("/raise/{status}")
    def fail(status: int):
        raise ServiceError("Cause\ud800") if status == 503 else kinds[status]("Cause\ud800", field="place")

    for status in [*kinds, 503]:
        response = sqlite_service.get(f"/raise/{status}")
        document = problem_in(response, status)
        assert (document["detail"], document.get("field")) == ("Cause\ufffd", "place" if status in kinds else None)
        assert ("retry-after" in response.headers) == (status in (429, 503))


def test_a_faulty_body_is_refused_by_field_and_never_repeated(sqlite_service):
    events = f"{sqlite_service.project()}/events"
    failure = '{"events": [{"type": "failure", "id": "private", "time": %s}]}'
    for body, field, words in [
        ('{"events": ["private" ', "body", "not valid JSON"),
        ("", "body", "required"),
        ('{"events": [], "event": "private"}', "event", "Check its spelling"),
        ('{"events": [], "\\ud800": "private"}', None, ""),
        (failure % "NaN", "events.0.failure.time", "finite"),
        (failure % "1e999", "events.0.failure.time", "finite"),
        (failure % '"private"', "events.0.failure.time", "number"),
    ]:
        response = sqlite_service.post(events, content=body, headers=JSON)
        document = problem_in(response, 422)
        assert field in (None, document["field"]) and words in document["detail"], document
        assert "private" not in response.text


def test_json_sent_as_a_form_is_told_the_header_it_lacks(sqlite_service):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    response = sqlite_service.post("/v1/projects", content='{"slug": "shop"}', headers=headers)
    assert "Content-Type: application/json" in problem_in(response, 422)["detail"]


def test_many_long_faults_make_a_short_answer(sqlite_service):
    response = sqlite_service.post("/v1/projects", json={f"{number}{'x' * 9000}": 0 for number in range(100)})
    assert len(problem_in(response, 422)["errors"]) == 20 and len(response.content) < 50_000


def test_an_unknown_route_or_method_points_to_the_reference(sqlite_service):
    assert "/docs" in problem_in(sqlite_service.get("/v1/nothing"), 404)["detail"]
    response = sqlite_service.put("/healthz")
    assert "/docs" in problem_in(response, 405)["detail"] and "GET" in response.headers["allow"]


@pytest.mark.parametrize("size", [0, MAX_ANONYMOUS_JSON_BYTES + 1])
def test_a_database_outage_is_a_503_that_keeps_its_cause_private(sqlite_service, size):
    def refuse(*_):
        raise OperationalError("SELECT", None, ConnectionError("the database's address"))

    event.listen(sqlite_service.database.engine, "before_cursor_execute", refuse)
    response = sqlite_service.post("/v1/projects", content='{"slug": "shop"}'.ljust(size), headers=JSON)
    assert "address" not in problem_in(response, 503)["detail"] and response.headers["retry-after"]
    assert [sqlite_service.get(probe).status_code for probe in ("/healthz", "/readyz")] == [200, 503]


def test_a_refusal_has_a_code_and_names_the_field_in_the_terms_of_its_surface(sqlite_service):
    document = problem_in(sqlite_service.post("/v1/projects", json={"slug": "Not a slug!"}), 422)
    assert document["code"] == document["errors"][0]["code"] and document["detail"].startswith("slug: ")
    assert problem_in(sqlite_service.get("/v1/projects/absent"), 404)["code"]

    form = Visitor(sqlite_service).submit("/new-project", name="Shop", slug="Not a slug!")
    assert form.status_code == 422 and "“Short name”: " in form.text and "slug:" not in form.text
    assert "^" not in form.text


def test_an_unknown_address_is_a_page_for_a_browser_only(sqlite_service):
    page = Visitor(sqlite_service).get("/projects/shop/nowhere/at/all", headers={"Accept": "text/html"})
    assert page.status_code == 404 and "There is no such page" in page.text and "<h1>" in page.text
    assert (
        "no such route" in problem_in(sqlite_service.get("/v1/nowhere", headers={"Accept": "text/html"}), 404)["detail"]
    )
