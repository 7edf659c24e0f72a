"""Compact RINEX (Hatanaka compression)."""

from pipeline.errors import InputError
from pipeline.formats.source import Source


def expand(source: Source) -> Source:
    """The plain RINEX text of a CRINEX file."""
    import hatanaka

    try:
        return Source(source.path, hatanaka.crx2rnx(source.data), source.notes)
    except hatanaka.HatanakaException as error:
        raise InputError(f"the CRINEX data are damaged: {error}", source.path) from None
