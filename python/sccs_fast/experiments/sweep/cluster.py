"""A Dask cluster as a sweep's workers."""

import logging
import time
from asyncio import CancelledError
from collections.abc import Iterator
from concurrent.futures import CancelledError as CancelledFuture
from contextlib import contextmanager, suppress
from typing import Any

from sccs_fast.engine import _core
from sccs_fast.experiments.sweep.workers import Workers
from sccs_fast.model.errors import InputError, note

_TIMEOUT, _LOOK_EVERY = 10, 1
"""Seconds to wait for the scheduler's answer, and between two looks at its workers."""
_LOGGERS = ("distributed.client", "distributed.batched", "tornado.application")
_RELEASE = "__import__('sccs_fast').__version__"
"""This code is sent as text, since a function of ours could not even be unpickled where the package is missing."""


@contextmanager
def dask_workers(address: str, count: int | None) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]" (or ".[dask]" in a clone)') from None
    try:
        client = Client(address, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    watcher, loggers = _Watcher(client, address), list(map(logging.getLogger, _LOGGERS))
    for logger in loggers:
        logger.addFilter(_is_no_lost_connection)
    try:
        watcher.check_scheduler()
        yield Workers(client.get_executor(pure=False), count or max(8, watcher.look()), watch=watcher.watch)
    except InputError:
        raise
    except Exception:
        watcher.look()  # If the scheduler is gone, that is the cause.
        raise
    finally:
        with suppress(Exception):
            client.close(timeout=1)
        for logger in loggers:
            logger.removeFilter(_is_no_lost_connection)


def _is_no_lost_connection(record: logging.LogRecord) -> bool:
    """Dask logs a traceback for each call that a lost scheduler has cut off. The sweep's own error says it once."""
    is_cut_off = record.exc_info and isinstance(record.exc_info[1], OSError | CancelledError | CancelledFuture)
    return not (is_cut_off or str(record.msg).startswith("Failed to reconnect"))


class _Watcher:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.checked: set[str] = set()
        self.looked, self.idle = time.monotonic(), False

    def watch(self) -> None:
        if self.client.status != "running" or time.monotonic() - self.looked > _LOOK_EVERY:
            self.look()

    def look(self) -> int:
        """Check that the scheduler answers, and that new workers have this release. Return their threads."""
        try:
            if self.client.status != "running":
                raise OSError(self.client.status)
            threads: dict[str, int] = self.client.sync(self.client.scheduler.ncores, callback_timeout=_TIMEOUT)
        except Exception:
            cause = "the finished rows are saved, and the same command goes on"
            raise InputError(f"the scheduler at {self.address} is gone; {cause}") from None
        if not threads and not self.idle:
            note(f"the scheduler at {self.address} has no workers; waiting for one, or for Ctrl-C")
        if fresh := list(threads.keys() - self.checked):
            for worker, release in self.client.run(eval, _RELEASE, {}, workers=fresh, on_error="return").items():
                if not isinstance(release, OSError):  # One that has just died will not get a run.
                    _require_release(f"the worker at {worker}", release)
        self.checked, self.idle, self.looked = set(threads), not threads, time.monotonic()
        return sum(threads.values())

    def check_scheduler(self) -> None:
        try:
            release = self.client.run_on_scheduler(eval, _RELEASE, {})
        except ImportError as error:
            release = error
        _require_release(f"the scheduler at {self.address}", release)


def _require_release(who: str, release: object) -> None:
    if release != _core.VERSION:
        has = f"has sccs-fast {release}" if isinstance(release, str) else f"cannot import sccs-fast ({release})"
        raise InputError(f"{who} {has}; install {_core.VERSION} on the scheduler and on every worker")
