"""`papertime demo`."""

from pathlib import Path

from pipeline.cli.flags import EXECUTION, Choices, takes
from pipeline.cli.processing import Out, shown


@takes("algorithm", "mode", "master", *EXECUTION)
def demo(choices: Choices, out: Out = Path("papertime-demo")) -> None:
    """The whole chain on a simulated Galileo network with events, from RINEX files to report, offline."""
    from pipeline.chain import commands
    from pipeline.settings.model import load_settings
    from pipeline.simulation import load_scenario, write_simulation
    from pipeline.store import claim

    with shown(out) as progress, claim(out):
        write_simulation(load_scenario("demo"), out, progress=progress, workers=choices.settings().workers)
        settings = choices.settings(load_settings(out / "settings.toml"))
        commands.run(out / "input", out, settings, progress=progress)
