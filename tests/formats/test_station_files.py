"""SINEX coordinates, Bias-SINEX and BLQ."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.bias_sinex import read_biases
from pipeline.formats.blq import read_loading
from pipeline.formats.recognise import recognise
from pipeline.formats.rinex_header import read_header
from pipeline.formats.sinex import read_coordinates
from pipeline.formats.source import read_source
from tests.formats.observation_files import save

YEAR = 365.25 * 86400


def estimates(station, solution, kind, unit, values):
    return "".join(
        f"{index:6d} {kind}{axis}   {station}  A {solution:4d} 15:001:43200 "
        f"{unit:4} 2 {value:21.14E} 1.00000E-03\n"
        for index, (axis, value) in enumerate(zip("XYZ", values, strict=False))
    )


SINEX = f"""%=SNX 2.02 TST 23:010:00000 TST 96:001:00000 23:001:00000 P 00012 2 S
+SOLUTION/EPOCHS
*Université
 BRUX  A    1 P 96:032:00000 12:060:86370 04:001:00000
 BRUX  A    2 P 12:061:00000 00:000:00000 17:001:00000
-SOLUTION/EPOCHS
+SOLUTION/APRIORI
{estimates("BRUX", 1, "STA", "m", [1, 2, 3])}-SOLUTION/APRIORI
+SOLUTION/ESTIMATE
     1 XPO    ---- --    1 15:001:43200 mas  2 0.123456789012345E+03 .100000E-01
{estimates("BRUX", 1, "STA", "m", [4027881.1, 306998.2, 4919499.3])}\
{estimates("BRUX", 1, "VEL", "m/y", [-0.0137, 0.0169, 0.0107])}\
{estimates("BRUX", 2, "STA", "m", [4027881.4, 306998.5, 4919499.6])}\
{estimates("op71", 1, "STA", "m", [4202779.0, 171370.0, -4778660.0])}\
-SOLUTION/ESTIMATE
%ENDSNX
"""
BIASES = """%=BIA 1.00 TST 2023:010:00000 TST 2023:001:00000 2023:002:00000 R 00000004
+BIAS/DESCRIPTION
*Université
 TIME_SYSTEM                             UTC
-BIAS/DESCRIPTION
+BIAS/SOLUTION
 DSB  E213 E04           C1C  C5Q  2023:001:00000 2023:002:00000 ns                 -1.2500      0.0100
 OSB  E    E   brux00BEL C1X       2023:001:43200 0000:000:00000 ns   0.200000000000000E+01
 OSB  G063 G01           L1C       2023:001:00000 2023:002:00000 cyc                 0.3000      0.0100
 OSB  G063 G01           C1W       2023:001:00000 2023:002:00000 ns                 12.3456      0.0100
-BIAS/SOLUTION
%=ENDBIA
"""


def loading_block(name, scale=1):
    rows = [
        " " + "".join(f"{scale * (row + tide / 10) / 1000:7.5f}".replace("0.", " .") for tide in range(11))
        for row in (1, 2, 3)
    ]
    rows += [" " + "".join(f"{-10.0 * tide - row:7.1f}" for tide in range(11)) for row in (1, 2, 3)]
    return f"  {name}\n$$ Université\n" + "\n".join(rows) + "\n"


BLQ = "$$ Ocean loading displacement\n" + "".join(map(loading_block, ["brux 13101M010", "OP71/C1", "Onsala"]))
FORMATS = {"sinex": (read_coordinates, SINEX), "bias": (read_biases, BIASES), "blq": (read_loading, BLQ)}


def test_coordinates(tmp_path):
    coordinates = read_coordinates(save(tmp_path, SINEX))
    assert list(coordinates.station.values) == ["BRUX", "BRUX", "OP71"]
    np.testing.assert_array_equal(coordinates.position[:, 2], [4919499.3, 4919499.6, -4778660.0])
    np.testing.assert_allclose(coordinates.velocity[:, 0] * YEAR, [-0.0137, np.nan, np.nan])
    assert (coordinates.sigma == 0.001).all()
    assert (coordinates.epoch == np.datetime64("2015-01-01T12")).all()
    spans = np.array(
        [["1996-02-01", "2012-03-01", "NaT"], ["2012-02-29T23:59:30", "NaT", "NaT"]], "datetime64[ns]"
    )
    np.testing.assert_array_equal([coordinates.valid_from, coordinates.valid_until], spans)


def test_a_sinex_file_without_coordinates(tmp_path):
    coordinates = read_coordinates(save(tmp_path, SINEX.replace("ESTIMATE", "OTHER")))
    assert coordinates.sizes["solution"] == 0
    assert "no estimated station coordinates" in coordinates.notes


def test_biases(tmp_path):
    biases = read_biases(save(tmp_path, BIASES))
    names = (
        biases[["kind", "sv", "station", "observable", "other_observable"]].to_dataarray().values.T.tolist()
    )
    assert names[:2] == [["DSB", "E04", "", "C1C", "C5Q"], ["OSB", "E", "BRUX", "C1X", ""]]
    np.testing.assert_allclose(biases.value, [-1.25e-9, 2e-9, 12.3456e-9])
    np.testing.assert_allclose(biases.sigma, [1e-11, np.nan, 1e-11])
    assert biases.valid_from[1] == np.datetime64("2023-01-01T12:00:18")
    assert np.isnat(biases.valid_until.values[1])
    assert biases.notes == "station.rnx, line 9: phase biases in cycles are left out"


def test_biases_in_the_draft_format(tmp_path):
    draft = BIASES.replace(" 2023:", " 23:").replace(" 0000:", " 00:").replace(" DSB", " DCB")
    xr.testing.assert_equal(read_biases(save(tmp_path, draft)), read_biases(save(tmp_path, BIASES)))


def test_loading(tmp_path):
    loading = read_loading(save(tmp_path, BLQ + loading_block("BRUX00BEL", 3) + loading_block("OP71/P2")))
    assert list(loading.station.values) == ["BRUX", "ONSALA", "OP71"]
    west = loading.sel(station="BRUX", component="west", tide="S2")
    assert (west.amplitude, west.phase) == pytest.approx((0.0021, np.radians(-12)))
    assert loading.notes.endswith("the first is kept (BRUX)")


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "    \r\n").encode("latin-1"),
        lambda text: text.encode("utf-16"),
        lambda text: ("\n" + text.replace("\n", "\n\n")).encode("utf-8-sig"),
        lambda text: text.rstrip().encode(),
    ],
)
def test_the_way_of_saving_changes_nothing(tmp_path, kind, saved):
    reader, text = FORMATS[kind]
    path = save(tmp_path, saved(text), "saved")
    assert recognise(path) == kind
    xr.testing.assert_equal(reader(path), reader(save(tmp_path, text)))


@pytest.mark.parametrize(
    ("kind", "cut_within", "dimension", "kept"),
    [("sinex", "-4.77866", "solution", 2), ("bias", "12.34", "record", 2), ("blq", "-10", "station", 2)],
)
def test_a_cut_file_keeps_whole_records(tmp_path, kind, cut_within, dimension, kept):
    reader, text = FORMATS[kind]
    dataset = reader(save(tmp_path, text[: text.rindex(cut_within) + len(cut_within)]))
    assert dataset.sizes[dimension] == kept
    assert "cut short" in dataset.notes


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("sinex", "%=SNX", "%=TRO", "line 1: is not a SINEX file"),
        ("sinex", "4.02788110", "4,02788110", "line 14: the estimate is .* not a number"),
        ("sinex", "m/y ", "ft/y", "line 17: the unit 'ft/y'"),
        ("sinex", "96:032", "96:432", "line 4: '96:432:00000' is not a date"),
        ("bias", "-1.2500", "       ", "line 7: the record has no bias"),
        ("bias", " DSB", " XYZ", "line 7: the kind of bias is 'XYZ'"),
        ("bias", "cyc", "ps ", "line 9: the unit is 'ps'"),
        ("bias", "UTC", "XYZ", "line 4: the time system 'XYZ'"),
        ("blq", " .00120", "", "line 4: a row needs 11 numbers"),
        ("blq", " .00120", " 1.2000", "line 2: .* no displacements in metres"),
        ("blq", "  OP71/C1\n", "", "line 2: brux 13101M010 has 12 rows"),
    ],
)
def test_refusals(tmp_path, kind, old, new, message):
    reader, text = FORMATS[kind]
    with pytest.raises(InputError, match=message):
        reader(save(tmp_path, text.replace(old, new, 1)))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.sampled_from(list(FORMATS)), st.floats(0, 1), st.integers(0, 200), st.binary(max_size=4))
def test_any_damage_is_read_or_refused_without_a_crash(tmp_path_factory, kind, share, length, inserted):
    reader, text = FORMATS[kind]
    data, at = text.encode(), round(share * len(text))
    path = save(tmp_path_factory.getbasetemp(), data[:at] + inserted + data[at + length :])
    try:
        assert reader(path).source == str(path)
    except InputError as error:
        assert error.path == path


def test_every_real_sinex_file_is_read(shared):
    paths = list(shared.glob("**/*.[sS][nN][xX].gz"))
    assert len(paths) == 7
    for path in paths:
        coordinates = read_coordinates(path)
        estimated = read_source(path).data.partition(b"+SOLUTION/ESTIMATE")[2].partition(b"-SOLUTION/")[0]
        assert coordinates.sizes["solution"] == estimated.count(b" STAX ")
        assert (abs(np.linalg.norm(coordinates.position, axis=1) - 6.37e6) < 2e4).all()
        assert (
            coordinates.valid_from < coordinates.valid_until
        ).mean() > 0.99  # one file lists a station less


def test_coordinates_against_those_of_codes_clock_product(shared):
    weekly = read_coordinates(
        shared / "network/gal-2020-177-esbc-wettzell/input/meta/igs20P2131_wocov.snx.gz"
    )
    clocks = read_source(shared / "clocks/stations-gal-hours/COD0MGXFIN_20211180000_01D_30S_CLK.CLK.gz")
    listed = [line.content.split() for line in read_header(clocks, "clock").all("SOLN STA NAME / NUM")]
    theirs = {words[0][:4]: np.array(words[-3:], float) / 1000 for words in listed}
    pairs = zip(weekly.station.values, weekly.position.values, strict=True)
    distances = [np.linalg.norm(position - theirs[name]) for name, position in pairs if name in theirs]
    assert len(distances) > 50
    assert np.median(distances) < 0.03  # half a year of plate motion lies between them


@pytest.mark.parametrize("name", ["code.bia.gz", "DLR0MGXFIN_20212740000_03L_01D_DSB_trunc_sat.BSX.gz"])
def test_biases_against_sidereon(shared, name):
    sidereon = pytest.importorskip("sidereon")
    ours = read_biases(shared / "formats/sinex" / name)
    data = read_source(shared / "formats/sinex" / name).data
    records = sidereon.parse_bias_sinex_lossy(data, sidereon.BiasReadPolicy.LENIENT).value.records
    theirs = sorted(records, key=lambda record: record.line)
    np.testing.assert_allclose(ours.value, [record.value for record in theirs], rtol=1e-14)
    np.testing.assert_allclose(ours.sigma, [record.sigma for record in theirs], rtol=1e-14)
    assert list(ours.observable.values) == [record.obs1 for record in theirs]
    assert list(ours.valid_until.dt.dayofyear.values) == [record.valid_until[1] for record in theirs]


def test_loading_against_rtklib(shared, tmp_path):
    rtklib = pytest.importorskip("pyrtklib5")
    path = shared / "network/gal-2023-001-nist/input/meta/OLOAD_GO.BLQ.gz"
    loading, plain = read_loading(path), save(tmp_path, read_source(path).data)
    for station in loading.station.values[::50]:
        numbers = rtklib.Arr1Ddouble(66)
        assert rtklib.readblq(str(plain), station, numbers)
        ours = loading.sel(station=station)
        amplitude, phase = np.reshape([numbers[at] for at in range(66)], (2, 11, 3))
        np.testing.assert_array_equal(ours.amplitude.T, amplitude)
        np.testing.assert_allclose(np.degrees(ours.phase.T), -phase, atol=1e-9)  # RTKLIB keeps leads
