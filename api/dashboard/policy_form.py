"""The policy as a form. It is laid out from the policy's JSON schema, so a new criterion needs no work here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from functools import cache
from typing import Any

from srgm.errors import InputError
from srgm.messages import Message, Terms
from srgm.release import Policy
from srgm.release.criteria import KINDS
from srgm.release.criteria.base import Criterion

_TITLES = {
    "escapes": "Escapes after shipping",
    "mtbf": "Mean time between failures",
    "residual-defects": "Defects not yet found",
    "run-reliability": "Reliability per run",
}
_LABELS = {
    "at_most_share": "At most, of all found",
    "min_severity": "Least severity counted",
    "if_unrecorded": "If fixes are not recorded",
    "min_defects": "Defects needed to judge by",
    "max_silence_days": "Days of silence allowed",
    "times_usual": "Times the usual number",
    "days": "Days after shipping",
    "model": "Judge by one model",
    "good": "Good MTBF",
    "bad": "Bad MTBF",
    "alpha": "Risk to a good build",
    "beta": "Risk of a bad build",
}
# The schema's own words for these are a programmer's.
_HINTS = {
    "at_most_share": None,
    "min_severity": None,
    "start": "When the test began: a date such as 2026-03-01, or an amount of testing.",
}
_OPTIONS = {
    "low": "All severities",
    "medium": "Medium or above",
    "high": "High or above",
    "critical": "Critical only",
    "withhold": "Withhold a go",
    "assume-none": "Assume none is open",
}
_UNSET = {"min_severity": "As for all criteria", "model": "All models combined"}
_CRITERION_FIELD = re.compile(r"criteria\.([0-9]{1,6})\.(\w+)")


@dataclass(frozen=True)
class Control:
    """One field of a policy or of a criterion."""

    name: str
    schema: Mapping[str, Any]
    required: bool

    @property
    def label(self) -> str:
        return _LABELS.get(self.name, self.name.replace("_", " ").capitalize())

    @property
    def hint(self) -> str | None:
        return _HINTS.get(self.name, self.schema.get("description"))

    @property
    def types(self) -> set[str]:
        return {each.get("type") for each in self.schema.get("anyOf", [self.schema])} - {"null"}

    @property
    def is_percentage(self) -> bool:
        return self.schema.get("maximum", self.schema.get("exclusiveMaximum", 2)) <= 1

    @property
    def options(self) -> list[tuple[str, str]]:
        """The values to choose from, each with its words; empty for a field that is typed."""
        values = [value for each in self.schema.get("anyOf", [self.schema]) for value in each.get("enum", ())]
        unset = [("", _UNSET.get(self.name, "Not set"))] if values and "anyOf" in self.schema else []
        return unset + [(value, _OPTIONS.get(value, value.replace("-", " ").title())) for value in values]

    def text(self, value: Any) -> str:
        """A value as the form shows it."""
        if not isinstance(value, int | float):
            return value or ""
        number = (Decimal(str(value)) * (100 if self.is_percentage else 1)).normalize()
        return f"{number:f}{'%' if self.is_percentage and number <= 1 else ''}"

    def value(self, text: str) -> Any:
        """The reverse of `text`. What is no number stays text, for the policy to take or refuse."""
        if not self.types & {"number", "integer"}:
            return text
        try:
            typed = Decimal(text.removesuffix("%") if self.is_percentage else text)
            number = float(typed / (100 if self.is_percentage else 1))
            is_ambiguous = self.is_percentage and 0 < typed <= 1 and not text.endswith("%")
        except (DecimalException, ValueError):
            return text
        if is_ambiguous:
            template = (
                "`{name}`: This is a percentage. For {meant}%, type {meant}. If you do mean {typed}%, type {typed}%."
            )
            meant = f"{(typed * 100).normalize():f}"
            raise InputError(
                Message("share-or-percent", template, name=self.name, meant=meant, typed=f"{typed:f}"), field=self.name
            )
        return int(number) if "integer" in self.types and number.is_integer() else number


@dataclass(frozen=True)
class CriterionKind:
    """One kind of criterion."""

    name: str
    description: str
    controls: dict[str, Control]

    @property
    def title(self) -> str:
        return _TITLES.get(self.name, self.name.replace("-", " ").capitalize())


@cache
def kinds() -> dict[str, CriterionKind]:
    """Every kind of criterion, by name."""
    schema = Policy.model_json_schema()
    each_kind = [
        schema["$defs"][choice["$ref"].rpartition("/")[2]]
        for choice in schema["properties"]["criteria"]["items"]["oneOf"]
    ]
    return {
        (name := each["properties"]["kind"]["const"]): CriterionKind(
            name, each["description"].partition("\n")[0], _controls(each, "kind")
        )
        for each in each_kind
    }


@cache
def settings() -> dict[str, Control]:
    """The fields of the policy itself."""
    return _controls(Policy.model_json_schema(), "criteria")


def terms() -> Terms:
    """How refusals name this form's fields."""
    controls = [*settings().values(), *(each for kind in kinds().values() for each in kind.controls.values())]
    return Terms("page", {each.name: each.label for each in controls})


def policy_in(fields: Mapping[str, str]) -> Policy:
    """The policy that a posted form states."""
    rows: dict[str, dict[str, str]] = {}
    for name, text in fields.items():
        if place := _CRITERION_FIELD.fullmatch(name):
            rows.setdefault(place[1], {})[place[2]] = text
    if not rows:
        raise InputError("A policy needs a criterion. Add one, or go back to the default policy.")
    own = {name: text for name, text in fields.items() if not _CRITERION_FIELD.fullmatch(name)}
    return Policy.of({**_values(own, settings()), "criteria": [_criterion(*row) for row in rows.items()]})


def _criterion(number: str, texts: Mapping[str, str]) -> Criterion:
    """One row of the form. A refusal names the criterion by its title, and its fields by their labels."""
    if (kind := kinds().get(texts.get("kind", ""))) is None:
        raise InputError("There is no such kind of criterion. Reload the page, and choose one from the list.")
    try:
        return KINDS[kind.name].of(_values(texts, kind.controls))
    except InputError as error:
        # Only here is it known which fields are percentages: `at_least` is one in some criteria only.
        percents = {name for name, control in kind.controls.items() if control.is_percentage}
        fault = error.worded(Terms("page", terms().names, percents))
        field = f"criteria.{number}.{error.field or ''}"
        raise InputError(fault, code=error.code).at(kind.title, field=field) from None


def _controls(schema: Mapping[str, Any], left_out: str) -> dict[str, Control]:
    required = schema.get("required", [])
    controls = [Control(name, field, name in required) for name, field in schema["properties"].items()]
    return {each.name: each for each in sorted(controls, key=_place) if each.name != left_out}


def _place(control: Control) -> tuple[bool, bool]:
    """A criterion's own fields come before those that every forecast criterion has."""
    return not control.required, control.name in ("confidence", "min_severity")


def _values(texts: Mapping[str, str], controls: Mapping[str, Control]) -> dict[str, Any]:
    return {name: controls[name].value(text) if name in controls else text for name, text in texts.items()}
