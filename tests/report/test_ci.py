from xml.etree import ElementTree

from markdown_it import MarkdownIt

from srgm.release import Evidence, assess, withhold
from srgm.report.ci import junit_xml, markdown_summary
from tests.report.products import blocked, listed
from tests.support.releases import tracked

AWKWARD = "a | b\n# c <img src=x> [d](http://e.example) ![f](g) *h* `i` &amp; \\| @everyone ]]> \x01\uffff"


def with_awkward_text():
    defect = listed("A_1_", AWKWARD, url="https://tracker.example/a (b)|c d", components=[AWKWARD])
    return blocked().readiness.model_copy(update={"blockers": [defect], "blocker_count": 1, "notes": ["1. Not a list"]})


def faults(readiness):
    suite = ElementTree.fromstring(junit_xml(readiness, title="shop")).find("testsuite")
    outcomes = [case[0].tag for case in suite]
    assert [int(suite.get(total)) for total in ("tests", "failures", "errors")] == [
        len(outcomes),
        outcomes.count("failure"),
        outcomes.count("error"),
    ]
    return [outcome for outcome in outcomes if outcome != "system-out"]


def test_only_a_go_passes_as_junit():
    go = assess(Evidence(tracked()), details=False).readiness
    assert faults(go) == []
    assert faults(withhold(go, ["The tracker is silent."])) == ["error"]
    assert faults(blocked().readiness)[:2] == ["failure", "failure"]


def test_junit_names_the_scope_and_the_blockers_and_stays_well_formed():
    root = ElementTree.fromstring(junit_xml(with_awkward_text(), title=AWKWARD, scope={"component": "cart"}).encode())
    case = root.find(".//testcase[@name='Open critical defects']")
    assert case.get("classname").endswith("(Component cart only)")
    assert "A_1_ a | b # c <img src=x>" in case.findtext("failure")
    assert "Waived by qa-lead" in root.findtext(".//testcase[@name='Verdict']/failure")


def test_users_text_stays_text_in_markdown():
    summary = markdown_summary(with_awkward_text(), title=AWKWARD)
    html = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(summary)
    page = ElementTree.fromstring(f"<page>{html}</page>")
    assert not {"img", "em", "code", "h1", "ol"} & {element.tag for element in page.iter()}
    links = [link.get("href") for link in page.iter("a")]
    assert links == ["https://tracker.example/a%20%28b%29%7Cc%20d", "https://tracker.example/browse/SHOP-3"]
    (row,) = page.findall("table")[1].find("tbody")
    assert len(row) == 4 and row[2].text.startswith(
        "a | b # c <img src=x> [d](http://e.example) ![f](g) *h* `i` &amp; \\|"
    )
    assert "@everyone" not in summary
