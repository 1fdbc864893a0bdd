from tests.support import ROOT
from tests.support.service import ADMIN_TOKEN

AMBIGUOUS = ROOT / "tests/ingest/files/samples/ambiguous-dates.csv"


def test_import_previews_refuses_and_stores_on_a_real_server(processes, run):
    _, client = processes.serve()
    client.post("/v1/projects", json={"slug": "shop"})
    environment = {"SRGM_SERVER": str(client.base_url), "SRGM_TOKEN": ADMIN_TOKEN, "SRGM_PROJECT": "shop"}

    def send(*arguments):
        return run("import", AMBIGUOUS, *arguments, env=environment)

    refused = send()
    assert (refused.exit_code, "dmy" in refused.stderr) == (2, True)
    assert "Nothing was stored. It would bring 6 new" in send("--date-order", "dmy", "--dry-run").stdout
    assert client.get("/v1/projects/shop/imports").json()["total"] == 0
    stored = send("--date-order", "dmy", "--column", "created=3")
    assert (stored.exit_code, "0 -> 6" in stored.stdout, "Waiting for a worker" in stored.stderr) == (0, True, True)
    assert send("--rules", "rules.toml").exit_code == 2
