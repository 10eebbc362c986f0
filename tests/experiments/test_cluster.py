"""A real Dask scheduler and two worker processes, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
from distributed import LocalCluster

import rhfs
from rhfs.experiments import Budget, Study, executors, read_runs, run_study

SHOPS = [rhfs.generate("small", jobs=8, stages=3, seed=seed) for seed in (1, 2)]
SETTINGS = {"seeds": [1, 2, 3], "budgets": [Budget(max_evaluations=200)]}

WORKER = """
import asyncio, sys, distributed

async def serve():
    async with distributed.Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False,
        dashboard_address="127.0.0.1:0", local_directory=sys.argv[2],
    ) as worker:
        await worker.finished()

asyncio.run(serve())
"""


@pytest.fixture
def cluster(tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=0, protocol="tcp://", scheduler_kwargs={"dashboard": False}, **loopback
    ) as cluster:
        command = [sys.executable, "-c", WORKER, cluster.scheduler_address, tmp_path]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            yield cluster, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_cluster_that_loses_a_worker_and_then_its_scheduler(cluster, tmp_path):
    cluster, workers = cluster

    @dataclass(frozen=True)
    class Fatal:
        """SA, but the first worker to finish a search is killed before it can report."""

        name = "fatal"
        marker: str

        def search(self, run):
            reason = rhfs.Annealing().search(run)
            with suppress(FileExistsError):
                Path(self.marker).touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            return reason

    address = cluster.scheduler_address
    study = Study(SHOPS, ["vns-pa", "auto", Fatal(str(tmp_path / "killed"))], **SETTINGS)
    remote = run_study(study, tmp_path / "remote", scheduler=address)
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert (remote.made, remote.failed) == (18, ())
    local = run_study(study, tmp_path / "local")
    outcomes = [
        [(run.key, run.pair, run.evaluations) for run in result.runs] for result in (remote, local)
    ]
    assert outcomes[0] == outcomes[1]

    def close_midway(now):
        if now.done == 2:
            cluster.close()

    with pytest.raises(rhfs.InputError, match="lost the Dask scheduler"):
        run_study(study, tmp_path / "cut", scheduler=address, progress=close_midway)
    stored = read_runs(tmp_path / "cut")
    assert 2 <= len(stored) < 18
    assert not any(run.error for run in stored)


def test_an_address_where_no_scheduler_listens(tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(rhfs.InputError, match="cannot reach a Dask scheduler"):
            run_study(Study(SHOPS, ["sa"]), tmp_path, scheduler=address)
