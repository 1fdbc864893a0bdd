"""Rules as the fields of a form: a choice for each word, three settings, and the patterns as JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from api.dashboard.pages import parsed
from srgm.errors import InputError
from srgm.ingest.rules import MEANINGS, Rules, WordField
from srgm.service.rule_effects import SeenWord, SeenWords
from srgm.service.rules import as_stored

_ROWS_A_FIELD = 60
_SETTINGS = ("count_all", "count_dismissed", "severity_field")
# A label's "not a defect" only stops it from making an issue count. This one keeps the issue out, by `not_defect`.
_EXCLUDES = "excludes"
_TITLES: dict[WordField, tuple[str, str]] = {
    "type": ("Types", "Which of them are defects."),
    "label": ("Labels", "Which of them mark a defect, or say how severe it is."),
    "status": ("Statuses", "Which of them mean that a defect is closed. Unless you say, the tracker decides."),
    "resolution": ("Resolutions", "Duplicates, and what is not a bug, do not count."),
    "severity": ("Severities", "The worst of an issue’s severity and its labels stands."),
    "priority": ("Priorities", "They decide for an issue that has no known severity."),
}
_TEXTS = {"defect": "A defect", "duplicate": "Closed as a duplicate", "not a bug": "Closed as not a bug"}
_LABEL_TEXTS = {"defect": "Marks a defect", "not a defect": "Marks no defect", _EXCLUDES: "Never count its issues"}

Meanings = dict[tuple[WordField, str], tuple[str, str]]
"""For each field and case-folded word: the word as it is written, and its meaning."""


@dataclass(frozen=True)
class WordChoice:
    """A word, and the choice of what it means."""

    seen: SeenWord
    options: list[tuple[str, str]]
    chosen: str


@dataclass(frozen=True)
class WordGroup:
    """The words of one field."""

    title: str
    hint: str
    choices: list[WordChoice]
    left_out: int


def groups(rules: Rules, seen: SeenWords, search: str) -> tuple[list[WordChoice], list[WordGroup]]:
    """The words that withhold go, and the others by field. Of very many, the stated and the commonest are offered."""
    stated = _split(rules)[0]
    words = {_key(word.field, word.word): word for word in seen.items}
    for key, (word, meaning) in stated.items():
        words.setdefault(key, SeenWord(field=key[0], word=word, meaning=meaning))
    found = {key: word for key, word in words.items() if search.casefold() in key[1]}
    asked = [key for key, word in found.items() if word.at_risk][:_ROWS_A_FIELD]
    by_field = []
    for field, (title, hint) in _TITLES.items():
        keys = [key for key in found if key[0] == field and key not in asked]
        offered = set(sorted(keys, key=lambda key: key not in stated)[:_ROWS_A_FIELD])
        if choices := [_choice(found[key], stated) for key in keys if key in offered]:
            by_field.append(WordGroup(title, hint, choices, len(keys) - len(offered)))
    return [_choice(found[key], stated) for key in asked], by_field


def patterns_of(rules: Rules) -> str:
    """What the form has no other field for, as JSON."""
    patterns = _split(rules)[1]
    return json.dumps(patterns, indent=2, ensure_ascii=False) if patterns else ""


def rules_in(fields: Mapping[str, str], present: Rules) -> Rules:
    """The rules that a posted form states. Words that it did not offer keep their present meanings."""
    meanings, patterned = _split(present)[0], _patterns_in(fields.get("patterns", "{}"))
    for name, text in fields.items():
        if name.startswith("word-"):
            field, word, meaning = _word_in(text)
            meanings[_key(field, word)] = word, meaning
    values: dict[str, Any] = as_stored(patterned) | {name: fields[name] for name in _SETTINGS if name in fields}
    for (field, _), (word, meaning) in meanings.items():
        if meaning == _EXCLUDES:
            values.setdefault("not_defect", {}).setdefault("label", []).append(word)
        elif meaning:
            values.setdefault("words", {}).setdefault(field, {})[word] = meaning
    return parsed(Rules, values)


def _split(rules: Rules) -> tuple[Meanings, dict[str, Any]]:
    patterns = {name: value for name, value in as_stored(rules).items() if name not in (*_SETTINGS, "words")}
    meanings: Meanings = {
        _key(field, word): (word, meaning) for field, words in rules.words.items() for word, meaning in words.items()
    }
    labels = rules.not_defect.get("label", [])
    plain = [label for label in labels if _is_plain(label) and _key("label", label) not in meanings]
    meanings |= {_key("label", label): (label, _EXCLUDES) for label in plain}
    rest = {**rules.not_defect, "label": [label for label in labels if label not in plain]}
    patterns["not_defect"] = {field: each for field, each in rest.items() if each}
    return meanings, {name: value for name, value in patterns.items() if value or name == "defect"}


def _choice(seen: SeenWord, stated: Meanings) -> WordChoice:
    field, is_label = seen.field, seen.field == "label"
    word, meaning = stated.get(_key(field, seen.word), (seen.word, ""))
    texts = _TEXTS | _LABEL_TEXTS if is_label else _TEXTS
    usual = Rules().meaning(field, word)
    unstated = "Not said" if usual is None else f"{texts.get(usual, usual.capitalize())} (as usual)"
    offered = [*MEANINGS[field], *([_EXCLUDES] if is_label and _is_plain(word) else [])]
    options = {"": "As the tracker says" if field == "status" and not seen.at_risk else unstated}
    options |= {each: texts.get(each, each.capitalize()) for each in offered}
    values = {each: json.dumps([field, word, each]) for each in options}
    return WordChoice(seen, [(values[each], text) for each, text in options.items()], values[meaning])


def _word_in(text: str) -> tuple[WordField, str, str]:
    try:
        field, word, meaning = map(str, json.loads(text))
    except (ValueError, TypeError, RecursionError):
        raise InputError("The form is damaged. Reload the page, and repeat your change.") from None
    return field, word, meaning  # type: ignore[return-value]


def _patterns_in(text: str) -> Rules:
    try:
        patterns = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"The patterns are not JSON: see line {error.lineno}.", field="patterns") from None
    except (ValueError, RecursionError):
        patterns = None
    if not isinstance(patterns, dict):
        raise InputError("The patterns must be one JSON object, as in the example.", field="patterns")
    return parsed(Rules, patterns)


def _key(field: WordField, word: str) -> tuple[WordField, str]:
    return field, word.strip().casefold()


def _is_plain(pattern: str) -> bool:
    return "*" not in pattern and pattern == pattern.strip()
