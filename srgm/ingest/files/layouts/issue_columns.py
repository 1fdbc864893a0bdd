"""Which column of a list of issues holds what."""

import re
from collections import defaultdict
from collections.abc import Callable

from srgm.errors import InputError
from srgm.ingest import vocabulary
from srgm.ingest.files import issue_words
from srgm.ingest.files.dates import holds_dates
from srgm.ingest.files.issue_words import HEADERS, YES_OR_NO, spellings
from srgm.ingest.files.numbers import is_number
from srgm.ingest.files.options import ReadOptions, column_option
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import listing, plain, squashed
from srgm.messages import Message

DATE_ROLES = ("created", "updated", "closed")
NO_COLUMN = "none"

# For these, every matching column is used; for the rest, only the best match and its repeats.
_POOLED_ROLES = ("closed", "resolution")
_DATE_HEADERS = {name for role in DATE_ROLES for name in HEADERS[role]} - {"failuretime"}
_DATE_WORD = re.compile(r"date|datum|fecha|timestamp")
_FEW_COLUMNS = 3
_SIGNATURES = {
    "azure-devops": ({"workitemtype"}, {"areapath"}, {"id", "changeddate", "state"}),
    "bugzilla": ({"shortdesc"}, {"bugid", "product"}, {"creationtime", "summary"}),
    "redmine": ({"tracker"}, {"#", "トラッカー"}, {"#", "трекер"}, {"#", "跟踪"}, {"#", "asunto"}),
    "gitlab": ({"iid"}, {"createdatutc"}),
    "jira": ({"issuekey"}, {"issuetype", "key"}, {"vorgangsschlussel"}, {"cledeticket"}, {"clavedeincidencia"}),
    "github": ({"number", "createdat"},),
}


class IssueColumns:
    """The columns of a table by role, from the options, the headers and the cells, in that order."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table = table
        self._by_spelling: dict[str, list[int]] = defaultdict(list)
        for column, header in enumerate(table.header):
            for spelling in spellings(header):
                self._by_spelling[spelling].append(column)
        self._samples = [table.sample(column) for column in range(table.width)]
        self.dated = [column for column in range(table.width) if self._holds_dates(column)]
        """The columns that hold dates."""
        self.roles: dict[str, list[int]] = {
            role: [] if name.lower() == NO_COLUMN else self._with_repeats(table.named(name))
            for role, name in options.columns.items()
            if role in HEADERS
        }
        for role in HEADERS:
            if role not in self.roles and (columns := self._by_header(role)):
                self.roles[role] = columns
        self._find_type()
        self._find_status()
        self._find_by_words("resolution", _is_status, telling=vocabulary.dismissal)
        self._find_by_words("severity", _is_severity, telling=lambda cell: vocabulary.severity_of(cell) == "critical")

    @property
    def tracker(self) -> str | None:
        """The tracker whose headers these are."""
        headers = self._by_spelling.keys()
        return next((name for name, signs in _SIGNATURES.items() if any(headers >= sign for sign in signs)), None)

    @property
    def describe_issues(self) -> bool:
        """Whether the rows are plainly issues, whatever numbers stand beside them."""
        has = {role for role, columns in self.roles.items() if columns}
        return bool(has & {"id", "created"}) and len(has & {"id", "created", "title", "status", "type", "labels"}) > 2

    @property
    def name_defects(self) -> bool:
        """Whether the headers call each row a defect, as Defect ID and Bug type do."""
        columns = (column for role in ("id", "title", "type") for column in self.roles.get(role, ()))
        return any(issue_words.DEFECT_PREFIX.match(squashed(self._table.name(column))) for column in columns)

    def unclaimed(self) -> list[int]:
        """The columns that hold something, but no dates, and have no role."""
        claimed = {column for columns in (*self.roles.values(), self.dated) for column in columns}
        return [column for column, sample in enumerate(self._samples) if sample and column not in claimed]

    def creation(self) -> int:
        """The column of creation dates. Another date is never taken for it."""
        if self.roles.get("created"):
            return self.roles["created"][0]
        claimed = {column for columns in self.roles.values() for column in columns}
        names = {column: plain(self._table.header[column]) if self._table.header else "" for column in self.dated}
        free = [c for c, name in names.items() if c not in claimed and not issue_words.OTHER_DATE_STEM.search(name)]
        for likely in (
            [column for column in free if issue_words.CREATION_STEM.search(names[column])],
            [column for column in free if spellings(names[column]) & set(issue_words.ANY_DATE)],
            free if not self._table.header or (self._table.width <= _FEW_COLUMNS and not self.tracker) else [],
        ):
            if len(likely) == 1:
                self.roles["created"] = likely
                return likely[0]
        wanted = {"bugzilla": "Opened", "azure-devops": "Created Date", "github": "createdAt"}
        others = f" Its dates are in {listing(map(self._table.name, self.dated))}." if self.dated else ""
        message = Message(
            "no-creation-date",
            "The file has no creation date.{others} Add the {header} column to the export, or name the column with "
            "{option}.",
            others=others,
            header=wanted.get(self.tracker or "", "Created"),
            option=column_option("created"),
        )
        raise InputError(message, field="column")

    def _holds_dates(self, column: int) -> bool:
        header = self._table.header[column] if self._table.header else ""
        expected = bool(_DATE_WORD.search(squashed(header)) or _DATE_HEADERS & spellings(header))
        names_versions = bool(spellings(header) & {*HEADERS["release"], *HEADERS["milestone"], *HEADERS["id"]})
        return not names_versions and holds_dates(self._samples[column], expected=expected)

    def _with_repeats(self, column: int) -> list[int]:
        header = self._table.header
        repeats = [n for n, name in enumerate(header) if name and name == header[column]]
        return repeats or [column]

    def _by_header(self, role: str) -> list[int]:
        claimed = {column for columns in self.roles.values() for column in columns}
        matches = [
            [column for column in self._by_spelling.get(name, ()) if column not in claimed and self._fits(role, column)]
            for name in HEADERS[role]
        ]
        filled = [columns for columns in matches if any(self._samples[column] for column in columns)]
        if role in _POOLED_ROLES and filled:
            return list(dict.fromkeys(column for columns in filled for column in columns))
        return next(iter(filled or filter(None, matches)), [])

    def _fits(self, role: str, column: int) -> bool:
        sample = self._samples[column]
        if role not in DATE_ROLES:
            return column not in self.dated
        # Cells that fail to be dates are better refused one by one than taken for a missing column.
        is_garbled = role == "created" and not self.dated and not all(map(is_number, sample[:3]))
        return column in self.dated or not sample or is_garbled

    def _find_type(self) -> None:
        """Takes a column for the type if it plainly holds types, as in Bug and Task."""
        if "type" in self.roles:
            return
        doubtful = [column for name in issue_words.POSSIBLE_TYPE for column in self._by_spelling.get(name, ())]
        for column in doubtful + self.unclaimed():
            kinds = set(self._table.columns[column][:1000])
            others = any(vocabulary.says_other_work(kind) for kind in kinds if len(kind) < 30)
            if others and (column in doubtful or any(vocabulary.says_defect(k) for k in kinds if " " not in k)):
                self.roles = {role: found for role, found in self.roles.items() if found != [column]}
                self.roles["type"] = [column]
                return

    def _find_status(self) -> None:
        for column in [] if "status" in self.roles else self.unclaimed():
            sample = self._samples[column]
            is_flag = spellings(self._table.name(column)) & set(HEADERS["closed"])
            known = sum(squashed(cell) in YES_OR_NO if is_flag else _is_status(cell) for cell in sample)
            if known * 4 > len(sample) * 3:
                self.roles["status"] = [column]
                return

    def _find_by_words(self, role: str, is_usual: Callable[[str], bool], telling: Callable[[str], object]) -> None:
        """Takes a column with an unknown header for a role, if it holds that role's words and one changes a count."""
        for column in [] if role in self.roles else self.unclaimed():
            if sum(map(is_usual, self._samples[column])) * 4 > len(self._samples[column]) * 3 and any(
                is_usual(cell) and telling(cell) for cell in set(self._table.columns[column])
            ):
                self.roles[role] = [column]
                return


def _is_status(cell: str) -> bool:
    is_short = len(cell) < 20 and cell.count(" ") < 2
    return bool(vocabulary.outcome(cell) if is_short else len(cell) < 40 and vocabulary.dismissal(cell))


def _is_severity(cell: str) -> bool:
    is_word = len(cell) < 20 and cell.count(" ") < 3 and not any(map(str.isdecimal, cell))
    return is_word and vocabulary.severity_meaning(cell) is not None
