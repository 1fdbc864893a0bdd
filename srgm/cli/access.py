"""`srgm reset-password` and `srgm rotate-key`, which work on the server's own database."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import click

from srgm.cli.output import json_option, print_json
from srgm.errors import InputError

if TYPE_CHECKING:
    from srgm.store.database import Database


@click.command("reset-password")
@click.argument("email")
@json_option
def reset_password(email: str, as_json: bool) -> None:
    """Print a one-time link that sets an account's password.

    Run it with the server's settings, or in the folder that the server runs in.
    """
    from srgm.service import passwords

    with _servers_database() as database:
        server = (database.settings.public_url or "http://127.0.0.1:8000").rstrip("/")
        person = passwords.reset_link(database, email, server)
    if as_json:
        print_json(person.model_dump(mode="json", include={"link", "link_expires_at"}))
    else:
        click.echo(f"{person.link}\nIt works once, until {person.link_expires_at:%Y-%m-%d %H:%M} UTC.")


@click.command("rotate-key")
@json_option
def rotate_key(as_json: bool) -> None:
    """Encrypt the stored secrets with a new key.

    With the embedded database this makes the key, and the server can keep running. Otherwise set SRGM_SECRET_KEY to
    the new key and SRGM_OLD_SECRET_KEYS to the old one first, for the server and its workers too.
    """
    from srgm.service import secret_keys

    with _servers_database() as database:
        counts = secret_keys.rotate(database)
        if warning := secret_keys.warning_about(database, counts):
            click.echo(f"Warning: {warning}", err=True)
    encrypted = counts.rewritten + counts.current
    if as_json:
        print_json({"encrypted": encrypted, "unreadable": counts.locked})
    else:
        place = "SRGM_SECRET_KEY" if database.keys.configured else database.keys.file
        click.echo(f"Secrets encrypted with the key in {place}: {encrypted:,}. Back that key up.")


@contextmanager
def _servers_database() -> Iterator["Database"]:
    from srgm.settings import Settings
    from srgm.store.migrate import open_database

    settings = Settings.load()
    if settings.database_url is None and not (settings.data_dir / "srgm.db").exists():
        raise InputError(
            f"There is no database in {settings.data_dir}. Set SRGM_DATA_DIR or SRGM_DATABASE_URL as for the server.",
            field="SRGM_DATA_DIR",
        )
    with closing(open_database(settings)) as database:
        yield database
