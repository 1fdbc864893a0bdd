"""A chart as data. `svg` draws it for pages and files, and `figures` draws it with matplotlib."""

import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy.optimize import isotonic_regression

from srgm.errors import InputError
from srgm.report.axes import ChartAxis
from srgm.text import printable

Coordinates = Sequence[tuple[float, float]]

MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}

# The height of a line of text, as a share of the plot's.
_TAG_HEIGHT = 0.074


@dataclass(frozen=True)
class Layer:
    """One series of a chart."""

    shape: Literal["line", "dots", "area"]
    style: str
    """One of `marks.STYLES`."""
    points: Coordinates
    label: str | None = None
    """Its entry in the key, if it has one."""
    tag: str | None = None
    """A short name, written to the right of the plot at the height of its last point."""


@dataclass(frozen=True, repr=False)
class Chart:
    """What to draw, and the words that go with it."""

    name: str
    """Its name in addresses and file names."""
    title: str
    measure: str
    """What the vertical axis shows, with its unit."""
    x: ChartAxis
    y: ChartAxis
    layers: Sequence[Layer]
    caption: str = ""
    readings: Sequence[tuple[float, str]] = ()
    """What to say when the pointer rests near a place on the horizontal axis, from left to right."""

    @property
    def key(self) -> list[Layer]:
        """The first layer that has each label."""
        first: dict[str, Layer] = {}
        for layer in self.layers:
            if layer.label and layer.points:
                first.setdefault(layer.label, layer)
        return list(first.values())

    @property
    def tags(self) -> list[tuple[float, Layer]]:
        """The tagged layers, each with a share of the plot's height, moved apart so that no two tags overlap."""
        tagged = sorted((each for each in self.layers if each.tag and each.points), key=lambda each: each.points[-1][1])
        if not tagged:
            return []
        # The nearest heights that keep their order and distance are an isotonic regression.
        room = _TAG_HEIGHT * np.arange(len(tagged))
        wanted = np.array([self.y.share(layer.points[-1][1]) for layer in tagged])
        heights = isotonic_regression(wanted - room).x.clip(0, 1 - room[-1]) + room
        return list(zip(heights.tolist(), tagged, strict=True))

    def to_figure(self, axes: Any = None) -> Any:
        """The chart as a matplotlib figure, drawn on `axes` if given. It needs `pip install 'srgm[plots]'`."""
        from srgm.report.figures import draw

        return draw(self, axes)

    def save(self, path: str | os.PathLike[str], image_format: str | None = None) -> None:
        """Write the chart as SVG or PNG, by default as its ending says. PNG needs `pip install 'srgm[plots]'`."""
        path = Path(path)
        image = self.image(image_format or path.suffix.lower().removeprefix("."))
        try:
            path.write_bytes(image)
        except OSError as error:
            raise InputError(printable(f"{path} cannot be written: {error.strerror}."), field="path") from None

    def image(self, image_format: str) -> bytes:
        """The content of an SVG or PNG file."""
        if image_format not in MEDIA_TYPES:
            raise InputError("A chart can be saved as svg or png. Choose one of those.", field="format")
        if image_format == "svg":
            return self._repr_svg_().encode()
        from srgm.report.figures import DRAWING

        image = io.BytesIO()
        with DRAWING:
            self.to_figure().savefig(image, format="png", dpi=160)
        return image.getvalue()

    def _repr_svg_(self) -> str:
        from srgm.report.svg import document

        return document(self)

    def __repr__(self) -> str:
        return f"<Chart {self.name}: {self.title}>"


def steps(points: Coordinates) -> Coordinates:
    """The corners of a line that holds each value until the next."""
    corners = [corner for (_, held), (x, y) in pairwise(points) for corner in ((x, held), (x, y))]
    return [*points[:1], *corners]


def vertical(x: float, y: ChartAxis, label: str | None) -> Layer:
    """A line that marks one place on the horizontal axis."""
    return Layer("line", "marker", [(x, y.low), (x, y.high)], label)


def horizontal(y: float | None, x: ChartAxis, label: str, style: str = "limit") -> Layer:
    """A line at one level, or nothing if there is no such level."""
    return Layer("line", style, [] if y is None else [(x.low, y), (x.high, y)], label)
