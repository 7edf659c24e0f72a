"""Compression, encodings, limits, and telling files apart."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import ncompress
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats import compression
from pipeline.formats.recognise import recognise, why_unrecognised
from pipeline.formats.source import read_head, read_source, read_text
from tests.formats.observation_files import Sample, compact, labelled, save

TEXT = b"".join(b"%d\n" % number for number in np.random.default_rng(0).integers(10**12, size=30_000))


def zipped(data, *others, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name in ("folder/data.txt", *others):
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.rnx"))
    return buffer.getvalue()


PACKERS = {
    "gzip": lambda data: gzip.compress(data, 1),
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "compress": lambda data: ncompress.compress(data),
    "zip": zipped,
    "stored zip": lambda data: zipped(data, method=zipfile.ZIP_STORED),
    "zip from a mac": lambda data: zipped(data, "__MACOSX/._data.txt", ".DS_Store"),
    "two gzip members": lambda data: gzip.compress(data[:999], 1) + gzip.compress(data[999:], 1) + bytes(9),
    "gzip of compress": lambda data: gzip.compress(ncompress.compress(data), 1),
    "gzip of zip": lambda data: gzip.compress(zipped(data), 1),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_compression_is_known_by_content(tmp_path, packer):
    path = save(tmp_path, PACKERS[packer](TEXT), "no-hint.txt")
    source = read_source(path)
    assert (source.data, source.notes) == (TEXT, [])
    assert read_head(path, 1000).data == TEXT[:1000]


@pytest.mark.parametrize("packer", ["gzip", "bzip2", "xz", "zip", "stored zip"])
def test_a_cut_archive_keeps_its_whole_lines(tmp_path, packer):
    packed = PACKERS[packer](TEXT)
    path = save(tmp_path, packed[: len(packed) * 3 // 4])
    source = read_source(path)
    assert TEXT.startswith(source.data)
    assert source.data.endswith(b"\n")
    assert len(source.data) > len(TEXT) * 0.4
    assert "cut short" in source.notes[0]
    with pytest.raises(InputError, match="cut short"):
        read_text(path)


@pytest.mark.parametrize("packer", ["gzip", "bzip2", "xz", "zip"])
def test_a_damaged_archive_is_refused(tmp_path, packer):
    packed = bytearray(PACKERS[packer](TEXT))
    packed[len(packed) // 2] ^= 1
    with pytest.raises(InputError, match="damaged"):
        read_source(save(tmp_path, bytes(packed)))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.sampled_from(list(PACKERS)), st.floats(0, 1), st.integers(0, 50), st.binary(max_size=6))
def test_no_damage_to_an_archive_crashes(tmp_path_factory, packer, share, length, inserted):
    packed = PACKERS[packer](TEXT[:2000])
    at = round(share * len(packed))
    path = save(tmp_path_factory.getbasetemp(), packed[:at] + inserted + packed[at + length :])
    try:
        assert read_source(path).data
    except InputError as error:
        assert error.path == path


@pytest.mark.parametrize("packer", ["gzip", "bzip2", "xz", "compress", "zip", "gzip of compress"])
def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch, packer):
    monkeypatch.setattr(compression, "ALWAYS_ALLOWED_BYTES", 2**20)
    monkeypatch.setattr(compression, "MAX_EXPANSION", 20)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_source(save(tmp_path, PACKERS[packer](b"0123456\n" * 2**18)))


def test_a_bomb_is_refused_before_its_end(tmp_path):
    bomb = gzip.compress(bytes(2**22)) * 300
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_source(save(tmp_path, bomb[:200_000] + b"damage that is never reached" + bomb))


def test_a_huge_file_is_refused_unread(tmp_path):
    path = tmp_path / "sparse"
    with path.open("wb") as file:
        file.truncate(compression.MAX_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 2 GiB"):
        read_source(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_and_line_ends(tmp_path, encoding, line_end):
    text = "time,Zürich\n60000,1\n"
    assert read_text(save(tmp_path, text.replace("\n", line_end).encode(encoding))) == text


def test_a_code_page_is_named_and_never_guessed(tmp_path):
    path = save(tmp_path, '# é\nname = "a # Zürich"\n'.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2: .* is not UTF-8 text; save the file as UTF-8"):
        read_text(path)
    assert "Zürich" in read_text(path, "cp1252")
    with pytest.raises(InputError, match="not a known encoding"):
        read_text(path, "klingon")


def test_a_code_page_does_not_matter_in_comments(tmp_path):
    assert read_text(save(tmp_path, 'a = "b"  # é\n'.encode("cp1252"))).startswith('a = "b"  # ')


def test_crinex_is_expanded(tmp_path):
    text = Sample.random().text()
    assert read_source(save(tmp_path, compact(text))).data == text.encode()
    with pytest.raises(InputError, match="cannot be expanded"):
        read_source(save(tmp_path, compact(text)[:-50]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (gzip.compress(b" \n"), "is empty"),
        (b"<!DOCTYPE HTML PUBLIC>\n<html>404 Not Found</html>", "is a web page"),
        (gzip.compress(b"\n<html><body>Log in</body></html>"), "is a web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\2\0\0\0\1\0", "is a binary file"),
        (zipped(b"a", "b.rnx"), "holds 2 files (folder/data.txt, b.rnx); unzip it"),
        (tarred(), "is a tar archive"),
        (labelled("     3.04           METEOROLOGICAL DATA", "RINEX VERSION / TYPE"), "not used (METEO"),
        (b"version 2\n  MJD  Xpole  Ypole  UT1-UTC\n60000.50  -39675  305102  -151470\n", "Earth rotation"),
        (b"MONTHLY SOLUTION\n\nDIFFERENTIAL (P1-C1) CODE BIASES FOR SATELLITES:\n", "from Bias-SINEX"),
        (b"Dear colleague,\n", "no known format"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_why_a_file_is_of_no_use(tmp_path, content, cause):
    path = save(tmp_path, content, "brux0010.23d.gz")
    assert recognise(path) is None
    assert cause in why_unrecognised(path)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_source(tmp_path / "none")


@pytest.mark.parametrize(
    ("pattern", "kinds"),
    [
        ("formats/obs*/*", {"observations"}),
        ("formats/nav/*", {"navigation"}),
        ("formats/clk/*", {"clock"}),
        ("formats/sp3/*", {"sp3"}),
        ("formats/antex/*", {"antex"}),
        ("formats/cggtts/*", {"cggtts"}),
        ("formats/sinex/*", {"sinex", "bias"}),
        ("network/*/input/meta/*.[bB][lL][qQ].gz", {"blq"}),
        ("formats/galileo-pages/*.txt.gz", {None}),
    ],
)
def test_real_files_are_recognised(shared, pattern, kinds):
    assert {recognise(path) for path in shared.glob(pattern) if path.suffix != ".md"} == kinds
    assert {recognise(path) for path in shared.glob("*/*/*.md")} == {None}
