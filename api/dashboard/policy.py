"""Reading and editing the policy."""

from fastapi import Request, Response

from api.dashboard import policy_form
from api.dashboard.pages import address, go_to, page, page_router
from api.dashboard.release import scope_in
from api.dashboard.standings import releases_of
from api.dashboard.visitors import Admin, Fields, Reader
from api.routes.policies import delete_policy, get_policy, set_policy

router = page_router("/projects/{slug}/policy")


@router.get("")
def show_policy(request: Request, access: Reader) -> Response:
    release, releases = scope_in(request).release, releases_of(access)
    has_own = any(each.has_policy for each in releases if each.name == release) if release else access.project.policy
    return page(
        request,
        "policy.html",
        project=access.project,
        release=release,
        releases=[each.name for each in releases],
        has_own=bool(has_own),
        policy=get_policy(access, release).model_dump(mode="json"),
        kinds=policy_form.kinds(),
        settings=policy_form.settings(),
    )


@router.post("")
def save_policy(request: Request, access: Admin, fields: Fields) -> Response:
    release = scope_in(request).release
    set_policy(policy_form.policy_in(fields), access, release)
    return go_to(request, address(access.project, release=release))


@router.post("/reset")
def reset_policy(request: Request, access: Admin) -> Response:
    release = scope_in(request).release
    delete_policy(access, release)
    return go_to(request, address(access.project, "policy", release=release))
