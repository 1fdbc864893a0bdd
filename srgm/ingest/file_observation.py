"""A file as evidence: what it vouches for, and the same observation of it that a server would make."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from srgm import clock
from srgm.ingest.coverage import Stretch, SuspectedOmission, stretch_of_dates
from srgm.ingest.deciding_words import questions
from srgm.ingest.files.archive import ArchiveReading
from srgm.ingest.files.dates import parse_end
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.selection import RulesSource, Until, all_defects, load_rules, select
from srgm.ingest.identity import family_of
from srgm.ingest.observation import Observation, ResolvedScope, Vouching, count_open, observe_defects
from srgm.ingest.outliers import CLOCK_SKEW
from srgm.ingest.timeline import DatedDefect
from srgm.messages import code_of
from srgm.severity import Severity, at_least


def export_vouching(
    reading: Reading,
    created: Iterable[datetime],
    families: Iterable[str],
    *,
    name: str = "",
    until: datetime | None = None,
    accept_warnings: bool = False,
) -> Vouching:
    """What an export vouches for: the time between its creation dates, or all time up to an `until` that is given."""
    now, names, vouching = clock.now(), sorted(set(families)), Vouching()
    if (dates := stretch_of_dates(created, now)) is None:
        return vouching
    if reading.latest and "as-of" in map(code_of, reading.notes):
        dates.end = max(dates.end, min(reading.latest, now))
    if reading.looks_cut_off and not accept_warnings:
        span = {"start": dates.start or dates.end, "end": dates.end, "recorded_at": now, "issues": reading.rows}
        vouching.omissions.append(
            SuspectedOmission.model_validate({"code": "cut-off", "name": name, "families": names} | span)
        )
    # One that looks cut off shows how far its issues reach, but mends no other entry's omissions.
    own: dict[str, Any] = {"kind": "dates" if vouching.omissions else "export", "families": names, "recorded_at": now}
    own["issues"] = reading.rows
    vouching.stretches.append(dates.model_copy(update=own | {"last_change": reading.last_change}))
    if until is not None:
        vouching.stretches.append(Stretch.model_validate(own | {"end": until}))
    return vouching


def observe_file(
    reading: Reading,
    *,
    until: Until = None,
    release: str | None = None,
    includes: Sequence[str] = (),
    whole_product: bool = False,
    component: str | None = None,
    min_severity: Severity | None = None,
    rules: RulesSource = None,
    accept_warnings: bool = False,
) -> Observation:
    """The evidence in one part of a file. `whole_product` allows a release that no defect names."""
    is_plain = reading.log is not None or not (includes or whole_product)
    filters = {"release": release if is_plain else None, "component": component}
    selection = select(reading, until=until, min_severity=min_severity, rules=rules, **filters)
    if reading.log is not None:
        return Observation.of_log(selection.history, clock.now())

    end = None if until is None else parse_end(until, reading.options)
    end = selection.history.date_of(end) if isinstance(end, float) else end
    # An end in the future is the caller's to refuse, so time is taken to have got there.
    now = max(clock.now(), end or clock.now())
    everything = []
    for fields, counted in all_defects(reading, load_rules(reading.rules if rules is None else rules)):
        assert counted.found_at is not None
        fixed_at = counted.fixed_at
        if fixed_at and (fields.get("closed_at") or fixed_at) > clock.now() + CLOCK_SKEW:
            fixed_at = None
        named = (fields.get("reference"), fields.get("title"), fields.get("url"))
        everything.append(
            DatedDefect(counted.found_at, fixed_at, counted.severity, counted.components, counted.releases, *named)
        )
    is_whole = whole_product and not any(defect.releases for defect in everything)
    part = ResolvedScope(
        release, includes, is_whole_product=is_whole, component=component, min_severity=min_severity, as_of=end
    )
    defects = [
        defect._replace(family=family_of((), defect.reference, defect.url))
        for defect in everything
        if part.in_release(defect.releases, defect.found_at)
        and part.names_component(defect.components)
        and defect.severity in at_least(min_severity or "low")
    ]
    created = (at for snapshot in reading.snapshots if (at := snapshot.fields.get("created_at")))
    families = {defect.family for defect in defects} or {""}
    vouching = export_vouching(reading, created, families, until=end, accept_warnings=accept_warnings)
    if isinstance(reading, ArchiveReading):
        vouching.stretches = vouching.stretches[1:] + [
            each.model_copy(update={"families": None}) for each in reading.vouching.stretches
        ]
        vouching.omissions = [] if accept_warnings else reading.vouching.omissions
    vouching.questions = questions(selection.words)
    if not accept_warnings and reading.knows_fixes:
        vouching.criticals = [each for each in everything if each.severity == "critical"]
    observation = observe_defects(defects, part, vouching, now)
    observation.all_defects = everything
    if not reading.knows_fixes:
        observation.history, observation.open_defects = replace(observation.history, fix_times=None), None
        # A server takes what was never closed for open, and a critical defect must not pass here either.
        if (still_open := count_open(observation.defects))["critical"]:
            observation.open_defects = still_open
            observation.notes.append("The file does not say what is fixed, so its defects count as open.")
    return observation
