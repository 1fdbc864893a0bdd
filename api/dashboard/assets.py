"""The stylesheet, script and icon."""

import hashlib
from functools import cache
from importlib.resources import files

from fastapi import APIRouter, HTTPException, Response

from srgm.report.templating import stylesheet

router = APIRouter()

_MEDIA_TYPES = {"dashboard.css": "text/css", "dashboard.js": "text/javascript", "icon.svg": "image/svg+xml"}


@cache
def asset_address(name: str) -> str:
    """An address that changes with the file, so that a browser may keep it for ever."""
    return f"/static/{name}?v={hashlib.blake2s(_content(name).encode(), digest_size=6).hexdigest()}"


@router.get("/static/{name}")
def send_asset(name: str) -> Response:
    if name not in _MEDIA_TYPES:
        raise HTTPException(404)
    return Response(_content(name), headers={"Cache-Control": "max-age=31536000"}, media_type=_MEDIA_TYPES[name])


@cache
def _content(name: str) -> str:
    folder = files("api.dashboard") / "static"
    own = (folder / name).read_text(encoding="utf-8")
    if not name.endswith(".css"):
        return own
    features = sorted(file.name for file in folder.iterdir() if file.name.endswith(".css") and file.name != name)
    return "".join([stylesheet(), own, *((folder / each).read_text(encoding="utf-8") for each in features)])
