"""A source's sync: what to read, and how far it has got. Every change needs the project's lock."""

import re
from datetime import date, datetime
from typing import Annotated, Literal
from urllib.parse import urlsplit

import httpx
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator
from sqlmodel import Session

from srgm.clock import now
from srgm.errors import InputError
from srgm.ingest.backfill import READERS, Cursor
from srgm.messages import Message, by_surface
from srgm.store import jobs, synced_issues
from srgm.store.errors import ConflictError
from srgm.store.tables import Source, unguessable

MAX_SYNCED_PROJECTS = 200
"""The repositories or projects that one source syncs."""

Status = Literal["waiting", "running", "rate-limited", "failed", "done"]
_Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$")]


class SyncSettings(BaseModel):
    """Where a source's history is read from, and how often."""

    model_config = ConfigDict(extra="forbid")

    url: str = Field(max_length=500, description="The tracker's site.", examples=["https://jira.example.com"])
    projects: list[_Line] = Field(
        min_length=1,
        max_length=MAX_SYNCED_PROJECTS,
        description="Repositories, project paths or names, Jira project keys, Linear team keys or Bugzilla products.",
    )
    username: _Line | None = Field(default=None, description="For Jira Cloud, the e-mail address of the token's owner.")
    every_minutes: int | None = Field(default=60, ge=1, le=44_640, description="Null to sync only when asked.")

    @field_validator("url")
    @classmethod
    def _plain_address(cls, text: str) -> str:
        try:
            url = httpx.URL(text.strip())
            is_web = url.scheme in ("http", "https") and bool(url.host) and urlsplit(str(url)).port != 0
        except (httpx.InvalidURL, ValueError):
            is_web = False
        if not is_web or url.userinfo or "?" in text or "#" in text:
            raise ValueError("Give an address like https://jira.example.com, with no password or query in it")
        return str(url).rstrip("/")


class ProjectProgress(BaseModel):
    """What a sync remembers of one of the tracker's projects, beside its place in the listing."""

    full_pass_began_at: datetime | None = None
    """Set until that pass is finished and reconciled."""
    last_full_pass_at: datetime | None = None
    catalog_read_at: datetime | None = None
    names_digest: str | None = None
    """Of its labels and milestones."""
    ship_dates: dict[str, date] = {}


class SyncState(BaseModel):
    """The progress of a round, which brings each of the source's projects up to the time the round began."""

    round: str = Field(default_factory=unguessable)
    """New whenever a user steps in, so that a worker still busy with the last round stores no more."""
    began_at: datetime = Field(default_factory=now)
    status: Status = "waiting"
    issues_read: int = 0
    failures: int = 0
    pauses: int = 0
    """Rate limits in a row that named no time to wait."""
    error: str | None = None
    unreadable: list[str] = []
    cursors: dict[str, Cursor] = {}
    progress: dict[str, ProjectProgress] = {}
    token_digest: str | None = None
    """Shows when the token is replaced, since the new one may see less."""

    def next_round(self) -> "SyncState":
        """A round that goes on from this one."""
        return SyncState(
            cursors=self.cursors, progress=self.progress, unreadable=self.unreadable, token_digest=self.token_digest
        )

    def start_over(self, project: str) -> None:
        """Have a project read again from its first issue."""
        self.cursors[project] = Cursor(complete_until=self.cursors.get(project, Cursor()).complete_until)
        progress = self.progress.setdefault(project, ProjectProgress())
        progress.full_pass_began_at = progress.last_full_pass_at = None


def settings_of(source: Source) -> SyncSettings | None:
    """None for a source that is not synced."""
    return SyncSettings.model_validate(source.sync_settings) if source.sync_settings else None


def state_of(source: Source) -> SyncState:
    """A copy of the stored progress."""
    return SyncState.model_validate(source.sync_state or {})


def save(source: Source, state: SyncState) -> None:
    """Store the progress."""
    source.sync_state = state.model_dump(mode="json")


def configure(session: Session, source: Source, settings: SyncSettings) -> None:
    """Set what to read, and start reading. A credential is not carried over to another host."""
    _check(source.tracker, settings)
    before, state = settings_of(source), state_of(source)
    if before is None or urlsplit(before.url)[:2] != urlsplit(settings.url)[:2]:
        source.sync_credential = None
    if before is None or before.url != settings.url:
        state = SyncState()
        synced_issues.forget(session, source)
    state.progress = {name: progress for name, progress in state.progress.items() if name in settings.projects}
    state.cursors = {project: state.cursors.get(project, Cursor()) for project in settings.projects}
    if not all(cursor.complete_until for cursor in state.cursors.values()):
        source.synced_at = None
    source.sync_settings = settings.model_dump()
    save(source, state)
    start(session, source)


def start(session: Session, source: Source, *, full: bool = False) -> None:
    """Begin a round now: from where the last one got to, or with `full` from the first issue."""
    if source.sync_settings is None:
        cure = by_surface("Give them with srgm sync, its --url and its --from", page="Fill in the form under Sync")
        raise ConflictError(Message("sync-not-set-up", "This source has no sync settings. {cure}.", cure=cure))
    state = state_of(source).next_round()
    for project in source.sync_settings["projects"] if full else ():
        state.start_over(project)
    save(source, state)
    jobs.request(session, jobs.SYNC, source.id, source.project_id)


def request_soon(session: Session, source: Source) -> None:
    """Have a source's scheduled sync run now, or again after the round under way. One that is failing is left alone."""
    settings, state = settings_of(source), state_of(source)
    if settings and settings.every_minutes and not source.paused and state.status in ("done", "running"):
        jobs.request(session, jobs.SYNC, source.id, source.project_id)


def stop(session: Session, source: Source) -> None:
    """Forget the settings, the credential and the progress. What was read stays."""
    source.sync_settings = source.sync_credential = source.sync_state = None
    synced_issues.forget(session, source)
    jobs.remove(session, jobs.SYNC, source.id)


def _check(tracker: str, settings: SyncSettings) -> None:
    reader = READERS.get(tracker)
    if reader is None:
        raise InputError(f"A {tracker} source cannot be synced. Import an export for its history.", field="tracker")
    for project in settings.projects:
        if not re.fullmatch(reader.project_form, project):
            raise InputError(
                f"{project!r} is not the name of a project in {tracker}. Give {reader.project_example}.",
                field="projects",
            )
