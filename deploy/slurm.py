"""Run one dqtree command on workers that Slurm starts, with mutual TLS.

python deploy/slurm.py --certificates certificates --jobs 8 -- infer genes.nwk -o species.nwk
"""

import argparse
import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import dask
from dask_jobqueue import SLURMCluster

_QUEUE_SECONDS = 10
_ROLES = ("scheduler", "worker", "client")
_NO_HTTP = "127.0.0.1:0"  # dask serves HTTP even without a dashboard, and by default on all interfaces


def parser() -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    flags.add_argument("--certificates", type=Path, required=True, help="a folder that all nodes see")
    flags.add_argument("--jobs", type=int, default=4, help="Slurm jobs, of one worker each")
    flags.add_argument("--cores", type=int, default=8, help="for each job")
    flags.add_argument("--memory", default="16GiB", help="for each job")
    flags.add_argument("--walltime", default="04:00:00")
    flags.add_argument("--queue", help="Slurm's partition")
    flags.add_argument("--account")
    flags.add_argument("--interface", help="the network between the nodes, such as ib0")
    flags.add_argument("command", nargs="+", help="after --, the arguments of dqtree")
    return flags


def tls_environment(folder: Path) -> dict[str, str]:
    folder = folder.resolve()
    settings = {"REQUIRE_ENCRYPTION": "True", "TLS__CA_FILE": str(folder / "ca.pem")}
    for role in _ROLES:
        settings[f"TLS__{role.upper()}__CERT"] = str(folder / f"{role}.pem")
        settings[f"TLS__{role.upper()}__KEY"] = str(folder / f"{role}.key")
    return {f"DASK_DISTRIBUTED__COMM__{key}": value for key, value in settings.items()}


def start_cluster(options: argparse.Namespace) -> SLURMCluster:
    """A scheduler in this process, with no jobs yet. dask's configuration must hold the certificates."""
    # dask-jobqueue would write the paths of a `security=` into the job script without quotes.
    exports = [f"export {k}={shlex.quote(v)}" for k, v in tls_environment(options.certificates).items()]
    return SLURMCluster(
        job_name="dqtree",
        cores=options.cores,
        processes=1,  # kernels release the interpreter lock, so threads use every core
        memory=options.memory,
        walltime=options.walltime,
        queue=options.queue,
        account=options.account,
        interface=options.interface,
        protocol="tls://",
        python=shlex.quote(sys.executable),
        job_script_prologue=[*exports, f"{shlex.quote(sys.executable)} -m dqtree compile"],
        worker_extra_args=["--no-dashboard", "--dashboard-address", _NO_HTTP],
        scheduler_options={"dashboard": False, "dashboard_address": _NO_HTTP},
    )


def submit_jobs(cluster: SLURMCluster, count: int) -> list[str]:
    """dask-jobqueue would only log a refusal, and wait for ever."""
    check = subprocess.run(
        ["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True
    )
    if check.returncode:
        sys.exit(f"sbatch refuses the workers' job: {check.stderr.strip()}")
    cluster.scale(jobs=count)
    with contextlib.suppress(RuntimeError):  # it has been logged, and some jobs may have got in
        cluster.sync(cluster._correct_state)
    return [job.job_id for job in cluster.workers.values() if job.job_id]


def await_first_worker(cluster: SLURMCluster, jobs: list[str]) -> None:
    """A queue may take far longer than dqtree's --timeout, so this waits for as long as a job is in it."""
    states = None
    while not cluster.scheduler.workers:
        listing = ["squeue", "--noheader", "--format", "%T (%r)", "--jobs", ",".join(jobs)]
        queue = subprocess.run(listing, capture_output=True, text=True) if jobs else None
        if queue is None or not (queue.stdout.strip() or "Unable to contact" in queue.stderr):
            sys.exit("no worker has started, and no job is left in the queue; see the slurm-*.out files")
        if states != (states := ", ".join(sorted(set(queue.stdout.splitlines())))):
            print(f"waiting for Slurm to start the first worker; the jobs are {states}", file=sys.stderr)
        with contextlib.suppress(TimeoutError):
            cluster.wait_for_workers(1, timeout=_QUEUE_SECONDS)


def main() -> int:
    flags = parser()
    options = flags.parse_args()
    if os.geteuid() == 0:
        flags.error("the workers would run as root; use an ordinary account")
    if not (options.certificates / "ca.pem").is_file():
        flags.error(f"{options.certificates} holds no ca.pem; make the folder with make-certificates.sh")
    if not shutil.which("sbatch"):
        flags.error("sbatch is not on the PATH; run this on a machine that can submit Slurm jobs")
    os.environ.update(tls_environment(options.certificates))
    dask.config.refresh()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the jobs are cancelled
    with start_cluster(options) as cluster:
        await_first_worker(cluster, submit_jobs(cluster, options.jobs))
        command = [sys.executable, "-m", "dqtree", *options.command, "--scheduler", cluster.scheduler_address]
        return subprocess.run(command, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
