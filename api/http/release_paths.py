"""Routes below a release, whose name may itself hold slashes."""

from urllib.parse import unquote

from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Scope


class BelowRelease(APIRoute):
    """Matches only where its last slash is a real one: /releases/ui%2Fdesign is a release, not the design of ui."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        last_part = scope.get("raw_path", b"").partition(b"?")[0].rpartition(b"/")[2]
        return (Match.NONE, {}) if "/" in unquote(last_part) else super().matches(scope)
