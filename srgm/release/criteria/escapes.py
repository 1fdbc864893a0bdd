"""A limit on the defects that are reported against a release after it ships."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from srgm.forecasting import Distribution, ReleaseForecast
from srgm.messages import Message, by_surface
from srgm.release import wording
from srgm.release.criteria.base import Count, ForecastCriterion
from srgm.release.documents import CriterionResult
from srgm.release.evidence import ESCAPE_DAYS, Days
from srgm.release.gate_input import GateInput

_NO_SHIP_DATE = Message(
    "no-ship-date",
    "Escapes can be forecast only for a release with a ship date. {cure}",
    cure=by_surface(
        "Ask about one release, and give it a ships_at.",
        cli="Choose one with --release, and give its date with --ships-at, --ship-dates or --git-tags.",
        page="Choose a release, and give it a date on the Releases tab.",
    ),
)


class EscapedDefects(ForecastCriterion):
    """At most so many defects reported after shipping: a fixed number, or a multiple of what earlier releases had."""

    kind: Literal["escapes"] = "escapes"
    at_most: Count | None = None
    """A fixed limit."""
    times_usual: float | None = Field(default=None, gt=0, le=1000)
    """A limit of this many times the mean of the last three releases. With a fixed limit too, the lower one holds."""
    plus: Count = 0
    """Added to that multiple, so that chance alone does not fail a product with few defects."""
    days: Days = ESCAPE_DAYS
    """How many days after shipping count."""

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.at_most is None and self.times_usual is None:
            raise ValueError(Message("no-escape-limit", "Give `at_most`, `times_usual` or both."))
        if self.plus and self.times_usual is None:
            raise ValueError(Message("plus-alone", "`plus` is added to `times_usual`. Give both, or leave it out."))
        return self

    def name(self, case: GateInput) -> str:
        return f"{self._noun('escapes')} in the first {wording.amount(wording.exact(self.days), 'days')}"

    def claim(self, case: GateInput) -> str:
        limit, earlier = self.limit(case), self._earlier(case)
        claim = f"{self.name(case)} come to at most {limit:,.0f}"
        if limit == self.at_most or self.times_usual is None:
            return claim
        mean = wording.exact(round(sum(earlier) / len(earlier), 1))
        base = f"the last {len(earlier)} releases' mean of {mean}" if len(earlier) > 1 else f"the last release's {mean}"
        return (
            f"{claim} ({wording.stated(self.times_usual)} times {base}{f', plus {self.plus:,}' if self.plus else ''})"
        )

    def limit(self, case: GateInput) -> float:
        limit = math.inf if self.at_most is None else self.at_most
        if self.times_usual is not None and (earlier := self._earlier(case)):
            # The nudge keeps 1.1 times 10 from rounding down to 10.
            limit = min(limit, math.floor(self.times_usual * sum(earlier) / len(earlier) + 1e-9) + self.plus)
        return limit

    def obstacle(self, case: GateInput) -> str | None:
        if case.evidence.release_forecast is None:
            return _NO_SHIP_DATE
        if self.times_usual is not None and not self._earlier(case):
            template = (
                "No earlier release has been out for {days}, so there is nothing to compare with. "
                "Give earlier releases their ship dates, or use a fixed limit."
            )
            return Message("no-earlier-release", template, days=wording.amount(wording.exact(self.days), "days"))
        return None

    def rests_on_ship_dates(self, case: GateInput) -> bool:
        return True

    def shortage(self, case: GateInput) -> str | None:
        return case.release_shortage

    def distribution(self, case: GateInput) -> Distribution:
        return _release(case).total_escapes(self.days, case.visible_severity)

    def judge(self, case: GateInput) -> CriterionResult:
        release = case.evidence.release_forecast
        so_far = release.record.found(0, self.days, case.visible_severity) if release else 0
        if so_far <= self.limit(case):
            return super().judge(case)
        template = "{count:,} {escapes} reported in the first {days} already, and the policy allows {limit:,.0f}."
        reason = Message(
            "too-many-escaped",
            template,
            count=so_far,
            escapes=self._noun("defect was" if so_far == 1 else "defects were"),
            days=wording.amount(wording.exact(self.days), "days"),
            limit=self.limit(case),
        )
        total = self.distribution(case)
        bound = total.quantile(self.confidence)
        return self._result(case, status="not-met", value=total.median, bound=bound, probability=0.0, reason=reason)

    def _earlier(self, case: GateInput) -> list[int]:
        release = case.evidence.release_forecast
        return list(release.last_escapes(self.days, case.visible_severity).values()) if release else []


def _release(case: GateInput) -> ReleaseForecast:
    assert case.evidence.release_forecast is not None
    return case.evidence.release_forecast
