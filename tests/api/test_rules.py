"""Rules by API and by form: the words seen, previews, sources' own rules, and two admins at once."""

import html
import json
import random
import re
from datetime import timedelta

import pytest

from api.dashboard import rules_form
from srgm import clock
from srgm.ingest.rules import Rules
from srgm.service.rule_effects import SeenWords
from tests.support import github
from tests.support.pages import Visitor, words_of

EXPORT = """Key,Summary,Type,Priority,Status,Created,Labels
SHOP-1,Cart crashes,Bug,Highest,Open,2026-01-05,flaky
SHOP-2,Typo,Bug,Low,Done,2026-01-06,
SHOP-3,Wish,Story,Low,Open,2026-01-07,
SHOP-4,Slow,Bug,Zorp,Open,2026-01-08,Flaky
"""


def imported(service):
    project = service.project()
    service.ok("POST", f"{project}/imports", content=EXPORT)
    return project


def labelled(service, project, *labels):
    source = github.connect(service, project)
    for number, label in enumerate(labels, 100):
        event = github.issue_event(number, clock.now() - timedelta(days=1), labels=[label])
        assert github.deliver(service, source, event).is_success
    return source["id"]


def counted(service, project):
    return sorted(each["reference"] for each in service.ok("GET", f"{project}/defects")["items"])


def form_of(markup):
    """What a browser would send from the untouched rules form."""
    fields = dict(re.findall(r'name="(revision)" value="(\w+)"', markup))
    for name, options in re.findall(r'(?s)<select [^>]*name="(word-[^"]+)">(.*?)</select>', markup):
        fields[name] = html.unescape(re.search(r'value="([^"]*)" selected', options)[1])
    return fields | {"patterns": html.unescape(re.search(r"(?s)<textarea[^>]*>(.*?)</textarea>", markup)[1])}


def save(visitor, path, fields):
    previewed = re.search(r'name="previewed" value="([^"]+)"', visitor.submit(path, **fields).text)[1]
    return visitor.submit(path, **fields, previewed=html.unescape(previewed))


def meaning(*word):
    return {"word-last": json.dumps(word)}


def test_the_words_seen_come_with_their_counts_whatever_their_case(service):
    seen = service.ok("GET", f"{imported(service)}/rules/words")
    words = {(w["field"], w["word"].lower()): list(w.values())[2:] for w in seen["items"]}
    assert (seen["issues"], seen["defects"]) == (4, 3)
    assert words["type", "bug"] == ["defect", 3, 3, 2, 0]
    assert words["type", "story"] == ["not a defect", 1, 0, 0, 0]
    assert words["label", "flaky"] == [None, 2, 2, 2, 0]
    assert words["priority", "zorp"] == [None, 1, 1, 1, 1]


def test_a_preview_stores_nothing_and_foretells_the_save(service):
    project, rules = imported(service), {"not_defect": {"label": ["flaky"]}, "words": {"type": {"Story": "defect"}}}
    preview = service.ok("POST", f"{project}/rules/preview", json=rules)
    assert [preview[when]["defects"] for when in ("before", "after")] == [3, 2]
    assert [preview[when]["open_critical"] for when in ("before", "after")] == [1, 0]
    assert [preview[when]["unknown_words"] for when in ("before", "after")] == [{"priority": ["Zorp"]}, {}]
    assert preview["no_longer_critical"] == ["SHOP-1 Cart crashes"]
    assert service.ok("GET", f"{project}/rules")["words"] == {}
    assert counted(service, project) == ["SHOP-1", "SHOP-2", "SHOP-4"]

    assert service.ok("PUT", f"{project}/rules", json=rules)["reclassified"] == preview["reclassified"] == 3
    assert service.ok("POST", f"{project}/rules/preview", json=rules)["before"] == preview["after"]


def test_a_preview_respects_corrections(sqlite_service):
    project = imported(sqlite_service)
    sqlite_service.ok("PUT", f"{project}/defects/SHOP-3/correction", json={"exclude": True, "reason": "A wish"})
    assert sqlite_service.ok("POST", f"{project}/rules/preview", json={"count_all": True})["after"]["defects"] == 3


def test_a_sources_own_rules_reach_only_its_issues(service):
    project = imported(service)
    own = {"source": labelled(service, project, "Kaputt", "Kaputt", "Wunsch")}
    rules = {"words": {"label": {"kaputt": "defect"}, "type": {"Story": "defect"}}}
    assert service.ok("GET", f"{project}/rules/words", params=own)["issues"] == 3
    assert service.ok("GET", f"{project}/rules/words")["issues"] == 7
    assert service.ok("POST", f"{project}/rules/preview", json=rules, params=own)["after"]["defects"] == 5
    assert service.ok("GET", f"{project}/sources/{own['source']}")["rules"] is None

    service.ok("PUT", f"{project}/rules", json=rules, params=own)
    assert len(counted(service, project)) == 5
    assert service.ok("GET", f"{project}/rules/words")["issues"] == 4
    assert service.ok("GET", f"{project}/rules")["words"] == {}

    assert Visitor(service).submit(f"/projects/shop/rules/reset?source={own['source']}").status_code == 303
    assert len(counted(service, project)) == 3


def test_another_projects_source_is_not_found(sqlite_service):
    project, other = sqlite_service.project(), {"source": labelled(sqlite_service, sqlite_service.project("other"))}
    for method, path in (("GET", ""), ("PUT", ""), ("GET", "/words"), ("POST", "/preview")):
        assert sqlite_service.request(method, f"{project}/rules{path}", json={}, params=other).status_code == 404


def test_a_save_from_an_old_revision_is_refused(service):
    project = imported(service)
    held = {"If-Match": service.get(f"{project}/rules").headers["ETag"]}
    service.ok("PUT", f"{project}/rules", json={"count_all": True}, headers=held)
    assert service.put(f"{project}/rules", json={}, headers=held).status_code == 409
    assert service.ok("GET", f"{project}/rules")["count_all"] is True


def test_the_form_saves_only_what_was_previewed(sqlite_service):
    project, admin, path = imported(sqlite_service), Visitor(sqlite_service), "/projects/shop/rules"
    fields = form_of(admin.get(path).text) | meaning("label", "flaky", "excludes")
    answer = admin.submit(path, **fields, previewed="another")
    assert "nothing was saved yet" in words_of(answer.text)
    assert "No longer open and critical: SHOP-1 Cart crashes" in words_of(answer.text)
    assert len(counted(sqlite_service, project)) == 3
    assert save(admin, path, fields).status_code == 303
    assert counted(sqlite_service, project) == ["SHOP-2"]


@pytest.mark.parametrize("seed", range(20))
def test_an_untouched_form_changes_no_rule(seed):
    chance = random.Random(seed)
    possible = {
        "defect": chance.choice([{}, {"type": ["Bug"], "label": ["crash*"]}]),
        "not_defect": chance.choice([{"label": ["wip*", "Flaky"]}, {"label": ["Both"], "title": ["x*"]}]),
        "severity": {"critical": {"label": ["data-loss"]}},
        "release_from": {"label": ["in/*"]},
        "words": {"label": {"both": "critical", 'a "b"': "defect"}, "status": {"Parked": "open"}},
    }
    rules = Rules.model_validate(dict(chance.sample(sorted(possible.items()), chance.randint(1, 5))))
    search = chance.choice(["", "park"])
    _, groups = rules_form.groups(rules, SeenWords(items=[], issues=0, defects=0, custom_fields=[]), search)
    chosen = [choice.chosen for group in groups for choice in group.choices]
    fields = {f"word-{n}": each for n, each in enumerate(chosen)} | {"patterns": rules_form.patterns_of(rules) or "{}"}
    assert rules_form.rules_in(fields, rules).model_dump() == rules.model_dump()


def test_a_rare_word_among_hundreds_can_be_found_and_stays_stated(sqlite_service):
    project, admin, path = sqlite_service.project(), Visitor(sqlite_service), "/projects/shop/rules"
    rows = "".join(f"S-{n},Bug,Open,2026-01-05,tag{n}\n" for n in range(600))
    sqlite_service.ok("POST", f"{project}/imports", content="Key,Type,Status,Created,Labels\n" + rows)
    assert "540 rarer ones are not shown" in admin.read(path)
    assert "tag599" in admin.read(path, q="TAG599")
    save(admin, path, form_of(admin.get(path, params={"q": "tag599"}).text) | meaning("label", "tag599", "critical"))
    assert "tag599" in admin.read(path)
    save(admin, path, form_of(admin.get(path, params={"q": "tag1"}).text))
    assert sqlite_service.ok("GET", f"{project}/rules")["words"] == {"label": {"tag599": "critical"}}


@pytest.mark.parametrize(
    "slip",
    [
        {"patterns": '{"defect": '},
        {"patterns": "[1]"},
        {"patterns": '{"defekt": {}}'},
        {"word-1": "7"},
        meaning("status", "Open", "critical"),
        meaning("colour", "Red", "open"),
    ],
)
def test_a_slip_in_the_form_is_refused(sqlite_service, slip):
    sqlite_service.project()
    assert Visitor(sqlite_service).submit("/projects/shop/rules", **slip).status_code == 422


def test_the_projects_page_points_to_the_source_that_must_answer(sqlite_service):
    project = sqlite_service.project()
    source = sqlite_service.ok("POST", f"{project}/sources", json={"tracker": "github", "name": "App", "rules": {}})
    github.deliver(sqlite_service, source, github.issue_event(1, clock.now(), labels=[], type={"name": "Zorp"}))
    reader = Visitor(sqlite_service, "read")
    assert "withheld for 1 unknown word. Answer in the rules for App" in reader.read("/projects/shop/rules")
    own = reader.read("/projects/shop/rules", source=source["id"])
    assert "Type Zorp 1 issue: none counted" in own
    assert "Preview" not in own
