"""The one place where a file becomes text: compression, CRINEX, byte-order marks and line ends are undone."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.errors import InputError
from pipeline.formats.compression import unpack

HEAD_BYTES = 2**15
_STRAY_CONTROL_CODES = 8  # some programs end a text field with a NUL

# The UTF-32 mark begins with the UTF-16 one, so it is tried first.
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WEB_PAGE = re.compile(
    rb"\s*(<!doctype html|<html|<head|<body|<\?xml[^>]*>\s*<(!doctype html|html|error))", re.I
)
_COMMENTED = re.compile(r"""(?:[^#"']|"[^"]*"|'[^']*')*#""")


@dataclass
class Source:
    """A file's content, with \\n line ends, and notes on what was lost or repaired in getting it."""

    path: Path
    data: bytes
    notes: list[str] = field(default_factory=list)
    is_unicode: bool = False  # the file marked its encoding, and `data` is UTF-8
    cut: bool = False  # the archive ended early

    def lines(self) -> list[str]:
        """The lines of a fixed-width format: one character for each byte, so that columns stay put."""
        return self.data.decode("latin-1").removesuffix("\n").split("\n")

    def text(self, encoding: str | None = None, *, lenient: bool = False) -> str:
        """The content as text, in UTF-8 unless the file marks, or the caller names, another encoding.

        A legacy code page is never guessed. Bytes that make no character become U+FFFD in a `#` comment, or
        anywhere if `lenient`, and are an error elsewhere.
        """
        if self.is_unicode or encoding is None or _is_wide(encoding, self.path):
            encoding = "UTF-8"
        text = self.data.decode(encoding, errors="replace")
        if "\ufffd" in text and not lenient:
            for number, line in enumerate(text.split("\n"), start=1):
                if "\ufffd" in line and not _COMMENTED.match(line[: line.index("\ufffd")]):
                    cause = f"{line.strip()[:60]!r} is not {encoding} text; save the file as UTF-8"
                    raise InputError(cause, self.path, number)
        return text


def read_source(path: Path | str, *, keep_crinex: bool = False) -> Source:
    """The whole file. Of a cut archive, the whole lines are kept, with a note."""
    path = Path(path)
    data, cut, notes = unpack(path)
    source = _as_text(data, path)
    source.notes += [f"{path.name}: {note}" for note in notes]
    if cut:
        source.cut = True
        source.data = source.data[: source.data.rfind(b"\n") + 1]
        lines = source.data.count(b"\n")
        if not lines:
            raise InputError("the compressed file is cut short, and no whole line is left", path)
        source.notes.append(
            f"{path.name}: the compressed file is cut short; its first {lines} lines are read"
        )
    if is_crinex(source.data) and not keep_crinex:
        source.data = expand_crinex(source.data, path)
    return source


def read_head(path: Path | str, size: int = HEAD_BYTES) -> Source:
    """About the first `size` bytes of the content, cheaply. CRINEX stays as it is."""
    path = Path(path)
    return _as_text(unpack(path, size).data[:size], path)


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """The text of a file that is of no use unless it is whole, such as settings. See `Source.text`."""
    path = Path(path)
    data, cut, _ = unpack(path)
    if cut:
        raise InputError("the compressed file is cut short", path)
    return _as_text(data, path).text(encoding) if data.strip() else ""


def is_crinex(data: bytes) -> bool:
    return b"COMPACT RINEX" in data[:200].lstrip().partition(b"\n")[0]


def expand_crinex(data: bytes, path: Path | str | None) -> bytes:
    """Plain RINEX from whole CRINEX. The observation reader does without this, and copes with damage."""
    import hatanaka

    try:
        return hatanaka.crx2rnx(data)
    except hatanaka.HatanakaException as error:
        raise InputError(f"the CRINEX data cannot be expanded: {error}", path) from None


def _as_text(data: bytes, path: Path) -> Source:
    wide_encoding = _wide_encoding(data)
    is_unicode = wide_encoding is not None or data.startswith(codecs.BOM_UTF8)
    if wide_encoding:
        data = data.decode(wide_encoding, errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        # \r\r\n is what a second conversion to Windows line ends leaves.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\0\x1a")  # padding, and the end mark of DOS
    _refuse_non_text(data, path)
    return Source(path, data, is_unicode=is_unicode)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKED_ENCODINGS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return None


def _is_wide(encoding: str, path: Path) -> bool:
    """True for UTF-16 and UTF-32, which are found and undone without being named."""
    try:
        return len("aa".encode(encoding)) - len("a".encode(encoding)) > 1
    except LookupError:
        raise InputError(f"{encoding!r} is not a known encoding; try cp1252 or latin-1", path) from None


def _refuse_non_text(data: bytes, path: Path) -> None:
    if not data or data.isspace():
        raise InputError("the file is empty", path)
    if _WEB_PAGE.match(data, 0, 1000):
        raise InputError("is a web page, not data: probably an error or login page from a download", path)
    if data[257:262] == b"ustar":
        raise InputError("is a tar archive; unpack it first", path)
    if sum(code < ord("\t") for code in data[:512]) > _STRAY_CONTROL_CODES:
        raise InputError("is a binary file, not text", path)
