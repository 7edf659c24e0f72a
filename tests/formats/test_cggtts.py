import gzip
from collections import defaultdict

import numpy as np
import pytest
import xarray as xr

from pipeline.errors import InputError
from pipeline.formats.cggtts import read_cggtts
from pipeline.formats.cggtts_tracks import read_tracks
from pipeline.formats.source import read_source
from tests.formats.product_samples import HARMLESS, SECOND, saved

TITLES = (
    "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT MDIO SMDI "
    "MSIO SMSI ISG FR HC FRC CK\n             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns\n"
)


def signed(text):
    return f"{text}{sum(text.replace(chr(10), '').encode()) % 256:02X}\n"


def track(
    sat="G01", start="001000", length=780, elevation=900, refsys=100, rate=0, mdio=0, msio=9999, frc="L3P"
):
    return signed(
        f"{sat} FF 60258 {start} {length:4} {elevation:3} 1000     +100000     +0 {refsys:+11} "
        f"{rate:+6}    3 042  100   +0 {mdio:4}   +0 {msio:4}   +0   5  0  0 {frc:>3} "
    )


def cggtts(*tracks, lab="ABC"):
    header = (
        f"CGGTTS     GENERIC DATA FORMAT VERSION = 2E\nRCVR = RX 1\nLAB = {lab}\nREF = UTC({lab})\nCKSUM = "
    )
    return signed(header) + "\n" + TITLES + "".join(tracks)


@pytest.fixture
def read(tmp_path):
    return lambda content: read_cggtts(saved(tmp_path, content))


@pytest.mark.parametrize(("name", "signal"), [("EZGTR60.258", "E1"), ("GZGTR560.258", "L1P")])
def test_real_files_against_pycggtts(shared, name, signal):
    pycggtts = pytest.importorskip("pycggtts")
    path = shared / "formats/cggtts" / f"{name}.gz"
    with gzip.open(path) as file:
        theirs = pycggtts.load(file).tracks
    ours = read_tracks(read_source(path), []).tracks
    assert [(t.satellite, t.signal) for t in ours] == [(t.sv, t.frc) for t in theirs]
    np.testing.assert_allclose(
        [(t.offset, t.rate) for t in ours], [(t.data.refsys, t.data.srsys) for t in theirs]
    )

    epochs = defaultdict(list)
    for t in theirs:
        if t.frc == signal:
            value = t.data.refsys + t.data.mdio - t.iono.msio
            epochs[np.datetime64(str(t.epoch)[:19])].append((value, np.sin(np.radians(t.elevation)) ** 2))
    clocks = read_cggtts(path)
    np.testing.assert_array_equal(clocks.time, np.array(list(epochs)) + (390 + 18) * SECOND)
    means = [np.average(values, weights=weights) for values, weights in map(np.transpose, epochs.values())]
    np.testing.assert_allclose(clocks.offset[:, 0], means, rtol=0, atol=1e-15)


def test_gps_and_galileo_see_the_same_real_clock(shared):
    gps, galileo = (read_cggtts(next((shared / "formats/cggtts").glob(f"{letter}ZGTR*"))) for letter in "GE")
    assert (gps.system, galileo.reference) == ("G", "Galileo system time")
    difference = gps.offset - galileo.offset
    assert difference.size == 89
    # The two system times keep within a few nanoseconds. With the modelled ionosphere the mean is 7 ns.
    assert np.sqrt((difference**2).mean()) < 3e-9


def test_two_real_receivers_on_one_clock_share_their_epochs(shared):
    """Version 01, with tracks of many lengths."""
    javad, trimble = (
        read_cggtts(shared / f"formats/cggtts/{name}-57490.cctf.gz") for name in ("javad", "trimble")
    )
    np.testing.assert_array_equal(javad.time, trimble.time)
    assert np.std(javad.offset.values - trimble.offset.values) < 5e-9


def test_real_files_with_faults(shared):
    clocks = read_cggtts(shared / "formats/cggtts/GZSY8259.506.gz")
    assert (
        clocks.notes
        == "GZSY8259.506.gz: tracks with a wrong checksum or a damaged field are left out (line 75)"
    )
    assert clocks.offset[0].item() == pytest.approx(-1.0859e-6, abs=1e-15)
    with pytest.raises(InputError, match="line 20: no track has a right checksum"):
        read_cggtts(shared / "formats/cggtts/RZSY8257.000.gz")


def test_the_mean_is_weighted_by_elevation_and_dated_mid_track(read):
    clocks = read(cggtts(track(refsys=100), track("G02", elevation=300, refsys=150)))
    assert clocks.offset.sel(clock="ABC").item() == pytest.approx(11e-9, abs=1e-18)
    assert clocks.sigma.item() == pytest.approx(2e-9, abs=1e-18)
    assert clocks.time[0] == np.datetime64("2023-11-10T00:16:48")
    assert (clocks.signals, clocks.reference, clocks.receiver, clocks.notes) == (
        "L1/L2",
        "GPS time",
        "RX 1",
        "",
    )


def test_short_tracks_are_moved_to_the_scheduled_epoch(read):
    full = read(cggtts(track(refsys=100, rate=100)))
    for short in (
        track(length=380, refsys=80, rate=100),
        track(start="001640", length=380, refsys=120, rate=100),
    ):
        xr.testing.assert_allclose(read(cggtts(short)), full, atol=1e-18)


def test_which_signal_is_used(read):
    single = track(frc="L1C", refsys=100, mdio=50), track(frc="L2P", refsys=500)
    assert read(cggtts(*single, track(refsys=70))).offset.item() == pytest.approx(7e-9, abs=1e-18)
    assert read(cggtts(*single)).offset.item() == pytest.approx(10e-9, abs=1e-18)
    measured = read(cggtts(track(frc="L1C", refsys=100, mdio=50, msio=80)))
    assert measured.offset.item() == pytest.approx(7e-9, abs=1e-18)
    assert measured.signals == "L1C with the measured ionosphere"


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        (track("G04").replace("+100 ", "+900 "), "wrong checksum"),
        (track("G04")[:70], "wrong checksum"),
        (track("G04", refsys=9_999_999_999), "without an offset"),
        (track("G04", refsys=5000), "far from the others"),
        (track("E04", refsys=120), "other systems"),
        (track("G03"), "repeated tracks"),
    ],
)
def test_a_bad_track_is_left_out_and_named(read, extra, note):
    clocks = read(cggtts(track("G01"), track("G02"), track("G03"), extra))
    assert clocks.offset.item() == pytest.approx(10e-9, abs=1e-18)
    assert note in clocks.notes
    assert "(line 1" in clocks.notes


def test_an_edited_header_is_noted(read):
    assert "the header's checksum" in read(cggtts(track()).replace("RX 1", "RX 2")).notes


@pytest.mark.parametrize("change", HARMLESS)
def test_harmless_changes(read, change):
    clocks = read(HARMLESS[change](cggtts(track())))
    xr.testing.assert_identical(clocks, read(cggtts(track())))


def test_appended_files(read):
    assert read(cggtts(track()) + cggtts(track(start="002600"))).sizes["time"] == 2
    with pytest.raises(InputError, match="ABC and XYZ are spliced"):
        read(cggtts(track()) + cggtts(track(), lab="XYZ"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (cggtts(), "no track"),
        (cggtts(track())[:60], "no CKSUM line"),
        (cggtts(track()).replace("= 2E", "= 3"), "line 1: CGGTTS version '3'"),
        (cggtts(track()).replace("REFSYS", "OTHER"), "line 7: .* lacks REFSYS"),
        ("time,A\n", "is not a CGGTTS file"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
