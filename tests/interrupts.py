"""Every kind of solve and replan, and ways to press Ctrl-C in the middle of one."""

import signal
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

import sccs_fast as sf

from tests.platforms import SLOWNESS


def _with_spread(plan, spread):
    return replace(plan, stages=[*(replace(stage, spread=spread) for stage in plan.stages[:-1]), plan.stages[-1]])


def _with_range(plan):
    return replace(plan, stages=[*plan.stages[:-1], replace(plan.stages[-1], slower=0.1, faster=0.05)])


def _blocked_by_pins(plan, **options):
    first, second = (charge.name for charge in plan.casts[0].charges[:2])
    schedule = sf.solve(plan, time_limit=0.2 * SLOWNESS).schedule
    op = next(op for op in schedule.operations if (op.charge, op.step) == (first, 1))
    pins = [sf.Pin(name, 1, op.machine, op.start) for name in (first, second)]
    return partial(sf.solve, plan, pins=pins, **options)


def _after_an_outage(plan, minutes, solving=None, **options):
    schedule = sf.solve(plan, time_limit=0.5 * SLOWNESS, **solving or {}).schedule
    now = sorted(op.start for op in schedule.operations)[len(schedule.operations) // 4]
    machine = plan.stages[0].machines[0]
    free = max(now, *(op.end for op in schedule.operations if op.machine == machine and op.start <= now))
    return partial(sf.replan, plan, schedule, now, [sf.Downtime(machine, free, free + minutes)], **options)


def _sampling(decoder, rng):
    while True:
        decoder.evaluate(decoder.sample(20, rng))


def _solving(plan, **options):
    return partial(sf.solve, plan, **options)


KINDS = {
    "search": _solving,
    "spread": lambda plan: _solving(_with_spread(plan, 0.1)),
    "resolution": partial(_solving, resolution=1),
    "advice": partial(_solving, deviation=0.9),
    "pins": _blocked_by_pins,
    "delays": partial(_solving, deviation=0.5, allow_delay=True),
    "delays, casting range": lambda plan: _solving(_with_range(plan), deviation=0.5, allow_delay=True),
    "risk": lambda plan: _solving(_with_spread(plan, 0.15), risk=0.01),
    "risk, resolution": lambda plan: _solving(_with_spread(plan, 0.15), risk=0.01, resolution=1),
    "risk, delays": lambda plan: _solving(_with_spread(plan, 0.4), risk=0.0005, allow_delay=True),
    "moves": partial(_solving, move_casts=True),
    "moves, resolution": partial(_solving, move_casts=True, resolution=1),
    "moves, delays": partial(_solving, move_casts=True, window=1, deviation=0.5, allow_delay=True),
    "moves, risk": lambda plan: _solving(_with_spread(plan, 0.15), move_casts=True, risk=0.01),
    "moves, exact": partial(_solving, move_casts=True, solver="exact"),
    "exact": partial(_solving, solver="exact"),
    "hega": partial(_solving, solver="hega", gamma=0),
    "hega in Python": partial(_solving, solver="hega", gamma=0, backend="python", generations=40),
    "gwo": partial(_solving, solver="gwo", gamma=0),
    "an own solver": partial(_solving, solver=_sampling, gamma=0, evaluations=10**6),
    "replan": partial(_after_an_outage, minutes=20),
    "replan, refused": partial(_after_an_outage, minutes=600, freeze=30),
    "replan, all remedies": partial(_after_an_outage, minutes=200, allow="all"),
    "replan, delays": partial(_after_an_outage, minutes=200, allow_delay=True),
    "rescue": partial(_after_an_outage, minutes=600, rescue=True),
    "rescue, live": lambda plan: _after_an_outage(_with_range(plan), 200, rescue=True, live=True),
    "rescue, risk": lambda plan: _after_an_outage(_with_spread(plan, 0.1), 90, {"risk": 0.01}, rescue=True),
}


@cache
def run_of(kind, charges):
    """A function that makes the run, whose first argument is the plan."""
    return KINDS[kind](sf.generate(charges, style="loaded", seed=1))


@contextmanager
def handled_by(handler=signal.default_int_handler):
    """A shell starts background jobs with the signal ignored."""
    before = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def press():
    signal.raise_signal(signal.SIGINT)


@contextmanager
def pressed_on_entering(wanted=None):
    """Press Ctrl-C as a run first calls a function. Yields the functions that were called until then, in order."""
    seen = {}

    def watch(frame, event, called):
        if event == "c_call" and "sccs_fast" in f"{called.__module__} {type(called.__self__).__module__}":
            name = f"_core.{called.__qualname__} from {frame.f_back.f_code.co_name}"
        elif event == "call" and "sccs_fast" in frame.f_globals.get("__name__", ""):
            name = f"{frame.f_globals['__name__']}.{frame.f_code.co_qualname}"
        else:
            return
        if name not in seen and signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            seen[name] = None
            if name == wanted:
                sys.setprofile(None)
                press()

    with handled_by():
        sys.setprofile(watch)
        try:
            yield seen
        finally:
            sys.setprofile(None)


@contextmanager
def pressed_after(seconds):
    """Press Ctrl-C from another thread, so long after a run has begun. Yields a list that gets the time of that."""
    times, ended = [], threading.Event()

    def usual(*_):
        if signal.getsignal(signal.SIGINT) is not usual:
            raise KeyboardInterrupt
        times.clear()  # The run has just ended by itself.

    def wait_and_press():
        while signal.getsignal(signal.SIGINT) is usual and not ended.wait(0.001):
            pass
        if not ended.wait(seconds):
            times.append(time.perf_counter())
            press()

    with handled_by(usual):
        (thread := threading.Thread(target=wait_and_press)).start()
        try:
            yield times
        finally:
            ended.set()
            thread.join()
