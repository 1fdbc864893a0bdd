from datetime import UTC, datetime, timedelta

from tests.support.pages import Visitor, words_of
from tests.support.service import defect_events

PAGE = "/projects/shop/releases"
NOW = datetime.now(UTC)


def stored(service, name):
    return next(each for each in service.ok("GET", "/v1/projects/shop/releases")["items"] if each["name"] == name)


def test_declaring_a_name_again_is_refused_and_erases_nothing(sqlite_service):
    sqlite_service.project()
    visitor = Visitor(sqlite_service)
    assert visitor.submit(PAGE, name="ui/design", ships_at="2030-03-01", includes="ui/*, ux").status_code == 303
    response = visitor.submit(PAGE, name="UI/design")
    assert response.status_code == 409 and "Edit that one" in words_of(response.text)
    release = stored(sqlite_service, "ui/design")
    assert (release["ships_at"][:10], release["includes"]) == ("2030-03-01", ["ui/*", "ux"])


def test_an_edit_saves_only_the_fields_that_were_edited(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    sqlite_service.ok(
        "PUT", f"{shop}/releases/2.0", json={"starts_at": "2030-01-01T09:30:00Z", "ends_at": "2030-06-01"}
    )
    sqlite_service.ok("POST", f"{shop}/ship-dates", json={"items": [{"name": "2.0", "ships_at": "2030-04-01"}]})
    opened = {"name": "2.0", "starts_at": "2030-01-01", "ends_at": "2030-06-01", "ships_at": "2030-03-01"}
    was = {f"was.{name}": value for name, value in opened.items()}
    visitor.submit(f"{PAGE}/change?release=2.0", **was, **opened | {"ends_at": "", "finished": "true"})
    release = stored(sqlite_service, "2.0")
    assert (release["starts_at"], release["ends_at"], release["finished"]) == ("2030-01-01T09:30:00Z", None, True)
    assert (release["ships_at"][:10], release["ship_date_source"]) == ("2030-04-01", "upload")


def test_suggested_includes_gather_the_versions_and_then_go_away(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    for name in ("2.3.0", "2.3.1", "2.3.0-rc1", "2.30.1"):
        sqlite_service.events(shop, *defect_events([0], NOW - timedelta(days=9), prefix=name, release=name))
    assert "Gather under 2.3 2.3.0, 2.3.0-rc1, 2.3.1" in visitor.read(PAGE)
    visitor.submit(f"{PAGE}/gather?release=2.3")
    assert sqlite_service.ok("GET", f"{shop}/defects", params={"release": "2.3"})["total"] == 3
    assert "Gather under" not in visitor.read(PAGE)


def test_a_reader_sees_the_dates_and_can_change_nothing(sqlite_service):
    shop = sqlite_service.project()
    sqlite_service.ok("PUT", f"{shop}/releases/2.0", json={"ships_at": str(NOW.date() - timedelta(days=3))})
    reader, writer = Visitor(sqlite_service, "read"), Visitor(sqlite_service, "write")
    assert "Shipped" in reader.read(PAGE) and "Move the date" not in reader.read(PAGE)
    for action in ("", "/change?release=2.0", "/gather", "/dates", "/delete?release=2.0"):
        assert reader.submit(PAGE + action, name="3.0").status_code == 403
    assert writer.submit(f"{PAGE}/delete?release=2.0").status_code == 403
