import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.antex import read_antex
from pipeline.formats.source import read_source
from tests.formats.observation_files import labelled, save

BIG_FILE = "network/gal-2023-001-nist/input/meta/igs14_1958.atx.gz"


def frequency(name, rows, kind="FREQUENCY"):
    return (
        labelled(f"   {name}", f"START OF {kind}")
        + labelled(f"{1.5:10.2f}{-2:10.2f}{60 + int(name[1:]):10.2f}", "NORTH / EAST / UP")
        + "".join(
            f"{lead:>8}" + "".join(f"{value:8.2f}" for value in row) + "\n" for lead, row in rows.items()
        )
        + labelled(f"   {name}", f"END OF {kind}")
    )


def antenna(names, frequencies, azimuth_step=0, extra=""):
    rows = {"NOAZI": [0, 1, 2]}
    if azimuth_step:
        rows |= {f"{azimuth:.1f}": [0, azimuth / 10, -1000] for azimuth in range(0, 361, azimuth_step)}
    return (
        labelled("", "START OF ANTENNA")
        + labelled(names, "TYPE / SERIAL NO")
        + labelled(f"{'ROBOT':50}25-MAR-11", "METH / BY / # / DATE")
        + labelled(f"{azimuth_step:8.1f}", "DAZI")
        + labelled("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN")
        + labelled(f"{len(frequencies):6d}", "# OF FREQUENCIES")
        + extra
        + "".join(
            frequency(name, rows) + frequency(name, {"NOAZI": [9] * 3}, "FREQ RMS") for name in frequencies
        )
        + labelled("", "END OF ANTENNA")
    )


VALIDITY = labelled("  2016    11    17     0     0    0.0000000", "VALID FROM") + labelled(
    "  2020     1    31    23    59   59.9999999", "VALID UNTIL"
)
TEXT = (
    labelled("     1.4            M", "ANTEX VERSION / SYST")
    + labelled("A", "PCV TYPE / REFANT")
    + labelled("", "END OF HEADER")
    + antenna(f"{'GALILEO-2':20}{'E04':20}E213", ["E01", "E05"], extra=VALIDITY)
    + antenna(f"{'GLONASS-M':20}{'R01':20}R730", ["R01"], extra=labelled("Université", "COMMENT"))
    + antenna("LEIAR25.R3      LEIT", ["G01", "E05", "R01"], 180)
    + antenna("LEIAR25.R3       NONE727259", ["G01"])
    + antenna("AOAD/M_T", ["G01", "G02"])
)


@pytest.mark.parametrize(
    "data", [TEXT.encode(), TEXT.replace("\n", "  \r\n").encode("latin-1")], ids=["", "windows"]
)
def test_offsets_patterns_and_names(tmp_path, data):
    satellite, receiver, individual, bare = read_antex(save(tmp_path, data))
    assert (satellite.type, satellite.sv, satellite.svn) == ("GALILEO-2", "E04", "E213")
    assert satellite.valid_from == np.datetime64("2016-11-17")
    assert satellite.valid_until == np.datetime64("2020-01-31T23:59:59.9999999")
    assert (satellite.release, satellite.notes) == (np.datetime64("2011-03-25"), "")
    np.testing.assert_allclose(satellite.offset.sel(frequency="E05", axis=["x", "z"]), [0.0015, 0.065])
    np.testing.assert_allclose(satellite.pattern.sel(frequency="E01"), [[0, 0.001, 0.002]])
    assert list(receiver.frequency.values) == ["G01", "E05"]
    assert np.isnat(receiver.valid_from)
    np.testing.assert_allclose(receiver.pattern.sel(frequency="E05", azimuth=np.pi), [0, 0.018, -1])
    np.testing.assert_allclose(receiver.zenith, [0, np.pi / 4, np.pi / 2])
    assert (individual.type, individual.serial) == ("LEIAR25.R3      NONE", "727259")
    assert bare.type == "AOAD/M_T        NONE"


def test_choosing_antennas(tmp_path):
    antennas = read_antex(save(tmp_path, TEXT), ["leiar25.r3      scis"], "R")
    assert [list(antenna.frequency.values) for antenna in antennas] == [["R01"], ["G01", "R01"], ["G01"]]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.integers(1000, len(TEXT) - 30))
def test_a_cut_file_keeps_whole_frequencies_and_says_so(tmp_path_factory, length):
    folder = tmp_path_factory.getbasetemp()
    whole = read_antex(save(folder, TEXT))
    for kept, antenna in zip(read_antex(save(folder, TEXT[:length])), whole, strict=False):
        assert kept.equals(antenna.sel(frequency=kept.frequency))
        assert "cut short" in kept.notes or TEXT[:length].rstrip().endswith("END OF ANTENNA")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ANTEX VERSION", "RINEX VERSION", "not an ANTEX file"),
        ("\nA  ", "\nR  ", "line 2: holds relative calibrations"),
        ("    1.00    2.00", "    1.00", "line 14: .* does not hold 3 numbers"),
        ("     61.00", "     61,00", "line 13: .* is not 3 numbers"),
        ("   180.0  ", "    90.0  ", "has 4 rows; DAZI needs 6"),
        ("  45.0", "   0.0", "grid .* is impossible"),
        ("  2016    11", "  2016    13", "VALID FROM is not a date"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_antex(save(tmp_path, TEXT.replace(old, new, 1)))


def test_every_real_file_is_read(shared):
    paths = {path.name: path for path in shared.glob("**/*.atx.gz")}
    assert len(paths) == 8
    releases = {name: read_antex(path, systems="EC")[0].release for name, path in paths.items()}
    assert releases["igs05_1627.atx.gz"] < releases["igs14_1958.atx.gz"] < releases["igs20-small.atx.gz"]


@pytest.mark.parametrize(
    "name", [BIG_FILE, "network/gal-2020-177-esbc-wettzell/input/meta/igs20_wettzell_trim.atx.gz"]
)
def test_against_sidereon(shared, tmp_path, name):
    sidereon = pytest.importorskip("sidereon")
    blocks = sidereon.load_antex(save(tmp_path, read_source(shared / name).data)).antenna_blocks
    antennas = read_antex(shared / name, systems="GRECJIS")
    for ours, theirs in list(zip(antennas, blocks, strict=True))[:: 1 + len(blocks) // 100]:
        assert ours.type.startswith(theirs.antenna_type)
        assert ours.serial == theirs.serial
        if ours.sv:
            start = theirs.valid_from
            assert str(ours.valid_from).startswith(f"{start.year}-{start.month:02d}-{start.day:02d}")
        for name, offset, pattern in zip(
            ours.frequency.values, ours.offset.values, ours.pattern.values, strict=True
        ):
            np.testing.assert_allclose(offset, theirs.pco(name), atol=1e-12)
            row = len(pattern) // 3
            azimuth = np.degrees(ours.azimuth.values[row]) if row else None
            expected = [
                theirs.pcv(name, zenith, azimuth) for zenith in np.degrees(ours.zenith.values).round(6)
            ]
            np.testing.assert_allclose(pattern[row], expected, atol=1e-12)
