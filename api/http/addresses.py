"""The address at which others reach this server."""

from fastapi import Request


def server_address(request: Request) -> str:
    """SRGM_PUBLIC_URL, or else the address that the request came to, without a final slash."""
    return (request.app.state.database.settings.public_url or str(request.base_url)).rstrip("/")
