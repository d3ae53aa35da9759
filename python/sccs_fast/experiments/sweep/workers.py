"""Hands runs to an executor, a few at a time, and outlives workers that die."""

import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from sccs_fast.experiments.sweep.grid import LOST, Record, Run, batches, perform
from sccs_fast.model.errors import InputError

_ATTEMPTS = 3
_LARGEST_BATCH = 24
_BATCHES_PER_WORKER = 4


@dataclass
class Workers:
    executor: Executor
    count: int
    renew: Callable[[], Executor] | None = None
    """Replaces an executor that a dead worker has broken."""
    watch: Callable[[], None] = lambda: None
    """Called between waits. It raises if the runs can no longer end."""

    def records(self, runs: Iterable[Run], total: int) -> Iterator[Record]:
        """Run everything, and yield each run's record as its batch finishes. `total` is the number of runs."""
        # A small sweep gets small batches, so that every worker has some.
        fresh = batches(runs, min(_LARGEST_BATCH, math.ceil(total / (_BATCHES_PER_WORKER * self.count))))
        running = dict[Future[list[Record]], tuple[list[Run], int]]()
        # One death fails all runs in flight. They are tried again one by one, so only the culprit is blamed.
        suspects: deque[tuple[list[Run], int]] = deque()
        try:
            while True:
                self.watch()
                alone = self.renew and (suspects or any(attempt > 1 for _, attempt in running.values()))
                while len(running) < (1 if alone else 2 * self.count):
                    batch, attempt = suspects.popleft() if suspects else (next(fresh, None), 1)
                    if batch is None:
                        break
                    running[self._submit(batch)] = batch, attempt
                if not running:
                    return
                for future in wait(running, 0.1, FIRST_COMPLETED).done | {f for f in running if f.cancelled()}:
                    batch, attempt = running.pop(future)
                    if (error := "cancelled" if future.cancelled() else future.exception()) is None:
                        yield from future.result()
                    elif attempt < _ATTEMPTS:
                        suspects += (([run], attempt + 1) for run in batch)
                    else:
                        yield from (run.record(status="error", error=f"{LOST}: {error!r}") for run in batch)
        finally:
            for future in running if self.renew is None else ():
                future.cancel()

    def _submit(self, batch: list[Run]) -> Future[list[Record]]:
        try:
            return self.executor.submit(perform, batch)
        except BrokenExecutor:
            if self.renew is None:
                raise InputError(
                    "the executor is broken; the finished rows are saved, and the same call goes on"
                ) from None
            self.executor = self.renew()
            return self.executor.submit(perform, batch)


def _serve(parent: int) -> None:
    """In each worker: leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if sys.platform == "win32":  # On Windows, a process keeps its parent's id for ever.
            import psutil

            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
            os._exit(1)
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Loky's processes need no `if __name__ == "__main__"` in the user's script, unlike the standard library's."""
    from loky import ProcessPoolExecutor

    def start() -> Executor:
        single = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        executor: Executor = ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=single)
        return executor

    workers = Workers(start(), count, start)
    try:
        yield workers
    except BaseException:
        workers.executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
        raise
    workers.executor.shutdown()
