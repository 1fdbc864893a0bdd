import re

import pytest

from srgm.errors import InputError
from srgm.settings import Settings
from tests.support import ROOT

PAGE = "".join(file.read_text() for file in ROOT.glob("docs/operate/*.md"))


def variable(field):
    return f"SRGM_{field.upper()}"


def test_the_manual_names_exactly_the_variables_that_are_used():
    def named_in(*patterns):
        texts = [file.read_text() for pattern in patterns for file in ROOT.glob(pattern)]
        return {name for text in texts for name in re.findall(r"\bSRGM_[A-Z_]*[A-Z]\b", text)}

    used = named_in("srgm/**/*.py", "api/**/*.py", "worker/*.py", "tests/**/*.py", "deploy/**/*.yaml")
    used.discard("SRGM_OF_A_LATER_VERSION")  # Made up, to show that Compose passes on any setting.
    assert named_in("docs/**/*.md") == used | set(map(variable, Settings.model_fields))


@pytest.mark.parametrize("field", Settings.model_fields)
def test_the_page_gives_the_true_default(field, monkeypatch):
    monkeypatch.setenv(variable(field), re.search(rf"(?m)^\| `{variable(field)}` \|([^|]*)", PAGE)[1].strip(" `"))
    assert getattr(Settings.load(), field) == Settings.model_fields[field].default


def test_a_bad_value_is_refused_by_name_without_being_repeated(monkeypatch):
    monkeypatch.setenv("SRGM_PUBLIC_URL", "user:password@host")
    with pytest.raises(InputError, match=r"^SRGM_PUBLIC_URL is not valid") as refusal:
        Settings.load()
    assert "password" not in str(refusal.value)
