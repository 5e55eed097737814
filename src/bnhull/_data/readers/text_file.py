"""A file of text, gzipped or not: its encoding, its lines, and its bytes in pieces."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from bnhull._base.errors import DataError, option, quote
from bnhull._base.limits import MAX_ROW_CHARACTERS
from bnhull._base.text import STRAY_BYTES, Census, evident_encoding
from bnhull._data.remarks import remark

PIECE_BYTES = 2**23
_SURVEYED_BYTES = 2**20
_TAIL_BYTES = 2**14
# In these, a byte below 128 is always the ASCII character, so the file can be cut at any line end.
_BYTEWISE = ("utf-8", "ascii", "cp125", "iso8859", "koi8", "mac-", "cp437", "cp85", "cp866")


def checked_encoding(encoding: str | None) -> str | None:
    """Python's own name for an encoding that the user gave."""
    if encoding is None:
        return None
    try:
        b"\0\0\0\0".decode(encoding, "ignore")
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise DataError(
            f"Unknown encoding {quote(encoding)}. Give a name such as 'utf-8', 'cp1251' or 'shift_jis'."
        ) from None


class TextFile:
    """Reads the file through once, since the first byte that is not UTF-8 may come last."""

    def __init__(self, path: Path, label: str, encoding: str | None) -> None:
        self._path, self._label = path, label
        with path.open("rb") as stream:
            self._gzipped = stream.read(2) == b"\x1f\x8b"
        with self._opened() as stream:
            head = stream.read(_SURVEYED_BYTES)
            # A byte-order mark is surer than the user's word.
            evident = evident_encoding(head)
            self._encoding, self._errors = evident or encoding or "utf-8", "strict"
            self._is_given = evident is None and encoding is not None
            if not (evident or encoding) and head[:1024].rstrip(b"\0").count(0) > 2:
                raise DataError(f"{label} is not a CSV, TSV, Parquet or xlsx file, plain or gzipped.")
            census, piece, size, self._tail = Census(), head, 0, b""
            is_utf8 = self._encoding.startswith("utf-8")
            while piece:
                if is_utf8:
                    census.add(piece)
                size, self._tail = size + len(piece), (self._tail + piece[-_TAIL_BYTES:])[-_TAIL_BYTES:]
                piece = stream.read(_SURVEYED_BYTES)
            census.add(b"")
        self.about_lines = head.count(b"\n") * size // max(len(head), 1)
        self._is_utf8 = is_utf8 and not census.strays
        if census.strays and not self._is_given:
            self._take_legacy(census, marked=evident is not None)

    def _take_legacy(self, census: Census, *, marked: bool) -> None:
        cure = f"If its text comes out garbled, name its {option('encoding')}, such as cp1250, cp1251 or gbk."
        if marked or census.is_mixed:
            self._errors = STRAY_BYTES
            remark(f"{self._label} is UTF-8 but for some bytes, which were read as cp1252. {cure}")
        else:
            self._encoding, self._errors = "cp1252", STRAY_BYTES
            if census.foreign:
                remark(f"{self._label} was read as cp1252, which gives {quote(census.foreign)}. {cure}")

    @property
    def can_be_cut(self) -> bool:
        """Whether a reader can start in the middle."""
        return not self._gzipped and self._encoding.startswith(_BYTEWISE)

    def pieces(self, start: int = 0, end: int | None = None) -> Iterator[bytes]:
        """The content, in which ASCII is itself. `as_utf8` takes whole lines of it."""
        with self._opened() as stream:
            if not self._encoding.startswith(_BYTEWISE):
                text = io.TextIOWrapper(stream, self._encoding, newline="")
                yield from iter(lambda: text.read(PIECE_BYTES).encode(), b"")
                return
            stream.seek(start)
            while piece := stream.read(self._piece_size(stream, end)):
                yield piece

    def _piece_size(self, stream: IO[bytes], end: int | None) -> int:
        """Up to the end of a line where that is cheap to find, which spares copying the piece."""
        start, size = stream.tell(), PIECE_BYTES
        if not self._gzipped:
            stream.seek(start + size)
            size += len(stream.readline(size // 128))
            stream.seek(start)
        return size if end is None else min(size, end - start)

    def as_utf8(self, lines: bytes) -> bytes:
        if self._is_utf8 or not self._encoding.startswith(_BYTEWISE) or lines.isascii():
            return lines
        with self._faults():
            return lines.decode(self._encoding, self._errors).encode()

    def lines(self, start: int = 0, end: int | None = None) -> Iterator[str]:
        """The lines with their ends. One that is too long is cut just past the limit."""
        with self._opened() as stream:
            stream.seek(start)
            within = stream if end is None else io.BufferedReader(_Stretch(stream, end - start))
            encoding = self._encoding.removesuffix("-sig") if start else self._encoding
            text = io.TextIOWrapper(within, encoding, self._errors, newline="")
            yield from iter(lambda: text.readline(MAX_ROW_CHARACTERS + 1), "")

    def last_lines(self) -> list[str]:
        """The last few whole lines, roughly."""
        encoding = evident_encoding(self._tail) or self._encoding
        lines = self._tail.decode(encoding, "replace").splitlines(keepends=True)
        return lines[len(self._tail) == _TAIL_BYTES :]

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        with self._faults(), gzip.open(self._path) if self._gzipped else self._path.open("rb") as stream:
            yield cast(IO[bytes], stream)

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise DataError(f"{self._label} is a damaged or incomplete gzip file: {error}.") from error
        except UnicodeError as error:
            claim = "was said to be" if self._is_given else "looks like"
            raise DataError(
                f"{self._label} {claim} {self._encoding} text, but is not valid as such. Save it as UTF-8, "
                f"or name its {option('encoding')}."
            ) from error


class _Stretch(io.RawIOBase):
    """The next so many bytes of a stream."""

    def __init__(self, stream: IO[bytes], size: int) -> None:
        self._stream, self._left = stream, size

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        data = self._stream.read(min(len(buffer), self._left))
        buffer[: len(data)] = data
        self._left -= len(data)
        return len(data)
