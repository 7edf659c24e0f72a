"""Observation files as people save, splice and cut them."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.observations import read_observations, summarise_observations
from pipeline.formats.recognise import recognise
from tests.formats.observation_files import Sample, compact, labelled, read, save

versions = pytest.mark.parametrize("version", [2.11, 3.04])
packings = pytest.mark.parametrize("pack", [str, compact], ids=["plain", "crinex"])
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)

SAVINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.encode("latin-1"),
    "utf-8 padded in bytes": lambda text: text.replace("é  ", "é ").encode(),
    "padded lines": lambda text: "".join(f"{line:83}  \n" for line in text.splitlines()).encode(),
    "blank lines around": lambda text: f"\n{text}\n  \n".encode(),
    "dos end mark": lambda text: f"{text}\x1a".encode(),
}


@versions
@packings
@pytest.mark.parametrize("saving", SAVINGS)
def test_the_way_of_saving_changes_nothing(tmp_path, version, pack, saving):
    sample = Sample.random(version, holes=0.2)
    comment = labelled("Observatoire, cafe", "COMMENT")
    text = (
        sample.part(np.s_[:3]).text(extra=comment) + sample.event(4, comment) + sample.part(np.s_[3:]).body()
    )
    path = save(tmp_path, SAVINGS[saving](pack(text).replace("cafe", "café")), "misleading.sp3.gz")
    observations = read_observations(path)
    sample.assert_read(observations)
    assert (recognise(path), observations.notes) == ("observations", "")


@versions
@packings
def test_files_joined_with_their_headers(tmp_path, version, pack):
    sample = Sample.random(version, epochs=9)
    reordered = replace(sample, types=sample.types[::-1], values=sample.values[..., ::-1])
    reordered.lock = sample.lock[..., ::-1]
    parts = [sample.part(np.s_[6:]), reordered.part(np.s_[2:6]), sample.part(np.s_[:3])]
    path = save(tmp_path, "".join(pack(part.text()) for part in parts))
    sample.assert_read(read_observations(path))
    summary = summarise_observations(path)
    assert (summary.start, summary.end) == (sample.times[0], sample.times[-1])


@versions
@pytest.mark.parametrize("announced", [None, 0, 1, 9])
def test_a_splice_that_miscounts_its_comments(tmp_path, version, announced):
    sample = Sample.random(version)
    event = "" if announced is None else f"{sample.event(4)[:-4]}{announced:3d}\n"
    splice = event + labelled("RINEX FILE SPLICE", "COMMENT") * 2
    text = sample.part(np.s_[:3]).text() + splice + sample.part(np.s_[3:]).body()
    sample.assert_read(read(tmp_path, text))


@versions
def test_repeated_and_unsorted_epochs(tmp_path, version):
    sample = Sample.random(version, epochs=3)
    repeated = Sample.random(version, seed=1).epoch(1)
    observations = read(tmp_path, sample.part([2, 0, 1]).text() + repeated)
    sample.assert_read(observations)
    assert "an epoch is repeated" in observations.notes


@versions
@packings
def test_a_cut_last_epoch(tmp_path, version, pack):
    sample = Sample.random(version)
    path = save(tmp_path, pack(sample.text())[:-200])
    observations = read_observations(path)
    sample.part(np.s_[:-1]).assert_read(observations)
    assert "cut short" in observations.notes
    assert summarise_observations(path).end == sample.times[-2]


@versions
def test_a_plain_file_needs_no_last_line_end(tmp_path, version):
    sample = Sample.random(version)
    sample.assert_read(read(tmp_path, sample.text().rstrip()))


@pytest.mark.parametrize("reader", ["papertime", "georinex"])
def test_blank_lines_stripped_from_the_end_of_rinex_2(tmp_path, reader):
    sample = Sample.random(2.11, satellites=("G01", "G02"))
    sample.values[-1, -1, 5:], sample.lock[-1, -1, 5:] = np.nan, 0
    observations = read(tmp_path, sample.text().rstrip(), reader=reader)
    sample.assert_read(observations)
    assert "taken as blank" in observations.notes


@pytest.mark.parametrize("reader", ["papertime", "georinex"])
def test_crinex_without_a_last_line_end_loses_one_field_at_most(tmp_path, reader):
    sample = Sample.random(satellites=("G01", "G02"))
    sample.lock[:] = 0
    observations = read(tmp_path, compact(sample.text()).rstrip(), reader=reader)
    sample.values[-1, -1, -1] = np.nan
    sample.assert_read(observations)
    assert "no line end" in observations.notes


@pytest.mark.parametrize("replacement", [[], ["\n", "\n"]], ids=["lost", "added"])
def test_rinex_2_records_are_never_given_to_the_wrong_satellite(tmp_path, replacement):
    sample = Sample.random(2.11)
    lines = sample.epoch(1).splitlines(keepends=True)
    lines[4:5] = replacement
    observations = read(tmp_path, sample.text().replace(sample.epoch(1), "".join(lines)))
    sample.part([0, 2, 3, 4, 5]).assert_read(observations)
    assert "too few or too many lines" in observations.notes


@versions
def test_a_cut_within_a_repeated_header(tmp_path, version):
    sample = Sample.random(version, types=tuple(kind + band for kind in "CLDS" for band in "12578"))
    header = sample.header()
    sample.assert_read(read(tmp_path, sample.text() + header[: header.index(" S8")]))


@packings
def test_a_cut_archive(tmp_path, pack):
    sample = Sample.random(epochs=40)
    packed = gzip.compress(pack(sample.text()).encode())
    observations = read(tmp_path, packed[: len(packed) // 2])
    assert 15 < observations.time.size < 21
    sample.part(np.s_[: observations.time.size]).assert_read(observations)
    assert "the compressed file is cut short" in observations.notes


@versions
@pytest.mark.parametrize("spoil", [lambda field: field[:5] + "x" + field[6:], lambda field: "*" * 14])
def test_an_unreadable_value_is_left_out_and_named(tmp_path, version, spoil):
    sample = Sample.random(version)
    field = f"{sample.values[2, 0, 0]:14.3f}"
    observations = read(tmp_path, sample.text().replace(field, spoil(field)))
    line = sample.text().partition(field)[0].count("\n") + 1
    sample.values[2, 0, 0] = np.nan
    sample.assert_read(observations)
    assert observations.notes == f"station.rnx, line {line}: a value that cannot be read is left out"


@versions
def test_an_unreadable_epoch_line_costs_that_epoch_alone(tmp_path, version):
    sample = Sample.random(version)
    for spoilt in ("3x.0000000", "99.0000000"):
        observations = read(tmp_path, sample.text().replace("30.0000000", spoilt, 1))
        sample.part([0, 2, 3, 4, 5]).assert_read(observations)
        assert "left out" in observations.notes


def test_satellites_deleted_without_changing_the_count(tmp_path):
    sample = Sample.random()
    lines = (line for line in sample.text().splitlines(keepends=True) if not line.startswith("R07"))
    observations = read(tmp_path, "".join(lines))
    sample.part(np.s_[:-1]).assert_read(observations)
    assert "and 4 more: an epoch has fewer satellites" in observations.notes


@versions
def test_damaged_crinex_goes_on_at_the_next_full_epoch(tmp_path, version):
    sample = Sample.random(version, epochs=12)
    lines = compact(sample.text(), reinit_every_nth=6).splitlines(keepends=True)
    del lines[-10 * (len(sample.satellites) + 2) + 5]
    observations = read(tmp_path, "".join(lines))
    sample.part([0, 1, 6, 7, 8, 9, 10, 11]).assert_read(observations)
    assert "CRINEX data are damaged" in observations.notes


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:400], "no END OF HEADER"),
        (lambda text: text.partition("> 2023")[0], "no whole epoch"),
        (lambda text: text.replace("     3.04", "     5.00"), "version 5.00 is not known"),
        (lambda text: text.replace("OBSERVATION DATA", "NAVIGATION DATA "), "is a RINEX navigation file"),
        (lambda text: text.replace("G    6", "G    7"), "line 8: .* announces '7' types and lists 6"),
        (lambda text: text.replace("SYS / # / OBS TYPES", "COMMENT"), "has no SYS / # / OBS TYPES"),
        (lambda text: text.replace("0.4689", "0,4689"), "line 6: ANTENNA: DELTA H/E/N cannot be read"),
        (lambda text: text.replace("     GPS", "     XYZ"), "time system XYZ"),
        (lambda text: text.replace("\nG0", "\nG0 ").replace("\nG0 ", "\nG01"), "no F14.3 numbers"),
        (lambda text: text + Sample.random(2.11).text(), "another kind or RINEX version"),
        (lambda text: text + compact(text), "another kind or RINEX version"),
        (lambda text: "time,A,B\n", "not a RINEX observation file"),
    ],
)
def test_refusals_name_the_cause(tmp_path, spoil, message):
    with pytest.raises(InputError, match=f"station.rnx.*{message}"):
        read(tmp_path, spoil(Sample.random().text()))


@st.composite
def samples(draw):
    version = draw(st.sampled_from([2.11, 3.04, 4.0]))
    suffixes = [""] if version < 3 else ["C", "X"]
    names = [kind + band + suffix for kind in "CLS" for band in "12578" for suffix in suffixes]
    satellites = st.builds("{}{:02d}".format, st.sampled_from("EGR"), st.integers(1, 36))
    return Sample.random(
        version,
        epochs=draw(st.integers(1, 7)),
        seed=draw(st.integers(0, 999)),
        satellites=tuple(sorted(draw(st.sets(satellites, min_size=1, max_size=26)))),
        types=tuple(draw(st.lists(st.sampled_from(names), min_size=1, max_size=15, unique=True))),
        holes=draw(st.sampled_from([0, 0.1, 0.5])),
    )


@seeded
@given(sample=samples(), pack=st.sampled_from([str, compact]))
def test_any_file_is_read_as_written(tmp_path_factory, sample, pack):
    observations = read(tmp_path_factory.getbasetemp(), pack(sample.text()), systems="EGR")
    sample.assert_read(observations, "EGR")
    assert not observations.notes


def assert_nothing_is_wrong(sample, observations):
    """Values may be missing, but each that is there is the one that was written."""
    rows = np.searchsorted(sample.times, observations.time)
    columns = [sample.satellites.index(sv) for sv in observations.sv.values]
    for name in set(sample.types) & set(observations.data_vars):
        written = sample.values[np.ix_(rows, columns)][..., sample.types.index(name)]
        found = observations[name].values
        np.testing.assert_array_equal(found[~np.isnan(found)], written[~np.isnan(found)])


@seeded
@given(sample=samples(), pack=st.sampled_from([str, compact]), share=st.floats(0, 1))
def test_a_cut_anywhere_gives_no_wrong_value(tmp_path_factory, sample, pack, share):
    text = pack(sample.text())
    body = text.index("END OF HEADER") + 14
    try:
        cut = text[: body + round(share * (len(text) - body))]
        observations = read(tmp_path_factory.getbasetemp(), cut, systems="EGR")
    except InputError as error:
        assert "no whole epoch" in error.cause
    else:
        assert_nothing_is_wrong(sample, observations)


@seeded
@given(
    sample=samples(),
    pack=st.sampled_from([str, compact]),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 90), st.binary(max_size=4)), min_size=1, max_size=4
    ),
)
def test_any_damage_is_read_or_refused_without_a_crash(tmp_path_factory, sample, pack, edits):
    data = pack(sample.text()).encode()
    for share, length, inserted in edits:
        at = round(share * len(data))
        data = data[:at] + inserted + data[at + length :]
    try:
        observations = read(tmp_path_factory.getbasetemp(), data, systems="EGR")
    except InputError as error:
        assert error.path is not None
    else:
        assert (np.diff(observations.time.values) > np.timedelta64(0, "ns")).all()
        assert not any((np.abs(values) >= 1e10).any() for values in observations.data_vars.values())
