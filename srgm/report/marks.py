"""How each kind of mark looks. The page's stylesheet, SVG files and matplotlib figures are all made from this."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class MarkStyle:
    """Styles that share a chart differ in dash or shape as well as in colour."""

    colour: str
    """The name of a colour in colours.css."""
    width: float = 2
    dashes: tuple[float, ...] = ()
    opacity: float = 1
    hollow: bool = False


STYLES = {
    "seen": MarkStyle("ink"),
    "current": MarkStyle("ink", width=2.8),
    "counted": MarkStyle("edge"),
    "earlier": MarkStyle("edge", width=1.4),
    "fitted": MarkStyle("accent"),
    "forecast": MarkStyle("accent", dashes=(6, 4)),
    "range": MarkStyle("accent", opacity=0.16),
    "whisker": MarkStyle("accent", width=9, opacity=0.25),
    "hollow": MarkStyle("accent", hollow=True),
    "second": MarkStyle("second", dashes=(7, 3)),
    "third": MarkStyle("third", dashes=(2, 3)),
    "fourth": MarkStyle("good", dashes=(10, 3, 2, 3)),
    "fifth": MarkStyle("ink", dashes=(4, 4)),
    "limit": MarkStyle("second", dashes=(10, 3, 2, 3)),
    "marker": MarkStyle("edge", width=1.2, dashes=(2, 3)),
    "accept": MarkStyle("good"),
    "reject": MarkStyle("bad", dashes=(7, 3)),
    "accept-region": MarkStyle("good", opacity=0.16),
    "reject-region": MarkStyle("bad", opacity=0.16),
    "go": MarkStyle("good", width=4),
    "no-go": MarkStyle("bad", width=12),
    "insufficient-evidence": MarkStyle("unsure", width=8, dashes=(2, 2)),
}
RIVAL_STYLES = ("fitted", "second", "third", "fourth", "fifth")
BOLD_TAGS = ("forecast", "current")
DOT_RADIUS = 3.5


@cache
def light_colours() -> dict[str, str]:
    """The colours of the light theme, by name."""
    light = (files("srgm.report") / "styles" / "colours.css").read_text(encoding="utf-8").partition("@media")[0]
    return dict(re.findall(r"--([\w-]+): (#\w+);", light))


def mark_rules(colour: Callable[[str], str] = "var(--{})".format) -> str:
    """CSS for every style, by default in the colours of the page's theme."""
    rules = []
    for name, style in STYLES.items():
        own = colour(style.colour)
        fill = f"{colour('card')}; stroke: {own}; stroke-width: 2" if style.hollow else own
        dashes = " ".join(map(str, style.dashes)) or "none"
        rules += [
            f".mark-{name} {{ fill: {fill}; opacity: {style.opacity}; }}",
            f".line.mark-{name} {{ fill: none; stroke: {own}; stroke-width: {style.width}; "
            f"stroke-dasharray: {dashes}; stroke-linejoin: round; }}",
        ]
    return "\n".join(rules) + "\n"
