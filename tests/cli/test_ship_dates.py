import json
import xml.etree.ElementTree as ET

import httpx
import pytest

import srgm
from srgm.examples import DIRECTORY
from tests.support.products import LAST_SHIP, product_defects, ship_days, write_product
from tests.support.service import ADMIN_TOKEN


@pytest.fixture
def files(tmp_path):
    """An export that runs past the last ship date, and the dates of all the releases but that one."""
    rows = [f"{name},{day},{name}.*" for name, day in ship_days().items() if name != "2.5"]
    (tmp_path / "dates.csv").write_text("\n".join(["release,date,includes", *rows]))
    return write_product(
        tmp_path / "bugs.csv", product_defects(own_before=25, spelt="{}.0"), blocked=True
    ), tmp_path / "dates.csv"


def on_ship_day(export, dates):
    day = LAST_SHIP.date()
    return export, "--ship-dates", dates, "--release", "2.5", "--includes", "2.5.*", "--ships-at", day, "--until", day


def test_a_file_is_forecast_with_ship_dates_alike_by_command_and_in_python(run, files):
    answer = json.loads(run("forecast", *on_ship_day(*files), "--json").stdout)
    assert (answer["observed"]["defects"], answer["escapes"]["usual"], answer["escapes"]["so_far"]) == (25, 30, 0)
    assert [(each["severity"], each["releases"]) for each in answer["readiness"]["blockers"]] == [
        ("critical", ["2.5.0"])
    ]
    day = LAST_SHIP.date()
    assessment = srgm.assess(files[0], release="2.5", ship_dates=files[1], ships_at=day, includes=["2.5.*"], until=day)
    assert assessment.forecast.escapes.model_dump(mode="json") == answer["escapes"]


def test_a_version_that_a_release_includes_is_judged_as_that_release(run, files):
    answer = json.loads(run("forecast", files[0], "--ship-dates", files[1], "--release", "2.3.0", "--json").stdout)
    assert (answer["escapes"]["release"], answer["escapes"]["so_far"]) == ("2.3", 30)


def test_the_gate_writes_junit_and_markdown_and_keeps_its_exit_code(run, files, tmp_path):
    result = run("gate", *on_ship_day(*files), "--junit", tmp_path / "gate.xml", "--markdown", tmp_path / "gate.md")
    assert result.exit_code == 1, result.output
    assert ET.parse(tmp_path / "gate.xml").findall(".//failure")
    assert "SHOP" in (tmp_path / "gate.md").read_text(encoding="utf-8")
    assert run("gate", *on_ship_day(*files), "--markdown", files[1]).exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ([], "--release"),
        (["--release", "2.5"], "Give its planned one with --ships-at"),
        (["--release", "2.5", "--ships-at", "June"], "2026-03-01"),
    ],
)
def test_a_slip_with_ship_dates_names_its_cure(run, files, arguments, cure):
    result = run("gate", files[0], "--ship-dates", files[1], *arguments)
    assert (result.exit_code, result.stdout) == (2, "") and cure in result.stderr


def test_a_misspelt_release_does_not_pass_as_one_without_defects(run, files):
    day = LAST_SHIP.date()
    result = run("gate", files[0], "--ship-dates", files[1], "--release", "2.55", "--ships-at", day, "--until", day)
    assert result.exit_code == 3 and "Check its spelling" in result.stdout


def test_a_failure_log_takes_no_ship_dates(run):
    assert run("gate", DIRECTORY / "ntds.csv", "--release", "1", "--ships-at", "today").exit_code == 2


def test_dates_are_sent_to_a_server_and_a_typed_one_stays(run, files, sqlite_service, monkeypatch):
    monkeypatch.setattr(httpx, "request", lambda *where, timeout, **rest: sqlite_service.request(*where, **rest))
    shop, server = (
        sqlite_service.project(),
        ["--server", "http://testserver", "--token", ADMIN_TOKEN, "--project", "shop"],
    )
    sqlite_service.ok("PUT", f"{shop}/releases/2.0", json={"ships_at": "2020-01-01"})
    assert run("ship-dates", files[1], *server, "--dry-run").exit_code == 0
    assert len(sqlite_service.ok("GET", f"{shop}/releases")["items"]) == 1
    assert "someone typed another date" in run("ship-dates", files[1], *server).stdout
    dates = {each["name"]: each["ships_at"][:10] for each in sqlite_service.ok("GET", f"{shop}/releases")["items"]}
    assert (dates["2.0"], dates["2.4"], len(dates)) == ("2020-01-01", str(ship_days()["2.4"]), 5)
