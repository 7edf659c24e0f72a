import re
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.sp3 import clocks_of, read_sp3, write_sp3
from tests.formats.product_samples import (
    HARMLESS,
    SECOND,
    made_orbits,
    real_files,
    rtklib_time,
    saved,
    seeded,
    text_of,
    unpacked,
)


@pytest.fixture
def text(tmp_path):
    return text_of(write_sp3, made_orbits(), tmp_path)


def assert_same(orbits, expected):
    xr.testing.assert_allclose(orbits, expected, rtol=1e-14, atol=0)


def assert_rtklib_agrees(orbits, path):
    rtklib = pytest.importorskip("pyrtklib5")
    nav = rtklib.nav_t()
    rtklib.readsp3(str(path), nav, 0)
    assert nav.ne == orbits.sizes["time"]
    names = [name for name in orbits.sv.values if name[0] in "EG"]
    ours = orbits.sel(sv=names)
    for epoch in range(0, nav.ne, max(nav.ne // 8, 1)):
        record = nav.peph[epoch]
        assert rtklib_time(record.time) == orbits.time.values[epoch]
        theirs = np.array([[record.pos[rtklib.satid2no(name) - 1, i] for i in range(4)] for name in names])
        values = np.column_stack([ours.position[epoch], ours.clock_offset[epoch]])
        # RTKLIB has 0 for no data.
        np.testing.assert_allclose(np.nan_to_num(values), theirs, rtol=1e-14)


def test_every_real_file_is_read(shared):
    paths = real_files(shared, r"\.sp3")
    assert len(paths) > 100
    for path in paths:
        orbits = read_sp3(path)
        radius = np.linalg.norm(orbits.position, axis=2)
        assert 6.4e6 < np.nanmin(radius) <= np.nanmax(radius) < 5e7, path
        assert not (np.abs(orbits.clock_offset) > 0.1).any(), path


@pytest.mark.parametrize("name", ["COD0MGX", "ESA0OPSULT", "co108870", "gbm18432"])
def test_real_files_against_rtklib(shared, tmp_path, name):
    (path,) = (shared / "formats/sp3").glob(f"{name}*")
    assert_rtklib_agrees(read_sp3(path), unpacked(path, tmp_path))


@pytest.mark.parametrize("name", ["EMR0OPSULT", "NGA0OPSRAP", "emr08874"])
def test_real_flags_velocities_and_version_a_against_sidereon(shared, tmp_path, name):
    sidereon = pytest.importorskip("sidereon")
    (path,) = (shared / "formats/sp3").glob(f"{name}*")
    orbits, theirs = read_sp3(path), sidereon.load_sp3(unpacked(path, tmp_path).read_bytes())
    for epoch in (0, 95, orbits.sizes["time"] - 1):
        ours, state = orbits.isel(time=epoch).sel(sv="G05"), theirs.state("G05", epoch)
        np.testing.assert_allclose(ours.position, state.position_m, rtol=1e-14)
        assert (ours.predicted, ours.clock_predicted) == (state.orbit_predicted, state.clock_predicted)


def test_the_gnssrefl_reader_equals_ours(shared):
    pytest.importorskip("gnssrefl")
    for path in real_files(shared, r"formats/sp3/(?!COD|EMR0|ESA0|gbm)"):
        xr.testing.assert_identical(read_sp3(path, reader="gnssrefl"), read_sp3(path))


def test_positions_come_from_gnssrefl_when_it_is_chosen(tmp_path, text, monkeypatch):
    gps = pytest.importorskip("gnssrefl.gps")
    read = gps.read_sp3file
    monkeypatch.setattr(gps, "read_sp3file", lambda path: read(path) * [1, 1, 1, 2, 2, 2])
    np.testing.assert_allclose(
        read_sp3(saved(tmp_path, text), "gnssrefl").position, 2 * made_orbits().position
    )


def test_a_missing_extra_is_named(tmp_path, text, monkeypatch):
    monkeypatch.setitem(sys.modules, "gnssrefl.gps", None)
    with pytest.raises(InputError, match=r"papertime\[gnssrefl\]"):
        read_sp3(saved(tmp_path, text), "gnssrefl")


def test_rtklib_georinex_and_sidereon_read_what_is_written(tmp_path):
    import georinex

    orbits, path = (
        made_orbits([f"{system}{prn:02d}" for system in "EG" for prn in range(1, 25)]),
        tmp_path / "a.sp3",
    )
    write_sp3(orbits, path)
    assert_rtklib_agrees(orbits, path)
    np.testing.assert_allclose(georinex.load(path).position * 1e3, orbits.position, rtol=1e-14)
    theirs = pytest.importorskip("sidereon").load_sp3(path.read_bytes())
    states = [theirs.state(name, 1) for name in orbits.sv.values]
    flags = {"manoeuvre": "maneuver", "predicted": "orbit_predicted"}
    for name in ("manoeuvre", "predicted", "clock_predicted", "clock_event"):
        assert [getattr(state, flags.get(name, name)) for state in states] == list(orbits[name][1])


@seeded
@given(st.integers(0, 999), st.integers(1, 99), st.integers(1, 4))
def test_written_orbits_come_back_with_their_gaps(tmp_path, seed, satellites, epochs):
    orbits = made_orbits([f"E{prn + 1:02d}" for prn in range(satellites)], epochs, seed)
    random = np.random.default_rng(seed)
    for name in ("position", "clock_offset"):
        orbits[name].values[random.random((epochs, satellites)) < 0.2] = np.nan
    write_sp3(orbits.assign_attrs(point="antenna"), tmp_path / "a")
    back = read_sp3(tmp_path / "a")
    assert_same(back, orbits)
    assert [back.attrs[key] for key in ("point", "agency", "frame", "notes")] == [
        "antenna",
        "SIM",
        "IGS20",
        "",
    ]


@pytest.mark.parametrize("change", HARMLESS)
def test_harmless_changes(tmp_path, text, change):
    orbits = read_sp3(saved(tmp_path, HARMLESS[change](text)))
    assert_same(orbits, made_orbits())
    assert not orbits.notes


@pytest.mark.parametrize(
    ("scale", "seconds"), [("UTC", 18), ("TAI", -19), ("BDT", 14), ("GAL", 0), ("ccc", 0)]
)
def test_the_time_scale_is_converted(tmp_path, text, scale, seconds):
    orbits = read_sp3(saved(tmp_path, text.replace("cc GPS", f"cc {scale}")))
    np.testing.assert_array_equal(orbits.time, made_orbits().time + seconds * SECOND)


def test_a_cut_anywhere_in_the_last_epoch_gives_no_wrong_value(tmp_path, text):
    for length in range(text.rindex("*  2024"), text.rindex("EOF") - 1, 3):
        orbits = read_sp3(saved(tmp_path, text[:length]))
        assert orbits.notes
        present = orbits.position.notnull().all("axis")
        assert present[:3].all()
        assert_same(orbits.where(present), made_orbits().sel(time=orbits.time).where(present))


def test_spliced_files_share_their_midnight(tmp_path):
    orbits = made_orbits()
    first = orbits.isel(time=slice(3)).copy(deep=True)
    first.clock_offset[-1], first.position[-1] = np.nan, first.position[-1] + 1
    text = text_of(write_sp3, first, tmp_path) + text_of(write_sp3, orbits.isel(time=slice(2, 4)), tmp_path)
    spliced = read_sp3(saved(tmp_path, text))
    assert_same(spliced, orbits)
    assert "2 files are spliced" in spliced.notes
    assert "the later ones are used" in spliced.notes


def test_text_after_the_end_is_noted(tmp_path, text):
    orbits = read_sp3(saved(tmp_path, text + "Best wishes\n"))
    assert_same(orbits, made_orbits())
    assert "ignored (line 40)" in orbits.notes


def test_zeros_and_asterisks_are_not_clocks(tmp_path, text):
    text = re.sub(r"(PE01.{42}).{14}", r"\1      0.000000", text, count=1)
    orbits = read_sp3(saved(tmp_path, re.sub(r"(PG05.{42}).{14}", r"\1" + "*" * 14, text, count=1)))
    assert orbits.clock_offset[0].isnull().values.tolist() == [True, False, True]
    assert len(orbits.notes.splitlines()) == 2


def test_a_reference_satellite_may_read_zero(tmp_path, text):
    orbits = read_sp3(saved(tmp_path, re.sub(r"(PE01.{42}).{14}", r"\1      0.000000", text)))
    assert (orbits.clock_offset.sel(sv="E01") == 0).all()


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"(PE14.{6}).", r"\1x", "line 25: x is .* not a number"),
        (r"\*  2024  3", "*  2024 13", "line 23: .* is not a date"),
        ("cc GPS", "cc XYZ", "line 13: the time system 'XYZ'"),
        ("PE14", "PE?4", "line 25: 'E.4' is not a satellite"),
        ("PE14", "Q", "line 25: .* is not an SP3 record"),
        (r"\*  2024.*\n", "", "line 23: .* before the first epoch"),
        (r"(?s)\*  2024.*", "", "no position records"),
        ("#dP", "abc", "line 1: is not an SP3 file"),
    ],
)
def test_faults_are_named(tmp_path, text, pattern, replacement, message):
    with pytest.raises(InputError, match=message):
        read_sp3(saved(tmp_path, re.sub(pattern, replacement, text, count=1)))


def test_predicted_clocks_are_not_measurements():
    orbits = made_orbits()
    clocks = clocks_of(orbits)
    np.testing.assert_array_equal(clocks.offset, orbits.clock_offset.where(~orbits.clock_predicted))
    assert clocks.signals == "E1/E5a, L1/L2"
    assert "predicted" in clocks.notes
