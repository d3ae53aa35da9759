"""Bytes in and out. A file is written whole or not at all, and never over an input."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from sccs_fast.model import limits
from sccs_fast.model.errors import Fault, InputError, listed

PathLike = str | os.PathLike[str]


_copies = ContextVar[Mapping[str, bytes] | None]("copies", default=None)


@contextmanager
def reading_copies(copies: Mapping[str, bytes]) -> Iterator[None]:
    """Inside, these files are read from copies by their real paths, however often another program replaces them."""
    token = _copies.set(copies)
    try:
        yield
    finally:
        _copies.reset(token)


def _shared(path: str, flags: int) -> int:
    """On Windows, Python's own way to open a file keeps other programs from renaming a new one over it."""
    if sys.platform != "win32":
        return os.open(path, flags)
    import _winapi
    import msvcrt

    read_write_delete = 7
    try:
        handle = _winapi.CreateFile(
            os.fspath(path), _winapi.GENERIC_READ, read_write_delete, 0, _winapi.OPEN_EXISTING, 0, 0
        )
    except OSError:  # Its message is in the system's language. Python's own way fails with the usual one.
        return os.open(path, flags)
    return msvcrt.open_osfhandle(handle, flags & ~os.O_BINARY)


def read_bytes(path: Path) -> bytes:
    if (copies := _copies.get()) and (copy := copies.get(os.path.realpath(path))):
        return copy
    try:
        with open(path, "rb", opener=_shared) as file:
            # Asking for the limit at once would set that much memory aside. A pipe has no size.
            data = file.read(size := min(os.fstat(file.fileno()).st_size, limits.FILE_BYTES) + 1)
            data += file.read(limits.FILE_BYTES + 1 - size) if len(data) == size else b""
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {_reason(error)}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is over the limit of {limits.FILE_BYTES // 2**20} MB")
    if not data.strip():
        raise InputError("the file is empty")
    return data


def suffix_among(path: Path, suffixes: Iterable[str]) -> str:
    if path.suffix.lower() not in suffixes:
        raise InputError(Fault(str(path), f"the name of this output must end in one of {listed(suffixes)}"))
    return path.suffix.lower()


def require_writable(path: Path, inputs: Iterable[PathLike] = ()) -> None:
    """Raise now what writing would raise later, so that no solve is wasted."""
    with writing(path):
        target = _target(path, inputs)
        # Folders are made on writing; until then the nearest that exists must take a file.
        folder = next((parent for parent in target.parents if parent.exists()), None)
        if folder is None:
            raise OSError(errno.ENOENT, f"there is no drive or share {target.anchor}")
        probe = _beside(folder / target.name)
        probe.touch()
        probe.unlink()
        if target.exists():  # On Windows this fails while Excel has it open.
            target.open("r+b").close()


def write_bytes(path: Path, data: bytes, inputs: Iterable[PathLike] = ()) -> None:
    with replacing(path, inputs) as file:
        file.write(data)


@contextmanager
def replacing(path: Path, inputs: Iterable[PathLike] = ()) -> Iterator[BinaryIO]:
    """A draft beside the file, which takes its place only once it is whole and on the disk."""
    with writing(path):
        target = _target(path, inputs)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = _beside(target)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = "; is it open in another program?" * (isinstance(error, PermissionError) and os.name == "nt")
        raise InputError(Fault(str(path), f"cannot write it: {_reason(error)}{hint}")) from None


def _target(path: Path, inputs: Iterable[PathLike]) -> Path:
    """The file behind any links, if it may be replaced."""
    target = Path(os.path.realpath(path))
    if not target.exists():
        return target
    if any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise InputError(Fault(str(path), "it is an input, and is never overwritten; choose another name"))
    if not target.is_file():
        raise OSError(errno.EINVAL, "it is a folder" if target.is_dir() else "it is not an ordinary file")
    # Renaming over a file ignores its permissions, so they are respected here.
    if not os.access(target, os.W_OK) or not target.stat().st_mode & 0o222:
        raise OSError(errno.EACCES, "it is read-only")
    return target


def _beside(target: Path) -> Path:
    return target.with_name(f".sccs-{os.urandom(6).hex()}.tmp")


def _reason(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or str(error)
    return reason[:1].lower() + reason[1:]
