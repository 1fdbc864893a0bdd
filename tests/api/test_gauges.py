import json
import math
import re
from datetime import UTC, datetime, timedelta

from prometheus_client import Metric
from prometheus_client.parser import text_string_to_metric_families

from api.http.exposition import exposition, gauge_exposition
from tests.support import ROOT
from tests.support.pages import open_critical_defect, settled_release
from tests.support.releases import decaying
from tests.support.service import defect_events


def scrape(service, **options):
    families = text_string_to_metric_families(service.get("/v1/gauges", **options).text)
    return [sample for family in families for sample in family.samples]


def value(samples, name, **labels):
    (found,) = (s.value for s in samples if s.name == f"srgm_forecast_{name}" and labels.items() <= s.labels.items())
    return found


def test_gauges_give_the_apis_figures_and_are_never_go_when_stale(service):
    shop, release = service.project(), 'a "b" \\ c'
    service.ok("PUT", f"{shop}/releases/{release}", json={})
    service.ok("PUT", f"{shop}/releases/old", json={"finished": True})
    service.events(shop, *settled_release(release=release))
    assert value(scrape(service), "verdict", release=release, verdict="insufficient-evidence") == 1

    residual = service.fresh(f"{shop}/forecast", release=release)["residual_defects"]
    samples = scrape(service)
    assert {sample.labels["release"] for sample in samples} == {"", release}
    assert value(samples, "verdict", release=release, verdict="go") == 1
    assert value(samples, "found_defects", release=release) == 120
    high = math.inf if residual["unbounded"] else residual["high"]
    assert value(samples, "residual_defects", release=release, estimate="high") == high

    service.events(shop, open_critical_defect(release=release))
    samples = scrape(service)
    assert value(samples, "stale", release=release) == 1
    assert value(samples, "verdict", release=release, verdict="go") == 0


def test_gauges_need_a_token_and_keep_to_its_project(sqlite_service):
    sqlite_service.project("shop")
    sqlite_service.ok("PUT", f"{sqlite_service.project('other')}/releases/1.0", json={})
    assert sqlite_service.get("/v1/gauges", headers={"Authorization": ""}).status_code == 401
    samples = scrape(sqlite_service, headers=sqlite_service.token("read", "shop"))
    assert {sample.labels["project"] for sample in samples} == {"shop"}


def test_the_grafana_dashboard_asks_only_for_gauges_and_labels_that_are_served(sqlite_service):
    shop, today = sqlite_service.project(), datetime.now(UTC)
    sqlite_service.events(shop, *defect_events(decaying(400, 50, 100), today - timedelta(days=102)))
    sqlite_service.ok("PUT", f"{shop}/releases/2.0", json={"ships_at": (today + timedelta(days=7)).isoformat()})
    sqlite_service.fresh(f"{shop}/forecast")
    samples = scrape(sqlite_service)
    panels = json.loads((ROOT / "deploy" / "grafana-forecasts.json").read_text())["panels"]
    selectors = [
        selector
        for panel in panels
        for target in panel["targets"]
        for selector in re.findall(r"(srgm_\w+)\{(.*?)\}", target["expr"])
    ]
    assert len(selectors) >= len(panels)
    for name, matchers in selectors:
        fixed = dict(re.findall(r'(\w+)="([^$"]+)"', matchers))
        assert any(s.name == name and fixed.items() <= s.labels.items() for s in samples), (name, fixed)


def test_the_quick_exposition_is_the_librarys_to_the_letter():
    gauge = Metric("srgm_forecast_example", "An example.", "gauge")
    for value in (0, True, 0.25, 1798142400.5, float("inf")):
        gauge.add_sample(gauge.name, {"release": 'a"b\\c\nü', "project": "shop"}, value)
    assert gauge_exposition([gauge]).body == exposition([gauge]).body
