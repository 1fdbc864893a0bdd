import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_notebook_runs_from_an_export_to_a_decision(tmp_path):
    notebook = nbformat.read(ROOT / "docs/analyse/export-to-decision.ipynb", as_version=4)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(tmp_path / "ipython")}
    NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path), env=environment)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert sum("image/svg+xml" in output.get("data", {}) for output in outputs) == 3
    assert any("Sync drops edits made offline" in output.get("data", {}).get("text/html", "") for output in outputs)
    printed = "".join(output.get("text", "") for output in outputs)
    today, afterwards = printed.splitlines()
    assert today.startswith("Today: No-go: 2 critical defects are open")
    assert (
        re.match(r"With NOTE-\d+, NOTE-\d+ fixed: (Go|No-go|Not enough)", afterwards) and "critical" not in afterwards
    )
    assert (tmp_path / "releases.png").read_bytes().startswith(b"\x89PNG")
