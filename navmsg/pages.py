"""The Galileo pages that carry the clock: I/NAV word 4 and F/NAV page 1, with their CRC.

Values are SI, and toc and time_of_week are seconds of the Galileo week. A page is given as bytes, most
significant bit first, before interleaving and convolutional coding and without the synchronisation pattern.
"""

import math
from dataclasses import asdict, dataclass
from typing import Self

import xarray as xr

from navmsg.settings import NavmsgError
from navmsg.systems import ELEMENTS, GALILEO, WEEK, Field, to_seconds

__all__ = ["FnavPage1", "InavWord4"]

_CRC_POLYNOMIAL = 0x1864CFB
_TAIL = "0" * 6
_NO_ACCURACY = 255
_FIRST_GALILEO_WEEK = 1024  # as GPS counts them

_Layout = dict[str, Field]


def _count(bits: int) -> Field:
    return Field(bits, 1, signed=False)


_CLOCK = {"toc": Field(14, 60, signed=False), "af0": GALILEO.af0, "af1": GALILEO.af1, "af2": GALILEO.af2}
_INAV = {
    "type": _count(6),
    "iod": _count(10),
    "svid": _count(6),
    "cic": ELEMENTS["cic"],
    "cis": ELEMENTS["cis"],
    **_CLOCK,
    "spare": _count(2),
    "services": _count(64),
}
_FNAV = {
    "type": _count(6),
    "svid": _count(6),
    "iod": _count(10),
    **_CLOCK,
    "sisa": _count(8),
    "ai0": Field(11, 2.0**-2, signed=False),
    "ai1": Field(11, 2.0**-8),
    "ai2": Field(14, 2.0**-15),
    "storm_flags": _count(5),
    "bgd_e5a": GALILEO.group_delay,
    "health": _count(2),
    "week": _count(12),
    "time_of_week": _count(20),
    "validity": _count(1),
    "spare": _count(26),
}


@dataclass(frozen=True)
class _ClockPage:
    svid: int
    iod: int
    toc: int
    af0: float
    af1: float
    af2: float


@dataclass(frozen=True)
class InavWord4(_ClockPage):
    """I/NAV word type 4, in a nominal page of 240 bits: the even half, then the odd."""

    cic: float = 0.0
    cis: float = 0.0
    spare: int = 0
    services: int = 0  # the 64 bits for authentication and search and rescue
    after_crc: int = 0  # 8 bits that the CRC does not cover

    @classmethod
    def from_record(cls, record: xr.Dataset) -> Self:
        """The word of one I/NAV record, such as `records(messages).isel(record=1)`."""
        return cls(**_clock_of(record, "INAV"), cic=float(record["cic"]), cis=float(record["cis"]))

    def encode(self) -> bytes:
        """The page as 30 bytes."""
        data = _pack(_INAV, asdict(self) | {"type": 4})
        even, odd = "00" + data[:112], "10" + data[112:]
        return _to_bytes(
            even + _TAIL + odd + crc24q(even + odd) + _pack({"after_crc": _count(8)}, asdict(self)) + _TAIL
        )

    @classmethod
    def decode(cls, page: bytes) -> Self:
        """Raises NavmsgError if the page is damaged or holds another word."""
        bits = _to_bits(page, 240)
        even, odd, crc, after_crc = bits[:114], bits[120:202], bits[202:226], bits[226:234]
        _check_crc(even + odd, crc)
        if (even[:2], odd[:2]) != ("00", "10"):
            raise NavmsgError("this is not a nominal I/NAV page with its even half first")
        return cls(**_unpack(_INAV, even[2:] + odd[2:], 4), after_crc=int(after_crc, 2))


@dataclass(frozen=True)
class FnavPage1(_ClockPage):
    """F/NAV page type 1, of 244 bits."""

    sisa: float = math.nan  # NaN: no accuracy prediction
    ai0: float = 0.0  # the ionosphere's ionisation level, in solar flux units and degrees
    ai1: float = 0.0
    ai2: float = 0.0
    storm_flags: int = 0
    bgd_e5a: float = 0.0
    health: int = 0
    week: int = 0
    time_of_week: int = 0
    validity: int = 0
    spare: int = 0

    @classmethod
    def from_record(cls, record: xr.Dataset) -> Self:
        """The page of one F/NAV record, as sent at its transmission time."""
        week, time_of_week = divmod(int(to_seconds(record["transmission_time"].values)), WEEK)
        health, validity = divmod(int(record["health"]) >> 3 & 0b111, 2)  # E5a's bits of the RINEX word
        return cls(
            **_clock_of(record, "FNAV"),
            sisa=float(record["accuracy"]),
            bgd_e5a=float(record["bgd_e5a"]),
            health=health,
            validity=validity,
            week=(week - _FIRST_GALILEO_WEEK) % 4096,
            time_of_week=time_of_week,
        )

    def encode(self) -> bytes:
        """The page as 31 bytes, the last four bits being zero."""
        # The first index that is not smaller, allowing for the digits that a file has lost.
        index = next(
            (i for i, sisa in enumerate(GALILEO.accuracies) if sisa > self.sisa - 1e-6), _NO_ACCURACY
        )
        data = _pack(_FNAV, asdict(self) | {"type": 1, "sisa": index})
        return _to_bytes(data + crc24q(data) + _TAIL)

    @classmethod
    def decode(cls, page: bytes) -> Self:
        """Raises NavmsgError if the page is damaged or of another type."""
        bits = _to_bits(page, 244)
        data, crc = bits[:214], bits[214:238]
        _check_crc(data, crc)
        values = _unpack(_FNAV, data, 1)
        values["sisa"] = dict(enumerate(GALILEO.accuracies)).get(values["sisa"], math.nan)
        return cls(**values)


def crc24q(bits: str) -> str:
    """The 24 check bits of a string of 0s and 1s."""
    register = 0
    for bit in bits + "0" * 24:
        register = register << 1 | (bit == "1")
        if register >> 24:
            register ^= _CRC_POLYNOMIAL
    return f"{register:024b}"


def _check_crc(bits: str, crc: str) -> None:
    if crc24q(bits) != crc:
        raise NavmsgError("the page fails its CRC")


def _clock_of(record: xr.Dataset, message: str) -> dict:
    if record["message"] != message:
        raise NavmsgError(f"this page is made from a record of {message}, not of {record['message'].item()}")
    return {
        "svid": int(record["sv"].item()[1:]),
        "iod": int(record["iod"]),
        "toc": int(to_seconds(record["toc"].values)) % WEEK,
        **{name: float(record[name]) for name in ("af0", "af1", "af2")},
    }


def _pack(layout: _Layout, values: dict) -> str:
    bits = ""
    for name, field in layout.items():
        value = values[name]
        if isinstance(field.step, int):
            steps, rest = divmod(value, field.step)  # counts and times are never rounded
        else:
            steps, rest = (round(value / field.step), 0) if math.isfinite(value) else (0, 1)
        if rest or not field.lowest <= steps <= field.highest:
            raise NavmsgError(
                f"{name} = {value} does not fit its {field.bits} bits in steps of {field.step:g}"
            )
        bits += f"{int(steps) % (1 << field.bits):0{field.bits}b}"
    return bits


def _unpack(layout: _Layout, bits: str, expected_type: int) -> dict:
    values = {}
    for name, field in layout.items():
        steps, bits = int(bits[: field.bits], 2), bits[field.bits :]
        values[name] = (steps - (1 << field.bits) if steps > field.highest else steps) * field.step
    if (found := values.pop("type")) != expected_type:
        raise NavmsgError(f"the page is of type {found}, not {expected_type}")
    return values


def _to_bytes(bits: str) -> bytes:
    return bytes(int(bits[start : start + 8].ljust(8, "0"), 2) for start in range(0, len(bits), 8))


def _to_bits(page: bytes, length: int) -> str:
    """Receivers pad a page to whole words, so it may be longer than it need be."""
    if 8 * len(page) < length:
        raise NavmsgError(f"the page has {8 * len(page)} bits, not {length}")
    return "".join(f"{byte:08b}" for byte in page)
