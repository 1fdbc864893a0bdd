import re
from xml.etree import ElementTree

import pytest

from srgm.release import Evidence, assess
from srgm.release.acceptance import AcceptanceTest, demonstrate
from srgm.report import demonstration_svg
from srgm.report.axes import ChartAxis
from srgm.report.chart import Chart, Layer
from srgm.report.forecast_charts import forecast_charts
from srgm.report.svg import inline
from tests.support.releases import policy_of, steady_log, tracked


def charts_of(history, *criteria):
    assessment = assess(Evidence(history), policy_of(*criteria))
    return {chart.title: chart for chart in forecast_charts(assessment.series, assessment.forecast)}


@pytest.mark.parametrize("logarithmic", [False, True])
def test_a_mark_lies_on_the_grid_lines_of_its_values(logarithmic):
    x, y = (
        ChartAxis(0, 70, {20: "x20", 60: "x60"}),
        ChartAxis(1, 1000, {10: "y10", 100: "y100"}, logarithmic=logarithmic),
    )
    chart = Chart("name", "Title", "Measure", x, y, [Layer("dots", "seen", [(20, 100), (60, 10)])])
    svg = ElementTree.fromstring(inline(chart))
    lines = {tick.findtext("text"): tick.find("line") for tick in svg.iterfind(".//g[@class='tick']")}
    dots = [(dot.get("cx"), dot.get("cy")) for dot in svg.iter("circle")]
    assert dots == [(lines[x].get("x1"), lines[y].get("y1")) for x, y in (("x20", "y100"), ("x60", "y10"))]
    assert y.share(100) == pytest.approx(2 / 3 if logarithmic else 99 / 999)


def test_dated_defects_are_drawn_by_date_with_their_fan_and_target():
    charts = charts_of(tracked(total=300, mean_life=40, end=100), {"kind": "failure-intensity", "at_most": 0.1})
    assert list(charts) == ["Defects found", "Failure intensity", "Open backlog", "When will it be ready?"]
    found, intensity = charts["Defects found"], charts["Failure intensity"]
    assert "Feb 2025" in found.x.labels.values()
    assert [layer.label for layer in found.key] == ["Found", "Forecast", "90% range", "End of data"]
    assert found.key[0].points[-1] == found.key[1].points[0]

    (target,) = (layer for layer in intensity.key if layer.label == "Target: 0.1")
    assert "logarithmic" in intensity.measure and 0.1 < intensity.y.share(target.points[0][1]) < 0.9


def test_a_failure_log_is_drawn_in_its_own_unit_and_has_no_backlog():
    charts = charts_of(steady_log("CPU hours"))
    assert charts["Defects found"].x.title == "CPU hours since the start"
    assert charts["Failure intensity"].measure == "Failures per CPU hour"
    assert "Open backlog" not in charts


def test_the_demonstration_chart_is_a_well_formed_document_whatever_its_unit():
    test = AcceptanceTest.given(measure="time", good=4, bad=2)
    svg = demonstration_svg(demonstrate(test, steady_log("<b>&]]>\x01hours")))
    texts = [text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]
    assert {"Accept to the right", "Reject to the left", "Test length in <b>&]]> hours"} <= set(texts)
    assert any(re.match("Rejected after", text) for text in texts)
