"""All projects at once: what needs attention first, and the next ship dates."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, get_args

from sqlmodel import col, select

from srgm.clock import now
from srgm.service.access import Actor
from srgm.service.summaries import LatestVerdict, latest_verdicts
from srgm.store.database import Database
from srgm.store.tables import Project, Release

State = Literal["no-go", "in-doubt", "insufficient-evidence", "go"]
STATES: tuple[State, ...] = get_args(State)
"""From the most pressing. A verdict is in doubt when there is a reason to distrust its data."""

_SHIP_DATES_LISTED = 6


class PlannedRelease(NamedTuple):
    """A release that has yet to ship."""

    ships_on: date
    project: Project
    release: str
    latest: LatestVerdict | None


@dataclass(frozen=True)
class ProjectState:
    """A project under the most pressing state of any of its verdicts, finished releases aside."""

    project: Project
    state: State
    no_gos: frozenset[str]
    """The releases whose latest verdict is no-go."""
    next_ship_date: date | None


@dataclass(frozen=True)
class Overview:
    """The projects that match a search, the most pressing first."""

    projects: list[ProjectState]
    counts: Counter[State]
    planned: list[PlannedRelease]


def overview(database: Database, actor: Actor, search: str = "") -> Overview:
    """The projects that the actor reaches. `search` keeps those with it in either name."""
    by_project: dict[int, dict[str | None, LatestVerdict]] = defaultdict(dict)
    for latest in latest_verdicts(database, actor):
        if search.casefold() in f"{latest.project.name}\n{latest.project.slug}".casefold():
            by_project[latest.project.id][latest.release] = latest
    columns = select(Release.project_id, Release.name, Release.finished, Release.ships_at).join(Project)
    with database.read() as session:
        releases = session.exec(columns.where(actor.reaches()).order_by(col(Release.ships_at), col(Release.name))).all()
    finished = {(project_id, name) for project_id, name, is_finished, _ in releases if is_finished}
    today, planned = now().date(), []
    for project_id, name, is_finished, ships_at in releases:
        if ships_at and ships_at.date() >= today and not is_finished and (verdicts := by_project.get(project_id)):
            planned.append(PlannedRelease(ships_at.date(), verdicts[None].project, name, verdicts.get(name)))
    next_dates = {each.project.id: each.ships_on for each in reversed(planned)}
    projects = []
    for project_id, verdicts in by_project.items():
        open_ones = [each for each in verdicts.values() if (project_id, each.release) not in finished]
        state = min(filter(None, map(_state, open_ones)), key=STATES.index, default=STATES[2])
        no_gos = frozenset(name for name, each in verdicts.items() if name and each.verdict == "no-go")
        projects.append(ProjectState(verdicts[None].project, state, no_gos, next_dates.get(project_id)))
    projects.sort(key=lambda each: (STATES.index(each.state), each.next_ship_date or date.max, each.project.slug))
    return Overview(projects, Counter(each.state for each in projects), planned[:_SHIP_DATES_LISTED])


def _state(latest: LatestVerdict) -> State | None:
    if latest.verdict == "no-go":
        return "no-go"
    if latest.stale and not latest.is_standing:
        return None
    return "in-doubt" if latest.in_doubt else latest.verdict
