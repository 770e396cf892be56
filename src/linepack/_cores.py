"""Sharing work among the machine's cores. What is shared out must not depend on their number."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from linepack._errors import InputError

Result = TypeVar("Result")

_IS_ON_ONE_THREAD = ContextVar("is_on_one_thread", default=False)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def on_one_thread() -> Iterator[None]:
    """For one of many plans that are made side by side, and so use the cores already."""
    token = _IS_ON_ONE_THREAD.set(True)
    try:
        yield
    finally:
        _IS_ON_ONE_THREAD.reset(token)


def thread_limit() -> int:
    """For one plan. Job schedulers set OpenMP's variable, to keep a job to its own cores."""
    if _IS_ON_ONE_THREAD.get():
        return 1
    if asked := os.environ.get("LINEPACK_THREADS", "").strip():
        if not asked.isdecimal() or not int(asked):
            raise InputError(
                f"The environment variable LINEPACK_THREADS is {asked!r}. "
                "Give a whole number from 1 up, or unset it."
            )
        return int(asked)
    allotted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(int(allotted) or 1, usable_cores()) if allotted.isdecimal() else usable_cores()


def run_jobs(job: Callable[[int], Result], prerequisites: Sequence[Sequence[int]]) -> list[Result]:
    """job(0), job(1) and so on, each once the earlier ones that it needs are done.

    The caller's thread works too, and no other outlives the call, so a process may still fork.
    """
    numbers = range(len(prerequisites))
    if len(numbers) == 1 or (count := min(thread_limit(), len(numbers))) == 1:
        return [job(number) for number in numbers]
    waiting, done = iter(numbers), [threading.Event() for _ in numbers]
    results, errors = dict[int, Result](), list[BaseException]()

    def work() -> None:
        try:
            for number in waiting:
                for earlier in prerequisites[number]:
                    done[earlier].wait()
                if errors:
                    return
                results[number] = job(number)
                done[number].set()
        except BaseException as error:  # Ctrl-C too must free those that wait.
            errors.append(error)
            for each in done:
                each.set()

    helpers = []
    with suppress(RuntimeError):  # The system may grant no more threads, and none is needed.
        for _ in range(count - 1):
            (helper := threading.Thread(target=work, name="linepack", daemon=True)).start()
            helpers.append(helper)
    work()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return [results[number] for number in numbers]
