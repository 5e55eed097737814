"""Decoding bytes, which network files and tables of data share."""

import pytest

from bnhull._base.text import decode, detect_encoding

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("text", ["a,b\n1,2\n", "été,€\n", "天气,一般\n晴天,很好\n"])
def test_unicode(encoding, text):
    data = text.encode(encoding)
    assert decode(data) == data.decode(detect_encoding(data)) == text


def test_cp1252_with_its_undefined_bytes():
    assert detect_encoding(b"caf\xe9 \x80") == "cp1252"
    assert decode(b"caf\xe9 \x80\x81") == "café €\x81"


def test_a_head_may_end_inside_a_character_but_a_file_may_not():
    assert detect_encoding("café".encode()[:-1]) == "utf-8"
    assert decode(b"caf\xe9") == "café"


def test_a_stray_zero_byte_is_not_utf_16():
    assert detect_encoding(b"a,b\0\n1,2") == "utf-8"
    assert detect_encoding(b"name,value\n" * 20 + b"\0,1\n") == "utf-8"
