from collections import Counter
from datetime import timedelta

import numpy as np
import pytest

from srgm import History
from srgm.release import Evidence, assess, withhold
from srgm.release.documents import ListedDefect, WaivedDefect
from srgm.release.rejudge import rejudge
from tests.support.releases import START, policy_of, steady_log, tracked, verdict_on


def listed(reference, severity="critical", day=0):
    found_at = START + timedelta(days=day)
    return ListedDefect(
        reference=reference, title="", url=None, severity=severity, components=[], releases=[], found_at=found_at
    )


def stored(evidence, *criteria):
    return assess(evidence, policy_of(*criteria), details=False).readiness


def test_blockers_are_the_open_defects_that_break_a_limit_worst_and_oldest_first():
    open_list = [listed("new", day=9), listed("minor", "low"), listed("high", "high"), listed("old", day=1)]
    evidence = Evidence(tracked(still_open=["critical", "critical", "high", "low"]), open_list=open_list)
    assert [each.reference for each in verdict_on(evidence).blockers] == ["old", "new"]
    wider = verdict_on(evidence, {"kind": "open-defects", "at_most": 2, "min_severity": "high"})
    assert ([each.reference for each in wider.blockers], wider.blocker_count) == (["old", "new", "high"], 3)
    assert not verdict_on(evidence, {"kind": "open-defects", "at_most": 4}).blockers


def test_a_waived_defect_is_shown_and_blocks_nothing():
    waiver = WaivedDefect(defect=listed("chore"), reason="Cosmetic.")
    assessment = assess(Evidence(tracked(still_open=["critical"]), open_list=[waiver.defect], waived=[waiver]))
    readiness = assessment.readiness
    assert (readiness.verdict, readiness.blockers, readiness.waived) == ("go", [], [waiver])
    assert assessment.forecast.observed.open == 1


def test_a_new_blocker_ends_a_go_at_once_and_its_fix_brings_the_go_back():
    go = stored(Evidence(tracked()))
    blocked = rejudge(go, {"critical": 1}, {"critical": 1}, [listed("SHOP-1")])
    assert (go.verdict, blocked.readiness.verdict, blocked.stands) == ("go", "no-go", True)
    assert (blocked.readiness.blockers, blocked.readiness.ready.status) == ([listed("SHOP-1")], "unknown")
    no_go = stored(Evidence(tracked(still_open=["critical"])))
    mended = rejudge(no_go, {}, {})
    assert (mended.readiness.verdict, mended.stands, mended.readiness.ready.status) == ("go", True, "ready")
    assert rejudge(withhold(no_go, ["The source is silent."]), {}, {}).readiness.verdict == "insufficient-evidence"
    assert rejudge(no_go, {}, {"low": 50}) == (no_go, False)


def test_a_go_stands_through_its_headroom_and_no_further():
    go = stored(Evidence(tracked(600, 40, 200)))
    room = go.criteria[1].headroom
    assert go.verdict == "go" and room > 0
    assert rejudge(go, {"low": room}, {"low": room}).stands
    assert not rejudge(go, {"low": room + 1}, {"low": room + 1}).stands
    assert not rejudge(go, {"low": 80}, {}).stands


def test_a_missed_forecast_stands_unless_fixes_could_mend_it():
    assert rejudge(stored(Evidence(steady_log())), None, {"low": 9}).stands
    backlog = stored(Evidence(tracked(still_open=["low"] * 30)))
    assert backlog.verdict == "no-go"
    assert rejudge(backlog, {"low": 29}, {}).stands and not rejudge(backlog, {"low": 2}, {}).stands


@pytest.mark.parametrize("seed", range(12))
def test_a_go_that_stands_is_a_go_when_judged_afresh(seed):
    rng = np.random.default_rng(seed)
    end = rng.uniform(120, 260)
    before = tracked(int(rng.integers(100, 500)), 30, end, fix_delay=0)
    criteria = [[], [{"kind": "mtbf", "at_least": 1}], [{"kind": "new-defects", "at_most": 15}]][seed % 3]
    readiness = stored(Evidence(before), *criteria)
    times, fixes, severities, arrived = list(before.times), list(before.fix_times), list(before.severities), Counter()
    for _ in range(5):
        if rng.random() < 0.7:
            times.append(end)
            fixes.append(np.inf)
            severities.append(str(rng.choice(["low", "high", "critical"], p=[0.6, 0.3, 0.1])))
            arrived[severities[-1]] += 1
        else:
            index = -int(rng.integers(1, 4))
            fixes[index] = end if np.isinf(fixes[index]) else np.inf
        now = History.from_times(times, end, "calendar", start=START, fix_times=fixes, severities=severities)
        again = rejudge(readiness, now.open_defects, arrived)
        if again.stands and again.readiness.verdict == "go":
            assert verdict_on(now, *criteria).verdict == "go"
