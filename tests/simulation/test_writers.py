"""The simulated files, read by georinex and by papertime's readers."""

import numpy as np
import pytest
import xarray as xr

from pipeline.formats.antex import read_antex
from pipeline.formats.bias_sinex import read_biases
from pipeline.formats.blq import read_loading
from pipeline.formats.observation_writer import write_observations
from pipeline.formats.observations import read_observations
from pipeline.formats.recognise import recognise
from pipeline.formats.sinex import read_coordinates
from pipeline.simulation import write_simulation
from pipeline.simulation.observing import metadata
from tests.simulation.networks import days_of, network_scenario, observations_of

SCENARIO = {
    "network": {"stations": 5, "compress": True, "errors": {"slips": 500, "coordinates": 0}},
    "duration": "1h",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    write_simulation(network_scenario(**SCENARIO), folder, workers=1)
    return folder / "input"


@pytest.fixture(scope="module")
def day():
    return days_of(network_scenario(**SCENARIO))[0]


def test_every_file_is_recognised(folder):
    kinds = {recognise(path) for path in folder.glob("*/*")}
    assert kinds == {"observations", "sp3", "antex", "sinex", "bias", "blq"}


@pytest.mark.parametrize("reader", ["papertime", "georinex"])
def test_observations_read_back(folder, reader):
    (made,) = observations_of(network_scenario(**SCENARIO))
    read = read_observations(folder / "obs/STA100SIM_U_20200010000_01D_05M_EO.crx.gz", reader=reader)
    made = made.dropna("sv", how="all", subset=["C1C"])
    assert made.L1Clli.sum() > 0
    for name in ("C1C", "L1C", "L1Clli", "C5Q", "L7Q"):
        xr.testing.assert_allclose(read[name], made[name], rtol=0, atol=0.00051)
    assert read.attrs["antenna_type"] == made.attrs["antenna_type"]
    assert tuple(read.attrs["antenna_delta"]) == made.attrs["antenna_delta"]


def test_values_are_written_as_fortran_would(tmp_path):
    values = [0.001, -0.001, 0.9996, -12.3456, 1e9 + 0.125, -999999999.999, 100.0, np.nan]
    (made,) = observations_of(network_scenario(duration="1h"))
    made = made[["C1C", "L1C"]].isel(time=[0], sv=slice(len(values)))
    made.C1C[:], made.L1C[:] = 1, values
    write_observations(made, tmp_path / "file")
    written = [line[19:33] for line in (tmp_path / "file").read_text().splitlines()[-len(values) :]]
    assert written == [f"{value:14.3f}".replace("nan", "   ") for value in values]
    made.L1C[:] = -1e9
    with pytest.raises(ValueError, match="L1C does not fit"):
        write_observations(made, tmp_path / "file")


def test_antennas_read_back(folder, day):
    read = {
        entry.attrs["sv"] or entry.attrs["type"]: entry for entry in read_antex(folder / "meta/antennas.atx")
    }
    for made in metadata.antennas(day.stations, day.satellites):
        entry = read[made.attrs["sv"] or made.attrs["type"]].sel(frequency=made.frequency)
        for name in ("offset", "pattern", "zenith"):
            np.testing.assert_allclose(entry[name], made[name], atol=1e-9)


def test_coordinates_loading_and_biases_read_back(folder, day):
    coordinates, loading = (
        read_coordinates(folder / "meta/coordinates.snx"),
        read_loading(folder / "meta/loading.blq"),
    )
    for station in day.stations:
        position = coordinates.position[coordinates.station == station.name]
        np.testing.assert_allclose(position, [station.marker], atol=1e-6, rtol=0)

        own = loading.sel(station=station.name)
        np.testing.assert_allclose(own.amplitude * np.exp(1j * own.phase), station.loading, atol=1e-9)
    np.testing.assert_allclose(
        read_biases(folder / "meta/biases.bia").value, day.code_delays.T.ravel(), atol=1e-13
    )
