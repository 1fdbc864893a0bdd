"""Work that takes seconds in the server's own process goes one request at a time, so that it starves no webhook."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import Depends, Request

from api.http.access import AnyActor
from srgm.store.errors import BusyError

MAX_WAITING_TURNS = 20
"""Calculations, or exports, that wait their turn in one server."""


class WorkQueue:
    """A short queue for one kind of work. Those who wait hold no thread."""

    def __init__(self, work: str) -> None:
        self._work = work
        self._lock = asyncio.Lock()
        self._present = 0

    @asynccontextmanager
    async def take(self) -> AsyncIterator[None]:
        """Wait for a turn, unless the queue is full."""
        if self._present > MAX_WAITING_TURNS:
            raise BusyError(f"{MAX_WAITING_TURNS} other {self._work} are waiting. Send this one again shortly.")
        self._present += 1
        try:
            async with self._lock:
                yield
        finally:
            self._present -= 1


async def _calculating(request: Request, _actor: AnyActor) -> AsyncIterator[None]:
    async with request.app.state.calculations.take():
        yield


async def _exporting(request: Request, _actor: AnyActor) -> AsyncIterator[None]:
    async with request.app.state.files.take():
        yield


# The turn begins once the body has arrived and ends before the answer is sent, so a slow caller holds nobody up.
CALCULATION = Depends(_calculating, scope="function")
"""Needs a token of any kind, and waits for a turn at the calculators."""
EXPORT = Depends(_exporting, scope="function")
