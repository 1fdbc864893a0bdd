import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from collections import Counter
from importlib import metadata
from importlib.util import find_spec
from itertools import chain

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT, require
from tests.support.processes import free_port, fresh


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()


def test_forecasting_loads_neither_the_web_stack_nor_pandas():
    loaded = python("import srgm, sys; srgm.forecast(srgm.History.from_times(range(20))); print(*sys.modules)")
    heavy = {"celery", "fastapi", "matplotlib", "pandas", "sqlalchemy"}
    assert all(map(find_spec, heavy)), "one that is not installed could not be loaded anyway"
    assert not heavy & set(loaded)


def test_srgm_forecast_is_the_function_even_after_its_package_is_imported():
    assert python("import srgm.release, srgm; print(type(srgm.forecast).__name__)") == ["function"]
    code = (
        "from srgm.forecast import DefectPrior; import srgm; print(DefectPrior.__name__, type(srgm.forecast).__name__)"
    )
    assert python(code) == ["DefectPrior", "function"]


def test_every_dependency_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    waiting = list(map(Requirement, chain(project["dependencies"], *project["optional-dependencies"].values())))
    waiting, needed = [each for each in waiting if not each.marker or each.marker.evaluate()], set()
    while waiting:
        requirement = waiting.pop()
        for extra in ("", *requirement.extras):
            if (key := (canonicalize_name(requirement.name), extra)) not in needed:
                needed.add(key)
                own = map(Requirement, metadata.requires(requirement.name) or ())
                waiting += [each for each in own if not each.marker or each.marker.evaluate({"extra": extra})]
    pinned = {line.partition("==")[0] for line in (ROOT / "constraints.txt").read_text().splitlines()}
    assert {name for name, _ in needed} - pinned == set()


def test_no_class_name_is_defined_twice():
    files = [file for package in ("srgm", "api", "worker") for file in (ROOT / package).rglob("*.py")]
    names = Counter(name for file in files for name in re.findall(r"(?m)^class (\w+)", file.read_text()))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_link_in_the_manual_leads_to_a_file_and_a_heading():
    def anchors(file):
        headings = re.findall(r"(?m)^#+ (.*)", file.read_text())
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_pins_name_no_address():
    assert "://" not in (ROOT / "constraints.txt").read_text()


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_copy_works_outside_the_checkout(way, tmp_path, processes):
    def call(*command):
        done = subprocess.run([str(word) for word in command], capture_output=True, text=True, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    if way == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        require(shutil.which("git") and (ROOT / ".git").exists(), "this is not a git checkout")
        package = f"git+{ROOT.as_uri()}"
    home = tmp_path / "venv"
    venv.create(home, with_pip=True)
    # The dependencies are borrowed from this environment. The path to the checkout is not: .pth files do not nest.
    (site,) = home.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    call(
        home / "bin/python", "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed", package
    )

    assert call(home / "bin/python", "-c", "import api; print(api.__file__)").startswith(str(site))
    forecast = json.loads(call(home / "bin/srgm", "forecast", site / "srgm/examples/ntds.csv", "--json"))
    assert forecast["observed"]["defects"] == 26
    port = free_port()
    client = processes.client(processes.start(home / "bin/srgm", "demo", "--port", port), port)
    assert fresh(client, "/v1/projects/ntds/forecast")["observed"]["defects"] == 26
    assert "<html" in client.get("/", follow_redirects=True).text
