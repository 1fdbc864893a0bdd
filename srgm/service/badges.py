"""The verdict as a badge. Its address cannot be guessed, so it needs no token."""

from typing import NamedTuple

from sqlmodel import select

from srgm.errors import InputError, ServiceError
from srgm.report.badge import badge_label, badge_svg
from srgm.service import audit
from srgm.service.access import Access
from srgm.service.summaries import summary_of
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.scopes import Scope
from srgm.store.tables import Project, unguessable


class Badge(NamedTuple):
    """A badge's image."""

    svg: str
    is_final: bool
    """False while its verdict is being computed."""


def path_of(project: Project) -> str:
    """The badge's address on this server."""
    return f"/v1/badges/{project.badge_key}.svg"


def replace_address(access: Access) -> Project:
    """Give the badge a new address. The old one stops working."""
    with access.changing() as (session, project):
        project.badge_key = unguessable()
        audit.record(session, access.actor, project, "badge.replaced")
    return project


def badge_of(database: Database, key: str, scope: Scope) -> Badge:
    """The verdict as it stands now."""
    with database.read() as session:
        project = session.exec(select(Project).where(Project.badge_key == key)).first()
    if project is None:
        raise NotFoundError("There is no such badge. The project's Share page gives its address.", field="key")
    state = _state(database, project, scope)
    # An unknown name is not repeated, or anyone with the address could make the badge say what they like.
    label = badge_label(Scope() if state == "not found" else scope)
    return Badge(badge_svg(label, state), is_final=state != "computing")


def _state(database: Database, project: Project, scope: Scope) -> str:
    # The errors' own words name other releases, which is more than a badge's readers may know.
    try:
        summary = summary_of(database, project, scope)
    except NotFoundError:
        return "not found"
    except (InputError, ServiceError):
        return "unavailable"
    if summary is None or (summary.awaits_refit and summary.error is None):
        return "computing"
    return summary.readiness.verdict
