"""The words for what changed, for lines of the history, and for waivers."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Any

from srgm.release import wording
from srgm.release.documents import CriterionResult, ListedDefect
from srgm.release.meeting import Changes, HistoryLine, MovedDefects, RegradedDefect, WaiverEvent, WaiverInfo
from srgm.report import presenter

MOVES = {
    "found": "found",
    "fixed": "fixed",
    "reopened": "reopened",
    "regraded": "regraded",
    "counted": "newly counted as defects",
    "excluded": "no longer counted",
}

_POLICY_SETTINGS = {
    "min_severity": "Least severity counted",
    "min_defects": "Defects needed to judge by",
    "max_silence_days": "Days of silence allowed",
}
_STATUSES = {"met": "met", "not-met": "not met", "unknown": "undecided"}
_PERCENTS = ("confidence", "at_most_share")
_ENDINGS = {
    "revoked": "was revoked",
    "expired": "expired",
    "lapsed": "lapsed because the severity rose",
    "defect-gone": "has no defect any more",
}


def start(moment: datetime) -> str:
    """The moment that changes are counted from: a day, where that day begins with it."""
    moment += timedelta.resolution * (moment.time() == time.max)
    return wording.day(moment) if moment.time() == time.min else presenter.minute(moment)


def since(changes: Changes) -> str:
    """Such as "Since the decision of 3 March 2026, 10:00 UTC"."""
    return f"Since {'the decision of ' if changes.decision_id else ''}{start(changes.since)}"


def tally(moved: MovedDefects) -> str:
    """Such as "12 defects found, 9 fixed, 1 reopened."."""
    if not any(moved.counts.values()):
        return "No defect was found, fixed, reopened or regraded."
    others = [f"{n:,} {MOVES[kind]}" for kind, n in moved.counts.items() if kind == "fixed" or (n and kind != "found")]
    found = wording.amount(f"{moved.counts['found']:,}", "defects")
    return ", ".join([f"{found} found", *others]) + "."


def summary(changes: Changes) -> str:
    """The defects that moved, and what became of the verdict, the policy and the waivers."""
    sentences = [tally(changes)]
    if changes.verdict and changes.previous_verdict and not changes.pending:
        before, after = (presenter.VERDICTS[each].lower() for each in (changes.previous_verdict, changes.verdict))
        same = f"is {after} again" if changes.verdict_changes else f"is still {after}"
        sentences.append(f"The verdict {same if before == after else f'went from {before} to {after}'}.")
        sentences += [
            f"“{each.name}” is now {_STATUSES[each.after.status]}."
            for each in changes.criteria
            if each.before and each.after and each.before.status != each.after.status
        ]
    if changes.policy_changes:
        sentences.append("The policy changed.")
    began = sum(each.event == "granted" for each in changes.waiver_changes)
    for count, verb in ((began, "granted"), (len(changes.waiver_changes) - began, "ended")):
        if count:
            sentences.append(f"{wording.amount(f'{count:,}', 'waivers')} {verb}.")
    return " ".join(sentences)


def baseline(changes: Changes) -> str:
    """Where the earlier figures come from."""
    if changes.baseline_at is None:
        return "The earlier verdict is being worked out." if changes.pending else "There is no verdict to compare with."
    return {
        "decision": "The earlier figures are those that the decision was made on.",
        "history": f"The earlier figures were recorded on {presenter.minute(changes.baseline_at)}.",
        "recomputed": "No verdict had been recorded by then, so the earlier one is worked out by today's policy.",
    }[changes.baseline or "history"]


def figure(result: CriterionResult) -> str:
    """A criterion's value, and for a forecast the chance that it holds."""
    chance, _ = presenter.odds(result)
    return ", ".join(filter(None, (presenter.measured(result), chance and f"{chance} likely")))


def defect_facts(defect: ListedDefect) -> str:
    """A moved defect's severity, components and state."""
    grade = defect.severity
    severity = f"{defect.previous_severity} → {grade}" if isinstance(defect, RegradedDefect) else grade
    state = defect.excluded or (f"fixed {wording.day(defect.fixed_at)}" if defect.fixed_at else "open")
    return ", ".join((severity, *defect.components, state))


def events(changes: Changes) -> list[tuple[datetime, str]]:
    """The changes of verdict, policy and waivers, newest first."""
    listed = [(event.at, _waiver_event(event)) for event in changes.waiver_changes]
    listed += [(each.at, _policy_change(each.before, each.after)) for each in changes.policy_changes]
    listed += [(line.at, line.sentence) for line in changes.verdict_changes]
    return sorted(listed, key=lambda event: event[0])[::-1]


def waiver_facts(waiver: WaiverInfo) -> str:
    """Who granted a waiver, when and for what, and how it ended if it has."""
    reach = f"release {waiver.release}" if waiver.release else "all releases"
    until = f", until {wording.day(waiver.expires_at)}" if waiver.expires_at else ""
    facts = f"Waived as {waiver.severity} by {waiver.waived_by} on {wording.day(waiver.waived_at)}, for {reach}{until}."
    if waiver.status == "active":
        return facts
    when = f" on {wording.day(waiver.ended_at)}" if waiver.ended_at else ""
    return f"{facts} It {_ending(waiver)}{when}."


def line_details(line: HistoryLine) -> list[str]:
    """The figures, policy and versions behind a line of the history."""
    details = [f"{each.name}: {figure(each)}. {presenter.outcome(each)}." for each in line.criteria]
    still_open = "" if line.observed.open is None else f", and {line.observed.open:,} open"
    details.append(f"{wording.amount(f'{line.observed.defects:,}', 'defects')} found{still_open}.")
    if line.blockers:
        more = line.blocker_count - len(line.blockers)
        details.append(f"Blockers: {', '.join(line.blockers)}{f' and {more:,} more' if more else ''}.")
    if line.waived:
        details.append(f"Waived: {', '.join(line.waived)}.")
    details += [*line.withheld, *policy_lines(line.policy)]
    return [*details, f"Computed by srgm {line.srgm_version}, from version {line.data_version:,} of the data."]


def policy_lines(policy: Mapping[str, Any]) -> list[str]:
    """A stored policy, one criterion or setting a line. It may be from any version, so it is not validated."""
    criteria = [
        f"{_label(criterion['kind'])} ({', '.join(_settings(criterion))}).".replace(" ()", "")
        for criterion in policy.get("criteria", [])
    ]
    settings = [
        f"{_POLICY_SETTINGS.get(name) or _label(name)} ({_value(name, value)})."
        for name, value in policy.items()
        if name != "criteria" and value is not None
    ]
    return [*(criteria or ["The default criteria."]), *settings]


def changes_lines(changes: Changes, most: int = 10) -> list[str]:
    """All that changed, as plain lines for a terminal or a CI log."""
    lines = [f"{since(changes)}: {summary(changes)}"]
    if changes.criteria:
        lines += [
            "",
            *(f"{each.name}: {_standing(each.before)} -> {_standing(each.after)}" for each in changes.criteria),
        ]
        lines.append(baseline(changes))
    if happened := events(changes):
        lines += ["", *(f"{presenter.minute(at)}: {sentence}" for at, sentence in happened)]
    for kind, count in changes.counts.items():
        if defects := getattr(changes, kind, [])[:most]:
            lines += ["", f"{MOVES[kind].capitalize()}: {count:,}"]
            lines += [f"  {presenter.defect_name(defect)} ({defect_facts(defect)})" for defect in defects]
            lines += [f"  and {count - len(defects):,} more"] if count > len(defects) else []
    return lines


def _standing(result: CriterionResult | None) -> str:
    return f"{presenter.outcome(result).lower()} ({figure(result)})" if result else "not in the policy"


def _waiver_event(event: WaiverEvent) -> str:
    waiver = event.waiver
    if event.event == "granted":
        return f"{waiver.waived_by} waived {waiver.defect}: {waiver.reason}"
    return f"The waiver of {waiver.defect} {_ending(waiver)}."


def _ending(waiver: WaiverInfo) -> str:
    return _ENDINGS[waiver.status] + (f" by {waiver.revoked_by}" if waiver.revoked_by else "")


def _policy_change(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    old, new = policy_lines(before), policy_lines(after)
    sides = {"Now": [line for line in new if line not in old], "Before": [line for line in old if line not in new]}
    return " ".join(["The policy changed.", *(f"{side}: {' '.join(lines)}" for side, lines in sides.items() if lines)])


def _settings(criterion: Mapping[str, Any]) -> list[str]:
    worded = {
        "min_severity": lambda value: "any severity" if value == "low" else f"{value} or above",
        "at_most_share": lambda value: f"at most {wording.percent(value)} of those found",
        "times_usual": lambda value: f"at most {wording.stated(value)} times the usual",
        "if_unrecorded": lambda value: "none assumed open where fixes are unknown" if value == "assume-none" else "",
    }
    clauses = [
        worded[name](value) if name in worded else f"{_label(name).lower()} {_value(name, value)}"
        for name, value in criterion.items()
        if name != "kind" and value is not None
    ]
    return [clause for clause in clauses if clause]


def _label(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").capitalize()


def _value(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return wording.percent(value) if name in _PERCENTS else wording.stated(value)
