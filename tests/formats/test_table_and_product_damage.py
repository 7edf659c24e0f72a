"""Whatever happens to a file, its reader gives a Dataset or an InputError that names the file."""

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.formats.cggtts import read_cggtts
from pipeline.formats.rinex_clock import read_clock, write_clock
from pipeline.formats.rinex_nav import read_navigation, write_navigation
from pipeline.formats.sp3 import read_sp3, write_sp3
from pipeline.formats.table import read_table
from tests.formats.product_samples import made_clocks, made_ephemerides, made_orbits, saved, text_of
from tests.formats.test_cggtts import cggtts, track
from tests.formats.test_table import PAIRWISE, WIDE

SAMPLES = {
    "sp3": (read_sp3, lambda folder: text_of(write_sp3, made_orbits(), folder)),
    "clock": (read_clock, lambda folder: text_of(write_clock, made_clocks(), folder)),
    "navigation": (read_navigation, lambda folder: text_of(write_navigation, made_ephemerides(1), folder)),
    "wide": (read_table, lambda _: "# unit: ns\n" + WIDE),
    "pairwise": (read_table, lambda _: PAIRWISE),
    "cggtts": (read_cggtts, lambda _: cggtts(track(), track("G02"), track(start="002600"))),
}
INSERTIONS = [
    b"",
    b"",
    b"\n",
    b" ",
    b"\t",
    b"9",
    b"9999999",
    b"E+99",
    b"-",
    b".",
    b",",
    b";",
    b'"',
    b"#",
    b"*",
    b"\xe9",
    b"\0",
]


def damaged(data, random):
    for _ in range(random.integers(1, 4)):
        start = random.integers(len(data) + 1)
        lost = random.choice([0, 0, 1, 1, 5, 80, len(data)])
        data = data[:start] + INSERTIONS[random.integers(len(INSERTIONS))] + data[start + lost :]
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_random_damage(tmp_path, kind, trials=100):
    read, make = SAMPLES[kind]
    data, random = make(tmp_path).encode(), np.random.default_rng(7)
    for _ in range(trials):
        path = saved(tmp_path, damaged(data, random))
        try:
            dataset = read(path)
        except InputError as error:
            assert error.path == path
        else:
            assert "time" not in dataset.dims or (np.diff(dataset.time) > np.timedelta64(0, "s")).all()
            assert not any(np.isinf(array).any() for array in dataset.values() if array.dtype == float)
