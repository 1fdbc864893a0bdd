"""Importing an uploaded file: at once if it is small, else by a worker, which the request awaits."""

import asyncio
import time

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from srgm.ingest.files.limits import MAX_BYTES
from srgm.messages import API, Terms
from srgm.service import entries, imports
from srgm.service.access import Access
from srgm.service.import_types import ImportParameters, ImportResult

MAX_UPLOAD_BYTES = MAX_BYTES + 2**16
"""The body of an import: a file, and the form around it."""

_POLL_SECONDS = 0.2
_SECONDS_FOR_A_WORKER = 10


async def import_upload(
    request: Request, access: Access, data: bytes, name: str, asked: ImportParameters, terms: Terms = API
) -> ImportResult | entries.EntryInfo:
    """An import's result, or its entry if the caller does not `wait`."""
    async with request.app.state.files.take():
        if asked.wait and imports.is_quick(access, data):
            return await run_in_threadpool(imports.import_now, access, data, name, asked, terms)
        entry = await run_in_threadpool(imports.queue, access, data, name, asked, terms)
    if not asked.wait:
        return entry
    unattended_at = time.monotonic() + _SECONDS_FOR_A_WORKER
    while (result := await run_in_threadpool(imports.collect, access, entry.id)) is None:
        if time.monotonic() > unattended_at and await run_in_threadpool(imports.is_unattended, access):
            async with request.app.state.files.take():
                await run_in_threadpool(imports.run_next, access.database, access.project.id)
        await asyncio.sleep(_POLL_SECONDS)
    return result
