"""Taking the verdict elsewhere: the badge, the gate, series and gauges."""

import shlex

from fastapi import Request, Response

from api.dashboard.answers import scope_in
from api.dashboard.pages import address, go_to, page, page_router, tag_of, with_query
from api.dashboard.standings import components_of, releases_of
from api.dashboard.visitors import Admin, Reader
from api.http.addresses import server_address
from srgm.service import badges
from srgm.store.scopes import Scope

router = page_router("/projects/{slug}/share")


@router.get("")
def show_sharing(request: Request, access: Reader) -> Response:
    scope, server = scope_in(request), server_address(request)
    # A badge and a gate are about the present, so a past date is not handed on.
    filters = {name: value for name, value in vars(scope).items() if value and name != "as_of"}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in filters.items()]
    return page(
        request,
        "share.html",
        project=access.project,
        release=scope.release,
        filters=filters,
        releases=[each.name for each in releases_of(access)],
        components=components_of(access),
        server=server,
        badge=with_query(badges.path_of(access.project), **filters),
        badge_tag=tag_of(badges.badge_of(access.database, access.project.badge_key, Scope(**filters))).strip('"'),
        gate=shlex.join(["srgm", "gate", "--server", server, "--project", access.project.slug, *flags]),
    )


@router.post("/badge")
def move_badge(request: Request, access: Admin) -> Response:
    badges.replace_address(access)
    return go_to(request, address(access.project, "share"), "The badge has a new address.")
