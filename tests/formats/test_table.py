import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.recognise import recognise
from pipeline.formats.table import TableOptions, read_table, write_table
from pipeline.formats.table_layout import looks_like_table
from tests.formats.product_samples import HARMLESS, SECOND, made_clocks, saved, seeded

WIDE = """time,CLK1,Maser é
2024-03-25T00:00:00,0.001234567890123,-2.5e-09
2024-03-25T00:05:00,,-2.6e-09
2024-03-25T00:10:00,0.001234567890125,-2.7e-09
"""
PAIRWISE = """time,clock_a,clock_b,value,sigma
2024-03-25T00:00:00,Cs1,Hm2,0.001234567890123,1.5e-11
2024-03-25T00:00:00,Hm2,Rb3,-2.5e-09,
2024-03-25T00:05:00,Hm2,Rb3,-2.6e-09,2.5e-11
2024-03-25T00:10:00,Cs1,Hm2,0.001234567890125,1.5e-11
"""
TIMES = np.datetime64("2024-03-25", "ns") + np.arange(3) * 300 * SECOND


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_table(saved(tmp_path, content, "a.csv"), TableOptions(**options))


def each_row(text, change):
    header, *rows = text.splitlines()
    return "\n".join([header, *change(rows), ""])


def with_times(text, spell):
    return each_row(text, lambda rows: (spell(pd.Timestamp(row[:19])) + row[19:] for row in rows))


def mjd(time):
    return time.to_julian_date() - 2_400_000.5


SAVED_AS = {name: change for name, change in HARMLESS.items() if name != "Latin-1"} | {
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quotes": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "padded cells": lambda text: text.replace(",", " ,  "),
    "a last empty column": lambda text: text.replace("\n", ",\n"),
    "a title": lambda text: "Time, frequency and more\nExported 2024-04-01 10:00 UTC,,\n\n" + text,
    "a separator hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "comments": lambda text: "# a, b\n" * 99 + text.replace("\n", "\n# 1, 2\n"),
    "a commented header": lambda text: "# from numpy\n# " + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "unsorted rows": lambda text: each_row(text, reversed),
    "repeated rows": lambda text: each_row(text, lambda rows: rows * 2),
    "appended to itself": lambda text: text * 2,
    "upper case": lambda text: (
        text.replace("time", "TIME").replace("clock_", "Clock ").replace("value", "VALUE")
    ),
    "an index column": lambda text: "," + each_row(text, lambda rows: (f"7,{row}" for row in rows)),
    "date and time apart": lambda text: text.replace("time", "date,time").replace("T0", ",0"),
    "NaN": lambda text: text.replace(",,", ",NaN,").replace(",\n", ",#N/A\n"),
    "typographic minus": lambda text: text.replace(",-", ",−"),
    "MJD": lambda text: with_times(text, lambda time: f"{mjd(time):.6f}"),
    "MJD with an exponent": lambda text: with_times(text, lambda time: f"{mjd(time):.18e}"),
    "dotted dates": lambda text: with_times(text, lambda time: f"{time:%d.%m.%Y %H:%M}"),
    "US dates": lambda text: with_times(text, lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}"),
    "month names": lambda text: with_times(text, lambda time: f'"{time:%b %d, %Y %H:%M}"'),
    "a foreign heading": lambda text: text.replace("time", "Aika"),
}


def test_a_wide_table(read):
    clocks = read(WIDE)
    assert list(clocks.clock) == ["CLK1", "Maser é"]
    np.testing.assert_array_equal(clocks.time, TIMES)
    np.testing.assert_array_equal(clocks.offset[:, 0], [0.001234567890123, np.nan, 0.001234567890125])


def test_a_pairwise_table(read):
    clocks = read(PAIRWISE)
    assert (list(clocks.clock_a), list(clocks.clock_b)) == (["Cs1", "Hm2"], ["Hm2", "Rb3"])
    np.testing.assert_array_equal(clocks.difference[:, 1], [-2.5e-9, -2.6e-9, np.nan])
    np.testing.assert_array_equal(clocks.sigma[:, 1], [np.nan, 2.5e-11, np.nan])


def test_a_row_for_each_clock(read):
    clocks = read("time,clock,value\n60000,B,1e-9\n60000,A,2e-9\n60001,A,3e-9\n")
    np.testing.assert_array_equal(clocks.offset.sel(clock=["A", "B"]), [[2e-9, 1e-9], [3e-9, np.nan]])


@pytest.mark.parametrize("table", [WIDE, PAIRWISE], ids=["wide", "pairwise"])
@pytest.mark.parametrize("way", SAVED_AS)
def test_as_people_save_it(read, table, way):
    content = SAVED_AS[way](table)
    xr.testing.assert_equal(read(content), read(table))
    assert isinstance(content, bytes) or looks_like_table(content)


def test_columns_between_blanks(read):
    clocks = read(
        "time   A [ns]  B [ns]\n2024-03-25 00:00  1.5  NaN  # restarted\n2024-03-25 00:05  2.5  3\n"
    )
    np.testing.assert_allclose(clocks.offset, [[1.5e-9, np.nan], [2.5e-9, 3e-9]], rtol=1e-15)
    np.testing.assert_array_equal(clocks.time, TIMES[:2])


def test_clocks_may_have_the_names_of_timescales_and_keywords(read):
    clocks = read("mjd,UTC,GPS,UTC(PS),clock_a,sigma\n60000,1,2,3,4,5\n")
    assert list(clocks.clock) == ["UTC", "GPS", "UTC(PS)", "clock_a", "sigma"]


def test_letter_case_in_rows_does_not_split_a_clock(read):
    clocks = read(PAIRWISE.replace("Hm2", "HM2", 1))
    xr.testing.assert_equal(clocks, read(PAIRWISE))
    assert "HM2 and Hm2 are taken as one clock" in clocks.notes


@pytest.mark.parametrize(
    ("head", "options"),
    [
        ("# unit: ns\ntime,A", {"unit": "ps"}),
        ('"# Units = nanoseconds",\ntime,A', {}),
        ("time,A [ns]", {}),
        ("# unit: s\ntime,A (ns)", {}),
        ("time,A/ns", {}),
        ("time,A_ns", {}),
        ("time,A\n,ns", {}),
        ("time,A", {"unit": "NS"}),
    ],
)
def test_ways_to_declare_a_unit(read, head, options):
    assert read(f"{head}\n60000,2.5\n", **options).offset.sel(clock="A").item() == 2.5e-9


def test_sigma_has_the_unit_of_the_value(read):
    assert read("time,clock_a,clock_b,value [µs],sigma\n60000,A,B,2,0.5\n").sigma.item() == 5e-7


@pytest.mark.parametrize(
    ("head", "mark", "options"),
    [
        ("# time scale: UTC\ntime", "", {"time_scale": "TAI"}),
        ("time (UTC)", "", {}),
        ("time_utc", "", {}),
        ("UTC", "", {}),
        ("time", "Z", {}),
        ("time", "+00:00", {}),
        ("time", " UTC", {}),
        ("time", "", {"time_scale": "utc"}),
    ],
)
def test_utc_across_a_leap_second(read, head, mark, options):
    labels = "2016-12-31T23:59:59", "2016-12-31T23:59:60", "2017-01-01T00:00:00"
    clocks = read(f"{head},A\n" + "".join(f"{label}{mark},1e-9\n" for label in labels), **options)
    np.testing.assert_array_equal(clocks.time, np.datetime64("2017-01-01T00:00:16") + np.arange(3) * SECOND)


def test_a_declared_scale_overrules_a_habitual_z(read):
    clocks = read(WIDE.replace(":00,", ":00Z,"), time_scale="GPS")
    np.testing.assert_array_equal(clocks.time, TIMES)
    assert "despite their Z" in clocks.notes


def test_what_is_assumed_is_noted_and_what_is_declared_is_kept(read):
    assert "declares no time scale" in read(WIDE).notes
    clocks = read("# time scale: GPS\n# reference: UTC(LAB)\n# signals: E1/E5a\n" + WIDE)
    assert (clocks.reference, clocks.signals, clocks.notes) == ("UTC(LAB)", "E1/E5a", "")


@pytest.mark.parametrize(
    ("content", "message", "fix"),
    [
        ("time,A\n01/02/2024,1\n", r"line 2: '01/02/2024' .*date_order", {"date_order": "dmy"}),
        ("time\tA\n60000\t1,234\n", r"line 2: .* '1,234' .*decimal = ", {"decimal": ","}),
        ("time;A\n60000;1.234\n", r"line 2: .* '1.234' .*decimal = ", {"decimal": "."}),
        ("time,A\n2024-01-01T00:00Z,1\n2024-01-02,1\n", r"line 3: .* has no zone", {"time_scale": "UTC"}),
        ("time,A\n2016-12-31 23:59:60,1\n", r"line 2: .*leap second", {"time_scale": "UTC"}),
        ("Offsets in ns\ntime,A\n60000,1\n", r"line 1: ns is mentioned", {"unit": "ns"}),
        ("time,A [ns],B\n60000,1,2\n", r"line 1: 'B' has no unit", {"unit": "s"}),
        (WIDE.encode("cp1252"), r"line 1: .*encoding = ", {"encoding": "cp1252"}),
    ],
)
def test_what_is_ambiguous_names_a_fix_that_works(read, content, message, fix):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **fix).offset.count()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WIDE + "2024-03-25T00:05:00,,1e-9\n", "line 5: Maser é is 1e-09 s here and -2.6e-09 s on line 3"),
        (PAIRWISE + "2024-03-25 00:05,Hm2,Rb3,1e-9,\n", "line 6: difference is 1e-09 s here .* line 4"),
        (WIDE.replace("-2.6e-09", "broken"), "line 3: 'broken' under 'Maser é' is not a number"),
        (WIDE.replace("-2.5e-09", "inf"), "line 2: 'inf'"),
        (WIDE.replace(".", ","), "line 2: the row has 5 cells and the header 3: with decimal commas"),
        (WIDE.replace("2024-03-25T00:00:00", ""), "line 2: the cell under 'time' is empty"),
        (WIDE.replace("2024-03-25T00:00:00", "soon"), "line 2: 'soon' is not a time"),
        (WIDE.replace("Maser é", "CLK1"), "line 1: two columns are called 'CLK1'"),
        (WIDE.replace("Maser é", ""), "line 2: .* column 3, which has no heading"),
        (WIDE.replace("time", "time (CET)"), "line 1: .* no known time scale"),
        (WIDE.replace("CLK1", "CLK1 [Hz]"), "line 1: the unit of"),
        (WIDE.partition("\n")[2], "line 1: .* no header"),
        ("2024-03-26,1,2\n" + WIDE, "line 1: a row stands above the header"),
        ("# unit: ns\n" + WIDE + "# unit: ps\n", "line 6: the unit is declared as ns and as ps"),
        (PAIRWISE.replace("Cs1", "Hm2"), "line 2: 'Hm2' is compared with itself"),
        (PAIRWISE.replace("1.5e-11", "-1e-11"), "line 2: sigma is negative"),
        (PAIRWISE.replace("value", "x"), "line 1: there is no value column"),
        ("time,A\n45000.5,1\n", "line 2: .* spreadsheet's day number"),
        ("time,A\n0,1\n300,1\n", "line 2: '0' is not a time"),
        ("time,A\n60000,\n", "no values"),
        ("time,A\n", "line 1: .* no rows"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_rows_of_one_time_complete_each_other(read):
    np.testing.assert_array_equal(read("mjd,A,B\n60000,1e-9,\n60000,,2e-9\n").offset, [[1e-9, 2e-9]])


def test_a_cut_last_row_is_left_out(read):
    for lost in range(2, 46):
        clocks = read(WIDE[:-lost])
        assert "cut short" in clocks.notes or WIDE[:-lost].endswith(",")
        assert not (np.abs(clocks.offset[:, 1]) > 1e-8).any()


def test_a_grid_beyond_the_limit_is_refused(read):
    rows = (f"{60000 + row / 1000:.3f},A,B{row},1\n" for row in range(16_000))
    with pytest.raises(InputError, match="exceed the limit"):
        read("time,clock_a,clock_b,value\n" + "".join(rows))


@pytest.mark.parametrize(
    "text",
    [
        "time,clock,kind,size,action\n2024-03-25T00:00:00,E01,outlier,1e-9,rejected\n",
        "time,clock,kind,size,action\n",
        "# Clocks\n\nA table looks like this:\n\n```\n" + WIDE + "```\n",
        "# Data\n\n| date | files |\n|---|---|\n| 2024-03-25 | 12 |\n| 2024-03-26 | 14 |\n",
        "Time, they say, flies.\nDate 2024-03-25\nVersion 2\n",
        "5d41402abc4b2a76b9719d911017c592  clocks.csv\n60123402abc4b2a76b9719d911017c59  orbits.sp3\n",
        "version = 1\nstart = 2024-03-25T00:00:00\ntime = 300\n[composite]\nweights = [0.5, 0.5]\n",
        "id,size\n60001,12\n60002,14\n",
        "station,x,y,z\nABCD,4027881.8,306998.7,4919499.4\n",
        "#Tau Time Sigma\n1 1.1930e-01 1.2242e-01\n2 1.6555e-01 1.7114e-01\n",
        "TIME DEVIATION\n1 998 2.9e-01\n2 996 2.0e-01\n",
    ],
)
def test_other_text_is_not_a_table(text):
    assert not looks_like_table(text)


def test_no_real_statistics_listing_is_taken_for_a_table(shared):
    paths = list((shared / "clocks/stable32-reference").glob("*/*.gz"))
    assert paths
    assert not [path for path in paths if recognise(path) == "table"]


def test_long_tables_against_pandas(tmp_path):
    write_table(made_clocks([f"C{number}" for number in range(30)], epochs=5000), tmp_path / "a.csv")
    theirs = pd.read_csv(tmp_path / "a.csv", index_col=0, parse_dates=True)
    ours = read_table(tmp_path / "a.csv")
    # Older versions of pandas drop the last digits.
    np.testing.assert_allclose(ours.offset, theirs, rtol=0, atol=1e-16)
    np.testing.assert_array_equal(ours.time, theirs.index)


NAMES = st.sets(
    st.text("abé=-+@'\",;#1 ", min_size=1, max_size=6).map(lambda name: name.strip() + "x"),
    min_size=2,
    max_size=5,
)


@seeded
@given(NAMES, st.integers(0, 999), st.sampled_from([1, 10**6, 300 * 10**9]), st.booleans())
def test_written_tables_come_back_to_the_last_bit(tmp_path, names, seed, nanoseconds, pairwise):
    clocks = made_clocks(sorted(names), seed=seed)
    clocks["time"] = TIMES[0] + np.arange(4) * np.timedelta64(nanoseconds, "ns")
    clocks.offset[seed % 4, 0] = clocks.sigma[seed % 4, 0] = np.nan
    if pairwise:
        ends = {"clock_a": ("link", sorted(names)), "clock_b": ("link", ["Z"] * len(names))}
        clocks = clocks.drop_vars("clock").rename(clock="link", offset="difference").assign_coords(ends)
    write_table(clocks, tmp_path / "a.csv")
    xr.testing.assert_equal(read_table(tmp_path / "a.csv"), clocks if pairwise else clocks[["offset"]])


def test_a_name_that_would_be_misread_is_not_written(tmp_path):
    with pytest.raises(InputError, match="cannot be called 'A \\[ns\\]'"):
        write_table(made_clocks(["A [ns]"]), tmp_path / "a.csv")


def test_a_written_table_can_declare_its_reference(tmp_path):
    write_table(made_clocks(), tmp_path / "a.csv", declare=True)
    clocks = read_table(tmp_path / "a.csv")
    assert (clocks.reference, clocks.signals, clocks.notes) == ("the composite clock", "E1/E5a", "")
