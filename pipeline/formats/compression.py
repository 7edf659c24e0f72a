"""Unpacking gzip, compress (.Z), bzip2, xz and zip files, told apart by content, within size limits."""

import bz2
import contextlib
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from pipeline.errors import AccessError, InputError

MAX_BYTES = 2 * 2**30  # on disk or unpacked; a day of all systems at 1 Hz is about half of this
MAX_EXPANSION = 200  # real files unpack to less than 20 times their size
ALWAYS_ALLOWED_BYTES = 16 * 2**20  # however well they were packed
MAX_LAYERS = 3  # browsers and mail programs pack what was already packed
_CHUNK_BYTES = 2**18
_ZIP_ENTRY = struct.Struct("<4sHHH8xIIHH")


class Unpacked(NamedTuple):
    data: bytes
    cut: bool  # the archive ended early, and `data` is its beginning
    notes: list[str]


class _FullError(Exception):
    """As many bytes as were asked for have been unpacked."""


class _Sink(io.BytesIO):
    """Collects what is unpacked from `packed`, and stops the unpacking when it has enough, or too much."""

    def __init__(self, packed: BinaryIO, allowed: int, first_bytes: int | None) -> None:
        super().__init__()
        self.wanted = first_bytes or allowed
        self.is_too_large = self.cut = False
        self.notes: list[str] = []
        self._packed, self._allowed = packed, allowed

    def write(self, data: Any) -> int:
        written = super().write(data)
        # Measured against what was read so far, so that the refusal does not wait for the end.
        self.is_too_large |= self.tell() > min(self._allowed, _allowed_bytes(self._packed.tell()))
        if self.is_too_large or self.tell() > self.wanted:
            raise _FullError
        return written


def unpack(path: Path, first_bytes: int | None = None) -> Unpacked:
    """The file's content with all compression undone: the whole, or at least its `first_bytes`."""
    try:
        with path.open("rb", buffering=0) as file:  # a buffer would copy a large file twice
            size = path.stat().st_size
            if size > MAX_BYTES:
                raise InputError(f"the file has {size / 2**30:.1f} GiB; the limit is 2 GiB", path)
            return _unpack_layers(file, path, _allowed_bytes(size), first_bytes)
    except OSError as error:
        raise AccessError(f"cannot be read: {(error.strerror or str(error)).lower()}", path) from None


def _allowed_bytes(packed_bytes: int) -> int:
    return min(MAX_BYTES, max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * packed_bytes))


def _unpack_layers(file: BinaryIO, path: Path, allowed: int, first_bytes: int | None) -> Unpacked:
    cut = False
    notes: list[str] = []
    for _ in range(MAX_LAYERS + 1):
        unpacker = _unpacker_for(file.read(6))
        file.seek(0)
        if unpacker is None:
            data = file.getvalue() if isinstance(file, _Sink) else file.read(first_bytes or -1)
            return Unpacked(data, cut, notes)
        sink = _Sink(file, allowed, first_bytes)
        _unpack_layer(unpacker, file, sink, path)
        if first_bytes and sink.tell() > first_bytes and _unpacker_for(sink.getvalue()[:6]):
            return unpack(path)  # an inner archive may make no sense without its end
        cut, notes, file = cut or sink.cut, notes + sink.notes, sink
        file.seek(0)
    raise InputError(f"is compressed more than {MAX_LAYERS} times over", path)


def _unpack_layer(
    unpacker: Callable[[BinaryIO, _Sink], None], file: BinaryIO, sink: _Sink, path: Path
) -> None:
    try:
        with contextlib.suppress(_FullError):
            unpacker(file, sink)
    except InputError as error:
        raise InputError(error.cause, path) from None
    except (zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError, EOFError, ValueError) as error:
        # Unlike a cut, damage does not show where it begins, so no part can be trusted.
        raise InputError(f"the compressed data are damaged ({error}); fetch the file again", path) from None
    if sink.is_too_large:
        raise InputError(f"unpacks to more than the limit: {MAX_EXPANSION} times its size, or 2 GiB", path)


def _unpacker_for(magic: bytes) -> Callable[[BinaryIO, _Sink], None] | None:
    if magic.startswith(b"\x1f\x8b"):
        return lambda file, sink: _streams(file, sink, lambda: zlib.decompressobj(zlib.MAX_WBITS | 16))
    if magic.startswith(b"BZh") and magic[4:6] in (b"1A", b"\x17r"):
        return lambda file, sink: _streams(file, sink, bz2.BZ2Decompressor)
    if magic.startswith(b"\xfd7zXZ"):
        return lambda file, sink: _streams(file, sink, lzma.LZMADecompressor)
    if magic.startswith(b"\x1f\x9d"):
        return _lzw
    if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip
    return None


def _streams(file: BinaryIO, sink: _Sink, new_decoder: Callable[[], Any]) -> None:
    """Unpack one stream after another: `cat a.gz b.gz` is a valid file."""
    while True:
        _stream(file, sink, new_decoder())
        following = file.read(6)
        file.seek(-len(following), io.SEEK_CUR)
        if _unpacker_for(following) is None:
            if following.strip(b"\0\r\n"):
                sink.notes.append("bytes after the end of the compressed data are ignored")
            return


def _stream(file: BinaryIO, sink: _Sink, decoder: Any) -> None:
    """Unpack one stream in bounded steps, and leave the file at its end."""
    step = min(sink.wanted + 1, 16 * _CHUNK_BYTES)
    while not decoder.eof:
        # zlib hands unread input back; bz2 and lzma keep it.
        wants_input = getattr(decoder, "needs_input", True)
        packed = getattr(decoder, "unconsumed_tail", b"") or (file.read(_CHUNK_BYTES) if wants_input else b"")
        unpacked = decoder.decompress(packed, step)
        sink.write(unpacked)
        if wants_input and not (packed or unpacked or decoder.eof):
            sink.cut = True
            return
    file.seek(-len(decoder.unused_data), io.SEEK_CUR)


def _lzw(file: BinaryIO, sink: _Sink) -> None:
    """This format has no end mark and no checksum: a cut shows only in the text."""
    import ncompress

    class Writer:
        """An exception must not cross the C++ decoder, so a full sink starves it of input instead."""

        def write(self, data: bytes) -> None:
            try:
                sink.write(data)
            except _FullError:
                file.seek(0, io.SEEK_END)

    ncompress.decompress(file, Writer())


def _zip(file: BinaryIO, sink: _Sink) -> None:
    if not zipfile.is_zipfile(file):
        return _cut_zip(file, sink)
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if _is_content(member)]
        if len(members) != 1:
            names = ", ".join(member.filename for member in members[:3]) + (", …" * (len(members) > 3))
            cause = f"holds {len(members)} files ({names}); unzip it first" if members else "is empty"
            raise InputError(f"the zip archive {cause}")
        try:
            with archive.open(members[0]) as member:
                while chunk := member.read(_CHUNK_BYTES):
                    sink.write(chunk)
        except RuntimeError:
            raise InputError("the zip archive is encrypted or of a rare kind; unzip it first") from None


def _is_content(member: zipfile.ZipInfo) -> bool:
    """False for folders and for what a file manager adds to an archive."""
    name = member.filename.rpartition("/")[2]
    return bool(name) and not name.startswith(".") and name not in ("Thumbs.db", "desktop.ini")


def _cut_zip(file: BinaryIO, sink: _Sink) -> None:
    """A zip archive's directory is at its end, but its first member can be read without it."""
    file.seek(0)
    sink.cut = True
    entry = file.read(_ZIP_ENTRY.size)
    if len(entry) < _ZIP_ENTRY.size:
        return
    _, _, _, method, packed_size, _, name_length, extra_length = _ZIP_ENTRY.unpack(entry)
    file.seek(name_length + extra_length, io.SEEK_CUR)
    if method == zipfile.ZIP_DEFLATED:
        _stream(file, sink, zlib.decompressobj(-zlib.MAX_WBITS))
    elif method == zipfile.ZIP_STORED:
        sink.write(file.read(packed_size))
