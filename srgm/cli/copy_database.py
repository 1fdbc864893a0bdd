"""`srgm copy-database`."""

from contextlib import closing
from pathlib import Path

import click

from srgm.cli.output import json_option, print_json
from srgm.errors import InputError


@click.command("copy-database")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@json_option
def copy_database(file: Path, as_json: bool) -> None:
    """Move a server's data from SQLite to PostgreSQL.

    Copies FILE, usually srgm-data/srgm.db, into the empty database at SRGM_DATABASE_URL: all of it or nothing.
    FILE is left as it is. Stop its server first, or what arrives during the copy stays behind.
    Secrets are read with the secret.key beside FILE, and stored under SRGM_SECRET_KEY.
    """
    from srgm.service import secret_keys
    from srgm.settings import Settings
    from srgm.store import transfer
    from srgm.store.database import Database

    settings = Settings.load()
    if settings.database_url is None:
        raise InputError("Set SRGM_DATABASE_URL to the empty database to copy into.", field="SRGM_DATABASE_URL")
    rows = transfer.copy_database(file, settings)
    with closing(Database(settings)) as database:
        if warning := secret_keys.warning_about(database, secret_keys.encrypt_stored(database)):
            click.echo(f"Warning: {warning}", err=True)
    if as_json:
        print_json({"projects": rows["project"], "rows": sum(rows.values())})
    else:
        click.echo(f"Copied {sum(rows.values()):,} rows. Start `srgm serve` with the same SRGM_DATABASE_URL.")
