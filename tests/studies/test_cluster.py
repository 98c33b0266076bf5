# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask cluster that fails gets a message that names the machine."""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import dask
import pytest
from distributed import LocalCluster
from gnuradio.zcnoma import design
from gnuradio.zcnoma.scaling.rule import RuleError
from gnuradio.zcnoma.studies import cluster as module
from gnuradio.zcnoma.studies.cluster import run_on_cluster

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler without workers."""
    with (
        dask.config.set(temporary_directory=str(tmp_path)),
        LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as made,
    ):
        yield made


@pytest.fixture
def add_worker(cluster, tmp_path):
    """Starts a worker, and gives its process and its address."""

    def add(**changes):
        before = set(cluster.scheduler.workers)
        words = ["-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        process = stack.enter_context(
            subprocess.Popen(
                [sys.executable, *words, "--nthreads", "1", *LOCAL],
                cwd=tmp_path,
                env=os.environ | {"TMPDIR": str(tmp_path)} | changes,
                stderr=subprocess.DEVNULL,
            )
        )
        stack.callback(process.kill)
        while not (new := set(cluster.scheduler.workers) - before):
            assert process.poll() is None
            time.sleep(0.05)
        return process, new.pop()

    with ExitStack() as stack:
        yield add


def impatient():
    return dask.config.set({"distributed.scheduler.no-workers-timeout": "0.5s"})


def test_a_cluster_without_workers_is_named(cluster):
    address = cluster.scheduler_address
    with impatient(), pytest.raises(OSError, match=f"{address} has had no workers for 0.5 s"):
        list(run_on_cluster([int], address))


def test_a_scheduler_that_closes_is_named(cluster, add_worker):
    add_worker()
    address = cluster.scheduler_address
    results = run_on_cluster([lambda: 0, partial(time.sleep, 600)], address)
    assert next(results) == 0
    cluster.close()
    with pytest.raises(OSError, match=f"scheduler at {address}"):
        next(results)


def test_a_worker_without_the_module_is_named(cluster, add_worker, tmp_path):
    (tmp_path / "gnuradio").mkdir()
    (tmp_path / "gnuradio/__init__.py").touch()
    _, address = add_worker(PYTHONPATH=str(tmp_path))
    with pytest.raises(OSError, match=f"worker {address} cannot load gr-zcnoma"):
        list(run_on_cluster([partial(module.tell, "")], cluster.scheduler_address))


def test_a_lost_worker_is_named_and_another_does_its_work(cluster, add_worker, tmp_path, capfd):
    (_, one), (_, two) = add_worker(), add_worker()
    once = f"import os\nif not os.path.exists({str(tmp_path / 'once')!r}):\n"
    once += f"    os.mkdir({str(tmp_path / 'once')!r}); os._exit(1)\nimport time; time.sleep(1)"
    assert list(run_on_cluster([partial(exec, once, {})], cluster.scheduler_address)) == [None]
    (left,) = cluster.scheduler.workers
    (lost,) = {one, two} - {left}
    assert f"worker {lost} has gone" in capfd.readouterr().err

    with pytest.raises(ValueError, match=f"worker {left} on .* failed.*seven"):
        list(run_on_cluster([partial(int, "seven")], cluster.scheduler_address))
    with pytest.raises(RuleError, match=r"^the rule rule returned p2 = 2.* h21 = 3"):
        loud = partial(design, 1, 3, 1, criterion=lambda *_: (1, 2))
        list(run_on_cluster([loud], cluster.scheduler_address))
    with impatient(), pytest.raises(OSError, match=re.escape(f"it lost the Dask worker {left}")):
        list(run_on_cluster([partial(os._exit, 1)], cluster.scheduler_address))
