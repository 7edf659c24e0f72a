"""RTKLIB, which shares no code with the simulator, must find a simulated station."""

import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline.formats.rinex_clock import write_clock
from pipeline.simulation import write_simulation
from tests.simulation.networks import NO_ERRORS, network_scenario

OPTIONS = {
    "pos1-posmode": "ppp-static",
    "pos1-frequency": "2",
    "pos1-elmask": "7",
    "pos1-tidecorr": "otl",
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "est-ztdgrad",
    "pos1-sateph": "precise",
    "pos1-posopt1": "on",
    "pos1-posopt2": "on",
    "pos1-posopt3": "on",
    "pos1-navsys": "8",
    "pos2-armode": "off",
    "out-solformat": "xyz",
    "out-outstat": "residual",
    "ant1-anttype": "*",
    "file-satantfile": "antennas.atx",
    "file-rcvantfile": "antennas.atx",
    "file-blqfile": "input/meta/loading.blq",
}


def simulate(folder, errors, station_clock=0.0):
    """With Galileo alone RTKLIB 2.4.3's PPP holds the receiver's clock at zero, so these are perfect."""
    clocks = [
        {"names": "STA1, STA2, STA3", "q1": 0, "offset": station_clock},
        {"names": "galileo", "type": "passive_maser"},
    ]
    network = {"stations": 3, "errors": errors, "orbits": {"kind": "true"}}
    write_simulation(network_scenario(network, clocks=clocks, start="2021-08-17"), folder, workers=1)
    truth = xr.load_dataset(folder / "truth.nc")
    write_clock(truth[["offset"]], folder / "true.clk")
    write_dating_records(truth.offset[::12].to_pandas().filter(regex="^E"), folder / "dating.rnx")
    # It combines E1 with E5b, and looks for E5b's calibration under the number 2.
    antennas = (folder / "input/meta/antennas.atx").read_text()
    (folder / "antennas.atx").write_text(antennas.replace("   E07 ", "   E02 "))
    return folder


def write_dating_records(clocks, path):
    """RTKLIB takes only the clock that dates a signal from these broadcast records."""
    lines = [f"{'     3.04           N: GNSS NAV DATA    E':60}RINEX VERSION / TYPE", f"{'':60}END OF HEADER"]
    for (time, sv), clock in clocks.stack().items():
        week, second = divmod((time - pd.Timestamp("1980-01-06")).total_seconds(), 604800)
        rows = [
            [1, 0, 0, 0],
            [0, 0, 0, 5440],
            [second, 0, 0, 0],
            [1, 0, 0, 0],
            [0, 517, week, 0],
            [3, 0, 0, 0],
        ]
        lines.append(f"{sv} {time:%Y %m %d %H %M %S}{clock:19.12E}{0:19.12E}{0:19.12E}")
        lines += ["    " + "".join(f"{value:19.12E}" for value in row) for row in [*rows, [second]]]
    path.write_text("\n".join(lines) + "\n")


def solve(program, folder, station, **changes):
    """The error of each epoch's position, and the RMS of the phase residuals (m)."""
    options = OPTIONS | {f"pos1-{name}": value for name, value in changes.items()}
    (folder / "ppp.conf").write_text("".join(f"{name}={value}\n" for name, value in options.items()))
    files = [*folder.glob(f"input/obs/{station}*"), "dating.rnx", *folder.glob("input/orbits/*"), "true.clk"]
    subprocess.run(
        [program, "-k", "ppp.conf", "-o", "ppp.pos", *files], check=True, capture_output=True, cwd=folder
    )
    positions = np.loadtxt(folder / "ppp.pos", comments="%", usecols=(2, 3, 4))
    status = [line.split(",") for line in (folder / "ppp.pos.stat").read_text().splitlines()]
    residuals = [float(fields[8]) for fields in status if fields[0] == "$SAT"]
    marker = xr.load_dataset(folder / "truth.nc").position.sel(station=station).values
    return positions - marker, np.linalg.norm(residuals) / np.sqrt(max(len(residuals), 1))


@pytest.fixture(scope="module")
def flawless(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("flawless"), NO_ERRORS)


@pytest.mark.parametrize("station", ["STA1", "STA2", "STA3"])
def test_ppp_agrees_to_millimetres_without_errors(rnx2rtkp, flawless, station):
    errors, residual = solve(rnx2rtkp, flawless, station)
    assert len(errors) > 280
    # What remains: RTKLIB's pole tide and its fuller solid tide.
    assert np.linalg.norm(errors[-1]) < 0.008
    assert residual < 0.001


@pytest.mark.parametrize(
    "without",
    [{"tidecorr": "off"}, {"tidecorr": "on"}, {"posopt1": "off"}, {"posopt2": "off"}, {"posopt3": "off"}],
    ids=["solid tide", "ocean loading", "satellite pattern", "receiver pattern", "wind-up"],
)
def test_each_of_rtklibs_models_is_needed(rnx2rtkp, flawless, without):
    assert solve(rnx2rtkp, flawless, "STA2", **without)[1] > 1.2 * solve(rnx2rtkp, flawless, "STA2")[1]


def test_ppp_agrees_to_centimetres_with_realistic_errors(rnx2rtkp, tmp_path):
    errors, residual = solve(rnx2rtkp, simulate(tmp_path, {}), "STA3")
    assert np.linalg.norm(errors[-1]) < 0.02
    assert 0.003 < residual < 0.02


def test_a_receiver_clock_moves_the_time_tags_as_rtklib_expects(rnx2rtkp, flawless, tmp_path):
    """In 0.9 ms the ranges change by up to 0.8 m, so tags that did not move would move the fix."""
    single = {"posmode": "single", "tropopt": "saas"}
    on_time = solve(rnx2rtkp, flawless, "STA1", **single)[0]
    early = solve(rnx2rtkp, simulate(tmp_path, NO_ERRORS, 0.9e-3), "STA1", **single)[0]
    assert np.median(np.linalg.norm(on_time, axis=1)) < 2
    assert np.median(np.linalg.norm(early[-250:] - on_time[-250:], axis=1)) < 0.01
