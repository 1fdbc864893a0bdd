from html.parser import HTMLParser

import pytest

from api.dashboard.policy_form import kinds, policy_in
from srgm.errors import InputError
from tests.support.pages import Visitor, words_of

EVERY_KIND = [
    {"kind": "open-defects", "at_most": 0, "min_severity": "high", "if_unrecorded": "assume-none"},
    {"kind": "new-defects", "at_most": 1200, "horizon": 0.5, "unit": "CPU <hours>"},
    {"kind": "open-and-new-defects", "at_most_share": 0.29, "confidence": 0.57},
    {"kind": "escapes", "at_most": 40, "times_usual": 1.5, "plus": 5, "days": 30, "min_severity": "critical"},
    {"kind": "residual-defects", "at_most": 10, "life": 365},
    {"kind": "failure-intensity", "at_most": 1.5e-9},
    {"kind": "mtbf", "at_least": 1e11},
    {"kind": "mission-reliability", "mission": 8, "at_least": 0.999999},
    {"kind": "falling-trend", "confidence": 0.99},
    {"kind": "demonstration", "start": "2026-03-01", "good": 20, "bad": 10, "alpha": 0.005},
    {"kind": "demonstration", "start": 12.5, "good": 20, "bad": 10},
    {"kind": "run-reliability", "at_least": 0.995},
]


class Form(HTMLParser):
    """What a browser would send from a page, were nothing touched."""

    def __init__(self, page):
        super().__init__()
        self.fields = {}
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.attributes = dict(attributes)
        self.name = self.attributes.get("name", getattr(self, "name", None))
        if tag == "input" and ".N." not in self.name:
            self.fields[self.name] = self.attributes["value"]

    def handle_data(self, text):
        if "selected" in getattr(self, "attributes", {}) and text.strip() and ".N." not in self.name:
            self.fields[self.name] = self.attributes["value"]


def test_saving_an_untouched_form_changes_no_policy(sqlite_service):
    assert {criterion["kind"] for criterion in EVERY_KIND} == set(kinds())
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    stored = sqlite_service.ok("PUT", f"{shop}/policy", json={"criteria": EVERY_KIND, "max_silence_days": 2.5})
    fields = Form(visitor.get("/projects/shop/policy").text).fields
    assert fields["criteria.2.at_most_share"] == "29"
    sqlite_service.ok("DELETE", f"{shop}/policy")
    fields["revision"] = Form(visitor.get("/projects/shop/policy").text).fields["revision"]
    assert visitor.post("/projects/shop/policy", data=fields).status_code == 303
    assert sqlite_service.ok("GET", f"{shop}/policy") == stored


def test_a_release_gets_a_policy_of_its_own_and_gives_it_back(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    default = sqlite_service.ok("GET", f"{shop}/policy")
    visitor.submit("/projects/shop/policy?release=2.0", **{"criteria.0.kind": "falling-trend"})
    assert "the release’s own policy" in visitor.read("/projects/shop/policy", release="2.0")
    assert sqlite_service.ok("GET", f"{shop}/policy") == default
    visitor.submit("/projects/shop/policy/reset?release=2.0")
    assert sqlite_service.ok("GET", f"{shop}/policy?release=2.0") == default


@pytest.mark.parametrize("text", ["-1", "many", "NaN", "sNaN", "1e999", "1e9999999999", "2.5"])
def test_a_refusal_names_the_field_as_the_form_does(text):
    with pytest.raises(InputError, match=r"^Defects not yet found: “At most”: ") as refusal:
        policy_in(
            {"criteria.2.kind": "falling-trend", "criteria.7.kind": "residual-defects", "criteria.7.at_most": text}
        )
    assert refusal.value.field == "criteria.7.at_most"


@pytest.mark.parametrize("fields", [{}, {"criteria.0.kind": "luck"}, {"criteria.0.at_most": "1"}])
def test_a_policy_without_a_known_criterion_is_refused(fields):
    with pytest.raises(InputError, match="criteri"):
        policy_in(fields)


@pytest.mark.parametrize(
    ("typed", "outcome"),
    [
        ("99", 0.99),
        ("99 %", 0.99),
        ("0.5%", 0.005),
        ("0.99", "For 99%, type 99"),
        ("1", "type 1%"),
        ("100", "below 100%"),
    ],
)
def test_a_percent_field_never_takes_a_share_for_a_percentage(typed, outcome):
    fields = {"criteria.0.kind": "mission-reliability", "criteria.0.mission": "8", "criteria.0.at_least": typed}
    if isinstance(outcome, float):
        assert policy_in(fields).criteria[0].at_least == outcome
    else:
        with pytest.raises(InputError, match=outcome) as refusal:
            policy_in(fields)
        assert refusal.value.field == "criteria.0.at_least"


def test_a_second_admins_save_is_refused_and_erases_nothing(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    opened = Form(visitor.get("/projects/shop/policy").text).fields
    tag = sqlite_service.get(f"{shop}/policy").headers["ETag"]
    first = sqlite_service.ok("PUT", f"{shop}/policy", json={"criteria": EVERY_KIND[:1]}, headers={"If-Match": tag})
    response = visitor.post("/projects/shop/policy", data=opened)
    assert response.status_code == 409 and "Reload the page" in words_of(response.text)
    assert sqlite_service.put(f"{shop}/policy", json={}, headers={"If-Match": tag}).status_code == 409
    assert sqlite_service.ok("GET", f"{shop}/policy") == first


def test_the_projects_page_names_the_releases_that_override_it(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    sqlite_service.ok("PUT", f"{shop}/policy?release=ui/design", json={"min_defects": 3})
    assert "do not follow this one: ui/design" in visitor.read("/projects/shop/policy")


def test_changing_only_a_setting_keeps_the_default_criteria_following_the_ship_dates(sqlite_service):
    shop, visitor = sqlite_service.project(), Visitor(sqlite_service)
    for name, day in (("1.0", "2024-01-01"), ("2.0", "2025-01-01")):
        sqlite_service.ok("PUT", f"{shop}/releases/{name}", json={"ships_at": day})
    fields = Form(visitor.get("/projects/shop/policy").text).fields
    assert visitor.post("/projects/shop/policy", data=fields | {"max_silence_days": "30"}).status_code == 303
    dated, first = (sqlite_service.ok("GET", f"{shop}/policy?release={name}") for name in ("2.0", "1.0"))
    assert (dated["max_silence_days"], dated["criteria"][1]["kind"]) == (30, "escapes")
    assert first["criteria"][1]["kind"] == "open-and-new-defects"
