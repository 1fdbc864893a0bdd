"""Taking the verdict elsewhere: the badge, the gate, series and gauges."""

import shlex

from fastapi import Request, Response

from api.dashboard.pages import address, go_to, page, page_router, with_query
from api.dashboard.release import scope_in
from api.dashboard.standings import releases_of
from api.dashboard.visitors import Admin, Reader
from api.http.addresses import server_address
from srgm.service import badges

router = page_router("/projects/{slug}/share")


@router.get("")
def show_sharing(request: Request, access: Reader) -> Response:
    release, server = scope_in(request).release, server_address(request)
    gate = ["srgm", "gate", "--server", server, "--project", access.project.slug]
    return page(
        request,
        "share.html",
        project=access.project,
        release=release,
        releases=[each.name for each in releases_of(access)],
        server=server,
        badge=with_query(badges.path_of(access.project), release=release),
        gate=shlex.join([*gate, f"--release={release}"] if release else gate),
    )


@router.post("/badge")
def move_badge(request: Request, access: Admin) -> Response:
    badges.replace_address(access)
    return go_to(request, address(access.project, "share"))
