"""From a reading to a history: which defects count, and where the history ends."""

import json
import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from srgm.errors import InputError
from srgm.history import Floats, History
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
from srgm.messages import Message, by_surface
from srgm.setting_files import read_values
from srgm.severity import DEFAULT_SEVERITY, SEVERITIES, Severity, at_least
from srgm.text import printable

Until = float | str | date | None
RulesSource = Rules | Mapping[str, Any] | str | PathLike[str] | None

_DAY = 86_400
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

    counted_rows = _rows_among(issues, [first for first, counted in classes.items() if not counted.excluded])
    found = np.zeros(len(issues.alike))
    found[counted_rows] = [issues.created_at[row].timestamp() for row in counted_rows.tolist()]
    rows = _rows_among(issues, list(kept))
    is_early = found[rows] < usual_range(found[counted_rows])[0]
    set_aside, rows = rows[is_early], rows[~is_early]
    history, listed = _history(reading, issues, kept, rows, found[rows], end)
    skipped["date set aside"] = len(set_aside)
    skipped["after the end"] = len(rows) - history.failures
    words = deciding_words(((issues.fields_at(first), sizes[first]) for first in in_scope), rules)
    warnings = [*reading.warnings, *(_word_warnings(words) if defects else [_no_defects_warning(words)])]
    if len(set_aside):
        warnings.append(
            f"Defects dated long before all the rest are set aside: {len(set_aside):,}, the first on "
            f"{min(issues.created_at[row] for row in set_aside):%Y-%m-%d}. Correct their dates."
        )
    return Selection(history, dict(+skipped), warnings, releases, components, words, listed)


def all_defects(reading: Reading, rules: Rules) -> Iterator[tuple[IssueFields, Classification]]:
    """Every issue of a file that the rules count, whatever its release, component or dates."""
    issues = distinct_issues(reading.snapshots, rules)
    classes = {first: classify(issues.fields_at(first), rules) for first in set(issues.alike)}
    for issue, first in enumerate(issues.alike):
        if not (counted := classes[first]).excluded:
            yield issues.fields_at(issue), _with_dates(counted, issues, issue)


def _with_dates(counted: Classification, issues: DistinctIssues, row: int) -> Classification:
    """The classification of an issue, from that of one like it."""
    found_at = issues.created_at[row]
    fixed_at = counted.fixed_at and max(issues.closed_at[row] or found_at, found_at)
    return replace(counted, found_at=found_at, fixed_at=fixed_at)


def _rows_among(issues: DistinctIssues, firsts: list[int]) -> NDArray[np.intp]:
    """The numbers of the issues that are like one of these."""
    return np.flatnonzero(np.isin(issues.alike, firsts))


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
    kept: dict[int, Classification],
    rows: NDArray[np.intp],
    found: Floats,
    until: float | datetime | None,
) -> tuple[History, Callable[[], Iterator[tuple[IssueFields, Classification]]]]:
    """The history of these issues, found at these POSIX times, and the function that lists its defects."""
    assert reading.latest is not None
    start = float(found.min(initial=(until if isinstance(until, datetime) else reading.latest).timestamp()))
    if isinstance(until, datetime) and len(found) and start < found.min():
        first = f"{datetime.fromtimestamp(found.min(), UTC):%Y-%m-%d}"
        template = "`until` is before the first defect, of {first}. Give a later date."
        raise InputError(Message("early-until", template, first=first), field="until")
    if until is None:
        end, fixed_by = reading.latest.timestamp(), future_begins().timestamp()
    else:
        end = fixed_by = until.timestamp() if isinstance(until, datetime) else start + _after_start(until) * _DAY
    rows, found = rows[found <= end], found[found <= end]
    numbers = rows.tolist()
    classes = [kept[issues.alike[row]] for row in numbers]
    closed = (issues.closed_at[row] or issues.created_at[row] for row in numbers)
    fixed = np.array([at.timestamp() if of.fixed_at else np.inf for at, of in zip(closed, classes, strict=True)])
    is_fixed = fixed <= fixed_by
    # Defects are counted as the file leaves them, so a fix after the last find is moved up to it.
    fixed = np.clip(fixed, found, end)
    length = until if isinstance(until, float) else (end - start) / _DAY
    history = History.from_times(
        np.minimum((found - start) / _DAY, length),
        length,
        "calendar",
        start=datetime.fromtimestamp(start, UTC),
        fix_times=np.where(is_fixed, np.minimum((fixed - start) / _DAY, length), np.inf)
        if reading.knows_fixes
        else None,
        severities=[counted.severity for counted in classes],
    )

    def defects() -> Iterator[tuple[IssueFields, Classification]]:
        for row, counted, has_fix in zip(rows.tolist(), classes, is_fixed, strict=True):
            yield (
                issues.fields_at(row),
                _with_dates(counted if has_fix else replace(counted, fixed_at=None), issues, row),
            )

    return history, defects


def _until(log: History, end: float | datetime | None) -> History:
    return log if end is None else log.until(_after_start(log.time_of(end) if isinstance(end, datetime) else end))


def _after_start(time: float) -> float:
    if time <= 0:
        message = Message("early-until", "`until` is not after the start of the history. Give a later end.")
        raise InputError(message, field="until")
    return time
