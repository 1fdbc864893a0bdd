"""What has been added to a tree since a Git revision."""

import os
from collections import Counter
from functools import partial
from itertools import groupby
from pathlib import Path

from srgm.design.source.git import git, tracked_files
from srgm.design.source.tokens import SourceToken

_REGULAR_FILE_MODE = b":100"


class Revision:
    """The files under a folder as they were at one commit, following renames."""

    def __init__(self, folder: Path, revision: str) -> None:
        self._git = partial(git, folder)
        commit = self._git("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}", revision=revision)
        self._unchanged = tracked_files(folder)
        self._old_blobs: dict[str, str] = {}
        # -l0 lifts the limit past which Git stops looking for renames, and moved files would count as new.
        options = ("--raw", "-z", "--no-abbrev", "-M", "-l0", "--relative")
        changes = self._git("diff", *options, commit.decode().strip(), "--")
        fields = iter(changes.split(b"\0")[:-1])
        for header in fields:
            old_mode, _, old_blob, _, status = header.split()
            if status.startswith((b"R", b"C")):
                next(fields)
            name = os.fsdecode(next(fields))
            self._unchanged.discard(name)
            if old_mode.startswith(_REGULAR_FILE_MODE):
                self._old_blobs[name] = old_blob.decode()

    def is_unchanged(self, name: str) -> bool:
        return name in self._unchanged

    def old_source(self, name: str, max_bytes: int) -> bytes:
        """The file as it was; empty when it is new, or was too large to count."""
        blob = self._old_blobs.get(name)
        if blob is None or int(self._git("cat-file", "-s", blob)) > max_bytes:
            return b""
        return self._git("cat-file", "blob", blob)


def added_tokens(old: list[SourceToken], new: list[SourceToken]) -> list[SourceToken]:
    """The tokens on the lines that the old version lacks. Lines are compared by their tokens, wherever they stand."""
    unmatched = Counter(_wording(line) for line in _lines(old))
    added: list[SourceToken] = []
    for line in _lines(new):
        wording = _wording(line)
        if unmatched[wording]:
            unmatched[wording] -= 1
        else:
            added += line
    return added


def _lines(tokens: list[SourceToken]) -> list[list[SourceToken]]:
    return [list(line) for _, line in groupby(tokens, key=lambda token: token.line)]


def _wording(line: list[SourceToken]) -> tuple[bytes, ...]:
    return tuple(token.text for token in line)
