"""The release criteria of a project or of one release."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from api.http.access import Admin, Reader
from srgm.release import Policy
from srgm.service import policies
from srgm.service.fields import Name

router = APIRouter(prefix="/v1/projects/{slug}/policy", tags=["Policy"])

OfRelease = Annotated[Name | None, Query(description="A release's own policy, in place of the project's.")]
IfMatch = Annotated[str | None, Header(description="The ETag that GET gave. If the policy has changed since: 409.")]


@router.get("")
def get_policy(access: Reader, response: Response, release: OfRelease = None) -> Policy:
    """The policy in force: the release's, else the project's, else the default."""
    state = policies.state_of(access, release)
    response.headers["ETag"] = f'"{state.revision}"'
    return state.policy


@router.put("")
def set_policy(policy: Policy, access: Admin, release: OfRelease = None, if_match: IfMatch = None) -> Policy:
    """Replace the policy."""
    policies.save(access, release, policy, _revision(if_match))
    return policy


@router.delete("", status_code=204)
def delete_policy(access: Admin, release: OfRelease = None, if_match: IfMatch = None) -> None:
    """Go back to the project's policy, or to the default."""
    policies.save(access, release, None, _revision(if_match))


def _revision(if_match: str | None) -> str | None:
    return None if if_match in (None, "*") else str(if_match).removeprefix("W/").strip('"')
