"""Batches on a real Dask scheduler and workers, on loopback."""

import os
from pathlib import Path

import psutil
import pytest

import linepack
from linepack._studies import cluster as connection

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its workers run in another folder than the tests, where a relative path leads nowhere."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("elsewhere"))
        started = distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=os.getcwd(),
        )
    with started:
        yield started


def test_files_travel_and_local_workers_would_do_the_same(cluster, archive):
    linepack.optimize(linepack.read(archive, nomination="tuesday")).save("yesterday")
    job = {"out": "out", "common": "shape.csv", "start": "yesterday"}
    table = linepack.batch(archive, **job, scheduler=cluster.scheduler_address)
    case = linepack.read(archive, "shape.csv", nomination="tuesday")
    alone = linepack.optimize(case, start="yesterday")
    assert list(table.status) == ["verified", "verified", "invalid", "verified"]
    saved = linepack.load(Path("out", table.folder[3]))
    assert saved.energy_mwh == pytest.approx(alone.energy_mwh)
    assert saved.summary["inputs"] == alone.summary["inputs"]

    lines = []
    linepack.batch(archive, **job, nomination="*day", progress=lines.append)
    assert len(lines) == 3 and all("kept" in line for line in lines)


def test_a_bad_option_comes_back_from_a_worker(cluster, here):
    with pytest.raises(linepack.InputError, match="smoothing is -1"):
        linepack.batch("case", out="out", smoothing=-1, scheduler=cluster.scheduler_address)


def test_another_version_is_refused(cluster, here, monkeypatch):
    monkeypatch.setattr(connection, "__version__", "99")
    with pytest.raises(
        linepack.InputError, match=f"127.0.0.1: it has Linepack {linepack.__version__}"
    ):
        linepack.batch("case", out="out", scheduler=cluster.scheduler_address)


def test_a_killed_worker_loses_nothing(cluster, days):
    victim = psutil.Process(cluster.workers[0].pid)

    def kill(line):
        if line.startswith("1/"):
            victim.kill()

    files = days(**{f"day{n}": 0.8 + n / 50 for n in range(6)})
    address = cluster.scheduler_address
    table = linepack.batch("case", *files, out="out", scheduler=address, progress=kill)
    assert not victim.is_running() or victim.status() == psutil.STATUS_ZOMBIE
    assert list(table.status) == ["verified"] * 6
    assert list(table.energy_mwh) == sorted(set(table.energy_mwh))
