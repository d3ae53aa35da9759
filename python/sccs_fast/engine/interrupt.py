"""Ctrl-C, which ends a solve as a time limit would.

`stoppable` notes the signal here, and no phase has to pass it on. From then on `interrupted` is true, every `Effort`
has no seconds left, and the core, which asks `interrupted` itself, returns from each call with what it has.
Outside `stoppable`, Ctrl-C is Python's usual `KeyboardInterrupt`.
"""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic
from typing import Literal, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_Response = Literal["finish", "abandon", "postpone", "raise"]

_REPEAT = 1.0
"""A further Ctrl-C is raised if it comes so many seconds after the first. A key that bounces costs no schedule."""


class _Abandoned(KeyboardInterrupt):
    """Ends the work of `unless_interrupted`."""


@dataclass
class _Interrupt:
    came: float | None = None
    """The time of the first Ctrl-C."""
    response: _Response = "finish"
    """What the present phase does about it."""

    def note(self) -> None:
        if self.response == "raise":
            raise KeyboardInterrupt
        if self.came is None:
            self.came = monotonic()
        if self.response == "abandon":
            self.response = "finish"
            raise _Abandoned


_current = ContextVar[_Interrupt | None]("interrupt", default=None)


def interrupted() -> bool:
    """Whether the present phase must stop."""
    own = _current.get()
    return own is not None and own.came is not None and own.response != "postpone"


def stoppable(work: Callable[[], T]) -> tuple[T, bool]:
    """What the work gives, and whether Ctrl-C came. A program's own handler of the signal is still called."""
    if outer := _current.get():  # The work is part of other work, and one Ctrl-C stops both.
        return work(), outer.came is not None
    own, usual = _Interrupt(), signal.getsignal(signal.SIGINT)

    def handle(*arguments: object) -> None:
        assert callable(usual)
        try:
            usual(*arguments)  # type: ignore[arg-type]
        except KeyboardInterrupt:
            if own.came is not None and monotonic() > own.came + _REPEAT:
                raise
            own.note()

    try:
        _current.set(own)
        with suppress(ValueError):  # Only the main thread gets signals.
            if callable(usual):
                signal.signal(signal.SIGINT, handle)
        answer = work()
    finally:
        _current.set(None)
        if signal.getsignal(signal.SIGINT) is handle:
            signal.signal(signal.SIGINT, usual)
    return answer, own.came is not None


@contextmanager
def raised() -> Iterator[None]:
    """For a caller that has no use for half a solve: Ctrl-C is a `KeyboardInterrupt` even inside `stoppable`."""
    token = _current.set(_Interrupt(response="raise"))
    try:
        yield
    finally:
        _current.reset(token)


def may_interrupt(callback: Callable[P, object]) -> Callable[P, None]:
    """The callback, whose `KeyboardInterrupt` now counts as Ctrl-C."""

    def call(*arguments: P.args, **named: P.kwargs) -> None:
        try:
            callback(*arguments, **named)
        except KeyboardInterrupt:
            if (own := _current.get()) is None:
                raise
            own.note()

    return call


def unless_interrupted(work: Callable[[], T]) -> T | None:
    """For long work that never asks `interrupted`: Ctrl-C ends it at once, and the answer is then None."""
    with suppress(_Abandoned), _responding("abandon"):
        return None if interrupted() else work()
    return None


@contextmanager
def postponed() -> Iterator[None]:
    """For brief work without which there would be no answer: it is done whole, in spite of Ctrl-C."""
    with _responding("postpone"):
        yield


@contextmanager
def _responding(response: _Response) -> Iterator[None]:
    own = _current.get() or _Interrupt()
    before = own.response
    try:
        own.response = before if before == "raise" else response
        yield
    finally:
        own.response = before
