"""The release criteria of a project or of one release."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from api.http.access import Access, Admin, Reader
from api.routes.releases import declare
from srgm.release import Policy
from srgm.service.fields import Name
from srgm.store import projects, scopes
from srgm.store.policies import policy_for

router = APIRouter(prefix="/v1/projects/{slug}/policy", tags=["Policy"])

OfRelease = Annotated[Name | None, Query(description="A release's own policy, in place of the project's.")]


@router.get("")
def get_policy(access: Reader, release: OfRelease = None) -> Policy:
    """The policy in force: the release's, else the project's, else the default."""
    with access.database.read() as session:
        return policy_for(session, access.project, release)


@router.put("")
def set_policy(policy: Policy, access: Admin, release: OfRelease = None) -> Policy:
    """Replace the policy."""
    _store(access, release, policy.model_dump(mode="json"))
    return policy


@router.delete("", status_code=204)
def delete_policy(access: Admin, release: OfRelease = None) -> None:
    """Go back to the project's policy, or to the default."""
    _store(access, release, None)


def _store(access: Access, release: str | None, policy: dict[str, Any] | None) -> None:
    with access.changing() as (session, project):
        if release is None:
            project.policy = policy
        elif policy is not None or scopes.declared_release(session, project.id, release):
            declare(session, project, release).policy = policy
        projects.mark_changed(session, project)
