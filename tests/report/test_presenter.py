import csv
import re
from datetime import UTC, datetime
from types import SimpleNamespace

import click
import pytest

from srgm import History
from srgm.cli.terminal import assessment_lines, readiness_lines
from srgm.messages import Message
from srgm.release import Evidence, Question, assess, withhold, wording
from srgm.report import presenter, render_report
from srgm.report.badge import badge_label, badge_svg
from srgm.report.ci import markdown_summary
from srgm.report.series_table import series_csv
from tests.report.products import blocked, evidence_of, listed, shipped
from tests.support.browser import HOSTILE
from tests.support.pages import words_of
from tests.support.releases import tracked

PART = {"release": "2.5", "component": "cart", "min_severity": "high"}
SURFACES = {
    "terminal": lambda result: " ".join(click.unstyle(" ".join(assessment_lines(result, PART))).split()),
    "report": lambda result: words_of(render_report(result, title="shop", scope=PART)),
    "markdown": lambda result: markdown_summary(result.readiness, title="shop", scope=PART, forecast=result.forecast),
}


@pytest.mark.parametrize("show", SURFACES.values(), ids=SURFACES)
def test_every_surface_names_the_scope_the_escapes_the_blockers_the_waivers_and_a_what_ifs_inputs(show):
    text, escapes = show(blocked()), blocked().forecast.escapes
    order = ["Escapes in the first 90 days after", "7 blockers", "SHOP-11", "SHOP-17", "SHOP-3", "Supposing that"]
    assert sorted(order, key=text.index) == order
    assert "Release 2.5, component cart only, high severity or above" in text
    assert wording.interval(escapes.total) in text and "3 months" in text
    assert "Waived by qa-lead for all releases until 22 Oct 2025: Cosmetic." in text
    assert "another 30 days before shipping and our pace is 2 days of testing each day" in text
    last = escapes.earlier[-1]
    assert f"2.4 {last.escapes}" in text or f"{last.escapes} (2.4)" in text


@pytest.mark.parametrize("surface", ["terminal", "report"])
def test_the_life_is_the_headline_and_the_unlimited_figure_is_the_engineers(surface):
    text = SURFACES[surface](assess(Evidence(tracked(300, 40, 90))))
    order = ["Still to be found in the next year", "For the engineer", "Not yet found, with no time limit", "Shooman"]
    assert sorted(order, key=text.index) == order


@pytest.mark.parametrize("surface", ["terminal", "report"])
def test_after_shipping_the_ship_days_forecast_stands_against_what_came(surface):
    text, escapes = SURFACES[surface](shipped()), shipped().forecast.escapes
    then = wording.about(escapes.since_shipping.forecast)
    assert f"Above the ship day’s forecast: {escapes.so_far} came in 29 days, against {then}." in text
    assert "Replayed on the ship day of 5 earlier releases" in text and "ready date" not in text


def test_a_release_without_defects_still_shows_its_escapes():
    result = assess(evidence_of(-200))
    assert result.forecast.observed.defects == 0
    assert "This release beside earlier ones" in SURFACES["report"](result)
    assert "Escapes in the first 90 days after shipping" in SURFACES["terminal"](result)


def test_a_blocker_links_only_to_the_web_and_its_words_stay_text():
    defects = [listed("A-1", HOSTILE, components=[HOSTILE]), listed("A-2", "\x1b[2J", url="javascript:alert(1)")]
    readiness = blocked().readiness.model_copy(update={"blockers": defects, "blocker_count": 250})
    report = render_report(blocked().model_copy(update={"readiness": readiness}), title="x")
    assert 'href="https://tracker.example/browse/A-1"' in report and "And 248 more blockers." in report
    assert not re.search("<img|<script|javascript:", report)
    assert "\x1b[2J" not in "".join(readiness_lines(readiness))


@pytest.mark.parametrize(
    ("found", "age"), [((2025, 10, 12), "under a day"), ((2025, 10, 11), "1 day"), ((2021, 6, 1), "4 years")]
)
def test_a_blockers_age_counts_to_the_end_of_the_data(found, age):
    assert presenter.age(listed("A", found_at=datetime(*found, tzinfo=UTC)), blocked().readiness) == age


@pytest.mark.parametrize(
    ("scope", "words", "label"),
    [
        ({}, "Whole project", "release"),
        ({"release": "2.3", "min_severity": "low"}, "Release 2.3", "2.3"),
        (SimpleNamespace(component="cart"), "Component cart only", "cart in project"),
        ({"release": "2", "min_severity": "critical"}, "Release 2, critical defects only", "critical in 2"),
        ({"as_of": "2026-03-01T10:00:00+01:00"}, "Whole project, as of 1 Mar 2026, 09:00 UTC", "release"),
    ],
)
def test_a_scope_is_named_in_words_and_on_a_badge(scope, words, label):
    assert (presenter.scope_words(scope), badge_label(scope)) == (words, label)


def test_a_long_release_name_does_not_push_the_part_off_a_badge():
    assert "high+ cart in" in badge_svg(badge_label(PART | {"release": "x" * 200}), "go")


def test_a_doubt_names_a_flag_in_the_terminal_and_a_label_on_a_page():
    go = assess(Evidence(tracked()))
    doubts = [Message("late", "Give an earlier `until`."), Message("cut", "Or give `accept_warnings`.")]
    held = go.model_copy(update={"readiness": withhold(go.readiness, doubts)})
    command = click.Command("gate", params=[click.Option(["--until"]), click.Option(["--accept-warnings"])])
    with click.Context(command):
        text = SURFACES["terminal"](held)
    assert "give an earlier --until." in text and "Or give --accept-warnings." in text
    page = SURFACES["report"](held)
    assert page.count("Give an earlier “Until”.") == 1 and "Or give “Accept warnings”." in page


def test_the_panel_gives_each_named_model_its_figures_or_what_it_needs(ntds):
    page = words_of(render_report(assess(Evidence(ntds)), title="ntds"))
    # Jelinski and Moranda (1972) give N = 31.2 for these data, of which 26 were found.
    assert re.search(r"Jelinski-Moranda Defects left 5\.22 .*? MTBF in [a-z ]+ 28 N 31\.2 \S+ (to|or more)", page)
    assert "Halstead Does not apply. It needs" in page and "The named models over the data" in page


def test_tiny_rates_print_without_an_exponent():
    result = assess(Evidence(History.from_times([n * n * 1e6 for n in range(1, 40)])), question=Question(mission=5))
    for surface in ("terminal", "report"):
        text = SURFACES[surface](result)
        assert "billionths" in text and not re.search(r"\de[-+]\d|0\.0000000", text)


def test_the_series_table_leads_with_escapes_and_names_each_release():
    parts = shipped().model_dump(mode="json")
    parts["series"]["releases"]["current"]["release"] = "=cmd()"
    rows = list(csv.DictReader(series_csv(parts).decode().splitlines()))
    escapes = shipped().forecast.escapes
    assert (rows[0]["series"], int(rows[0]["high"])) == ("escapes", escapes.total.high)
    assert int([row for row in rows if row["series"] == "release:2.4"][-1]["value"]) == escapes.earlier[-1].escapes
    assert {"release:=cmd()", "track_record:2.4", "escapes_ship_day_forecast"} <= {row["series"] for row in rows}


def test_results_show_in_a_notebook_without_styling_the_rest_of_it():
    for result, words in [(blocked(), "Track record"), (blocked().readiness, "SHOP-11"), (blocked().forecast, "2.4")]:
        html = result._repr_html_()
        styles = re.search("<style>(.*)</style>", html, re.DOTALL)[1]
        assert words in html and styles.startswith(".srgm.srgm {") and not re.search(r":root|(?<!\w)body", styles)
    assert blocked().series._repr_html_() is None


def test_a_warning_stands_among_the_doubts_and_not_among_the_notes():
    page = words_of(render_report(shipped(), title="x", notes=["Read as CSV.", "Warning: deliveries are refused."]))
    assert "Reasons to doubt the data Warning: deliveries are refused." in page and page.count("Warning:") == 1


@pytest.mark.parametrize("surface", ["terminal", "report"])
def test_a_forecast_from_one_model_says_so(surface, ntds):
    result = assess(Evidence(ntds), question=Question(model="shooman"), details=False)
    assert "This forecast is from the shooman model alone." in SURFACES[surface](result)
