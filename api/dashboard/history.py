"""The History page: what changed, and the verdict over time."""

from fastapi import Request, Response

from api.dashboard.answers import scope_in, scope_values
from api.dashboard.pages import page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import components_of, releases_of
from api.dashboard.visitors import Reader
from srgm import clock
from srgm.release.meeting import HistoryLine
from srgm.report import presenter
from srgm.report.chart import Chart
from srgm.report.history_charts import VerdictPoint, history_chart
from srgm.service import changes, decisions, history
from srgm.service.access import Access
from srgm.service.changes import ChangesParameters
from srgm.store.scopes import Scope

router = page_router("/projects/{slug}/history")

_LINES_A_PAGE = 25
_LINES_CHARTED = 400


@router.get("")
def show_history(
    request: Request, access: Reader, number: PageNumber = 1, since: str = "", daily: bool = False
) -> Response:
    scope, paging = scope_in(request), Paging(number, _LINES_A_PAGE)
    has_decision = decisions.has_any(access, scope)
    # The choice survives a change of scope, and the new scope may have no decision.
    start = None if since == "last-decision" else parsed(ChangesParameters, {"since": since}).since
    return page(
        request,
        "history.html",
        project=access.project,
        **scope_values(scope),
        releases=[release.name for release in releases_of(access)],
        components=components_of(access),
        since=since,
        has_decision=has_decision,
        moved=changes.since(access, scope, start),
        chart=chart_of_history(access, scope),
        daily=daily,
        lines=history.lines(access, scope, paging.size, paging.offset, changes_only=not daily),
        paging=paging,
    )


def chart_of_history(access: Access, scope: Scope) -> Chart | None:
    """The chart of a scope's latest lines, in the measure that the newest has."""
    lines = history.lines(access, scope, _LINES_CHARTED).items
    if not lines:
        return None
    newest = lines[0]

    def point(line: HistoryLine) -> VerdictPoint:
        if newest.escapes is not None:
            figures = (line.escapes, line.escape_limit) if line.escape_days == newest.escape_days else (None, None)
            return VerdictPoint(line.at, line.verdict, *figures)
        return VerdictPoint(line.at, line.verdict, line.new_defects if line.unit == newest.unit else None)

    if newest.escape_days is not None:
        measure = f"Escapes in the first {presenter.length(newest.escape_days, 'days')}"
    elif all(line.horizon == newest.horizon for line in lines):
        measure = f"New defects in the next {presenter.length(newest.horizon, newest.unit)}"
    else:
        measure = "New defects within each forecast's horizon"
    return history_chart(
        [point(line) for line in reversed(lines)], measure, min(filter(None, (clock.now(), scope.as_of)))
    )
