from pathlib import Path

import pytest

from srgm.cli.inspect import inspect
from srgm.cli.output import flags_of
from srgm.errors import InputError
from srgm.ingest import files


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
def refusal(reading):
    """The message with which the command line refuses a file."""

    def refuse(content, **options):
        with pytest.raises(InputError) as refused:
            reading(content, **options)
        return refused.value.worded(flags_of(inspect))

    return refuse
