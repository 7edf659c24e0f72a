import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.formats.decimals import parse_numbers
from pipeline.formats.fields import Lines, as_strings, distinct
from pipeline.formats.scientific import WIDTH, put_scientific
from pipeline.formats.spreadsheet import plain_cell, safe_cell
from pipeline.formats.words import split
from tests.formats.product_samples import seeded


def lines_of(texts):
    return Lines.of("".join(f"{text}\n" for text in texts).encode(), "file")


def wide_range(count):
    random = np.random.default_rng(0)
    return random.normal(size=count) * 10.0 ** random.integers(-40, 20, count)


@pytest.mark.parametrize("form", ["{!r}", "{:19.12E}", "{:.18e}", "{:.15f}"])
def test_numbers_equal_pythons_to_the_last_bit(form):
    texts = [form.format(value) for value in wide_range(30_000).tolist()]
    np.testing.assert_array_equal(lines_of(texts).numbers(0, 80), [float(text) for text in texts])


@seeded
@given(st.lists(st.text("0123456789+-.eE ", max_size=6), min_size=30))
def test_what_is_a_number_agrees_with_python(texts):
    lines = lines_of(texts)
    for text, value, bad in zip(texts, *parse_numbers(lines.buffer, lines.starts, lines.stops), strict=True):
        try:
            expected = float(text.strip() or "nan")
        except ValueError:
            assert bad, text
        else:
            if not (bad or 0 < abs(expected) < 1e-250):
                np.testing.assert_equal(value, expected)
            assert not bad or "e" in text.lower()


def test_fortran_spellings_blank_fields_and_short_lines():
    values = lines_of(["x -.125D+01", "x  3.d-2", "x        ", "x"]).numbers(1, 12)
    np.testing.assert_array_equal(values, [-1.25, 0.03, np.nan, np.nan])


def test_a_bad_field_is_named_with_its_line():
    with pytest.raises(InputError, match="file, line 2: the clock is '1 2'"):
        lines_of(["1", "1 2"]).numbers(0, 5, "the clock")


def test_written_numbers_agree_with_python():
    values = np.append(wide_range(20_000), [0, 1, 1e-5, 9.9999999999999e-5, 1e-200])
    records = np.zeros((values.size, WIDTH), dtype=np.uint8)
    put_scientific(records, 0, values)
    texts = as_strings(records).astype(str)
    np.testing.assert_allclose(texts.astype(float), values, rtol=5.01e-13, atol=1e-99)
    # They may differ where a value is within a double's rounding of halfway between two last digits.
    assert np.mean(texts == [f"{value:19.12E}" for value in values]) > 0.999


@seeded
@given(st.lists(st.text('ab,;"1.', max_size=5), min_size=1, max_size=6), st.sampled_from(",;\t"))
def test_cells_are_those_that_the_csv_module_wrote(cells, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="").writerow(cells)
    lines = lines_of([text.getvalue()])
    found = split(lines.buffer, lines.starts, lines.stops, len(cells), delimiter)
    spans = zip(found.starts[0], found.stops[0], strict=True)
    assert [text.getvalue()[start:stop].replace('""', '"') for start, stop in spans] == cells


def test_distinct_rows_rebuild_the_matrix():
    rows = np.random.default_rng(0).integers(0, 2, (3000, 11), dtype=np.uint8)
    firsts, which = distinct(rows)
    np.testing.assert_array_equal(rows[firsts][which], rows)
    assert firsts.size == len(np.unique(rows, axis=0))


@seeded
@given(st.text("=+-@' \ta1", max_size=4))
def test_a_safe_cell_is_no_formula_and_can_be_undone(text):
    assert not safe_cell(text).lstrip(" ").startswith(("=", "+", "-", "@"))
    assert plain_cell(safe_cell(text)) == text
