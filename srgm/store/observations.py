"""What is stored about one scope, as the evidence that an assessment starts from."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlmodel import Session, col

from srgm import clock
from srgm.errors import InputError
from srgm.history import History
from srgm.ingest.coverage import SourceCoverage, Stretch
from srgm.ingest.deciding_words import DecidingWord
from srgm.ingest.identity import EVENTS
from srgm.ingest.observation import Observation, ResolvedScope, Vouching, count_open, observe_defects
from srgm.ingest.records import Effort
from srgm.ingest.timeline import DatedDefect
from srgm.messages import Message, by_surface
from srgm.store import coverage, facts, failure_logs, scopes, waivers
from srgm.store.scopes import Scope
from srgm.store.tables import Issue, Project, Source, table_of
from srgm.store.tables.evidence import EvidenceRecord, LedgerEntry

__all__ = ["Observation", "observe"]

DEFECTS_OF_A_HISTORY = 10
"""From this many dated defects on, a failure log that would take their place must be confirmed."""

_SHARED_NUMBERS = 3
_CONFIRM = by_surface(
    "confirm the data with an `observed` event.", page="confirm on the Data tab that nothing is missing."
)

_issue = table_of(Issue)
_SHARED = ("severity", "components", "releases", "family", "sources")
_DEFECTS = select(*(_issue.c[name] for name in ("found_at", "fixed_at", "reference", *_SHARED))).where(
    _issue.c.excluded.is_(None)
)


def observe(session: Session, project: Project, scope: Scope) -> Observation:
    """A scope's failure log if it has one, else its dated defects."""
    part = scopes.part_of(session, project.id, scope)
    # An unknown word may hide how severe a defect is, so the words are taken from every severity.
    conditions = scopes.part_filter(session, project.id, replace(part, min_severity=None))
    severe = scopes.part_filter(session, project.id, ResolvedScope(min_severity=part.min_severity))[1:]
    defects = _defects(session, [*conditions, *severe])
    logs = failure_logs.by_place(session, project.id)
    places = [place for place in logs if _folded(*place) == _folded(scope.release, scope.component)]
    if not places and not defects:
        places = [(r, c) for r, c in logs if part.names_release([r or ""]) and part.names_component([c or ""])]
    if len(places) > 1:
        note = "Several failure logs are stored, each on its own clock. Choose a release or component."
        return Observation(History.from_times([]), [], notes=[note])
    vouching = coverage.vouching_of(session, project)
    notes = _add_cautions(session, conditions, vouching) + _refusals(session, project)
    if scope.release or scope.component:
        vouching.criticals = _open_criticals(session, project, scope)
    effort = [] if places else _effort(session, project, part, vouching)
    observation = observe_defects(defects, part, vouching, clock.now(), effort)
    if places:
        observation = _from_log(failure_logs.history_of(logs[places[0]]), observation, scope)
        if len(defects) >= DEFECTS_OF_A_HISTORY and _is_unconfirmed(session, logs[places[0]]):
            template = (
                "An imported failure log has taken the place of {count:,} dated defects. Take that import back, or "
                "import it again with `accept_warnings`."
            )
            observation.doubts.append(Message("log-replaces-defects", template, count=len(defects)))
        observation.doubts += _failure_events_doubt(logs[places[0]], len(defects), vouching)
    if any(defect.family == "" and not defect.sources for defect in defects):
        observation.doubts += _shared_numbers_doubt(session, project, vouching)
    observation.notes += notes
    return observation


def _defects(session: Session, conditions: list[ColumnElement[bool]]) -> list[DatedDefect]:
    """Without their titles and addresses, and with one copy of what many share, since there may be a million."""
    chosen = _DEFECTS.where(*conditions).order_by(_issue.c.bucket, _issue.c.number)
    shared: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    defects = []
    for row in session.connection().execute(chosen):
        severity, components, releases, family, sources = shared.setdefault(row[3:], row[3:])
        defects.append(DatedDefect(row[0], row[1], severity, components, releases, row[2], None, None, family, sources))
    return defects


def _open_criticals(session: Session, project: Project, scope: Scope) -> list[DatedDefect]:
    everywhere = Scope(min_severity="critical", as_of=scope.as_of)
    waived = waivers.in_force(session, project.id, everywhere)
    return _defects(session, [*waivers.open_in(session, project.id, everywhere), _issue.c.number.not_in(waived)])


def _folded(*names: str | None) -> list[str | None]:
    return [name and name.casefold() for name in names]


def _from_log(history: History, dated: Observation, scope: Scope) -> Observation:
    if scope.as_of is not None:
        if history.start is None:
            template = "This scope's failure log has no dates, so `as_of` cannot apply. Leave it out."
            raise InputError(Message("log-has-no-dates", template), field="as_of")
        history = history.until(min(max(history.time_of(scope.as_of), 0), history.end))
    observation = Observation.of_log(history, clock.now())
    if observation.end_date:
        observation.heard.append(SourceCoverage(name="the failure log", at=observation.end_date))
    if dated.defects:
        observation.heard += dated.heard
        observation.doubts += dated.doubts
        observation.defects, observation.open_defects = dated.defects, count_open(dated.defects)
        observation.on_calendar = dated.on_calendar
        observation.notes.append("The forecast rests on the failure log. The tracker gives only the open defects.")
    if scope.min_severity is not None:
        if history.severities is None:
            observation.notes.append("The failure log gives no severities, so all its failures are counted.")
        else:
            observation.history = history.at_least(scope.min_severity)
    return observation


def _is_unconfirmed(session: Session, records: list[EvidenceRecord]) -> bool:
    """Whether a log came only by imports that did not accept the warning about it."""
    entry_ids = [
        id for record in records if record.kind == facts.FAILURE_LOG for id in facts.entries_of(session, record)
    ]
    entries = [session.get(LedgerEntry, entry_id) if entry_id else None for entry_id in entry_ids]
    counting = [entry for entry in entries if entry is None or entry.status == "stored"]
    return bool(counting) and all(entry and entry.detail.get("is_unconfirmed_log") for entry in counting)


def _is_confirmed_since(vouching: Vouching, moment: datetime) -> bool:
    return any(each.kind == "confirmed" and (each.recorded_at or moment) >= moment for each in vouching.stretches)


def _failure_events_doubt(records: list[EvidenceRecord], dated: int, vouching: Vouching) -> list[Message]:
    """The doubt about failures that were sent as events, and hide a longer history of dated defects."""
    kinds = Counter(record.kind for record in records)
    is_minor = dated >= DEFECTS_OF_A_HISTORY and kinds[facts.FAILURE] < dated and not kinds[facts.FAILURE_LOG]
    if not is_minor or _is_confirmed_since(vouching, min(record.recorded_at for record in records)):
        return []
    template = "Events on a test clock have taken the place of {count:,} dated defects. Take them back, or {cure}"
    return [Message("events-replace-defects", template, count=dated, cure=_CONFIRM)]


def _shared_numbers_doubt(session: Session, project: Project, vouching: Vouching) -> list[Message]:
    """The doubt about exports whose keys are plain numbers, and give the same numbers to different issues."""
    exports = sorted(
        {each.recorded_at for each in vouching.stretches if each.recorded_at and "" in (each.families or ())}
    )
    if len(exports) < 2 or _is_confirmed_since(vouching, exports[1]):
        return []
    unnamed = [scopes.current(project.id), _issue.c.family == "", _issue.c.sources == (), _issue.c.reference != ""]
    shared = select(_issue.c.reference).where(*unnamed).group_by(_issue.c.reference).having(func.count() > 1)
    if len(session.connection().execute(shared.limit(_SHARED_NUMBERS)).all()) < _SHARED_NUMBERS:
        return []
    template = (
        "Imports give the same numbers to issues of different dates, so one may be another project's or misread. "
        "Take it back, or {cure}"
    )
    return [Message("shared-numbers", template, cure=_CONFIRM)]


def _add_cautions(session: Session, conditions: list[ColumnElement[bool]], vouching: Vouching) -> list[str]:
    """Add the scope's unknown words, and give the notes on its other cautions."""
    cautions = session.connection().scalars(
        select(_issue.c.cautions).where(*conditions, _issue.c.cautions.is_not(None))
    )
    words: Counter[tuple[Any, ...]] = Counter()
    future_fixes = 0
    for caution in cautions:
        words.update(map(tuple, caution.get("words", ())))
        future_fixes += "future_fix" in caution
    vouching.questions = [
        DecidingWord.model_construct(
            field=field, word=word, read_as=read_as, basis="guess", issues=count, at_risk=count
        )
        for (field, word, read_as), count in sorted(words.items())
    ]
    note = f"Fix dates that lay in the future are set aside, so those defects count as open: {future_fixes:,}."
    return [note] if future_fixes else []


def _refusals(session: Session, project: Project) -> list[str]:
    """Anyone can send a bad signature, so it is shown but withholds nothing."""
    refusing = select(col(Source.name)).where(col(Source.project_id) == project.id, col(Source.refused) > 0)
    return [
        f"Warning: deliveries to source “{name}” are being refused for a wrong signature, so defects may be missing. "
        "Check the secret in the tracker."
        for name in sorted(session.connection().scalars(refusing))
    ]


def _effort(session: Session, project: Project, part: ResolvedScope, vouching: Vouching) -> list[Effort]:
    """The effort that went into a scope. Effort that names no release or component went into all of them."""
    periods = [
        Effort(
            datetime.fromisoformat(each.payload["start"]),
            datetime.fromisoformat(each.payload["end"]),
            each.payload["amount"],
            each.payload["unit"],
        )
        for each in facts.of_kind(session, project.id, facts.EFFORT)
        if (each.release is None or part.names_release([each.release]))
        and (each.component is None or part.names_component([each.component]))
    ]
    # A script that reports its testing would have reported that testing's defects. It cannot speak for an export.
    if ends := [min(period.end, clock.now()) for period in periods if period.start <= clock.now()]:
        start = min(period.start for period in periods)
        vouching.stretches.append(Stretch(kind="dates", start=start, end=max(ends), families=[EVENTS]))
    return periods
