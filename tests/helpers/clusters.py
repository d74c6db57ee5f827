"""Real `dask scheduler` and `dask worker` processes on loopback."""

import contextlib
import os
import socket
import subprocess
import sys

from command import wait_until
from distributed import Client

DASK = [sys.executable, "-m", "dask"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.address = f"tcp://127.0.0.1:{free_port()}"

    def __enter__(self):
        where = ["--host", self.address, "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        self.scheduler = self.start([*DASK, "scheduler", *where])
        self.client = Client(self.address, timeout=60, set_as_default=False)
        self.callback(self._close_client)
        return self

    def start(self, command, **options):
        log = self.enter_context(open(self.folder / "cluster.log", "ab"))  # noqa: SIM115
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=self.folder, **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def add_worker(self, name, *arguments, **options):
        process = self.start_worker(name, *arguments, **options)
        wait_until(lambda: name in self.workers())
        return process

    def start_worker(self, name, threads=1, wrapper=(), arguments=(), environment=None):
        where = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        what = ["--name", name, "--nthreads", str(threads), "--no-nanny", "--local-directory", self.folder]
        command = [*wrapper, *DASK, "worker", self.address, *where, *what, *arguments]
        return self.start(command, env=os.environ | (environment or {}))

    def set_paused(self, name, is_paused):
        """As dask does when memory runs short."""

        def set_limit(dask_worker):
            dask_worker.memory_manager.memory_pause_fraction = 1e-6 if is_paused else 0.8

        addresses = [
            at for at, worker in self.client.scheduler_info(-1)["workers"].items() if worker["name"] == name
        ]
        self.client.run(set_limit, workers=addresses)

    def move_all_results(self):
        """Do what `client.rebalance()` does where memory is uneven: move each result to another worker."""

        async def move(dask_scheduler):
            workers = list(dask_scheduler.running)
            moves = [
                (worker, other, task)
                for worker, other in zip(workers, workers[1:] + workers[:1], strict=True)
                for task in worker.has_what
                if other not in task.who_has
            ]
            await dask_scheduler._rebalance_move_data(moves, "test")

        self.client.run_on_scheduler(move)

    def workers(self):
        return {worker["name"]: worker for worker in self.client.scheduler_info(-1)["workers"].values()}

    def shards_held(self):
        """How many prepared shards each worker keeps, by name."""

        def count(dask_worker):
            module = sys.modules.get("dqtree.scheduler.worker")
            return dask_worker.name, sum(
                run.engine.cache.shards_held for run in getattr(module, "runs", {}).values()
            )

        return dict(self.client.run(count).values())

    def _close_client(self):
        with contextlib.suppress(Exception):  # a test may have killed the scheduler
            self.client.close(timeout=2)
