"""Workers on a Dask cluster. Dask itself gives the task of a dead worker to another."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from urllib.parse import urlsplit

from linepack._errors import InputError, LinepackError
from linepack._studies.task import CRASHED, Result, Task, Work
from linepack._version import __version__

_RECOUNT_EVERY_S = 2.0
_SAME_VERSION = f"Install Linepack {__version__} for the scheduler and every worker."


class Cluster:
    def __init__(self, work: Work, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "A scheduler needs Dask. Install it with: pip install 'linepack[cluster]'"
            ) from None
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"{address}: no Dask scheduler answers here ({error}). Start one, and give the "
                "address that it prints, such as tcp://127.0.0.1:8786."
            ) from None
        self._work, self._address = work, address
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted_at = 0, -_RECOUNT_EVERY_S

    def warm_up(self, compile_kernels: Callable[[], str], tell: Callable[[str], None]) -> None:
        """Have one worker on each machine fill its cache. The function returns their version."""
        if not self._client.nthreads():
            tell(f"Waiting for a worker to join {self._address}")
            self._client.wait_for_workers(1)
        by_machine = {urlsplit(worker).hostname: worker for worker in self._client.nthreads()}
        tell("Preparing the workers: about half a minute, on a machine's first run only")
        futures = [
            self._client.submit(
                compile_kernels, workers=[worker], allow_other_workers=True, pure=False
            )
            for worker in by_machine.values()
        ]
        try:
            versions = self._client.gather(futures)
        except Exception as error:
            raise InputError(
                f"{self._address}: the cluster cannot run Linepack ({error!r}). {_SAME_VERSION}"
            ) from None
        for machine, version in zip(by_machine, versions, strict=True):
            if version != __version__:
                raise InputError(f"{machine}: it has Linepack {version}. {_SAME_VERSION}")

    def capacity(self) -> int:
        """Workers may come and go."""
        if time.monotonic() > self._counted_at + _RECOUNT_EVERY_S:
            self._require_connection()
            try:
                self._threads = sum(self._client.nthreads().values())
            except OSError:
                raise self._lost() from None
            self._counted_at = time.monotonic()
        return max(self._threads, 1)

    def submit(self, task: Task) -> Future[Result]:
        self._require_connection()
        future: Future[Result] = self._executor.submit(self._work, task)
        return future

    def result(self, future: Future[Result]) -> Result:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return Result(
                status=CRASHED,
                message="Every worker that tried it died. See their logs, and their memory limit.",
            )
        except (CancelledError, OSError):
            raise self._lost() from None
        except InputError:
            raise
        except Exception as error:  # Such as a worker that joined late, and lacks Linepack.
            return Result(status=CRASHED, message=f"Its worker failed ({error!r}). {_SAME_VERSION}")

    def close(self) -> None:
        self._client.close()

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> LinepackError:
        return LinepackError(
            f"{self._address}: the scheduler is gone. What was finished is kept: start it again, "
            "and run the same batch to resume."
        )
