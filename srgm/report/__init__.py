"""Words, charts and HTML for results, shared by the terminal, the dashboard, the report and messages."""

from srgm.report.catalogue import chart_file, charts_of
from srgm.report.chart import Chart
from srgm.report.documents import demonstration_svg, render_report

__all__ = ["Chart", "chart_file", "charts_of", "demonstration_svg", "render_report"]
