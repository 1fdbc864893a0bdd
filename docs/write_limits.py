"""Writes the tables of docs/operate/limits.md from the `MAX_` constants in the source and their docstrings.

python -m docs.write_limits
"""

import ast
import re
from collections.abc import Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/operate/limits.md"
MARK = "<!-- `python -m docs.write_limits` writes all below. -->\n"

# The first heading with a matching package takes the limit.
HEADINGS = {
    "Files": ("srgm.ingest.files", "srgm.history", "srgm.cli", "srgm.ingest.ship"),
    "Test stages and acceptance tests": ("srgm.ingest.stages", "srgm.release.passfail", "srgm.release.acceptance"),
    "Webhooks and sync": ("srgm.ingest.trackers", "srgm.ingest.backfill", "srgm.outbound"),
    "Models, designs and systems": ("srgm.models", "srgm.forecasting", "srgm.design", "srgm.system"),
    "Requests": ("api",),
    "Projects": ("srgm", "worker"),
}


def limits() -> Iterator[tuple[str, str, str]]:
    """The module, meaning and figure of each limit."""
    for file in sorted(file for package in ("srgm", "api", "worker") for file in (ROOT / package).rglob("*.py")):
        if "\nMAX_" not in (source := file.read_text()):
            continue
        module = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for statement, following in pairwise([*ast.parse(source).body, ast.Pass()]):
            name = getattr(statement.targets[0], "id", "") if isinstance(statement, ast.Assign) else ""
            if name.startswith("MAX_"):
                meaning = getattr(getattr(following, "value", None), "value", None)
                if not (isinstance(following, ast.Expr) and isinstance(meaning, str)):
                    raise ValueError(f"{module}.{name} needs a docstring that says what it limits.")
                what = re.sub(r"^The (most )?", "", re.split(r"\.(?:\s|$)", meaning)[0])
                yield module, what[0].upper() + what[1:], _figure(name, getattr(import_module(module), name))


def _figure(name: str, value: float) -> str:
    if name.endswith("_MIB"):
        return f"{value} MiB"
    if name.endswith("BYTES"):
        units = (("MiB", 2**20), ("MB", 10**6), ("KiB", 2**10))
        return next((f"{value // size:,} {unit}" for unit, size in units if value % size == 0), f"{value / 1e6:.2f} MB")
    number = f"{value:,.0f}" if value < 1e9 else f"{value:g}".replace("e+0", "e").replace("e+", "e")
    return number + {"SECONDS": " s", "HOURS": " hours"}.get(name.rpartition("_")[2], "")


def page() -> str:
    """The page as it should be."""
    rows: dict[str, list[str]] = {heading: [] for heading in HEADINGS}
    for module, meaning, figure in limits():
        heading = next(heading for heading, packages in HEADINGS.items() if module.startswith(packages))
        rows[heading].append(f"| {meaning} | {figure} |\n")
    tables = (f"\n## {heading}\n\n| What | Limit |\n|---|---|\n{''.join(lines)}" for heading, lines in rows.items())
    return PAGE.read_text().partition(MARK)[0] + MARK + "".join(tables)


if __name__ == "__main__":
    PAGE.write_text(page())
