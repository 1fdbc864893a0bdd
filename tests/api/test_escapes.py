import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.products import product_defects, product_events, ship_days, write_product

NOW = datetime.now(UTC)
SHIPS = NOW + timedelta(days=5)


def product(service, slug="shop", until=NOW, **shape):
    path = service.project(slug)
    service.events(path, *product_events(product_defects(SHIPS, **shape), until))
    items = [{"name": name, "ships_at": str(day), "includes": [f"{name}.*"]} for name, day in ship_days(SHIPS).items()]
    service.ok("POST", f"{path}/ship-dates", json={"items": items})
    return path


def test_a_dated_release_is_forecast_and_judged_by_its_escapes(service):
    shop = product(service, own_before=25, spelt="{}.1")
    forecast = service.fresh(f"{shop}/forecast", release="2.5")
    escapes, life = forecast["escapes"], forecast["residual_defects"]["within_life"]
    assert (escapes["days"], escapes["usual"], life["period"]) == (90, 30, "the first year after shipping")
    assert escapes["low"] < escapes["median"] < escapes["high"] <= life["high"]
    readiness = service.fresh(f"{shop}/readiness", release="2.5")
    assert (readiness["verdict"], readiness["criteria"][1]["limit"]) == ("go", 50)
    assert service.fresh(f"{shop}/forecast", release="2.5", escape_days=30)["escapes"]["median"] < escapes["median"]
    for part in ({"component": "cart"}, {"min_severity": "critical"}):
        narrowed = service.fresh(f"{shop}/forecast", release="2.5", **part)
        assert 0 < narrowed["escapes"]["high"] < escapes["high"]
        assert narrowed["new_defects"]["high"] <= forecast["new_defects"]["high"]


def test_where_no_defect_names_a_release_all_of_them_count(sqlite_service):
    shop = sqlite_service.project()
    unnamed = [each._replace(releases=()) for each in product_defects(SHIPS)]
    sqlite_service.events(shop, *product_events(unnamed, NOW))
    for name, day in ship_days(SHIPS).items():
        sqlite_service.ok("PUT", f"{shop}/releases/{name}", json={"ships_at": str(day), "finished": True})
    escapes = sqlite_service.fresh(f"{shop}/forecast", release="2.5")["escapes"]
    assert escapes["counts"] == "product" and escapes["usual"] > 30


def test_nothing_after_as_of_reaches_the_forecast(sqlite_service):
    day = ship_days(SHIPS)["2.3"] - timedelta(days=10)
    then = datetime(day.year, day.month, day.day, 23, 59, 59, 999_999, tzinfo=UTC)
    knowing, unknowing = product(sqlite_service), product(sqlite_service, "earlier", until=then)
    for name in ("2.4", "2.5"):
        sqlite_service.ok("DELETE", f"{unknowing}/releases/{name}")
    one, other = (
        sqlite_service.fresh(f"{path}/forecast", release="2.3", as_of=str(day)) for path in (knowing, unknowing)
    )
    assert one["escapes"] | {"track_record": []} == other["escapes"] | {"track_record": []}
    assert not one["escapes"]["shipped"]


@pytest.mark.parametrize("blocked", [False, True])
def test_a_file_gets_the_same_answer_from_the_command_and_from_a_server(run, sqlite_service, tmp_path, blocked):
    defects = [each for each in product_defects(SHIPS, own_before=25) if each.found_at <= NOW]
    export, shop = write_product(tmp_path / "bugs.csv", defects, blocked), sqlite_service.project()
    (dates := tmp_path / "dates.toml").write_text("".join(f'"{n}" = {day}\n' for n, day in ship_days(SHIPS).items()))
    sqlite_service.ok("POST", f"{shop}/imports", content=export.read_bytes())
    sqlite_service.ok("POST", f"{shop}/ship-dates", json=json.loads(run("ship-dates", dates, "--json").stdout))
    served = sqlite_service.fresh(f"{shop}/readiness", release="2.5")
    local = json.loads(run("gate", export, "--release", "2.5", "--ship-dates", dates, "--json").stdout)
    assert local["verdict"] == served["verdict"] == ("no-go" if blocked else "go")
    assert [each["reason"] for each in local["criteria"]] == [each["reason"] for each in served["criteria"]]
    open_now = sqlite_service.ok("GET", f"{shop}/defects", params={"state": "open"})["items"]
    assert (
        local["blockers"]
        == served["blockers"]
        == [{name: each[name] for name in served["blockers"][0]} for each in open_now]
    )
