"""Which addresses are made. Nothing here opens a connection."""

from datetime import date, datetime
from urllib.parse import urlsplit

import pytest
from pydantic import ValidationError

from pipeline.errors import InputError
from pipeline.fetch.plan import days_between, wanted_files
from pipeline.fetch.settings import FetchSettings

MIRROR = "http://127.0.0.1:1/igs"


def urls(day=date(2023, 1, 3), **settings):
    wanted = wanted_files(FetchSettings(**{"stations": "brux00bel"} | settings), [day])
    return [address.url for file in wanted for address in file.addresses]


def test_long_and_short_names():
    found = {url.removeprefix(MIRROR) for url in urls(archive=MIRROR)}
    assert found > {
        "/obs/2023/003/BRUX00BEL_R_20230030000_01D_30S_MO.crx.gz",
        "/obs/2023/003/brux0030.23d.gz",
        "/products/2243/IGS0OPSFIN_20230030000_01D_15M_ORB.SP3.gz",
        "/products/2243/igs22432.sp3.Z",
        "/products/2243/IGS0OPSSNX_20230010000_07D_07D_CRD.SNX.gz",
        "/station/general/igs20.atx",
    }


@pytest.mark.parametrize(
    ("day", "model"), [("2022-11-27", "igs20"), ("2022-11-26", "igs14"), ("2016-02-13", "igs08")]
)
def test_the_antenna_model_is_that_of_the_orbits(day, model):
    assert urls(date.fromisoformat(day), antennas=MIRROR + "/{frame}.atx") == [f"{MIRROR}/{model}.atx"]


@pytest.mark.parametrize(
    "settings",
    [{"archive": MIRROR}, {"orbits": MIRROR + "/{doy}.sp3"}, {"archive": MIRROR, "antennas": MIRROR + "/a"}],
)
def test_any_address_of_the_users_ends_all_defaults(settings):
    assert {urlsplit(url).hostname for url in urls(**settings)} == {"127.0.0.1"}


def test_a_named_archive_fills_in_the_other_templates():
    templates = FetchSettings(archive="CDDIS", orbits=MIRROR + "/{doy}.sp3", antennas=()).templates()
    assert (templates["orbits"], templates["antennas"]) == ((MIRROR + "/{doy}.sp3",), ())
    assert "cddis" in templates["observations"][0]


def test_each_file_once_and_in_a_place_of_its_own():
    settings = FetchSettings(
        stations="AAAA,BBBB", archive=MIRROR, observations=MIRROR + "/{site}/{doy}/obs.gz"
    )
    wanted = wanted_files(settings, days_between(datetime(2023, 1, 6, 12), datetime(2023, 1, 9)))
    kinds = [file.kind for file in wanted]
    assert [kinds.count(kind) for kind in ("observations", "orbits", "coordinates", "antennas")] == [
        6,
        5,
        2,
        1,
    ]
    assert len({file.addresses[0].local for file in wanted}) == len(wanted)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stations": ["Brussels"]}, "not a station's name"),
        ({"archive": "nasa"}, "neither an address nor one of public, cddis"),
        ({"orbits": MIRROR + "/{station}.sp3"}, "{station} is no placeholder"),
        ({"orbits": MIRROR + "/{doy:03d}.sp3"}, "without a format"),
        ({"orbits": MIRROR + "/{doy.sp3"}, "unmatched brace"),
        ({"orbits": MIRROR + "/{doy}/"}, "must end in a file's name"),
        ({"orbits": "/data/{doy}.sp3"}, "not an http, https or ftp address"),
        ({"orbits": "http://me:secret@127.0.0.1/a"}, "put them in .netrc"),
        ({"observations": MIRROR + "/{doy}.rnx"}, "needs {station}"),
    ],
)
def test_mistakes_in_the_settings(settings, message):
    with pytest.raises(ValidationError, match=message):
        FetchSettings(**settings)


def test_a_span_with_a_mistyped_year():
    with pytest.raises(InputError, match="at most 3660"):
        days_between(datetime(2003, 1, 1), datetime(2023, 1, 2))
