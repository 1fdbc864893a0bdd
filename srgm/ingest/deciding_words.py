"""The distinct words that decide how issues count, how each was read, and which need an answer from the user."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Literal

from pydantic import BaseModel, Field

from srgm.ingest import vocabulary
from srgm.ingest.merge import MAX_NAME
from srgm.ingest.records import IssueFields
from srgm.ingest.rules import MEANINGS, Rules, WordField, classify, is_closed, ruled_severity, severity_words
from srgm.severity import SEVERITIES
from srgm.text import printable, storable

Basis = Literal["rules", "usual", "tracker", "guess"]
IGNORED = "ignored"

_MOST_NAMED = 8
_RISKS: dict[WordField, str] = {
    "type": "could be a defect",
    "status": "could mean open",
    "resolution": "could mean open",
    "severity": "could be critical",
    "priority": "could be critical",
}


class DecidingWord(BaseModel):
    """One word of a type, label, status, resolution, severity or priority, and how it was read."""

    field: WordField = Field(description="The field that holds it.")
    word: str = Field(description="The word as the tracker wrote it.")
    read_as: str = Field(description="Its meaning; `unrated` or `ignored` if it decides nothing.")
    basis: Basis = Field(description="Whether that comes from the rules, the usual words, the tracker or a guess.")
    issues: int = Field(description="How many issues have it and were read so.")
    at_risk: int = Field(description="How many of them could be open or critical defects that the guess hides.")


def deciding_words(issues: Iterable[tuple[IssueFields, int]], rules: Rules) -> list[DecidingWord]:
    """The words in issues, by field and then by frequency. Each issue comes with the number that it stands for.

    Only `created_at` (any time), `closed`, `closure_guessed`, `defect_by_default`, `deleted` and the fields that hold
    words matter, so issues that agree in those can be given once.
    """
    counts: Counter[tuple[WordField, str, str, Basis]] = Counter()
    at_risk = counts.copy()
    for fields, number in issues:
        for field, word, read_as, basis, is_risky in _words_of(fields, rules):
            key = field, storable(word[:MAX_NAME]), read_as, basis
            counts[key] += number
            at_risk[key] += number * is_risky
    words = [
        DecidingWord(field=key[0], word=key[1], read_as=key[2], basis=key[3], issues=number, at_risk=at_risk[key])
        for key, number in counts.items()
    ]
    return sorted(words, key=lambda word: (list(MEANINGS).index(word.field), -word.issues, word.word, word.read_as))


def questions(words: Iterable[DecidingWord]) -> list[DecidingWord]:
    """The guesses that could hide an open or critical defect. No go may be given while there is one."""
    return [word for word in words if word.at_risk]


def describe_questions(words: Iterable[DecidingWord]) -> str:
    """The questions as sentences, without the cure, which each surface words itself. Empty if there is none."""
    asked = questions(words)
    sentences = [
        f"The {word.field} '{printable(word.word[:60])}' is unknown, and {_RISKS[word.field]} "
        f"({word.at_risk:,} {'issue' if word.at_risk == 1 else 'issues'}, read as {word.read_as})."
        for word in asked[:_MOST_NAMED]
    ]
    more = len(asked) - _MOST_NAMED
    return " ".join([*sentences, f"Further unknown words: {more:,}."] if more > 0 else sentences)


def _words_of(fields: IssueFields, rules: Rules) -> Iterator[tuple[WordField, str, str, Basis, bool]]:
    """Each word of one issue: its field, itself, its reading, the basis of that, and whether it could hide a defect."""
    counted = classify(fields, rules)
    if counted.excluded == "deleted":
        return
    closed, is_defect = is_closed(fields, rules), counted.excluded != "not a defect"

    def read(field: WordField, word: str, guess: str, is_risky: bool) -> tuple[WordField, str, str, Basis, bool]:
        if meaning := rules.meaning(field, word):
            return field, word, meaning, "rules" if rules.stated_meaning(field, word) else "usual", False
        return field, word, guess, "guess", is_risky

    if kind := fields.get("type"):
        effect = "defect" if is_defect else "not a defect"
        if rules.count_all or rules.defect is not None or counted.excluded == "excluded by a rule":
            yield "type", kind, "not a defect" if counted.excluded == "excluded by a rule" else effect, "rules", False
        elif is_defect and fields.get("defect_by_default"):
            yield "type", kind, effect, "rules" if rules.stated_meaning("type", kind) else "usual", False
        else:
            yield read("type", kind, effect, not is_defect and (not closed or counted.severity == "critical"))
    for label in fields.get("labels", ()):
        meaning = rules.meaning("label", label) or vocabulary.dismissal(label) or IGNORED
        yield "label", label, meaning, "rules" if rules.stated_meaning("label", label) else "usual", False

    severities, priority = severity_words(fields, rules), fields.get("priority")
    if counted.excluded in ("not a defect", "excluded by a rule"):
        yield from (
            read("severity", w, "", False) for w in severities if rules.meaning("severity", w) == "not a defect"
        )
        return

    status, resolution, state = fields.get("status"), fields.get("resolution"), "closed" if closed else "open"
    is_guess = fields.get("closure_guessed", False)
    is_answered = bool(resolution and rules.stated_meaning("resolution", resolution))
    if status and not rules.stated_meaning("status", status) and not is_guess:
        agrees = vocabulary.says_closed(status) == closed
        yield read("status", status, state, False) if agrees else ("status", status, state, "tracker", False)
    elif status:
        yield read("status", status, state, closed and not is_answered)
    if resolution and (closed or not status):
        if vocabulary.says_not_planned(resolution) and not is_answered:
            yield "resolution", resolution, counted.excluded or state, "usual", False
        else:
            yield read("resolution", resolution, state, closed and is_guess and not status)
    if counted.excluded:
        return

    graded: list[tuple[WordField, str]] = [("severity", word) for word in severities]
    if priority and not any(rules.meaning(*word) in SEVERITIES for word in graded):
        graded.append(("priority", priority))
    for field, word in graded:
        if ruled_severity(fields, rules):
            yield field, word, counted.severity, "rules", False
        else:
            yield read(field, word, counted.severity, not closed and counted.severity != "critical")
