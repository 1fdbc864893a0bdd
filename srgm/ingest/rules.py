"""A source's rules: which issues are defects, how severe, and in which component and release."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from srgm.ingest import vocabulary
from srgm.ingest.merge import MAX_NAME
from srgm.ingest.records import Classification, IssueFields
from srgm.severity import DEFAULT_SEVERITY, SEVERITIES, Severity
from srgm.text import storable

MAX_PATTERNS = 1000
"""The patterns and words in one set of rules."""

WordField = Literal["type", "label", "status", "resolution", "severity", "priority"]
WordMeaning = Literal[vocabulary.TypeMeaning, vocabulary.Outcome, Severity]

MEANINGS: dict[WordField, tuple[WordMeaning, ...]] = {
    "type": get_args(vocabulary.TypeMeaning),
    "label": (*get_args(vocabulary.TypeMeaning), *reversed(SEVERITIES)),
    "status": get_args(vocabulary.Outcome),
    "resolution": get_args(vocabulary.Outcome),
    "severity": (*reversed(SEVERITIES), "not a defect"),
    "priority": tuple(reversed(SEVERITIES)),
}
"""What a word in each field can be said to mean."""

_USUAL_MEANING: dict[WordField, Callable[[str], str | None]] = {
    "type": vocabulary.type_meaning,
    "label": lambda label: "defect" if vocabulary.says_defect(label) else vocabulary.named_severity(label),
    "status": vocabulary.outcome,
    "resolution": vocabulary.outcome,
    "severity": vocabulary.severity_meaning,
    "priority": vocabulary.severity_meaning,
}
_OWN_FIELDS = {
    "label": "labels",
    "component": "components",
    **{name: name for name in ("labels", "components", "affects", "type", "severity", "priority", "status")},
    **{name: name for name in ("resolution", "milestone", "title", "reference")},
}

Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_NAME), AfterValidator(storable)]
Patterns = Annotated[list[Name], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]
Match = dict[Name, Patterns]
"""Field names, each with patterns. It holds when any value of any of the fields fits one of that field's patterns."""


class Rules(BaseModel):
    """How a source's issues are classified. Patterns disregard case, and `*` stands for any text."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    defect: Match | None = Field(
        None,
        description="What counts as a defect, in place of the default: a type or label that says bug, defect or "
        "regression.",
        examples=[{"type": ["Bug", "Incident"], "label": ["crash"]}],
    )
    count_all: bool = Field(False, description="Count every issue as a defect, whatever its type and labels.")
    not_defect: Match = Field({}, description="What never counts.", examples=[{"label": ["flaky-test"]}])
    count_dismissed: bool = Field(False, description="Also count what was closed as a duplicate or as not a bug.")
    severity: dict[Severity, Match] = Field(
        {},
        description="What has each severity. The worst that holds wins; if none does, the usual words decide.",
        examples=[{"critical": {"label": ["data-loss"]}}],
    )
    severity_field: Name | None = Field(
        None, description="The field to read the usual severity words from.", examples=["customfield_10030"]
    )
    component: dict[Name, Match] = Field(
        {}, description="What belongs to each component.", examples=[{"cart": {"label": ["basket", "checkout"]}}]
    )
    component_from: Match = Field(
        {},
        description="Where components are named: the text that `*` stands for is the name.",
        examples=[{"label": ["team/*"]}],
    )
    release: dict[Name, Match] = Field(
        {}, description="What belongs to each release.", examples=[{"2.0": {"milestone": ["Sprint 4*"]}}]
    )
    release_from: Match = Field(
        {},
        description="Where releases are named: the text that `*` stands for is the name.",
        examples=[{"label": ["found-in/*"]}],
    )
    words: dict[WordField, dict[Name, WordMeaning]] = Field(
        {},
        description="What single words mean, in place of their usual meaning. A word is taken literally, in any case.",
        examples=[{"status": {"Parked": "open"}, "type": {"Störung": "defect"}, "severity": {"A": "critical"}}],
    )

    def stated_meaning(self, field: WordField, word: str) -> WordMeaning | None:
        """What `words` says that a word means."""
        return self._stated.get((field, word[:MAX_NAME].strip().casefold())) if self.words else None

    def meaning(self, field: WordField, word: str) -> str | None:
        """What a word means under these rules; None if it is unknown."""
        return self.stated_meaning(field, word) or _USUAL_MEANING[field](word)

    def with_words(self, words: Mapping[str, Mapping[str, str]]) -> Self:
        """These rules with more `words`, which replace earlier meanings. Raises pydantic's ValidationError."""
        joined: dict[str, dict[str, str]] = {field: dict(meanings) for field, meanings in self.words.items()}
        for field, meanings in words.items():
            new = {word.casefold() for word in meanings}
            joined[field] = {word: old for word, old in joined.get(field, {}).items() if word.casefold() not in new}
            joined[field] |= meanings
        return self.model_validate(self.model_dump(exclude_unset=True) | {"words": joined})

    @property
    def matches(self) -> list[Match]:
        """Every match in the rules."""
        named = (*self.severity.values(), *self.component.values(), *self.release.values())
        return [self.defect or {}, self.not_defect, self.component_from, self.release_from, *named]

    @cached_property
    def _stated(self) -> dict[tuple[WordField, str], WordMeaning]:
        return {(field, w.strip().casefold()): m for field, words in self.words.items() for w, m in words.items()}

    @model_validator(mode="after")
    def _meanings_fit(self) -> Self:
        for field, words in self.words.items():
            for word, meaning in words.items():
                if meaning not in MEANINGS[field]:
                    raise ValueError(f"the {field} {word!r} can mean one of: {', '.join(MEANINGS[field])}")
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        patterns = sum(len(patterns) or 1 for match in self.matches for patterns in match.values() or [[]])
        if patterns + sum(map(len, self.words.values())) > MAX_PATTERNS:
            raise ValueError(f"the rules hold more than {MAX_PATTERNS} patterns; use * to cover several with one")
        return self


def classify(fields: IssueFields, rules: Rules) -> Classification:
    """Whether an issue counts as a defect under the rules, how severe it is, and where it belongs."""
    found_at = fields.get("created_at")
    fixed_at = None
    if found_at and is_closed(fields, rules):
        fixed_at = max(fields.get("closed_at") or found_at, found_at)
    components = (
        _names(fields, rules.component, rules.component_from)
        or fields.get("components")
        or filter(None, map(vocabulary.named_component, fields.get("labels", ())))
    )
    releases = (
        _names(fields, rules.release, rules.release_from) or fields.get("affects") or _values(fields, "milestone")
    )
    return Classification(
        excluded=_exclusion(fields, rules),
        severity=_severity(fields, rules),
        components=tuple(sorted(set(components))),
        releases=tuple(sorted(set(releases))),
        found_at=found_at,
        fixed_at=fixed_at,
    )


def is_closed(fields: IssueFields, rules: Rules) -> bool:
    """Whether an issue is closed: by what the rules say of its status, else by what its source said."""
    if rules.words:
        status, resolution = fields.get("status"), fields.get("resolution")
        stated = rules.stated_meaning("status", status) if status else None
        if not stated and resolution and (not status or fields.get("closure_guessed")):
            stated = rules.stated_meaning("resolution", resolution)
        if stated:
            return stated != "open"
    return fields.get("closed", fields.get("closed_at") is not None)


def _exclusion(fields: IssueFields, rules: Rules) -> str | None:
    if fields.get("deleted"):
        return "deleted"
    if _holds(fields, rules.not_defect):
        return "excluded by a rule"
    if not (rules.count_all or _is_defect(fields, rules)):
        return "not a defect"
    if not rules.count_dismissed and is_closed(fields, rules) and (dismissal := _dismissal(fields, rules)):
        return dismissal
    return None if fields.get("created_at") else "no creation date"


def _is_defect(fields: IssueFields, rules: Rules) -> bool:
    kinds: list[tuple[WordField, str]] = [("type", word) for word in _values(fields, "type")]
    kinds += [("label", word) for word in fields.get("labels", ())]
    if rules.defect is not None:
        return _holds(fields, rules.defect) or any(rules.stated_meaning(*kind) == "defect" for kind in kinds)
    if any(_says_defect(rules, *kind) for kind in kinds):
        return True
    # A critical issue whose type was left blank could pass the gate unseen.
    if "type" in fields and not kinds and _severity(fields, rules) == "critical":
        return True
    denials = [rules.stated_meaning(*kind) for kind in kinds]
    is_feature = any(rules.meaning("severity", word) == "not a defect" for word in _values(fields, "severity"))
    return fields.get("defect_by_default", False) and not is_feature and "not a defect" not in denials


def _says_defect(rules: Rules, field: WordField, word: str) -> bool:
    # A label such as "critical bug" stays a defect when the rules only regrade it.
    meaning = rules.meaning(field, word)
    return meaning == "defect" or (meaning in SEVERITIES and vocabulary.says_defect(word))


def _dismissal(fields: IssueFields, rules: Rules) -> str | None:
    resolution, labels = fields.get("resolution") or "", fields.get("labels", [])
    outcomes = [rules.meaning("resolution", resolution), rules.meaning("status", fields.get("status") or "")]
    for outcome in (*outcomes, *map(vocabulary.dismissal, labels)):
        if outcome in ("duplicate", "not a bug"):
            return outcome
    if vocabulary.says_not_planned(resolution) and not rules.stated_meaning("resolution", resolution):
        return None if any(map(vocabulary.says_wont_fix, labels)) else "not a bug"
    return None


def severity_words(fields: IssueFields, rules: Rules) -> list[str]:
    """The values of the field that holds the issue's severity."""
    return _values(fields, rules.severity_field or "severity")


def ruled_severity(fields: IssueFields, rules: Rules) -> Severity | None:
    """The severity that the rules' own `severity` matches give an issue."""
    return _worst(severity for severity, match in rules.severity.items() if _holds(fields, match))


def _severity(fields: IssueFields, rules: Rules) -> Severity:
    if ruled := ruled_severity(fields, rules):
        return ruled
    graded = _worst(rules.meaning("severity", word) for word in severity_words(fields, rules))
    # Where the signs disagree the worst stands, since a hidden critical defect could pass the gate.
    signs: list[str | None] = [graded]
    for label in fields.get("labels", ()):
        stated = rules.stated_meaning("label", label)
        signs.append(stated if stated in SEVERITIES else vocabulary.named_severity(label))
    if not graded:
        signs += (rules.meaning("priority", word) for word in _values(fields, "priority"))
    if not (graded or rules.severity_field):
        # Jira keeps severity in a custom field, and its webhooks give that field's number but not its name.
        unnamed = (v for name, values in fields.get("custom", {}).items() if "customfield_" in name for v in values)
        signs += (sign for sign in map(vocabulary.named_severity, unnamed) if sign == "critical")
    return _worst(signs) or DEFAULT_SEVERITY


def _worst(meanings: Iterable[str | None]) -> Severity | None:
    said = set(meanings)
    return next((severity for severity in reversed(SEVERITIES) if severity in said), None)


def _names(fields: IssueFields, named: Mapping[str, Match], taken_from: Match) -> list[str]:
    names = [name for name, match in named.items() if _holds(fields, match)]
    return names + [name for text in _fitting(fields, taken_from) if (name := text.strip())]


def _holds(fields: IssueFields, match: Match) -> bool:
    return bool(match) and next(_fitting(fields, match), None) is not None


def _fitting(fields: IssueFields, match: Match) -> Iterator[str]:
    for field, patterns in match.items():
        for value in _values(fields, field):
            yield from (text for pattern in patterns if (text := _fit(pattern, value)) is not None)


def _fit(pattern: str, value: str) -> str | None:
    """The text from the pattern's first `*` to its last (all of it without one), or None if the value does not fit.

    One pass from left to right, so no pattern can be slow.
    """
    text = value.lower()
    head, *rest = pattern.lower().split("*")
    if not rest:
        return value if text == head else None
    *middle, tail = rest
    position, end = len(head), len(text) - len(tail)
    if position > end or not (text.startswith(head) and text.endswith(tail)):
        return None
    for piece in middle:
        position = text.find(piece, position, end)
        if position < 0:
            return None
        position += len(piece)
    return value[len(head) : len(value) - len(tail)]


def _values(fields: Mapping[str, Any], name: str) -> list[str]:
    wanted = name.lower()
    if wanted in _OWN_FIELDS:
        value = fields.get(_OWN_FIELDS[wanted])
        return [] if not value else [value] if isinstance(value, str) else value
    return next((values for field, values in fields.get("custom", {}).items() if field.lower() == wanted), [])
