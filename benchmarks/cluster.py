"""A build on two local Dask workers, of which one is killed."""

import os
import resource
import signal
from pathlib import Path

import cdisc
from benchmarks.measuring import Cost, mib, of_call


def _peak() -> float:
    return mib(resource.getrusage(resource.RUSAGE_SELF))


def build_losing_a_worker(spec: Path, sdtm: Path, out: Path, partitions: int) -> Cost:
    """With the highest peak memory of this process and the workers."""
    from distributed import LocalCluster

    cluster = LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, memory_limit="2GiB")
    with cluster, cluster.get_client() as client:
        doomed, peaks = min(client.run(os.getpid).values()), []

        def kill(what: str, *_: int) -> None:
            if what.startswith("Built part 2 "):
                peaks.extend(client.run(_peak).values())
                os.kill(doomed, signal.SIGKILL)

        address = cluster.scheduler_address
        cost = of_call(lambda: cdisc.build(spec, sdtm, out, partitions=partitions, scheduler=address, progress=kill))
        if doomed in client.run(os.getpid).values():
            raise RuntimeError("no worker was killed")
        return Cost(cost.wall, cost.cpu, max(cost.mib, *peaks, *client.run(_peak).values()))
