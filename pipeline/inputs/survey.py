"""What a run would do with a set of inputs, and what it would lack, without running it."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline.clock_names import system_of
from pipeline.errors import InputError
from pipeline.formats.antex import read_antex
from pipeline.formats.bias_sinex import read_biases
from pipeline.formats.blq import read_loading
from pipeline.formats.cggtts import read_cggtts
from pipeline.formats.sinex import read_coordinates
from pipeline.formats.table import read_table
from pipeline.formats.table_options import TableOptions
from pipeline.inputs.catalogue import Catalogue
from pipeline.inputs.clock_source import choose_clocks
from pipeline.inputs.entries import ORBIT_PRODUCTS, Entry, with_span
from pipeline.inputs.network import Network, has_observations
from pipeline.inputs.sampling import Window, usual_interval
from pipeline.notes import notes_of
from pipeline.settings.model import Settings
from pipeline.store.joining import names_in


@dataclass
class Survey:
    obstacle: InputError | None = None  # what would stop the run
    source: str = ""
    system: str = ""
    interval: float = 0.0
    days: list[str] = field(default_factory=list)
    clocks: list[str] = field(default_factory=list)  # of a network, its stations
    notes: list[str] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)

    @property
    def has_system(self) -> bool:
        """Laboratory clocks belong to none."""
        return self.source == "observations" or any(map(system_of, self.clocks))


def survey(catalogue: Catalogue, settings: Settings) -> Survey:
    """Plan a run."""
    window = Window.between(settings.start, settings.end)
    try:
        if has_observations(catalogue):
            return _of_network(Network(catalogue, settings.system, settings.interval, window))
        source = choose_clocks(catalogue, settings.system, settings.interval, window, settings.table)
    except InputError as error:
        return Survey(obstacle=error)
    days = list(source.day_keys())
    found = Survey(
        None, "clock differences", source.system, source.interval, days, source.clocks, source.notes
    )
    if len(source.clocks) < 2:
        found.obstacle = InputError("a composite needs at least two clocks")
    if not any(map(system_of, source.clocks)):
        found.lacks.append("satellite clocks: there will be no navigation message")
    elif not any(source.system in entry.systems for entry in catalogue.of(*ORBIT_PRODUCTS)):
        found.lacks.append("orbits: the run stops at the clock polynomials")
    elif not catalogue.of("antex"):
        found.lacks.append("an ANTEX file: the ephemerides will be of the centre of mass")
    return found


def read_through(task: tuple[Entry, TableOptions]) -> Entry:
    """Complete the entry of a file that the catalogue only recognises."""
    entry, options = task
    path = Path(entry.path)
    try:
        if entry.kind in ("table", "cggtts"):
            clocks = read_table(path, options) if entry.kind == "table" else read_cggtts(path)
            times = clocks["time"].values
            return replace(
                with_span(entry, times),
                interval=usual_interval(times),
                clocks=names_in(clocks),
                notes=notes_of(clocks),
            )
        if entry.kind == "antex":
            return replace(entry, content=f"{len(read_antex(path))} antennas")
        if entry.kind in ("sinex", "blq"):
            stations = (read_coordinates if entry.kind == "sinex" else read_loading)(path)
            return replace(
                entry, content=f"{len(set(stations['station'].values))} stations", notes=notes_of(stations)
            )
        if entry.kind == "bias":
            biases = read_biases(path)
            return replace(entry, content=f"{biases.sizes['record']} biases", notes=notes_of(biases))
    except InputError as error:
        return replace(entry, problem=error.cause, line=error.line)
    return entry


def _of_network(network: Network) -> Survey:
    catalogue = network.catalogue
    antennas = {e.station: e.antenna for e in catalogue.of("observations") if network.system in e.systems}
    found = Survey(None, "observations", network.system, network.interval, network.days, sorted(antennas))
    found.notes = network.notes + [f"left out: {name}: {cause}" for name, cause in network.left_out.items()]

    def paths(kind: str) -> list[Path]:
        return [Path(entry.path) for entry in catalogue.of(kind)]

    models = {antenna[:16].strip() for antenna in antennas.values()}
    calibrated = {
        a.attrs["type"][:16].strip() for path in paths("antex") for a in read_antex(path, models, "")
    }
    covered = {
        "antenna calibrations (ANTEX)": {
            s for s, antenna in antennas.items() if antenna[:16].strip() in calibrated
        },
        "coordinates (SINEX)": {
            s for path in paths("sinex") for s in read_coordinates(path)["station"].values
        },
        "ocean loading (BLQ)": {s for path in paths("blq") for s in read_loading(path)["station"].values},
    }
    for what, stations in covered.items():
        if missing := sorted(set(antennas) - stations):
            found.lacks.append(
                f"{what} for {', '.join(missing) if stations & set(antennas) else 'every station'}"
            )
    if not paths("bias"):
        found.lacks.append("code biases (Bias-SINEX)")
    return found
