"""The time transfer: days are solved in parallel and kept, then joined in order."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pipeline.chain.stage import Job, Stage, Step, batched, checksums
from pipeline.chain.transfer_day import OBSERVATION_MARGIN, DayFiles, join_day, solve_day
from pipeline.chain.upstream import with_inputs
from pipeline.digests import digest
from pipeline.errors import AccessError, InputError
from pipeline.formats.rinex_clock import write_clock
from pipeline.inputs.entries import Entry
from pipeline.inputs.network import Network, orbits_for
from pipeline.inputs.sampling import DAY, Window
from pipeline.notes import notes_of, with_notes
from pipeline.scheduling.progress import counted
from pipeline.store.claims import PRIVATE
from pipeline.store.documents import read_netcdf, write_netcdf
from pipeline.store.joining import join_in_time
from pipeline.store.versions import PAPERTIME_VERSION
from timetransfer import TransferError

_SOLUTIONS = f"{PRIVATE}/solutions"
_SATELLITES = 32
# So few are screened sooner than workers start.
_FEW_STATIONS = 24


class TransferStage(Stage):
    name = "transfer"
    title = "Joining days"
    later = ("composite", "reference", "navmsg")
    export_suffix = ".clk"

    def __init__(self, job: Job, network: Network) -> None:
        self._job = job
        self._network = network
        self._state: xr.Dataset | None = None
        self._failures: dict[str, InputError] = {}
        self.settings = {"system": network.system, "interval": network.interval} | job.settings.model_dump(
            mode="json", include={"transfer", "obs_reader", "sp3_reader"}
        )
        self._files = {day: self._files_for(day) for day in network.days}
        self._keys = {day: self._key(day) for day in network.days}
        stations = {entry.station for files in self._files.values() for entry in files}
        self.steps = batched(self._keys, network.interval, len(stations) + _SATELLITES)
        network.catalogue.use(entry for files in self._files.values() for entry in files)

    def start(self, state: xr.Dataset | None, steps: Sequence[Step]) -> None:
        self._state = state if state is not None and state.variables else None
        folder, workers = self._job.folder, self._job.workers
        days = [step.day for step in steps if not (folder.path / self._solution(step.day)).exists()]
        # With too few days to go round, the stations are shared out instead.
        by_station = len(days) < workers.count
        is_large = any(len({entry.station for entry in self._files[day]}) > _FEW_STATIONS for day in days)
        solve = partial(_solve, self._solver(workers.map if by_station and is_large else map))
        tasks = (self._task(day) for day in days)
        solutions = map(solve, tasks) if by_station else workers.map(solve, tasks)
        for solution, day in zip(
            counted(solutions, len(days), "Time transfer", self._job.progress), days, strict=True
        ):
            if isinstance(solution, InputError):
                self._failures[day] = solution
                continue
            with folder.writing(self._solution(day)) as temporary:
                write_netcdf(solution, temporary)
        if len(self._failures) == len(self.steps):
            raise next(iter(self._failures.values()))

    def process(self, steps: Sequence[Step]) -> xr.Dataset:
        products, notes = [], []
        left_out: dict[str, str] = {}
        for day in (step.day for step in steps):
            if day in self._failures:
                notes.append(str(self._failures[day]))
                continue
            solution = read_netcdf(self._job.folder.path / self._solution(day))
            product, self._state = join_day(solution, self._state, self._job.settings.transfer)
            products.append(product)
            notes += notes_of(solution, product)
            causes = json.loads(solution.attrs.get("left_out", "{}"))
            left_out |= {station: f"{cause} ({day})" for station, cause in causes.items()}
        joined = join_in_time(products) if products else xr.Dataset()
        files = checksums(entry for step in steps for entry in self._files[step.day])
        return with_notes(with_inputs(joined, files), notes).assign_attrs(left_out=json.dumps(left_out))

    def state(self) -> xr.Dataset:
        return xr.Dataset() if self._state is None else self._state

    def finish(self) -> None:
        wanted = {self._solution(day) for day in self._keys}
        for name in set(self._job.folder.files(_SOLUTIONS)) - wanted:
            self._job.folder.remove(name)

    def export(self, product: xr.Dataset, path: Path) -> None:
        write_clock(product, path, self._network.system)

    def _files_for(self, day: str) -> list[Entry]:
        network = self._network
        orbits = orbits_for(network.catalogue, network.system, Window.between(None, None).on(day))
        metadata = network.catalogue.of("antex", "sinex", "blq", "bias")
        return network.observations(day, OBSERVATION_MARGIN) + orbits + metadata

    def _key(self, day: str) -> str:
        files = sorted((entry.station, entry.sha256) for entry in self._files[day])
        return digest(PAPERTIME_VERSION, self.settings, self._network.span(day), files)

    def _solution(self, day: str) -> str:
        return f"{_SOLUTIONS}/{day}_{self._keys[day]}.nc"

    def _solver(self, map_stations: Callable[..., Iterable[Any]]) -> Callable[..., xr.Dataset]:
        settings = self._job.settings
        return partial(
            solve_day,
            settings=settings.transfer,
            system=self._network.system,
            interval=self._network.interval,
            obs_reader=settings.obs_reader,
            sp3_reader=settings.sp3_reader,
            map_stations=map_stations,
        )

    def _task(self, day: str) -> tuple[DayFiles, Window]:
        def paths(*kinds: str) -> list[Path]:
            return [Path(entry.path) for entry in self._files[day] if entry.kind in kinds]

        stations = defaultdict(list)
        for entry in (entry for entry in self._files[day] if entry.kind == "observations"):
            stations[entry.station].append(Path(entry.path))
        files = DayFiles(
            day=np.datetime64(day),
            observations=dict(sorted(stations.items())),
            orbits=paths("sp3", "navigation"),
            antennas=paths("antex"),
            coordinates=paths("sinex"),
            loading=paths("blq"),
            biases=paths("bias"),
        )
        return files, self._network.span(day)


def _solve(solver: Callable[..., xr.Dataset], task: tuple[DayFiles, Window]) -> xr.Dataset | InputError:
    """A day without a solution does not end the run, but a damaged file that all days need does."""
    files, span = task
    start = span.start if span.start > files.day else None
    end = span.end - np.timedelta64(1, "ms") if span.end < files.day + DAY else None
    try:
        return solver(files, start=start, end=end)
    except AccessError:
        raise
    except (InputError, TransferError) as error:
        path = getattr(error, "path", None)
        if path and not any(Path(path) in paths for paths in files.observations.values()):
            raise
        return InputError(f"no time transfer on {files.day}: {error}")
