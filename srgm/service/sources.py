"""A project's trackers: their secrets, rules and sync. `server` is the address that trackers reach srgm at."""

import secrets
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, StringConstraints
from sqlmodel import Session, col, select

from srgm import clock
from srgm.ingest.rules import Rules
from srgm.ingest.trackers import TrackerName
from srgm.service import audit
from srgm.service.access import Access
from srgm.service.fields import Body, Name
from srgm.store import coverage, issues, jobs, ledger, projects, syncs
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.tables import Project, Source

MAX_SOURCES = 200
"""Sources in one project."""

_DOUBLE_CLICK = timedelta(seconds=10)

SourceState = Literal[
    "paused", "refusing", "losing", "sync-failed", "syncing", "connected", "no-issue-events", "waiting"
]
Secret = Annotated[str, StringConstraints(max_length=1000, pattern=r"^[^\x00-\x1f\x7f]+$")]
Credential = Annotated[str, StringConstraints(strip_whitespace=True, max_length=4000, pattern=r"^[!-~]+$")]

_OWN_SECRET = "For a tracker that issues its own. Left out, srgm makes one."
_RULES = "How its issues are classified. Null means the project's rules."


class NewSource(Body):
    """A tracker to connect."""

    tracker: TrackerName
    name: Name | None = Field(default=None, description="Left out, it is named after the tracker.")
    secret: Secret | None = Field(default=None, description=_OWN_SECRET)
    rules: Rules | None = Field(default=None, description=_RULES)


class SourceChange(Body):
    """What to change. Fields that are left out stay as they are."""

    name: Name | None = None
    paused: bool | None = Field(
        default=None,
        description="A paused source is not synced on schedule, and its silence holds up no verdict. "
        "Its deliveries are still taken.",
    )
    rules: Rules | None = Field(default=None, description=f"{_RULES} What is stored is reclassified at once.")


class NewSecret(Body):
    """A secret to take over from the present one."""

    secret: Secret | None = Field(default=None, description=_OWN_SECRET)
    overlap_hours: float = Field(default=24, ge=0, le=720, description="How long the present secret goes on working.")


class NewSync(syncs.SyncSettings):
    """Where to read a source's history from."""

    token: Credential | None = Field(
        default=None,
        description="A token that may read issues. Never shown again. Left out, the stored one is kept unless the host "
        "changes; null removes it.",
    )


class SyncInfo(syncs.SyncSettings):
    """A source's sync, and how far it has got."""

    has_token: bool
    status: syncs.Status
    issues_read: int = Field(description="In the present or latest round.")
    error: str | None
    unreadable: list[str] = Field(description="Up to 20 issues that the sync could not read or find.")
    next_at: datetime | None = Field(description="When it will next run; null while it runs, or if only when asked.")
    complete_until: datetime | None = Field(description="When the latest finished round began.")


class SourceInfo(BaseModel):
    """A connected tracker."""

    id: str
    tracker: str
    name: str
    webhook_url: str
    created_at: datetime
    paused: bool
    heard_at: datetime | None = Field(description="The latest readable delivery, to within a minute.")
    reported_at: datetime | None = Field(description="The latest delivery about an issue. Only those vouch for time.")
    refused: int = Field(description="Deliveries refused for their signature since one was last accepted.")
    refused_at: datetime | None
    lost: int = Field(description="Deliveries that could not be stored or read, and that nothing has made up for.")
    state: SourceState
    previous_secret_expires_at: datetime | None
    rules: Rules | None = Field(description=_RULES)
    sync: SyncInfo | None


class SourceWithSecret(SourceInfo):
    """A source whose secret has just been set."""

    secret: str = Field(description="Give this to the tracker. It is shown this once.")


class SourceList(BaseModel):
    """Sources, oldest first."""

    items: list[SourceInfo]


def find(session: Session, project: Project, source_id: str) -> Source:
    """The project's source of that id."""
    source = session.get(Source, source_id)
    if source is None or source.project_id != project.id:
        raise NotFoundError("The project has no such source. Check the id against its list of sources.", field="source")
    return source


def create(access: Access, new: NewSource, server: str, *, once: bool = False) -> SourceWithSecret:
    """Connect a tracker. With `once`, the same request again within seconds gives the same source."""
    wanted: dict[str, Any] = {"tracker": new.tracker, "name": new.name or new.tracker, "rules": _stored(new.rules)}
    with access.changing() as (session, project):
        others = _all(session, project)
        source = others[-1] if once and others and _is_twin(others[-1], wanted) else None
        if source is None:
            if len(others) >= MAX_SOURCES:
                raise ConflictError(
                    f"A project holds at most {MAX_SOURCES} sources. One source can serve a whole site."
                )
            source = Source(project_id=project.id, secret=new.secret or _new_secret(), **wanted)
            session.add(source)
            audit.record(session, access.actor, project, "source.connected", source.name, after=wanted)
        return SourceWithSecret(**dict(_info(session, source, server)), secret=source.secret)


def list_all(access: Access, server: str) -> SourceList:
    """The project's sources."""
    with access.database.snapshot() as session:
        return SourceList(items=[_info(session, source, server) for source in _all(session, access.project)])


def get(access: Access, source_id: str, server: str) -> SourceInfo:
    """One source, with the progress of its sync."""
    with access.database.snapshot() as session:
        return _info(session, find(session, access.project, source_id), server)


def change(access: Access, source_id: str, wanted: SourceChange, server: str) -> SourceInfo:
    """Rename, pause or resume a source, or replace its rules."""
    with access.changing() as (session, project):
        source = find(session, project, source_id)
        before = _settings(source)
        source.name = wanted.name or source.name
        if wanted.paused is not None and wanted.paused != source.paused:
            source.paused = wanted.paused
            if not source.paused and (sync := syncs.settings_of(source)) and sync.every_minutes:
                syncs.start(session, source)
        if "rules" in wanted.model_fields_set:
            source.rules = _stored(wanted.rules)
            issues.reclassify(session, project)
        if (after := _settings(source)) != before:
            audit.record(session, access.actor, project, "source.changed", source.name, before=before, after=after)
            projects.mark_changed(session, project)
        return _info(session, source, server)


def delete(access: Access, source_id: str, *, delete_issues: bool = False) -> None:
    """Disconnect a tracker. What it said stays as an entry in the ledger, unless `delete_issues` takes that back."""
    if not delete_issues:
        with access.changing() as (session, project):
            _disconnect(session, project, access, source_id, "stored")
        return
    with access.database.read() as session:
        find(session, access.project, source_id)
    with ledger.large_change(access.database, access.project.id) as change:
        change.begin(dropping=[source_id])
        with change.commit() as (session, project):
            _disconnect(session, project, access, source_id, "taken-back")


def rotate_secret(access: Access, source_id: str, new: NewSecret, server: str) -> SourceWithSecret:
    """Replace the webhook secret. The present one works on for a while, so that no delivery is lost."""
    with access.changing() as (session, project):
        source = find(session, project, source_id)
        # A request that is sent twice must not push out the secret that the tracker still uses.
        if new.secret != source.secret:
            source.previous_secret, source.secret = source.secret, new.secret or _new_secret()
        if not new.overlap_hours:
            source.previous_secret = None
        overlap = timedelta(hours=new.overlap_hours)
        source.previous_secret_expires_at = clock.now() + overlap if source.previous_secret else None
        audit.record(session, access.actor, project, "source.secret-changed", source.name)
        return SourceWithSecret(**dict(_info(session, source, server)), secret=source.secret)


def set_sync(access: Access, source_id: str, new: NewSync, server: str) -> SourceInfo:
    """Say where to read the source's history from, and start reading."""
    with access.changing() as (session, project):
        source = find(session, project, source_id)
        before = source.sync_settings
        syncs.configure(session, source, syncs.SyncSettings(**new.model_dump(exclude={"token"})))
        if "token" in new.model_fields_set:
            source.sync_credential = new.token
        audit.record(
            session, access.actor, project, "sync.changed", source.name, before=before, after=source.sync_settings
        )
        projects.mark_changed(session, project)
        return _info(session, source, server)


def start_sync(access: Access, source_id: str, server: str, *, full: bool = False) -> SourceInfo:
    """Sync now."""
    with access.changing() as (session, project):
        source = find(session, project, source_id)
        syncs.start(session, source, full=full)
        return _info(session, source, server)


def stop_sync(access: Access, source_id: str) -> None:
    """Stop syncing and delete the tracker's token. What was read stays."""
    with access.changing() as (session, project):
        source = find(session, project, source_id)
        audit.record(session, access.actor, project, "sync.stopped", source.name, before=source.sync_settings)
        syncs.stop(session, source)
        projects.mark_changed(session, project)


def _all(session: Session, project: Project) -> list[Source]:
    return list(session.exec(select(Source).where(Source.project_id == project.id).order_by(col(Source.created_at))))


def _is_twin(source: Source, wanted: dict[str, Any]) -> bool:
    is_unused = source.heard_at is None and clock.now() - source.created_at < _DOUBLE_CLICK
    return is_unused and all(getattr(source, name) == value for name, value in wanted.items())


def _settings(source: Source) -> dict[str, Any]:
    return {"name": source.name, "paused": source.paused, "rules": source.rules}


def _disconnect(session: Session, project: Project, access: Access, source_id: str, status: ledger.Status) -> None:
    source = find(session, project, source_id)
    vouching = coverage.own_vouching(source, coverage.families_by_source(session, project.id)[source.id])
    if status == "stored" and (source.heard_at or source.sync_settings or source.synced_at or source.losses):
        said = {"name": source.name, "source_id": source.id, "vouching": vouching.model_dump(mode="json")}
        ledger.add_entry(session, project, "source", access.actor.name, **said)
    after = {"issues": "kept" if status == "stored" else "deleted"}
    audit.record(
        session, access.actor, project, "source.disconnected", source.name, before=_settings(source), after=after
    )
    syncs.stop(session, source)
    session.delete(source)
    # Its issues now come under the project's rules, or another source's.
    if any(each.rules is not None for each in (source, *_all(session, project))):
        issues.reclassify(session, project)
    projects.mark_changed(session, project)


def _new_secret() -> str:
    return secrets.token_hex(24)


def _stored(rules: Rules | None) -> dict[str, object] | None:
    return None if rules is None else rules.model_dump(mode="json", exclude_defaults=True)


def _info(session: Session, source: Source, server: str) -> SourceInfo:
    sync, lost = _sync_info(session, source), coverage.count_lost(session, source)
    states: dict[SourceState, object] = {
        "refusing": source.refused,
        "losing": lost,
        "paused": source.paused,
        "sync-failed": sync and sync.status == "failed",
        "syncing": sync and sync.status != "done",
        "connected": source.reported_at or sync,
        "no-issue-events": source.heard_at,
        "waiting": True,
    }
    return SourceInfo(
        **{name: getattr(source, name) for name in SourceInfo.model_fields.keys() & Source.model_fields.keys()},
        webhook_url=f"{server}/v1/hooks/{source.id}",
        sync=sync,
        lost=lost,
        state=next(state for state, holds in states.items() if holds),
    )


def _sync_info(session: Session, source: Source) -> SyncInfo | None:
    if source.sync_settings is None:
        return None
    state, job = syncs.state_of(source), jobs.find(session, jobs.SYNC, source.id)
    if job and jobs.has_given_up(job):
        state.status, state.error = "failed", job.error
    return SyncInfo(
        **source.sync_settings,
        **state.model_dump(include=set(SyncInfo.model_fields)),
        has_token=source.sync_credential is not None,
        next_at=job.due_at if job and job.lease is None else None,
        complete_until=source.synced_at,
    )
