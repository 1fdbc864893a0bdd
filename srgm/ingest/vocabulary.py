"""What a tracker's word means by default. Case, accents and punctuation are disregarded."""

import re
from functools import lru_cache
from typing import Literal

from srgm.ingest import word_lists as known
from srgm.ingest.word_lists import normalised
from srgm.severity import SEVERITIES, Severity

Dismissal = Literal["duplicate", "not a bug"]
Outcome = Literal["open", "closed", Dismissal]
TypeMeaning = Literal["defect", "not a defect"]

_remembered = lru_cache(maxsize=4096)

_KIND = re.compile(r"^(?:type|kind|typ|tipo|category|t|c) ")
_OUTCOME = re.compile(r"^(?:resolution|reviewed|status|state|closed as|closed|reason|resolved|type|kind|r|s) ")
_IS_CLOSED = {word.replace(" ", ""): word in known.CLOSED for word in known.CLOSED | known.OPEN}
# "Fixed, not verified" and "Done, awaiting review" do not mean what their first word does.
_QUALIFIERS = known.NEGATION | {"be", "to", "for", "awaiting", "pending", "waiting", "partially", "partly", "but"}
_UNSPACED_DEFECT = re.compile(
    "|".join([r"[\u3000-\uffff]bug", *(word for word in sorted(known.DEFECT_ALONE) if word >= "\u3000")])
)
_SEVERITY_SCALE = frozenset({"severity", "sev", "s", "impact"})
_PRIORITY_SCALE = frozenset({"priority", "prio", "pri", "p"})
_LABEL_FILLER = _SEVERITY_SCALE | _PRIORITY_SCALE | known.DEFECT | {"release", "type", "kind"}
_GRADE = re.compile(r"(?:^| )(severity|sev|s|priority|prio|pri|p|) ?([0-5])(?: |$)")
_BY_GRADE: tuple[Severity, ...] = ("critical", "critical", "high", "medium", "low", "low")
_COMPONENT_LABEL = re.compile(r"(?:component|area|module)\s*(?:::|[:/])\s*(\S.*)", re.IGNORECASE)


@_remembered
def says_defect(text: str) -> bool:
    """Whether a label calls its issue a defect."""
    plain = normalised(text)
    words = set(plain.split())
    if words & known.DEFECT:
        return not words & (known.NEGATION | known.OTHER_TOPIC)
    return _KIND.sub("", plain) in known.DEFECT_ALONE


@_remembered
def type_meaning(text: str) -> TypeMeaning | None:
    """Whether an issue of this type is a defect; None if the type is not a usual one."""
    plain = normalised(text)
    words = set(plain.split())
    if says_defect(text):
        return "defect"
    if words & known.NEGATION or words & known.OTHER_TOPIC:
        return "not a defect" if words & known.DEFECT or plain in known.OTHER_ISSUE_TYPES else None
    # One word of a type is enough, as in "Błąd w programie" and "Logic error", but not "Error handling".
    if words & (known.DEFECT_ALONE - {"error"}) or plain.endswith(" error") or _UNSPACED_DEFECT.search(plain):
        return "defect"
    is_other = plain in known.OTHER_WORK or plain in known.OTHER_ISSUE_TYPES or words & {"task", "story", "epic"}
    return "not a defect" if is_other else None


def says_other_work(text: str) -> bool:
    """Whether a type is one, such as Task or Story, that is never a kind of defect."""
    return normalised(text) in known.OTHER_WORK


@_remembered
def dismissal(text: str) -> Dismissal | None:
    """Which of "duplicate" and "not a bug" a resolution, status or label says, if either."""
    outcome = _OUTCOME.sub("", normalised(text))
    return "duplicate" if outcome in known.DUPLICATE else "not a bug" if outcome in known.NOT_A_BUG else None


@_remembered
def outcome(text: str) -> Outcome | None:
    """What a status or resolution means; None if it is not a usual one. "6 - Closed" and "Done (verified)" are."""
    if dismissed := dismissal(text):
        return dismissed
    words = [word for word in normalised(text).split() if not word.isdecimal()]
    is_closed = _IS_CLOSED.get("".join(words))
    if is_closed is None and words and _QUALIFIERS.isdisjoint(words):
        is_closed = _IS_CLOSED.get(words[0])
    return None if is_closed is None else "closed" if is_closed else "open"


def says_closed(text: str) -> bool | None:
    """Whether a status or resolution means closed, for whatever reason; None if it is not a usual one."""
    meaning = outcome(text)
    return None if meaning is None else meaning != "open"


def says_not_planned(resolution: str) -> bool:
    """Whether it is GitHub's one reason for all that is closed without a fix."""
    return resolution.lower().replace("_", " ") == "not planned"


@_remembered
def says_wont_fix(label: str) -> bool:
    """Whether a label says that the defect is real but will not be fixed."""
    return _OUTCOME.sub("", normalised(label)) in known.WONT_FIX


@_remembered
def severity_of(text: str) -> Severity | None:
    """What the value of a severity or priority field means. Words go before numbers, on which 1 is the worst."""
    plain = normalised(text)
    words = set(plain.split())
    if named := named_severity(text):
        return named
    whole = " ".join(word for word in plain.split() if not word.isdecimal())
    for severity in reversed(SEVERITIES):
        if whole in known.SEVERITY_VALUES[severity]:
            return severity
        if words & known.SEVERITY_WORDS[severity] and not words & known.NEGATION:
            return severity
    grade = _GRADE.search(plain)
    return _BY_GRADE[int(grade[2])] if grade else None


@_remembered
def severity_meaning(text: str) -> Severity | Literal["not a defect", "unrated"] | None:
    """As `severity_of`, and also the values that mark a feature request or say that nobody has rated the issue."""
    plain = normalised(text)
    if plain in known.FEATURE_SEVERITIES:
        return "not a defect"
    return severity_of(text) or ("unrated" if not text.strip("-–— ") or plain in known.UNRATED else None)


@_remembered
def named_severity(text: str) -> Severity | None:
    """The severity that a label is about, as in `critical`, `severity::2` or `P0`, but not `high-dpi`."""
    plain = normalised(text)
    grade = _GRADE.search(plain)
    words = _GRADE.sub(" ", plain).split()
    rest = " ".join(word for word in words if word not in _LABEL_FILLER)
    # A label that starts with the scale's name is about it, whatever follows: priority/critical-urgent.
    on_scale = bool(words) and len(words[0]) > 1 and words[0] in _SEVERITY_SCALE | _PRIORITY_SCALE
    for severity in reversed(SEVERITIES):
        names = known.SEVERITY_WORDS[severity]
        if rest in names or (on_scale and names.intersection(words) and not known.NEGATION.intersection(words)):
            return severity
    return _BY_GRADE[int(grade[2])] if grade and grade[1] and not rest else None


@_remembered
def named_component(label: str) -> str | None:
    """The component in a label such as `component: cart` or `area/cart`."""
    match = _COMPONENT_LABEL.fullmatch(label)
    return match[1] if match else None
