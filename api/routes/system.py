"""Steady operation and system structure: calculators, and the description that a project keeps."""

from fastapi import APIRouter

from api.http.access import Reader, Writer
from api.http.work_queue import CALCULATION
from srgm.errors import InputError
from srgm.service import systems
from srgm.system import Operation, Steady, System, SystemReliability, system_reliability

router = APIRouter(prefix="/v1", tags=["System"])

_OF_A_PROJECT = "/projects/{slug}/system"


@router.post("/steady", dependencies=[CALCULATION])
def evaluate_steady_operation(operation: Operation) -> Steady:
    """Lifetime fits, availability and operational readiness. Nothing is stored."""
    return operation.steady()


@router.post("/system", dependencies=[CALCULATION])
def evaluate_system(system: System) -> SystemReliability:
    """A system's reliability, weakest parts, cut sets and allocation. Nothing is stored."""
    if system.components:
        raise InputError("parts: A live component needs a project. PUT the description to one.", field="parts")
    return system_reliability(system)


@router.put(_OF_A_PROJECT, response_model_exclude_none=True, dependencies=[CALCULATION])
def set_system(system: System, access: Writer) -> System:
    """Describe how the project's components combine. The result is the `system` of the sections route."""
    systems.replace(access, system)
    return system


@router.get(_OF_A_PROJECT, response_model_exclude_none=True)
def get_system(access: Reader) -> System:
    """The project's system description."""
    return systems.get(access)


@router.delete(_OF_A_PROJECT, status_code=204)
def delete_system(access: Writer) -> None:
    """Forget the project's system description."""
    systems.remove(access)
