import gzip
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.rinex_clock import read_clock, write_clock
from pipeline.formats.rinex_clock_names import short_names
from pipeline.formats.signals import signals_of_system
from tests.formats.product_samples import (
    HARMLESS,
    SECOND,
    made_clocks,
    real_files,
    rtklib_time,
    saved,
    seeded,
    text_of,
    unpacked,
)


@pytest.fixture
def text(tmp_path):
    return text_of(write_clock, made_clocks(), tmp_path)


def assert_same(clocks, expected):
    """To the 13 digits that are written."""
    xr.testing.assert_allclose(clocks, expected.sortby("clock"), rtol=5.01e-13, atol=0)


def assert_rtklib_agrees(clocks, path):
    rtklib = pytest.importorskip("pyrtklib5")
    nav = rtklib.nav_t()
    assert rtklib.readrnxc(str(path), nav) > 0
    names = [name for name in clocks.clock.values if re.fullmatch(r"[EG]\d\d", name)]
    for epoch in range(0, nav.nc, max(nav.nc // 8, 1)):
        record = nav.pclk[epoch]
        ours = clocks.offset.sel(time=rtklib_time(record.time), clock=names)
        theirs = [record.clk[rtklib.satid2no(name) - 1, 0] for name in names]
        np.testing.assert_allclose(ours.fillna(0), theirs, rtol=5.01e-13)


def assert_sidereon_agrees(clocks, path):
    theirs = pytest.importorskip("sidereon").parse_rinex_clock(path.read_text("latin-1"))
    records = [
        record for record in theirs.records if re.search("A[RS]", str(record.record_type).upper()[-2:])
    ]
    assert len(records) == clocks.offset.count()
    offsets = clocks.offset.to_pandas()
    for record in records[:: max(len(records) // 50, 1)]:
        epoch = record.civil_epoch
        minute = np.datetime64(
            f"{epoch.year}-{epoch.month:02}-{epoch.day:02}T{epoch.hour:02}:{epoch.minute:02}"
        )
        ours = offsets.at[minute + round(epoch.second) * SECOND, record.name[:4].upper()]
        assert ours == pytest.approx(record.bias_s, rel=5.01e-13, abs=0)


def test_every_real_file_is_read_except_one_that_ends_in_its_header(shared):
    paths = real_files(shared, r"\.clk|/clk/")
    assert len(paths) > 30
    for path in paths:
        if path.name.startswith("issue845"):
            with pytest.raises(InputError, match="END OF HEADER"):
                read_clock(path)
        else:
            clocks = read_clock(path)
            assert clocks.offset.count() > 0
            assert all(re.fullmatch("[A-Z0-9]{3,4}", name) for name in clocks.clock.values), path


@pytest.mark.parametrize("name", ["COD20352.CLK", "grg21553.clk", "COD0OPSRAP_20230730000_01D_30S_CLK.CLK"])
def test_real_files_against_rtklib(shared, tmp_path, name):
    path = shared / "formats/clk" / f"{name}.gz"
    assert_rtklib_agrees(read_clock(path), unpacked(path, tmp_path))


@pytest.mark.parametrize(
    "name", ["COD20352", "Exple_analysis_1", "Exple_analysis_2", "COD0OPS", "mit", "emr"]
)
def test_real_files_against_sidereon(shared, tmp_path, name):
    (path,) = (shared / "formats/clk").glob(f"{name}*")
    assert_sidereon_agrees(read_clock(path), unpacked(path, tmp_path))


def test_the_reference_and_signals_of_a_real_product(shared):
    clocks = read_clock(shared / "formats/clk/COD0OPSRAP_20230730000_01D_30S_CLK.CLK.gz")
    assert clocks.agency == "COD"
    assert "WAB2" in clocks.reference
    assert [signals_of_system(clocks.signals, system) for system in "EG"] == ["E1/E5a", "L1/L2"]


@pytest.mark.parametrize("names", [("E01", "G05", "WXYZ"), ("E01", "E02"), ("G05", "CS1")])
@pytest.mark.parametrize("variables", [["offset"], ["offset", "sigma"]])
def test_rtklib_and_sidereon_read_what_is_written(tmp_path, names, variables):
    clocks = made_clocks(names)[variables]
    clocks.offset[1, 0] = clocks[variables[-1]][2, 1] = np.nan
    write_clock(clocks, tmp_path / "a.clk")
    assert_rtklib_agrees(clocks, tmp_path / "a.clk")
    assert_sidereon_agrees(clocks, tmp_path / "a.clk")


@seeded
@given(
    st.sets(st.text(min_size=1, max_size=90) | st.text("aAE01 ", min_size=1), min_size=1),
    st.text(max_size=150),
)
def test_any_names_and_reference_come_back(tmp_path, names, reference):
    clocks = made_clocks(sorted(name.replace("\0", "0") + "." * name.count("\0") for name in names), epochs=1)
    text = text_of(write_clock, clocks.assign_attrs(reference=reference), tmp_path)
    assert max(map(len, text.split("\n"))) <= 80
    back = read_clock(saved(tmp_path, text))
    assert_same(back, clocks)
    assert (back.reference, back.signals, back.notes) == (reference, "E1/E5a", "")


def test_aliases_are_distinct_and_do_not_depend_on_the_other_clocks():
    short = short_names(["maser 1", "maser 2", "cs1", "CS1", "e01", "BRUX00BEL"])
    assert len(set(short.values())) == 6
    assert (short["CS1"], short["BRUX00BEL"]) == ("CS1", "BRUX")
    assert short["e01"] != "E01"
    assert short["maser 2"] == short_names(["maser 2"])["maser 2"]


def test_only_the_creation_date_varies(tmp_path, text):
    again = text_of(write_clock, made_clocks().isel(clock=[2, 0, 1]).transpose(), tmp_path)
    assert re.sub(".*RUN BY.*", "", again) == re.sub(".*RUN BY.*", "", text)


def test_long_station_names_are_shortened_unless_they_collide(tmp_path):
    text = text_of(write_clock, made_clocks(["AAAA", "BBBB", "CCCC"]), tmp_path)
    for short, long in {"AAAA": "wxyz00abc", "BBBB": "TWIN00ABC", "CCCC": "TWIN01ABC"}.items():
        text = text.replace(f"AR {short}", f"AR {long}")
    clocks = read_clock(saved(tmp_path, text))
    assert list(clocks.clock) == ["TWIN00ABC", "TWIN01ABC", "WXYZ"]
    assert "begin alike" in clocks.notes


@pytest.mark.parametrize("change", HARMLESS)
def test_harmless_changes(tmp_path, text, change):
    clocks = read_clock(saved(tmp_path, HARMLESS[change](text)))
    assert_same(clocks, made_clocks())
    assert not clocks.notes


def test_other_producers_habits(tmp_path, text):
    text = re.sub(r"(\d)E-", r"\1D-", text).replace("AS G05", "AS G 5").replace(" 03 0", "  3  ")
    assert_same(read_clock(saved(tmp_path, text)), made_clocks())


def test_utc_is_converted(tmp_path, text):
    clocks = read_clock(saved(tmp_path, text.replace("   GPS", "   UTC")))
    np.testing.assert_array_equal(clocks.time, made_clocks().time + 18 * SECOND)


@pytest.mark.parametrize("spliced", [False, True])
def test_a_cut_anywhere_in_the_last_record_gives_no_wrong_value(tmp_path, text, spliced):
    later = made_clocks().assign_coords(time=lambda clocks: clocks.time + 3600 * SECOND)
    tail = text_of(write_clock, later, tmp_path) * spliced
    for length in range(text.rindex("AS G05") + 1, len(text) - 1):
        clocks = read_clock(saved(tmp_path, text[:length] + tail))
        assert clocks.offset.count() >= 11 + 12 * spliced
        assert clocks.offset.count() == 12 + 12 * spliced or "cut short" in clocks.notes
        first = clocks.isel(time=slice(4))
        assert_same(first, made_clocks().where(first.notnull()))


def test_a_cut_archive_keeps_its_whole_records(tmp_path):
    packed = gzip.compress(text_of(write_clock, made_clocks(epochs=200), tmp_path).encode())
    clocks = read_clock(saved(tmp_path, packed[: len(packed) // 2]))
    assert_same(clocks.isel(time=slice(50)), made_clocks(epochs=200).isel(time=slice(50)))
    assert "cut short" in clocks.notes


def test_repeated_records_are_noted_and_the_later_one_counts(tmp_path, text):
    other = made_clocks(seed=9)
    assert "count once" in read_clock(saved(tmp_path, text + text)).notes
    clocks = read_clock(saved(tmp_path, text + text_of(write_clock, other, tmp_path)))
    assert_same(clocks, other)
    assert "the later ones are used (line 13 and 11 more)" in clocks.notes


@pytest.mark.parametrize("void", ["NaN", "*" * 19, "0.999999999999E+00", "9.999999999990E+05"])
def test_no_data_values(tmp_path, text, void):
    clocks = read_clock(saved(tmp_path, re.sub(r"(AS E01.{34}).{19}", rf"\g<1>{void:>19}", text, count=1)))
    assert clocks.offset.count() == 11
    assert "without a value are left out (line 14)" in clocks.notes


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"(AS E01.{40}).", r"\1x", "line 14: .* is not a number"),
        ("E01  2024 03", "E01  2024 14", "line 14: .* is not a date"),
        ("   GPS", "   XYZ", "line 5: the time system 'XYZ'"),
        ("AS E01", "XX E01", "line 14: .* is not a clock record"),
        ("AS E01", " AS E01", "line 14: .* column 1"),
        ("(?s)AR WXYZ.*", "", "no whole clock record"),
    ],
)
def test_faults_are_named(tmp_path, text, pattern, replacement, message):
    with pytest.raises(InputError, match=message):
        read_clock(saved(tmp_path, re.sub(pattern, replacement, text, count=1)))
