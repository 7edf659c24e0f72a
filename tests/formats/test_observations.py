"""What the observation format allows."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from pipeline.errors import InputError
from pipeline.formats.observations import merge_observations, summarise_observations
from tests.formats.observation_files import POSITION, SECOND, START, Sample, compact, labelled, read, save

versions = pytest.mark.parametrize("version", [2.11, 3.04])
packings = pytest.mark.parametrize("pack", [str, compact], ids=["plain", "crinex"])


@packings
@pytest.mark.parametrize("version", [2.0, 2.11, 3.0, 3.05, 4.01])
def test_values_flags_and_attributes(tmp_path, version, pack):
    sample = Sample.random(version, holes=0.1)
    observations = read(tmp_path, pack(sample.text()))
    sample.assert_read(observations)
    assert observations.attrs == {
        "source": str(tmp_path / "station.rnx"),
        "station": "BRUX",
        "version": version,
        "interval": 30,
        "rxmodel": "SEPT POLARX5TR",
        "position": POSITION,
        "antenna_type": "JAVRINGANT_DM   NONE",
        "antenna_serial": "00464",
        "antenna_delta": (0.001, -0.002, 0.4689),
        "notes": "",
    }


@packings
def test_only_what_is_asked_for(tmp_path, pack):
    text = pack(Sample.random().text())
    some = read(tmp_path, text, systems="E", observables=["L5Q", "C1C", "C2W"])
    assert list(some.data_vars) == ["C1C", "L5Q", "L5Qlli"]
    xr.testing.assert_equal(some, read(tmp_path, text)[list(some.data_vars)].sel(sv=["E02", "E11", "E36"]))
    assert read(tmp_path, text, systems="C").sizes == {"time": 6, "sv": 0}
    assert not read(tmp_path, text, observables=[]).data_vars


@versions
@packings
def test_zero_is_missing(tmp_path, version, pack):
    sample = Sample.random(version)
    sample.values[2, 1, 0] = 0
    observations = read(tmp_path, pack(sample.text()))
    sample.values[2, 1, 0] = np.nan
    sample.assert_read(observations)


@pytest.mark.parametrize(
    ("version", "line", "scaled"),
    [
        (3.04, labelled("E  100   1 L5Q", "SYS / SCALE FACTOR"), np.s_[:, :3, 3]),
        (3.04, labelled("E  100", "SYS / SCALE FACTOR"), np.s_[:, :3]),
        (2.2, labelled("   100     1    L1", "OBS SCALE FACTOR"), np.s_[..., 1]),
    ],
)
def test_scale_factors(tmp_path, version, line, scaled):
    sample = Sample.random(version)
    observations = read(tmp_path, sample.text(extra=line))
    sample.values[scaled] /= 100
    sample.assert_read(observations)


@versions
@packings
def test_events_between_epochs(tmp_path, version, pack):
    sample = Sample.random(version)
    comments = labelled(" 23  1  1  0  0  0.0000000  0  1G01", "COMMENT") + labelled("> spliced", "COMMENT")
    events = [
        sample.event(4, comments),
        sample.event(5, time=START + 40 * SECOND),
        sample.event(3, labelled("BRUX00BEL", "MARKER NAME"), time=START + 70 * SECOND),
        sample.event(4),
        sample.epoch(0, flag=6) if pack is str else "",
        sample.event(4, comments),
    ]
    text = sample.header() + "".join(sample.epoch(at) + event for at, event in enumerate(events))
    observations = read(tmp_path, pack(text))
    sample.assert_read(observations)
    assert not observations.notes


@versions
@packings
@pytest.mark.parametrize("reader", ["papertime", "georinex"])
def test_types_change_in_an_event(tmp_path, version, pack, reader):
    sample = Sample.random(version, epochs=4)
    kept = [3, 0, 1]
    later = sample.part(np.s_[2:])
    later = replace(later, values=later.values[..., kept], lock=later.lock[..., kept])
    later.types = tuple(sample.types[page] for page in kept)
    text = sample.part(np.s_[:2]).text() + later.event(4, later.type_lines()) + later.body()
    observations = read(tmp_path, pack(text), reader=reader)
    gone = [page for page in range(len(sample.types)) if page not in kept]
    sample.values[2:, :, gone], sample.lock[2:, :, gone] = np.nan, 0
    sample.assert_read(observations)


@versions
@packings
def test_power_failure_breaks_every_phase(tmp_path, version, pack):
    sample = Sample.random(version, epochs=2)
    observations = read(tmp_path, pack(sample.header() + sample.epoch(0) + sample.epoch(1, flag=1)))
    sample.lock[1] |= 1
    sample.assert_read(observations)


def test_epochs_at_another_marker_are_left_out(tmp_path):
    sample = Sample.random()
    moved = sample.event(2) + sample.event(3, labelled("DOUR", "MARKER NAME"))
    observations = read(tmp_path, sample.part(np.s_[:2]).text() + moved + sample.part(np.s_[2:]).body())
    sample.part(np.s_[:2]).assert_read(observations)
    assert "another marker, DOUR" in observations.notes
    assert "antenna moves" in observations.notes


@pytest.mark.parametrize(("scale", "seconds"), [("GAL", 0), ("GLO", 18), ("BDT", 14), ("", 0)])
def test_time_scales(tmp_path, scale, seconds):
    path = save(tmp_path, Sample.random().text(scale=scale))
    assert read(tmp_path, path.read_bytes()).time[0] == START + seconds * SECOND
    assert summarise_observations(path).start == START + seconds * SECOND


def test_epochs_keep_their_fraction_and_century(tmp_path):
    sample = Sample.random(2.11, epochs=2)
    sample.times = np.array(["1999-12-31T23:59:29.9990001", "2000-01-01T00:00:00.001"], "datetime64[ns]")
    sample.assert_read(read(tmp_path, sample.text()))


@versions
@packings
def test_an_applied_clock_offset_is_put_back(tmp_path, version, pack):
    sample = Sample.random(version, epochs=3)
    offsets = np.array([1.5e-4, -2.000001e-3, 0])
    body = "".join(sample.epoch(at, clock=offset) for at, offset in enumerate(offsets))
    flags = {applied: labelled(f"{applied:6d}", "RCV CLOCK OFFS APPL") for applied in (0, 1)}
    raw, restored = (read(tmp_path, pack(sample.header(flags[applied]) + body)) for applied in (0, 1))
    sample.assert_read(raw)
    np.testing.assert_allclose((restored.time.values - raw.time.values) / SECOND, offsets, atol=1e-12)
    code, phase, phase_5, strength = ("C1", "L1", "L5", "S1") if version < 3 else ("C1C", "L1C", "L5Q", "S1C")
    for name, rate in {code: 299792458, phase: 1575.42e6, phase_5: 1176.45e6, strength: 0}.items():
        np.testing.assert_allclose(
            (restored[name].values - raw[name].values)[:, 0], rate * offsets, atol=1e-6
        )
    assert "put back" in restored.notes
    assert "does not give it" in read(tmp_path, pack(sample.text(extra=flags[1]))).notes


@pytest.mark.parametrize(
    ("marker", "name", "station", "note"),
    [
        ("nist", "a.rnx", "NIST", ""),
        ("WTZR 14201M010", "a.rnx", "WTZR", ""),
        ("BRUX00BEL", "ptbb0010.23o", "BRUX", "misleading"),
        ("Braunschweig", "ptbb0010.23o", "PTBB", ""),
        ("NONE", "PTBB00DEU_R_20230010000_01D_30S_MO.rnx", "PTBB", ""),
        ("Kootwijk", "day one.txt", "KOOT", ""),
        ("", "op71-january.obs", "OP71", "names no marker"),
    ],
)
def test_station_names(tmp_path, marker, name, station, note):
    observations = read(tmp_path, Sample.random(epochs=1).text(marker=marker), name)
    assert observations.station == station
    assert note in observations.notes if note else not observations.notes


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("AOAD/M_T", "AOAD/M_T        NONE"),
        ("leiar20 leim", "LEIAR20         LEIM"),
        ("TRM29659.00     SCIS", "TRM29659.00     SCIS"),
        ("", ""),
    ],
)
def test_antenna_types_as_antex_has_them(tmp_path, written, meant):
    assert read(tmp_path, Sample.random(epochs=1).text(antenna=written)).antenna_type == meant


@versions
@packings
def test_the_summary_trusts_the_epochs_and_not_the_header(tmp_path, version, pack):
    sample = Sample.random(version, epochs=20, satellites=("G01", "R02")).part([3, 5, 7, 9, 19])
    summary = summarise_observations(
        save(tmp_path, pack(sample.text(extra=labelled("     1.0", "INTERVAL"))))
    )
    assert (summary.start, summary.end, summary.interval) == (sample.times[0], sample.times[-1], 60)
    assert summary.observables == {"G": sample.types, "R": sample.types}
    assert (summary.station, summary.receiver, summary.position) == ("BRUX", "SEPT POLARX5TR", POSITION)


class TestMerging:
    sample = Sample.random(epochs=10, holes=0.1)

    def parts(self, folder, *texts):
        return [read(folder, text, f"{number}.rnx") for number, text in enumerate(texts)]

    @pytest.mark.parametrize(
        "spans", [np.s_[5:, :5], np.s_[:7, 4:], np.s_[:, :], np.s_[2:4, :], np.s_[::2, 1::2]]
    )
    def test_adjoining_and_overlapping_files(self, tmp_path, spans):
        merged = merge_observations(self.parts(tmp_path, *(self.sample.part(span).text() for span in spans)))
        self.sample.assert_read(merged)
        assert (merged.interval, merged.notes) == (30, "")

    def test_one_file_for_each_system(self, tmp_path):
        path = save(tmp_path, self.sample.text())
        self.sample.assert_read(
            merge_observations([read(tmp_path, path.read_bytes(), systems=s) for s in "GCE"])
        )

    @pytest.mark.parametrize("order", [1, -1])
    def test_files_that_disagree_are_not_mixed(self, tmp_path, order):
        other = Sample.random(epochs=10, seed=1).part(np.s_[6:])
        parts = self.parts(tmp_path, self.sample.part(np.s_[:8]).text(), other.text())
        merged = merge_observations(parts[::order])
        self.sample.part(np.s_[:8]).assert_read(merged.isel(time=np.s_[:8]))
        other.part(np.s_[2:]).assert_read(merged.isel(time=np.s_[8:]))
        assert "1.rnx: left out where it overlaps" in merged.notes

    def test_a_change_of_antenna_breaks_the_phases(self, tmp_path):
        before = self.sample.part(np.s_[:3]).text(antenna="AOAD/M_T")
        merged = merge_observations(self.parts(tmp_path, before, self.sample.part(np.s_[3:]).text()))
        assert (merged.L5Qlli[3] & 1).all()
        assert merged.antenna_type == "JAVRINGANT_DM   NONE"
        assert "0.rnx: the antenna changes" in merged.notes

    def test_a_file_may_correct_its_position(self, tmp_path):
        correction = self.sample.event(
            4, labelled("".join(f"{x:14.4f}" for x in POSITION), "APPROX POSITION XYZ")
        )
        epochs = [self.sample.epoch(at) for at in range(10)]
        text = self.sample.header().replace(" 306998.", " 406998.") + "".join(
            [epochs[0], correction, *epochs[1:]]
        )
        observations = read(tmp_path, text)
        self.sample.assert_read(observations)
        assert tuple(observations.position) == POSITION

    def test_other_stations_are_refused(self, tmp_path):
        text = self.sample.text()
        with pytest.raises(InputError, match="of station DOUR"):
            merge_observations(self.parts(tmp_path, text, self.sample.text(marker="DOUR")))
        with pytest.raises(InputError, match="100 km from"):
            merge_observations(self.parts(tmp_path, text, text.replace(" 306998.", " 406998.")))
