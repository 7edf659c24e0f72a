"""One download at a time for each thread: retries, and resuming where an attempt or a whole run broke off."""

import json
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import Any, TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import quote, urlsplit
from urllib.request import HTTPCookieProcessor, HTTPRedirectHandler, Request, build_opener

from pipeline.fetch.logins import Logins
from pipeline.fetch.settings import FetchSettings
from pipeline.formats.compression import MAX_BYTES

Result = TypeVar("Result")

_CHUNK_BYTES = 2**16
_LISTING_BYTES = 2**25
_LONGEST_WAIT = 120.0  # s
_FAILURES_OF_A_DEAD_HOST = 3  # downloads in a row without any answer, each with all its retries


class AbsentError(Exception):
    """The server says that it has no such file."""


class DownloadError(Exception):
    """The file may be there, but could not be had."""


class _RangeRefusedError(DownloadError):
    """The file on the server is shorter than the part that is held."""


class _PassingError(DownloadError):
    """Worth another attempt, after at least `wait` seconds."""

    def __init__(self, cause: str, *, answered: bool = True, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.answered = answered
        self.wait = wait


class _NoDowngrade(HTTPRedirectHandler):
    def redirect_request(self, req: Request, *response: Any) -> Request | None:
        redirected = super().redirect_request(req, *response)
        if redirected and req.type == "https" and redirected.type != "https":
            raise DownloadError("the server redirects from https to an unencrypted address")
        return redirected


class Downloader:
    def __init__(self, settings: FetchSettings) -> None:
        self.stopped = threading.Event()  # set it to end the downloads that are under way
        self._settings = settings
        self._opener = build_opener(Logins(), HTTPCookieProcessor(), _NoDowngrade())
        self._opener.addheaders = [("User-Agent", "papertime")]
        self._silences: Counter[str] = Counter()
        self._listings: dict[str, list[str]] = {}
        self._listing_lock = threading.Lock()

    def download(self, url: str, part: Path) -> None:
        """Complete the file `part`. What it holds from an earlier attempt is not fetched again."""
        self._with_retries(url, lambda: self._attempt(url, part), lambda: _size(part))
        _identity_file(part).unlink(missing_ok=True)

    def listing(self, folder_url: str) -> list[str]:
        """The words on a folder's page, among which are its files' names."""
        with self._listing_lock:
            if folder_url not in self._listings:
                try:
                    page = self._with_retries(folder_url, lambda: self._page(folder_url), lambda: 0)
                except AbsentError:
                    page = ""
                self._listings[folder_url] = sorted(set(re.findall(r"\w[\w.+-]*", page, re.ASCII)))
            return self._listings[folder_url]

    def _with_retries(self, url: str, attempt: Callable[[], Result], progress: Callable[[], int]) -> Result:
        host = urlsplit(url).netloc
        failures, furthest = 0, progress()
        while self._silences[host] < _FAILURES_OF_A_DEAD_HOST and not self.stopped.is_set():
            try:
                return attempt()
            except _PassingError as error:
                # An attempt that got further than any before it does not count against the retries.
                failures = 1 if progress() > furthest else failures + 1
                furthest = max(furthest, progress())
                if failures > self._settings.retries:
                    self._silences[host] += not error.answered
                    raise
                wait = max(error.wait, self._settings.retry_wait * 2 ** (failures - 1))
                self.stopped.wait(min(wait, _LONGEST_WAIT))
        raise DownloadError(f"{host} does not answer")

    def _open(self, url: str, headers: dict[str, str]) -> Any:
        host = urlsplit(url).netloc
        request = Request(quote(url, safe="%/:?&=+,;[]~"), headers=headers)
        try:
            with _network_errors(host):
                response = self._opener.open(request, timeout=self._settings.timeout)
        except AbsentError:
            self._silences[host] = 0
            raise
        self._silences[host] = 0
        return response

    def _page(self, url: str) -> str:
        with self._open(url, {}) as response, _network_errors(urlsplit(url).netloc):
            return response.read(_LISTING_BYTES).decode("latin-1")

    def _attempt(self, url: str, part: Path) -> None:
        known = _read_identity(part)
        held = _size(part) if 0 < _size(part) < (known.get("size") or 0) else 0
        headers = {"Range": f"bytes={held}-"} if held else {}
        if held and known.get("validator"):
            headers["If-Range"] = known["validator"]
        try:
            response = self._open(url, headers)
        except _RangeRefusedError:
            response = self._open(url, {})
        with response:
            start, identity = _extent(response)
            if start and (start, identity) != (held, known):
                part.unlink(missing_ok=True)
                raise _PassingError("the file changed on the server during the download")
            _identity_file(part).write_text(json.dumps(identity))
            self._save(response, part, start, identity["size"], urlsplit(url).netloc)

    def _save(self, response: Any, part: Path, start: int, size: int | None, host: str) -> None:
        with part.open("ab" if start else "wb") as file:
            while not self.stopped.is_set():
                if max(file.tell(), size or 0) > MAX_BYTES:
                    raise DownloadError(f"the file is larger than the limit of {MAX_BYTES // 2**30} GiB")
                with _network_errors(host):  # but a full disk is no reason to try again
                    chunk = response.read1(_CHUNK_BYTES)
                if not chunk:
                    break
                file.write(chunk)
        if self.stopped.is_set() or _size(part) < (size or 0):
            raise _PassingError("the connection broke off")


@contextmanager
def _network_errors(host: str) -> Iterator[None]:
    try:
        yield
    except HTTPError as error:
        error.close()
        raise _http_error(error) from None
    except (OSError, HTTPException, EOFError) as error:
        reason = error
        while isinstance(reason, URLError) and isinstance(reason.reason, BaseException):
            reason = reason.reason  # type: ignore[assignment]
        if re.search(r"\b550 ", str(reason)):  # FTP's replies
            raise AbsentError from None
        if re.search(r"\b530 ", str(reason)):
            raise DownloadError(_login_needed(host)) from None
        cause = getattr(reason, "strerror", None) or str(reason) or "the connection broke off"
        raise _PassingError(f"{host}: {cause}", answered=False) from None


def _http_error(error: HTTPError) -> Exception:
    if error.code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        return AbsentError()
    host = urlsplit(error.url).netloc
    if error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return DownloadError(_login_needed(host))
    cause = f"{host} answers with HTTP {error.code}"
    if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
        return _RangeRefusedError(cause)
    if error.code in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS) or error.code >= 500:
        wait = error.headers.get("Retry-After", "")
        return _PassingError(cause, wait=float(wait) if wait.isdecimal() else 0.0)
    return DownloadError(cause)


def _login_needed(host: str) -> str:
    return f"{host} refuses access: check the login for it in .netrc"


def _extent(response: Any) -> tuple[int, dict[str, Any]]:
    """Where in the file the response starts, and what tells this version of the file from another."""
    headers = response.headers
    partial = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
    start, size = partial.groups() if partial else ("0", headers.get("Content-Length", ""))
    identity = {
        "size": int(size) if size.isdecimal() else None,
        "validator": headers.get("ETag") or headers.get("Last-Modified"),
    }
    return int(start), identity


def _identity_file(part: Path) -> Path:
    return part.with_name(f"{part.name}.json")


def _read_identity(part: Path) -> dict[str, Any]:
    try:
        return json.loads(_identity_file(part).read_text())
    except (OSError, ValueError):
        return {}


def _size(part: Path) -> int:
    return part.stat().st_size if part.exists() else 0
