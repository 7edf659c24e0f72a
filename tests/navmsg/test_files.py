"""Orbits and group delays from files, and the header that says what was missing."""

import numpy as np
import pytest
import xarray as xr

import navmsg
from pipeline.chain.navmsg_inputs import load_group_delays, load_orbits, write_messages
from pipeline.errors import InputError
from pipeline.formats.antex import read_antex
from tests.navmsg.positioning import ANTEX, BROADCAST, NETWORK
from tests.navmsg.simulated import clocks
from timetransfer import TransferSettings

START, END = np.datetime64("2020-06-25T06:00", "ns"), np.datetime64("2020-06-25T07:00", "ns")


def header_for(folder, orbits, delays=None):
    offsets = clocks(1, 2)
    offsets = offsets.assign_coords(time=offsets["time"] - offsets["time"][0] + START, clock=["E02", "E18"])
    messages = navmsg.generate(offsets, orbits, group_delays=delays)
    assert write_messages(messages, folder / "messages.rnx")
    header = (folder / "messages.rnx").read_text().split("END OF HEADER")[0]
    return " ".join(header.replace("COMMENT", "").split()), messages.attrs["notes"]


def test_without_antex_and_group_delays_the_header_and_the_notes_say_so(shared, tmp_path):
    orbits = load_orbits(list((shared / NETWORK).glob("input/orbits/*177*")), [], "E", START, END)
    header, notes = header_for(tmp_path, orbits)
    assert "centre of mass for E02 E18" in header
    assert "BGD is zero" in header
    assert "Fit interval: from toe to 7200 s" in header
    assert "all satellites: no antenna offset" in notes
    assert "all satellites: no bias or broadcast file" in notes


def test_with_them_the_header_names_their_source(shared, tmp_path):
    network = shared / NETWORK
    orbits = load_orbits(list(network.glob("input/orbits/*177*")), [network / ANTEX], "E", START, END)
    header, notes = header_for(
        tmp_path, orbits, load_group_delays([], [network / BROADCAST], "E", START, END)
    )
    assert "antenna phase centre" in header
    assert "BGD is from the broadcast message" in header
    assert "GAL 2.8250E+01" in header.upper()
    assert "antenna" not in notes


def test_a_satellite_that_the_antex_file_lacks_is_placed_like_the_others(shared, tmp_path, monkeypatch):
    paths, antex = list((shared / NETWORK).glob("input/orbits/*177*")), [shared / NETWORK / ANTEX]
    true = load_orbits(paths, antex, "E", START, END)
    others = [entry for entry in read_antex(antex[0], receivers=(), systems="E") if entry.sv != "E02"]
    monkeypatch.setattr("pipeline.chain.navmsg_inputs.read_antex", lambda *_, **__: others)
    assumed = load_orbits(paths, antex, "E", START, END)
    header, notes = header_for(tmp_path, assumed)
    assert "median antenna offset is assumed for E02" in header
    assert "E02: no antenna offset" in notes

    def height(orbits):
        return np.sqrt((orbits["position"] ** 2).sum("axis", skipna=False))

    assert abs(height(assumed) - height(true)).max() < 0.15  # the offsets of the satellites differ by so much
    # Clocks from our own time transfer have taken up the missing offset.
    own = load_orbits(paths, antex, "E", START, END, settings=TransferSettings())
    assert (height(own) - height(true)).sel(sv="E02").median() > 0.6


def test_broadcast_orbits_serve_where_there_are_no_others_and_a_bad_file_is_noted(shared, tmp_path):
    (tmp_path / "orbits.sp3").write_text("not an orbit\n")
    orbits = load_orbits([tmp_path / "orbits.sp3", shared / NETWORK / BROADCAST], [], "E", START, END)
    header, notes = header_for(tmp_path, orbits)
    assert "antenna phase centre" in header
    assert "orbits.sp3" in notes
    assert "E18: no usable navigation record" in notes  # it was broadcast as unhealthy


def test_a_damaged_bias_file_is_noted_but_one_out_of_reach_ends_the_run(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        load_group_delays([tmp_path / "code.bia"], [], "E", START, END)
    (tmp_path / "code.bia").write_text("not a bias\n")
    assert "code.bia" in load_group_delays([tmp_path / "code.bia"], [], "E", START, END).notes


def test_without_orbits_for_the_span_there_is_no_file(shared, tmp_path):
    later = np.timedelta64(30, "D")
    assert (
        load_orbits(list((shared / NETWORK).glob("input/orbits/*")), [], "E", START + later, END + later)
        is None
    )
    assert load_group_delays([], [], "E", START, END) is None
    assert not write_messages(navmsg.generate(clocks(1)), tmp_path / "messages.rnx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("system", "name"), [("E", "bgd_e5a"), ("G", "tgd")])
def test_group_delays_from_code_biases_are_those_that_were_broadcast(shared, system, name):
    """CODE's biases of 2024-09 against a message of five months later, to within their zero point."""
    start, later = np.datetime64("2024-09-01", "ns"), np.datetime64("2025-02-15", "ns")
    ours = load_group_delays([shared / "formats/sinex/code.bia.gz"], [], system, start, start)
    real = load_group_delays([], [shared / "formats/galileo-pages/046r_rnx.nav.gz"], system, later, later)
    ours, real = xr.align(*(delays[name].median("time") for delays in (ours, real)))
    assert len(ours) >= 10
    difference = ours - real
    assert (
        np.abs(difference - difference.median()).median() < 2.0**-31
    )  # one step of TGD; they spread over ns


def test_differential_biases_are_joined_and_expired_ones_are_not_used(shared):
    path = shared / "formats/sinex/DLR0MGXFIN_20212740000_03L_01D_DSB_trunc_sat.BSX.gz"
    day = np.datetime64("2021-10-01", "ns")
    # The file has C1C-C1W = -1.0454 ns and C1C-C2W = -7.9863 ns.
    expected = (-7.9863e-9 + 1.0454e-9) / (1 - (154 / 120) ** 2)
    assert load_group_delays([path], [], "G", day, day)["tgd"].item() == pytest.approx(expected, abs=1e-13)
    assert load_group_delays([path], [], "G", START, END) is None
