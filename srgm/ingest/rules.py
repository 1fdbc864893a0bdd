"""A source's rules: which issues are defects, how severe, and in which component and release."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from srgm.ingest import vocabulary
from srgm.ingest.merge import MAX_NAME
from srgm.ingest.records import Classification, IssueFields
from srgm.severity import DEFAULT_SEVERITY, SEVERITIES, Severity
from srgm.text import storable

MAX_PATTERNS = 1000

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

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        matches = [self.defect or {}, self.not_defect, self.component_from, self.release_from]
        matches += [*self.severity.values(), *self.component.values(), *self.release.values()]
        if sum(len(patterns) or 1 for match in matches for patterns in match.values() or [[]]) > MAX_PATTERNS:
            raise ValueError(f"the rules hold more than {MAX_PATTERNS} patterns; use * to cover several with one")
        return self


def classify(fields: IssueFields, rules: Rules) -> Classification:
    """What the rules make of an issue."""
    found_at = fields.get("created_at")
    fixed_at = None
    if found_at and fields.get("closed", fields.get("closed_at") is not None):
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


def _exclusion(fields: IssueFields, rules: Rules) -> str | None:
    if fields.get("deleted"):
        return "deleted"
    if _holds(fields, rules.not_defect):
        return "excluded by a rule"
    if not (rules.count_all or _is_defect(fields, rules)):
        return "not a defect"
    if fields.get("closed") and not rules.count_dismissed and (dismissal := _dismissal(fields)):
        return dismissal
    return None if fields.get("created_at") else "no creation date"


def _is_defect(fields: IssueFields, rules: Rules) -> bool:
    if rules.defect is not None:
        return _holds(fields, rules.defect)
    kinds = [*_values(fields, "type"), *fields.get("labels", ())]
    return fields.get("defect_by_default", False) or any(map(vocabulary.says_defect, kinds))


def _dismissal(fields: IssueFields) -> str | None:
    resolution, labels = fields.get("resolution") or "", fields.get("labels", [])
    for outcome in (resolution, *_values(fields, "status"), *labels):
        if dismissal := vocabulary.dismissal(outcome):
            return dismissal
    if vocabulary.says_not_planned(resolution) and not any(map(vocabulary.says_wont_fix, labels)):
        return "not a bug"
    return None


def _severity(fields: IssueFields, rules: Rules) -> Severity:
    if ruled := _worst(severity for severity, match in rules.severity.items() if _holds(fields, match)):
        return ruled
    graded = _worst(map(vocabulary.severity_of, _values(fields, rules.severity_field or "severity")))
    # Where the signs disagree the worst stands, since a hidden critical defect could pass the gate.
    signs = [graded, *map(vocabulary.named_severity, fields.get("labels", ()))]
    if not graded:
        signs += map(vocabulary.severity_of, _values(fields, "priority"))
    if not (graded or rules.severity_field):
        # Jira keeps severity in a custom field, and its webhooks give that field's number but not its name.
        unnamed = (v for name, values in fields.get("custom", {}).items() if "customfield_" in name for v in values)
        signs += (sign for sign in map(vocabulary.named_severity, unnamed) if sign == "critical")
    return _worst(signs) or DEFAULT_SEVERITY


def _worst(severities: Iterable[Severity | None]) -> Severity | None:
    return max((severity for severity in severities if severity), key=SEVERITIES.index, default=None)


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
