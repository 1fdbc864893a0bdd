"""Stages of pass/fail test runs: storing them from a file, and the growth calculators."""

from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from api.http.access import Access, Writer
from api.http.middleware import body_limit
from api.http.work_queue import CALCULATION
from srgm.errors import InputError
from srgm.ingest import files
from srgm.ingest.stages import MAX_JUNIT_BYTES, is_junit, junit_stage, table_stages
from srgm.release.passfail import Growth, Program, Stage, pass_fail_growth
from srgm.release.passfail.growth import StagedTests
from srgm.release.passfail.paths import PathReliability
from srgm.service.fields import Body, Moment, Name
from srgm.store import facts, projects
from srgm.store.errors import NotFoundError

router = APIRouter(prefix="/v1", tags=["Pass/fail growth"])

_MAX_FILES = 2_000
_FILE = {"type": "string", "format": "binary"}
_UPLOAD = {
    "requestBody": {
        "required": True,
        "content": {
            "application/xml": {"schema": _FILE},
            "text/csv": {"schema": _FILE},
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": {"type": "array", "items": _FILE}}}
            },
        },
    }
}


class StagePlace(Body):
    """Where stages belong."""

    release: Name | None = None
    component: Name | None = None

    def key(self, stage_id: str) -> str:
        """The same as that of a stage event with this id."""
        return facts.key_of(self.release, self.component, stage_id)


class StageUpload(StagePlace):
    """What to know about a file of stages."""

    id: Name | None = Field(
        default=None,
        description="Names the stage that JUnit reports make, such as a build number. "
        "For a table without a stage column, its rows become ID/1, ID/2 and so on.",
    )
    at: Moment | None = Field(default=None, description="When the tests ran; by default, when they first arrived.")


class OneStage(StagePlace):
    """Names one stored stage."""

    id: Name


class StagesStored(BaseModel):
    """What a file held."""

    stages: int
    runs: int
    failures: int
    changed: bool = Field(description="False when all of it was stored already.")


@router.post("/projects/{slug}/stages", openapi_extra=_UPLOAD)
@body_limit(MAX_JUNIT_BYTES)
async def post_stages(request: Request, access: Writer, upload: Annotated[StageUpload, Query()]) -> StagesStored:
    """Store a table of stages, or one build's JUnit XML, all or none. A stage replaces the one with the same id.

    Send one file as the body, or several JUnit reports as multipart.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async with request.form(max_files=_MAX_FILES) as form:
            parts = [part for _, part in form.multi_items()]
            if not parts or not all(isinstance(part, UploadFile) for part in parts):
                raise InputError("Send only files in the form, and give id and the rest in the query.", field="file")
            sent = [(part.filename or "The file", await part.read()) for part in parts if isinstance(part, UploadFile)]
    else:
        sent = [("The file", await request.body())]
    async with request.app.state.files.take():
        return await run_in_threadpool(_store, access, upload, sent)


def _store(access: Access, upload: StageUpload, sent: list[tuple[str, bytes]]) -> StagesStored:
    stages = _read(upload, sent)
    new_facts = [
        facts.NewFact(
            facts.STAGE,
            upload.key(stage_id),
            stage.model_copy(update={"at": upload.at}).model_dump(mode="json"),
            upload.release,
            upload.component,
        )
        for stage_id, stage in stages.items()
    ]
    with access.changing() as (session, project):
        if changed := facts.put(session, project, new_facts) > 0:
            projects.mark_changed(session, project, settle=True)
    return StagesStored(
        stages=len(stages),
        runs=sum(stage.runs for stage in stages.values()),
        failures=sum(stage.failures for stage in stages.values()),
        changed=changed,
    )


def _read(upload: StageUpload, sent: list[tuple[str, bytes]]) -> dict[str, Stage]:
    """The stages by their ids."""
    if all(is_junit(data) for _, data in sent):
        if upload.id is None:
            raise InputError(
                "id: Name the stage, such as ?id=build-412, so that it is never counted twice.", field="id"
            )
        return {upload.id: junit_stage(sent, upload.id)}
    if len(sent) > 1:
        raise InputError("Only JUnit reports can be sent together. Send one table at a time.", field="file")
    name, data = sent[0]
    stages = table_stages(files.read_table(data, name))
    if upload.id is None and not all(stage.name for stage in stages):
        raise InputError("id: Name every row in a stage column, or name the table with ?id=.", field="id")
    ids = [stage.name or f"{upload.id}/{number}" for number, stage in enumerate(stages, 1)]
    commonest, uses = Counter(ids).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} rows are the stage {commonest!r}. Give each its own name.", field="file")
    return dict(zip(ids, stages, strict=True))


@router.delete("/projects/{slug}/stages", status_code=204)
def delete_stage(access: Writer, stage: Annotated[OneStage, Query()]) -> None:
    """Forget a stage that was sent by mistake."""
    with access.changing() as (session, project):
        fact = facts.get(session, project.id, facts.STAGE, stage.key(stage.id))
        if fact is None:
            raise NotFoundError(f"There is no stage {stage.id!r}. Check its release and component too.", field="id")
        session.delete(fact)
        projects.mark_changed(session, project)


@router.post("/growth", dependencies=[CALCULATION])
def fit_pass_fail_growth(tests: StagedTests) -> Growth:
    """Reliability per run, every growth model's fit, and the stages needed to reach a target. Nothing is stored."""
    return pass_fail_growth(tests.stages, target=tests.target, confidence=tests.confidence)


@router.post("/growth/paths", dependencies=[CALCULATION])
def evaluate_paths(program: Program) -> PathReliability:
    """A program's reliability per run, from the elements on its paths."""
    return program.reliability()
