"""From a reading to a history: which defects count, and where the history ends."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from srgm.errors import InputError
from srgm.history import History
from srgm.ingest import merge
from srgm.ingest.files.dates import parse_end
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.words import listing, quoted
from srgm.ingest.records import Classification, IssueFields, Snapshot
from srgm.ingest.rules import Rules, classify
from srgm.ingest.timeline import Defect, history_of
from srgm.setting_files import read_values
from srgm.severity import DEFAULT_SEVERITY, SEVERITIES, Severity, at_least
from srgm.text import printable

Until = float | str | date | None
RulesSource = Rules | Mapping[str, Any] | str | PathLike[str] | None

_RULES_MIB = 1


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
        raise InputError(f"min_severity must be one of {', '.join(SEVERITIES)}.", field="min_severity")
    end = None if until is None else parse_end(until, reading.options)
    if reading.log is not None:
        _refuse_filters(release=release, component=component, min_severity=min_severity)
        return Selection(_until(reading.log, end), reading.skipped, reading.warnings)

    skipped = Counter(reading.skipped)
    defects = _defects(reading, _load_rules(reading.rules if rules is None else rules), skipped)
    releases = sorted({name for defect in defects for name in defect.releases})
    components = sorted({name for defect in defects for name in defect.components})
    kept = defects
    if release is not None:
        wanted = _matching(release, releases, "release")
        kept = _keep(kept, [not wanted.isdisjoint(d.releases) for d in kept], "another release", skipped)
    if component is not None:
        wanted = _matching(component, components, "component")
        kept = _keep(kept, [not wanted.isdisjoint(d.components) for d in kept], "another component", skipped)
    if min_severity is not None:
        _need_severities(reading, defects, min_severity)
        kept = _keep(kept, [d.severity in at_least(min_severity) for d in kept], "less severe", skipped)

    history = _history(reading, kept, end)
    skipped["after the end"] = len(kept) - history.failures
    warnings = reading.warnings if defects else [*reading.warnings, _no_defects_warning(reading)]
    return Selection(history, dict(+skipped), warnings, releases, components)


def _no_defects_warning(reading: Reading) -> str:
    """What to say when none of a file's issues counts."""
    fields = [snapshot.fields for snapshot in reading.snapshots]
    kinds = Counter(kind for item in fields for kind in (item.get("type"), *item.get("labels", ())) if kind)
    seen = f" Its types and labels are {listing(kind for kind, _ in kinds.most_common())}." if kinds else ""
    return (
        f"No row of the file counts as a defect.{seen} Say what counts with --rules, "
        "or count every row with --column type=none --column labels=none."
    )


def _load_rules(source: RulesSource) -> Rules:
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


def _defects(reading: Reading, rules: Rules, skipped: Counter[str]) -> list[Classification]:
    items = _items(reading.snapshots)
    skipped["repeated"] += reading.rows - skipped.total() - len(items)
    classified = [classify(fields, rules) for fields in items]
    skipped.update(item.excluded for item in classified if item.excluded)
    return [item for item in classified if item.excluded is None]


def _items(snapshots: list[Snapshot]) -> list[IssueFields]:
    """Each issue once. Merging is most of the cost of a large file, so a row that is whole and alone is spared it."""
    # Keys that differ only in their first character may find each other.
    bearers = Counter(key[1:] for snapshot in snapshots for key in snapshot.keys)
    alone, to_merge = [], []
    for snapshot in snapshots:
        fields = snapshot.fields
        is_whole = snapshot.rank == merge.FILE_RANK and (fields.get("closed_at") or not fields.get("closed"))
        if is_whole and all(bearers[key[1:]] == 1 for key in snapshot.keys):
            alone.append(fields)
        else:
            to_merge.append(snapshot)
    return alone + merge.combine(to_merge)


def _keep(
    defects: list[Classification], passes: list[bool], reason: str, skipped: Counter[str]
) -> list[Classification]:
    skipped[reason] += passes.count(False)
    return [defect for defect, passed in zip(defects, passes, strict=True) if passed]


def _matching(name: str, known: list[str], kind: str) -> set[str]:
    if matches := {other for other in known if other.casefold() == name.strip().casefold()}:
        return matches
    cure = f"It has {listing(known)}." if known else f"It names none: add that column, or use --column {kind}=HEADER."
    raise InputError(f"No defect in the file belongs to the {kind} {quoted(name)}. {cure}", field=kind)


def _need_severities(reading: Reading, defects: list[Classification], least: Severity) -> None:
    """A filter that drops every defect only because none was rated would look like flawless software."""
    rated = {"severity", "priority"} & reading.columns.keys() or any(d.severity != DEFAULT_SEVERITY for d in defects)
    if not rated and DEFAULT_SEVERITY not in at_least(least):
        raise InputError(
            "The file gives no severities. Leave out --min-severity, or use --column severity=HEADER.",
            field="min_severity",
        )


def _refuse_filters(**filters: str | None) -> None:
    for name, value in filters.items():
        if value is not None:
            raise InputError(
                f"This file is a failure log, which holds only times or counts. Leave out --{name.replace('_', '-')}.",
                field=name,
            )


def _history(reading: Reading, kept: list[Classification], end: float | datetime | None) -> History:
    assert reading.latest is not None
    defects = [Defect(item.found_at, item.fixed_at, item.severity) for item in kept if item.found_at]
    if isinstance(end, datetime) and defects and end < (first := min(defect.found_at for defect in defects)):
        raise InputError(f"until is before the first defect, of {first:%Y-%m-%d}. Give a later date.", field="until")
    history = history_of(defects, end if isinstance(end, datetime) else reading.latest)
    history = history if reading.knows_fixes else replace(history, fix_times=None)
    return history if isinstance(end, datetime) else _until(history, end)


def _until(history: History, end: float | datetime | None) -> History:
    if isinstance(end, datetime):
        end = history.time_of(end)
    if end is not None and end <= 0:
        raise InputError("until is not after the start of the history. Give a later end.", field="until")
    return history if end is None else history.until(end)
