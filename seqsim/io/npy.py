"""A NumPy ``.npy`` file as a table, read in pieces. Nothing is unpickled."""

from __future__ import annotations

import itertools
import shutil
import tempfile
import tokenize
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from seqsim.io.base import SAMPLE_ROWS, Cells, InputError, Notes, Rows, check_width, column_names

MAGIC = b"\x93NUMPY"
_PIECE = 4_000_000  # bytes


class NpyTable:
    """A 1-D array is one column, a 2-D array has a row an observation, and fields are columns."""

    row_word = "row"
    decimal = "."

    def __init__(self, stream: IO[bytes], notes: Notes) -> None:
        shape, self._by_column, self._dtype = _header(stream)
        fields = self._dtype.names
        kinds = {self._dtype[name].kind for name in fields} if fields else {self._dtype.kind}
        if (
            not kinds <= set("fiubUS" if fields else "fiub")
            or not 0 < self._dtype.itemsize < _PIECE
        ):
            raise InputError(
                f"The array holds {self._dtype}, not real numbers. Save it with astype(float)."
            )
        if len(shape) not in ((1,) if fields else (1, 2)) or min(shape) < 1:
            raise InputError(
                f"The array has the shape {shape}. Save one with a row for each observation."
            )
        if len(shape) == 2 and shape[0] == 1:
            shape = shape[1:]
        self._length, self._width = shape[0], shape[1] if len(shape) == 2 else 1
        check_width(self._width)
        self._stream = stream
        self._notes = notes
        self.names = column_names(fields or [""] * self._width)
        pieces = self._pieces()
        first = next(pieces)
        self._rows = itertools.chain([first], pieces)
        self.sample: Sequence[Cells] = [column[:SAMPLE_ROWS] for column in first.columns]

    def __iter__(self) -> Iterator[Rows]:
        return self._rows

    def _pieces(self) -> Iterator[Rows]:
        step = max(1, _PIECE // (self._dtype.itemsize * self._width))
        read = self._column_pieces if self._by_column and self._width > 1 else self._row_pieces
        done = 0
        for columns in read(step):
            yield Rows(range(done + 1, done + 1 + len(columns[0])), columns)
            done += len(columns[0])
        if not done:
            raise InputError("The file is cut short: it does not hold the array that it declares.")
        if done < self._length:
            self._notes.add(f"The file is cut short: it has {done:,} of its {self._length:,} rows.")

    def _row_pieces(self, step: int) -> Iterator[list[Cells]]:
        for start in range(0, self._length, step):
            items = self._read(self._stream, min(step, self._length - start) * self._width)
            rows = len(items) // self._width
            if not rows:
                return
            if self._dtype.names:
                yield [_cells(items[name]) for name in self._dtype.names]
            else:
                yield list(items[: rows * self._width].reshape(rows, self._width).T)

    def _column_pieces(self, step: int) -> Iterator[list[Cells]]:
        """Columns stored one after another need seeks, which a pipe or gzip can't do."""
        size = self._dtype.itemsize
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(self._stream, copy)
            if copy.tell() < size * self._length * self._width:
                return
            for start in range(0, self._length, step):
                columns: list[Cells] = []
                for place in range(self._width):
                    copy.seek(size * (place * self._length + start))
                    columns.append(self._read(copy, min(step, self._length - start)))
                yield columns

    def _read(self, stream: IO[bytes], count: int) -> NDArray[Any]:
        data = stream.read(count * self._dtype.itemsize)
        return np.frombuffer(data, self._dtype, len(data) // self._dtype.itemsize)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        if npy_format.read_magic(stream) == (1, 0):
            return npy_format.read_array_header_1_0(stream)
        return npy_format.read_array_header_2_0(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise InputError("The header of this .npy file is damaged. Save it again.") from None


def _cells(field: NDArray[Any]) -> Cells:
    if field.dtype.kind == "S":
        return [item.decode(errors="replace") for item in field.tolist()]
    if field.dtype.kind == "U":  # decoded here, as NumPy fails badly on a damaged character
        order = "be" if field.dtype.str[0] == ">" else "le"
        raw = np.ascontiguousarray(field).view(f"V{field.itemsize}").tolist()
        return [item.decode(f"utf-32-{order}", "replace").rstrip("\0") for item in raw]
    return field
