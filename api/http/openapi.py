"""The OpenAPI document: FastAPI's own, tidied for readers and for client generators."""

import json
from typing import Any

from fastapi import FastAPI

from api.http.problems import MEDIA_TYPE, Problem

PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "The request was refused.", "model": Problem},
    503: {"description": "The database is unavailable, or a computation was given up.", "model": Problem},
}
"""What any route may answer."""

# Pydantic names a recursive class twice, though its input and output are the same.
_NAMES = {
    "Gate-Input": "Gate",
    "Gate-Output": "Gate",
    "System-Input": "System",
    "System-Output": "System",
}


def install(app: FastAPI) -> None:
    """Have the application serve the tidied document."""
    generate = app.openapi

    def tidied() -> dict[str, Any]:
        if app.openapi_schema is None:
            app.openapi_schema = _tidy(generate())
        return app.openapi_schema

    app.openapi = tidied  # type: ignore[method-assign]


def _tidy(document: dict[str, Any]) -> dict[str, Any]:
    text = json.dumps(document)
    for mangled, name in _NAMES.items():
        text = text.replace(f'"{mangled}"', f'"{name}"').replace(f'/{mangled}"', f'/{name}"')
    document = json.loads(text)
    schemas = document["components"]["schemas"]
    document["components"]["schemas"] = {name: schemas[name] | {"title": name} for name in sorted(schemas)}
    for operation in (operation for path in document["paths"].values() for operation in path.values()):
        operation["summary"] = operation["summary"].capitalize().replace("csv", "CSV")
        for status in PROBLEMS:
            refusal = operation["responses"][str(status)]
            refusal["content"] = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return document
