"""The image, the Compose file and the manifests, run as plain processes.

The commands and settings are read from the files. Only hosts, ports and folders are replaced by the test's own.
"""

import json
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
import yaml

from tests.support import ROOT, github, require
from tests.support.processes import eventually, free_port, fresh
from tests.support.service import ADMIN_TOKEN, bearer, scratch_postgresql

DEPLOY = ROOT / "deploy"
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")


def instructions(name):
    return re.findall(rf"(?m)^{name} (.*)", DOCKERFILE)


class Stage:
    """Stands in for a container engine."""

    def __init__(self, processes, postgresql):
        self.processes, self.postgresql = processes, postgresql
        self.port, self.redis_port = free_port(), free_port()
        (settings,) = instructions("ENV")
        image = dict(pair.split("=") for pair in settings.split() if not pair.startswith("PATH="))
        del processes.environment["SRGM_ADMIN_TOKEN"], processes.environment["SRGM_SETTLE_SECONDS"]
        processes.environment |= image | {"SRGM_DATA_DIR": str(processes.folder / "data")}

    def local(self, word):
        word = re.sub(r"redis://[\w-]+:", "redis://127.0.0.1:", word).replace("0.0.0.0", "127.0.0.1")
        word = re.sub(r"\b(8000|6379)\b", lambda port: str(self.port if port[0] == "8000" else self.redis_port), word)
        return self.postgresql if word.startswith("postgresql://") else word

    def srgm(self, arguments, environment):
        (entry_point,) = json.loads(instructions("ENTRYPOINT")[0])
        environment = {name: self.local(value) for name, value in environment.items()}
        return self.processes.start(
            Path(sys.executable).with_name(entry_point), *map(self.local, arguments), **environment
        )

    def redis(self, command):
        require(shutil.which("redis-server"), "redis-server is not installed")
        self.processes.start(*map(self.local, command), "--bind", "127.0.0.1")

    def succeeds(self, command):
        program, *arguments = map(self.local, command)
        done = subprocess.run([sys.executable if program == "python" else program, *arguments], capture_output=True)
        return done.returncode == 0

    def forecasts_a_delivery(self, server):
        client = self.processes.client(server, self.port)
        client.post("/v1/projects", json={"slug": "shop"}).raise_for_status()
        source = github.connect(client, "/v1/projects/shop")
        address = {"webhook_url": f"/v1/hooks/{source['id']}"}
        github.deliver(client, source | address, github.issue_event(1, datetime.now(UTC))).raise_for_status()
        assert fresh(client, "/v1/projects/shop/forecast")["observed"]["defects"] == 1
        return client, source

    def stop(self, *running):
        for process in running:
            process.send_signal(signal.SIGTERM)
        assert [process.wait(60) for process in running] == [0] * len(running)


@pytest.fixture
def stage(processes):
    with scratch_postgresql() as url:
        yield Stage(processes, url)


def test_the_images_files_make_a_package_that_serves_by_itself(processes, tmp_path):
    context = tmp_path / "context"
    context.mkdir()
    copied = [name for line in instructions("COPY") if "--from" not in line for name in line.split()[:-1]]
    assert sorted(copied) == sorted(re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text()))
    for name in copied:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, context / name)
    subprocess.run([sys.executable, "-m", "hatchling", "build", "--target", "wheel"], cwd=context, check=True)
    with zipfile.ZipFile(next((context / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")

    stage = Stage(processes, None)
    environment = {"SRGM_ADMIN_TOKEN": ADMIN_TOKEN, "PYTHONPATH": str(tmp_path / "installed")}
    server = stage.srgm(json.loads(instructions("CMD")[0]), environment)
    client, _ = stage.forecasts_a_delivery(server)
    assert [client.get(path).status_code for path in ("/sign-in", "/static/dashboard.css", "/docs")] == [200] * 3
    assert (tmp_path / "data" / "srgm.db").exists()
    assert int(instructions("USER")[-1].partition(":")[0]) > 0
    stage.stop(server)


def test_the_compose_services_work_together_and_prometheus_can_scrape_them(stage):
    given = {"SRGM_ADMIN_TOKEN": ADMIN_TOKEN, "POSTGRES_PASSWORD": "word"}
    text = re.sub(r"\${(\w+):[?-][^}]*}", lambda it: given.get(it[1], '""'), (DEPLOY / "compose.yaml").read_text())
    services = yaml.safe_load(text)["services"]
    ours = [services[name] for name in ("api", "worker", "scheduler")]
    database = "postgresql://{POSTGRES_USER}:{POSTGRES_PASSWORD}@postgres:5432/{POSTGRES_DB}"
    for service in ours:
        assert service["environment"]["SRGM_DATABASE_URL"] == database.format(**services["postgres"]["environment"])
        assert httpx.URL(service["environment"]["SRGM_REDIS_URL"]).host == "redis"

    _, *health_check = services["api"]["healthcheck"]["test"]
    assert not stage.succeeds(health_check)
    stage.redis(services["redis"]["command"])
    running = [stage.srgm(service["command"], service["environment"]) for service in ours]
    client, _ = stage.forecasts_a_delivery(running[0])
    assert stage.succeeds(health_check)

    token = client.post("/v1/tokens", json={"name": "prometheus", "role": "read"}).json()["token"]
    scraped = ""
    for job in yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yaml").read_text())["scrape_configs"]:
        scraped += client.get(job.get("metrics_path", "/metrics"), headers=bearer(token)).raise_for_status().text
    for name in re.findall(r"srgm_\w+", (DEPLOY / "prometheus" / "alerts.yaml").read_text()):
        assert re.search(rf"(?m)^(# TYPE )?{name}[{{ ]", scraped), name
    assert "srgm_forecast_verdict{" in scraped
    stage.stop(*running)


def test_the_kubernetes_containers_work_together_and_pass_their_probes(stage):
    files = (DEPLOY / "kubernetes").glob("*.yaml")
    manifests = [manifest for file in files for manifest in yaml.safe_load_all(file.read_text())]
    named = {(each["kind"], each["metadata"]["name"]): each for each in manifests if "metadata" in each}
    api, worker, redis = (
        named["Deployment", f"srgm-{name}"]["spec"]["template"]["spec"]["containers"][0]
        for name in ("api", "worker", "redis")
    )
    secret = {"database-url": "postgresql://", "admin-token": ADMIN_TOKEN}

    def start(container):
        shared = named["ConfigMap", container["envFrom"][0]["configMapRef"]["name"]]["data"]
        assert ("Service", httpx.URL(shared["SRGM_REDIS_URL"]).host) in named
        wanted = {each["name"]: each["valueFrom"]["secretKeyRef"] for each in container["env"]}
        own = {name: secret[place["key"]] for name, place in wanted.items() if not place.get("optional")}
        return stage.srgm(container["args"], shared | own)

    stage.redis(redis["args"])
    eventually(lambda: stage.succeeds(redis["livenessProbe"]["exec"]["command"]))
    running = [start(api), start(worker)]
    client, source = stage.forecasts_a_delivery(running[0])
    assert source["webhook_url"].startswith("https://srgm.example.com/v1/hooks/")
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert client.get(api[probe]["httpGet"]["path"], headers={"Authorization": ""}).status_code == 200
    stage.stop(*running)
