"""Logins from the user's .netrc, each sent to its own host only."""

import base64
import netrc
import os
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import BaseHandler, Request

from pipeline.errors import InputError
from pipeline.formats.source import read_text


class Logins(BaseHandler):
    """A urllib handler. It sees every redirected request afresh, which is how Earthdata's login works."""

    def __init__(self) -> None:
        path = Path(os.environ.get("NETRC") or Path.home() / ".netrc")
        try:
            hosts = netrc.netrc(path).hosts if path.is_file() and read_text(path) else {}
        except netrc.NetrcParseError as error:
            # The parser's own message may quote a password.
            cause = "is not a .netrc file, with lines like: machine HOST login NAME password WORD"
            raise InputError(cause, path, error.lineno) from None
        self._logins = {host.lower(): (login, password) for host, (login, _, password) in hosts.items()}

    def http_request(self, request: Request) -> Request:
        login = self._logins.get(urlsplit(request.full_url).hostname or "")
        if login:
            token = base64.b64encode(":".join(login).encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {token}")
        return request

    https_request = http_request

    def ftp_request(self, request: Request) -> Request:
        login = self._logins.get(urlsplit(request.full_url).hostname or "")
        if login:
            request.host = f"{':'.join(login)}@{request.host}"
        return request
