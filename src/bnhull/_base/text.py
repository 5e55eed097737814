"""Turning the bytes of a text file into text, whichever way it was saved."""

import codecs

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


def detect_encoding(head: bytes) -> str:
    """The Python codec for a file that starts with these bytes, which may end inside a character.

    A byte-order mark decides, and its codec drops it. Without one: "utf-16-le" or "utf-16-be" by the
    pattern of zero bytes, else "utf-8" if the bytes are valid in it, else "cp1252".
    """
    if encoding := _evident_encoding(head):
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
    if encoding := _evident_encoding(data):
        return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return codecs.charmap_decode(data, "strict", _CP1252)[0]


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # No other text has zero bytes, and in any script UTF-16 has one in each separator and line end.
    sample = head[:_SAMPLE_BYTES].rstrip(b"\0")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(1, 2 * min(even, odd), len(sample) // 64):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
