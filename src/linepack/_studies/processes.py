"""Workers as processes on this machine.

The pools of `multiprocessing` would run the user's script again in each worker, and one killed
worker breaks them for every task. These are plain interpreters, each with a pipe of its own.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from linepack._studies.task import CRASHED, Result, Task, Work

_TRIES = 3
_EXIT_WAIT_S = 5.0
_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}


class Processes:
    """Each thread here minds one process, and replaces it if it dies."""

    def __init__(self, work: Work, count: int) -> None:
        self._work, self._count = work, count
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="linepack")
        self._by_thread: dict[int, _Process] = {}
        self._lock, self._is_closed = threading.Lock(), False

    def capacity(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[Result]:
        return self._threads.submit(self._run, task)

    def result(self, future: Future[Result]) -> Result:
        return future.result()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for process in self._by_thread.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._by_thread.values():
            process.release()

    def _run(self, task: Task) -> Result:
        thread, cause = threading.get_ident(), ""
        for _ in range(_TRIES):
            with self._lock:
                if self._is_closed:
                    break
                if thread not in self._by_thread:
                    self._by_thread[thread] = _Process()
                process = self._by_thread[thread]
            try:
                return process.call(self._work, task)
            except (EOFError, OSError, pickle.UnpicklingError):
                with self._lock:
                    del self._by_thread[thread]
                cause = process.release()
        return Result(
            status=CRASHED,
            message=f"Its worker died {_TRIES} times ({cause}). If memory ran out, run the batch "
            "again with fewer workers.",
        )


class _Process:
    def __init__(self) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (`release` closes it)
        path = os.pathsep.join(os.path.abspath(each) for each in sys.path)
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "linepack._studies.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path},
        )

    def call(self, work: Work, task: Task) -> Result:
        assert self._child.stdin and self._child.stdout
        self._child.stdin.write(pickle.dumps((work, task)))
        self._child.stdin.flush()
        answer: Result | Exception = pickle.load(self._child.stdout)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def kill(self) -> None:
        self._child.kill()

    def release(self) -> str:
        """Release all that the process held, and say how it ended."""
        with suppress(subprocess.TimeoutExpired):  # Its pipe closes a moment before it ends.
            self._child.wait(_EXIT_WAIT_S)
        self.kill()
        status = self._child.wait()
        for pipe in filter(None, (self._child.stdin, self._child.stdout)):
            with suppress(OSError):
                pipe.close()
        with self._output:
            self._output.seek(0)
            last_line = self._output.read().decode(errors="replace").strip().splitlines()[-1:]
        ending = f"signal {-status}" if status < 0 else f"exit status {status}"
        return ": ".join((ending, *last_line))
