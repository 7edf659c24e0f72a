import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.rinex_nav import read_navigation, write_navigation
from tests.formats.product_samples import (
    HARMLESS,
    made_ephemerides,
    real_files,
    rtklib_time,
    saved,
    seeded,
    text_of,
    unpacked,
)

RTKLIB_NAMES = {
    **{"af0": "f0", "af1": "f1", "af2": "f2", "eccentricity": "e", "m0": "M0", "delta_n": "deln"},
    **{"omega": "omg", "omega0": "OMG0", "omega_dot": "OMGd", "i_dot": "idot", "health": "svh"},
    **{name: name for name in ("i0", "cuc", "cus", "crc", "crs", "cic", "cis")},
}


@pytest.fixture
def text(tmp_path):
    return text_of(write_navigation, made_ephemerides(), tmp_path)


def assert_same(ephemerides, expected):
    xr.testing.assert_allclose(ephemerides, expected, rtol=5.01e-13, atol=0)


def assert_rtklib_agrees(ephemerides, path):
    rtklib = pytest.importorskip("pyrtklib5")
    nav = rtklib.nav_t()
    assert rtklib.readrnx(str(path), 1, "-SYS=GE", rtklib.obs_t(), nav, rtklib.sta_t()) > 0
    theirs = {}
    for record in (nav.eph[index] for index in range(nav.n)):
        theirs[record.sat, rtklib_time(record.toc), record.iode, record.code & 2 * (record.sat > 32)] = record
    rows = ephemerides.to_dataframe().drop_duplicates(["sv", "toc", "iod", "message"], keep="last")
    assert len(rows) == len(theirs)
    for row in rows.iloc[:: max(len(rows) // 100, 1)].itertuples():
        record = theirs[
            rtklib.satid2no(row.sv), row.toc.to_datetime64(), row.iod, 2 * (row.message == "FNAV")
        ]
        ours = [*(getattr(row, name) for name in RTKLIB_NAMES), row.sqrt_a**2]
        np.testing.assert_allclose(
            ours, [getattr(record, name) for name in (*RTKLIB_NAMES.values(), "A")], 2e-12
        )
        delays = [row.tgd, np.nan] if row.message == "LNAV" else [row.bgd_e5a, row.bgd_e5b]
        np.testing.assert_allclose(np.nan_to_num(delays), [record.tgd[0], record.tgd[1]], 1e-12)
        assert row.toe == rtklib_time(record.toe)


def test_every_real_file_is_read(shared):
    paths = real_files(shared, r"/nav/|N\.rnx|\.nav|\.\d\dn")
    assert len(paths) > 15
    for path in paths:
        ephemerides = read_navigation(path)
        assert ephemerides.sizes["record"] or "Sto" in path.name
        assert "damaged records" not in ephemerides.notes
        assert ((ephemerides.sqrt_a > 5100) & (ephemerides.sqrt_a < 5500)).all(), path


@pytest.mark.parametrize("name", ["cbw1", "BRUX", "AMEL", "Example_Mixed"])
def test_real_files_against_rtklib(shared, tmp_path, name):
    (path,) = (shared / "formats/nav").glob(f"{name}*")
    assert_rtklib_agrees(read_navigation(path), unpacked(path, tmp_path))


@pytest.mark.parametrize("name", ["KMS3", "BRD4"])
def test_version_4_against_sidereon(shared, tmp_path, name):
    sidereon = pytest.importorskip("sidereon")
    (path,) = (shared / "formats/nav").glob(f"{name}*")
    theirs = {
        (record.satellite, str(record.message).upper()[-4:], record.clock.af0, record.elements.sqrt_a)
        for record in sidereon.parse_rinex_nav_records(unpacked(path, tmp_path).read_text())
        if record.satellite[0] in "EG" and not record.is_cnav_family
    }
    ours = read_navigation(path)
    assert (
        set(zip(*(ours[name].values.tolist() for name in ("sv", "message", "af0", "sqrt_a")), strict=True))
        == theirs
    )
    assert "BeiDou" in ours.notes


def test_rtklib_reads_what_is_written(tmp_path):
    write_navigation(made_ephemerides(), tmp_path / "a.rnx", ["A comment that goes on and on. " * 4])
    assert_rtklib_agrees(made_ephemerides(), tmp_path / "a.rnx")


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("messages", [["FNAV"], ["LNAV"], ["INAV", "LNAV"]])
def test_georinex_reads_what_is_written(tmp_path, messages):
    import georinex

    ephemerides = made_ephemerides()
    ephemerides = ephemerides.isel(record=np.isin(ephemerides.message, messages))
    write_navigation(ephemerides, tmp_path / "a.rnx")
    theirs = georinex.load(tmp_path / "a.rnx").sel(time=ephemerides.toc, sv=ephemerides.sv)
    for name, other in {"af0": "SVclockBias", "sqrt_a": "sqrtA", "i_dot": "IDOT", "health": "health"}.items():
        np.testing.assert_allclose(theirs[other], ephemerides[name], rtol=5.01e-13)
    assert set(theirs.TransTime.values) == {604_170, -30}


@seeded
@given(st.integers(0, 999), st.integers(1, 5))
def test_written_records_come_back(tmp_path, seed, epochs):
    ephemerides = made_ephemerides(epochs, seed)
    ephemerides.accuracy[seed % 3] = np.nan
    ephemerides.transmission_time[seed % 2] = np.datetime64("NaT", "ns")
    write_navigation(ephemerides, tmp_path / "a")
    back = read_navigation(tmp_path / "a")
    np.testing.assert_array_equal(back.transmission_time, ephemerides.transmission_time)
    assert_same(back.drop_vars("transmission_time"), ephemerides.drop_vars("transmission_time"))


def test_an_incomplete_record_is_not_written(tmp_path):
    ephemerides = made_ephemerides()
    ephemerides.af1[2] = np.nan
    with pytest.raises(InputError, match=r"G05 .* has no af1"):
        write_navigation(ephemerides, tmp_path / "a")


@pytest.mark.parametrize("change", HARMLESS)
def test_harmless_changes(tmp_path, text, change):
    ephemerides = read_navigation(saved(tmp_path, HARMLESS[change](text)))
    assert_same(ephemerides, made_ephemerides())
    assert not ephemerides.notes


@pytest.mark.parametrize(("fnav", "inav"), [(2, 1), (256, 512), (258, 516), (0, 0)])
def test_the_messages_are_told_apart_by_whatever_the_file_gives(tmp_path, text, fnav, inav):
    text = text.replace("2.580000000000E+02", f"{fnav:.12E}").replace("5.170000000000E+02", f"{inav:.12E}")
    np.testing.assert_array_equal(read_navigation(saved(tmp_path, text)).message, made_ephemerides().message)


def test_a_wrong_week_number_does_not_move_toe(tmp_path, text):
    wrong = text.replace("2.303000000000E+03", "1.279000000000E+03")
    assert wrong != text
    assert_same(read_navigation(saved(tmp_path, wrong)), made_ephemerides())


def test_a_cut_anywhere_in_the_last_record_gives_no_wrong_value(tmp_path, text):
    for length in range(text.rindex("G05 ") + 1, len(text), 11):
        ephemerides = read_navigation(saved(tmp_path, text[:length]))
        assert ephemerides.sizes["record"] == 6 or "damaged" in ephemerides.notes
        numbers = ephemerides.drop_vars(["sv", "message", "toc", "toe", "transmission_time"])
        expected = made_ephemerides()[list(numbers)].isel(record=slice(numbers.sizes["record"]))
        assert_same(numbers, expected.where(numbers.notnull()))


def test_spliced_files_repeat_no_record(tmp_path, text):
    ephemerides = read_navigation(saved(tmp_path, text[:-400] + text))
    assert_same(ephemerides, made_ephemerides())
    assert "5 repeated records count once" in ephemerides.notes


@pytest.mark.parametrize(
    ("pattern", "replacement", "note"),
    [
        (r"(E11 .{25}).", r"\1x", "line 4: af0 is"),
        ("E11 2024 03", "E11 2024 13", "line 4: .* is not a satellite and a time"),
        (r"(E11 .*\n).*\n", r"\1", "line 4: the record has 7 lines"),
        (r"(E11 .*\n)", r"\1 ", "line 5: iod is|line 5: crs is"),
        (r"E11 .*\n", "", "line 4: the record has no first line"),
    ],
)
def test_a_damaged_record_is_left_out_and_named(tmp_path, text, pattern, replacement, note):
    ephemerides = read_navigation(saved(tmp_path, re.sub(pattern, replacement, text, count=1)))
    assert_same(ephemerides, made_ephemerides().isel(record=slice(1, None)))
    assert re.search(note, ephemerides.notes)


def test_a_file_with_nothing_but_damage_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="line 4: the record has 2 lines"):
        read_navigation(saved(tmp_path, text[: text.index("E11 ") + 100]))


@pytest.mark.parametrize(("name", "kinds"), [("cbw1", 2), ("AMEL", 3), ("KMS3", 3)])
def test_ionosphere_coefficients_pass_through_to_rtklib(shared, tmp_path, name, kinds):
    rtklib = pytest.importorskip("pyrtklib5")
    (path,) = (shared / "formats/nav").glob(f"{name}*")
    ephemerides = read_navigation(path)
    ours = {key: value for key, value in ephemerides.attrs.items() if key.startswith("ionosphere")}
    assert len(ours) == kinds
    write_navigation(ephemerides, tmp_path / "a.rnx")
    # RTKLIB passes over the ION records of version 4.
    for file in [tmp_path / "a.rnx", unpacked(path, tmp_path)][: 1 if name == "KMS3" else 2]:
        nav = rtklib.nav_t()
        rtklib.readrnx(str(file), 1, "", rtklib.obs_t(), nav, rtklib.sta_t())
        gps = [*ours["ionosphere_gpsa"], *ours["ionosphere_gpsb"]]
        np.testing.assert_allclose([nav.ion_gps[i] for i in range(8)], gps, rtol=5e-5)
        np.testing.assert_allclose(
            [nav.ion_gal[i] for i in range(3)], ours.get("ionosphere_gal", 0), rtol=5e-5
        )
