"""The entry point: finds commands without importing them all, and turns errors into exit codes."""

import os
import pkgutil
import sys
import traceback
from importlib.metadata import entry_points
from typing import Any

import click

from srgm.cli.output import Exit, flags_of
from srgm.errors import InputError, ServiceError

COMMANDS = {
    "accept": "srgm.cli.accept:accept",
    "changes": "srgm.cli.changes:changes",
    "copy-database": "srgm.cli.copy_database:copy_database",
    "design": "srgm.cli.design:design",
    "fit": "srgm.cli.fit:fit",
    "forecast": "srgm.cli.forecast:forecast",
    "gate": "srgm.cli.gate:gate",
    "growth": "srgm.cli.growth:growth",
    "import": "srgm.cli.import_file:import_file",
    "inspect": "srgm.cli.inspect:inspect",
    "reset-password": "srgm.cli.access:reset_password",
    "rotate-key": "srgm.cli.access:rotate_key",
    "ship-dates": "srgm.cli.ship_dates:ship_dates",
    "steady": "srgm.cli.steady:steady",
    "sync": "srgm.cli.sync:sync",
    "system": "srgm.cli.system:system",
}


def _commands() -> dict[str, str]:
    return COMMANDS | {point.name: point.value for point in entry_points(group="srgm.commands")}


class _Srgm(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        target = COMMANDS.get(cmd_name) or _commands().get(cmd_name)
        return pkgutil.resolve_name(target) if target else None

    def invoke(self, ctx: click.Context) -> Any:
        # Left alone, Python and Click exit with 1 on errors, and a pipeline would read that as "no-go".
        try:
            return super().invoke(ctx)
        except InputError as error:
            command = self.get_command(ctx, ctx.invoked_subcommand or "")
            click.echo(f"Error: {error.worded(flags_of(command))}", err=True)
            ctx.exit(Exit.BAD_INPUT)
        except ServiceError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(Exit.SERVICE_FAILING)
        except click.ClickException as error:
            error.show()
            ctx.exit(Exit.BAD_INPUT)
        except (click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception:
            traceback.print_exc()
            ctx.exit(Exit.SERVICE_FAILING)


@click.group(cls=_Srgm, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="srgm")
def cli() -> None:
    """Tell whether software is ready to ship, from its defect history.

    Start with `srgm forecast FILE` on a tracker export or failure log, or with `srgm demo`.

    \b
    Exit codes: 0 done or go, 1 no-go, 2 bad input or usage,
    3 not enough evidence, 4 service unreachable or failing.
    """


def main() -> None:
    """Run the command line."""
    # The matrices are tiny, so BLAS threads only fight each other. This must precede the import of numpy.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    cli(prog_name="srgm")
