"""srgm's own archive of a project's data: JSON Lines, with a heading and then one record a line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, cast
from urllib.parse import quote, unquote

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from srgm import clock
from srgm.errors import InputError
from srgm.ingest.coverage import Stretch, SuspectedOmission
from srgm.ingest.files.decoding import decode
from srgm.ingest.files.limits import check_shape, check_size
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.reading import Reading
from srgm.ingest.merge import FUTURE_FIX, State
from srgm.ingest.observation import Vouching
from srgm.ingest.outliers import CLOCK_SKEW
from srgm.ingest.records import IssueFields, Snapshot
from srgm.ingest.reports import Correction
from srgm.ingest.rules import Rules
from srgm.release.versions import MAX_INCLUDES
from srgm.text import printable, storable

_OPENING = re.compile(rb'[\xef\xbb\xbf\xff\xfe\s]*\{\s*"srgm_archive"')
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_KEY = 300
_MOST_KEYS = 1000


def _plausible(moment: datetime) -> datetime:
    if not 1900 <= moment.year <= 2300:
        raise ValueError("Give a date from 1900 to 2300")
    return moment


def _web_address(url: str) -> str:
    if not url.startswith(("http://", "https://")):
        raise ValueError("Give an address that starts with http:// or https://")
    return url


Moment = Annotated[AwareDatetime, AfterValidator(_plausible)]
Name = Annotated[str, Field(min_length=1, max_length=_LONGEST_KEY), AfterValidator(storable)]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Heading(_Record):
    """The first line. An archive without `stretches` vouches for time by its two dates."""

    srgm_archive: Literal[1]
    heard_at: Moment | None = None
    complete_until: Moment | None = None
    rules: Rules | None = None
    policy: dict[str, Any] | None = None
    stretches: list[Stretch] | None = None
    omissions: list[SuspectedOmission] = []

    def vouching(self) -> Vouching:
        """What the exported project vouched for, short of the future."""
        stretches = self.stretches
        if stretches is None:
            stretches = [Stretch(kind="dates", start=at, end=at) for at in [self.heard_at] if at]
            stretches += [Stretch(kind="earlier", end=at) for at in [self.complete_until] if at]
        past = [stretch for stretch in stretches if stretch.end <= clock.now() + CLOCK_SKEW]
        return Vouching(past, omissions=self.omissions)


class Statement(_Record):
    """What was said of an issue at one time. A field that is left out was not said."""

    version: Moment
    rank: int = Field(0, ge=-(2**53), le=2**53)
    reference: str = ""
    title: str = ""
    url: Annotated[str, AfterValidator(_web_address)] | None = None
    created_at: Moment = _EPOCH
    closed: bool = False
    closed_at: Moment | None = None
    closed_by: Moment = _EPOCH
    closure_guessed: bool = False
    status: str | None = None
    resolution: str | None = None
    type: str | None = None
    labels: list[str] = []
    labels_removed: list[str] = []
    last_label_removed: bool = False
    severity: str | None = None
    priority: str | None = None
    components: list[str] = []
    affects: list[str] = []
    milestone: str | None = None
    custom: dict[str, list[str]] = {}
    deleted: bool = False
    defect_by_default: bool = False


class ArchivedIssue(_Record):
    """An issue, whether or not it is a defect."""

    record: Literal["issue"]
    keys: list[Name] = Field(min_length=1, max_length=_MOST_KEYS)
    counted: bool
    """Whether it counted as a defect where it was exported."""
    statements: list[Statement] = Field(min_length=1, max_length=1000)
    correction: Correction | None = None

    def snapshots(self) -> Iterator[Snapshot]:
        """Snapshots that join into the state it was exported from."""
        for said in self.statements:
            fields = {name: getattr(said, name) for name in sorted(said.model_fields_set - {"version", "rank"})}
            yield Snapshot(tuple(self.keys), said.version, cast(IssueFields, fields), said.rank)


class ArchivedRelease(_Record):
    """A declared release."""

    record: Literal["release"]
    name: Name
    starts_at: Moment | None = None
    ends_at: Moment | None = None
    finished: bool = False
    ships_at: Moment | None = None
    includes: list[Name] | None = Field(None, max_length=MAX_INCLUDES)
    policy: dict[str, Any] | None = None


class ArchivedEvidence(_Record):
    """Evidence other than issues. The service checks the payload of each kind."""

    record: Literal["fact"]
    kind: Name
    key: Name
    release: Name | None = None
    component: Name | None = None
    payload: dict[str, Any]


class ArchivedOther(BaseModel, extra="allow"):
    """A waiver or a decision, which the service checks; or a source's own rules, which are kept only to be read."""

    record: Literal["waiver", "decision", "source"]


_Line = ArchivedIssue | ArchivedRelease | ArchivedEvidence | ArchivedOther
_RECORD: TypeAdapter[_Line] = TypeAdapter(Annotated[_Line, Field(discriminator="record")])


@dataclass
class ArchiveReading(Reading):
    """An archive's issues, with what its project vouched for."""

    vouching: Vouching = field(default_factory=Vouching)


@dataclass
class Archive:
    """All that an archive holds."""

    heading: Heading
    issues: list[ArchivedIssue]
    releases: list[ArchivedRelease]
    facts: list[ArchivedEvidence]
    others: list[ArchivedOther]

    def reading(self, options: ReadOptions) -> ArchiveReading:
        """The archive's issues as those of any other file, with each correction as a last snapshot."""
        reading = ArchiveReading("defects", "an srgm archive", len(self.issues), options, rules=self.heading.rules)
        reading.vouching, snapshots = self.heading.vouching(), list[Snapshot]()
        for issue in self.issues:
            snapshots += issue.snapshots()
            if (correction := issue.correction) is not None:
                fields = IssueFields(deleted=True) if correction.exclude else IssueFields(severity=correction.severity)
                snapshots.append(
                    Snapshot(tuple(issue.keys), max(said.version for said in issue.statements), fields, 2**54)
                )
        found = [at for snapshot in snapshots if (at := snapshot.fields.get("created_at")) and at <= clock.now()]
        reading.snapshots = snapshots
        reading.latest = max([*found, *(stretch.end for stretch in reading.vouching.stretches)], default=_EPOCH)
        if self.facts:
            reading.warnings.append("Only an import uses the archive's failure logs, effort, stages and designs.")
        return reading


def recognises(data: bytes) -> bool:
    """Whether the file is an archive."""
    return bool(_OPENING.match(data[:200].replace(b"\0", b"")))


def parse(data: bytes) -> Archive:
    """The archive in a file."""
    check_size(len(data))
    check_shape(rows=data.count(b"\n") - 1)
    lines = ((n, line) for n, line in enumerate(decode(data, None)[0].split("\n"), 1) if line.strip())
    records: list[_Line] = []
    try:
        number, line = next(lines)
        heading = Heading.model_validate_json(line)
        for number, line in lines:  # noqa: B007
            records.append(_RECORD.validate_json(line))
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{'.'.join(map(str, problem['loc']))} {problem['msg']}"[:300].strip()
        raise InputError(
            printable(f"Line {number} of the archive cannot be used: {cause}. Export it again."), field="file"
        ) from None
    return Archive(
        heading,
        [record for record in records if isinstance(record, ArchivedIssue)],
        [record for record in records if isinstance(record, ArchivedRelease)],
        [record for record in records if isinstance(record, ArchivedEvidence)],
        [record for record in records if isinstance(record, ArchivedOther)],
    )


def statements_of(state: State) -> list[dict[str, Any]]:
    """A stored state as the statements that would join into it."""
    said = {
        (version, rank): {name: value for name, value in fields.items() if name != FUTURE_FIX}
        for version, rank, fields in state["said"]
    }
    if "created" in state:
        _, version, rank, time = state["created"]
        said.setdefault((version, rank), {})["created_at"] = _moment(time)
    if "open" in state:
        said.setdefault((state["open"][0], state["open"][1]), {})["closed"] = False
    statements = list(said.items())
    for version, rank, time, is_exact in state.get("closed", ()):
        closure = {"closed": True, "closed_at" if is_exact else "closed_by": _moment(time)}
        if "closed" in said.get((version, rank), {"closed": None}):
            statements.append(((version, rank), closure))
        else:
            said[version, rank] |= closure
    return [{"version": _moment(version), "rank": rank, **fields} for (version, rank), fields in statements]


def pack_keys(keys: Iterable[str]) -> str:
    """An issue's keys as the text of one cell."""
    return " ".join(quote(key, safe=":@/+?~") for key in keys)


def unpack_keys(cell: str) -> tuple[str, ...]:
    """The keys in a cell."""
    keys: Sequence[str] = cell.split()[:_MOST_KEYS]
    return tuple(storable(unquote(key))[:_LONGEST_KEY] for key in keys)


def _moment(microseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=microseconds)
