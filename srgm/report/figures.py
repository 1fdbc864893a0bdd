"""Charts as matplotlib figures. matplotlib is an extra, and is imported only to draw one."""

import textwrap
import threading
from importlib.util import find_spec
from typing import Any

from srgm.errors import InputError
from srgm.report.chart import Chart, Layer
from srgm.report.marks import BOLD_TAGS, DOT_RADIUS, STYLES, light_colours
from srgm.text import printable

# matplotlib's font cache is shared between threads, and is not safe for that.
DRAWING = threading.Lock()

# Users' names are text, although they may hold dollar signs.
_PLAIN = {"parse_math": False}
_POINTS_PER_PIXEL = 0.85


def can_draw() -> bool:
    """Whether matplotlib is installed."""
    return find_spec("matplotlib") is not None


def require_matplotlib() -> None:
    """Refuse, with the cure, if matplotlib is missing."""
    if not can_draw():
        message = "Figures and PNG files need matplotlib. Run pip install 'srgm[plots]', or save the chart as SVG."
        raise InputError(message, field="format", code="needs-matplotlib")


def draw(chart: Chart, axes: Any = None) -> Any:
    """Draw a chart on these axes, or else on a new figure that pyplot does not hold. Returns the figure."""
    require_matplotlib()
    from matplotlib.figure import Figure

    colours = light_colours()
    small = {"color": colours["quiet"], "fontsize": 9.5, **_PLAIN}
    if axes is None:
        axes = Figure(figsize=(7.5, 4.6), layout="constrained").add_subplot()
        if chart.caption:
            axes.figure.supxlabel(textwrap.fill(printable(chart.caption), 105), x=0.01, ha="left", **small)
    axes.set_title(printable(chart.title), loc="left", fontweight="bold", color=colours["ink"], pad=10, **_PLAIN)
    axes.set_xlabel(printable(chart.x.title or ""), **small)
    axes.set_ylabel(textwrap.fill(printable(chart.measure), 48), **small)
    if chart.y.logarithmic:
        axes.set_yscale("log")
    drawn = {id(layer): _plot(axes, layer) for layer in chart.layers if layer.points}
    for own, axis in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        own.set_ticks(list(axis.labels), [printable(label) for label in axis.labels.values()], **small)
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high), axisbelow=True)
    axes.minorticks_off()
    axes.tick_params(length=0, pad=6)
    axes.grid(color=colours["rule"])
    axes.spines[:].set_visible(False)
    for share, layer in chart.tags:
        look = small | ({"color": colours["accent"], "fontweight": "bold"} if layer.style in BOLD_TAGS else {})
        axes.text(1.012, share, printable(layer.tag or ""), transform=axes.transAxes, va="center", **look)
    if key := chart.key:
        handles, labels = [drawn[id(layer)] for layer in key], [printable(layer.label or "") for layer in key]
        below = (0, -0.17 if chart.x.title else -0.09)
        legend = axes.legend(handles, labels, loc="upper left", bbox_to_anchor=below, ncols=3, frameon=False)
        for text in legend.get_texts():
            text.set(**small)
    return axes.figure


def _plot(axes: Any, layer: Layer) -> Any:
    style, colours = STYLES[layer.style], light_colours()
    xs, ys = zip(*layer.points, strict=True)
    look = {"color": colours[style.colour], "alpha": style.opacity, "label": layer.label}
    if layer.shape == "area":
        return axes.fill(xs, ys, linewidth=0, **look)[0]
    if layer.shape == "dots":
        face = colours["card" if style.hollow else style.colour]
        size = 2 * DOT_RADIUS * _POINTS_PER_PIXEL
        return axes.plot(xs, ys, "o", markersize=size, markerfacecolor=face, markeredgewidth=1.5, **look)[0]
    # matplotlib measures dashes in widths of the line.
    dashes = (0, [dash / style.width for dash in style.dashes]) if style.dashes else "-"
    width = style.width * _POINTS_PER_PIXEL
    return axes.plot(xs, ys, linewidth=width, linestyle=dashes, solid_capstyle="butt", **look)[0]
