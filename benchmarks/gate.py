"""How often the gate says go on simulated processes whose truth is known.

    python benchmarks/gate.py [--calendar] [--runs 200]   go rates, for each process and kind of criterion
    python benchmarks/gate.py --dates [--runs 40]         ready dates against the day the gate did say go

Exits with 1 if a process that misses a 90% criterion got go significantly more than 10% of the time.
"""

import argparse
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.stats import binom, nbinom, poisson

from srgm import History, forecast
from srgm.history import Clock, Floats
from srgm.release import Evidence, Policy, assess
from srgm.release.evidence import default_horizon
from srgm.release.verdict import decide, gate_input

END = 100.0
HORIZON = END / 10
CONFIDENCE = 0.9
NEAR = 1.05
KINDS = (
    "new-defects",
    "residual-defects",
    "failure-intensity",
    "mtbf",
    "mission-reliability",
    "falling-trend",
    "default",
)

_GRID = np.linspace(0, 5 * END, 10_001)


@dataclass(frozen=True)
class Process:
    """Failures with this mean value function. With `scatter` above 1 they come in bursts."""

    mean: Callable[[Any], Any]
    total: float = math.inf
    scatter: float = 1.0
    """The variance of a count over its mean."""

    def rate(self, time: float) -> float:
        return (self.mean(time) - self.mean(time - 1e-4)) / 1e-4

    def count(self, mean: float) -> Any:
        """The true distribution of a count with this mean."""
        return poisson(mean) if self.scatter == 1 else nbinom(mean / (self.scatter - 1), 1 / self.scatter)

    def draw(self, rng: Generator, end: float) -> Floats:
        # Poisson many bursts of log-series size make every count negative binomial.
        size = 1.0 if self.scatter == 1 else (self.scatter - 1) / math.log(self.scatter)
        expected = self.mean(end)
        bursts = np.interp(rng.uniform(0, expected, rng.poisson(expected / size)), self.mean(_GRID), _GRID)
        return np.sort(bursts if self.scatter == 1 else bursts.repeat(rng.logseries(1 - 1 / self.scatter, len(bursts))))


def exponential(total: float, found: float, scatter: float = 1.0) -> Process:
    return Process(lambda t: total * (1 - (1 - found) ** (t / END)), total, scatter)


def rebound(start: float) -> Process:
    return Process(lambda t: 200 * (1 - np.exp(-t / 20)) + 0.5 * np.maximum(t - start, 0))


PROCESSES = {
    "exponential, 100 defects, 60% found": exponential(100, 0.6),
    "exponential, 100 defects, 90% found": exponential(100, 0.9),
    "exponential, 100 defects, 99% found": exponential(100, 0.99),
    "exponential, 25 defects, 80% found": exponential(25, 0.8),
    "exponential, 1,000 defects, 85% found": exponential(1000, 0.85),
    "exponential, 5,000 defects, 70% found": exponential(5000, 0.7),
    "exponential in bursts, 200, 85% found": exponential(200, 0.85, scatter=4),
    "S-shaped, 150 defects, 90% found": Process(lambda t: 150 * (1 - (1 + t / 26) * np.exp(-t / 26)), 150),
    "logarithmic, never exhausted": Process(lambda t: 40 * np.log1p(t / 5)),
    "fall to a steady floor": Process(lambda t: 80 * (1 - np.exp(-t / 15)) + 0.3 * t),
    "steady, 20 found": Process(lambda t: 0.2 * t),
    "steady, 200 found": Process(lambda t: 2 * t),
    "steady in bursts, 200 found": Process(lambda t: 2 * t, scatter=4),
    "rising, 100 found": Process(lambda t: 100 * (t / END) ** 1.3),
    "fall, then a new feature at 80%": Process(lambda t: 100 * (1 - np.exp(-t / 30)) + 0.6 * np.maximum(t - 80, 0)),
    **{f"deep fall, then a rebound at {start}%": rebound(start) for start in (75, 85, 90, 95)},
}

_DATED = (
    "exponential, 100 defects, 60% found",
    "exponential in bursts, 200, 85% found",
    "S-shaped, 150 defects, 90% found",
    "logarithmic, never exhausted",
)


def trials(process: Process, history: History) -> Iterator[tuple[str, bool, Policy]]:
    """Kinds of criterion, whether the process truly meets each, and a policy that states it.

    A miss is as narrow as can be: a rate 5% over its limit, or a limit one under the true 90% quantile of a count.
    A process that is ready has a limit of three times its true rate or quantile.
    """

    def trial(kind: str, is_ready: bool, **limit: float) -> tuple[str, bool, Policy]:
        return kind, is_ready, Policy.of({"criteria": [{"kind": kind, "confidence": CONFIDENCE, **limit}]})

    found, horizon = history.failures, default_horizon(history, 0.0)
    rate, coming = process.rate(END), process.mean(END + horizon) - process.mean(END)
    counts = {"new-defects": coming, "residual-defects": process.total - process.mean(END)}
    for kind, mean in counts.items():
        if math.isinf(mean):
            yield trial(kind, False, at_most=found // 2)
            continue
        quantile = int(process.count(mean).ppf(CONFIDENCE))
        if quantile:
            yield trial(kind, False, at_most=quantile - 1)
        yield trial(kind, True, at_most=3 * quantile)
    mission = HORIZON / 10
    reliability = process.count(process.mean(END + mission) - process.mean(END)).pmf(0)
    for is_ready, slack in ((False, 1 / NEAR), (True, 3.0)):
        yield trial("failure-intensity", is_ready, at_most=rate * slack)
        yield trial("mtbf", is_ready, at_least=1 / (rate * slack))
        yield trial("mission-reliability", is_ready, mission=mission, at_least=reliability**slack)
    yield trial("falling-trend", process.rate(END) < 0.99 * process.rate(END - HORIZON))
    yield "default", bool(process.count(coming).cdf(found // 10) >= CONFIDENCE), Policy()


def verdicts(process: Process, clock: Clock, runs: int, rng: Generator) -> dict[tuple[str, bool], list[bool]]:
    """Whether each run got go, by kind of criterion and by whether it deserved one."""
    outcomes = defaultdict(list)
    for _ in range(runs):
        evidence = Evidence(History.from_times(process.draw(rng, END), END, clock))
        outlook = forecast(evidence.history)
        for kind, is_ready, policy in trials(process, evidence.history):
            outcomes[kind, is_ready].append(decide(gate_input(evidence, policy, outlook), policy).verdict == "go")
    return outcomes


def is_too_often(goes: list[bool]) -> bool:
    """Whether a true rate of 10% would give this many less than once in a thousand."""
    return binom.sf(sum(goes) - 1, len(goes), 1 - CONFIDENCE) < 0.001


def report_go_rates(clock: Clock, runs: int) -> bool:
    results = {name: verdicts(process, clock, runs, np.random.default_rng(1)) for name, process in PROCESSES.items()}
    for is_ready, title in ((False, "Go although the process misses"), (True, "Go when the process is ready")):
        print(f"\n| {title} | {' | '.join(KINDS)} |\n|---{'|--:' * len(KINDS)}|")
        rows = {name: [outcomes[kind, is_ready] for kind in KINDS] for name, outcomes in results.items()}
        rows["all"] = [[go for goes in column for go in goes] for column in zip(*rows.values(), strict=True)]
        for name, row in rows.items():
            cells = (f"{np.mean(goes):.0%}" if len(goes) >= runs / 4 else "" for goes in row)
            print(f"| {name} | {' | '.join(cells)} |")
    return not any(is_too_often(outcomes[kind, False]) for outcomes in results.values() for kind in KINDS)


def first_go(times: Floats, policy: Policy) -> float:
    """The further testing after which the gate first says go, when it is asked at ever longer steps."""
    for wait in 4 * END * np.linspace(0, 1, 33)[1:] ** 2.5:
        evidence = Evidence(History.from_times(times[times <= END + wait], END + wait))
        if decide(gate_input(evidence, policy, forecast(evidence.history)), policy).verdict == "go":
            return wait
    return math.inf


def waits(process: Process, policy: Policy, runs: int) -> Iterator[list[float]]:
    """For each run that is no-go: the early, expected and late ready dates, and the actual one."""
    rng = np.random.default_rng(2)
    for _ in range(runs):
        times = process.draw(rng, _GRID[-1])
        readiness = assess(Evidence(History.from_times(times[times <= END], END)), policy).readiness
        if readiness.verdict == "no-go":
            moments = (readiness.ready.early, readiness.ready.expected, readiness.ready.late)
            yield [*(each.testing if each else math.inf for each in moments), first_go(times, policy)]


def report_dates(runs: int) -> None:
    print("| Process | Policy | Runs | Inside the 90% range | Sooner | Later | Median wait: forecast | actual |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name in _DATED:
        process = PROCESSES[name]
        halved = Policy.of({"criteria": [{"kind": "failure-intensity", "at_most": process.rate(END) / 2}]})
        for label, policy in (("half the present rate", halved), ("default", Policy())):
            if len(rows := list(waits(process, policy, runs))) < runs / 4:
                continue
            early, expected, late, actual = np.array(rows).T
            sooner, later = np.mean(actual < early), np.mean(actual > late)
            shares = " | ".join(f"{share:.0%}" for share in (1 - sooner - later, sooner, later))
            medians = " | ".join(f"{np.quantile(each, 0.5, method='inverted_cdf'):.0f}" for each in (expected, actual))
            print(f"| {name} | {label} | {len(rows)} | {shares} | {medians} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, help="histories for each process")
    parser.add_argument("--calendar", action="store_true", help="take the times as days of a tracker, not of testing")
    parser.add_argument("--dates", action="store_true")
    arguments = parser.parse_args()
    if arguments.dates:
        report_dates(arguments.runs or 40)
    elif not report_go_rates("calendar" if arguments.calendar else "test", arguments.runs or 200):
        sys.exit(1)
