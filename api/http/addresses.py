"""The address at which others reach this server, which behind a proxy may have a path prefix."""

from functools import cache
from urllib.parse import urlsplit

from fastapi import Request
from starlette.types import Scope


def server_address(request: Request) -> str:
    """SRGM_PUBLIC_URL, or else the address that the request came to, without a final slash."""
    return (request.app.state.database.settings.public_url or str(request.base_url)).rstrip("/")


def prefix_of(request: Request) -> str:
    """The path of SRGM_PUBLIC_URL, such as "/srgm"; empty if it has none."""
    return request.scope.get("root_path", "")


def own_path(request: Request) -> str:
    """The request's path without the prefix."""
    return request.url.path.removeprefix(prefix_of(request)) or "/"


def mount_under_prefix(scope: Scope) -> None:
    """Put a request under the prefix, whether or not the proxy has taken that off its path."""
    if prefix := _path_of(scope["app"].state.database.settings.public_url):
        path = scope["path"]
        if path == prefix:
            path += "/"
        scope["root_path"], scope["path"] = prefix, path if path.startswith(f"{prefix}/") else prefix + path


@cache
def _path_of(public_url: str | None) -> str:
    return urlsplit(public_url or "").path.rstrip("/")
