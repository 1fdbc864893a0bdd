"""The kinds of criterion that a policy can hold. A new kind costs one class and one line here."""

from typing import Annotated, get_args

from pydantic import Field

from srgm.release.criteria.base import Criterion
from srgm.release.criteria.counts import NewDefects, OpenAndNewDefects, ResidualDefects
from srgm.release.criteria.demonstration import PassedDemonstration
from srgm.release.criteria.escapes import EscapedDefects
from srgm.release.criteria.falling_trend import FallingTrend
from srgm.release.criteria.open_defects import OpenDefects
from srgm.release.criteria.rates import FailureIntensity, MissionReliability, Mtbf
from srgm.release.criteria.run_reliability import RunReliability

AnyCriterion = Annotated[
    OpenDefects
    | EscapedDefects
    | NewDefects
    | OpenAndNewDefects
    | ResidualDefects
    | FailureIntensity
    | Mtbf
    | MissionReliability
    | FallingTrend
    | PassedDemonstration
    | RunReliability,
    Field(discriminator="kind"),
]

KINDS: dict[str, type[Criterion]] = {
    each.model_fields["kind"].default: each for each in get_args(get_args(AnyCriterion)[0])
}
