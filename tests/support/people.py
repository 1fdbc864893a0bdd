"""People with accounts of their own, on the dashboard without a browser."""

import re

import pytest
from argon2 import PasswordHasher
from fastapi.testclient import TestClient

from srgm.service import passwords
from tests.support.pages import Visitor, words_of

PASSWORD = " four plain words, café "


@pytest.fixture
def cheap_hashes(monkeypatch):
    """Argon2 at its lowest cost, since the real one is slow on purpose."""
    hasher = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    monkeypatch.setattr(passwords, "_HASHER", hasher)
    monkeypatch.setattr(passwords, "_decoy", lambda: hasher.hash("a decoy"))


class Person(Visitor):
    """Someone who was invited, followed the link and is signed in."""

    def __init__(self, service, email="ada@example.org", **invitation):
        TestClient.__init__(self, service.app, follow_redirects=False)
        invited = service.ok("POST", "/v1/people", json={"email": email, **invitation})
        self.id, self.email = invited["id"], email
        assert self.post(invited["link"], data={"password": PASSWORD}).status_code == 303
        self.csrf = csrf_of(self)

    def token(self, role, project="*", name="script"):
        """The secret of a new personal token."""
        response = self.submit("/account/tokens", name=name, role=role, project=project)
        assert response.status_code == 200, words_of(response.text)
        return re.search(r"srgm_[\w-]+", response.text)[0]


def csrf_of(client):
    return re.search(r'name="csrf" value="(\w+)"', client.get("/").text)[1]


def stranger(service, **options):
    return TestClient(service.app, follow_redirects=False, **options)
