"""I/NAV word 4 and F/NAV page 1 against pages received from the satellites."""

import dataclasses
import gzip
import math

import numpy as np
import pytest

from navmsg import NavmsgError
from navmsg.pages import FnavPage1, InavWord4, crc24q
from pipeline.formats.rinex_nav import read_navigation

WORD = InavWord4(svid=2, iod=58, toc=342_000, af0=-5e-4, af1=1e-12, af2=-(2.0**-59))
PAGE = FnavPage1(**{field: getattr(WORD, field) for field in ("svid", "iod", "toc", "af0", "af1", "af2")})
# The class, the file, and which first bytes belong to the page type.
KINDS = {
    "INAV": (InavWord4, "046r_galinav.txt.gz", lambda first: first == 4),
    "FNAV": (FnavPage1, "046r_galfnav.txt.gz", lambda first: first >> 2 == 1),
}


def real_pages(shared, message):
    _, name, is_wanted = KINDS[message]
    with gzip.open(shared / "formats/galileo-pages" / name, "rt") as file:
        rows = [(int(prn), bytes.fromhex(digits)) for _, _, prn, _, _, digits in map(str.split, file)]
    return [(prn, as_sent(page, message)) for prn, page in rows if is_wanted(page[0])]


def as_sent(page, message):
    """In place of the even half's six tail bits, which are zero, this logger repeats the six that follow."""
    if message == "FNAV":
        return page
    assert page[14] & 0b111111 == page[15] >> 2
    return page[:14] + bytes([page[14] & 0b11000000]) + page[15:]


def test_the_crc_has_the_catalogue_check_value():
    assert int(crc24q("".join(f"{byte:08b}" for byte in b"123456789")), 2) == 0xCDE703


@pytest.mark.parametrize("message", KINDS)
def test_real_pages_pass_their_crc_and_are_encoded_again_bit_for_bit(shared, message):
    pages = real_pages(shared, message)
    assert len(pages) > 600
    for prn, page in pages:
        decoded = KINDS[message][0].decode(page)
        assert decoded.svid == prn
        assert decoded.encode().ljust(len(page), b"\0") == page


@pytest.mark.parametrize("message", KINDS)
def test_another_decoders_records_give_the_bits_of_the_real_pages(shared, message):
    kind = KINDS[message][0]
    records = read_navigation(shared / "formats/galileo-pages/046r_rnx.nav.gz")
    ours = [kind.from_record(records.isel(record=i)) for i in np.flatnonzero(records["message"] == message)]
    ours = {(page.svid, page.iod): page for page in ours}
    # What a RINEX record does not hold is taken from the received page.
    unknown = {"spare", "services", "after_crc", "ai0", "ai1", "ai2", "storm_flags", "time_of_week"}
    compared = set()
    for _, page in real_pages(shared, message):
        received = dataclasses.asdict(kind.decode(page))
        key = received["svid"], received["iod"]
        rest = {name: received[name] for name in unknown & set(received)}
        assert dataclasses.replace(ours[key], **rest).encode().ljust(len(page), b"\0") == page
        compared.add(key)
    assert len(compared) == 44


@pytest.mark.parametrize(("page", "covered"), [(WORD, [*range(114), *range(120, 226)]), (PAGE, range(238))])
def test_any_flipped_bit_is_caught(page, covered):
    for bit in covered:
        damaged = bytearray(page.encode())
        damaged[bit // 8] ^= 0x80 >> bit % 8
        with pytest.raises(NavmsgError, match="CRC"):
            page.decode(bytes(damaged))


@pytest.mark.parametrize(
    "change",
    [{"af0": 2.0**-4}, {"af1": -2e-8}, {"af2": 32 * 2.0**-59}, {"af0": math.nan}, {"toc": 30}, {"iod": 1024}],
)
def test_a_value_that_does_not_fit_is_refused(change):
    with pytest.raises(NavmsgError, match=next(iter(change))):
        dataclasses.replace(WORD, **change).encode()


def test_sisa_is_rounded_up_and_may_be_absent():
    for given, sent in [(0.031, 0.04), (3.12, 3.12), (6.1, math.nan), (math.nan, math.nan)]:
        np.testing.assert_equal(FnavPage1.decode(dataclasses.replace(PAGE, sisa=given).encode()).sisa, sent)


def test_other_and_short_pages_are_refused(shared):
    with gzip.open(shared / "formats/galileo-pages/046r_galinav.txt.gz", "rt") as file:
        spare_word = bytes.fromhex(file.readline().split()[-1])
    with pytest.raises(NavmsgError, match="type 0, not 4"):
        InavWord4.decode(spare_word)
    with pytest.raises(NavmsgError, match="240 bits, not 244"):
        FnavPage1.decode(spare_word)
