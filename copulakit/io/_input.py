"""Opens input files, and weighs what they declare against the limits before it is allocated."""

import gzip
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

MOST_BYTES = 2**31
# Real tables shrink far less, and a file that does would fill the disk with its working copy.
MOST_EXPANSION = 200
MOST_DEFLATE_EXPANSION = 1032  # the format cannot pack more tightly
_BYTES_PER_READ = 2**20
_MOST_SPOOLED_IN_MEMORY = 2**25


class UnsupportedError(ValueError):
    """The input may be sound, so it is not called damaged."""


class LimitError(UnsupportedError):
    """The input is past a stated limit."""


class Budget:
    """Counts the bytes of text, or of values at 8 bytes each, in the files of one input."""

    def __init__(self, may_be_large: bool = False, advice: str = "") -> None:
        self._may_be_large, self._advice = may_be_large, advice
        self._on_disk = self._in_earlier_files = self._in_this_file = 0

    def begin_file(self, size: int) -> None:
        self._on_disk += size
        self._in_earlier_files += self._in_this_file
        self._in_this_file = 0
        self.check(size, "holds")

    def check(self, n_bytes: int, verb: str = "unpacks to") -> None:
        self._in_this_file = max(self._in_this_file, n_bytes)
        total = self._in_earlier_files + self._in_this_file
        past = f"it {verb} {total:,} bytes, past the limit of {MOST_BYTES // 2**30} GiB"
        if total > MOST_BYTES and not self._may_be_large:
            raise LimitError(f"{past}{self._advice}")
        if total > max(MOST_BYTES, MOST_EXPANSION * self._on_disk):
            raise LimitError(f"{past} or {MOST_EXPANSION} times its size on disk")

    def check_values(self, n_values: int) -> None:
        self.check(8 * n_values, f"declares {n_values:,} values, and needs")


def name_of(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def size_of(file: IO[bytes]) -> int:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size


def first_bytes(file: IO[bytes], count: int) -> bytes:
    file.seek(0)
    head = file.read(count)
    file.seek(0)
    return head


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into one error."""
    try:
        yield
    except (UnsupportedError, MemoryError, ImportError):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:200]
        raise ValueError(f"it is damaged, or is not {kind} ({detail})") from None


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Return an array's shape, whether it is in Fortran order, and its type."""
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    shape, is_by_column, dtype = np.lib.format.read_array_header_2_0(file)
    if version >= (3, 0) and dtype.names:  # the same layout, but in UTF-8
        dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    return shape, is_by_column, dtype


def _spool() -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(_MOST_SPOOLED_IN_MEMORY)


def _unpack(file: IO[bytes], target: IO[bytes], budget: Budget) -> None:
    size = size_of(file)
    file.seek(max(0, size - 4))
    declared = int.from_bytes(file.read(4), "little")  # modulo 4 GiB, and noise if it was cut
    if declared <= MOST_DEFLATE_EXPANSION * size:
        budget.check(declared, "is cut short, or unpacks to")
    file.seek(0)
    with gzip.GzipFile(fileobj=file, mode="rb") as packed:
        try:
            while piece := packed.read(_BYTES_PER_READ):
                budget.check(target.tell() + len(piece))
                target.write(piece)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"its gzip data is damaged or cut short ({error})") from None


class Input:
    """A file or a pipe that can be read more than once, unpacked if it is gzipped."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, name_of(path)
        self._copy: IO[bytes] | None = None
        self._signature: tuple[int, int] | None = None

    def __del__(self) -> None:
        if self._copy is not None:
            self._copy.close()

    def _copy_of_pipe(self, budget: Budget) -> IO[bytes]:
        if self._copy is None:
            self._copy = _spool()
            with ExitStack() as stack:
                is_standard = str(self.path) == "-"
                pipe: Any = sys.stdin.buffer if is_standard else self.path.open("rb")
                if not is_standard:
                    stack.enter_context(pipe)
                while piece := pipe.read(_BYTES_PER_READ):
                    budget.begin_file(self._copy.write(piece))
        else:
            budget.begin_file(size_of(self._copy))
        return self._copy

    @contextmanager
    def opened(self, budget: Budget) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            if str(self.path) == "-" or not self.path.is_file():
                file = self._copy_of_pipe(budget)
            else:
                file, status = stack.enter_context(self.path.open("rb")), self.path.stat()
                signature = status.st_size, status.st_mtime_ns
                if signature != (self._signature or signature):
                    raise ValueError("it changed while it was being worked on")
                self._signature = signature
                budget.begin_file(status.st_size)
            if first_bytes(file, 2) == b"\x1f\x8b":
                packed, file = file, stack.enter_context(_spool())
                _unpack(packed, file, budget)
                file.seek(0)
            yield file
