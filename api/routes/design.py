"""Estimates from before testing: calculators, and the design that a release keeps."""

from fastapi import APIRouter

from api.http.access import Reader, Writer
from api.http.release_paths import BelowRelease
from api.http.work_queue import CALCULATION
from srgm.design import CongruentPlan, Design, DesignEstimate, congruent, debugging_curves, evaluate, from_interface
from srgm.design.curves import CurveQuestion, DebuggingCurves
from srgm.design.debugging import CongruentQuestion
from srgm.design.halstead import Interface, InterfaceEstimate
from srgm.service import designs
from srgm.service.designs import StoredDesign
from srgm.service.fields import Name

router = APIRouter(prefix="/v1", tags=["Design"], route_class=BelowRelease)

_OF_A_RELEASE = "/projects/{slug}/releases/{release:path}/design"


@router.post("/design/halstead", dependencies=[CALCULATION])
def estimate_from_interface(interface: Interface) -> InterfaceEstimate:
    """The defects to expect in a module with so many inputs and outputs. Source is counted by the command line."""
    return from_interface(**dict(interface))


@router.post("/design/congruent", dependencies=[CALCULATION])
def plan_congruent_test(question: CongruentQuestion) -> CongruentPlan:
    """What a congruent-set test finds, or the shortest one that meets a target."""
    return congruent(**question.model_dump())


@router.post("/design/curves", dependencies=[CALCULATION])
def draw_debugging_curves(question: CurveQuestion) -> DebuggingCurves:
    """The share of defects left after more testing, by three simple curves through one known point."""
    return debugging_curves(**dict(question))


@router.post("/design/evaluate", dependencies=[CALCULATION])
def evaluate_design(design: Design) -> DesignEstimate:
    """Follow a design from its initial defects to failure rate, MTBF and survival. Nothing is stored."""
    return evaluate(design)


@router.put(_OF_A_RELEASE, dependencies=[CALCULATION])
def set_design(release: Name, design: Design, access: Writer) -> StoredDesign:
    """Store a release's design, declaring the release if need be. It becomes a wide prior in its forecast."""
    return designs.set_design(access, release, design)


@router.get(_OF_A_RELEASE, dependencies=[CALCULATION])
def get_design(release: Name, access: Reader) -> StoredDesign:
    """A release's design, and what follows from it."""
    return designs.get_design(access, release)


@router.delete(_OF_A_RELEASE, status_code=204)
def delete_design(release: Name, access: Writer) -> None:
    """Forget a release's design. Its forecast then rests on the data alone."""
    designs.delete_design(access, release)
