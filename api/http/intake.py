"""Authenticating and committing deliveries, in batches when they come fast."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool

from srgm.ingest.trackers import WebhookRequest
from srgm.service import deliveries
from srgm.store.database import OUTAGES, Database
from srgm.store.deliveries import Credentials, credentials_of, lock_sources, unrecorded
from srgm.store.encryption import LOST_KEY, LockedSecret
from srgm.store.errors import NotFoundError

_LARGEST_BATCH = 64
_SHARED = ""

Answer = deliveries.Receipt | Exception


class _SourceChanged(Exception):
    """The remembered credentials of a source are no longer its own."""


class _Busy(Exception):
    """A delivery's project could not be locked at once."""


@dataclass
class Intake:
    """Commits together the deliveries that arrive while the last commit is under way.

    All sources share one lane. One whose project is locked, as by an import, waits in a lane of its own.
    """

    database: Database
    _lanes: dict[str, list[tuple[WebhookRequest, asyncio.Future[Answer]]]] = field(default_factory=dict)
    _tasks: set[asyncio.Task[None]] = field(default_factory=set)
    _remembered: dict[str, Credentials] = field(default_factory=dict)
    """Spares a query before the transaction, which checks them again."""

    async def submit(self, delivery: WebhookRequest) -> deliveries.Receipt:
        """Return once the delivery is committed."""
        answer = await self._queue(_SHARED, delivery)
        if isinstance(answer, _Busy):
            answer = await self._queue(delivery.source, delivery)
        if isinstance(answer, Exception):
            raise answer
        return answer

    async def _queue(self, lane: str, delivery: WebhookRequest) -> Answer:
        future: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        if lane not in self._lanes:
            self._lanes[lane] = []
            task = asyncio.create_task(self._drain(lane))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._lanes[lane].append((delivery, future))
        return await future

    async def _drain(self, lane: str) -> None:
        waiting = self._lanes[lane]
        try:
            while batch := waiting[:_LARGEST_BATCH]:
                del waiting[:_LARGEST_BATCH]
                answers = await run_in_threadpool(self._answer, [delivery for delivery, _ in batch], lane != _SHARED)
                for (_, future), answer in zip(batch, answers, strict=True):
                    if not future.done():
                        future.set_result(answer)
        finally:
            del self._lanes[lane]

    def _answer(self, batch: list[WebhookRequest], wait: bool) -> list[Answer]:
        try:
            return self._store(batch, wait)
        except _SourceChanged:
            return self._answer(batch, wait)
        except Exception as error:
            if len(batch) == 1 or isinstance(error, OUTAGES):
                for delivery in batch:
                    unrecorded(self.database).lost(delivery, self._remembered.get(delivery.source))
                return [error] * len(batch)
        # One delivery's fault must not cost its neighbours theirs.
        return [answer for delivery in batch for answer in self._answer([delivery], wait)]

    def _store(self, batch: list[WebhookRequest], wait: bool) -> list[Answer]:
        answers: dict[int, Answer] = {}
        accepted: dict[str, dict[int, deliveries.Arrival]] = defaultdict(dict)
        used: dict[str, list[Credentials]] = defaultdict(list)
        for index, delivery in enumerate(batch):
            try:
                credentials = self._authenticate(delivery)
            except (HTTPException, NotFoundError) as refusal:
                answers[index] = refusal
            else:
                accepted[delivery.source][index] = deliveries.read(credentials.tracker, delivery)
                used[delivery.source].append(credentials)
        if accepted:
            with self.database.write() as session:
                locked = lock_sources(session, list(accepted), wait=wait)
                for source_id, arrivals in accepted.items():
                    if source_id not in locked and not wait:
                        answers.update(dict.fromkeys(arrivals, _Busy()))
                        continue
                    project, source = locked.get(source_id, (None, None))
                    if project is None or source is None or any(c != Credentials.of(source) for c in used[source_id]):
                        self._remembered.pop(source_id, None)
                        raise _SourceChanged
                    receipts = deliveries.record(session, project, source, list(arrivals.values()))
                    answers.update(zip(arrivals, receipts, strict=True))
        return [answers[index] for index in range(len(batch))]

    def _authenticate(self, delivery: WebhookRequest) -> Credentials:
        """Done before any lock is taken, so that forged deliveries hold nothing up."""
        remembered = self._remembered.get(delivery.source)
        if remembered is not None and remembered.accept(delivery):
            return remembered
        credentials = credentials_of(self.database, delivery.source)
        if credentials is None:
            raise NotFoundError("There is no such source. Use the webhook_url given when it was made.", field="source")
        self._remembered[delivery.source] = credentials
        if credentials == remembered or not credentials.accept(delivery):
            unrecorded(self.database).refused(delivery)
            if isinstance(credentials.secrets[0], LockedSecret):
                raise HTTPException(503, LOST_KEY)
            cure = f"Give {credentials.tracker} this source's secret."
            raise HTTPException(401, f"The signature or secret is missing, wrong or too old. {cure}")
        return credentials
