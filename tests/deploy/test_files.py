"""The deployment files against their schemas and linters."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from srgm.settings import Settings
from tests.support import ROOT, require
from tests.support.senders import connect

DEPLOY = ROOT / "deploy"
RULES = DEPLOY / "prometheus" / "alerts.yaml"
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes" / "kustomization.yaml").read_text())


def check(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def manifests():
    files = [DEPLOY / "kubernetes" / name for name in KUSTOMIZATION["resources"]]
    return [manifest for file in files for manifest in yaml.safe_load_all(file.read_text())]


def test_the_dockerfile_passes_hadolint():
    check(Path(sys.executable).with_name("hadolint"), ROOT / "Dockerfile")


def test_the_compose_file_follows_the_compose_specification():
    check(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_compose_passes_on_every_setting_from_the_shell_and_any_from_its_env_file(tmp_path):
    require(shutil.which("docker-compose"), "docker-compose is not installed")
    shutil.copy(DEPLOY / "compose.yaml", tmp_path)
    (tmp_path / ".env").write_text("POSTGRES_PASSWORD=word\nSRGM_OF_A_LATER_VERSION=passed\nSRGM_LOG_LEVEL=debug\n")
    # The layout decides these.
    fixed = {"data_dir", "database_url", "redis_url", "scheduler"}
    shell = {f"SRGM_{name.upper()}": name for name in Settings.model_fields.keys() - fixed - {"log_level"}}
    shell["FORWARDED_ALLOW_IPS"] = "172.18.0.1"
    command = [shutil.which("docker-compose"), "config", "--format", "json"]
    done = subprocess.run(command, cwd=tmp_path, env=shell, capture_output=True, check=True)
    wanted = shell | {"SRGM_OF_A_LATER_VERSION": "passed", "SRGM_LOG_LEVEL": "debug"}
    for name in ("api", "worker", "scheduler"):
        passed = json.loads(done.stdout)["services"][name]["environment"]
        lacking = {setting for setting, value in wanted.items() if passed.get(setting) != value}
        assert lacking == (set() if name == "api" else {"SRGM_ADMIN_TOKEN", "FORWARDED_ALLOW_IPS"})


def test_the_kustomization_lists_every_manifest():
    present = {file.name for file in (DEPLOY / "kubernetes").iterdir()}
    assert present == {*KUSTOMIZATION["resources"], "kustomization.yaml"}


@pytest.mark.parametrize("manifest", manifests(), ids=lambda each: f"{each['kind']}-{each['metadata']['name']}")
def test_each_manifest_follows_the_kubernetes_schema(manifest):
    kubernetes_validate.validate(manifest, kubernetes_validate.latest_version(), strict=True)


def test_each_service_finds_its_pods_and_their_port():
    pods = [each["spec"]["template"] for each in manifests() if each["kind"] == "Deployment"]
    services = [each["spec"] for each in manifests() if each["kind"] == "Service"]
    assert len(services) == 2
    for service in services:
        (pod,) = [pod for pod in pods if service["selector"].items() <= pod["metadata"]["labels"].items()]
        (port,), (exposed,) = service["ports"], pod["spec"]["containers"][0]["ports"]
        assert (port["targetPort"], port["port"]) == (exposed["name"], exposed["containerPort"])


@pytest.fixture
def promtool():
    require(shutil.which("promtool"), "promtool is not installed")
    return lambda *arguments: check("promtool", *arguments)


def test_prometheus_takes_the_configuration(promtool, tmp_path):
    folder = shutil.copytree(DEPLOY / "prometheus", tmp_path / "prometheus")
    (folder / "srgm-token").write_text("token")
    promtool("check", "config", folder / "prometheus.yaml")


HOOKS = 'route="/v1/hooks/{source}"'
SOURCE = '{project="shop", source="github"}'
# For each alert, its series with their values when all is well and when it is not.
SCENES = {
    "SrgmIsDown": [('up{job="srgm"}', "1x60", "0x60")],
    "SrgmRequestsFail": [
        ('srgm_requests_total{status="200"}', "0+1000x60", "0+1000x60"),
        ('srgm_requests_total{status="503"}', "0+1x60", "0+50x60"),
    ],
    "SrgmWebhooksAreRefused": [(f'srgm_requests_total{{{HOOKS}, status="401"}}', "5x60", "0+1x60")],
    "SrgmWebhooksAreSlow": [
        (f'srgm_request_seconds_bucket{{{HOOKS}, le="1.0"}}', "0+1000x60", "0+900x60"),
        (f"srgm_request_seconds_count{{{HOOKS}}}", "0+1000x60", "0+1000x60"),
    ],
    "SrgmQueueIsStuck": [('srgm_queue_age_seconds{kind="compute"}', "20x60", "0+60x60")],
    "SrgmJobWasGivenUp": [('srgm_jobs_failed{project="shop", kind="compute"}', "_x60", "1x60")],
    "SrgmFitsAreSlow": [('srgm_slowest_job_seconds{kind="compute"}', "2x60", "90x60")],
    "SrgmSourceIsSilent": [(f"srgm_source_silence_seconds{SOURCE}", "500000x60", "700000x60")],
    "SrgmSyncFails": [(f"srgm_source_sync_failed{SOURCE}", "0x60", "1x60")],
    "SrgmVerdictIsNoLongerGo": [
        ('srgm_forecast_verdict{project="shop", release="2.0", verdict="go"}', "1x49 0x4 1x6", "1x20 0x40"),
        ('srgm_forecast_verdict{project="shop", release="2.0", verdict="no-go"}', "0x49 1x4 0x6", "0x20 1x40"),
        ('srgm_forecast_verdict{project="shop", release="3.0", verdict="go"}', "0x60", "0x60"),
        ('srgm_forecast_verdict{project="shop", release="3.0", verdict="no-go"}', "1x60", "1x60"),
    ],
}


def firing(alerts, series):
    """A promtool test: just these alerts fire after 55 minutes of these series."""
    return {
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in series],
        "promql_expr_test": [
            {
                "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                "eval_time": "55m",
                "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1} for alert in alerts],
            }
        ],
    }


def test_each_alert_fires_in_its_trouble_and_not_otherwise(promtool, tmp_path):
    assert {rule["alert"] for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]} == set(SCENES)
    tests = [
        firing([alert] * troubled, [(name, values[troubled]) for name, *values in series])
        for alert, series in SCENES.items()
        for troubled in (False, True)
    ]
    (tmp_path / "tests.yaml").write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": tests}))
    promtool("test", "rules", tmp_path / "tests.yaml")


def test_a_new_servers_first_burst_of_refused_webhooks_fires_the_alert(promtool, processes, tmp_path):
    _, client = processes.serve()
    client.post("/v1/projects", json={"slug": "shop"})
    _, source = connect(client, "/v1/projects/shop", "github")

    def scrape():
        return dict(re.findall(r"(?m)^(srgm_requests_total{.*}) (\S+)$", client.get("/metrics").text))

    before = scrape()
    assert {client.post(source["webhook_url"], json={}).status_code for _ in range(5)} == {401}
    series = [(name, f"{before.get(name, '_')}x30 {count}x30") for name, count in scrape().items()]
    tests = {"rule_files": [str(RULES)], "tests": [firing(["SrgmWebhooksAreRefused"], series)]}
    (tmp_path / "tests.yaml").write_text(yaml.safe_dump(tests))
    promtool("test", "rules", tmp_path / "tests.yaml")
