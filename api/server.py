"""Starting and stopping the service."""

import gc
import signal
import socket
from collections.abc import Callable

import click
import uvicorn

from api.app import create_app
from api.http.protocol import BoundedProtocol
from srgm import logs
from srgm.errors import InputError
from srgm.service import passwords, secret_keys, single_sign_on
from srgm.settings import Settings
from srgm.store import jobs, stored_results, token_use, tokens
from srgm.store.database import Database
from srgm.store.migrate import open_database
from worker.dispatch import dispatching

_GRACE_SECONDS = 15


def prepare(settings: Settings) -> Database:
    """Migrate the database, encrypt its secrets, and see that it has an administrator and its housekeeping job."""
    single_sign_on.check_settings(settings)
    database = open_database(settings)
    secret_keys.prepare(database)
    configured = settings.admin_token.get_secret_value().strip() if settings.admin_token else None
    with database.write() as session:
        made = tokens.ensure_admin(session, configured)
        jobs.request(session, jobs.EXPIRE, "all", None)
        # An upgrade or a new setting may have cured them.
        jobs.revive_given_up(session)
        stored_results.renew_after_upgrade(session)
    if made:
        click.echo(f"Admin token, shown this once: {made}")
    return database


def run(settings: Settings, host: str, port: int, on_ready: Callable[[Database, str], None] | None = None) -> None:
    """Serve until SIGINT or SIGTERM, then finish the requests and jobs in hand.

    `on_ready` gets the database and the address just before requests are taken.
    """
    logs.configure(settings)
    # The port comes first, so that a start that fails does not use up the one showing of the admin token.
    listener = _bind(host, port)
    database = prepare(settings)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    config = uvicorn.Config(
        create_app(database),
        http=BoundedProtocol,
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    server = uvicorn.Server(config)
    # Uvicorn raises the signal again once it has stopped, which by default would skip the clean-up below.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    with dispatching(database), token_use.saving(database):
        if on_ready is not None:
            on_ready(database, address)
        elif settings.oidc_issuer is None and not passwords.has_accounts(database):
            public = (settings.public_url or address.replace("//0.0.0.0:", "//127.0.0.1:")).rstrip("/")
            click.echo(f"With the admin token, make the first account at {public}/first-account")
        click.echo(f"srgm is serving on {address} (Ctrl-C stops it)")
        # What is loaded by now stays for good, and walking it in collections would pause requests.
        gc.freeze()
        gc.set_threshold(10_000)
        server.run([listener])
    database.close()


def _bind(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port or --host."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
