"""RINEX observation files of versions 2, 3 and 4, plain or compact (CRINEX).

- `summarise_observations(path)` says what a file holds, without decoding its values.
- `read_observations(path, systems, observables, reader)` gives the Dataset of docs/datasets.md.
- `merge_observations(datasets)` joins several files of one station.

A file is read in two steps. `index` finds its whole epochs, as runs that share a header; `decode` and
`dataset` turn the wanted fields of each run into arrays.
"""

from pipeline.formats.observations.dataset import read_observations
from pipeline.formats.observations.merge import merge_observations
from pipeline.formats.observations.summary import ObservationSummary, summarise_observations

__all__ = ["ObservationSummary", "merge_observations", "read_observations", "summarise_observations"]
