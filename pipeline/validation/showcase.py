"""Keeping a run's products, for the report to draw and the user to open."""

from pathlib import Path

from navmsg.systems import is_satellite
from pipeline.simulation.events import tabulate_events
from pipeline.simulation.output import write_injected
from pipeline.store import claim, write_stage
from pipeline.store.documents import write_netcdf
from pipeline.store.folder import STAGES
from pipeline.validation.trial import Trial


def keep(trial: Trial, folder: Path) -> None:
    """Write the stages as a run does, with the truth and the injected events beside them."""
    subject, method = trial.subject, trial.method
    with claim(folder) as claimed:
        for name in ("truth.nc", *(name for stage in STAGES for name in claimed.files(stage))):
            claimed.remove(name)
        if "phase_residual" in subject.measured:
            write_stage(
                folder, "transfer", subject.measured, method.settings.transfer.model_dump(mode="json")
            )
        if trial.composite is not None and method.composite is not None:
            write_stage(folder, "composite", trial.composite, method.composite.model_dump(mode="json"))
        write_stage(folder, "reference", trial.reference, method.reference.model_dump(mode="json"))
        if any(map(is_satellite, trial.names)):
            write_stage(folder, "navmsg", trial.messages, method.settings.navmsg.model_dump(mode="json"))
        if subject.truth is not None:
            with claimed.writing("truth.nc") as temporary:
                write_netcdf(subject.truth, temporary)
        with claimed.writing("events.csv") as temporary:
            start = trial.times[0].astype("datetime64[us]").item()
            write_injected(tabulate_events(subject.events, start), temporary)
