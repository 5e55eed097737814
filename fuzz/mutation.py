"""Changing an input word by word. Byte changes alone seldom get past a parser's first check."""

import random
import re

_TOKEN = re.compile(rb"[\w.]+|\s+|.", re.DOTALL)
_WORDS = (
    b"", b"0", b"1", b"-1", b"1e308", b"1e999", b"5e-324", b"nan", b"inf", b"4000000000", b"9" * 5000, b'""',
    b"()", b"{}", b"[]", b"\\", b"\n", b"//", b"/*", b"#0", b"@imposs", b"default", b"table", b"property",
    b"null", b"\\ud800", "²".encode(), "٣".encode(), "\u00a0".encode(), "\u2028".encode(), b"\x0c", b"\xff",
)  # fmt: skip
WITH_OFFSETS = (b"PAR1", b"\xd0\xcf\x11\xe0")
"""How Parquet and xls files start. They point to their own parts, so their length must stay."""


def mutate_words(data: bytes, chance: random.Random) -> bytes:
    """Replace, remove or repeat a few words or lines."""
    for _ in range(chance.randint(1, 3)):
        pieces = (_TOKEN.findall(data) if chance.random() < 0.7 else data.splitlines(keepends=True)) or [b""]
        start = chance.randrange(len(pieces))
        end = start + chance.choice((0, 1, 1, 1, 2, 4))
        pieces[start:end] = [chance.choice(_WORDS if chance.random() < 0.5 else pieces)]
        data = b"".join(pieces)
    return data


def mutate_in_place(data: bytes, chance: random.Random) -> bytes:
    """Overwrite a few bytes, and none of the padding."""
    changed, used = bytearray(data), [at for at, byte in enumerate(data) if byte not in (0, 32, 255)]
    for at in chance.choices(used, k=chance.randint(1, 3)):
        changed[min(at + chance.choice((0, 0, 1, 3)), len(data) - 1)] = chance.randrange(256)
    return bytes(changed)
