"""Evidence that is partial, misfiled or read again: it gives no wrong go, and once mended it gives the right one."""

import numpy as np
import pytest

from tests.api.test_slips import (
    GO,
    HEADER,
    NO_GO,
    WITHHELD,
    ago,
    changed,
    confirm,
    csv_of,
    daily,
    issues,
    judge,
    send,
    settled,
    verdict,
)
from tests.support import github
from tests.support.senders import Issue, connect
from tests.support.stand_ins import serving
from tests.support.syncing import Synced


@pytest.fixture
def service(sqlite_service):
    return sqlite_service


@pytest.fixture
def shop(service):
    return service.project()


@pytest.fixture
def both(service, shop, run, tmp_path):
    """Imports a file, and gives the server's verdict on it and the command's."""

    def verdicts(text, **scope):
        service.ok("POST", f"{shop}/imports", content=text)
        (file := tmp_path / "export.csv").write_text(text)
        flags = [word for name, value in scope.items() for word in (f"--{name}", value)]
        return verdict(service, shop, **scope), {0: GO, 1: NO_GO, 3: WITHHELD}[run("gate", file, *flags).exit_code]

    return verdicts


def critical(days_ago=380, **fields):
    return issues([days_ago], first=500, priority="Highest", is_open=True, **fields)


def doubts(service, project, **scope):
    return [doubt["code"] for doubt in judge(service, project, **scope)["doubts"]]


def without(column, rows):
    index = HEADER.index(column)
    lines = (line.split(",") for line in csv_of(rows).splitlines())
    return "\n".join(",".join(cells[:index] + cells[index + 1 :]) for cells in lines)


def weekly_effort():
    weeks = [(ago(203 - 7 * week).isoformat(), ago(196 - 7 * week).isoformat()) for week in range(29)]
    return [{"type": "effort", "id": start, "start": start, "end": end, "amount": 40} for start, end in weeks]


@pytest.mark.parametrize("imports", [1, 2])
def test_an_export_still_vouches_when_the_rules_find_more_defects_in_it(service, shop, imports):
    rows = changed(settled(kind="Zorp"), 0, type="Bug")
    for newest in range(imports):
        # With a column of last changes, the second export repeats most of the first word for word.
        sent = [[*row, row[4]] for row in rows if newest == imports - 1 or row[4] < ago(100)]
        service.ok("POST", f"{shop}/imports", content=csv_of(sent).replace("Component", "Component,Updated"))
    service.ok("PUT", f"{shop}/rules", json={"words": {"type": {"Zorp": "defect"}}})
    assert verdict(service, shop) == GO


@pytest.mark.parametrize("kept", [(89, 288), (89, 150, 220, 288), (150, 220, 288)])
def test_a_few_filtered_rows_earn_no_quiet_time(service, shop, kept):
    send(service, shop, daily())
    everything = issues(range(289, 0, -1))
    send(service, shop, [everything[row] for row in kept])
    assert verdict(service, shop) != GO


def test_exports_that_each_add_the_latest_issues_earn_a_go(service, shop):
    rows = sorted(settled(), key=lambda row: row[4])
    late = issues([150], first=700)
    send(service, shop, [row for row in rows if row[4] < ago(195)])
    send(service, shop, [row for row in rows if row[4] > ago(205)] + late)
    assert verdict(service, shop) == GO


def test_a_smaller_export_does_not_mend_one_that_is_cut_off(service, shop):
    rows = settled()[:60] + issues(np.linspace(400, 0.5, 940), first=1000, kind="Story", is_open=True)
    send(service, shop, rows)
    send(service, shop, [rows[0], rows[60], rows[-1]])
    assert doubts(service, shop) == ["cut-off"]
    send(service, shop, rows + issues([0.4], first=5000, kind="Story"))
    assert verdict(service, shop) == GO


@pytest.mark.parametrize(
    ("release", "spelt"),
    [("2.0", "v2.0"), ("v2", "2"), ("2.0", "2.0.0"), ("2.0", "Release 2.0-rc1"), ("Übung", "U\u0308bung"), ("2.0", "")],
)
def test_an_open_critical_that_may_be_meant_for_the_release_withholds_go(both, release, spelt):
    assert both(csv_of(settled(release=release) + critical(release=spelt)), release=release) == (WITHHELD, WITHHELD)


def test_the_same_holds_for_a_component(both):
    rows = settled(component="Check out") + critical(component="check-out")
    assert both(csv_of(rows), component="Check out") == (WITHHELD, WITHHELD)


@pytest.mark.parametrize(("days_ago", "named"), [(380, "2.1"), (380, "20"), (380, "app-2.0"), (410, "")])
def test_an_open_critical_of_another_release_or_time_does_not(both, days_ago, named):
    assert both(csv_of(settled(release="2.0") + critical(days_ago, release=named)), release="2.0") == (GO, GO)


@pytest.mark.parametrize("named", ["v2.0", None])
def test_that_doubt_comes_with_the_defect_and_ends_with_a_waiver(service, shop, named):
    send(service, shop, settled(release="2.0"))
    confirm(service, shop)
    assert verdict(service, shop, release="2.0") == GO
    arrival = {"id": "late", "found_at": ago(0).isoformat(), "severity": "critical", "release": named}
    service.events(shop, {"type": "defect", **arrival})
    assert doubts(service, shop, release="2.0") == ["criticals-outside"]
    service.ok("POST", f"{shop}/waivers", json={"defect": "late", "reason": "Only in the next release"})
    assert verdict(service, shop, release="2.0") == GO


@pytest.mark.parametrize(
    "text",
    [
        csv_of(settled() + changed(critical(), 0, created=None)),
        csv_of(settled()) + "\nSHOP-500,Bug,Hig",
    ],
    ids=["empty cell", "broken download"],
)
def test_an_open_defect_that_lost_its_date_withholds_go(both, text):
    assert both(text) == (WITHHELD, WITHHELD)


def test_a_footer_or_an_undated_story_does_not(both):
    story = changed(critical(kind="Story"), 0, created=None)
    assert both(csv_of(settled() + story) + "\nGenerated by the tracker") == (GO, GO)


def test_a_closing_date_of_1970_fixes_nothing(both):
    assert both(without("Status", settled() + changed(critical(), 0, resolved="1970-01-01 00:00"))) == (NO_GO, NO_GO)


def test_an_export_without_types_makes_no_defects_of_known_stories(service, shop):
    send(service, shop, settled())
    service.ok("POST", f"{shop}/imports", content=without("Issue Type", settled() + issues([390], first=700)))
    assert service.ok("GET", f"{shop}/defects")["total"] == 61


def test_a_corrected_creation_date_is_warned_of_and_mended_by_taking_the_first_file_back(service, shop):
    first = send(service, shop, settled() + critical(30))
    assert "would count twice" in str(send(service, shop, settled() + issues([395], first=500))["warnings"])
    service.ok("DELETE", f"{shop}/imports/{first['id']}")
    assert verdict(service, shop) == GO


@pytest.mark.parametrize("then", ["connected", "disconnected"])
def test_a_sync_of_the_wrong_repository_vouches_for_no_file(service, then):
    with serving("github", [Issue(5000, created=ago(300), updated=ago(300))]) as site:
        synced = Synced(service, site)
        send(service, synced.project, [[row[0].removeprefix("SHOP-"), *row[1:]] for row in daily()])
        assert synced.run()["status"] == "done"
    if then == "disconnected":
        service.ok("DELETE", synced.path)
    assert verdict(service, synced.project) != GO
    confirm(service, synced.project)
    assert verdict(service, synced.project) == GO


@pytest.mark.parametrize(("slip", "code"), [("late", "effort-begins-late"), ("overstated", "effort-far-above")])
def test_a_slip_in_the_effort_does_not_make_steady_defects_look_like_growth(service, shop, slip, code):
    send(service, shop, issues(np.linspace(200, 0.5, 200)))
    effort = weekly_effort()
    service.events(shop, *(effort[-4:] if slip == "late" else [*effort[:-1], effort[-1] | {"amount": 4000}]))
    assert doubts(service, shop) == [code]
    assert verdict(service, shop) != GO
    service.events(shop, *effort)
    assert (verdict(service, shop), doubts(service, shop)) == (NO_GO, [])


def test_a_filtered_export_does_not_make_up_for_a_lost_delivery(service, shop):
    send(service, shop, settled())
    github.deliver(service, github.connect(service, shop), b"{not json")
    today = issues([0], first=3000, kind="Story")
    send(service, shop, settled()[:1] + today)
    assert doubts(service, shop) == ["unreadable-delivery"]
    send(service, shop, settled() + today)
    assert verdict(service, shop) == GO


def test_connecting_again_and_syncing_makes_up_for_a_lost_delivery(service):
    with serving("github", [Issue(1, created=ago(3), updated=ago(3))]) as site:
        synced = Synced(service, site)
        synced.run()
        github.deliver(service, synced.source, b"{not json")
        service.ok("DELETE", synced.path)
        assert "unreadable-delivery" in doubts(service, synced.project)
        synced.path, synced.source = connect(service, synced.project, "github")
        synced.configure()
        synced.run()
    assert "unreadable-delivery" not in doubts(service, synced.project)
