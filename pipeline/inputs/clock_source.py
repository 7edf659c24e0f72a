"""Clock differences from whatever the inputs hold."""

from collections.abc import Collection, Sequence
from pathlib import Path

import xarray as xr

from pipeline.errors import InputError
from pipeline.formats.signals import SATELLITE
from pipeline.formats.source import read_source
from pipeline.formats.table_options import TableOptions
from pipeline.inputs.catalogue import Catalogue, scan
from pipeline.inputs.clock_products import ClockProducts
from pipeline.inputs.clock_tables import ClockTables
from pipeline.inputs.entries import CLOCK_PRODUCTS, Entry
from pipeline.inputs.sampling import Window
from pipeline.notes import with_notes
from pipeline.scheduling import open_workers

ClockSource = ClockProducts | ClockTables


def choose_clocks(
    catalogue: Catalogue,
    system: str | None,
    interval: float | None,
    window: Window,
    options: TableOptions,
    named_clocks: Collection[str] = (),
) -> ClockSource:
    """Clock products come before tables. SP3 files beside a table are there for their orbits."""
    products = catalogue.of(*CLOCK_PRODUCTS)
    catalogue.take_strays_as_tables()
    catalogue.refuse_damaged()
    tables = catalogue.of("table", "cggtts")
    only_orbits = all(entry.kind == "sp3" for entry in products) and any(map(_is_meant, tables))
    if products and not only_orbits:
        catalogue.pass_over(tables, "clocks come from the clock product")
        return ClockProducts(catalogue, system, interval, window, named_clocks)
    if tables:
        catalogue.pass_over(products, "clocks come from the table")
        return ClockTables(catalogue, system, interval, window, options)
    if problem := catalogue.first_problem():
        raise InputError(f"{problem.problem} (the input has no other clocks)", problem.path, problem.line)
    kinds = ", ".join(sorted({str(entry.kind) for entry in catalogue.entries}))
    raise InputError(f"the input has no clocks (RINEX clock, SP3, table, CGGTTS or a result), only: {kinds}")


def _is_meant(table: Entry) -> bool:
    """Whether a table that lies among orbit files is one of clocks, and not a stray list of numbers."""
    return table.named or bool(SATELLITE.search(read_source(Path(table.path)).data[:65536].decode("latin-1")))


def load_clocks(
    paths: Path | str | Sequence[Path | str], system: str | None = None, interval: float | None = None
) -> xr.Dataset:
    """The clocks of any clock products, tables or result folder, chosen and thinned as for a run."""
    inputs = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
    with open_workers(1) as workers:
        source = choose_clocks(
            scan(inputs, workers), system, interval, Window.between(None, None), TableOptions()
        )
        clocks = source.read(list(source.day_keys()), workers)
    return with_notes(clocks, source.notes)
