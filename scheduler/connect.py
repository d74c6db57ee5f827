"""Start a local dask cluster, or connect to a running one."""

import contextlib
import logging
import tempfile
from collections.abc import Iterator

import dask
from distributed import Client, LocalCluster

from dqtree.storage.addresses import redacted
from dqtree.storage.errors import ClusterError, cause_of

_LOOPBACK = "127.0.0.1"
_CONFIG = {
    "distributed.admin.large-graph-warning-threshold": "1GB",  # large orders are meant
    "distributed.worker.profile.enabled": False,
}


@contextlib.contextmanager
def local_cluster(workers: int, memory: int) -> Iterator[Client]:
    with (
        dask.config.set(_CONFIG),
        tempfile.TemporaryDirectory(prefix="dqtree-workers-", ignore_cleanup_errors=True) as folder,
        dask.config.set({"temporary-directory": folder}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory // workers,
            host=_LOOPBACK,
            # dask serves HTTP even without a dashboard, and by default on all interfaces.
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextlib.contextmanager
def remote_cluster(address: str, timeout: float) -> Iterator[Client]:
    """Certificates for a tls:// address come from dask's own configuration."""
    with dask.config.set(_CONFIG):
        try:
            client = Client(address, timeout=timeout, set_as_default=False)
        except Exception as error:  # OSError, TimeoutError, SSLError, TypeError, ValueError, ...
            cause = cause_of(error.__cause__ or error)
            hint = "; check the certificates in dask's configuration" if address.startswith("tls") else ""
            raise ClusterError(redacted(f"cannot reach the scheduler at {address}: {cause}{hint}")) from None
        try:
            yield client
        finally:
            with contextlib.suppress(TimeoutError, OSError):
                client.close(timeout=2)
