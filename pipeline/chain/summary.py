"""`summary.json`: what was read, used and left out, and what each stage holds."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pipeline.chain.origin import Origin
from pipeline.inputs.catalogue import Catalogue
from pipeline.settings.model import Settings
from pipeline.store import Claim, ResultFolder
from pipeline.store.documents import write_json
from pipeline.store.folder import STAGES, SUMMARY
from pipeline.store.records import StageRecord
from pipeline.store.versions import PAPERTIME_VERSION


def write_summary(
    folder: Claim,
    settings: Settings,
    command: str,
    origin: Origin,
    catalogues: Sequence[Catalogue],
    days_computed: dict[str, int],
) -> None:
    """A command that does not start from the inputs keeps the earlier account of them."""
    records = [record for stage in STAGES if (record := StageRecord(folder, stage)).segments]
    stages = {record.stage: _stage_summary(record, days_computed.get(record.stage, 0)) for record in records}
    earlier = {} if origin.stage in days_computed else ResultFolder(folder.path).summary()
    inputs = {account["path"]: account for account in earlier.get("inputs", [])}
    for account in (account for catalogue in catalogues for account in catalogue.accounts()):
        if account["used"] or account["path"] not in inputs:
            inputs[account["path"]] = account
    left_out = origin.left_out | {
        name: cause
        for record in records
        if record.is_current
        for segment in record.segments
        for name, cause in segment.left_out.items()
    }
    spans = [stage for stage in stages.values() if stage["epochs"] and stage["state"] == "current"]
    summary = {
        "papertime": PAPERTIME_VERSION,
        "command": command,
        "system": origin.system,
        "interval": origin.interval,
        "start": spans[0]["start"] if spans else None,
        "end": spans[0]["end"] if spans else None,
        "simulated": origin.simulated,
        "settings": settings.model_dump(mode="json", exclude={"fetch"}),
        "inputs": list(inputs.values()),
        "left_out": left_out,
        "notes": list(dict.fromkeys(origin.notes + [note for c in catalogues for note in c.notes])),
        "stages": stages,
    }
    with folder.writing(SUMMARY) as temporary:
        write_json(summary, temporary)


def _stage_summary(record: StageRecord, days_computed: int) -> dict[str, Any]:
    filled = [segment for segment in record.segments if segment.epochs]
    return {
        "state": record.state,
        "epochs": sum(segment.epochs for segment in filled),
        "clocks": len(record.clocks()),
        "start": filled[0].start if filled else None,
        "end": filled[-1].end if filled else None,
        "days": sum(segment.steps for segment in record.segments),
        "days_computed": days_computed,
        "events": dict(Counter(event.kind for segment in record.segments for event in segment.events)),
        "notes": list(dict.fromkeys(note for segment in record.segments for note in segment.notes)),
    }
