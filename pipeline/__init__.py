"""Everything in papertime that touches the outside.

The names below are the public API. The modules behind them may change.

| name | does |
|---|---|
| `run(inputs, out, settings=None)` | the whole chain, as `papertime run` |
| `Settings`, `load_settings(path)` | every setting |
| `ResultFolder(path)` | reads a result: `.open(stage)`, `.events(stage)`, `.summary()` |
| `load_clocks(paths)` | clock differences from any clock products, tables or result |
| `read_…(path)`, `write_…(dataset, path)` | one file of one format |
| `simulate_clocks(load_scenario(name))` | clocks with known truth |
| `inject_events(clocks, [Event(...)])` | puts feared events into real or simulated clocks |
| `oadev`, `mdev`, `ohdev`, `tdev`, `mtie` | stability statistics that cope with gaps |
| `on_grid(times, values)` | puts a series on the regular grid that they take |
| `InputError` | bad input, with file, line and cause |
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.chain.commands import run
    from pipeline.errors import InputError
    from pipeline.formats.antex import read_antex
    from pipeline.formats.bias_sinex import read_biases
    from pipeline.formats.blq import read_loading
    from pipeline.formats.cggtts import read_cggtts
    from pipeline.formats.observations import read_observations
    from pipeline.formats.rinex_clock import read_clock, write_clock
    from pipeline.formats.rinex_nav import read_navigation, write_navigation
    from pipeline.formats.sinex import read_coordinates
    from pipeline.formats.sp3 import read_sp3
    from pipeline.formats.table import read_table, write_table
    from pipeline.inputs import load_clocks
    from pipeline.settings.model import Settings, load_settings
    from pipeline.simulation import Event, inject_events, load_scenario, simulate_clocks
    from pipeline.store import ResultFolder
    from pipeline.validation.stability import mdev, mtie, oadev, ohdev, on_grid, tdev

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "chain.commands": ("run",),
    "errors": ("InputError",),
    "formats.antex": ("read_antex",),
    "formats.bias_sinex": ("read_biases",),
    "formats.blq": ("read_loading",),
    "formats.cggtts": ("read_cggtts",),
    "formats.observations": ("read_observations",),
    "formats.rinex_clock": ("read_clock", "write_clock"),
    "formats.rinex_nav": ("read_navigation", "write_navigation"),
    "formats.sinex": ("read_coordinates",),
    "formats.sp3": ("read_sp3",),
    "formats.table": ("read_table", "write_table"),
    "inputs": ("load_clocks",),
    "settings.model": ("Settings", "load_settings"),
    "simulation": ("Event", "inject_events", "load_scenario", "simulate_clocks"),
    "store": ("ResultFolder",),
    "validation.stability": ("mdev", "mtie", "oadev", "ohdev", "on_grid", "tdev"),
}

__all__ = [
    "Event",
    "InputError",
    "ResultFolder",
    "Settings",
    "inject_events",
    "load_clocks",
    "load_scenario",
    "load_settings",
    "mdev",
    "mtie",
    "oadev",
    "ohdev",
    "on_grid",
    "read_antex",
    "read_biases",
    "read_cggtts",
    "read_clock",
    "read_coordinates",
    "read_loading",
    "read_navigation",
    "read_observations",
    "read_sp3",
    "read_table",
    "run",
    "simulate_clocks",
    "tdev",
    "write_clock",
    "write_navigation",
    "write_table",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pipeline.{module}"), name)
    raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
