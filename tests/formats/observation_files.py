"""Small RINEX observation files with known content, written line by line so that tests can spoil them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.formats.observations import read_observations

START = np.datetime64("2023-01-01", "ns")
SECOND = np.timedelta64(1, "s")
POSITION = (4027881.37, 306998.75, 4919499.02)
TYPES = {
    2: ("C1", "L1", "P2", "L2", "C5", "L5", "S1"),
    3: ("C1C", "L1C", "C5Q", "L5Q", "L7Q", "S1C"),
}
# More than twelve, so that RINEX 2 continues its list on a second line.
SATELLITES = (*(f"E{n:02d}" for n in (2, 11, 36)), *(f"G{n:02d}" for n in range(1, 11)), "R07")


def labelled(content, label):
    return f"{content:60}{label}\n"


@dataclass
class Sample:
    version: float
    times: np.ndarray
    satellites: tuple
    types: tuple
    values: np.ndarray  # (time, satellite, type); a satellite with none is not listed at that epoch
    lock: np.ndarray

    @classmethod
    def random(cls, version=3.04, epochs=6, seed=0, satellites=SATELLITES, types=None, holes=0.0):
        rng = np.random.default_rng(seed)
        types = types or TYPES[min(int(version), 3)]
        shape = (epochs, len(satellites), len(types))
        steps = rng.integers(-(10**7), 10**7, shape).cumsum(axis=0)
        values = (rng.integers(-(10**11), 10**12, shape[1:]) + steps) / 1000
        values[rng.random(shape) < holes] = np.nan
        values[rng.random(shape[:2]) < holes] = np.nan
        is_phase = np.array([name[0] == "L" for name in types])
        lock = rng.integers(0, 8, shape) * (rng.random(shape) < 0.3) * is_phase * ~np.isnan(values)
        return cls(version, START + 30 * np.arange(epochs) * SECOND, satellites, types, values, lock)

    def part(self, epochs):
        return replace(self, times=self.times[epochs], values=self.values[epochs], lock=self.lock[epochs])

    def type_lines(self):
        modern = self.version >= 3
        width, per_line = (4, 13) if modern else (6, 9)
        lines = ""
        for system in sorted({sv[0] for sv in self.satellites}) if modern else " ":
            for at in range(0, len(self.types), per_line):
                lead = " " * 6 if at else f"{system}{len(self.types):5d}"
                names = "".join(name.rjust(width) for name in self.types[at : at + per_line])
                lines += labelled(lead + names, "SYS / # / OBS TYPES" if modern else "# / TYPES OF OBSERV")
        return lines

    def header(self, extra="", marker="BRUX00BEL", scale="GPS", antenna="JAVRINGANT_DM   NONE"):
        return (
            labelled(f"{self.version:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
            + labelled(marker, "MARKER NAME")
            + labelled(f"{'3057609':20}{'SEPT POLARX5TR':20}5.5.0", "REC # / TYPE / VERS")
            + labelled(f"{'00464':20}{antenna}", "ANT # / TYPE")
            + labelled("".join(f"{x:14.4f}" for x in POSITION), "APPROX POSITION XYZ")
            + labelled(f"{0.4689:14.4f}{0.001:14.4f}{-0.002:14.4f}", "ANTENNA: DELTA H/E/N")
            + self.type_lines()
            + labelled(f"  2023     1     1     0     0    0.0000000     {scale}", "TIME OF FIRST OBS")
            + extra
            + labelled("", "END OF HEADER")
        )

    def event(self, flag, lines="", time=None):
        date = self._date(time) if time is not None else (">" + " " * 28 if self.version >= 3 else " " * 26)
        return f"{date}  {flag}{len(lines.splitlines()):3d}\n{lines}"

    def epoch(self, index, flag=0, clock=None):
        seen = np.flatnonzero(~np.isnan(self.values[index]).all(axis=1))
        names = [self.satellites[column] for column in seen]
        first = f"{self._date(self.times[index])}  {flag}{len(seen):3d}"
        fields = [self._fields(index, column) for column in seen]
        if self.version >= 3:
            lines = [first + ("" if clock is None else f"{clock:21.12f}")]
            lines += [name + "".join(row) for name, row in zip(names, fields, strict=True)]
        else:
            lines = [f"{first}{''.join(names[:12]):36}" + ("" if clock is None else f"{clock:12.9f}")]
            lines += [" " * 32 + "".join(names[at : at + 12]) for at in range(12, len(names), 12)]
            lines += ["".join(row[at : at + 5]) for row in fields for at in range(0, len(row), 5)]
        return "".join(f"{line.rstrip()}\n" for line in lines)

    def body(self):
        return "".join(map(self.epoch, range(self.times.size)))

    def text(self, **header):
        return self.header(**header) + self.body()

    def assert_read(self, dataset, systems="EG"):
        np.testing.assert_array_equal(dataset.time, self.times)
        seen = ~np.isnan(self.values).all(axis=(0, 2))
        columns = [at for at, sv in enumerate(self.satellites) if sv[0] in systems and seen[at]]
        assert list(dataset.sv.values) == [self.satellites[at] for at in columns]
        for page, name in enumerate(self.types if columns else ()):
            np.testing.assert_array_equal(dataset[name], self.values[:, columns, page])
            if name[0] == "L":
                np.testing.assert_array_equal(dataset[f"{name}lli"], self.lock[:, columns, page])

    def _date(self, time):
        t = pd.Timestamp(time)
        second = f"{t.second + t.microsecond / 1e6 + t.nanosecond / 1e9:11.7f}"
        if self.version >= 3:
            return f"> {t:%Y %m %d %H %M}{second}"
        return f" {t:%y}{t.month:3d}{t.day:3d}{t.hour:3d}{t.minute:3d}{second}"

    def _fields(self, index, column):
        return [
            " " * 16 if np.isnan(value) else f"{value:14.3f}{lock or ' '}7"
            for value, lock in zip(self.values[index, column], self.lock[index, column], strict=True)
        ]


def compact(text, **options):
    import hatanaka

    return hatanaka.rnx2crx(text, **options)


def save(folder, content, name="station.rnx"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, name="station.rnx", **options):
    return read_observations(save(folder, content, name), **options)
