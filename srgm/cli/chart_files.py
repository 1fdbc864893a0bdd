"""The options that save a command's charts as files."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from srgm.errors import InputError
from srgm.text import printable


@dataclass(frozen=True)
class ChartFiles:
    """Where and how to save charts. It is false when none were asked for."""

    folder: Path | None
    image_format: str

    def __bool__(self) -> bool:
        return self.folder is not None

    def save(self, *results: object) -> None:
        """Write every chart of those results that are not None."""
        if self.folder is None:
            return
        # Loaded here, since most runs draw nothing.
        from srgm.report import charts_of

        charts = {name: chart for result in results if result is not None for name, chart in charts_of(result).items()}
        if not charts:
            click.echo("These data give no chart, so none was written.", err=True)
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(printable(f"{self.folder} cannot be made: {error.strerror}."), field="charts") from None
        names = [f"{name}.{self.image_format}" for name in charts]
        for name, chart in zip(names, charts.values(), strict=True):
            chart.save(self.folder / name)
        click.echo(printable(f"Wrote {', '.join(names)} to {self.folder}."), err=True)


def chart_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds --charts and --chart-format, and passes them on as one argument, `charts`."""

    @click.option(
        "--charts",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="FOLDER",
        help="Also save each chart as a file in this folder.",
    )
    @click.option(
        "--chart-format",
        type=click.Choice(["svg", "png"], case_sensitive=False),
        help="PNG needs pip install 'srgm[plots]'.  [default: svg]",
    )
    @functools.wraps(command)
    def gathering(*arguments: Any, charts: Path | None, chart_format: str | None, **keywords: Any) -> Any:
        if chart_format and charts is None:
            raise InputError("--chart-format needs a folder to write to. Add --charts FOLDER.", field="charts")
        if charts and charts.suffix.lower() in (".svg", ".png") and not charts.is_dir():
            raise InputError(
                "--charts takes a folder, not a file. Choose the format with --chart-format.", field="charts"
            )
        if chart_format == "png":
            from srgm.report.figures import require_matplotlib

            require_matplotlib()
        return command(*arguments, charts=ChartFiles(charts, chart_format or "svg"), **keywords)

    return gathering
