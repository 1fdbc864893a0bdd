"""Stages of pass/fail test runs: storing them from a file, and the growth calculators."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from api.http.access import Writer
from api.http.middleware import body_limit
from api.http.work_queue import CALCULATION
from srgm.errors import InputError
from srgm.ingest.stages import MAX_JUNIT_BYTES
from srgm.release.passfail import Growth, Program, pass_fail_growth
from srgm.release.passfail.growth import StagedTests
from srgm.release.passfail.paths import PathReliability
from srgm.service import stages
from srgm.service.stages import OneStage, StagesStored, StageUpload

router = APIRouter(prefix="/v1", tags=["Pass/fail growth"])

MAX_REPORTS = 2_000
"""JUnit reports in one upload."""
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


@router.post("/projects/{slug}/stages", openapi_extra=_UPLOAD)
@body_limit(MAX_JUNIT_BYTES)
async def post_stages(request: Request, access: Writer, upload: Annotated[StageUpload, Query()]) -> StagesStored:
    """Store a table of stages, or one build's JUnit XML, all or none. A stage replaces the one with the same id.

    Send one file as the body, or several JUnit reports as multipart.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async with request.form(max_files=MAX_REPORTS) as form:
            parts = [part for _, part in form.multi_items()]
            if not parts or not all(isinstance(part, UploadFile) for part in parts):
                raise InputError("Send only files in the form, and give id and the rest in the query.", field="file")
            sent = [(part.filename or "The file", await part.read()) for part in parts if isinstance(part, UploadFile)]
    else:
        sent = [("The file", await request.body())]
    async with request.app.state.files.take():
        return await run_in_threadpool(stages.store, access, upload, sent)


@router.delete("/projects/{slug}/stages", status_code=204)
def delete_stage(access: Writer, stage: Annotated[OneStage, Query()]) -> None:
    """Forget a stage that was sent by mistake."""
    stages.delete(access, stage)


@router.post("/growth", dependencies=[CALCULATION])
def fit_pass_fail_growth(tests: StagedTests) -> Growth:
    """Reliability per run, every growth model's fit, and the stages needed to reach a target. Nothing is stored."""
    return pass_fail_growth(tests.stages, target=tests.target, confidence=tests.confidence)


@router.post("/growth/paths", dependencies=[CALCULATION])
def evaluate_paths(program: Program) -> PathReliability:
    """A program's reliability per run, from the elements on its paths."""
    return program.reliability()
