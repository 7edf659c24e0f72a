"""Real observation files, against hatanaka, georinex, sidereon and RTKLIB."""

import warnings

import numpy as np
import pytest
import xarray as xr

from pipeline.formats.observations import read_observations, summarise_observations
from pipeline.formats.source import is_crinex, read_head, read_source

ALL = "GRECJIS"


def small_files(shared):
    return sorted(path for path in (shared / "formats/obs").iterdir() if path.suffix != ".md")


def plain_copy(path, folder):
    """Without the flag that makes our reader put the receiver's clock back: the peers do not."""
    copy = folder / "plain.rnx"
    copy.write_bytes(read_source(path).data.replace(b"RCV CLOCK OFFS APPL", b"COMMENT"))
    return copy


def test_every_file_is_read_and_summarised_alike(shared):
    for path in [
        *small_files(shared),
        *shared.glob("network/*/input/obs/*"),
        *shared.glob("*/obs-full-day/*.gz"),
    ]:
        observations, summary = read_observations(path), summarise_observations(path)
        assert observations.sv.size, path
        assert "left out" not in observations.notes
        assert (summary.station, summary.interval) == (observations.station, observations.interval) or (
            "put back" in observations.notes
        )
        assert abs(summary.end - observations.time.values[-1]) <= np.timedelta64(1, "s")


def test_crinex_is_decoded_as_hatanaka_does(shared, tmp_path):
    days = [*shared.glob("network/*/input/obs/NIST*"), *shared.glob("network/*/input/obs/lhaz*")]
    compact = [path for path in small_files(shared) + days if is_crinex(read_head(path).data)]
    assert len(compact) > 15
    for path in compact:
        (tmp_path / "plain").write_bytes(read_source(path).data)
        xr.testing.assert_equal(read_observations(path, ALL), read_observations(tmp_path / "plain", ALL))


def test_the_georinex_reader_gives_the_same_dataset(shared):
    for path in small_files(shared):
        if path.stat().st_size < 23_700:
            xr.testing.assert_identical(read_observations(path, reader="georinex"), read_observations(path))


@pytest.mark.parametrize("name", ["delf0010.21o.gz", "zegv0010.21o.gz", "DUTH0630.22O.gz", "VLNS0010.22O.gz"])
def test_against_georinex_on_its_own(shared, name):
    georinex = pytest.importorskip("georinex")
    ours = read_observations(shared / "formats/obs" / name, "G")
    with warnings.catch_warnings(action="ignore"):
        theirs = georinex.load(shared / "formats/obs" / name, use={"G"}, useindicators=True, fast=False)
    np.testing.assert_array_equal(ours.time, theirs.time)
    np.testing.assert_array_equal(ours.position, theirs.position)
    shared_names = set(ours.data_vars) & set(theirs.data_vars)
    assert len(shared_names) >= 8
    for variable in shared_names:
        values = theirs[variable].sel(sv=ours.sv)
        np.testing.assert_array_equal(ours[variable].fillna(0), values.fillna(0))


def test_against_sidereon(shared, tmp_path):
    sidereon = pytest.importorskip("sidereon")
    # sidereon refuses the one for a header line that we do not use, and ignores the other's scale factors.
    for path in (path for path in small_files(shared) if not path.name.startswith(("demo3", "ice"))):
        plain = plain_copy(path, tmp_path)
        ours, theirs = read_observations(plain, ALL), sidereon.parse_rinex_obs(plain.read_text("latin-1"))
        values = ours[[name for name in ours.data_vars if not name.endswith("lli")]].to_dataarray().values
        epochs = [at for at, epoch in enumerate(theirs.epochs) if epoch.flag <= 1]
        assert len(epochs) == ours.time.size, path
        for row, at in enumerate(epochs):
            series = theirs.observation_values(at)
            satellites, numbers = np.array(series.satellites), np.array(series.values)
            given = np.nan_to_num(numbers) != 0
            assert given.sum() == np.isfinite(values[:, row]).sum(), path
            # sidereon renames RINEX 2's observables, so a satellite's values are compared in order of size.
            for column, sv in enumerate(ours.sv.values):
                own = values[:, row, column]
                assert sorted(own[np.isfinite(own)]) == sorted(numbers[given & (satellites == sv)]), path


@pytest.mark.parametrize(
    "name", ["ACOR00ESP_R_20213550000_01D_30S_MO.crx.gz", "KMS300DNK_R_20221591000_01H_30S_MO.crx.gz"]
)
def test_galileo_against_rtklib(shared, tmp_path, name):
    rtklib = pytest.importorskip("pyrtklib5")
    ours = read_observations(shared / "formats/obs" / name, "E")
    theirs = rtklib.obs_t()
    plain = plain_copy(shared / "formats/obs" / name, tmp_path)
    rtklib.readrnx(str(plain), 1, "-SYS=E", theirs, rtklib.nav_t(), rtklib.sta_t())
    first_satellite = rtklib.satid2no("E01")
    compared = set()
    for record in (theirs.data[at] for at in range(theirs.n)):
        time = np.datetime64(record.time.time, "s")
        own = ours.sel(time=time, sv=f"E{record.sat - first_satellite + 1:02d}")
        for band in range(3):
            if record.L[band]:
                signal = rtklib.code2obs(record.code[band])
                compared.add(signal)
                assert own[f"L{signal}"] == pytest.approx(record.L[band], abs=1e-6)
                assert own[f"C{signal}"] == pytest.approx(record.P[band], abs=1e-6)
                assert own[f"L{signal}lli"] & 3 == record.LLI[band]
    assert compared == {"1C", "5Q", "7Q"}
