"""A project's trackers: their secrets, rules and sync."""

import secrets
from datetime import datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from pydantic import BaseModel, Field, StringConstraints
from sqlalchemy import delete, func
from sqlmodel import Session, col, select

from api.http.access import Admin, Reader, Writer
from srgm.clock import now
from srgm.ingest.rules import Rules
from srgm.ingest.trackers import TrackerName
from srgm.service.fields import Body, Name
from srgm.store import coverage, issues, jobs, projects, syncs
from srgm.store.database import settings_of
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.tables import Issue, Project, Source

router = APIRouter(prefix="/v1/projects/{slug}/sources", tags=["Sources"])

MAX_SOURCES = 200

SourceId = Annotated[str, Path(description="The source's id.")]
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
    unreadable: list[str] = Field(description="Up to 20 issues that were passed over since the last full sync began.")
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
    previous_secret_expires_at: datetime | None
    rules: Rules | None = Field(description=_RULES)
    sync: SyncInfo | None


class SourceWithSecret(SourceInfo):
    """A source whose secret has just been set."""

    secret: str = Field(description="Give this to the tracker. It is shown this once.")


class SourceList(BaseModel):
    """Sources, oldest first."""

    items: list[SourceInfo]


def find_source(session: Session, project: Project, source_id: str) -> Source:
    """The project's source of that id."""
    source = session.get(Source, source_id)
    if source is None or source.project_id != project.id:
        cure = f"GET /v1/projects/{project.slug}/sources lists them."
        raise NotFoundError(f"The project has no such source. {cure}", field="source")
    return source


@router.post("", status_code=201)
def create_source(new: NewSource, access: Admin, request: Request) -> SourceWithSecret:
    """Connect a tracker. Give it the `webhook_url` and `secret` in the answer."""
    with access.changing() as (session, project):
        if session.exec(select(func.count()).where(Source.project_id == project.id)).one() >= MAX_SOURCES:
            raise ConflictError(f"A project holds at most {MAX_SOURCES} sources. One source can serve a whole site.")
        source = Source(
            project_id=project.id,
            tracker=new.tracker,
            name=new.name or new.tracker,
            secret=new.secret or _new_secret(),
            rules=_stored(new.rules),
        )
        session.add(source)
        return SourceWithSecret(**dict(_info(session, source, request)), secret=source.secret)


@router.get("")
def list_sources(access: Reader, request: Request) -> SourceList:
    """The project's sources."""
    query = select(Source).where(Source.project_id == access.project.id).order_by(col(Source.created_at))
    with access.database.read() as session:
        return SourceList(items=[_info(session, source, request) for source in session.exec(query).all()])


@router.get("/{source}")
def get_source(source: SourceId, access: Reader, request: Request) -> SourceInfo:
    """One source, with the progress of its sync."""
    with access.database.snapshot() as session:
        return _info(session, find_source(session, access.project, source), request)


@router.patch("/{source}")
def change_source(source: SourceId, change: SourceChange, access: Admin, request: Request) -> SourceInfo:
    """Rename, pause or resume a source, or replace its rules."""
    with access.changing() as (session, project):
        found = find_source(session, project, source)
        found.name = change.name or found.name
        if change.paused is not None and change.paused != found.paused:
            found.paused = change.paused
            if not found.paused and (sync := syncs.settings_of(found)) and sync.every_minutes:
                syncs.start(session, found)
        if "rules" in change.model_fields_set:
            found.rules = _stored(change.rules)
            issues.reclassify(session, project)
        projects.mark_changed(session, project)
        return _info(session, found, request)


@router.delete("/{source}", status_code=204)
def delete_source(
    source: SourceId,
    access: Admin,
    delete_issues: Annotated[bool, Query(description="Else they stay, under the project's rules.")] = False,
) -> None:
    """Disconnect a tracker, and delete its secrets and its delivery log."""
    with access.changing() as (session, project):
        found = find_source(session, project, source)
        if delete_issues:
            session.exec(delete(Issue).where(col(Issue.source_id) == found.id))
        elif last_word := max(filter(None, (found.heard_at, found.synced_at)), default=None):
            coverage.note_heard(project, last_word)
        syncs.stop(session, found)
        session.delete(found)
        issues.reclassify(session, project)
        projects.mark_changed(session, project)


@router.post("/{source}/secret")
def rotate_secret(source: SourceId, access: Admin, request: Request, new: NewSecret | None = None) -> SourceWithSecret:
    """Replace the webhook secret. The present one works on for a while, so that no delivery is lost."""
    new = new or NewSecret()
    with access.changing() as (session, project):
        found = find_source(session, project, source)
        # A request that is sent twice must not push out the secret that the tracker still uses.
        if new.secret != found.secret:
            found.previous_secret, found.secret = found.secret, new.secret or _new_secret()
        if not new.overlap_hours:
            found.previous_secret = None
        found.previous_secret_expires_at = now() + timedelta(hours=new.overlap_hours) if found.previous_secret else None
        return SourceWithSecret(**dict(_info(session, found, request)), secret=found.secret)


@router.put("/{source}/sync")
def set_sync(source: SourceId, new: NewSync, access: Admin, request: Request) -> SourceInfo:
    """Say where to read the source's history from, and start reading."""
    with access.changing() as (session, project):
        found = find_source(session, project, source)
        syncs.configure(session, found, syncs.SyncSettings(**new.model_dump(exclude={"token"})))
        if "token" in new.model_fields_set:
            found.sync_credential = new.token
        projects.mark_changed(session, project)
        return _info(session, found, request)


@router.post("/{source}/sync", status_code=202)
def start_sync(
    source: SourceId,
    access: Writer,
    request: Request,
    full: Annotated[bool, Query(description="Read every issue again, not only those updated since.")] = False,
) -> SourceInfo:
    """Sync now. Get the source to follow the progress."""
    with access.changing() as (session, project):
        found = find_source(session, project, source)
        syncs.start(session, found, full=full)
        return _info(session, found, request)


@router.delete("/{source}/sync", status_code=204)
def stop_sync(source: SourceId, access: Admin) -> None:
    """Stop syncing and delete the tracker's token. What was read stays."""
    with access.changing() as (session, project):
        syncs.stop(session, find_source(session, project, source))
        projects.mark_changed(session, project)


def _new_secret() -> str:
    return secrets.token_hex(24)


def _stored(rules: Rules | None) -> dict[str, object] | None:
    return None if rules is None else rules.model_dump(mode="json", exclude_defaults=True)


def _info(session: Session, source: Source, request: Request) -> SourceInfo:
    server = settings_of(session).public_url or str(request.base_url)
    return SourceInfo(
        **source.model_dump(include=set(SourceInfo.model_fields)),
        webhook_url=f"{server.rstrip('/')}/v1/hooks/{source.id}",
        sync=_sync_info(session, source),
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
