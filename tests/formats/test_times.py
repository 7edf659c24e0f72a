import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.fields import as_characters, calendar_parts, calendar_times
from pipeline.formats.times import parse_time, parse_times
from pipeline.formats.timescales import SCALES, from_system_time, to_system_time
from tests.formats.product_samples import SECOND, seeded


def column(texts, **options):
    return parse_times(as_characters(texts, 40), **options).times


@pytest.mark.parametrize(
    ("scale", "seconds"),
    [("GPS", 0), ("GAL", 0), ("QZS", 0), ("IRN", 0), ("BDT", 14), ("TAI", -19), ("utc", 18), ("GLO", 18)],
)
def test_system_time_minus_each_scale_in_2024(scale, seconds):
    label = np.datetime64("2024-01-01")
    assert to_system_time(label, scale) - label == seconds * SECOND


def test_utc_against_erfa_on_both_sides_of_every_leap_second():
    midnights = np.arange("1980-01", "2024-01", 6, dtype="datetime64[M]").astype("datetime64[ns]")
    labels = np.concatenate([midnights, midnights - SECOND])
    expected = erfa.dat(*calendar_parts(labels)[:3], 0.0) - 19
    np.testing.assert_array_equal((to_system_time(labels, "UTC") - labels) / SECOND, expected)
    for scale in SCALES:
        np.testing.assert_array_equal(from_system_time(to_system_time(labels, scale), scale), labels)


def test_an_unknown_scale_is_refused():
    with pytest.raises(InputError, match="unknown time scale 'CET'"):
        to_system_time(np.datetime64("2024-01-01"), "CET")


def test_impossible_dates_are_not_times():
    assert np.isnat(calendar_times([2023, 2024, np.nan, 1e9], [2, 13, 1, 1], [29, 1, 1, 1])).all()


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25T14:05:00", "2024-03-25 14:05", "2024/3/25 14:05:00.000", "2024.03.25 14:05:00,0"),
        *("20240325T140500", "20240325140500", "2024-085 14:05", "2024:085:14:05:00", "2024 03 25 14 05 00"),
        *("25.03.2024 14:05", "25.3.24 14:05", "25/03/2024 14:05", "3/25/2024 2:05 PM", "25-MAR-24 14:05:00"),
        *("25 March 2024, 14:05", "Mar 25, 2024 2:05:00 pm", "Mon, 25 Mar 2024 14:04:42 GMT"),
        *("60394.586806", "MJD 60394,58681", "6.039458680555555e+04", "2460395.086806", "60394 14:05:00"),
        *("2024-03-25T14:04:42Z", "2024-03-25T16:04:42+02:00", "2024-03-25 09:34:42 -0430"),
        *("2024-03-25 14:05:19 TAI", "2024-03-25 14:05 (GPS)", "2024-03-25 15:04:42 UTC+01:00"),
    ],
)
def test_spellings_of_one_instant(text):
    assert parse_time(text) == np.datetime64("2024-03-25T14:05:00")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2024", "which is the day"),
        ("2023-02-29", "not a date"),
        ("2023-366", "not a date"),
        ("2024-01-01 25:00", "not a time of day"),
        ("2016-12-31T23:59:60", "declared as UTC"),
        ("2017-12-31T23:59:60Z", "second that UTC time does not have"),
        ("2024-01-01 12:00 CET", "not a time"),
        ("1704067200", "not a"),
        ("", "not a time"),
    ],
)
def test_what_is_no_time_says_why(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_time(text)


def test_one_date_of_a_column_proves_the_order():
    assert column(["01/02/2024", "13/02/2024"])[0] == np.datetime64("2024-02-01")
    assert column(["01/02/2024", "01/13/2024"])[0] == np.datetime64("2024-01-02")
    assert column(["01/02/03"], date_order="ymd")[0] == np.datetime64("2001-02-03")


@pytest.mark.parametrize("first", [0, 18, 390])
@pytest.mark.parametrize(
    ("interval", "decimals"), [(300, 5), (300, 6), (30, 8), (1, 7), (3600, 5), (960, 11)]
)
def test_rounded_mjds_return_to_their_grid(first, interval, decimals):
    seconds = first + interval * np.arange(500)
    times = column([f"{60000 + second / 86400:.{decimals}f}" for second in seconds])
    np.testing.assert_array_equal(times, np.datetime64("2023-02-25") + seconds * SECOND)


@pytest.mark.parametrize(
    "texts",
    [
        [f"{60000 + step / 288:.3f}" for step in range(500)],
        [f"{60000 + step / 288:.9f}"[:10] for step in range(500)],
        [repr(day) for day in np.cumsum([60000, *[1 / 288] * 20_000]).tolist()],
    ],
    ids=["coarse", "cut off", "summed row by row"],
)
def test_other_kinds_of_mjd_noise(texts):
    np.testing.assert_array_equal(
        column(texts), np.datetime64("2023-02-25") + np.arange(len(texts)) * 300 * SECOND
    )


def test_mjds_that_are_on_no_grid_stay_where_they_are():
    seconds = np.sort(np.random.default_rng(0).uniform(0, 86400, 200))
    times = column([repr(60000 + second / 86400) for second in seconds.tolist()])
    np.testing.assert_allclose((times - np.datetime64("2023-02-25")) / SECOND, seconds, rtol=0, atol=1e-6)
    assert np.diff(column(["60000.2", "60000.5"])) == 25_920 * SECOND


@seeded
@given(st.text("0123456789-/:. TZ+", max_size=22))
def test_any_text_is_a_time_or_an_input_error(text):
    try:
        assert not np.isnat(parse_time(text))
    except InputError as error:
        assert repr(text.strip()) in error.cause
