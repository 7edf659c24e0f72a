"""The right to write in a folder: one command at a time, and never over someone else's file."""

import errno
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pipeline.errors import InputError
from pipeline.store.atomic import replacing

PRIVATE = ".papertime"

# A POSIX lock does not keep a process out of its own folder, so its threads are tracked here.
_holders: dict[Path, int] = {}


class Claim:
    """A claimed folder. It may be sent to worker processes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._scratch = path / PRIVATE / "scratch"
        self._ledger = path / PRIVATE / "written.txt"
        self._written: set[str] = set()

    def check(self, name: str | Path) -> None:
        """Refuse if a file of this name is there and papertime did not write it."""
        target = self.path / name
        if (target.exists() or target.is_symlink()) and not self._is_ours(name):
            cause = f"papertime did not write this file (by its list in {PRIVATE}/) and will not replace it"
            raise InputError(f"{cause}; move it or change --out", target)

    @contextmanager
    def writing(self, name: str | Path) -> Iterator[Path]:
        """Yield a temporary path that becomes the file `name`, relative to the folder."""
        self.check(name)
        with replacing(self.path / name, self._scratch) as temporary:
            yield temporary
            # Listed before it appears, so that a crash cannot leave a file of ours that looks foreign.
            if temporary.exists() and not self._is_ours(name):
                self._enter("+", name)

    def remove(self, name: str | Path) -> None:
        """Delete a file if papertime wrote it."""
        if self._is_ours(name):
            (self.path / name).unlink(missing_ok=True)
            if Path(name).parts[0] != PRIVATE:
                self._enter("-", name)

    def files(self, folder: str) -> list[str]:
        """The names of papertime's own files in a subfolder."""
        names = (f"{folder}/{path.name}" for path in sorted((self.path / folder).glob("*")))
        return [name for name in names if self._is_ours(name)]

    def _is_ours(self, name: str | Path) -> bool:
        if Path(name).parts[0] == PRIVATE:
            return True
        if Path(name).as_posix() not in self._written and self._ledger.exists():
            entries = {line[1:]: line[0] for line in self._ledger.read_text("utf-8").split("\n") if line}
            self._written = {entry for entry, sign in entries.items() if sign == "+"}
        return Path(name).as_posix() in self._written

    def _enter(self, sign: str, name: str | Path) -> None:
        with self._ledger.open("a", encoding="utf-8") as ledger:
            # The line break comes first, to close an entry that a crash cut short.
            ledger.write(f"\n{sign}{Path(name).as_posix()}")
        (self._written.add if sign == "+" else self._written.discard)(Path(name).as_posix())


@contextmanager
def claim(folder: Path | str) -> Iterator[Claim]:
    """Lock an output folder, making it if need be. A thread may claim a folder that it already holds."""
    path = Path(folder).resolve()
    if path.exists() and not path.is_dir():
        raise InputError("the output folder is a file", folder)
    if _holders.get(path) == threading.get_ident():
        yield Claim(path)
        return
    if _holders.setdefault(path, threading.get_ident()) != threading.get_ident():
        raise _busy(folder)
    try:
        (path / PRIVATE).mkdir(parents=True, exist_ok=True)
        with (path / PRIVATE / "lock").open("a") as lock:
            _lock(lock, folder)
            shutil.rmtree(path / PRIVATE / "scratch", ignore_errors=True)
            (path / PRIVATE / "scratch").mkdir(exist_ok=True)
            yield Claim(path)
    finally:
        del _holders[path]


def _lock(file: IO[str], folder: Path | str) -> None:
    """The system drops this lock when the process dies, and forked workers do not inherit it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise _busy(folder) from None
        raise


def _busy(folder: Path | str) -> InputError:
    return InputError("the folder is locked: another papertime run is using it", folder)
