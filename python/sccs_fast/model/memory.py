"""Keeps Python's garbage collector out of work that makes many objects and no cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collection() -> Iterator[None]:
    """Each search for cycles visits all of the program's objects, which can double the time of such work."""
    if was_on := gc.isenabled():  # Otherwise another thread may be about to switch it on again.
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
