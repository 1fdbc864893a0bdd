"""From a reading to a history: which defects count, and where the history ends."""

import json
import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from srgm.errors import InputError
from srgm.history import History
from srgm.ingest.deciding_words import DecidingWord, deciding_words, describe_questions, questions
from srgm.ingest.files.cut_off import future_begins
from srgm.ingest.files.dates import parse_end
from srgm.ingest.files.issue_rows import DistinctIssues, distinct_issues
from srgm.ingest.files.options import column_option
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.words import listing, quoted
from srgm.ingest.outliers import usual_range
from srgm.ingest.records import Classification, IssueFields
from srgm.ingest.rules import MEANINGS, Rules, classify
from srgm.ingest.timeline import Defect, history_of
from srgm.messages import Message, by_surface
from srgm.setting_files import read_values
from srgm.severity import DEFAULT_SEVERITY, SEVERITIES, Severity, at_least
from srgm.text import printable

Until = float | str | date | None
RulesSource = Rules | Mapping[str, Any] | str | PathLike[str] | None

_RULES_MIB = 1
_MOST_GUESSES_NAMED = 10


@dataclass(frozen=True)
class Selection:
    """The history of one part of a file."""

    history: History
    skipped: dict[str, int]
    """How many of the file's rows are not in the history, by reason."""
    warnings: list[str]
    releases: list[str] = field(default_factory=list)
    """Every release that a defect in the file names."""
    components: list[str] = field(default_factory=list)
    words: list[DecidingWord] = field(default_factory=list)
    """The words that decide the counts of this release and component, and how each was read."""
    defects: Callable[[], Iterator[tuple[IssueFields, Classification]]] = lambda: iter(())
    """Gives each defect in the history. A fix that is later than `until`, or in the future, is left out."""


def select(
    reading: Reading,
    *,
    until: Until = None,
    release: str | None = None,
    component: str | None = None,
    min_severity: Severity | None = None,
    rules: RulesSource = None,
) -> Selection:
    """The history of the defects that pass the filters, as it was known at `until`."""
    if min_severity not in (None, *SEVERITIES):
        raise InputError(
            Message("bad-severity", "`min_severity` must be one of {all}.", all=", ".join(SEVERITIES)),
            field="min_severity",
        )
    end = None if until is None else parse_end(until, reading.options)
    if reading.log is not None:
        _refuse_filters(release=release, component=component, min_severity=min_severity)
        return Selection(_until(reading.log, end), reading.skipped, reading.warnings)

    rules = load_rules(reading.rules if rules is None else rules)
    issues = distinct_issues(reading.snapshots, rules)
    sizes = Counter(issues.alike)
    # Issues that are alike are classified once, by the first of them.
    classes = {first: classify(issues.fields_at(first), rules) for first in sizes}
    defects = [counted for counted in classes.values() if not counted.excluded]
    releases = sorted({name for defect in defects for name in defect.releases})
    components = sorted({name for defect in defects for name in defect.components})
    in_release, in_component = _matching(release, releases, "release"), _matching(component, components, "component")
    if min_severity is not None:
        _need_severities(reading, defects, min_severity)

    skipped = Counter(reading.skipped)
    skipped["repeated"] += reading.rows - skipped.total() - sizes.total()
    kept, in_scope = {}, []
    for first, counted in classes.items():
        if not in_release(counted.releases):
            reason = "another release"
        elif not in_component(counted.components):
            reason = "another component"
        else:
            in_scope.append(first)
            reason = "" if counted.severity in at_least(min_severity or "low") else "less severe"
        if reason := counted.excluded or reason:
            skipped[reason] += sizes[first]
        else:
            kept[first] = counted

    numbers = [issue for issue, first in enumerate(issues.alike) if first in kept]
    early = _far_too_early(issues, classes) if numbers else set()
    usual = [issue for issue in numbers if issue not in early] if early else numbers
    history, listed = _history(reading, issues, usual, kept, end)
    skipped["date set aside"] = len(numbers) - len(usual)
    skipped["after the end"] = len(usual) - history.failures
    words = deciding_words(((issues.fields_at(first), sizes[first]) for first in in_scope), rules)
    warnings = [*reading.warnings, *(_word_warnings(words) if defects else [_no_defects_warning(words)])]
    if set_aside := [issues.created_at[issue] for issue in early.intersection(numbers)]:
        warnings.append(
            f"Defects dated long before all the rest are set aside: {len(set_aside):,}, the first on "
            f"{min(set_aside):%Y-%m-%d}. Correct their dates."
        )
    return Selection(history, dict(+skipped), warnings, releases, components, words, listed)


def all_defects(reading: Reading, rules: Rules) -> Iterator[tuple[IssueFields, Classification]]:
    """Every issue of a file that the rules count, whatever its release, component or dates."""
    issues = distinct_issues(reading.snapshots, rules)
    classes = {first: classify(issues.fields_at(first), rules) for first in set(issues.alike)}
    for issue, first in enumerate(issues.alike):
        if not (counted := classes[first]).excluded:
            found_at = issues.created_at[issue]
            fixed_at = counted.fixed_at and max(issues.closed_at[issue] or found_at, found_at)
            yield issues.fields_at(issue), replace(counted, found_at=found_at, fixed_at=fixed_at)


def _far_too_early(issues: DistinctIssues, classes: dict[int, Classification]) -> set[int]:
    """The defects whose dates lie far before those of the file's other defects."""
    numbers = [issue for issue, first in enumerate(issues.alike) if not classes[first].excluded]
    found = np.fromiter(map(datetime.timestamp, map(issues.created_at.__getitem__, numbers)), float)
    return {numbers[at] for at in np.flatnonzero(found < usual_range(found)[0])}


def word_answer(word: DecidingWord) -> Message:
    """How to say what a word means, for use in a message."""
    name, example = printable(word.word[:200]), MEANINGS[word.field][0]
    rule = json.dumps({"words": {word.field: {name: example}}}, ensure_ascii=False)
    flag = f"--word {shlex.quote(f'{word.field}:{name}={example}')}"
    return by_surface(f"the rule {rule}", cli=flag, python=f"rules={rule}", page="the project's rules")


def _word_warnings(words: list[DecidingWord]) -> list[str]:
    warnings: list[str] = []
    if asked := questions(words):
        template = "{questions} No go is given until you say what each means, as with {answer}."
        warnings.append(
            Message("unknown-words", template, questions=describe_questions(asked), answer=word_answer(asked[0]))
        )
    if guessed := [word for word in words if word.basis == "guess" and not word.at_risk]:
        named = [f"the {word.field} {quoted(word.word)} as {word.read_as}" for word in guessed[:_MOST_GUESSES_NAMED]]
        more = f" and {len(guessed) - len(named):,} more" if len(guessed) > len(named) else ""
        template = "Unknown words were read so: {named}. If that is wrong, correct it, as with {answer}."
        warnings.append(
            Message("guessed-words", template, named=", ".join(named) + more, answer=word_answer(guessed[0]))
        )
    return warnings


def _no_defects_warning(words: list[DecidingWord]) -> str:
    """What to say when none of a file's issues counts."""
    kinds = [word for word in words if word.field in ("type", "label")]
    if not kinds:
        return Message("no-defects", "No row of the file counts as a defect. Say what counts in `rules`.")
    return Message(
        "no-defects",
        "No row of the file counts as a defect. Its types and labels are {kinds}. Say what counts, as with {answer}.",
        kinds=listing(dict.fromkeys(word.word for word in kinds)),
        answer=word_answer(kinds[0]),
    )


def load_rules(source: RulesSource) -> Rules:
    """The rules in a JSON or TOML file or in a mapping; the defaults for None."""
    if source is None or isinstance(source, Rules):
        return source or Rules()
    try:
        return Rules.model_validate(source if isinstance(source, Mapping) else read_values(Path(source), _RULES_MIB))
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{'.'.join(map(str, problem['loc'])) or 'the whole'}: {problem['msg']}."
    except InputError as error:
        cause = str(error)
    raise InputError(printable(f"The rules cannot be used. {cause}"), field="rules")


def _matching(name: str | None, known: list[str], kind: str) -> Callable[[tuple[str, ...]], bool]:
    """The test of whether a defect's releases, or its components, hold the one that is asked for."""
    if name is None:
        return lambda _: True
    wanted = name.strip().casefold()
    if any(other.casefold() == wanted for other in known):
        return lambda names: any(other.casefold() == wanted for other in names)
    cure = (
        f"It has {listing(known)}."
        if known
        else Message("text", "It names none: add that column, or use {option}.", option=column_option(kind))
    )
    template = "No defect in the file belongs to the {kind} {name}. {cure}"
    raise InputError(Message(f"unknown-{kind}", template, kind=kind, name=quoted(name), cure=cure), field=kind)


def _need_severities(reading: Reading, defects: list[Classification], least: Severity) -> None:
    """A filter that drops every defect only because none was rated would look like flawless software."""
    rated = {"severity", "priority"} & reading.columns.keys() or any(d.severity != DEFAULT_SEVERITY for d in defects)
    if not rated and DEFAULT_SEVERITY not in at_least(least):
        template = "The file gives no severities. Leave out `min_severity`, or use {option}."
        raise InputError(Message("no-severities", template, option=column_option("severity")), field="min_severity")


def _refuse_filters(**filters: str | None) -> None:
    for name, value in filters.items():
        if value is not None:
            template = "This file is a failure log, which holds only times or counts. Leave out `{name}`."
            raise InputError(Message("log-has-no-filters", template, name=name), field=name)


def _history(
    reading: Reading,
    issues: DistinctIssues,
    numbers: list[int],
    kept: dict[int, Classification],
    until: float | datetime | None,
) -> tuple[History, Callable[[], Iterator[tuple[IssueFields, Classification]]]]:
    """The history of the issues with these numbers, and the function that lists its defects."""
    assert reading.latest is not None
    classes = [kept[issues.alike[issue]] for issue in numbers]
    found = [issues.created_at[issue] for issue in numbers]
    fixed = [
        counted.fixed_at and (closed if (closed := issues.closed_at[issue] or created) > created else created)
        for issue, counted, created in zip(numbers, classes, found, strict=True)
    ]
    end = until if isinstance(until, datetime) else reading.latest
    if isinstance(until, datetime) and found and until < min(found):
        template = "`until` is before the first defect, of {first}. Give a later date."
        raise InputError(Message("early-until", template, first=f"{min(found):%Y-%m-%d}"), field="until")
    known_by = future_begins()
    on_clock = fixed
    if until is None:
        # The defects are counted as the file leaves them, so a fix after the last find is moved up to it.
        on_clock = [end if at and end < at < known_by else at for at in fixed]
    elif not isinstance(until, datetime):
        end = reading.last_change or end
    history = history_of(map(Defect, found, on_clock, [counted.severity for counted in classes]), end)
    history = history if reading.knows_fixes else replace(history, fix_times=None)
    if until is not None:
        history = history if isinstance(until, datetime) else _until(history, until)
        end = known_by = until if isinstance(until, datetime) else min(end, history.date_of(history.end) or end)

    def defects() -> Iterator[tuple[IssueFields, Classification]]:
        for issue, counted, found_at, fixed_at in zip(numbers, classes, found, fixed, strict=True):
            if found_at <= end:
                known_fix = fixed_at if fixed_at and fixed_at <= known_by else None
                yield issues.fields_at(issue), replace(counted, found_at=found_at, fixed_at=known_fix)

    return history, defects


def _until(history: History, end: float | datetime | None) -> History:
    if isinstance(end, datetime):
        end = history.time_of(end)
    if end is not None and end <= 0:
        raise InputError(
            Message("early-until", "`until` is not after the start of the history. Give a later end."), field="until"
        )
    return history if end is None else history.until(end)
