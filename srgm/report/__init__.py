"""Words, charts and HTML for results, shared by the terminal, the dashboard, the report and messages."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from srgm.report.catalogue import chart_file, charts_of
    from srgm.report.chart import Chart
    from srgm.report.documents import demonstration_svg, render_report

__all__ = ["Chart", "chart_file", "charts_of", "demonstration_svg", "render_report"]

# Loaded on first use, since most commands need only the words.
_HOMES = {
    "Chart": "chart",
    "chart_file": "catalogue",
    "charts_of": "catalogue",
    "demonstration_svg": "documents",
    "render_report": "documents",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srgm.report' has no attribute {name!r}")
    return getattr(import_module(f"srgm.report.{_HOMES[name]}"), name)
