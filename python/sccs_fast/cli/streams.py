"""Standard output and standard error, whose reader may leave early, as `head` does."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_READER_LEFT = {errno.EPIPE, errno.EINVAL} if os.name == "nt" else {errno.EPIPE}


def discard(stream: TextIO) -> None:
    """Send all further text nowhere. Python would otherwise complain of what is left in the stream when it exits."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


class _Stream:
    """A stream that falls silent once its reader has left, so that the command still writes its files."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def write(self, text: str) -> int:
        with self.unless_left():
            self.stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self.unless_left():
            self.stream.flush()

    @contextmanager
    def unless_left(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _READER_LEFT:
                raise
            discard(self.stream)


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Neither a character that a stream cannot encode nor a reader that leaves is an error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with redirect_stdout(_Stream(sys.stdout)), redirect_stderr(_Stream(sys.stderr)):
        yield
