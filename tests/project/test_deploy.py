"""What every recipe promises: mutual TLS, no open port or dashboard, and no root."""

import os
import re
import runpy
import shlex
import ssl
import subprocess
import sys

import dask
import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker
from paths import ROOT

DEPLOY = ROOT / "deploy"
ROLES = ("scheduler", "worker", "client")
COMM = "DASK_DISTRIBUTED__COMM__"


def make_certificates(*arguments, **options):
    command = [DEPLOY / "make-certificates.sh", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def tls_files(role, environment):
    """The authority, certificate and key that dask itself takes from this environment."""
    settings = dask.config.collect_env(environment)
    assert dask.config.get("distributed.comm.require-encryption", config=settings) is True
    keys = ("ca-file", f"{role}.cert", f"{role}.key")
    return [dask.config.get(f"distributed.comm.tls.{key}", config=settings) for key in keys]


def assert_private_server(role, arguments):
    command = {"scheduler": dask_scheduler, "worker": dask_worker}[role].main
    flags = command.make_context(role, list(arguments)).params
    assert not flags["dashboard"]
    assert flags["dashboard_address"].startswith("127.0.0.1:")
    assert flags["protocol"] == "tls" if role == "scheduler" else flags["scheduler"].startswith("tls://")


def kubernetes_objects():
    paths = (DEPLOY / "kubernetes").glob("*.yaml")
    return {item["kind"]: item for path in paths for item in yaml.safe_load_all(path.read_text())}


@pytest.mark.posix
def test_certificates_are_private_and_signed_by_one_authority(tmp_path):
    name = "-a folder; $(touch ran)"
    assert make_certificates(name, cwd=tmp_path).returncode == 0
    [folder] = tmp_path.iterdir()
    assert folder.name == name
    assert set(os.listdir(folder)) == {"ca.pem", *(f"{r}.{kind}" for r in ROLES for kind in ("pem", "key"))}
    assert not any(path.stat().st_mode & 0o077 for path in [folder, *folder.iterdir()])
    for role in ROLES:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
            folder / f"{role}.pem", folder / f"{role}.key"
        )
        verify = ["openssl", "verify", "-x509_strict", "-CAfile", "ca.pem", f"{role}.pem"]
        assert subprocess.run(verify, cwd=folder, check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"), [([], "usage"), (["."], "exists"), (["new", "a year"], "whole number")]
)
@pytest.mark.posix
def test_the_certificate_script_refuses_wrong_arguments(tmp_path, arguments, words):
    done = make_certificates(*arguments, cwd=tmp_path)
    assert done.returncode
    assert words in done.stderr
    assert not os.listdir(tmp_path)


def test_the_image_installs_the_checkout_and_drops_root():
    text = (DEPLOY / "Dockerfile").read_text()
    assert re.findall(r"pip install .* (\S+)$", text, re.MULTILINE) == ['"/source[s3]"']
    assert re.search(r"^USER [1-9]", text.rsplit("FROM", 1)[1], re.MULTILINE)
    assert "EXPOSE" not in text
    ignored = (DEPLOY.parent / ".dockerignore").read_text().splitlines()
    assert {"*", "!dqtree", "!scheduler", "!storage", "!pyproject.toml", "!README.md", "!LICENSE"} <= set(
        ignored
    )


@pytest.mark.parametrize("role", ROLES)
def test_compose(role):
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    assert set(compose["services"]) == set(ROLES)
    service = compose["services"][role]
    assert not {"ports", "network_mode", "privileged"} & set(service)
    assert re.search(r":-[1-9]", service["user"])
    assert service["secrets"] == ["ca.pem", f"{role}.pem", f"{role}.key"]
    assert set(service["secrets"]) <= set(compose["secrets"])
    assert tls_files(role, service["environment"]) == [f"/run/secrets/{name}" for name in service["secrets"]]
    if role != "client":
        assert service["command"][:2] == ["dask", role]
        assert_private_server(role, service["command"][2:])


def test_compose_gives_those_who_write_results_one_writable_folder():
    """The command writes the outputs, and the workers the shards of an import, under the same path."""
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    folder = f"${{DQTREE_DATA:-./data}}:{services['client']['working_dir']}"
    assert services["client"]["volumes"] == services["worker"]["volumes"] == [folder]
    assert services["client"]["user"] == services["worker"]["user"]


@pytest.mark.parametrize("role", ROLES)
def test_kubernetes_pods(role):
    objects = kubernetes_objects()
    pod = (objects["DaskCluster"]["spec"].get(role) or objects["Job"]["spec"]["template"])["spec"]
    [container] = pod["containers"]
    assert pod["securityContext"]["runAsNonRoot"]
    assert not pod.get("hostNetwork")
    assert not any("hostPort" in port for port in container.get("ports", []))
    environment = {variable["name"]: variable["value"] for variable in container["env"]}
    mounted = [f"/tls/{item['path']}" for item in pod["volumes"][0]["secret"]["items"]]
    assert tls_files(role, environment) == mounted
    if role == "client":
        assert "tls://dqtree-scheduler:8786" in container["args"]
    else:
        assert container["args"][:2] == ["dask", role]
        assert_private_server(role, container["args"][2:])


def test_kubernetes_lets_in_only_its_own_pods():
    objects = kubernetes_objects()
    service = objects["DaskCluster"]["spec"]["scheduler"]["service"]
    assert (service["type"], [port["port"] for port in service["ports"]]) == ("ClusterIP", [8786])
    ours = {"matchLabels": {"dask.org/cluster-name": objects["DaskCluster"]["metadata"]["name"]}}
    policy = objects["NetworkPolicy"]["spec"]
    assert (policy["podSelector"], policy["ingress"]) == (ours, [{"from": [{"podSelector": ours}]}])
    assert objects["Job"]["spec"]["template"]["metadata"]["labels"] == ours["matchLabels"]


@pytest.mark.posix
def test_slurm_jobs_use_tls_and_quote_their_paths(tmp_path):
    folder = tmp_path / "it's $(here)"
    make_certificates(folder)
    recipe = runpy.run_path(str(DEPLOY / "slurm.py"))
    options = recipe["parser"]().parse_args(["--certificates", str(folder), "--interface", "lo", "infer"])
    settings = dask.config.collect_env(recipe["tls_environment"](folder))["distributed"]["comm"]
    flat = {f"distributed.comm.tls.{key}": value for key, value in settings.pop("tls").items()}
    with dask.config.set(flat), recipe["start_cluster"](options) as cluster:
        assert cluster.scheduler_address.startswith("tls://127.0.0.1:")
        assert cluster.scheduler.http_server.address == "127.0.0.1"
        *prologue, worker = cluster.job_script().strip().splitlines()
    assert_private_server("worker", shlex.split(worker)[3:])
    printed = subprocess.check_output(["sh", "-c", "\n".join([*prologue, "env"])], text=True)
    environment = dict(line.split("=", 1) for line in printed.splitlines() if line.startswith(COMM))
    assert tls_files("worker", environment) == [
        str(folder / n) for n in ("ca.pem", "worker.pem", "worker.key")
    ]


@pytest.mark.parametrize(
    ("sbatch", "words"),
    [
        ("echo 'invalid partition' >&2; exit 1", "refuses the workers' job: invalid partition"),
        ('test "$1" = --test-only', "no job is left"),
        ("echo Submitted batch job 7", "no job is left"),
    ],
)
@pytest.mark.posix
def test_slurm_stops_when_no_job_can_start(tmp_path, sbatch, words):
    make_certificates(tmp_path / "tls")
    for name, script in {"sbatch": sbatch, "squeue": "true", "scancel": "true"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    run = f"runpy.run_path({str(DEPLOY / 'slurm.py')!r}, run_name='__main__')"
    code = f"import os, runpy; os.geteuid = lambda: 1; {run}"
    command = [sys.executable, "-c", code, "--certificates", tmp_path / "tls", "--interface", "lo", "infer"]
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=100, check=False)
    assert (done.returncode, words in done.stderr) == (1, True), done.stderr
