"""Small archives on loopback, which misbehave on request."""

import base64
import re
import socket
import socketserver
import threading
import zlib
from collections import defaultdict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Archive:
    def __init__(self):
        self.url = ""
        self.files = {}
        self.faults = defaultdict(list)  # for each path, what its next requests get: a status, or "break"
        self.redirects = {}
        self.login = None
        self.ranges = True
        self.requests = []  # (path, headers)

    def asked(self, path):
        return [headers for requested, headers in self.requests if requested == path]

    def content(self, path):
        names = [
            name.removeprefix(path) for name in self.files if path.endswith("/") and name.startswith(path)
        ]
        return self.files.get(path) or "\n".join(f'<a href="{name}">' for name in names).encode()


class Http(BaseHTTPRequestHandler):
    def do_GET(self):
        archive = self.server.archive
        archive.requests.append((self.path, self.headers))
        fault = archive.faults[self.path].pop(0) if archive.faults[self.path] else None
        token = base64.b64encode((archive.login or "").encode()).decode()
        if archive.login and self.headers["Authorization"] != f"Basic {token}":
            self.answer(401)
        elif isinstance(fault, int):
            self.answer(fault)
        elif self.path in archive.redirects:
            self.answer(302, Location=archive.redirects[self.path])
        elif content := archive.content(self.path):
            self.send_file(content, archive.ranges, broken=fault == "break")
        else:
            self.answer(404)

    def send_file(self, content, ranges, broken):
        headers = {"ETag": f'"{zlib.crc32(content)}"'}
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers["Range"] or "")
        start = int(wanted[1]) if wanted and ranges and self.headers["If-Range"] == headers["ETag"] else 0
        if start:
            headers["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
        rest = content[start:]
        self.answer(206 if start else 200, len(rest), **headers)
        self.wfile.write(rest[: len(rest) // 2] if broken else rest)

    def answer(self, status, length=0, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": length, **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


class Ftp(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        archive, folder, user = self.server.archive, "/", ""
        self.reply("220 ready")
        with socket.create_server(("127.0.0.1", 0)) as listener:
            for line in self.rfile:
                command, _, argument = line.decode().strip().partition(" ")
                if command == "USER":
                    user = argument
                    self.reply("331 password")
                elif command == "PASS":
                    self.reply("230 in" if archive.login in (None, f"{user}:{argument}") else "530 no")
                elif command == "PASV":
                    self.reply("227 (127,0,0,1,{},{})".format(*divmod(listener.getsockname()[1], 256)))
                elif command == "CWD" and archive.content(target := f"/{argument.strip('/')}/"):
                    folder = target
                    self.reply("250 there")
                elif command in ("RETR", "LIST"):
                    self.send_data(listener, archive.content(folder + argument))
                else:
                    self.reply({"CWD": "550 no such folder", "PWD": f'257 "{folder}"'}.get(command, "200 ok"))

    def send_data(self, listener, content):
        with listener.accept()[0] as connection:
            self.reply("150 here" if content else "550 no such file")
            connection.sendall(content)
        if content:
            self.reply("226 done")

    def reply(self, text):
        self.wfile.write(f"{text}\r\n".encode())


@contextmanager
def serving(scheme="http"):
    with ThreadingHTTPServer(("127.0.0.1", 0), Http if scheme == "http" else Ftp) as server:
        server.archive = Archive()
        server.archive.url = f"{scheme}://127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.archive
        finally:
            server.shutdown()
