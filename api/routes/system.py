"""Steady operation and system structure: calculators, and the description that a project keeps."""

from fastapi import APIRouter

from api.http.access import Reader, Writer
from api.http.work_queue import CALCULATION
from srgm.errors import InputError
from srgm.service.sections import SYSTEM, stored_system
from srgm.store import facts, projects
from srgm.store.errors import NotFoundError
from srgm.system import Operation, Steady, System, SystemReliability, system_reliability
from srgm.system.structure import Structure

router = APIRouter(prefix="/v1", tags=["System"])

_OF_A_PROJECT = "/projects/{slug}/system"
_NO_SYSTEM = "This project describes no system. PUT a description here."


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
    Structure(system)  # Refuses now what a worker could not solve later.
    fact = facts.NewFact(SYSTEM, SYSTEM, system.model_dump(mode="json", exclude_none=True))
    with access.changing() as (session, project):
        if facts.put(session, project, [fact]):
            projects.mark_changed(session, project)
    return system


@router.get(_OF_A_PROJECT, response_model_exclude_none=True)
def get_system(access: Reader) -> System:
    """The project's system description."""
    with access.database.read() as session:
        system = stored_system(session, access.project)
    if system is None:
        raise NotFoundError(_NO_SYSTEM)
    return system


@router.delete(_OF_A_PROJECT, status_code=204)
def delete_system(access: Writer) -> None:
    """Forget the project's system description."""
    with access.changing() as (session, project):
        fact = facts.get(session, project.id, SYSTEM, SYSTEM)
        if fact is None:
            raise NotFoundError(_NO_SYSTEM)
        session.delete(fact)
        projects.mark_changed(session, project)
