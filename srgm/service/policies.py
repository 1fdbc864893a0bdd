"""Reading and changing the policy of a project or of one release."""

import hashlib
import json
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlmodel import Session

from srgm import clock
from srgm.messages import Message, by_surface
from srgm.release import Policy
from srgm.release.evidence import ESCAPE_DAYS
from srgm.service import audit, releases
from srgm.service.access import Access
from srgm.store import projects, scopes
from srgm.store.errors import ConflictError
from srgm.store.policies import policy_for
from srgm.store.tables import Project

_CHANGED_MEANWHILE = Message(
    "policy-changed",
    "Someone changed this policy after you opened it, so nothing was saved. {cure}",
    cure=by_surface("Get it again, and repeat your change.", page="Reload the page to see it, and repeat your change."),
)


@dataclass(frozen=True)
class PolicyState:
    """The policy in force for a project or a release."""

    policy: Policy
    """With the default criteria that apply there, if it states none."""
    is_own: bool
    """False where it is inherited from the project, or is the default."""
    states_criteria: bool
    revision: str
    """Changes whenever the policy does."""
    overriding: list[str]
    """The releases that have a policy of their own."""


def state_of(access: Access, release: str | None) -> PolicyState:
    """The release's policy, else the project's, else the default."""
    with access.database.read() as session:
        policy = policy_for(session, access.project, release)
        out_since = clock.now() - timedelta(days=ESCAPE_DAYS)
        is_dated = release is not None and releases.has_earlier_release(session, access.project.id, release, out_since)
        return PolicyState(
            policy=policy.for_release() if is_dated else policy,
            is_own=_own(session, access.project, release) is not None,
            states_criteria=policy.states_criteria,
            revision=_revision(session, access.project, release),
            overriding=[each.name for each in releases.declared_in(session, access.project.id) if each.policy],
        )


def save(access: Access, release: str | None, policy: Policy | None, revision: str | None = None) -> None:
    """Replace the policy, or with None go back to the inherited one. Refuses if it is no longer at `revision`."""
    with access.changing() as (session, project):
        if revision not in (None, _revision(session, project, release)):
            raise ConflictError(_CHANGED_MEANWHILE)
        before, after = _own(session, project, release), policy.as_stored() if policy else None
        if before == after:
            return
        if release is None:
            project.policy = after
        else:
            releases.declare(session, project, release).policy = after
        action = "policy.changed" if policy else "policy.removed"
        audit.record(session, access.actor, project, action, release, before=before, after=after)
        projects.mark_changed(session, project)


def _own(session: Session, project: Project, release: str | None) -> dict[str, Any] | None:
    owner = project if release is None else scopes.declared_release(session, project.id, release)
    return owner.policy if owner else None


def _revision(session: Session, project: Project, release: str | None) -> str:
    in_force = _own(session, project, release) or project.policy
    return hashlib.sha256(json.dumps(in_force, sort_keys=True).encode()).hexdigest()[:16]
