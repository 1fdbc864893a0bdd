"""Simulated releases, and short ways to judge them."""

from datetime import UTC, datetime

import numpy as np

from srgm import History, forecast
from srgm.release import Evidence, Policy
from srgm.release.verdict import decide, gate_input

START = datetime(2025, 1, 1, tzinfo=UTC)


def decaying(total, mean_life, end):
    """Evenly spread quantiles of an exponential process: its shape without its noise."""
    times = -mean_life * np.log1p(-(np.arange(total) + 0.5) / total)
    return times[times <= end]


def exhausted_log(unit=None):
    """All of 120 defects, the last at 110, watched until 400."""
    return History.from_times(decaying(120, 20, 400), 400, unit=unit)


def steady_log(unit=None):
    """One failure in each of 100 units of time."""
    return History.from_times(np.arange(1, 101), 100, unit=unit)


def tracked(total=120, mean_life=20, end=400, still_open=(), fix_delay=5.0, start=START, graded=True):
    """Dated defects, every fifth of high severity. The latest ones have the severities in `still_open`, unfixed."""
    times = decaying(total, mean_life, end)
    fixes = times + fix_delay
    severities = ["high" if graded and index % 5 == 0 else "medium" for index in range(len(times))]
    for back, severity in enumerate(still_open, 1):
        fixes[-back], severities[-back] = np.inf, severity
    return History.from_times(times, end, "calendar", start=start, fix_times=fixes, severities=severities)


def policy_of(*criteria, **settings):
    return Policy.of({"criteria": list(criteria), **settings} if criteria else settings)


def verdict_on(evidence, *criteria, **settings):
    """The readiness without its ready date, which is most of the work."""
    evidence = Evidence(evidence) if isinstance(evidence, History) else evidence
    policy = policy_of(*criteria, **settings)
    return decide(gate_input(evidence, policy, forecast(evidence.history, prior=evidence.prior)), policy)


def write_export(path, history):
    """A tracker's CSV of a dated history. One late update marks where it ends."""

    def stamp(time):
        return history.date_of(time).isoformat() if np.isfinite(time) else ""

    rows = [
        f"{number},{stamp(found)},{stamp(fixed)},{'Closed' if stamp(fixed) else 'Open'},{severity},{stamp(history.end)}"
        for number, (found, fixed, severity) in enumerate(
            zip(history.times, history.fix_times, history.severities, strict=True), 1
        )
    ]
    path.write_text("\n".join(["ID,Created,Resolved,Status,Severity,Updated", *rows]))
    return path
