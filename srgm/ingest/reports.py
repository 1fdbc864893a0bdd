"""Deriving issues from the reports in the ledger. The result depends on the reports alone, so any can be taken back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import reduce
from itertools import groupby
from typing import Any, Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, Field

from srgm.ingest import identity, merge
from srgm.ingest.trackers.base import CHANGED, SYNCED
from srgm.severity import Severity

Channel = Literal["webhook", "sync", "file", "copy", "archive", "events", "earlier", "correction"]
"""How a report came. A `copy` is srgm's own table of defects, and `earlier` is what was stored before the ledger."""

# A tracker orders its own events better than their arrival does, even if its clock is a little fast.
_TRACKER_SLACK = timedelta(minutes=5)


class Correction(BaseModel):
    """A person's ruling on one issue, which goes before the rules."""

    exclude: bool = Field(default=False, description="It does not count as a defect.")
    severity: Severity | None = Field(default=None, description="It has this severity.")
    reason: str = Field(max_length=2000)
    corrected_by: str = Field(max_length=500)
    corrected_at: AwareDatetime
    severity_then: Severity = Field(description="By the rules. Should that rise, a lower `severity` lapses.")


class Report(NamedTuple):
    """What one delivery, page, row or event said about one issue, or what a person corrected in it."""

    keys: Sequence[str]
    state: dict[str, Any]
    """A state of `srgm.ingest.merge`; for a correction, the fields of `Correction`."""
    channel: Channel
    received_at: datetime
    entry_id: int | None = None
    source_id: str | None = None

    def sought(self) -> list[str]:
        """The keys under which an earlier report of the same issue may be known."""
        keys = identity.sought(self.keys)
        if self.channel == "file" and self.state["said"]:
            said = self.state["said"][0][2]
            if name := said.get("reference") or said.get("title"):
                keys.append(identity.misdated_key(name))
        return keys


@dataclass(slots=True, eq=False)
class MergedIssue:
    """The reports of one issue, oldest first, and the corrections to it."""

    reports: list[Report]
    corrections: list[Report] = field(default_factory=list)

    @property
    def keys(self) -> list[str]:
        return sorted({key for report in self.reports for key in report.keys})

    @property
    def sources(self) -> tuple[str, ...]:
        """The sources that reported it, in the order of their first reports."""
        return tuple(dict.fromkeys(report.source_id for report in self.reports if report.source_id))

    @property
    def correction(self) -> dict[str, Any] | None:
        return self.corrections[-1].state if self.corrections else None

    def state(self) -> merge.State:
        """All that the reports say together."""
        if len(self.reports) == 1:
            return _as_received(self.reports[0])
        state: merge.State = {"said": []}
        has_original = False
        for (channel, entry_id), run in groupby(self.reports, lambda report: (report.channel, report.entry_id)):
            # A copy holds the rules' verdicts, which must not take the place of the tracker's words.
            if channel == "copy" and has_original:
                continue
            has_original |= channel != "copy"
            said = map(_as_received, run)
            # The rows of one file have no order.
            for later in said if entry_id is None else [reduce(merge.join, said)]:
                state = merge.update(state, _level_with(state, _keeping_kind(state, later), channel))
        return state


def merge_reports(reports: Iterable[Report]) -> list[MergedIssue]:
    """The issues that some reports describe. Reports that arrived together must be given in their order."""
    ordered = sorted(reports, key=_arrival)
    if len(ordered) == 1 and ordered[0].channel != "correction":
        return [MergedIssue(ordered)]
    issues: list[MergedIssue] = []
    bearers: dict[str, MergedIssue] = {}
    for report in ordered:
        if report.channel == "correction":
            continue
        found = [bearers[key] for key in report.sought() if key in bearers]
        home, *others = [issue for issue in issues if issue in found] or [MergedIssue([])]
        if not found:
            issues.append(home)
        for other in others:
            home.reports = sorted(home.reports + other.reports, key=_arrival)
            issues.remove(other)
            bearers = {key: home if bearer is other else bearer for key, bearer in bearers.items()}
        home.reports.append(report)
        for key in report.keys:
            bearers.setdefault(key, home)
    for report in ordered:
        if report.channel == "correction":
            # A key that needs no mark is the surer, and other issues may share the marked ones.
            for key in sorted(report.sought(), key=lambda key: not key[:1].isalpha()):
                if key in bearers:
                    bearers[key].corrections.append(report)
                    break
    return issues


def _arrival(report: Report) -> tuple[datetime, int]:
    return report.received_at, report.entry_id or 0


def _as_received(report: Report) -> merge.State:
    return merge.as_received(report.state, report.received_at, _TRACKER_SLACK if report.source_id else timedelta())


def _keeping_kind(known: merge.State, later: merge.State) -> merge.State:
    """A file without a column of types takes every row for a defect. That does not overrule a type that is known."""
    said = {name: value for *_, layer in later["said"] for name, value in layer.items()}
    if not said.get("defect_by_default") or "type" in said or not any(each[2].get("type") for each in known["said"]):
        return later
    layers = [[*stamp, {n: v for n, v in layer.items() if n != "defect_by_default"}] for *stamp, layer in later["said"]]
    return later | {"said": layers}


def _level_with(known: merge.State, later: merge.State, channel: Channel) -> merge.State:
    """Ranks guess at the order within one tracker time, and arrival tells it better. Only an opening is always first.

    Trackers that number their events keep those numbers, but a sync reads the issue as it stands after all of them.
    """
    if channel not in ("webhook", "sync"):
        return later
    stamps = merge.stamps_of(known)

    def levelled(version: int, rank: int) -> tuple[int, int]:
        if not CHANGED <= rank <= SYNCED:
            return version, rank
        rivals = (other for at, other in stamps if at == version and (channel == "sync" or other <= SYNCED))
        return version, max(rank, *rivals, rank)

    return merge.restamped(later, levelled)
