"""A zip archive as its names and contents between NULs, since a changed archive fails its checksums."""

import io
import zipfile

_NEVER_READ = ("docProps", "xl/theme")


def packed(data: bytes) -> bytes:
    pieces, stream = data.split(b"\0"), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        names = [name[:200].decode("latin-1") or "unnamed" for name in pieces[::2]]
        for name, content in dict(zip(names, pieces[1::2], strict=False)).items():
            archive.writestr(name, content)
    return stream.getvalue()


def unpacked(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not name.startswith(_NEVER_READ)]
        return b"\0".join(name.encode() + b"\0" + archive.read(name) for name in names)
