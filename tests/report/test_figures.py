import subprocess
import sys
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from xml.etree import ElementTree

import pytest

import srgm
from srgm.errors import InputError
from srgm.models import compare
from srgm.release.documents import Estimate
from srgm.report import chart_file, charts_of, figures
from srgm.report.findings import Findings
from srgm.report.history_charts import VerdictPoint, history_chart
from tests.report.products import blocked, evidence_of, shipped
from tests.support.releases import steady_log

PNG = b"\x89PNG"
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)


def test_a_figure_holds_the_same_points_as_the_chart():
    charts = charts_of(shipped())
    assert list(charts)[:3] == ["releases", "track-record", "found"]
    for chart in charts.values():
        (axes,) = chart.to_figure().axes
        lines = [layer for layer in chart.layers if layer.points and layer.shape != "area"]
        assert [line.get_xydata().tolist() for line in axes.lines] == [list(map(list, each.points)) for each in lines]
        assert [text.get_text() for text in axes.get_legend().get_texts()] == [layer.label for layer in chart.key]
        assert axes.get_ylim() == (chart.y.low, chart.y.high)


def test_the_overlay_aligns_releases_on_their_ship_days_and_keeps_their_names_apart():
    chart, escapes = charts_of(blocked())["releases"], blocked().forecast.escapes
    curves = {layer.tag: dict(layer.points) for layer in chart.layers if layer.tag}
    assert all(curve[0] == 0 for curve in curves.values())
    assert curves["2.4"][90] == escapes.earlier[-1].escapes
    assert curves["2.5"][90] == pytest.approx(escapes.total.median, rel=0.15)
    assert f"Limit: {escapes.limit}" in [layer.label for layer in chart.key]
    heights = [height for height, _ in chart.tags]
    assert heights[0] >= 0 and heights[-1] <= 1 and all(upper - lower > 0.07 for lower, upper in pairwise(heights))


def test_each_kind_of_result_has_its_charts(ntds):
    fit = srgm.fit(ntds, "goel-okumoto")
    # A maximum-likelihood curve of a Poisson process ends at the count that was seen.
    assert charts_of(fit)["found"].layers[-1].points[-1] == pytest.approx((250, 26), rel=1e-3)
    assert [layer.label for layer in charts_of(ntds)["found"].key] == ["Found"]
    assert "90% range" in [layer.label for layer in charts_of(srgm.forecast(ntds))["found"].key]
    assert list(charts_of(compare(ntds, models=["goel-okumoto"]))) == ["fits", "trend", "u-plot"]
    assert list(charts_of(evidence_of(-10).product.forecast)) == ["releases", "track-record"]
    with pytest.raises(InputError, match="str has no charts"):
        charts_of("export.csv")


def test_a_chart_is_saved_by_its_ending_whatever_its_text(tmp_path):
    chart = charts_of(steady_log("$\\nonsense{$ <b>"))["found"]
    chart.save(tmp_path / "a.PNG")
    chart.save(str(tmp_path / "a.svg"))
    assert (tmp_path / "a.PNG").read_bytes().startswith(PNG)
    assert "$\\nonsense{$ <b> since the start" in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
    for name, cure in [("a.jpg", "svg or png"), ("absent/a.svg", "cannot be written")]:
        with pytest.raises(InputError, match=cure):
            chart.save(tmp_path / name)
    with pytest.raises(InputError, match="These data give: found"):
        chart_file([chart, None], "lost", "svg")


def test_without_matplotlib_svg_works_and_png_names_the_extra(ntds, monkeypatch):
    monkeypatch.setattr(figures, "can_draw", lambda: False)
    chart = charts_of(ntds)["found"]
    assert chart_file([chart], "found", "svg")[1] == "image/svg+xml"
    with pytest.raises(InputError, match=r"srgm\[plots\]"):
        chart.image("png")


def test_reports_do_not_load_matplotlib():
    check = "import sys, srgm.report.templating as t; t.shared_templates(); sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_the_history_chart_holds_each_verdict_and_forecast_until_the_next():
    points = [
        VerdictPoint(MONDAY, "insufficient-evidence"),
        VerdictPoint(MONDAY + timedelta(days=2), "no-go", Estimate.between(20, 40, 90), 50),
        VerdictPoint(MONDAY + timedelta(days=5), "no-go", Estimate.between(15, 30, float("inf")), 50),
        VerdictPoint(MONDAY + timedelta(days=9), "go", Estimate.between(10, 20, 45), 50),
    ]
    chart = history_chart(points, "Escapes")
    layers = {layer.label: layer.points for layer in chart.layers}
    assert [place - chart.x.low for place, _ in layers["No-go"]] == [2, 9]
    assert [value for _, value in layers["Forecast"]] == [40, 40, 30, 30, 20, 20]
    assert layers["Go"][0][0] < layers["Go"][1][0] == chart.x.high
    assert history_chart([], "Escapes") is None
    assert history_chart(points[:1], "Escapes").image("png").startswith(PNG)


def test_a_downloaded_chart_names_its_scope():
    findings = Findings(**dict(blocked()), scope={"release": "2.5", "component": "cart"})
    assert b"Release 2.5, component cart only." in charts_of(findings)["found"].image("svg")
