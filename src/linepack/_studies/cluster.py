"""Workers on a Dask cluster. Dask itself gives the task of a dead worker to another."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from urllib.parse import urlsplit

from linepack._errors import InputError, LinepackError
from linepack._studies.task import CRASHED, Result, Task, Work
from linepack._version import __version__

_RECOUNT_EVERY_S, _LOOK_UP_EVERY_S = 2.0, 0.2
# Long enough for Dask to restart workers that died. Giving up loses nothing: a batch resumes.
_PATIENCE_S = 60.0
_DASK_LOGS = tuple(f"distributed.{part}" for part in ("batched", "client", "core", "utils"))
_SAME_VERSION = f"Install Linepack {__version__} for the scheduler and every worker."


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Dask logs a lost connection with tracebacks, where we say it in a line."""
    error = record.exc_info[1] if record.exc_info else None
    is_lost = isinstance(error, OSError | asyncio.CancelledError)
    return not (is_lost or str(record.msg).startswith("Failed to reconnect"))


class Cluster:
    def __init__(self, work: Work, address: str, tell: Callable[[str], None]) -> None:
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
        for name in _DASK_LOGS:
            logging.getLogger(name).addFilter(_is_worth_logging)
        self._work, self._address, self._tell = work, address, tell
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted_at = 0, -_RECOUNT_EVERY_S
        self._without_workers_since: float | None = None

    def warm_up(self, compile_kernels: Callable[[], str]) -> None:
        """Have one worker on each machine fill its cache. The function returns their version."""
        if not (workers := self._workers()):
            self._tell(f"Waiting for a worker to join {self._address}")
        while not workers:
            time.sleep(_LOOK_UP_EVERY_S)
            workers = self._workers()
        by_machine = {urlsplit(worker).hostname: worker for worker in workers}
        self._tell("Preparing the workers: about half a minute, on a machine's first run only")
        with self._connected():
            futures = [
                self._client.get_executor(
                    workers=[worker], allow_other_workers=True, pure=False
                ).submit(compile_kernels)
                for worker in by_machine.values()
            ]
        while wait(futures, _LOOK_UP_EVERY_S).not_done:
            self.capacity()
        try:
            versions = [future.result() for future in futures]
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            raise InputError(
                f"{self._address}: the cluster cannot run Linepack ({error!r}). {_SAME_VERSION}"
            ) from None
        for machine, version in zip(by_machine, versions, strict=True):
            if version != __version__:
                raise InputError(f"{machine}: it has Linepack {version}. {_SAME_VERSION}")

    def capacity(self) -> int:
        """Workers may come and go. If all stay away, the batch ends."""
        if (now := time.monotonic()) > self._counted_at + _RECOUNT_EVERY_S:
            self._threads, self._counted_at = sum(self._workers().values()), now
            if self._threads:
                self._without_workers_since = None
            elif self._without_workers_since is None:
                self._without_workers_since = now
                self._tell(
                    f"Every worker has left {self._address}. Waiting {_PATIENCE_S:g} s for one."
                )
            elif now > self._without_workers_since + _PATIENCE_S:
                raise LinepackError(
                    f"{self._address}: every worker has gone. What was finished is kept: start "
                    "workers again, and run the same batch to resume."
                )
        return max(self._threads, 1)

    def submit(self, task: Task) -> Future[Result]:
        with self._connected():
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
        for name in _DASK_LOGS:
            logging.getLogger(name).removeFilter(_is_worth_logging)

    def _workers(self) -> dict[str, int]:
        """The threads of each."""
        with self._connected():
            return dict(self._client.nthreads())

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except Exception as error:
            # Dask raises errors of many kinds once its client has begun to close.
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._lost() from None
            raise

    def _lost(self) -> LinepackError:
        return LinepackError(
            f"{self._address}: the scheduler is gone. What was finished is kept: start it again, "
            "and run the same batch to resume."
        )
