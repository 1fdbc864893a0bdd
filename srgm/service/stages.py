"""Storing stages of pass/fail test runs from files."""

from collections import Counter

from pydantic import BaseModel, Field

from srgm.errors import InputError
from srgm.ingest import files
from srgm.ingest.stages import is_junit, junit_stage, table_stages
from srgm.release.passfail import Stage
from srgm.service import audit
from srgm.service.access import Access
from srgm.service.fields import Body, Moment, Name
from srgm.store import facts, ledger, projects
from srgm.store.errors import NotFoundError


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


def store(access: Access, upload: StageUpload, sent: list[tuple[str, bytes]]) -> StagesStored:
    """Store the stages in some files, each given by its name and bytes, as one entry in the ledger."""
    stages = _read(upload, sent)
    records = [
        facts.NewRecord(
            facts.STAGE,
            upload.key(stage_id),
            stage.model_copy(update={"at": upload.at}).model_dump(mode="json"),
            upload.release,
            upload.component,
        )
        for stage_id, stage in stages.items()
    ]
    with access.changing() as (session, project):
        entry = ledger.add_entry(session, project, "stages", access.actor.name, name=upload.id or sent[0][0][:200])
        if changed := facts.put(session, project, records, entry.id) > 0:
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


def delete(access: Access, stage: OneStage) -> None:
    """Forget one stage."""
    with access.changing() as (session, project):
        record = facts.get(session, project.id, facts.STAGE, stage.key(stage.id))
        if record is None:
            raise NotFoundError(f"There is no stage {stage.id!r}. Check its release and component too.", field="id")
        audit.record(session, access.actor, project, "stage.deleted", stage.id, before=record.payload)
        facts.remove(session, record)
        projects.mark_changed(session, project)
