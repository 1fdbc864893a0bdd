"""Classifying a project's issues, each by the rules of its source and by people's corrections."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from sqlmodel import Session

from srgm.ingest import merge
from srgm.ingest.deciding_words import deciding_words, questions
from srgm.ingest.identity import family_of
from srgm.ingest.records import Classification, IssueFields
from srgm.ingest.rules import Rules, classify, severity_words
from srgm.severity import SEVERITIES
from srgm.store.tables import Project, Source

EXCLUDED_BY_HAND = "excluded by hand"
CLASSIFIED = ("excluded", "severity", "components", "releases", "found_at", "fixed_at")
"""The columns of an issue that results depend on, beside its cautions."""

_WORD_FIELDS = ("type", "status", "resolution", "priority", "closed", "closure_guessed", "defect_by_default")
_WORDINGS_KEPT = 2000


def rules_of(project: Project, source: Source | None) -> Rules:
    """A source's own rules, else its project's, else the defaults."""
    return _classifier(project, source).rules


@dataclass
class Rulebook:
    """The rules of a project's sources, loaded as they are needed."""

    session: Session
    project: Project
    _loaded: dict[tuple[str, ...], "_Classifier"] = field(default_factory=dict)

    def rules(self, sources: Sequence[str]) -> Rules:
        """The rules for an issue that these sources reported."""
        return self._classifier(tuple(sources)).rules

    def columns(
        self, state: merge.State, keys: Sequence[str], sources: Sequence[str], correction: dict[str, Any] | None
    ) -> dict[str, Any]:
        """The columns of an issue's row that follow from these."""
        fields, classifier = merge.fields_of(state), self._classifier(tuple(sources))
        counted = classify(fields, classifier.rules)
        columns: dict[str, Any] = {name: getattr(counted, name) for name in CLASSIFIED}
        words = classifier.unknown_words(fields, counted)
        if correction and correction["severity"]:
            has_risen = counted.severity not in SEVERITIES[: SEVERITIES.index(correction["severity_then"]) + 1]
            grades = [correction["severity"], *([counted.severity] if has_risen else [])]
            columns["severity"] = max(grades, key=SEVERITIES.index)
            words = [word for word in words if word[0] not in ("severity", "priority")]
        if correction and correction["exclude"]:
            columns["excluded"], words = EXCLUDED_BY_HAND, []
        is_fix_set_aside = merge.FUTURE_FIX in fields and not (counted.fixed_at or columns["excluded"])
        cautions = {name: value for name, value in (("words", words), ("future_fix", is_fix_set_aside)) if value}
        reference, url = fields.get("reference"), fields.get("url")
        columns |= {"reference": reference, "title": fields.get("title"), "url": url, "cautions": cautions or None}
        columns["family"] = family_of(keys, reference, url)
        return columns

    def _classifier(self, sources: tuple[str, ...]) -> "_Classifier":
        if sources not in self._loaded:
            connected = filter(None, (self.session.get(Source, source_id) for source_id in sources))
            self._loaded[sources] = _classifier(self.project, next(connected, None))
        return self._loaded[sources]


@dataclass
class _Classifier:
    rules: Rules
    _wordings: dict[tuple[Any, ...], list[list[str]]] = field(default_factory=dict)

    def unknown_words(self, fields: IssueFields, counted: Classification) -> list[list[str]]:
        """The field, word and reading of each guess that could hide a defect. Issues that are worded alike share it."""
        wording = (
            *map(fields.get, _WORD_FIELDS),
            *severity_words(fields, self.rules),
            counted.excluded,
            counted.severity,
            tuple(fields.get("labels", ())),
        )
        words = self._wordings.get(wording)
        if words is None or self.rules.severity:
            words = [[w.field, w.word, w.read_as] for w in questions(deciding_words([(fields, 1)], self.rules))]
            if len(self._wordings) >= _WORDINGS_KEPT:
                self._wordings.clear()
            self._wordings[wording] = words
        return words


def _classifier(project: Project, source: Source | None) -> _Classifier:
    stated = source.rules if source is not None and source.rules is not None else project.rules
    return _parsed(json.dumps(stated) if stated else "{}")


@lru_cache(64)
def _parsed(rules: str) -> _Classifier:
    return _Classifier(Rules.model_validate(json.loads(rules)))
