"""An earlier stage's product as the input of a later one."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from pipeline.chain.stage import Step
from pipeline.digests import digest
from pipeline.errors import InputError
from pipeline.inputs.sampling import DAY, Window
from pipeline.store import Claim
from pipeline.store.documents import read_product
from pipeline.store.joining import join_in_time
from pipeline.store.records import StageRecord


class Upstream:
    def __init__(self, folder: Claim, stage: str) -> None:
        self._folder = folder
        self.record = StageRecord(folder, stage)
        if not self.record.segments:
            raise InputError(f"holds no {stage} result: run the earlier stages first", folder.path)
        if not self.record.is_current:
            raise InputError(
                f"its {stage} result is {self.record.state}: run that stage again first", folder.path
            )
        self._products = [segment for segment in self.record.segments if segment.product]
        for path in (folder.path / segment.product for segment in self._products):
            if not path.exists():
                raise InputError("the file is gone: run its stage again", path)

    def steps(self) -> list[Step]:
        """A step a day, in the batches of the product's files."""
        return [Step(day, key, s.product) for s in self._products for day, key in s.days.items()]

    def key_of(self, day: str) -> str:
        return digest([segment.days[day] for segment in self._products if day in segment.days])

    def batch(self, steps: Sequence[Step]) -> xr.Dataset:
        """The product for some of its own steps."""
        return self._read(steps[0].batch, span_of(steps))

    def during(self, span: Window) -> xr.Dataset | None:
        """The product for another stage's steps; None if it has no epochs then."""
        overlapping = [
            s
            for s in self._products
            if np.datetime64(s.start) < span.end and np.datetime64(s.end) >= span.start
        ]
        pieces = [piece for s in overlapping if (piece := self._read(s.product, span)).sizes["time"]]
        return join_in_time(pieces) if pieces else None

    def _read(self, name: str, span: Window) -> xr.Dataset:
        product = read_product(self._folder.path / name)
        # The earlier stage's notes have been told already.
        product.attrs = {
            key: product.attrs[key] for key in ("reference", "signals", "inputs") if key in product.attrs
        }
        inside = span.holds(product["time"].values)
        return product if inside.all() else product.isel(time=inside)


def span_of(steps: Sequence[Step]) -> Window:
    return Window(np.datetime64(steps[0].day, "ns"), np.datetime64(steps[-1].day, "ns") + DAY)


def with_inputs(result: xr.Dataset, *sources: xr.Dataset | dict[str, str] | None) -> xr.Dataset:
    """The result with the checksums of the files behind its sources."""
    inputs: dict[str, str] = {}
    for source in sources:
        inputs |= (
            json.loads(source.attrs.get("inputs", "{}")) if isinstance(source, xr.Dataset) else source or {}
        )
    return result.assign_attrs(inputs=json.dumps(inputs))
