"""Reading and editing the policy."""

from fastapi import Request, Response

from api.dashboard import policy_form
from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.standings import releases_of
from api.dashboard.visitors import Admin, Fields, Reader
from srgm.service import policies
from srgm.service.queries import ScopeParameters

router = page_router("/projects/{slug}/policy")


@router.get("")
def show_policy(request: Request, access: Reader) -> Response:
    release = _release_in(request)
    state = policies.state_of(access, release)
    return page(
        request,
        "policy.html",
        project=access.project,
        release=release,
        releases=[each.name for each in releases_of(access)],
        state=state,
        policy=state.policy.model_dump(mode="json"),
        kinds=policy_form.kinds(),
        settings=policy_form.settings(),
    )


@router.post("")
def save_policy(request: Request, access: Admin, fields: Fields) -> Response:
    release, revision = _release_in(request), fields.pop("revision", None)
    request.state.terms = policy_form.terms()
    policy, state = policy_form.policy_in(fields), policies.state_of(access, release)
    if not state.states_criteria and policy.criteria == state.policy.criteria:
        # Untouched default criteria stay the default, which follows each release's ship dates.
        policy = policy.of(policy.model_dump(exclude={"criteria"}))
    policies.save(access, release, policy, revision)
    return go_to(request, address(access.project, release=release), done=f"Saved the policy for {_whose(release)}.")


@router.post("/reset")
def reset_policy(request: Request, access: Admin, fields: Fields) -> Response:
    release = _release_in(request)
    policies.save(access, release, None, fields.get("revision"))
    done = f"Discarded the policy for {_whose(release)}."
    return go_to(request, address(access.project, "policy", release=release), done=done)


def _release_in(request: Request) -> str | None:
    return parsed(ScopeParameters, {"release": request.query_params.get("release", "")}).release


def _whose(release: str | None) -> str:
    return "the whole project" if release is None else f"release {release}"
