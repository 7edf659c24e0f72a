"""Bringing the wanted files into a folder. A file appears there only whole, and only if it is of its kind."""

import hashlib
import shutil
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Literal

from pipeline.errors import InputError
from pipeline.fetch.download import AbsentError, Downloader, DownloadError
from pipeline.fetch.plan import Address, Wanted
from pipeline.fetch.settings import FetchSettings
from pipeline.formats.recognise import recognise, why_unrecognised
from pipeline.formats.source import read_source
from pipeline.scheduling.progress import Progress, counted, no_progress
from pipeline.store.atomic import replacing
from pipeline.store.claims import PRIVATE, Claim, claim

_CONTENTS = {
    "observations": ("observations",),
    "orbits": ("sp3", "navigation"),
    "antennas": ("antex",),
    "coordinates": ("sinex",),
}


@dataclass(frozen=True)
class Outcome:
    wanted: Wanted
    status: Literal["downloaded", "cached", "present", "missing", "failed"]
    path: Path | None = None
    cause: str = ""  # of a failure


def collect(
    wanted: Sequence[Wanted], out: Path, settings: FetchSettings, progress: Progress = no_progress
) -> list[Outcome]:
    """Fetch what the folder does not have yet. A file that cannot be had stops no other."""
    downloader = Downloader(settings)
    with claim(out) as folder:
        collector = _Collector(folder, settings.cache and settings.cache.expanduser(), downloader)
        pool = ThreadPoolExecutor(settings.connections)
        try:
            return list(counted(pool.map(collector.fetch, wanted), len(wanted), "fetch", progress))
        finally:
            downloader.stopped.set()
            pool.shutdown(cancel_futures=True)


class _Collector:
    def __init__(self, folder: Claim, cache: Path | None, downloader: Downloader) -> None:
        self._folder = folder
        self._cache = cache
        self._downloader = downloader
        self._parts = folder.path / PRIVATE / "downloads"
        self._parts.mkdir(exist_ok=True)
        self._placing = threading.Lock()
        self._busy: dict[str, threading.Lock] = {}

    def fetch(self, wanted: Wanted) -> Outcome:
        for address in wanted.addresses:
            for path in sorted(self._folder.path.glob(str(address.local))):
                if recognise(path) in _CONTENTS[wanted.kind]:
                    return Outcome(wanted, "present", path)
        causes = []
        for address in wanted.addresses:
            try:
                # Two days may fall back on the same file.
                with self._busy.setdefault(address.url, threading.Lock()):
                    return self._fetch_from(address, wanted)
            except AbsentError:
                continue
            except (DownloadError, InputError) as error:
                causes.append(str(error))
        return Outcome(wanted, "failed", cause=causes[0]) if causes else Outcome(wanted, "missing")

    def _fetch_from(self, address: Address, wanted: Wanted) -> Outcome:
        # The cache keeps apart the files of different addresses, whose names may be the same.
        shelf = self._cache and self._cache / _digest(address.url)
        for cached in sorted(shelf.glob("[!.]*")) if shelf else []:
            if not _fault(cached, wanted.kind):
                return Outcome(wanted, "cached", self._place(cached, address.local.with_name(cached.name)))
        address = self._looked_up(address)
        self._folder.check(Path(address.local))
        part = self._download(address.url, wanted.kind)
        if shelf:
            with replacing(shelf / address.local.name) as temporary:
                shutil.copyfile(part, temporary)
        path = self._place(part, address.local)
        part.unlink()
        return Outcome(wanted, "downloaded", path)

    def _looked_up(self, address: Address) -> Address:
        """The address with its * filled in from the folder's listing."""
        folder, _, pattern = address.url.rpartition("/")
        if "*" in folder:
            raise DownloadError(f"a folder's name cannot be looked up ({folder}): give nine-character names")
        if "*" not in pattern:
            return address
        for name in self._downloader.listing(f"{folder}/"):
            if fnmatchcase(name, pattern):
                return Address(f"{folder}/{name}", address.local.with_name(name))
        raise AbsentError

    def _download(self, url: str, kind: str) -> Path:
        part = self._parts / _digest(url)
        self._downloader.download(url, part)
        if fault := _fault(part, kind):
            part.unlink()
            raise DownloadError(f"{url}: {fault}")
        return part

    def _place(self, source: Path, name: PurePosixPath) -> Path:
        with self._placing, self._folder.writing(Path(name)) as temporary:
            shutil.copyfile(source, temporary)
        return self._folder.path / name


def _fault(path: Path, kind: str) -> str:
    """Why the file is no whole one of this kind; empty if it is."""
    found = recognise(path)
    if found not in _CONTENTS[kind]:
        return f"holds {found}, not {kind}" if found else why_unrecognised(path)
    try:
        return "the compressed file is cut short" if read_source(path, keep_crinex=True).cut else ""
    except InputError as error:
        return error.cause


def _digest(url: str) -> str:
    return hashlib.sha256(url.encode()).hexdigest()[:24]
