import pytest

from pipeline.report.wording import moment, percent, quantity, stations_first


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1.234e-9, "s", "1.23 ns"),
        (-9.9996e-10, "s", "-1 ns"),
        (0.0, "s", "0 s"),
        (6000, "s", "100 min"),
        (86400, "s", "1 d"),
        (0.0082, "m", "8.2 mm"),
        (3.2e-14, "1", "3.20e-14"),
        (2.5, "1/day", "2.5 /day"),
        (float("nan"), "s", "–"),
    ],
)
def test_quantities(value, unit, text):
    assert quantity(value, unit) == text


def test_a_share_is_never_rounded_to_all_or_none():
    assert [percent(share) for share in (0, 1e-6, 0.5, 0.99999, 1)] == [
        "0%",
        "<0.1%",
        "50.0%",
        "99.9%",
        "100%",
    ]


def test_a_time_from_a_rounded_mjd_reads_as_its_second():
    assert moment("2020-01-01T00:04:59.999997") == "2020-01-01 00:05:00"


def test_clocks_are_in_reading_order():
    assert stations_first(["E11", "clk10", "E02", "WTZR", "CLK2"]) == ["CLK2", "clk10", "WTZR", "E02", "E11"]
