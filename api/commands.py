"""`srgm serve` and `srgm demo`."""

import click

_host = click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
_port = click.option(
    "--port", default=8000, show_default=True, type=click.IntRange(0, 65535), help="0 takes a free one."
)


@click.command()
@_host
@_port
def serve(host: str, port: int) -> None:
    """Run the API and the dashboard.

    Data go to ./srgm-data and jobs run in child processes, unless SRGM_DATABASE_URL and SRGM_REDIS_URL are set.
    SRGM_ADMIN_TOKEN sets the first token; without it, one is made and shown once. It makes the first account.
    """
    from api import server
    from srgm.settings import Settings

    server.run(Settings.load(), host, port)


@click.command()
@_host
@_port
def demo(host: str, port: int) -> None:
    """Run the service with example projects, in a database that is thrown away when it stops."""
    from api.demo import run_demo

    run_demo(host, port)
