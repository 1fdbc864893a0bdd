"""Decisions that 1.0.0 recorded."""

from contextlib import closing

from srgm.settings import Settings
from srgm.store.database import Database
from tests.store.make_released import FOLDER, SHOP, read
from tests.support import dumps
from tests.support.pages import Visitor
from tests.support.service import Service


def test_an_old_decision_on_one_component_says_so_and_can_be_opened(database_url):
    rows, _, _ = read(FOLDER / "1.0.0.jsonl")
    decision = rows["decision"][0]
    decision["evidence"]["readiness"] |= {"component": "cart", "min_severity": "high"}
    with closing(Database(Settings(database_url=database_url))) as database:
        dumps.load(database, rows)
    with Service(database_url) as service, closing(service.database):
        (listed,) = service.ok("GET", f"{SHOP}/decisions?component=cart")["items"]
        assert (listed["id"], listed["min_severity"]) == (decision["id"], "high")
        page = Visitor(service).read(f"{SHOP.removeprefix('/v1')}/decisions/{decision['id']}")
        assert "cart only, high severity or above" in page and decision["note"] in page
