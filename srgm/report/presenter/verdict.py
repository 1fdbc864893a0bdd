"""The words for a verdict: its scope, criteria, blockers, waivers and what-ifs."""

from collections.abc import Callable, Mapping
from typing import Any

from srgm import clock
from srgm.messages import PAGE, Terms, worded
from srgm.release import wording
from srgm.release.documents import (
    CriterionResult,
    ForecastSummary,
    ListedDefect,
    Readiness,
    WaivedDefect,
)
from srgm.report.presenter.common import day_or_minute, listed
from srgm.report.presenter.forecast import lead_sentence

VERDICTS = {"go": "Go", "no-go": "No-go", "insufficient-evidence": "Not enough evidence"}
COMPARISONS = {"at-most": "at most", "at-least": "at least"}

_SCOPE_FIELDS = ("release", "component", "min_severity", "as_of")
_DAYS_A_MONTH = 30.44


def scope_fields(scope: Any) -> list[Any]:
    """The release, component, min_severity and as_of of a mapping or an object. What it lacks is None."""
    return [scope.get(name) if isinstance(scope, Mapping) else getattr(scope, name, None) for name in _SCOPE_FIELDS]


def scope_words(scope: Any, whole: str = "Whole project") -> str:
    """What a verdict is about. `whole` stands for a scope that names no release or component."""
    release, component, severity, as_of = scope_fields(scope)
    parts = [f"Release {release}" if release else whole]
    if component:
        parts = [*parts, f"component {component} only"] if release else [f"Component {component} only"]
    if severity not in (None, "", "low"):
        parts.append("critical defects only" if severity == "critical" else f"{severity} severity or above")
    if as_of:
        parts.append(f"as of {day_or_minute(as_of)}")
    words = ", ".join(filter(None, parts))
    return words[:1].upper() + words[1:]


def reason(readiness: Readiness, terms: Terms = PAGE) -> str:
    """The verdict's main reason, for a place where the verdict itself stands above it."""
    return worded(readiness.reason or readiness.sentence, terms)


def headline(readiness: Readiness, terms: Terms = PAGE) -> str:
    """The verdict with its main reason."""
    if readiness.reason is None:
        return readiness.sentence
    return f"{VERDICTS[readiness.verdict]}: {wording.clause(reason(readiness, terms))}."


def is_main_reason(sentence: str, readiness: Readiness) -> bool:
    """Whether the verdict's own sentence has said this already."""
    return sentence == readiness.reason or wording.clause(sentence) in readiness.sentence


def other_doubts(readiness: Readiness) -> list[str]:
    """The reasons to distrust the data, besides the one that the verdict gives."""
    doubts = readiness.doubts if len(readiness.doubts) == len(readiness.withheld) else readiness.withheld
    return [doubt for doubt in doubts if not is_main_reason(doubt, readiness)]


def is_warning(note: str) -> bool:
    """Whether a note must stand out, although it does not withhold a go."""
    return note.startswith("Warning:")


def ready_in_brief(readiness: Readiness) -> str | None:
    """When it will be ready, in a few words; None when nothing can be said."""
    ready = readiness.ready
    if ready.expected is None:
        return {"ready": "Now", "not-in-sight": "Not in sight"}.get(ready.status)
    when = wording.briefly(ready.expected, readiness.unit)
    return when if ready.expected.date else f"In {when}"


def ready_sentence(readiness: Readiness, forecast: ForecastSummary | None = None) -> str:
    """When it will be ready; empty if there is nothing to wait for."""
    has_shipped = forecast and forecast.escapes and forecast.escapes.shipped
    is_waiting = any(result.falls_short for result in readiness.criteria)
    return readiness.ready.sentence if is_waiting and not has_shipped else ""


def summary_lines(readiness: Readiness, forecast: ForecastSummary | None = None, most: int = 5) -> list[str]:
    """A result in a few plain sentences, for a message: the verdict, the forecast, and the `most` worst blockers."""
    lines = [headline(readiness), *([lead] if forecast and (lead := lead_sentence(forecast)) else [])]
    lines += [f"Blocker: {blocker_line(defect, readiness)}" for defect in readiness.blockers[:most]]
    lines += filter(None, [more_blockers(readiness, most)])
    return [*lines, f"Waived: {waived_count(readiness)}."] if readiness.waived else lines


# Criteria


def outcome(result: CriterionResult) -> str:
    """How a criterion stands."""
    if result.status == "met":
        return "Assumed met" if result.assumption and result.value is None else "Met"
    return "Not met" if result.status == "not-met" else "Too close to call" if result.falls_short else "Unknown"


def measured(result: CriterionResult) -> str:
    """A criterion's value."""
    is_forecast = result.confidence is not None
    if result.value is None:
        return "no bound" if is_forecast and result.probability is not None else "unknown"
    return wording.beside(result.value, result.limit) if is_forecast else wording.exact(result.value)


def at_worst(result: CriterionResult) -> str:
    """How bad the value could be at the policy's confidence. That, and not the value, is held against the limit."""
    if result.bound is None or result.bound == result.value:
        return ""
    bound = wording.worst(result.bound, result.limit, result.comparison)
    return f"({'up' if result.comparison == 'at-most' else 'down'} to {bound})"


def limit(result: CriterionResult) -> str:
    """What the policy allows."""
    return "" if result.limit is None else f"{COMPARISONS[result.comparison]} {wording.stated(result.limit)}"


def odds(result: CriterionResult) -> tuple[str, str]:
    """The chance that a forecast criterion holds, and the chance that the policy asks for."""
    if not result.confidence:
        return "", ""
    return "" if result.probability is None else wording.chance(result.probability), wording.percent(result.confidence)


def criteria_rows(readiness: Readiness) -> list[list[str]]:
    """The criteria as a table, with its header."""
    rows = [[each.name, measured(each), limit(each), *odds(each), outcome(each)] for each in readiness.criteria]
    return [["Criterion", "Value", "Limit", "Chance", "Needed", "Result"], *rows]


def remarks(readiness: Readiness) -> list[str]:
    """What a table of the criteria leaves unsaid: why one is unknown, the doubts, and what the verdict rests on."""
    unjudged = [result.message for result in readiness.criteria if result.status == "unknown"]
    dated = [f"This is the verdict as of {wording.day(readiness.end_date)}."] if readiness.end_date else []
    sentences = dict.fromkeys([*unjudged, *other_doubts(readiness), *dated, *readiness.notes])
    return [sentence for sentence in sentences if not is_main_reason(sentence, readiness)]


# Blockers and waivers


def link(defect: ListedDefect) -> str | None:
    """The defect's address, if it is one that a browser may follow."""
    return defect.url if defect.url and defect.url.lower().startswith(("https://", "http://")) else None


def age(defect: ListedDefect, readiness: Readiness) -> str:
    """How long a defect had been open when the data end; empty if that is not known."""
    if defect.found_at is None:
        return ""
    days = max(((readiness.end_date or clock.now()) - defect.found_at).days, 0)
    months = int(days / _DAYS_A_MONTH)
    if months < 3:
        return wording.amount(str(days), "days") if days else "under a day"
    return f"{months} months" if months < 24 else f"{months // 12} years"


def defect_name(defect: ListedDefect) -> str:
    """A defect's reference and title, as far as it has them."""
    return " ".join(filter(None, (defect.reference, defect.title))) or "Unnamed defect"


def defect_facts(defect: ListedDefect, readiness: Readiness) -> str:
    """A defect's severity, components and age."""
    open_for = age(defect, readiness)
    return ", ".join(filter(None, (defect.severity, *defect.components, open_for and f"open {open_for}")))


def blocker_line(defect: ListedDefect, readiness: Readiness) -> str:
    """A defect on one line, with its link."""
    return f"{defect_name(defect)} ({defect_facts(defect, readiness)}) {link(defect) or ''}".rstrip()


def blockers_title(readiness: Readiness) -> str:
    """How many defects stand in the way."""
    return wording.amount(f"{max(readiness.blocker_count, len(readiness.blockers)):,}", "blockers")


def more_blockers(readiness: Readiness, shown: int) -> str:
    """What a list of so many blockers leaves out; empty if nothing."""
    rest = max(readiness.blocker_count, len(readiness.blockers)) - min(shown, len(readiness.blockers))
    return f"And {wording.amount(f'{rest:,}', 'more blockers')}." if rest > 0 else ""


def waived_count(readiness: Readiness) -> str:
    """How many open defects the verdict leaves out."""
    return wording.amount(f"{len(readiness.waived):,}", "open defects")


def waiver_terms(waived: WaivedDefect) -> str:
    """Who accepted a defect, for what, until when, and why."""
    who = f" by {waived.waived_by}" if waived.waived_by else ""
    reach = f"release {waived.release}" if waived.release else "all releases"
    until = f" until {wording.day(waived.expires_at)}" if waived.expires_at else ""
    return f"Waived{who} for {reach}{until}: {waived.reason}"


def waiver_line(waived: WaivedDefect, readiness: Readiness) -> str:
    """A waived defect on one line."""
    return f"{defect_name(waived.defect)} ({defect_facts(waived.defect, readiness)}). {waiver_terms(waived)}"


# What-ifs


def what_if_inputs(readiness: Readiness) -> str:
    """What a what-if supposed, so that its answers are not taken for the real forecast; empty if none was asked."""
    asked, unit = readiness.what_if.asked, readiness.unit

    def length(value: float) -> str:
        return wording.amount(wording.stated(value), unit)

    clauses: dict[str, Callable[[Any], str]] = {
        "ship_date": lambda value: f"we ship on {day_or_minute(value)}",
        "ship_in": lambda value: f"we test for another {length(value)} before shipping",
        "pace": lambda value: f"our pace is {length(value)} of testing each day",
        "test_cost": lambda value: f"testing costs {wording.stated(value)} per {wording.singular(unit)}",
        "escape_cost": lambda value: f"an escaped defect costs {wording.stated(value)}",
    }
    supposed = [clause(asked[name]) for name, clause in clauses.items() if asked.get(name) is not None]
    return f"Supposing that {listed(supposed)}:" if supposed else ""


def what_if_answers(readiness: Readiness) -> list[str]:
    """The answer to each what-if, or why it has none."""
    answers, sentences = readiness.what_if, []
    if ship := answers.ship:
        where = " at that pace" if answers.pace else ""
        chance = ship.probability_ready
        go = None if chance is None else f"The chance of a go by then{where} is {wording.chance(chance)}."
        sentences.append(" ".join(filter(None, (ship.sentence, go, ship.caveat))))
    if answers.pace:
        sentences.append(f"At that pace, {wording.clause(answers.pace.sentence)}.")
    if answers.cost:
        sentences.append(answers.cost.sentence)
    return [*sentences, *answers.unanswered]
