"""Real clusters with mutual TLS: on loopback, and across network namespaces."""

import contextlib
import os
import subprocess

import pytest
from clusters import DASK, free_port
from command import DQTREE, run, wait_until
from namespaces import Host, Network, Unavailable
from paths import ROOT

MAKE_CERTIFICATES = ROOT / "deploy" / "make-certificates.sh"
LOOPBACK = Host("127.0.0.1")
NO_HTTP = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
TLS = "DASK_DISTRIBUTED__COMM__TLS__"


def credentials(folder, role):
    return {
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
        f"{TLS}CA_FILE": str(folder / "ca.pem"),
        f"{TLS}{role.upper()}__CERT": str(folder / f"{role}.pem"),
        f"{TLS}{role.upper()}__KEY": str(folder / f"{role}.key"),
    }


class SecureCluster(contextlib.ExitStack):
    def __init__(self, folder, certificates):
        super().__init__()
        self.folder, self.certificates, self.servers = folder, certificates, []

    def start(self, scheduler, workers):
        self.address = f"tls://{scheduler.address}:{free_port()}"
        self._serve(scheduler, "scheduler", ["--host", self.address])
        arguments = [self.address, "--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
        logs = [self._serve(host, "worker", [*arguments, "--host", host.address]) for host in workers]
        wait_until(lambda: all("Registered to" in log.read_text() for log in logs))

    def infer(self, host, *arguments):
        command = [*DQTREE, "infer", *arguments, "--scheduler", self.address]
        return self._spawn(host, "client", command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def _serve(self, host, role, arguments):
        log = self.folder / f"{role}-{len(self.servers)}.log"
        with open(log, "wb") as stream:
            self.servers.append(self._spawn(host, role, [*DASK, role, *arguments, *NO_HTTP], stderr=stream))
        return log

    def _spawn(self, host, role, command, **options):
        environment = os.environ | credentials(self.certificates, role)
        process = subprocess.Popen([*host.wrapper, *command], env=environment, cwd=self.folder, **options)
        self.enter_context(process)
        self.callback(process.kill)
        return process


def finished(process):
    tree, messages = process.communicate(timeout=300)
    assert process.returncode == 0, messages
    assert "Traceback" not in messages
    return tree, messages


def open_ports(host):
    listing = subprocess.check_output([*host.wrapper, "ss", "-Hltn"], text=True)
    return [line for line in listing.splitlines() if not line.split()[3].startswith("127.0.0.1:")]


def make_certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls") / "certificates"
    subprocess.run([MAKE_CERTIFICATES, folder], check=True)
    return folder


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory)


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    return make_certificates(tmp_path_factory)


@pytest.fixture(scope="module")
def loopback(tmp_path_factory, certificates):
    with SecureCluster(tmp_path_factory.mktemp("loopback"), certificates) as cluster:
        cluster.start(LOOPBACK, [LOOPBACK])
        yield cluster


@pytest.fixture
def network():
    with contextlib.ExitStack() as stack:
        try:
            made = stack.enter_context(Network())
        except Unavailable as reason:
            pytest.skip(f"cannot make network namespaces: {reason}")
        yield made


@pytest.mark.posix
def test_tls_on_loopback_gives_the_tree_of_one_thread(loopback, example):
    expected = run("infer", example, "--threads", 1).stdout
    assert finished(loopback.infer(LOOPBACK, example))[0] == expected


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("no configuration", "no certificate is set"),
        ("no certificate", "no certificate is set"),
        ("foreign certificate", "closed the connection"),
        ("foreign authority", "another authority"),
        ("missing file", "absent.key"),
        ("no TLS", "tls://"),
    ],
)
@pytest.mark.posix
def test_a_client_without_the_right_certificate_is_turned_away(loopback, foreign, example, case, words):
    authority = {f"{TLS}CA_FILE": str(loopback.certificates / "ca.pem")}
    settings = {
        "no certificate": authority,
        "foreign certificate": credentials(foreign, "client") | authority,
        "foreign authority": credentials(foreign, "client"),
        "missing file": credentials(foreign, "client") | {f"{TLS}CLIENT__KEY": str(foreign / "absent.key")},
    }.get(case, {})
    address = loopback.address.replace("tls", "tcp") if case == "no TLS" else loopback.address
    done = run("infer", example, "--scheduler", address, "--timeout", 2, status=1, env=os.environ | settings)
    assert done.stdout == ""
    [message] = done.stderr.splitlines()
    assert address in message
    assert words in message


@pytest.mark.linux
def test_hosts_give_the_tree_of_one_thread_even_when_a_worker_is_cut_off(
    network, certificates, noisy_genes, tmp_path
):
    arguments = [noisy_genes, "--effort", "2"]
    expected = run("infer", *arguments, "--threads", 1).stdout
    client, scheduler, *workers = (network.add_host() for _ in range(4))
    with SecureCluster(tmp_path, certificates) as cluster:
        cluster.start(scheduler, workers)
        for host in (scheduler, *workers):
            assert len(open_ports(host)) == 1, "only the TLS port may face the network"
        assert finished(cluster.infer(client, *arguments))[0] == expected

        process = cluster.infer(client, *arguments, "--timeout", "6", "--checkpoint", "progress")
        wait_until(lambda: (tmp_path / "progress" / "checkpoint.json").exists() or process.poll() is not None)
        network.cut_off(workers[0])
        tree, messages = finished(process)
    assert f"lost the worker tls://{workers[0].address}:" in messages
    assert tree == expected
