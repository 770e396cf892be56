"""Running a batch: keep what still holds, share out the rest, and store each result as it comes."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, ExitStack, suppress

from linepack._errors import InputError
from linepack._plan.saving import SUMMARY_FILE
from linepack._studies.batch_folder import BatchFolder, plan_folder
from linepack._studies.rows import Row, row_of_plan, row_without_plan
from linepack._studies.scenarios import Scenario
from linepack._studies.task import INVALID, PENDING, Result, Settings, Task, Workers

# One task running and one waiting: no worker idles, and few cases are in memory at once.
_TASKS_A_WORKER = 2
_TABLE_EVERY_S = 10.0
_LOOK_UP_EVERY_S = 0.5


class Tally(str):
    """A line of progress that also carries its counts, for a bar."""

    done: int
    total: int

    @classmethod
    def of(cls, done: int, total: int, text: str) -> Tally:
        line = cls(f"{done}/{total} {text}")
        line.done, line.total = done, total
        return line


class Run:
    def __init__(
        self,
        scenarios: Sequence[Scenario],
        settings: Settings,
        batch_folder: BatchFolder,
        tell: Callable[[str], None],
    ) -> None:
        self._scenarios, self._settings, self._batch_folder, self._tell = (
            scenarios,
            settings,
            batch_folder,
            tell,
        )
        self._finished: dict[str, Row] = {}
        self._running: dict[Future[Result], tuple[Scenario, str]] = {}
        self._table_written_at = time.monotonic()

    def to_the_end(self, start_workers: Callable[[], AbstractContextManager[Workers]]) -> list[Row]:
        """Workers are started only if there is work. However the run ends, the table is true."""
        try:
            with ExitStack() as stack:
                workers = None
                for scenario in self._scenarios:
                    if work := self._work_for(scenario):
                        task, fingerprint = work
                        workers = workers or stack.enter_context(start_workers())
                        self._collect(workers, _TASKS_A_WORKER)
                        self._running[workers.submit(task)] = scenario, fingerprint
                if workers:
                    self._collect(workers, 0)
        except BaseException:
            if self._finished:
                self._try_to_write_table()
            raise
        self._batch_folder.write_table(rows := self._rows())
        return rows

    def _work_for(self, scenario: Scenario) -> tuple[Task, str] | None:
        """The task and its fingerprint, unless the scenario can be settled without a worker."""
        try:
            task = Task(scenario.load(), self._settings)
        except InputError as error:
            self._finish_without_plan(scenario, INVALID, str(error))
            return None
        fingerprint = task.fingerprint()
        if summary := self._batch_folder.kept_summary(scenario.name, fingerprint):
            row = row_of_plan(scenario, summary, plan_folder(scenario.name))
            self._finish(scenario, row, ", kept from an earlier run")
            return None
        return task, fingerprint

    def _collect(self, workers: Workers, tasks_a_worker: int) -> None:
        """Take in results until fewer than this many tasks are out, or none."""
        while self._running and len(self._running) >= tasks_a_worker * workers.capacity():
            done, _ = wait(self._running, _LOOK_UP_EVERY_S, FIRST_COMPLETED)
            for future in done:
                self._take(*self._running.pop(future), workers.result(future))
            if self._finished and time.monotonic() > self._table_written_at + _TABLE_EVERY_S:
                self._try_to_write_table()

    def _take(self, scenario: Scenario, fingerprint: str, result: Result) -> None:
        if not result.files:
            self._finish_without_plan(scenario, result.status, result.message)
            return
        self._keep_changes(scenario)
        self._batch_folder.put(scenario.name, fingerprint, result.files)
        summary = json.loads(result.files[SUMMARY_FILE])
        self._finish(scenario, row_of_plan(scenario, summary, plan_folder(scenario.name)))

    def _finish_without_plan(self, scenario: Scenario, status: str, message: str) -> None:
        self._keep_changes(scenario)
        self._batch_folder.discard(scenario.name)
        self._finish(scenario, row_without_plan(scenario, status, message))

    def _keep_changes(self, scenario: Scenario) -> None:
        for copy in self._batch_folder.set_aside_changed_files(scenario.name):
            self._tell(f"A result was changed since it was written, and is kept as {copy}")

    def _finish(self, scenario: Scenario, row: Row, remark: str = "") -> None:
        self._finished[scenario.name] = row
        text = f"{scenario.name}: {row['status']}{remark}"
        self._tell(Tally.of(len(self._finished), len(self._scenarios), text))

    def _rows(self) -> list[Row]:
        return [
            self._finished.get(each.name) or row_without_plan(each, PENDING)
            for each in self._scenarios
        ]

    def _try_to_write_table(self) -> None:
        with suppress(InputError):  # A spreadsheet may hold it open, which must not stop the work.
            self._batch_folder.write_table(self._rows())
        self._table_written_at = time.monotonic()
