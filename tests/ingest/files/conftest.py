from pathlib import Path

import pytest

from srgm.cli.inspect import inspect
from srgm.cli.output import flags_of
from srgm.errors import InputError
from srgm.ingest import files
from srgm.ingest.files.summary import summarise
from srgm.messages import worded


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture(scope="session")
def reading():
    """Reads text or bytes with these options."""

    def read(content, **options):
        data = content.encode() if isinstance(content, str) else content
        return files.read_bytes(data, "upload", files.ReadOptions.of(**options))

    return read


@pytest.fixture(scope="session")
def history(reading):
    return lambda content, **options: files.select(reading(content, **options)).history


@pytest.fixture(scope="session")
def flagged():
    """Words a message as the command line does."""
    return lambda message: worded(message, flags_of(inspect))


@pytest.fixture(scope="session")
def summary(reading):
    """What `srgm inspect` finds in text or bytes."""

    def summarised(content, rules=None, **options):
        read = reading(content, **options)
        return summarise(read, files.select(read, rules=rules), flags_of(inspect))

    return summarised


@pytest.fixture(scope="session")
def refusal(reading, flagged):
    """The message with which the command line refuses a file."""

    def refuse(content, **options):
        with pytest.raises(InputError) as refused:
            reading(content, **options)
        return flagged(refused.value.message)

    return refuse
