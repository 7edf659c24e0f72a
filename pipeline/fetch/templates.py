"""URL templates: their placeholders, and those of the archives that are known by name."""

from datetime import date, timedelta
from string import Formatter
from urllib.parse import urlsplit

KINDS = ("observations", "orbits", "antennas", "coordinates")
PUBLIC = "public"

_GPS_EPOCH = date(1980, 1, 6)
_FIRST_WEEKS = {"igs20": 2238, "igs14": 1934, "igs08": 1632, "igs05": 0}  # of each frame in the IGS products

_LONG = "{station}_%s_{year}{doy}0000_01D_30S_MO.crx.gz"
_OBSERVATIONS = (_LONG % "R", _LONG % "S", "{site}{doy}0.{yy}d.gz", "{site}{doy}0.{yy}d.Z")
_MULTI_GNSS_ORBIT = "COD0MGXFIN_{year}{doy}0000_01D_05M_ORB.SP3.gz"
_ORBITS = (
    _MULTI_GNSS_ORBIT,
    "IGS0OPSFIN_{year}{doy}0000_01D_15M_ORB.SP3.gz",
    "IGS0OPSRAP_{year}{doy}0000_01D_15M_ORB.SP3.gz",
    "igs{week}{dow}.sp3.Z",
)
_COORDINATES = (
    "IGS0OPSSNX_{week_year}{week_doy}0000_07D_07D_CRD.SNX.gz",
    "igs{week_yy}P{week}.ssc.Z",
    "igs{week_yy}P{week}.snx.Z",
)
_BKG = "https://igs.bkg.bund.de/root_ftp/IGS"
_CDDIS = "https://cddis.nasa.gov/archive/gnss"
_CODE = "http://ftp.aiub.unibe.ch/CODE_MGEX/CODE/{year}"
_IGS_ANTENNAS = "https://files.igs.org/pub/station/general"

Templates = dict[str, tuple[str, ...]]


def _below(folder: str, names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{folder}/{name}" for name in names)


def _mirror(root: str) -> Templates:
    """The layout of the BKG archive, all below one address."""
    return {
        "observations": _below(root + "/obs/{year}/{doy}", _OBSERVATIONS),
        "orbits": _below(root + "/products/{week}", _ORBITS),
        "antennas": _below(root + "/station/general", ("{frame}.atx.gz", "{frame}.atx")),
        "coordinates": _below(root + "/products/{week}", _COORDINATES),
    }


_ANTENNAS = _below(_IGS_ANTENNAS, ("{frame}.atx.gz", "{frame}.atx"))
_CODE_ORBITS = _below(_CODE, (_MULTI_GNSS_ORBIT, "COM{week}{dow}.EPH.Z"))
NAMED_ARCHIVES: dict[str, Templates] = {
    PUBLIC: _mirror(_BKG) | {"orbits": _CODE_ORBITS + _mirror(_BKG)["orbits"], "antennas": _ANTENNAS},
    "cddis": {
        "observations": _below(_CDDIS + "/data/daily/{year}/{doy}/{yy}d", _OBSERVATIONS),
        "orbits": _below(_CDDIS + "/products/{week}", _ORBITS),
        "antennas": _ANTENNAS,
        "coordinates": _below(_CDDIS + "/products/{week}", _COORDINATES),
    },
}


def archive_templates(archive: str) -> Templates:
    """The templates of an archive that is given by its name or by its address."""
    return NAMED_ARCHIVES.get(archive.lower()) or _mirror(archive.rstrip("/"))


def day_fields(day: date) -> dict[str, str]:
    week, day_of_week = divmod((day - _GPS_EPOCH).days, 7)
    sunday = day - timedelta(days=day_of_week)
    return {
        "year": f"{day:%Y}",
        "yy": f"{day:%y}",
        "doy": f"{day:%j}",
        "month": f"{day:%m}",
        "day": f"{day:%d}",
        "week": f"{week:04d}",
        "dow": str(day_of_week),
        "week_year": f"{sunday:%Y}",
        "week_yy": f"{sunday:%y}",
        "week_doy": f"{sunday:%j}",
        "frame": next((frame for frame, first in _FIRST_WEEKS.items() if week >= first), "igs05"),
    }


def station_fields(station: str) -> dict[str, str]:
    """Given four characters only, the rest of the long name is looked up in the archive's listing."""
    long_name = station if len(station) == 9 else f"{station}*"
    return {"station": long_name, "site": station[:4].lower(), "SITE": station[:4]}


def check_template(template: str, kind: str) -> None:
    """Raise a ValueError that says what is wrong with a template for this kind of file."""
    known = [*day_fields(_GPS_EPOCH), *(station_fields("") if kind == "observations" else ())]
    try:
        fields = [(name, spec, how) for _, name, spec, how in Formatter().parse(template) if name is not None]
    except ValueError:
        raise ValueError(f"{template!r} has an unmatched brace") from None
    for name, spec, how in fields:
        if name not in known:
            raise ValueError(f"{{{name}}} is no placeholder; for {kind} they are {', '.join(known)}")
        if spec or how:
            raise ValueError(f"write {{{name}}} without a format: it has its leading zeros already")
    check_address(template)
    if not urlsplit(template).path.rpartition("/")[2]:
        raise ValueError(f"{template!r} must end in a file's name")
    if kind == "observations" and not any(name in station_fields("") for name, _, _ in fields):
        raise ValueError(f"{template!r} needs {{station}}, {{site}} or {{SITE}}")


def check_address(address: str) -> None:
    parts = urlsplit(address)
    if "@" in parts.netloc:
        raise ValueError("an address must not hold a user name or password: put them in .netrc")
    if parts.scheme not in ("http", "https", "ftp") or not parts.hostname or parts.port == 0:
        raise ValueError(f"{address!r} is not an http, https or ftp address")
