"""One plan may use several cores, and comes out the same on any number."""

import threading

import pytest
from networks import random_network

import linepack
from linepack import _cores
from linepack._api import batch_work
from linepack._cores import run_jobs, thread_limit, usable_cores
from linepack._solver import ldl


@pytest.fixture(autouse=True)
def no_limits(monkeypatch):
    for name in ("LINEPACK_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


def test_a_plan_is_the_same_on_any_number_of_threads(monkeypatch):
    case, plans, pieces = random_network(1, size=30), [], set()

    def counted(job, prerequisites):
        pieces.add(len(prerequisites))
        return run_jobs(job, prerequisites)

    monkeypatch.setattr(ldl, "run_jobs", counted)
    for threads in ("1", "3"):
        monkeypatch.setenv("LINEPACK_THREADS", threads)
        plans.append(linepack.optimize(case, steps=72))
    assert max(pieces) > 2
    assert plans[0].status == "verified"
    assert plans[0].schedule.equals(plans[1].schedule)
    assert plans[0].junctions.equals(plans[1].junctions)


def test_the_limit_is_ours_or_else_that_of_openmp(monkeypatch):
    monkeypatch.setattr(_cores, "usable_cores", lambda: 8)
    assert thread_limit() == 8
    for allotted, limit in (("3,1", 3), ("64", 8), ("any", 8)):
        monkeypatch.setenv("OMP_NUM_THREADS", allotted)
        assert thread_limit() == limit
    monkeypatch.setenv("LINEPACK_THREADS", "5")
    assert thread_limit() == 5


@pytest.mark.parametrize("bad", ["0", "-1", "all", "1.5"])
def test_a_bad_limit_is_refused(monkeypatch, bad):
    monkeypatch.setenv("LINEPACK_THREADS", bad)
    with pytest.raises(linepack.InputError, match="LINEPACK_THREADS"):
        thread_limit()


def test_a_scenario_of_a_batch_keeps_to_one_thread(monkeypatch):
    def limit_as_a_fault(_):
        raise RuntimeError(f"{thread_limit()} threads")

    class Task:
        version = linepack.__version__

    monkeypatch.setattr(batch_work, "_plan", limit_as_a_fault)
    monkeypatch.setenv("LINEPACK_THREADS", str(usable_cores() + 1))
    assert "'1 threads'" in batch_work.plan_scenario(Task).message
    assert thread_limit() == usable_cores() + 1


def test_jobs_run_side_by_side_and_after_their_prerequisites(monkeypatch):
    monkeypatch.setenv("LINEPACK_THREADS", "3")
    both, ended, before = threading.Barrier(2, timeout=60), [], threading.active_count()

    def job(number):
        if number < 2:
            both.wait()
        ended.append(number)
        return number**2

    assert run_jobs(job, [[], [], [0, 1], [2]]) == [0, 1, 4, 9]
    assert ended[2:] == [2, 3]
    assert threading.active_count() <= before


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_a_job_that_fails_ends_the_others(monkeypatch, error):
    monkeypatch.setenv("LINEPACK_THREADS", "3")
    begun = []

    def job(number):
        begun.append(number)
        raise error

    with pytest.raises(error):
        run_jobs(job, [[], [0], [1]])
    assert begun == [0]


def test_the_caller_works_alone_if_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setenv("LINEPACK_THREADS", "3")
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert run_jobs(str, [[], [], [0, 1]]) == ["0", "1", "2"]
