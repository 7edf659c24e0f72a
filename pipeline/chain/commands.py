"""What each processing command does with the chain."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.chain.chain import Chain, open_chain
from pipeline.chain.origin import Origin, stored_settings
from pipeline.errors import InputError
from pipeline.inputs.catalogue import Catalogue
from pipeline.inputs.network import has_observations
from pipeline.scheduling import Progress, no_progress
from pipeline.settings.model import EXECUTION_KEYS, SELECTION_KEYS, Settings
from pipeline.store import ResultFolder

Inputs = Path | str | Sequence[Path | str]


def run(
    inputs: Inputs, out: Path | str, settings: Settings | None = None, *, progress: Progress = no_progress
) -> ResultFolder:
    """Run the whole chain on files and folders, as `papertime run` does.

    Only what has changed since the last run in `out` is computed. `progress(label, done, total)` is
    told of the work. Bad input raises a ValueError.
    """
    paths = _paths(inputs)
    with open_chain(Path(out), settings or Settings(), progress) as chain:
        if _goes_on_in_place(chain, paths, reads_observations=True):
            catalogue = _orbit_catalogue(chain, [])
        elif has_observations(catalogue := chain.scan(paths)):
            chain.transfer(catalogue)
        else:
            chain.clocks(catalogue)
        chain.odts()
        chain.composite()
        chain.reference()
        chain.navmsg(catalogue)
        chain.close("run")
    return ResultFolder(out)


def transfer(inputs: Inputs, out: Path, settings: Settings, progress: Progress) -> None:
    with open_chain(out, settings, progress) as chain:
        chain.transfer(chain.scan(_paths(inputs)))
        chain.close("transfer")


def composite(inputs: Inputs, out: Path, settings: Settings, progress: Progress) -> None:
    paths = _paths(inputs)
    with open_chain(out, settings, progress) as chain:
        if not _goes_on_in_place(chain, paths, reads_observations=False):
            chain.clocks(chain.scan(paths))
        chain.composite()
        chain.close("composite")


def reference(folder: Path, settings: Settings, progress: Progress, *, with_navmsg: bool) -> None:
    earlier = stored_settings(folder)
    with open_chain(
        folder, _only(settings, ("reference", "odts", "table", "navmsg"), earlier), progress
    ) as chain:
        # The folder has its own copy of ODTS clocks that have since been moved.
        if settings.odts != earlier.odts or all(path.exists() for path in settings.odts):
            chain.odts()
        chain.reference()
        has_files = all(Path(name).exists() for name in chain.origin.orbit_files)
        if with_navmsg and has_files and "navmsg" in ResultFolder(folder).stages():
            chain.navmsg(_orbit_catalogue(chain, []))
        chain.close("reference")


def navmsg(folder: Path, inputs: Inputs, settings: Settings, progress: Progress) -> None:
    with open_chain(
        folder, _only(settings, ("navmsg", "sp3_reader"), stored_settings(folder)), progress
    ) as chain:
        chain.navmsg(_orbit_catalogue(chain, _paths(inputs)))
        chain.close("navmsg")


def starts_in_place(inputs: Sequence[Path], out: Path, reads_observations: bool) -> bool:
    """Whether the input is the output folder's own result, rather than the input files that lie in it."""
    folder = out.resolve()
    own = (path.resolve() == folder or path.resolve().is_relative_to(folder / "transfer") for path in inputs)
    if not (all(own) and ResultFolder(out).stages()):
        return False
    used = (Path(account["path"]) for account in ResultFolder(out).summary().get("inputs", []))
    if not reads_observations and Origin.load(out).stage == "transfer":
        return True
    return not any(path.resolve().is_relative_to(folder) and path.exists() for path in used)


def _goes_on_in_place(chain: Chain, inputs: Sequence[Path], reads_observations: bool) -> bool:
    out = chain.job.folder.path
    if not starts_in_place(inputs, out, reads_observations):
        return False
    earlier = stored_settings(out)
    if any(getattr(chain.job.settings, key) != getattr(earlier, key) for key in SELECTION_KEYS):
        raise InputError("to change system, interval, start or end, give --out another folder", out)
    return True


def _only(settings: Settings, keys: tuple[str, ...], earlier: Settings) -> Settings:
    """Settings of the stages that are not redone stay on record as they were."""
    return earlier.model_copy(update={key: getattr(settings, key) for key in (*keys, *EXECUTION_KEYS)})


def _orbit_catalogue(chain: Chain, inputs: list[Path]) -> Catalogue:
    """The orbits, antennas and biases that are given, or else those of the folder's run."""
    paths = inputs or [Path(name) for name in chain.origin.orbit_files]
    for path in paths:
        if not inputs and not path.exists():
            raise InputError("the run's file is gone: name the orbit files after the result folder", path)
    catalogue = chain.scan(paths) if paths else Catalogue([], [])
    catalogue.refuse_damaged()
    chain.remember_orbits(catalogue)
    return catalogue


def _paths(inputs: Inputs) -> list[Path]:
    return [Path(inputs)] if isinstance(inputs, Path | str) else [Path(path) for path in inputs]
