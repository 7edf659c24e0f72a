"""Bringing a stage up to date: keep the segments that still hold, and go on from the last saved state."""

import json
from collections.abc import Sequence
from itertools import accumulate, groupby

import numpy as np
import xarray as xr

from pipeline.chain.stage import SHORT_RUN_DAYS, Job, Stage, Step
from pipeline.clock_names import in_order
from pipeline.digests import day_digests, digest
from pipeline.notes import notes_of
from pipeline.store import Claim
from pipeline.store.claims import PRIVATE
from pipeline.store.documents import read_netcdf, read_product, stored_version, write_netcdf
from pipeline.store.events import split_events, write_events
from pipeline.store.folder import STAGES, stage_folder
from pipeline.store.joining import names_in, on_clocks
from pipeline.store.products import days_stem, stamped
from pipeline.store.records import Segment, StageRecord
from pipeline.store.versions import PAPERTIME_VERSION


def advance(job: Job, stage: Stage) -> int:
    """Make the stage current. Returns how many days that took."""
    record = StageRecord(job.folder, stage.name)
    first_key = digest(PAPERTIME_VERSION, stage.settings)
    keys = list(accumulate(stage.steps, lambda key, step: digest(key, step.day, step.key), initial=first_key))
    kept = _still_valid(job.folder, record.segments, keys)
    done = sum(segment.steps for segment in kept)
    closed = bool(kept) and kept[-1].steps == 0
    if not closed:
        # A stage may fail to start, and must then leave the folder as it was.
        state = read_netcdf(job.folder.path / kept[-1].state) if kept else None
        stage.start(state, stage.steps[done:])
        _extend(job, stage, record, kept, keys)
    _share_clock_axis(job.folder, record)
    if stage.has_events and not (
        record.is_current and (job.folder.path / stage.name / "events.csv").exists()
    ):
        with job.folder.writing(f"{stage.name}/events.csv") as temporary:
            write_events((event for segment in record.segments for event in segment.events), temporary)
    if not record.is_current:
        record.save("current")
    return len(stage.steps) - done


def _still_valid(folder: Claim, segments: list[Segment], keys: list[str]) -> list[Segment]:
    """The leading segments whose inputs and files are unchanged, up to the last with a saved state."""
    kept: list[Segment] = []
    done = 0
    for segment in segments:
        done += segment.steps
        # The closing segment has no steps, and holds only while no day follows.
        fits = done < len(keys) and segment.key == keys[done] and (segment.steps or done == len(keys) - 1)
        if not fits or not _is_whole(folder, segment):
            break
        kept.append(segment)
    while kept and kept[-1].steps and not (kept[-1].state and _has_size(folder, kept[-1].state, None)):
        kept.pop()
    return kept


def _is_whole(folder: Claim, segment: Segment) -> bool:
    sizes_hold = all(_has_size(folder, name, size) for name, size in segment.files.items())
    return sizes_hold and not (segment.product and stored_version(folder.path / segment.product) is None)


def _has_size(folder: Claim, name: str, size: int | None) -> bool:
    path = folder.path / name
    return path.is_file() and size in (None, path.stat().st_size)


def _extend(job: Job, stage: Stage, record: StageRecord, kept: list[Segment], keys: list[str]) -> None:
    done = sum(segment.steps for segment in kept)
    batches = [list(steps) for _, steps in groupby(stage.steps[done:], key=lambda step: step.batch)]
    job.progress(stage.title, done, len(stage.steps))
    for number, steps in enumerate([*batches, []]):
        result = stage.process(steps) if steps else stage.finish()
        if number == 0:
            _discard_after(job.folder, stage, record, kept)
        done += len(steps)
        segment = Segment(len(steps), keys[done])
        stem = _stem(steps) if steps else _closing_stem(stage.steps, record)
        if result is not None:
            _write_result(job.folder, stage, result, stem, segment)
        if steps:
            segment.state = f"{PRIVATE}/states/{stage.name}/{stem}.nc"
            with job.folder.writing(segment.state) as temporary:
                write_netcdf(stage.state(), temporary)
        record.segments.append(segment)
        record.save("unfinished")
        job.progress(stage.title, done, len(stage.steps))
    _thin_states(job.folder, record)


def _discard_after(folder: Claim, stage: Stage, record: StageRecord, kept: list[Segment]) -> None:
    """Old files go before new ones come, so that the folder never holds a day twice."""
    for name in stage.later:
        StageRecord(folder, name).mark_stale()
    record.segments = kept
    record.save("unfinished")
    wanted = {name for segment in kept for name in (*segment.files, segment.state)}
    for name in folder.files(stage_folder(stage.name)) + folder.files(f"{PRIVATE}/states/{stage.name}"):
        if name not in wanted and not name.endswith(".txt"):
            folder.remove(name)


def _stem(steps: Sequence[Step]) -> str:
    return days_stem(steps[0].day, steps[-1].day)


def _closing_stem(steps: Sequence[Step], record: StageRecord) -> str:
    if not steps:
        return ""
    return f"{steps[-1].day}_end" if any(segment.product for segment in record.segments) else _stem(steps)


def _write_result(folder: Claim, stage: Stage, result: xr.Dataset, stem: str, segment: Segment) -> None:
    product, segment.events = split_events(result)
    segment.notes = notes_of(result)
    segment.left_out = json.loads(result.attrs.get("left_out", "{}"))
    if not all(product.sizes.values()) or "time" not in product.dims:
        return
    product = stamped(product, stage.name, stage.settings)
    base = f"{stage_folder(stage.name)}/{stem}"
    segment.product = f"{base}.nc"
    with folder.writing(segment.product) as temporary:
        write_netcdf(product, temporary)
    if stage.export_suffix:
        with folder.writing(base + stage.export_suffix) as temporary:
            stage.export(product, temporary)
    paths = {name: folder.path / name for name in (segment.product, base + stage.export_suffix)}
    segment.files = {name: path.stat().st_size for name, path in paths.items() if path.is_file()}
    _describe(product, segment)
    segment.days = day_digests(product) if stage.later else {}


def _describe(product: xr.Dataset, segment: Segment) -> None:
    times = np.datetime_as_string(product["time"].values[[0, -1]], "s")
    segment.epochs, segment.start, segment.end = product.sizes["time"], str(times[0]), str(times[1])
    if "clock" in product.dims:
        segment.clocks = product["clock"].values.tolist()
        values = [product[name].values for name in ("offset", "island_offset", "age") if name in product]
        has_values = np.any([np.isfinite(value).any(axis=0) for value in values], axis=0)
        segment.measured = product["clock"].values[has_values].tolist()
    else:
        segment.measured = names_in(product)


def _share_clock_axis(folder: Claim, record: StageRecord) -> None:
    """Give all files of a product the same clocks, so that they join along time without more ado."""
    segments = [segment for segment in record.segments if segment.clocks and record.stage in STAGES]
    measured = set(record.clocks())
    clocks = [name for name in segments[-1].clocks if name in measured] if segments else []
    if len(clocks) < len(measured):
        clocks = in_order(measured)
    for segment in (segment for segment in segments if clocks and segment.clocks != clocks):
        with folder.writing(segment.product) as temporary:
            write_netcdf(on_clocks(read_product(folder.path / segment.product), clocks), temporary)
        segment.clocks = clocks
        segment.files[segment.product] = (folder.path / segment.product).stat().st_size
        record.save("unfinished")


def _thin_states(folder: Claim, record: StageRecord) -> None:
    """Daily runs would pile up states: of the older ones, one in 30 days is enough to go back to."""
    days = 0
    for segment in record.segments[: -SHORT_RUN_DAYS - 1]:
        days += segment.steps
        if days >= 30 and segment.state:
            days = 0
        elif segment.state:
            folder.remove(segment.state)
            segment.state = ""
