import asyncio
from datetime import UTC, datetime

import pytest
from fastapi import HTTPException

from api.http.intake import Intake
from srgm.ingest.trackers import WebhookRequest
from srgm.service import deliveries
from srgm.store import projects
from srgm.store.errors import NotFoundError
from tests.support import github


def opened(source, number):
    request = github.signed(source, github.issue_event(number, datetime.now(UTC)))
    return WebhookRequest(
        headers={name.lower(): value for name, value in request["headers"].items()},
        body=request["content"],
        query={},
        received_at=datetime.now(UTC),
        source=source["id"],
    )


def together(intake, *sent):
    async def submit_all():
        return await asyncio.gather(*map(intake.submit, sent), return_exceptions=True)

    return asyncio.run(submit_all())


def two_sources(service):
    return [github.connect(service, service.project(slug)) for slug in ("shop", "other")]


def defects(service, slug):
    return service.ok("GET", f"/v1/projects/{slug}/defects")["total"]


def test_each_delivery_of_a_batch_gets_its_own_answer(service):
    shop, other = two_sources(service)
    repeated, forged = opened(shop, 1), opened(shop | {"secret": "wrong"}, 2)
    answers = together(Intake(service.database), repeated, forged, opened(other, 1), repeated, opened(other, 2))
    assert isinstance(answers.pop(1), HTTPException)
    assert [answer.outcome for answer in answers] == ["stored", "stored", "unchanged", "stored"]
    assert (defects(service, "shop"), defects(service, "other")) == (1, 2)


def test_a_delivery_that_cannot_be_stored_costs_its_neighbours_nothing(service, monkeypatch):
    shop, other = two_sources(service)
    record = deliveries.record

    def failing(session, project, *rest):
        receipts = record(session, project, *rest)
        if project.slug == "other":
            raise ValueError("broken")
        return receipts

    monkeypatch.setattr(deliveries, "record", failing)
    kept, lost = together(Intake(service.database), opened(shop, 1), opened(other, 1))
    assert (kept.outcome, str(lost)) == ("stored", "broken")
    assert (defects(service, "shop"), defects(service, "other")) == (1, 0)


def test_a_disconnected_source_is_refused_although_its_secret_was_remembered(service):
    shop, other = two_sources(service)
    intake = Intake(service.database)
    together(intake, opened(shop, 1))
    service.ok("DELETE", f"/v1/projects/shop/sources/{shop['id']}")
    refused, stored = together(intake, opened(shop, 2), opened(other, 1))
    assert isinstance(refused, NotFoundError) and stored.outcome == "stored"


@pytest.mark.parametrize("service", ["postgresql"], indirect=True)
def test_a_locked_project_holds_up_only_its_own_deliveries(service):
    shop, other = two_sources(service)
    intake = Intake(service.database)

    async def during_an_import():
        with projects.changing(service.database, 1):
            held = asyncio.create_task(intake.submit(opened(shop, 1)))
            for number in (1, 2):
                await asyncio.wait_for(intake.submit(opened(other, number)), 30)
            assert not held.done()
        return await held

    assert asyncio.run(during_an_import()).outcome == "stored"
    assert (defects(service, "shop"), defects(service, "other")) == (1, 2)
