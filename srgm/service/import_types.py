"""What an import is asked, and what it answers."""

from datetime import datetime

from pydantic import BaseModel, Field

from srgm.ingest import files
from srgm.ingest.files.options import FormatOptions, parse_columns
from srgm.ingest.files.summary import FileSummary
from srgm.service.fields import Body, Name


class ImportParameters(FormatOptions, Body):
    """How to read a file, and where to put it."""

    column: list[str] = Field(default=[], description="ROLE=HEADER, such as `created=Opened on`. May be repeated.")
    release: Name | None = Field(default=None, description="The release of a failure log, or of rows that name none.")
    component: Name | None = Field(default=None, description="The same for the component.")
    until: str | None = Field(
        default=None, description="When the data end: a date, `now`, or for a failure log a time on its clock."
    )
    replace: bool = Field(default=False, description="Replace a stored failure log that this one does not continue.")
    accept_warnings: bool = Field(
        default=False, description="Allow a go although it looks cut off, or is a log that replaces dated defects."
    )
    wait: bool = Field(default=True, description="False answers 202 at once. Get the import to follow its progress.")
    dry_run: bool = Field(default=False, description="Say what would happen, and store nothing.")

    def read_options(self) -> files.ReadOptions:
        """The part of these that says how to read the file."""
        given = self.model_dump(include=set(FormatOptions.model_fields))
        return files.ReadOptions.of(columns=parse_columns(self.column), **given)


class Holdings(BaseModel):
    """What a project holds, in brief."""

    defects: int
    open: int
    open_critical: int
    first: datetime | None = Field(description="When its first defect was found.")
    covered_until: datetime | None = Field(description="Up to when its time is vouched for.")
    clock: str = Field(description="What times the file's scope: `calendar`, `effort` or `failure log`.")


class ImportResult(FileSummary):
    """How a file was read, and what it did to the project."""

    id: int | None = Field(description="What takes it back; null for a dry run.")
    added: int = Field(description="The issues, logs and other records that were new.")
    updated: int = Field(description="The stored ones that it changed.")
    removed: int = Field(description="The issues that went with the reading that it replaced.")
    replaces: list[int] = Field(description="The imports of the same file with other options, which no longer count.")
    before: Holdings
    after: Holdings
    looks_foreign: bool = Field(description="Whether it looks like another project's. A warning then says why.")
    changed: bool = Field(description="False when it could alter no result, as when it is a repeat.")
    dry_run: bool = Field(description="True when nothing was stored.")
