"""Charts as SVG. Marks carry only class names, so one stylesheet serves light, dark and print."""

import textwrap
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from itertools import pairwise

from markupsafe import Markup

from srgm.report.chart import Chart, Coordinates, Layer
from srgm.report.marks import BOLD_TAGS, DOT_RADIUS, light_colours, mark_rules
from srgm.text import printable

_WIDTH, _PLOT_HEIGHT, _TOP = 508, 216, 10
_LINE_HEIGHT = 18
# Of the larger type that a phone gets, and of the type in a file.
_LETTER_WIDTH, _FILE_LETTER_WIDTH = 9, 6.4
# Marks are cut off just outside the axes, so that a dot on an edge stays whole.
_BLEED = 6
_MOST_READINGS = 40
_FILE_MARGIN = 20
# Office and drawing programs know no CSS variables, so a file cannot share the pages' stylesheet.
_FILE_RULES = """
text {{ fill: {quiet}; font-family: Helvetica, Arial, sans-serif; font-size: 12px; }}
.chart-title {{ fill: {ink}; font-size: 16px; font-weight: bold; }}
.own-tag {{ fill: {accent}; font-weight: bold; }}
.tick line {{ stroke: {rule}; }}
.readings rect {{ opacity: 0; }}
"""


def inline(chart: Chart) -> Markup:
    """The chart as an element that fills the width it is given."""
    frame = {"class": "chart", "viewBox": f"0 0 {_WIDTH} {_height(chart)}", "role": "img"}
    root = ET.Element("svg", frame | {"aria-label": printable(f"{chart.title}. {chart.measure}.")})
    _draw(root, chart)
    return Markup(ET.tostring(root, encoding="unicode"))


def swatch(layer: Layer) -> Markup:
    """A sample of a layer's mark, for its entry in the key."""
    root = ET.Element("svg", {"class": "swatch", "width": "22", "height": "12", "aria-hidden": "true"})
    _sample(root, layer, 0, 0)
    return Markup(ET.tostring(root, encoding="unicode"))


def document(chart: Chart) -> str:
    """The chart as a file that stands alone, with its title, key and caption."""
    root, colours = ET.Element("svg", xmlns="http://www.w3.org/2000/svg"), light_colours()
    _add(root, "title", chart.title)
    # A notebook puts the file into its own page, whose other drawings these rules must not reach.
    rules = _FILE_RULES.format_map(colours) + mark_rules(colours.__getitem__)
    ET.SubElement(root, "style").text = "\n".join(f".srgm-chart {rule}" for rule in rules.splitlines() if rule)
    _add(root, "rect", fill=colours["card"], width="100%", height="100%")
    body = _add(root, "g", css="srgm-chart", transform=f"translate({_FILE_MARGIN} 0)")
    _add(body, "text", chart.title, css="chart-title", y=28)
    _add(body, "text", chart.measure, y=46)
    _draw(_add(body, "g", transform="translate(0 54)"), chart)
    x, y = 0.0, 60 + _height(chart)
    for layer in chart.key:
        width = 42 + _FILE_LETTER_WIDTH * len(layer.label or "")
        if x and x + width > _WIDTH:
            x, y = 0, y + _LINE_HEIGHT
        _sample(body, layer, x, y)
        _add(body, "text", layer.label, x=x + 28, y=y + 10)
        x += width
    y += 14
    for line in textwrap.wrap(chart.caption, 88):
        y += _LINE_HEIGHT
        _add(body, "text", line, y=y)
    width, height = _WIDTH + 2 * _FILE_MARGIN, y + 16
    root.attrib |= {"width": f"{1.25 * width:g}", "height": f"{1.25 * height:g}", "viewBox": f"0 0 {width} {height}"}
    return ET.tostring(root, encoding="unicode")


def _height(chart: Chart) -> int:
    return _TOP + _PLOT_HEIGHT + 28 + (_LINE_HEIGHT if chart.x.title else 0)


def _draw(root: ET.Element, chart: Chart) -> None:
    tags = chart.tags
    left = 12 + _LETTER_WIDTH * max([2, *map(len, chart.y.labels.values())])
    width = _WIDTH - left - 8 - _LETTER_WIDTH * max([2, *(len(layer.tag or "") for _, layer in tags)])
    plot = _add(root, "g", transform=f"translate({left} {_TOP})")

    def placed(points: Coordinates) -> Coordinates:
        return [(width * _near(chart.x.share(x)), _PLOT_HEIGHT * (1 - _near(chart.y.share(y)))) for x, y in points]

    for value, label in chart.y.labels.items():
        tick, y = _add(plot, "g", css="tick"), _PLOT_HEIGHT * (1 - chart.y.share(value))
        _add(tick, "line", x1=-4, x2=width, y1=y, y2=y)
        _add(tick, "text", label, x=-8, y=y, dy=".32em", text_anchor="end")
    bottom = _add(plot, "g", css="bottom")
    for value, label in chart.x.labels.items():
        tick, x = _add(bottom, "g", css="tick"), width * chart.x.share(value)
        _add(tick, "line", x1=x, x2=x, y1=0, y2=_PLOT_HEIGHT + 4)
        _add(tick, "text", label, x=x, y=_PLOT_HEIGHT + 20, text_anchor="middle")
    if chart.x.title:
        _add(bottom, "text", chart.x.title, x=width / 2, y=_PLOT_HEIGHT + 22 + _LINE_HEIGHT, text_anchor="middle")
    for layer in chart.layers:
        if layer.points:
            bleed = 0 if layer.shape == "area" else _BLEED
            box = {"x": -bleed, "y": -bleed, "width": width + 2 * bleed, "height": _PLOT_HEIGHT + 2 * bleed}
            _marks(
                _add(plot, "svg", None, viewBox=" ".join(map(str, box.values())), **box), layer, placed(layer.points)
            )
    for share, layer in tags:
        y = _PLOT_HEIGHT * (1 - share)
        _add(plot, "text", layer.tag, css="own-tag" if layer.style in BOLD_TAGS else "", x=width + 7, y=y, dy=".32em")
    _readings(plot, [(width * chart.x.share(x), text) for x, text in chart.readings], width)


def _marks(parent: ET.Element, layer: Layer, places: Coordinates) -> None:
    group = _add(parent, "g", css=f"{layer.shape} mark-{layer.style}")
    if layer.shape == "dots":
        for x, y in places:
            _add(group, "circle", cx=x, cy=y, r=DOT_RADIUS)
    else:
        _add(group, "path", d="M" + " ".join(f"{round(x, 1):g},{round(y, 1):g}" for x, y in places))


def _sample(parent: ET.Element, layer: Layer, x: float, y: float) -> None:
    outline = {"dots": [(11, 6)], "line": [(0, 6), (22, 6)], "area": [(0, 1), (22, 1), (22, 11), (0, 11)]}
    _marks(parent, layer, [(x + right, y + down) for right, down in outline[layer.shape]])


def _readings(plot: ET.Element, readings: Sequence[tuple[float, str]], width: float) -> None:
    """Invisible strips whose titles the browser shows as tooltips."""
    strips = _add(plot, "g", css="readings")
    kept = {x * _MOST_READINGS // width: (x, text) for x, text in readings if 0 <= x <= width}.values()
    edges = [0, *((left + right) / 2 for (left, _), (right, _) in pairwise(kept)), width]
    for (left, right), (_, text) in zip(pairwise(edges), kept, strict=False):
        _add(_add(strips, "rect", x=left, width=max(right - left, 0), height=_PLOT_HEIGHT), "title", text)


def _near(share: float) -> float:
    """Browsers draw dashes along the whole of a line, however little of it shows."""
    return min(max(float(share), -1000), 1000)


def _add(parent: ET.Element, tag: str, text: str | None = None, /, **attributes: str | float) -> ET.Element:
    element = ET.SubElement(parent, tag)
    for name, value in attributes.items():
        written = value if isinstance(value, str) else f"{round(value, 1):g}"
        element.set("class" if name == "css" else name.replace("_", "-"), written)
    element.text = text and printable(text)
    return element
