"""Signs that a product's data do not show a release's defects. Each would make its forecast too low."""

from collections.abc import Iterator

import numpy as np

from srgm.forecasting.escapes.defects import ProductDefects
from srgm.forecasting.escapes.timeline import Timeline
from srgm.messages import Message

_YEAR = 365.0
_FEWEST_TO_TELL = 20
_LEAST_NAMED_SHARE = 0.1
_SHORTEST_SILENCE = 30.0


def doubts_about(defects: ProductDefects, timeline: Timeline, component: str | None) -> Iterator[Message]:
    found, now = timeline.found, timeline.now
    if not len(found):
        yield Message("no-product-defects", "No defect has been recorded, so this forecast rests on no data.")
        return
    if component is not None and not np.any(defects.of_component(component) < len(found)):
        yield Message("component-unnamed", "No defect names the component {name}. Check its spelling.", name=component)
    last_year = found >= found[-1] - _YEAR
    recent, naming = int(last_year.sum()), int(last_year[timeline.counted_rows].sum())
    silence = now - found[-1]
    if silence >= _SHORTEST_SILENCE and recent * silence / _YEAR >= _FEWEST_TO_TELL:
        yield Message(
            "product-silent",
            "No defect has been reported for {days} days, after {recent} in the year before. "
            "Check that the data are complete.",
            days=int(silence),
            recent=recent,
        )
    if not timeline.named or recent < _FEWEST_TO_TELL:
        return
    if naming < _LEAST_NAMED_SHARE * recent:
        yield Message(
            "few-name-releases",
            "Only {naming} of the latest {recent} defects name a release, and the forecast counts only those that do.",
            naming=naming,
            recent=recent,
        )
    elif _names_do_not_match(timeline):
        yield Message(
            "release-names-unmatched",
            "Defects name releases, but none names {release} or a release that shipped before it. "
            "Check that the names match the tracker's.",
            release=timeline.own.name,
        )


def _names_do_not_match(timeline: Timeline) -> bool:
    """A first release may have no defects before it ships, but then defects should name lower versions."""
    if any(len(each.rows) for each in (timeline.own, *timeline.earlier)):
        return False
    return bool(timeline.earlier) or timeline.now >= _SHORTEST_SILENCE or not np.size(timeline.not_higher)
