"""`srgm demo`: the service with example projects, in a database that is thrown away."""

import secrets
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from pydantic import SecretStr

from api import server
from srgm.service.access import Actor
from srgm.service.demo import load_examples
from srgm.settings import Settings
from srgm.store import tokens
from srgm.store.database import Database


def run_demo(host: str, port: int) -> None:
    """Serve the example projects until stopped. No configured database or Redis is touched."""
    configured = Settings.load()
    with TemporaryDirectory(prefix="srgm-demo-") as folder:
        throwaway = {
            "data_dir": Path(folder),
            "database_url": None,
            "redis_url": None,
            "oidc_issuer": None,
            "oidc_client_id": None,
            "oidc_client_secret": None,
            "oidc_roles": None,
            # Without one, the server would announce a second token beside the demo's own.
            "admin_token": configured.admin_token or SecretStr(secrets.token_urlsafe(32)),
        }
        server.run(configured.model_copy(update=throwaway), host, port, _furnish)


def _furnish(database: Database, address: str) -> None:
    with database.write() as session:
        token, secret = tokens.issue(session, "demo", "admin", None)
    load_examples(database, Actor.of_token(token))
    # A browser keeps what follows the # to itself, so the token reaches no log.
    click.echo(f"Open the demo: {address.replace('//0.0.0.0:', '//127.0.0.1:')}/sign-in#{secret}")
    click.echo(f"For the API:   Authorization: Bearer {secret}")
    click.echo("Whatever you change is thrown away when it stops.")
