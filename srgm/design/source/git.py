"""Running Git in a folder that is being scanned."""

import os
import subprocess
from pathlib import Path

from srgm.errors import InputError
from srgm.text import printable


def git(folder: Path, *arguments: str, revision: str = "") -> bytes:
    """What a Git command prints. `revision` is for the error message."""
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
    except (OSError, ValueError) as error:
        raise InputError(f"Git cannot be run ({error}). Install it, or scan the whole tree.", field="since") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        cure = f"Check that the path is in a Git checkout that has {revision or 'the revision'}"
        raise InputError(printable(f"Git says: {said}. {cure}; a shallow clone may lack it."), field="since")
    return done.stdout


def tracked_files(folder: Path) -> set[str]:
    """The files that Git tracks under a folder, by their paths from it."""
    return {os.fsdecode(name) for name in git(folder, "ls-files", "-z").split(b"\0")[:-1]}
