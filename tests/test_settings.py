import re

import pytest

from srgm.errors import InputError
from srgm.settings import Settings
from tests.support import ROOT

PAGE = (ROOT / "docs/operate/settings.md").read_text()


def variable(field):
    return f"SRGM_{field.upper()}"


def test_the_page_lists_exactly_the_variables_that_are_used():
    patterns = ("srgm/**/*.py", "api/**/*.py", "worker/*.py", "tests/**/*.py", "deploy/**/*.yaml", "docs/**/*.md")
    files = [file for pattern in patterns for file in ROOT.glob(pattern) if file.name != "settings.md"]
    mentioned = {name for file in files for name in re.findall(r"\bSRGM_[A-Z_]+\b", file.read_text())}
    assert set(re.findall(r"(?m)^\| `(SRGM_\w+)`", PAGE)) == mentioned | set(map(variable, Settings.model_fields))


@pytest.mark.parametrize("field", Settings.model_fields)
def test_the_page_gives_the_true_default(field, monkeypatch):
    monkeypatch.setenv(variable(field), re.search(rf"(?m)^\| `{variable(field)}` \|([^|]*)", PAGE)[1].strip(" `"))
    assert getattr(Settings.load(), field) == Settings.model_fields[field].default


def test_a_bad_value_is_refused_by_name_without_being_repeated(monkeypatch):
    monkeypatch.setenv("SRGM_PUBLIC_URL", "user:password@host")
    with pytest.raises(InputError, match=r"^SRGM_PUBLIC_URL is not valid") as refusal:
        Settings.load()
    assert "password" not in str(refusal.value)
