"""Where a RINEX navigation record of Galileo or GPS keeps each number: eight lines of four fields."""

import numpy as np

LINES, FIELDS = 8, 4
UNKNOWN_TRANSMISSION_TIME = 0.9999e9
# How Galileo and GPS records say that there is no accuracy prediction.
NO_SISA, NO_URA = -1.0, 8192.0
# Bits of Galileo's data-source word: where the record came from, and which pair its clock is for.
FNAV_SOURCE, INAV_SOURCES, E5A_CLOCK, E5B_CLOCK = 0b010, 0b101, 1 << 8, 1 << 9

CLOCK_AND_ORBIT = (
    *("af0", "af1", "af2"),
    *("crs", "delta_n", "m0", "cuc", "eccentricity", "cus", "sqrt_a", "cic", "omega0", "cis"),
    *("i0", "crc", "omega", "omega_dot", "i_dot"),
)
_COMMON = (
    ("", "af0", "af1", "af2"),
    ("iod", "crs", "delta_n", "m0"),
    ("cuc", "eccentricity", "cus", "sqrt_a"),
    ("toe", "cic", "omega0", "cis"),
    ("i0", "crc", "omega", "omega_dot"),
)
_ROWS = {
    "E": (
        *_COMMON,
        ("i_dot", "data_sources", "week", ""),
        ("accuracy", "health", "bgd_e5a", "bgd_e5b"),
        ("transmission_time", "", "", ""),
    ),
    "G": (
        *_COMMON,
        ("i_dot", "l2_codes", "week", "l2_p_flag"),
        ("accuracy", "health", "tgd", "iodc"),
        ("transmission_time", "fit_interval", "", ""),
    ),
}
# For each system, the line and field of each name.
PLACES = {
    system: {
        rows[line][field]: (line, field) for line, field in np.ndindex(LINES, FIELDS) if rows[line][field]
    }
    for system, rows in _ROWS.items()
}
