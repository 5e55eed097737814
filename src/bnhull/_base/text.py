"""Turning the bytes of a text file into text, whichever way it was saved."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096

# Python's cp1252 leaves five bytes undefined; Windows reads them as the code points of the same value.
_CP1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))

STRAY_BYTES = "bnhull.cp1252"
"""The error handler that reads as cp1252 whatever bytes a codec refuses."""

# Western text has few accents in a row, and no sign such as ³ inside a word. Other code pages give both.
_FOREIGN = (
    rb"[a-z]{0,9}(?:[\x80-\xff]{4}|(?<![A-Za-z\x80-\xff])[\xc0-\xff]{2,3}(?![A-Za-z\x80-\xff])|[\x81\x8d\x8f\x90\x9d]"
    rb"|[\x82-\x89\xa1-\xbf][\xc0-\xff][\x80-\xff]|[\x82\x83].[\x82\x83]|[a-z][\xa3\xa5\xb1\xb3\xb6\xb9\xbc\xbe\xbf][a-z]"
    rb"|[\xa3\xa5\xaf][a-z\xe0-\xff]{2})[A-Za-z\x80-\xff]{0,9}"
)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return _CP1252[error.object[error.start]], error.start + 1


codecs.register_error(STRAY_BYTES, _as_cp1252)


class Census:
    """Counts what is and is not UTF-8 in some bytes, which come in pieces. An empty piece ends them."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        self._valid = self.strays = 0
        self.foreign = ""
        """A word that, read as cp1252, looks like one of another code page."""

    def add(self, piece: bytes) -> None:
        if piece.isascii() and not self._decoder.getstate()[0]:
            return
        text = self._decoder.decode(piece, final=not piece)
        strays = len(text.encode("utf-8", "surrogateescape")) - len(text.encode("utf-8", "ignore"))
        self.strays += strays
        self._valid += len(text) - len(text.encode("ascii", "ignore")) - strays
        if (
            strays
            and not self.foreign
            and self.strays - strays < 1000
            and (word := re.search(_FOREIGN, piece))
        ):
            self.foreign = word[0].decode("cp1252", STRAY_BYTES)

    @property
    def is_mixed(self) -> bool:
        """Whether the text is UTF-8 with stray bytes. Other code pages make some valid UTF-8 by chance."""
        return self._valid > 0 and (
            self._valid >= self.strays or (not self.foreign and 10 * self._valid >= self.strays)
        )


def detect_encoding(head: bytes) -> str:
    """The Python codec for a file that starts with these bytes, which may end inside a character.

    A byte-order mark decides, and its codec drops it. Without one: "utf-16-le" or "utf-16-be" by the
    pattern of zero bytes, else "utf-8" if the bytes are valid in it, else "cp1252".
    """
    if encoding := evident_encoding(head):
        return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """The text of a whole file, without its byte-order mark.

    Raises `UnicodeDecodeError` only when the file is marked as Unicode, or is plainly UTF-16, and is damaged.
    """
    if encoding := evident_encoding(data):
        return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        census = Census()
        census.add(data)
        return data.decode("utf-8" if census.is_mixed else "cp1252", STRAY_BYTES)


def evident_encoding(head: bytes) -> str | None:
    """The codec that a byte-order mark or the pattern of zero bytes shows."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # No other text has zero bytes, and in any script UTF-16 has one in each separator and line end.
    sample = head[:_SAMPLE_BYTES].rstrip(b"\0")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(1, 2 * min(even, odd), len(sample) // 64):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
