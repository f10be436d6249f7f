"""Observations from a file or a stream of bytes. The content tells the format, not the name."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from seqsim.io import npy
from seqsim.io.base import SAMPLE_ROWS, Batch, InputError, Notes, Reading
from seqsim.io.jsonl import JsonTable, is_json
from seqsim.io.omnetpp import Vectors, is_omnetpp
from seqsim.io.selection import Selection
from seqsim.io.table import TextTable
from seqsim.io.text import blocks, peek

_CHUNK = 4_000_000  # bytes; no more than the longest line, whose check relies on that
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_UNREAD = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .npz",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"SQLite": "an SQLite database",
}


def read_text(
    chunks: Iterable[bytes], reading: Reading, notes: Notes, patience: int = SAMPLE_ROWS
) -> Iterator[Batch]:
    """The observations in a text table, JSON Lines or OMNeT++ vectors."""
    head, source = peek(blocks(chunks, reading, notes), patience)
    if is_omnetpp(head):
        yield from Vectors(source, reading, notes)
    else:
        kind = JsonTable if is_json(head) else TextTable
        yield from Selection(kind(head, source, reading, notes), reading, notes)


def read_file(path: str, reading: Reading, notes: Notes) -> Iterator[Batch]:
    """The observations in a file, or on standard input if the path is ``-``."""
    with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        yield from read_stream(file, reading, notes)


def read_stream(file: IO[bytes], reading: Reading, notes: Notes) -> Iterator[Batch]:
    """The observations in an open file, which need not be able to seek."""
    start, stream = _look_into(file, notes)
    for magic, unpack in _COMPRESSED.items():
        if start.startswith(magic):
            start, stream = _look_into(unpack(stream), notes)
            break
    for magic, what in _UNREAD.items():
        if start.startswith(magic) and not start.decode("latin-1").isprintable():
            raise InputError(f"This is {what}. Export the data as CSV or .npy.")
    if start.startswith(npy.MAGIC):
        yield from Selection(npy.NpyTable(stream, notes), reading, notes)
    else:
        yield from read_text(iter(lambda: stream.read(_CHUNK), b""), reading, notes)


def _look_into(file: Any, notes: Notes) -> tuple[bytes, IO[bytes]]:
    """The first bytes of a file, and the file from its start."""
    raw = _Rewound(file, notes)
    return raw.start, io.BufferedReader(raw)


class _Rewound(io.RawIOBase):
    """A file whose first bytes have been looked at, and which may be compressed and cut short."""

    def __init__(self, file: io.BufferedIOBase, notes: Notes) -> None:
        self._file, self._notes = file, notes
        self.start = b""
        piece = bytearray(1)
        while len(self.start) < 16 and self._fill(piece):
            self.start += piece
        self._unread = self.start

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            return self._fill(buffer)
        size = min(len(buffer), len(self._unread))
        buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        return size

    def _fill(self, buffer: Any) -> int:
        try:
            return self._file.readinto1(buffer)
        except EOFError:
            self._notes.add("The compressed file is cut short. It was read as far as it goes.")
            return 0
        except (zlib.error, lzma.LZMAError, OSError) as error:
            raise InputError(f"The file is damaged, or can't be read: {error}.") from None
